/* SPDX-License-Identifier: BSD-3-Clause */
/* What reading the rule files again would change, worked out before anything is changed. */
#ifndef FWD_STARTUP_RELOAD_PLAN_H
#define FWD_STARTUP_RELOAD_PLAN_H

#include "containers/buffer.h"
#include "fwd/control/control_stats.h"
#include "fwd/startup/match_list.h"
#include "fwd/store/store.h"

/* Both hold an array of struct rule. */
struct reload_plan {
	struct buffer rules; /* all that the files hold, in their order */
	struct buffer gone; /* the matches of the rules that they no longer hold */
	size_t rules_after[TABLE_COUNT]; /* that each table will hold */
};

/*
 * Fails unless every file is sound and the result will fit. `tables` is what the store holds
 * now, and `before` the files' matches so far, or NULL if none is to go. It only looks keys up in
 * the store, so one other thread may call it. Call reload_plan_clear() either way.
 */
int reload_plan_make(struct reload_plan *plan, const struct string_list *files,
		     const struct port_names *ports, const struct store *store,
		     const struct table_stats tables[TABLE_COUNT], FILE *before,
		     struct text_error *error);

void reload_plan_clear(struct reload_plan *plan);

static inline struct rule *
rules_in(const struct buffer *buffer, size_t *count)
{
	*count = buffer_length(buffer) / sizeof(struct rule);
	return (struct rule *)(void *)buffer_data(buffer);
}

#endif
