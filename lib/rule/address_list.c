/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Every entry becomes a range of numbers. The exceptions are cut out of it, and what is left is
 * covered with the fewest prefixes. So all of a list's rules do the same, and no order of changes
 * to them can expose an exception.
 */
#include "rule/address_list.h"

#include <stdlib.h>

#define IP4_MAX_CUT_LENGTH 3 /* the first digit of 32 */
#define IP4_FIRST_MULTICAST 224

typedef unsigned __int128 wide __attribute__((aligned(1))); /* a buffer's bytes are not aligned */

struct range {
	wide first, last;
};

static enum ip_family
family_of(const struct ip_address *address)
{
	return address->size == IP4_SIZE ? FAMILY_IPV4 : FAMILY_IPV6;
}

static wide
low_bits(unsigned count)
{
	return count != 0 ? ~(wide)0 >> (IP6_SIZE * CHAR_BIT - count) : 0;
}

static wide
number_of(const struct ip_address *address)
{
	wide number = 0;

	for (unsigned i = 0; i < address->size; i++)
		number = number << CHAR_BIT | address->bytes[i];
	return number;
}

int
address_list_start(struct address_list *list, const struct rule_file_params *params,
		   struct text_error *error)
{
	struct draft draft;

	*list = (struct address_list){.tables = address_tables(params->list_fields)};
	draft_start(&draft, RULE_WHOLE, params->ports);
	if (params->defaults != NULL)
		draft = *params->defaults;
	FOR_EACH_BIT(id, draft.given) {
		if (rule_fields[id].role == ROLE_MATCH)
			return text_fail(
				error, "conflicting_fields", rule_fields[id].name,
				"cannot be set for a list, whose rules match an address alone");
	}
	if (!draft_has(&draft, FIELD_ACTION) && !draft_has(&draft, FIELD_PORT))
		draft_give(&draft, FIELD_ACTION)->number = RULE_DROP;
	draft_give(&draft, FIELD_SRC)->ip = (struct ip_address){.size = IP4_SIZE};
	return draft_to_rule(&draft, &list->pattern, NULL, error);
}

static int
compare_firsts(const void *left, const void *right)
{
	const struct range *a = left, *b = right;

	return (a->first > b->first) - (a->first < b->first);
}

static struct range *
exceptions_of(const struct address_list *list, enum ip_family family, size_t *count)
{
	*count = buffer_length(&list->exceptions[family]) / sizeof(struct range);
	return (void *)buffer_data(&list->exceptions[family]);
}

int
address_list_close_exceptions(struct address_list *list, struct text_error *error)
{
	for (int family = 0; family < FAMILY_COUNT; family++) {
		size_t count, kept = 0;
		struct range *ranges = exceptions_of(list, family, &count);

		if (list->exceptions[family].failed)
			return text_out_of_memory(error);
		if (count != 0)
			qsort(ranges, count, sizeof(*ranges), compare_firsts);
		for (size_t i = 0; i < count; i++) {
			if (kept == 0 || ranges[i].first > ranges[kept - 1].last)
				ranges[kept++] = ranges[i];
			else if (ranges[i].last > ranges[kept - 1].last)
				ranges[kept - 1].last = ranges[i].last;
		}
		list->exceptions[family].end -= (count - kept) * sizeof(*ranges);
	}
	list->gives_rules = true;
	return 0;
}

void
address_list_free(struct address_list *list)
{
	for (int family = 0; family < FAMILY_COUNT; family++)
		buffer_clear(&list->exceptions[family]);
}

void
address_list_begin_file(struct address_list *list)
{
	list->entries = 0;
	list->means_none = false;
	list->ipset = (struct ipset){0};
}

int
address_list_end_file(const struct address_list *list, bool blank, struct text_error *error)
{
	if (list->entries != 0 || list->means_none || (!list->gives_rules && !blank))
		return 0;
	return text_fail(
		error, "empty_file", NULL,
		"%s, as after a failed download; if it is meant to have none, write %s in it",
		blank ? "the list is empty" : "the list has no address",
		list->gives_rules ? "[]" : "a comment");
}

static int
emit_prefix(struct reader *reader, const struct ip_address *prefix)
{
	struct rule *rule = &reader->list->pattern;
	bool refused = false;
	int ret = 0;

	FOR_EACH_BIT(table, reader->list->tables) {
		if (!refused && table_info[table].family == family_of(prefix)) {
			rule_set_prefix(rule, table, prefix);
			ret = reader_visit(reader, rule, &refused);
		}
	}
	/* The next entry's rule would be refused for the same cause. */
	reader->diagnostics->enough |= refused;
	return refused ? -EINVAL : ret;
}

static int
emit_range(struct reader *reader, struct range range, uint8_t size)
{
	for (;; range.first++) {
		struct ip_address prefix = {.size = size};
		unsigned host_bits = 0;

		while ((range.first >> host_bits & 1) == 0 &&
		       (range.first | low_bits(host_bits + 1)) <= range.last)
			host_bits++;
		prefix.length = ip_bits(&prefix) - host_bits;
		for (unsigned i = 0; i < size; i++)
			prefix.bytes[i] = range.first >> (size - 1 - i) * CHAR_BIT;
		range.first |= low_bits(host_bits);

		int ret = emit_prefix(reader, &prefix);

		if (ret != 0 || range.first == range.last)
			return ret;
	}
}

static int
emit_unexcepted(struct reader *reader, struct range range, const struct ip_address *sample)
{
	size_t count, at = 0;
	const struct range *holes = exceptions_of(reader->list, family_of(sample), &count);

	for (size_t end = count; at < end;) {
		size_t middle = at + (end - at) / 2;

		if (holes[middle].last < range.first)
			at = middle + 1;
		else
			end = middle;
	}
	for (; at < count && holes[at].first <= range.last; at++) {
		struct range before = {range.first, holes[at].first - 1};
		int ret = holes[at].first > range.first ? emit_range(reader, before, sample->size)
							: 0;

		if (ret != 0 || holes[at].last >= range.last)
			return ret;
		range.first = holes[at].last + 1;
	}
	return emit_range(reader, range, sample->size);
}

int
address_list_add(struct reader *reader, struct list_entry entry)
{
	struct address_list *list = reader->list;
	struct text_input *input = &reader->input;
	struct ip_address *first = &entry.first;

	if (first->length != 0)
		reader_clear_host_bits(reader, first);

	struct range range = {number_of(first),
			      number_of(entry.last.size != 0 ? &entry.last : first)};

	range.last |= low_bits(ip_bits(first) - first->length);
	if (first->length == 0 || range.last - range.first == low_bits(ip_bits(first))) {
		text_error_set(
			input->error, "bad_value", NULL,
			"this entry covers every address, which no list is taken to mean; delete it");
		return reader_fault(reader, -EINVAL, input->line);
	}
	list->entries++;
	if (!list->gives_rules) {
		buffer_add(&list->exceptions[family_of(first)], &range, sizeof(range));
		return 0;
	}
	reader->progress->place.line = input->line;
	reader->progress->bytes_read = input->bytes_read;
	return emit_unexcepted(reader, range, first);
}

/*
 * 192.0.2.0/2 is what a download leaves of 192.0.2.0/24 if it stops one byte early, and 192.0.0.0/2
 * of 192.0.0.0/24. Only the reserved ranges at the top are listed with so short a length.
 */
int
address_list_add_line(struct reader *reader, struct span line, struct list_entry entry)
{
	struct text_input *input = &reader->input;
	struct ip_address prefix = entry.first;

	if (line.text + line.length != input->end || prefix.length == 0 ||
	    !(ip_clear_host_bits(&prefix) ||
	      (prefix.size == IP4_SIZE && prefix.length <= IP4_MAX_CUT_LENGTH &&
	       prefix.bytes[0] < IP4_FIRST_MULTICAST)))
		return address_list_add(reader, entry);
	text_error_set(input->error, "syntax", NULL,
		       "the file seems to be cut off, as it ends in the middle of a line: %s",
		       SPAN_SHOWN(line));
	return reader_fault(reader, -EINVAL, input->line);
}
