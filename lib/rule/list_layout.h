/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds the column of addresses in a list, from its first rows. Private to this folder. */
#ifndef RULE_LIST_LAYOUT_H
#define RULE_LIST_LAYOUT_H

#include "rule/list_entry.h"
#include "text/csv.h"

/* What a second column adds to the addresses. */
enum list_sequel {
	SEQUEL_NOTHING,
	SEQUEL_LAST, /* the last address of a range */
	SEQUEL_LENGTH, /* a netmask, or a prefix's length */
};

struct list_layout {
	char separator;
	size_t column, sequel_column;
	enum list_sequel sequel;
	bool bare; /* most rows have nothing but their entry */
	bool networks; /* most addresses that were seen end in .0, and have no length */
	bool strays; /* some rows have an address in another column */
};

/* Splits off the first line of a text that ends with a NUL. */
struct span list_take_line(const char **text);

/* Whether a line is blank or a comment, as a publisher or a spreadsheet writes those. */
bool list_line_is_void(struct span line);

/* If the line has nothing but an entry and a remark, gives the entry's text. */
bool list_line_is_bare(struct span line, struct span *entry);

/* The cell's text without a spreadsheet's marks, or a remark after its entry. */
struct span list_cell_text(struct span cell);

/* `text` is the start of the list, and ends with a NUL. Fails unless there is one such column. */
int list_layout_find(const char *text, struct list_layout *layout, struct text_error *error);

#endif
