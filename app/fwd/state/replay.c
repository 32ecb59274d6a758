/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Every change sets a match's rule outright, or ends one named version of it. So a journal may be
 * replayed over a snapshot that already shows some of its changes, and the end is the same.
 */
#include "fwd/state/replay.h"

#include <search.h>
#include <stdlib.h>

#include "fwd/control/apply.h"
#include "fwd/state/codec.h"
#include "rule/format.h"

/* Rules are decoded this many at a time, so that they can be prefetched ahead. */
#define GROUP_RULES 128

static struct rule_entry *
find_aside(struct replay *replay, const struct rule *match)
{
	struct rule_entry **node = tfind(match, &replay->aside[match->table], rule_compare_match);

	return node != NULL ? *node : NULL;
}

static void
drop_aside(struct replay *replay, struct rule_entry *entry)
{
	if (entry != NULL)
		tdelete(entry, &replay->aside[entry->rule.table], rule_compare_match);
	free(entry);
}

static int
set_aside(struct replay *replay, const struct rule_entry *entry)
{
	struct rule_entry *copy = malloc(sizeof(*copy));

	if (copy == NULL)
		return -ENOMEM;
	*copy = *entry;
	if (tsearch(copy, &replay->aside[entry->rule.table], rule_compare_match) == NULL) {
		free(copy);
		return -ENOMEM;
	}
	return 0;
}

static bool
is_overdue(const struct store *store, const struct rule_entry *entry)
{
	return entry->rule.hard_timeout != 0 &&
	       store->clock.wall_us - entry->added_us >= entry->rule.hard_timeout * US_PER_SECOND;
}

static int
apply_entry(struct replay *replay, enum frame_type type, const struct rule_entry *entry)
{
	struct store *store = replay->store;
	struct rule_entry *aside = find_aside(replay, &entry->rule);

	if (type == FRAME_EXPIRE) {
		if (aside != NULL && aside->added_us == entry->added_us)
			drop_aside(replay, aside);
		store_expire(store, entry, 1, CAUSE_NONE);
		return 0;
	}

	bool stays = type == FRAME_ADD && !is_overdue(store, entry);

	drop_aside(replay, aside);
	if (stays && store_put(store, &entry->rule, entry->added_us) == REFUSAL_NONE)
		return 0;
	store_remove(store, &entry->rule, CAUSE_NONE);
	return stays ? set_aside(replay, entry) : 0;
}

/* Unless `in_force_us` is 0, it takes the place of the times that are stored. */
static int
apply_entries(struct replay *replay, enum frame_type type, struct decoder *decoder,
	      int64_t in_force_us)
{
	struct rule_entry group[GROUP_RULES];
	int total = 0;

	while (decoder->at != decoder->end) {
		int count = 0;

		for (; count < GROUP_RULES && decoder->at != decoder->end; count++) {
			struct rule *rule = &group[count].rule;
			int result = decode_entry(decoder, type, &group[count]);

			if (result != 0)
				return result;
			if (type == FRAME_ADD)
				renumber_rule(replay->renumbering, rule);
			if (in_force_us != 0)
				group[count].added_us = in_force_us;
		}
		for (int i = 0; i < count && i < PREFETCH_AHEAD; i++)
			store_prefetch(replay->store, &group[i].rule);
		for (int i = 0; i < count; i++) {
			if (i + PREFETCH_AHEAD < count)
				store_prefetch(replay->store, &group[i + PREFETCH_AHEAD].rule);
			if (apply_entry(replay, type, &group[i]) != 0)
				return -ENOMEM;
		}
		total += count;
	}
	return total;
}

static int
apply_flush(struct replay *replay, struct decoder *decoder)
{
	uint64_t tables;
	size_t size = decoder->end - decoder->at;

	if ((size != 1 && size != TABLE_SET_SIZE) || !decode_number(decoder, size, &tables))
		return -EBADMSG;
	if ((tables & ~ALL_TABLES) != 0)
		return STORED_UNKNOWN;

	struct request flush = {.op = OP_FLUSH, .flush.cursor.tables = tables};

	while (!apply_request(replay->store, &flush))
		continue;
	for (int table = 0; table < TABLE_COUNT; table++) {
		if (tables >> table & 1) {
			tdestroy(replay->aside[table], free);
			replay->aside[table] = NULL;
		}
	}
	return 0;
}

struct amendment {
	uint64_t id; /* of a FRAME_ADD */
	uint64_t in_force_us; /* 0 if it was cancelled */
};

static int
compare_ids(const void *left, const void *right)
{
	const struct amendment *a = left, *b = right;

	return (a->id > b->id) - (a->id < b->id);
}

int
replay_preview(struct replay *replay, const struct frame *frame)
{
	struct decoder decoder = {frame->payload, frame->payload + frame->size};
	struct amendment read = {0};

	if (frame->type != FRAME_CANCEL && frame->type != FRAME_DELAY)
		return 0;
	if (!decode_number(&decoder, CHANGE_ID_SIZE, &read.id) ||
	    (frame->type == FRAME_DELAY &&
	     !decode_number(&decoder, STAMP_SIZE, &read.in_force_us)) ||
	    read.in_force_us > INT64_MAX || decoder.at != decoder.end)
		return -EBADMSG;

	struct amendment *copy = malloc(sizeof(*copy)), **node = NULL;

	if (copy != NULL) {
		*copy = read;
		node = tsearch(copy, &replay->amendments, compare_ids);
	}
	if (node == NULL || *node != copy)
		free(copy);
	return node != NULL ? 0 : -ENOMEM;
}

static int
apply_add(struct replay *replay, struct decoder *decoder)
{
	struct amendment wanted;

	if (!decode_number(decoder, CHANGE_ID_SIZE, &wanted.id))
		return -EBADMSG;

	struct amendment **node = tfind(&wanted, &replay->amendments, compare_ids);

	if (node != NULL && (*node)->in_force_us == 0)
		return 0;
	return apply_entries(replay, FRAME_ADD, decoder, node != NULL ? (*node)->in_force_us : 0);
}

int
replay_apply(struct replay *replay, const struct frame *frame)
{
	struct decoder decoder = {frame->payload, frame->payload + frame->size};
	bool first = !replay->begun;

	replay->begun = true;
	switch (frame->type) {
	case FRAME_PORTS:
		if (!first || !decode_roster(&decoder, &replay->renumbering->stored))
			return -EBADMSG;
		renumbering_plan(replay->renumbering);
		return 0;
	case FRAME_ADD:
		return apply_add(replay, &decoder);
	case FRAME_DELETE:
	case FRAME_EXPIRE:
		return apply_entries(replay, frame->type, &decoder, 0);
	case FRAME_FLUSH:
		return apply_flush(replay, &decoder);
	case FRAME_CANCEL:
	case FRAME_DELAY:
	case FRAME_SEAL:
	case FRAME_END:
		return 0;
	default:
		return frame->type > FRAME_CAPACITIES ? STORED_UNKNOWN : -EBADMSG;
	}
}

struct misfits {
	struct store *store;
	size_t count;
	enum refusal refusal;
	const struct rule *example;
};

static void
put_back(const void *node, VISIT when, void *context)
{
	const struct rule_entry *entry = *(const struct rule_entry *const *)node;
	struct misfits *misfits = context;

	if (when != postorder && when != leaf)
		return;

	enum refusal refusal = store_put(misfits->store, &entry->rule, entry->added_us);

	if (refusal != REFUSAL_NONE && misfits->count++ == 0) {
		misfits->refusal = refusal;
		misfits->example = &entry->rule;
	}
}

static int
explain_misfits(const struct misfits *misfits, const struct renumbering *renumbering,
		enum table_id table, struct text_error *error)
{
	const struct store *store = misfits->store;
	size_t stored = store->rules[table] + misfits->count;
	struct rule example = *misfits->example;
	char text[RULE_TEXT_SIZE];
	struct room limits = store_limits(store);
	struct text_error cause;

	if (stored > limits.rules[table])
		return text_fail(
			error, "table_full", NULL,
			"%zu %s rules are stored, but the capacity is %zu; start with --capacity %s=%zu or more",
			stored, table_name(table), limits.rules[table], table_name(table), stored);
	if (!renumbering_explain(renumbering, &example, &cause))
		refusal_explain(misfits->refusal, &example, &limits, store->port_mask, &cause);
	rule_format(text, RULE_AS_WORDS, &example, NULL);
	return text_fail(error, cause.reason, NULL,
			 "%zu stored %s rules cannot be used, such as \"%s\": %s", misfits->count,
			 table_name(table), text, cause.message);
}

int
replay_finish(struct replay *replay, struct text_error *error)
{
	for (int table = 0; table < TABLE_COUNT; table++) {
		struct misfits misfits = {.store = replay->store};

		twalk_r(replay->aside[table], put_back, &misfits);
		if (misfits.count != 0)
			return explain_misfits(&misfits, replay->renumbering, table, error);
	}
	return 0;
}

void
replay_destroy(struct replay *replay)
{
	for (int table = 0; table < TABLE_COUNT; table++)
		tdestroy(replay->aside[table], free);
	tdestroy(replay->amendments, free);
}
