/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Lists in JSON, of any shape. An entry is a string in an array, the name of a member, or the one
 * address of a record. A record is an object, with the objects that it has as members; or a row,
 * which is an array within an array.
 */
#include <ctype.h>
#include <inttypes.h>

#include "rule/address_list.h"
#include "text/json.h"
#include "text/value.h"

#define MAX_DEPTH 16
#define MAX_COLUMNS 8

struct walk {
	struct reader *reader;
	/* The members that have held entries. Nothing else may stand under them. */
	struct column {
		char name[TEXT_EXCERPT_SIZE];
		unsigned depth;
	} columns[MAX_COLUMNS];
	unsigned column_count;
	bool has_message; /* at the top, as a server's refusal has */
	uint64_t passed_over; /* records with no address */
};

struct record {
	bool has_entry, is_metadata, is_failure, is_row;
	struct list_entry entry;
	char name[TEXT_EXCERPT_SIZE]; /* of the member that has it */
	char length[TEXT_EXCERPT_SIZE]; /* from a member of its own */
	char mistyped[TEXT_EXCERPT_SIZE]; /* a value that is only like an entry */
	uint64_t line;
};

static bool
is_column(const struct walk *walk, const char *name, unsigned depth)
{
	for (unsigned i = 0; i < walk->column_count; i++) {
		if (walk->columns[i].depth == depth && strcmp(walk->columns[i].name, name) == 0)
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
	/* A host's name may be its address again, and a network may be given with and without
	 * length. */
	if (entry.last.size == 0 && record->entry.last.size == 0 &&
	    !(entry.first.has_length && record->entry.first.has_length) &&
	    entry.first.size == record->entry.first.size &&
	    memcmp(entry.first.bytes, record->entry.first.bytes, entry.first.size) == 0) {
		record->entry = entry.first.has_length ? entry : record->entry;
		return 0;
	}
	if (strcmp(record->name, name) == 0)
		return text_fail(
			input->error, "conflicting_fields", NULL,
			"one record has two addresses; keep one, or for a range write FIRST-LAST");
	return text_fail(input->error, "conflicting_fields", NULL,
			 "both \"%s\" and \"%s\" hold addresses; keep one, with jq for example",
			 record->name, name);
}

/* A host's name may start with its address, but ends in a letter. */
static bool
is_mistyped(struct span text)
{
	struct span word = span_next_word(&text);

	return is_like_entry(word) &&
	       (span_has(word, ':') ? span_count(word, ':') < IP6_SIZE / 2
				    : !isalpha((uint8_t)word.text[word.length - 1]));
}

static bool
is_length(const char *name, struct span text)
{
	struct text_error ignored;
	struct ip_address mask;

	if (!names_length(span_of(name)))
		return false;
	if (ip_from_text(text, &mask, &ignored) == 0)
		return !mask.has_length && ip_mask_length(&mask) >= CHAR_BIT;
	return text.length <= strlen("/128") && is_digit(text.text[text.length - 1]);
}

static bool
names_error(const char *name)
{
	return span_is(span_of(name), "error") || span_is(span_of(name), "errors");
}

/* Returns whether the member is one that describes its record, and can be no entry. */
static bool
describe_record(struct record *record, const char *name, struct span text)
{
	bool is_false = span_is(text, "false") || span_is(text, "0");

	record->is_metadata |= span_is(text, "metadata");
	record->is_failure |= is_false ? strcmp(name, "success") == 0 : names_error(name);
	if (!is_length(name, text))
		return mentions(span_of(name), (const char *[]){"version", NULL});
	text_printable(record->length, sizeof(record->length), text.text, text.length);
	return true;
}

/* `record` is NULL for an array's item, and `name` is then the array's. */
static int
read_scalar(struct walk *walk, const char *name, struct record *record, unsigned depth)
{
	struct reader *reader = walk->reader;
	struct text_input *input = &reader->input;
	struct list_entry entry;
	struct scalar value;
	int ret = text_json_scalar(input, &value);

	if (ret != 0 || value.text.length == 0 ||
	    (record != NULL && describe_record(record, name, value.text)))
		return ret;
	walk->has_message |= depth == 1 && span_is(span_of(name), "message");
	if (list_entry_from_text(span_trim(value.text), &entry, input->error) != 0) {
		if (is_column(walk, name, depth) || name[0] == '\0' ||
		    (record == NULL && is_mistyped(value.text)))
			return reader_fault(reader, -EINVAL, input->line);
		if (record != NULL && is_mistyped(value.text))
			text_printable(record->mistyped, sizeof(record->mistyped), value.text.text,
				       value.text.length);
		return 0;
	}
	if (!is_column(walk, name, depth) && walk->column_count < MAX_COLUMNS &&
	    (record == NULL || !record->has_entry ||
	     names_range(span_of(record->name), span_of(name)))) {
		struct column *column = &walk->columns[walk->column_count++];

		snprintf(column->name, sizeof(column->name), "%s", name);
		column->depth = depth;
	}
	return record != NULL ? add_to_record(walk, record, name, entry)
			      : address_list_add(reader, entry);
}

static int
fail_as_message(struct text_error *error)
{
	return text_fail(error, "syntax", NULL, "this is a server's error message, not a list");
}

/* Beside a host's address, a "mask" describes its network, and a "length" may be anything's. */
static int
complete_entry(struct record *record, struct text_error *error)
{
	const struct ip_address *address = &record->entry.first;
	struct list_entry prefix = record->entry;

	if (record->length[0] == '\0' || !entry_is_address(&prefix))
		return 0;

	int ret = entry_set_length(&prefix, span_of(record->length), error);

	if (address->bytes[address->size - 1] != 0 &&
	    (ret != 0 || ip_clear_host_bits(&prefix.first)))
		return 0;
	record->entry = prefix;
	return ret;
}

static int
end_record(struct walk *walk, struct record *record, bool wants_entry)
{
	struct text_input *input = &walk->reader->input;
	uint64_t line = input->line;

	if (record->is_failure)
		return fail_as_message(input->error);
	if (!record->has_entry && record->mistyped[0] != '\0')
		return text_fail(input->error, "bad_value", NULL,
				 "\"%s\" is not one address or prefix", record->mistyped);
	walk->passed_over += wants_entry && !record->has_entry && !record->is_metadata;
	if (!record->has_entry)
		return 0;
	input->line = record->line;
	if (complete_entry(record, input->error) != 0)
		return -EINVAL;

	int ret = address_list_add(walk->reader, record->entry);

	input->line = line;
	return ret;
}

static bool
at_container(struct text_input *input)
{
	int next = text_json_peek(input);

	return next == '[' || next == '{';
}

/* NOLINTBEGIN(misc-no-recursion): no deeper than MAX_DEPTH */
static int read_container(struct walk *walk, const char *name, struct record *record,
			  unsigned depth);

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
	return text_json_colon(input)
		       ?: (at_container(input) ? read_container : read_scalar)(walk, name, record,
									       depth);
}

/* nftables writes a range as "range": [FIRST, LAST]. */
static int
read_item(struct walk *walk, const char *name, struct record *row, size_t index, unsigned depth)
{
	if (at_container(&walk->reader->input))
		return read_container(walk, name, NULL, depth);
	if (strcmp(name, "range") == 0)
		return read_scalar(walk, index == 0 ? "first" : "last", row, depth);
	return read_scalar(walk, name, row->is_row ? row : NULL, depth);
}

/* `record` is the one of which this is a member, or NULL for an array's item. */
static int
read_container(struct walk *walk, const char *name, struct record *record, unsigned depth)
{
	struct text_input *input = &walk->reader->input;
	uint64_t entries = walk->reader->list->entries;
	int opener = text_json_peek(input), ret = 0;
	struct record own = {.is_row = record == NULL && depth != 0};
	size_t i = 0;

	if (depth == MAX_DEPTH)
		return text_fail(input->error, "syntax", NULL, "values are nested over %d deep",
				 MAX_DEPTH);
	input->next++;
	for (; ret == 0 && (ret = text_json_next_item(input, opener == '[' ? ']' : '}', i)) > 0;
	     i++)
		ret = opener == '[' ? read_item(walk, name, &own, i, depth + 1)
				    : read_member(walk, record ?: &own, depth + 1);
	walk->reader->list->means_none |= opener == '[' && depth == 0 && i == 0;
	if (record != NULL)
		record->is_failure |= i != 0 && names_error(name);
	if (ret != 0 || (opener == '{' && record != NULL))
		return ret;
	return end_record(walk, &own,
			  opener == '{' && entries == walk->reader->list->entries &&
				  (depth <= 1 || walk->column_count != 0));
}
/* NOLINTEND(misc-no-recursion) */

int
read_json_list(struct reader *reader)
{
	struct walk walk = {.reader = reader};
	int ret;

	/* A RouterOS script starts with a slash, as a JSON comment does. */
	if (reader->input.next[0] == '/' && isalpha((uint8_t)reader->input.next[1]))
		return read_text_list(reader);
	while ((ret = text_json_peek(&reader->input)) > 0) {
		if (ret == ',')
			ret = text_json_expect(&reader->input, ',', "','");
		else
			ret = (at_container(&reader->input) ? read_container
							    : read_scalar)(&walk, "", NULL, 0);
		if (ret != 0)
			return ret;
	}
	if (ret == 0 && walk.has_message && reader->list->entries <= 1)
		return fail_as_message(reader->input.error);
	if (ret == 0 && walk.passed_over != 0 && reader->list->entries != 0) {
		reader->input.line = 0;
		READER_WARN(reader,
			    "records that were passed over for want of an address: %" PRIu64,
			    walk.passed_over);
	}
	return ret;
}
