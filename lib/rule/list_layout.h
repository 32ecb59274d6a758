/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds the column of addresses in a list, from its first rows. Private to this folder. */
#ifndef RULE_LIST_LAYOUT_H
#define RULE_LIST_LAYOUT_H

#include "rule/list_entry.h"
#include "text/csv.h"

/* What the column after the addresses adds to them. */
enum list_sequel {
	SEQUEL_NOTHING,
	SEQUEL_LAST, /* the last address of a range */
	SEQUEL_LENGTH, /* a netmask, or a prefix's length */
};

struct list_layout {
	char separator;
	size_t column;
	enum list_sequel sequel;
	bool bare; /* most rows have nothing but their entry */
	bool all_networks; /* each address that was seen ends in .0, and has no length */
};

/* Whether a line is blank or a comment, as a publisher or a spreadsheet writes those. */
bool list_line_is_void(struct span line);

/* If the line has nothing but an entry and a remark, gives the entry's text. */
bool list_line_is_bare(struct span line, struct span *entry);

/* The cell's text without a spreadsheet's marks, or a remark after its entry. */
struct span list_cell_text(struct span cell);

/* `text` is the start of the list, and ends with a NUL. Fails unless there is one such column. */
int list_layout_find(const char *text, struct list_layout *layout, struct text_error *error);

#endif
