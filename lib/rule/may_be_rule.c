/* SPDX-License-Identifier: BSD-3-Clause */
/* Tells a title from a rule by the shapes of its words, so that a mistyped rule counts too. */
#include <ctype.h>
#include <stdlib.h>

#include "rule/may_be_rule.h"

#include "rule/column.h"
#include "text/value.h"

#define NEAR_WORDS 3 /* as in "drop all from 192.0.2.1" */

struct tally {
	unsigned words, addresses, numbers;
	unsigned last_address, last_verb, last_field; /* which word it was, from 1 */
	bool proto, opens_with_proto, any;
	bool has_cells; /* the line has a separator */
};

bool
l3fwd_take_lead(struct span *line)
{
	*line = span_trim(*line);
	if (line->length == 0 || !span_is((struct span){line->text, 1}, "r"))
		return false;
	*line = span_after(*line, 1);
	return true;
}

/* An R and something like an address; a title such as "Rack 4" or "Read: me" is not. */
bool
is_l3fwd_line(struct span line)
{
	size_t marks = 0;

	if (!l3fwd_take_lead(&line))
		return false;

	struct span word = span_next_word(&line);

	for (size_t i = 0; i < word.length && word.text[i] != '/'; i++) {
		if (word.text[i] == '.' || word.text[i] == ':')
			marks++;
		else if (hex_digit(word.text[i]) < 0)
			return false;
	}
	return marks >= 2;
}

bool
is_match_word(struct span word)
{
	struct span name = span_before(word, '=');

	if (name.length == word.length)
		return false;

	int field = column_find(name).field;

	return field < FIELD_END && rule_fields[field].role == ROLE_MATCH && field != FIELD_VLAN;
}

/* With or without a port or a prefix length. A time of day has too few colons. */
static bool
is_like_address(struct span word)
{
	struct text_error ignored;
	uint8_t mac[MAC_SIZE];

	word = span_before(word, '/');
	if (span_count(word, ':') >= MAC_SIZE - 2)
		return true;
	for (size_t i = 0; i < word.length; i++) {
		if (hex_digit(word.text[i]) < 0 && strchr(".:-", word.text[i]) == NULL)
			return false;
	}
	return (span_count(word, '.') >= 3 && is_digit(word.text[0]) &&
		is_digit(word.text[word.length - 1])) ||
	       (word.length == 2 * MAC_SIZE && word.text[0] == '0' && !span_has(word, '-')) ||
	       (word.length > 2 && memmem(word.text, word.length, "::", 2) != NULL) ||
	       mac_from_text(word, mac, &ignored) == 0;
}

static bool
is_verb(struct span word)
{
	static const char *const verbs[] = {"drop",  "deny",   "block",	 "reject", "permit",
					    "allow", "accept", "output", "flood",  "blackhole"};

	for (size_t i = 0; i < ARRAY_SIZE(verbs); i++) {
		if (span_is(word, verbs[i]))
			return true;
	}
	return false;
}

/* Counts one word, and returns whether the line now looks like a rule. */
static bool
count_word(struct tally *tally, struct span word)
{
	struct text_error ignored;
	uint64_t number;

	tally->words++;
	if (is_like_address(word)) {
		tally->addresses += !span_has(word, '/');
		tally->last_address = tally->words;
	} else if (field_find(span_before(word, ':')) >= 0) {
		tally->last_field = tally->words;
	} else if (span_is(word, "any")) {
		tally->any = true;
	} else if (is_verb(word)) {
		tally->last_verb = tally->words;
	} else if (text_to_number(word, 0, UINT16_MAX, &number, &ignored) == 0) {
		tally->numbers++;
	} else if (proto_from_text(word, &number, &ignored) == 0) {
		tally->proto = true;
		tally->opens_with_proto |= tally->words == 1;
	}
	return tally->last_address == 1 || tally->addresses > 1 ||
	       (tally->last_field != 0 && tally->last_address == tally->last_field + 1) ||
	       (tally->last_address != 0 && tally->last_verb != 0 &&
		(tally->proto ||
		 abs((int)(tally->last_address - tally->last_verb)) <= NEAR_WORDS)) ||
	       (tally->last_verb == 1 && tally->any) ||
	       (tally->opens_with_proto && tally->has_cells &&
		(tally->numbers >= 2 || tally->last_verb != 0));
}

static bool
is_in_word(char c)
{
	return isalnum((uint8_t)c) || strchr(".:/_-", c) != NULL;
}

/* An address that fills a cell suggests a rule. One inside a sentence may be part of a title. */
static bool
fills_cell(struct span line, struct span word)
{
	const char *start = word.text, *end = start + word.length, *limit = line.text + line.length;

	while (start > line.text && strchr(" \"[", start[-1]) != NULL)
		start--;
	while (end < limit && strchr(" \"]", *end) != NULL)
		end++;
	return (start == line.text || strchr(",;\t|", start[-1]) != NULL) &&
	       (end == limit || strchr(",;\t|", *end) != NULL);
}

bool
may_be_rule(struct span line)
{
	struct tally tally = {.has_cells = span_has(line, ',') || span_has(line, ';') ||
					   span_has(line, '\t') || span_has(line, '|')};

	if (is_l3fwd_line(line) || span_has(line, '{'))
		return true;
	for (size_t at = 0; at < line.length; at++) {
		struct span word = {line.text + at, 0};

		for (; at < line.length && is_in_word(line.text[at]); at++)
			word.length++;
		if (word.length == 0 || (word.length == 1 && !isalnum((uint8_t)word.text[0])))
			continue;
		if (count_word(&tally, word) ||
		    (tally.last_address == tally.words && fills_cell(line, word)) ||
		    (at < line.length && is_match_word((struct span){word.text, word.length + 1})))
			return true;
	}
	return false;
}
