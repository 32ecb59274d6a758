/* SPDX-License-Identifier: BSD-3-Clause */
/* Group commit: whatever came in during one flush to disk shares the next. */
#include "fwd/state/journal.h"

#include <unistd.h>

#include "fwd/log/log.h"
#include "fwd/state/codec.h"

/* A group is closed at this size, so that the first of its requests is not kept waiting. */
#define GROUP_BYTES (4U << 20)
#define RETRY_MS 1000

struct group {
	struct request_queue requests;
	struct buffer frames;
	uint64_t records;
	uint64_t weight;
};

static void
keep_for_later(struct state *state, const struct request *request)
{
	size_t end = state->unwritten.end;

	encode_request(&state->unwritten, request);
	if (state->unwritten.failed) {
		state->unwritten.end = end;
		state->unwritten.failed = false;
	}
}

static void
mark_failed(struct state *state, struct request *request, int result)
{
	if (request_is_report(request)) {
		keep_for_later(state, request);
		request->may_be_on_disk = true;
	} else if (request->op != OP_FLUSH || !request->flush.learned_only) {
		request->refusal = REFUSAL_DISK;
		request->disk_errno = -result;
		request->may_be_on_disk = state->journal.dirty;
		state->failed_round = request->round;
		state->failure = result;
	}
}

static uint32_t
rules_named(const struct request *request)
{
	if (request->op == OP_ADD)
		return request->add.count;
	if (request->op == OP_DELETE)
		return request->delete.count;
	return request->op == OP_EXPIRE ? request->expire.count : 0;
}

static void
gather(struct state *state, struct group *group)
{
	struct request *request;

	do {
		request = mailbox_take(&state->inbox);
		if (request == NULL)
			break;
		STAILQ_INSERT_TAIL(&group->requests, request, link);
		/* It would not fit without a change that has failed. */
		if (request->op == OP_ADD && request->add.counts_on_deletes &&
		    request->round == state->failed_round) {
			mark_failed(state, request, state->failure);
			continue;
		}
		encode_request(&group->frames, request);
		group->records++;
		group->weight += rules_named(request) + FRAME_WEIGHT;
	} while (buffer_length(&group->frames) < GROUP_BYTES);
}

/* One frame goes first, so that an attempt on a disk that is still failing costs little. */
static int
write_unwritten(struct state *state)
{
	struct buffer *unwritten = &state->unwritten;

	for (size_t least = 1; buffer_length(unwritten) != 0; least = GROUP_BYTES) {
		struct buffer part = *unwritten;

		part.end = part.start + frames_span(unwritten, least);

		int result = appender_write(&state->journal, &part, true);

		if (result != 0)
			return result;
		buffer_take(unwritten, buffer_length(&part));
	}
	buffer_clear(unwritten);
	return 0;
}

static int
write_group(struct state *state, struct group *group)
{
	bool empty = buffer_length(&group->frames) == 0 && !group->frames.failed;

	if (empty && buffer_length(&state->unwritten) == 0)
		return 0;

	int result = write_unwritten(state);

	if (result == 0 && !empty)
		result = appender_write(&state->journal, &group->frames, true);
	if (result != 0) {
		state->count[STATE_FAILURES]++;
		LOG(ERR, "cannot write to %s: %s; changes are refused until that is put right",
		    state->path, strerror(-result));
		return result;
	}
	/* The changes are safe without the seal, which only helps to diagnose later damage. */
	appender_mark(&state->journal, FRAME_SEAL, false);
	state->contents.last_weight += group->weight;
	state->count[STATE_RECORDS] += group->records;
	state->count[STATE_COMMITS]++;
	return 0;
}

static void
publish_sizes(struct state *state)
{
	state->count[STATE_JOURNAL_BYTES] = state->contents.closed_bytes + state->journal.size;
	state->count[STATE_SNAPSHOT_BYTES] = state->contents.snapshot_bytes;
}

static void
commit(struct state *state)
{
	struct group group = {.requests = STAILQ_HEAD_INITIALIZER(group.requests)};
	struct request *request;

	gather(state, &group);

	int result = write_group(state, &group);

	buffer_clear(&group.frames);
	publish_sizes(state);
	while ((request = STAILQ_FIRST(&group.requests)) != NULL) {
		STAILQ_REMOVE_HEAD(&group.requests, link);
		if (result != 0)
			mark_failed(state, request, result);
		control_submit(state->control, request);
	}
}

/* The next journal exists before the end mark points to it, and is written only after that. */
int
journal_switch(struct state *state, uint64_t rule_files)
{
	struct contents *contents = &state->contents;
	struct appender next;
	/* An end mark that could not be cut off still points to the next file: leave that alone. */
	int result = state->journal.dirty
			     ? -EIO
			     : journal_create(&next, state->folder, contents->last_generation + 1,
					      rule_files);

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
	contents->rule_files = rule_files ?: contents->rule_files;
	appender_close(&state->journal);
	state->journal = next;
	return 0;
}

static void
change_digest(struct state *state)
{
	struct digest_change *change = &state->digest_change;
	uint64_t rule_files = atomic_exchange(&change->rule_files, 0);

	if (rule_files != 0) {
		change->result = journal_switch(state, rule_files);
		sem_post(&change->done);
	}
}

void *
journal_run(void *argument)
{
	struct state *state = argument;

	while (!state->stopping) {
		if (state->journal.dirty)
			appender_cut(&state->journal);
		commit(state);
		change_digest(state);

		int wait_ms = compaction_poll(state);

		publish_sizes(state);
		if ((state->journal.dirty || buffer_length(&state->unwritten) != 0) &&
		    (wait_ms < 0 || wait_ms > RETRY_MS))
			wait_ms = RETRY_MS;
		if (mailbox_depth(&state->inbox) == 0)
			mailbox_wait(&state->inbox, wait_ms);
	}
	commit(state);
	fdatasync(state->journal.fd);
	return NULL;
}
