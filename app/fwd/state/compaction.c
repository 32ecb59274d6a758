/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Keeps the directory in proportion to the live rules. The journal goes on in a new file, and
 * another thread writes a snapshot that makes the older files needless.
 */
#include "fwd/state/journal.h"

#include "fwd/log/log.h"
#include "fwd/os/thread.h"

/* Compact when the files hold this many times the live rules, and this many more. */
#define GROWTH_FACTOR 2
#define SLACK_RULES 16384

/* Or when there are this many, as each reload of the rule files starts two. */
#define MAX_JOURNALS 8

#define CHECK_DELAY_US (US_PER_SECOND / 10)
#define RETRY_DELAY_US (10 * US_PER_SECOND)

static int
list_live(struct request *request, void *context)
{
	struct state *state = context;

	if (state->compaction.forbidden)
		return -ECANCELED;
	control_call(state->control, request);
	return 0;
}

static void *
compact(void *argument)
{
	struct state *state = argument;

	state->compaction.result = snapshot_write(&state->compaction.snapshot);
	state->compaction.finished = true;
	mailbox_ring(&state->inbox);
	return NULL;
}

/*
 * Every change in the older journals is in the control lcore's ring by now, so the listing, which
 * goes through the same ring, sees them all. After a failure or a reload, the last switch serves.
 */
static int
start(struct state *state)
{
	struct compaction *compaction = &state->compaction;
	const struct contents *contents = &state->contents;
	int result =
		contents->last_generation == contents->generation ? journal_switch(state, 0) : 0;

	if (result != 0)
		return result;
	compaction->snapshot = (struct snapshot){
		.folder = state->folder,
		.generation = contents->last_generation,
		.rule_files = contents->rule_files,
		.roster = &state->roster,
		.list = list_live,
		.context = state,
	};
	compaction->replaced_bytes = contents->closed_bytes;
	compaction->replaced_weight = contents->closed_weight;
	compaction->finished = false;
	/* Set before the thread reads `forbidden`; state_wind_down() goes the other way round. */
	compaction->running = true;
	result = thread_start(&compaction->thread, "emoma-compact", compact, state);
	compaction->running = result == 0;
	return result;
}

static int
finish(struct state *state)
{
	struct compaction *compaction = &state->compaction;

	pthread_join(compaction->thread, NULL);
	compaction->running = false;
	compaction->weight_before = 0;
	if (compaction->result == 0) {
		struct contents *contents = &state->contents;

		contents->generation = compaction->snapshot.generation;
		contents->snapshot_bytes = compaction->snapshot.bytes;
		contents->closed_bytes -= compaction->replaced_bytes;
		contents->closed_weight +=
			compaction->snapshot.weight - compaction->replaced_weight;
		state->count[STATE_COMPACTIONS]++;
	}
	return compaction->result;
}

static bool
has_many_journals(const struct contents *contents)
{
	return contents->last_generation - contents->generation >= MAX_JOURNALS;
}

/* The live count lags behind the journal, so it is compared with an earlier weight. */
static bool
is_due(const struct state *state)
{
	return has_many_journals(&state->contents) ||
	       state->compaction.weight_before >
		       GROWTH_FACTOR * control_rule_count(state->control) + SLACK_RULES;
}

int
compaction_poll(struct state *state)
{
	struct compaction *compaction = &state->compaction;
	int64_t now_us = monotonic_us();
	int result = 0;

	if (compaction->running && compaction->finished)
		result = finish(state);
	if (compaction->next_check_us != 0 && compaction->next_check_us <= now_us) {
		compaction->next_check_us = 0;
		if (!compaction->forbidden && is_due(state))
			result = start(state);
	}
	if (compaction->running || compaction->forbidden)
		return -1;

	uint64_t weight = state->contents.closed_weight + state->contents.last_weight;
	size_t rules = control_rule_count(state->control);

	if (result != 0) {
		state->count[STATE_FAILURES]++;
		LOG(WARNING, "cannot compact %s: %s; will try again", state->path,
		    strerror(-result));
	}
	if (compaction->next_check_us == 0 &&
	    (result != 0 || weight != compaction->weight_before ||
	     rules != compaction->rules_before || has_many_journals(&state->contents))) {
		compaction->next_check_us =
			now_us + (result != 0 ? RETRY_DELAY_US : CHECK_DELAY_US);
		compaction->weight_before = weight;
		compaction->rules_before = rules;
	}
	return compaction->next_check_us != 0 ? (compaction->next_check_us - now_us) / US_PER_MS + 1
					      : -1;
}
