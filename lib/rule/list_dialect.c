/* SPDX-License-Identifier: BSD-3-Clause */
/* Each dialect is known by a line that no plain list has. */
#include "rule/list_dialect.h"

#include <fnmatch.h>
#include <stdio.h>

#include "rule/list_layout.h"
#include "text/value.h"

#define SIGN_LINES 30
#define MATCHED_SIZE 256
#define DELEGATION_START 3 /* registry|country|type|start|value|date|status */
#define ANY_IP4 "*[0-9].[0-9]*.[0-9]*.[0-9]*"
#define ROUTEROS_FIELD " address="

/* The value is a prefix's length for IPv6, but a number of addresses for IPv4. */
static int
read_delegation(struct span line, struct list_entry *entry, struct text_error *error)
{
	for (int i = 0; i < DELEGATION_START; i++)
		line = span_after(line, span_before(line, '|').length + 1);

	struct span start = span_before(line, '|');
	struct span value = span_before(span_after(line, start.length + 1), '|');
	uint32_t address;
	uint64_t count;

	if (list_entry_from_text(start, entry, error) != 0)
		return -EINVAL;
	if (entry->first.size == IP6_SIZE)
		return entry_set_length(entry, value, error);
	memcpy(&address, entry->first.bytes, sizeof(address));
	if (text_to_number(value, 1, UINT32_MAX - ntohl(address) + 1ULL, &count, error) != 0)
		return -EINVAL;

	struct list_entry last = *entry;

	address = htonl(ntohl(address) + count - 1);
	memcpy(last.first.bytes, &address, sizeof(address));
	return entry_extend(entry, &last, error);
}

static int
read_routeros(struct span line, struct list_entry *entry, struct text_error *error)
{
	const char *field = memmem(line.text, line.length, ROUTEROS_FIELD, strlen(ROUTEROS_FIELD));
	struct span command = span_between(line.text, field);
	struct span rest = span_after(line, command.length + strlen(ROUTEROS_FIELD));

	if (mentions(command, (const char *[]){"[find", " remove ", NULL}) ||
	    mentions(line, (const char *[]){" disabled=yes", NULL}))
		return text_fail(error, "bad_value", NULL,
				 "this entry is removed or disabled; delete the line");
	rest = span_before(rest, '}');
	return list_entry_from_text(entry_take_text(&rest), entry, error);
}

static int
read_second_word(struct span line, struct list_entry *entry, struct text_error *error)
{
	span_next_word(&line);
	return list_entry_from_text(span_next_word(&line), entry, error);
}

static const struct list_dialect dialects[] = {
	{
		.signs = {"[a-z]*|*|ipv[46]|*|[0-9]*|*", "[a-z]*|*|asn|*|[0-9]*|*"},
		.row = "*|*|ipv[46]|[0-9a-fA-F]*|*|*",
		.others = {"*|*|asn|*", "*|summary", "[0-9]|[a-z]*", "[0-9].[0-9]|[a-z]*"},
		.read = read_delegation,
	},
	{
		.signs = {"/ip*firewall?address-list*", "add* address=*", ":do*add* address=*"},
		.row = "*add*" ROUTEROS_FIELD "*",
		.others = {"[/:]*", "remove *", "[{}]"},
		.read = read_routeros,
	},
	{
		.signs = {"ExitAddress *"},
		.row = "ExitAddress *",
		.others = {"ExitNode *", "Published *", "LastStatus *", "Downloaded *", "@type *"},
		.read = read_second_word,
	},
	{
		.signs = {"Members:"},
		.refusal = "this is the output of `ipset list`; use `ipset save`",
	},
	{
		.signs = {"elements = {*", "define * = {*", "add element *"},
		.refusal = "this is a set of nftables; load it there, and use `nft -j list set`",
	},
};

/* A long line is judged by its start. */
static bool
matches(struct span line, const char *const patterns[], size_t count)
{
	char text[MATCHED_SIZE];

	line = span_trim(line);
	snprintf(text, sizeof(text), "%.*s", (int)line.length, line.text);
	for (size_t i = 0; i < count && patterns[i] != NULL; i++) {
		if (fnmatch(patterns[i], text, 0) == 0)
			return true;
	}
	return false;
}

const struct list_dialect *
list_dialect_find(const char *text)
{
	for (unsigned lines = 0; *text != '\0' && lines < SIGN_LINES;) {
		struct span line = list_take_line(&text);

		lines += !list_line_is_void(line);
		for (size_t i = 0; i < ARRAY_SIZE(dialects); i++) {
			if (matches(line, dialects[i].signs, DIALECT_PATTERNS))
				return &dialects[i];
		}
	}
	return NULL;
}

int
list_dialect_read(const struct list_dialect *dialect, struct span line, struct list_entry *entry,
		  struct text_error *error)
{
	if (matches(line, &dialect->row, 1))
		return dialect->read(line, entry, error) ?: 1;
	if (matches(line, dialect->others, DIALECT_PATTERNS) &&
	    !matches(line, &(const char *){ANY_IP4}, 1))
		return 0;
	return text_fail(error, "syntax", NULL, "this line is unlike the rest of the list: %s",
			 SPAN_SHOWN(line));
}
