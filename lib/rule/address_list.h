/* SPDX-License-Identifier: BSD-3-Clause */
/* Turns the entries of lists into rules, less the exceptions. Private to this folder. */
#ifndef RULE_ADDRESS_LIST_H
#define RULE_ADDRESS_LIST_H

#include "containers/buffer.h"
#include "rule/list_entry.h"
#include "rule/reader.h"

/* Entries are exceptions until address_list_close_exceptions(), and give rules after it. */
struct address_list {
	struct rule pattern; /* all that the rules have in common */
	uint32_t tables;
	bool gives_rules;
	struct buffer exceptions[FAMILY_COUNT]; /* ranges; once closed, in order and apart */

	/* Of the present file. */
	uint64_t entries;
	bool means_none; /* it says plainly that it has no entry */
	struct ipset {
		unsigned netmask; /* the length that the present set's addresses stand for, or 0 */
		unsigned sets[FAMILY_COUNT];
		bool any_netmask;
		char name[TEXT_EXCERPT_SIZE]; /* of the present set */
	} ipset;
};

/* Call address_list_free() after a failure too. */
int address_list_start(struct address_list *list, const struct rule_file_params *params,
		       struct text_error *error);
int address_list_close_exceptions(struct address_list *list, struct text_error *error);
void address_list_free(struct address_list *list);

void address_list_begin_file(struct address_list *list);

/* Takes an entry of the reader's present line. Returns what reader_fault() does. */
int address_list_add(struct reader *reader, struct list_entry entry);

/* The same for an entry that was read from `line`, which may be the cut-off end of the file. */
int address_list_add_line(struct reader *reader, struct span line, struct list_entry entry);

/* Fails for a file that looks like a failed download. */
int address_list_end_file(const struct address_list *list, bool blank, struct text_error *error);

#endif
