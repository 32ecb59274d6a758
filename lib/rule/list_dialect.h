/* SPDX-License-Identifier: BSD-3-Clause */
/* Lists that are no tables, or would be misread as tables. Private to this folder. */
#ifndef RULE_LIST_DIALECT_H
#define RULE_LIST_DIALECT_H

#include "rule/list_entry.h"

#define DIALECT_PATTERNS 5

/* The patterns are those of fnmatch(), and each is for a whole line. */
struct list_dialect {
	const char *signs[DIALECT_PATTERNS]; /* one such line near the start tells the dialect */
	const char *refusal; /* why it is not read, or NULL */
	const char *row; /* a line with an entry */
	const char *others[DIALECT_PATTERNS]; /* the only other lines that it may have */
	int (*read)(struct span row, struct list_entry *entry, struct text_error *error);
};

/* `text` is the start of the list, and ends with a NUL. Returns NULL for a plain list or a table.
 */
const struct list_dialect *list_dialect_find(const char *text);

/* Returns 1 with an entry, 0 for a line that has none, or a negative errno. */
int list_dialect_read(const struct list_dialect *dialect, struct span line,
		      struct list_entry *entry, struct text_error *error);

#endif
