/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Lists in JSON, of any shape. An entry is a string in an array, the name of a member, or the one
 * address of a record. A record is an object, with the objects that it has as members.
 */
#include <inttypes.h>

#include "rule/address_list.h"
#include "text/json.h"

#define MAX_DEPTH 16
#define MAX_COLUMNS 8

struct walk {
	struct reader *reader;
	/* The names of the members that have held entries. Nothing else may stand under them. */
	char columns[MAX_COLUMNS][TEXT_EXCERPT_SIZE];
	unsigned column_count;
	uint64_t passed_over; /* records with no address */
};

struct record {
	bool has_entry, is_metadata, is_failure;
	struct list_entry entry;
	char name[TEXT_EXCERPT_SIZE]; /* of the member that has it */
	uint64_t line;
};

static bool
is_column(const struct walk *walk, const char *name)
{
	for (unsigned i = 0; i < walk->column_count; i++) {
		if (strcmp(walk->columns[i], name) == 0)
			return true;
	}
	return false;
}

static int
add_to_record(struct walk *walk, struct record *record, const char *name, struct list_entry entry)
{
	struct text_input *input = &walk->reader->input;

	if (!record->has_entry) {
		record->has_entry = true;
		record->entry = entry;
		record->line = input->line;
		snprintf(record->name, sizeof(record->name), "%s", name);
		return 0;
	}
	if (names_range(span_of(record->name), span_of(name)))
		return entry_extend(&record->entry, &entry, input->error);
	if (names_range(span_of(name), span_of(record->name))) {
		struct list_entry last = record->entry;

		record->entry = entry;
		return entry_extend(&record->entry, &last, input->error);
	}
	/* A host's name may be its address again. */
	if (entry_is_address(&entry) && entry_is_address(&record->entry) &&
	    entry.first.size == record->entry.first.size &&
	    memcmp(entry.first.bytes, record->entry.first.bytes, entry.first.size) == 0)
		return 0;
	return text_fail(input->error, "conflicting_fields", NULL,
			 "both \"%s\" and \"%s\" hold addresses; keep one, with jq for example",
			 record->name, name);
}

/* `record` is NULL for an array's item, and `name` is then the array's. */
static int
read_scalar(struct walk *walk, const char *name, struct record *record)
{
	struct reader *reader = walk->reader;
	struct text_input *input = &reader->input;
	struct list_entry entry;
	struct scalar value;
	int ret = text_json_scalar(input, &value);

	if (ret != 0 || value.text.length == 0)
		return ret;
	if (record != NULL) {
		record->is_metadata |= span_is(value.text, "metadata");
		record->is_failure |= strcmp(name, "error") == 0 && !span_is(value.text, "false");
	}
	if (list_entry_from_text(span_trim(value.text), &entry, input->error) != 0) {
		struct span rest = value.text;
		bool meant =
			is_column(walk, name) || name[0] == '\0' ||
			(is_like_entry(span_next_word(&rest)) && reader->list->entries == 0 &&
			 (record == NULL || !record->has_entry) && span_trim(rest).length == 0);

		return meant ? reader_fault(reader, -EINVAL, input->line) : 0;
	}
	if (!is_column(walk, name) && walk->column_count < MAX_COLUMNS &&
	    (record == NULL || !record->has_entry ||
	     names_range(span_of(record->name), span_of(name))))
		snprintf(walk->columns[walk->column_count++], sizeof(*walk->columns), "%s", name);
	return record != NULL ? add_to_record(walk, record, name, entry)
			      : address_list_add(reader, entry);
}

static int
end_record(struct walk *walk, const struct record *record, bool is_row)
{
	struct text_input *input = &walk->reader->input;
	uint64_t line = input->line;

	if (record->is_failure)
		return text_fail(input->error, "syntax", NULL,
				 "this is a server's error message, not a list");
	walk->passed_over += is_row && !record->has_entry && !record->is_metadata;
	if (!record->has_entry)
		return 0;
	input->line = record->line;

	int ret = address_list_add(walk->reader, record->entry);

	input->line = line;
	return ret;
}

/* NOLINTBEGIN(misc-no-recursion): no deeper than MAX_DEPTH */
static int read_value(struct walk *walk, const char *name, struct record *record, unsigned depth);

static int
read_member(struct walk *walk, struct record *record, unsigned depth)
{
	struct text_input *input = &walk->reader->input;
	char name[TEXT_EXCERPT_SIZE];
	struct text_error ignored;
	struct list_entry entry;
	struct span text;
	int ret = text_json_name(input, &text);

	if (ret != 0)
		return ret;
	if (is_like_entry(text) || list_entry_from_text(text, &entry, &ignored) == 0) {
		ret = list_entry_from_text(text, &entry, input->error) == 0
			      ? address_list_add(walk->reader, entry)
			      : reader_fault(walk->reader, -EINVAL, input->line);
		return ret ?: text_json_colon(input) ?: text_json_skip_value(input);
	}
	text_printable(name, sizeof(name), text.text, text.length);
	return text_json_colon(input) ?: read_value(walk, name, record, depth);
}

static int
read_value(struct walk *walk, const char *name, struct record *record, unsigned depth)
{
	struct text_input *input = &walk->reader->input;
	uint64_t entries = walk->reader->list->entries;
	int opener = text_json_peek(input), ret = 0;
	struct record own = {0};
	size_t i = 0;

	if (opener != '[' && opener != '{')
		return read_scalar(walk, name, record);
	if (depth == MAX_DEPTH)
		return text_fail(input->error, "syntax", NULL, "values are nested over %d deep",
				 MAX_DEPTH);
	input->next++;
	for (; ret == 0 && (ret = text_json_next_item(input, opener == '[' ? ']' : '}', i)) > 0;
	     i++)
		ret = opener == '[' ? read_value(walk, name, NULL, depth + 1)
				    : read_member(walk, record ?: &own, depth + 1);
	walk->reader->list->means_none |= opener == '[' && depth == 0 && i == 0;
	if (ret != 0 || opener == '[' || record != NULL)
		return ret;
	return end_record(walk, &own,
			  entries == walk->reader->list->entries &&
				  (depth <= 1 || walk->column_count != 0));
}
/* NOLINTEND(misc-no-recursion) */

int
read_json_list(struct reader *reader)
{
	struct walk walk = {.reader = reader};
	int ret;

	while ((ret = text_json_peek(&reader->input)) > 0) {
		ret = ret == ',' ? text_json_expect(&reader->input, ',', "','")
				 : read_value(&walk, "", NULL, 0);
		if (ret != 0)
			return ret;
	}
	if (ret == 0 && walk.passed_over != 0 && reader->list->entries != 0) {
		reader->input.line = 0;
		READER_WARN(reader,
			    "records that were passed over for want of an address: %" PRIu64,
			    walk.passed_over);
	}
	return ret;
}
