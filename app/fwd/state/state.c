/* SPDX-License-Identifier: BSD-3-Clause */
/* Opens, starts and closes a state directory. */
#include "fwd/state/journal.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

#include "fwd/log/log.h"
#include "fwd/os/folder.h"
#include "fwd/os/thread.h"

#define FOLDER_MODE 0700

const char *const state_counter_names[STATE_COUNTER_COUNT] = {
	[STATE_JOURNAL_BYTES] = "journal_bytes",
	[STATE_SNAPSHOT_BYTES] = "snapshot_bytes",
	[STATE_RECORDS] = "records",
	[STATE_COMMITS] = "commits",
	[STATE_FAILURES] = "failures",
	[STATE_COMPACTIONS] = "compactions",
};

static int
fail(const struct state *state, const char *doing, int result, struct text_error *error)
{
	return text_fail(error, "disk_error", NULL, "cannot %s the state directory %s: %s", doing,
			 state->path, strerror(-result));
}

/* The lock is on the directory itself, so it needs no file and ends with the process. */
static int
lock_folder(struct state *state, struct text_error *error)
{
	int result = folder_make(state->path, FOLDER_MODE);

	if (result != 0)
		return fail(state, "make", result, error);
	state->folder = open(state->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (state->folder < 0)
		return fail(state, "open", -errno, error);
	if (flock(state->folder, LOCK_EX | LOCK_NB) == 0)
		return 0;
	if (errno != EWOULDBLOCK)
		return fail(state, "lock", -errno, error);
	return text_fail(
		error, "in_use", NULL,
		"the state directory %s is in use by another process; stop it, or give another --state",
		state->path);
}

static int
read_rules(struct state *state, const struct port_roster *ports, struct text_error *error)
{
	struct renumbering renumbering = {.present = ports};

	if (restore(state->folder, state->path, state->store, &renumbering, &state->contents,
		    &state->tail, &state->capacities, error) != 0)
		return -EINVAL;
	state->roster = *ports;
	if (!rosters_equal(&renumbering.stored, ports))
		renumbering_settle(&renumbering, store_ports_named(state->store), &state->roster);
	state->outdated = !rosters_equal(&renumbering.stored, &state->roster) ||
			  state->contents.format < STATE_FORMAT;
	state->renumbered = !renumbering_keeps_numbers(&renumbering);
	if (state->tail.torn)
		LOG(WARNING, "%s/%s ends in a torn record at byte %" PRIu64 ", which is dropped",
		    state->path, journal_name(state->contents.last_generation).text,
		    state->tail.good_bytes);
	return 0;
}

int
state_open(struct state **out, const char *path, struct store *store,
	   const struct port_roster *ports, struct text_error *error)
{
	struct state *state = calloc(1, sizeof(*state));

	if (state == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	state->path = path;
	state->store = store;
	state->folder = state->journal.fd = -1;

	int result = lock_folder(state, error);

	if (result == 0)
		result = read_rules(state, ports, error);
	if (result != 0)
		state_close(state);
	else
		*out = state;
	return result;
}

int
state_peek(const char *path, struct store *store, struct port_roster *ports, uint64_t *rule_files,
	   struct text_error *error)
{
	int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	struct renumbering renumbering = {.present = &renumbering.stored, .regrouped = ports};
	struct contents contents;

	if (folder < 0) {
		if (errno != ENOENT)
			LOG_ALWAYS(WARNING, "the stored rules were not checked: cannot open %s: %s",
				   path, strerror(errno));
		return 0;
	}

	int result = restore(folder, path, store, &renumbering, &contents,
			     &(struct journal_tail){0}, &(struct capacities){0}, error);

	close(folder);
	*ports = renumbering.stored;
	*rule_files = contents.rule_files;
	return result != 0 && strcmp(error->reason, "damaged") == 0 ? -EAGAIN : result;
}

uint64_t
state_rule_files(const struct state *state)
{
	return state->contents.rule_files;
}

/* Until the snapshot is renamed, nothing leads to the new journal and the old files stand. */
static int
save(struct state *state, uint64_t rule_files, bool *renamed, struct text_error *error)
{
	struct snapshot snapshot = {
		.folder = state->folder,
		.generation = state->contents.last_generation + 1,
		.rule_files = rule_files,
		.roster = &state->roster,
		.list = snapshot_list_store,
		.context = state->store,
	};
	/* Whoever made the directory, its name must be on disk before anything in it counts. */
	int result = state->contents.generation == 0 ? folder_sync_path(state->folder) : 0;

	if (result == 0)
		result = journal_create(&state->journal, state->folder, snapshot.generation, 0);
	if (result == 0)
		result = snapshot_write(&snapshot);
	*renamed = snapshot.renamed;
	if (result != 0) {
		appender_close(&state->journal);
		return fail(state, "write to", result, error);
	}
	state->outdated = false;
	state->contents = (struct contents){
		.generation = snapshot.generation,
		.last_generation = snapshot.generation,
		.rule_files = rule_files,
		.snapshot_bytes = snapshot.bytes,
		.closed_weight = snapshot.weight,
	};
	return 0;
}

int
state_save(struct state *state, uint64_t rule_files, struct text_error *error)
{
	return save(state, rule_files, &(bool){false}, error);
}

/* While the numbers are the same, a full disk need not stop the start: the old files serve. */
static int
bring_up_to_date(struct state *state, struct text_error *error)
{
	bool renamed = false;
	int result = save(state, state->contents.rule_files, &renamed, error);

	if (result == 0 || renamed || state->renumbered || state->contents.generation == 0)
		return result;
	LOG(WARNING, "%s; until it has been rewritten, keep the ports' numbers as they are",
	    error->message);
	return 0;
}

static int
reopen_journal(struct state *state)
{
	const struct contents *contents = &state->contents;
	struct file_name name = journal_name(contents->last_generation);

	state->journal = (struct appender){
		.fd = openat(state->folder, name.text, O_WRONLY | O_CLOEXEC),
		.salt = state->tail.salt,
		.size = state->tail.good_bytes,
	};
	if (state->journal.fd < 0)
		return -errno;

	/* What a killed process wrote and renamed may not have reached the disk yet. */
	int result = fsync(state->folder) == 0 ? appender_cut(&state->journal) : -errno;

	if (result != 0)
		return result;
	if (!state->tail.sealed)
		appender_mark(&state->journal, FRAME_SEAL, false);
	files_tidy(state->folder, contents->generation, contents->last_generation);
	return 0;
}

static int
save_capacity(void *context, enum table_id table, size_t capacity)
{
	struct state *state = context;
	int result =
		capacities_save(state->folder, &state->capacities, state->store, table, capacity);

	state->count[STATE_FAILURES] += result != 0;
	return result;
}

int
state_start(struct state *state, struct control *control, struct text_error *error)
{
	int result = state->outdated ? bring_up_to_date(state, error) : 0;

	if (result != 0)
		return result;
	if (state->journal.fd < 0 && (result = reopen_journal(state)) != 0)
		return fail(state, "write to", result, error);

	capacities_close(state->folder, &state->capacities, state->store);
	state->control = control;
	sem_init(&state->digest_change.done, 0, 0);
	control_set_journal(control, &state->inbox, save_capacity, state);
	result = mailbox_init(&state->inbox, "emoma_journal");
	if (result == 0)
		result = thread_start(&state->thread, "emoma-journal", journal_run, state);
	state->started = result == 0;
	return result != 0 ? fail(state, "start the thread for", result, error) : 0;
}

int
state_take_rule_files(struct state *state, uint64_t rule_files, struct text_error *error)
{
	struct digest_change *change = &state->digest_change;

	atomic_store(&change->rule_files, rule_files);
	mailbox_ring(&state->inbox);
	while (sem_wait(&change->done) != 0)
		continue;
	return change->result != 0 ? fail(state, "write to", change->result, error) : 0;
}

void
state_read_counters(const struct state *state, uint64_t out[STATE_COUNTER_COUNT])
{
	for (int i = 0; i < STATE_COUNTER_COUNT; i++)
		out[i] = atomic_load_explicit(&state->count[i], memory_order_relaxed);
}

bool
state_wind_down(struct state *state)
{
	state->compaction.forbidden = true;
	return !state->compaction.running;
}

void
state_close(struct state *state)
{
	if (state == NULL)
		return;
	if (state->started) {
		state->stopping = true;
		mailbox_ring(&state->inbox);
		pthread_join(state->thread, NULL);
	}
	if (state->compaction.running)
		pthread_join(state->compaction.thread, NULL);
	mailbox_destroy(&state->inbox);
	buffer_clear(&state->unwritten);
	appender_close(&state->journal);
	if (state->folder >= 0)
		close(state->folder);
	free(state);
}
