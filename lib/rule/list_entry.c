/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the spellings that lists use and rules do not: ranges, ports and padded octets. */
#include "rule/list_entry.h"

#include <stdio.h>
#include <strings.h>

#include "text/value.h"

#define PADDED_LENGTH (sizeof("192.000.002.001") - 1)
#define PADDED_OCTET (sizeof("192.") - 1)
#define ENTRY_ENDS " \t,;|#\"\n"

static bool
has_only(struct span text, const char *characters)
{
	for (size_t i = 0; i < text.length; i++) {
		if (strchr(characters, text.text[i]) == NULL)
			return false;
	}
	return text.length != 0;
}

/* Where every octet has three digits, the zeros are padding, and nobody means octal. */
static struct span
without_padding(struct span text, char copy[IP_TEXT_SIZE])
{
	struct span address = span_before(text, '/');
	size_t length = 0;

	if (address.length != PADDED_LENGTH || text.length >= IP_TEXT_SIZE)
		return text;
	for (size_t i = 0; i < text.length; i++) {
		size_t place = i % PADDED_OCTET;
		bool leads = length == 0 || copy[length - 1] == '.';

		if (i < PADDED_LENGTH && (place == PADDED_OCTET - 1) != (text.text[i] == '.'))
			return text;
		if (i >= PADDED_LENGTH || !leads || text.text[i] != '0' || place == 2)
			copy[length++] = text.text[i];
	}
	return (struct span){copy, length};
}

/* 192.0.2.1:443 or [2001:db8::1]:443 */
static struct span
without_port(struct span text)
{
	const char *colon = memrchr(text.text, ':', text.length);

	if (colon == NULL || colon == text.text ||
	    !has_only(span_between(colon + 1, text.text + text.length), "0123456789"))
		return text;

	struct span host = span_between(text.text, colon);

	return colon[-1] == ']' || (span_has(host, '.') && !span_has(host, ':')) ? host : text;
}

static int
read_address(struct span text, struct list_entry *entry, struct text_error *error)
{
	char copy[IP_TEXT_SIZE];

	entry->last.size = 0;
	return ip_from_text(without_padding(without_port(span_trim(text)), copy), &entry->first,
			    error);
}

int
entry_extend(struct list_entry *entry, const struct list_entry *last, struct text_error *error)
{
	const char *fault = NULL;

	if (!entry_is_address(entry) || !entry_is_address(last))
		fault = "are no range, whose ends are single addresses";
	else if (entry->first.size != last->first.size)
		fault = "are no range, as one is IPv4 and one IPv6";
	else if (memcmp(entry->first.bytes, last->first.bytes, last->first.size) > 0)
		fault = "are no range, as the first is the higher";
	if (fault != NULL)
		return text_fail(error, "bad_value", NULL, "%s and %s %s", IP_SHOWN(&entry->first),
				 IP_SHOWN(&last->first), fault);
	entry->last = last->first;
	return 0;
}

int
entry_set_length(struct list_entry *entry, struct span text, struct text_error *error)
{
	char prefix[2 * IP_TEXT_SIZE];

	text = span_after(text, span_starts_with(text, "/"));
	/* A spreadsheet may write 24 as 24.0. */
	if (span_equals(span_after(text, span_before(text, '.').length), ".0"))
		text = span_before(text, '.');
	snprintf(prefix, sizeof(prefix), "%s/%.*s", IP_SHOWN(&entry->first), (int)text.length,
		 text.text);
	return ip_from_text(span_of(prefix), &entry->first, error);
}

int
list_entry_from_text(struct span text, struct list_entry *entry, struct text_error *error)
{
	struct span first = span_before(text, '-');
	struct list_entry last;

	if (first.length == text.length || !is_like_entry(span_trim(first)))
		return read_address(text, entry, error);
	if (read_address(first, entry, error) != 0 ||
	    read_address(span_after(text, first.length + 1), &last, error) != 0)
		return -EINVAL;
	return entry_extend(entry, &last, error);
}

static struct span
take_word(struct span *line)
{
	struct span word = {line->text, 0};

	for (; word.length < line->length; word.length++) {
		char c = word.text[word.length];

		if (!is_digit(c) && c != '.' &&
		    (strchr(ENTRY_ENDS, c) != NULL ||
		     span_space_size(span_after(*line, word.length)) != 0))
			break;
	}
	*line = span_after(*line, word.length);
	return word;
}

struct span
entry_take_text(struct span *line)
{
	*line = span_trim(*line);

	bool quoted = span_starts_with(*line, "\"");

	*line = span_trim(span_after(*line, quoted));

	struct span text = take_word(line), rest = span_trim(*line);
	bool has_dash = text.length != 0 && text.text[text.length - 1] == '-';
	bool has_slash = span_starts_with(rest, "/") && !span_starts_with(rest, "//");

	/* A dash may also lead to a remark. A number alone is none, and must not be passed over. */
	if (has_dash || has_slash || span_starts_with(rest, "-")) {
		rest = span_trim(span_after(rest, !has_dash));

		struct span last = take_word(&rest);

		if (is_like_entry(last) || (is_like_entry(text) && has_only(last, "0123456789") &&
					    (has_slash || span_trim(rest).length == 0))) {
			text = span_between(text.text, last.text + last.length);
			*line = rest;
		}
	}
	*line = span_trim(*line);
	*line = span_after(*line, quoted && span_starts_with(*line, "\""));
	return text;
}

bool
starts_with_entry(struct span line)
{
	struct text_error ignored;

	return list_entry_from_text(entry_take_text(&line), &(struct list_entry){0}, &ignored) == 0;
}

/* A date has too few dots, and a time of day too few colons. */
bool
is_like_entry(struct span text)
{
	text = span_before(span_before(text, '/'), '%');
	if (!span_has(text, ':') || span_count(text, '.') >= 3)
		return span_count(text, '.') >= 3 && is_digit(text.text[0]);
	return has_only(text, "0123456789abcdefABCDEF:[]") &&
	       (memmem(text.text, text.length, "::", 2) != NULL ||
		span_count(text, ':') >= MAC_SIZE);
}

bool
mentions(struct span text, const char *const words[])
{
	for (; *words != NULL; words++) {
		for (size_t at = 0, length = strlen(*words); at + length <= text.length; at++) {
			if (strncasecmp(text.text + at, *words, length) == 0)
				return true;
		}
	}
	return false;
}

bool
names_length(struct span name)
{
	static const char *const names[] = {
		"length",    "len",	     "prefix", "prefix_length", "prefix_len",
		"prefixlen", "prefixlength", "mask",   "masklen",	"mask_len",
		"netmask",   "subnet_mask",  "cidr",   "bits"};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (span_is(name, names[i]))
			return true;
	}
	return false;
}

/* "From" and "To" alone could be the two ends of a flow. */
bool
names_range(struct span first, struct span last)
{
	return mentions(first, (const char *[]){"start", "first", "begin", "ip_from", NULL}) &&
	       mentions(last, (const char *[]){"end", "last", "stop", "ip_to", NULL});
}
