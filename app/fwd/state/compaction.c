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

/* The next journal exists before the end mark points to it, and is written only after that. */
static int
switch_journal(struct state *state)
{
	struct contents *contents = &state->contents;
	struct appender next;
	/* An end mark that could not be cut off still points to the next file: leave that alone. */
	int result = state->journal.dirty
			     ? -EIO
			     : journal_create(&next, state->folder, contents->last_generation + 1);

	if (result != 0)
		return result;
	result = appender_mark(&state->journal, FRAME_END, true);
	if (result != 0) {
		appender_close(&next);
		return result;
	}
	contents->closed_bytes += state->journal.size;
	contents->closed_weight += contents->last_weight;
	contents->last_weight = 0;
	contents->last_generation++;
	appender_close(&state->journal);
	state->journal = next;
	return 0;
}

/*
 * Every change in the older journals is in the control lcore's ring by now, so the listing, which
 * goes through the same ring, sees them all. After a failure the last switch still serves.
 */
static int
start(struct state *state)
{
	struct compaction *compaction = &state->compaction;
	const struct contents *contents = &state->contents;
	int result = contents->last_generation == contents->generation ? switch_journal(state) : 0;

	if (result != 0)
		return result;
	compaction->snapshot = (struct snapshot){
		.folder = state->folder,
		.generation = contents->last_generation,
		.rule_files = compaction->rule_files_wanted,
		.list = list_live,
		.context = state,
	};
	compaction->finished = false;
	/* Set before the thread reads `forbidden`; state_wind_down() goes the other way round. */
	compaction->running = true;
	result = thread_start(&compaction->thread, "emoma-compact", compact, state);
	compaction->running = result == 0;
	return result;
}

void
contents_take_snapshot(struct contents *contents, const struct snapshot *snapshot)
{
	contents->generation = snapshot->generation;
	contents->rule_files = snapshot->rule_files;
	contents->snapshot_bytes = snapshot->bytes;
	contents->closed_bytes = 0;
	contents->closed_weight = snapshot->weight;
}

static int
finish(struct state *state)
{
	struct compaction *compaction = &state->compaction;

	pthread_join(compaction->thread, NULL);
	compaction->running = false;
	compaction->weight_before = 0;
	if (compaction->result == 0) {
		contents_take_snapshot(&state->contents, &compaction->snapshot);
		state->count[STATE_COMPACTIONS]++;
		compaction->rule_files_stored = compaction->snapshot.rule_files;
		compaction->failing = false;
	}
	return compaction->result;
}

/* The live count lags behind the journal, so it is compared with an earlier weight. */
static bool
is_due(const struct state *state)
{
	return compaction_owes_digest(&state->compaction) ||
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

	if (result != 0) {
		compaction->failing = true;
		state->count[STATE_FAILURES]++;
		LOG(WARNING, "cannot compact %s: %s; will try again", state->path,
		    strerror(-result));
	}
	if (compaction->next_check_us == 0 && (result != 0 || weight != compaction->weight_before ||
					       compaction_owes_digest(compaction))) {
		compaction->next_check_us =
			now_us + (result != 0 ? RETRY_DELAY_US : CHECK_DELAY_US);
		compaction->weight_before = weight;
	}
	return compaction->next_check_us != 0 ? (compaction->next_check_us - now_us) / US_PER_MS + 1
					      : -1;
}
