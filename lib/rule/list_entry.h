/* SPDX-License-Identifier: BSD-3-Clause */
/* One entry of a list of addresses, as publishers write it. Private to this folder. */
#ifndef RULE_LIST_ENTRY_H
#define RULE_LIST_ENTRY_H

#include "rule/address.h"

/* An address or a prefix, or a range of addresses. */
struct list_entry {
	struct ip_address first;
	struct ip_address last; /* of a range; otherwise its size is 0 */
};

static inline bool
entry_is_address(const struct list_entry *entry)
{
	return entry->last.size == 0 && !entry->first.has_length;
}

/* Reads all of the text: an address, perhaps with a port; a prefix; or FIRST-LAST. */
int list_entry_from_text(struct span text, struct list_entry *entry, struct text_error *error);

/* Makes a range of two entries, which must be addresses. */
int entry_extend(struct list_entry *entry, const struct list_entry *last, struct text_error *error);

/* Makes a prefix of an entry that is an address. The text is a length or a netmask. */
int entry_set_length(struct list_entry *entry, struct span text, struct text_error *error);

/* Splits off the text at the start of a line that would be its entry, without any quotes. */
struct span entry_take_text(struct span *line);

bool starts_with_entry(struct span line);

/* Whether the text has the shape of an entry, though it may be mistyped. */
bool is_like_entry(struct span text);

/* Whether the text has any of the words, in any case. The last word is NULL. */
bool mentions(struct span text, const char *const words[]);

/* Whether this is a name for a prefix's length or a netmask. */
bool names_length(struct span name);

/* Whether these are the names of a range's ends, such as "Start" and "End". */
bool names_range(struct span first, struct span last);

#endif
