/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The matches of the rules that came from files, for a reload to tell which lines have gone. They
 * are read once in a long while, so they are kept in a nameless file, outside the process.
 */
#ifndef FWD_STARTUP_MATCH_LIST_H
#define FWD_STARTUP_MATCH_LIST_H

#include <stdio.h>

#include "containers/scratch_file.h"
#include "rule/rule.h"

/* NULL if there is no place for one, which only match_list_next() does not accept. */
static inline FILE *
match_list_new(void)
{
	return scratch_file_open();
}

static inline void
match_list_free(FILE *list)
{
	if (list != NULL)
		fclose(list);
}

static inline void
match_list_add(FILE *list, const struct rule *rule)
{
	if (list != NULL) {
		putc_unlocked(rule->table, list);
		fwrite_unlocked(&rule->key, table_key_size(rule->table), 1, list);
	}
}

/* Goes back to the first match. Returns false if the list may lack some that were added. */
static inline bool
match_list_rewind(FILE *list)
{
	return list != NULL && fseek(list, 0, SEEK_SET) == 0 && !ferror(list);
}

static inline bool
match_list_next(FILE *list, struct rule *match)
{
	int table = getc_unlocked(list);

	*match = (struct rule){.table = table};
	return table >= 0 && table < TABLE_COUNT &&
	       fread_unlocked(&match->key, table_key_size(table), 1, list) == 1;
}

#endif
