/* SPDX-License-Identifier: BSD-3-Clause */
/* Checks everything first, then sends the changes in the largest requests that there can be. */
#include "fwd/startup/reload.h"

#include <inttypes.h>

#include <rte_common.h>

#include "fwd/log/log.h"
#include "fwd/os/thread.h"
#include "fwd/startup/reload_plan.h"
#include "fwd/startup/rule_digest.h"

/* Before any rule is deleted, as there may be no memory for it. */
static int
make_room(struct reload *reload, const struct reload_plan *changes,
	  const struct table_stats tables[TABLE_COUNT], struct text_error *error)
{
	for (int table = 0; table < TABLE_COUNT; table++) {
		size_t needed = changes->rules_after[table];
		size_t wanted = RTE_MAX(needed, 2 * tables[table].capacity);
		struct request resize = {
			.op = OP_RESIZE,
			.resize = {table, .capacity = RTE_MIN(wanted, tables[table].max_capacity)}};

		if (needed > tables[table].capacity)
			control_call(reload->control, &resize);
		if (resize.refusal != REFUSAL_NONE)
			return text_fail(error, "table_full", NULL,
					 "table %s cannot grow to hold %zu rules: %s",
					 table_name(table), needed,
					 strerror(resize.disk_errno ?: ENOMEM));
	}
	return 0;
}

static int
plan(struct reload *reload, struct reload_plan *out, uint64_t digest, struct text_error *error)
{
	const struct string_list *files = &reload->options->rule_files;
	struct control_stats stats;
	struct port_names names;
	bool knows_matches = match_list_rewind(reload->matches);

	if (reload->state == NULL && !knows_matches)
		LOG(WARNING,
		    "there was no room in /tmp to note the files' rules, so those that have been taken out of the files will stay");
	port_set_read_names(reload->ports, &names);
	control_call(reload->control, &(struct request){.op = OP_STATS, .stats = &stats});

	int status = reload_plan_make(out, files, &names, reload->store, stats.table,
				      knows_matches ? reload->matches : NULL, error);

	if (status == 0 && rule_digest(files, reload->ports) != digest)
		return text_fail(error, "busy", NULL, "a rule file changed while it was read");
	return status ?: make_room(reload, out, stats.table, error);
}

/* Only a failing disk, or a client that has filled a table since the plan, can make this fail. */
static int
send_all(struct reload *reload, enum request_op op, const struct buffer *buffer, uint64_t *changed,
	 struct text_error *error)
{
	size_t count;
	struct rule *rules = rules_in(buffer, &count);

	for (size_t done = 0; done < count; done += CHANGE_MAX_RULES) {
		uint32_t part = RTE_MIN(count - done, (size_t)CHANGE_MAX_RULES);
		struct request request =
			op == OP_ADD
				? (struct request){op, .add = {rules + done, .count = part}}
				: (struct request){op, .delete = {rules + done, .count = part}};

		control_call(reload->control, &request);
		if (request.refusal == REFUSAL_DISK)
			return text_fail(error, "disk_error", NULL, "cannot write to %s: %s",
					 reload->options->state_dir, strerror(request.disk_errno));
		if (request.refusal != REFUSAL_NONE) {
			refusal_explain(request.refusal, refused_rule(&request.add),
					request.add.capacity, reload->store->port_mask, error);
			return -ENOSPC;
		}
		*changed += op == OP_ADD ? request.add.added : request.delete.deleted;
	}
	return 0;
}

static void
note_matches(struct reload *reload, const struct buffer *buffer)
{
	size_t count;
	const struct rule *rules = rules_in(buffer, &count);

	match_list_free(reload->matches);
	reload->matches = match_list_new();
	for (size_t i = 0; i < count; i++)
		match_list_add(reload->matches, &rules[i]);
}

static int
note_digest(struct reload *reload, uint64_t digest, struct text_error *error)
{
	int status =
		reload->state != NULL ? state_take_rule_files(reload->state, digest, error) : 0;

	reload->digest = status == 0 ? digest : UNSETTLED_DIGEST;
	return status;
}

static void
carry_out(struct reload *reload, const struct reload_plan *changes, uint64_t digest)
{
	uint64_t added = 0, deleted = 0;
	struct text_error error;
	int status = send_all(reload, OP_DELETE, &changes->gone, &deleted, &error);

	if (status == 0 && reload->state == NULL)
		note_matches(reload, &changes->rules);
	if (status == 0)
		status = send_all(reload, OP_ADD, &changes->rules, &added, &error);
	if (status == 0)
		status = note_digest(reload, digest ?: UNSETTLED_DIGEST, &error);
	if (status != 0) {
		LOG_ALWAYS(ERR,
			   "the reload stopped part-way, with %" PRIu64 " rules added and %" PRIu64
			   " deleted: %s; reload again once that is put right",
			   added, deleted, error.message);
		return;
	}
	LOG_ALWAYS(NOTICE,
		   "reloaded the rule files: %" PRIu64 " added, %" PRIu64 " replaced, %" PRIu64
		   " deleted",
		   added, buffer_length(&changes->rules) / sizeof(struct rule) - added, deleted);
}

static void
reload_files(struct reload *reload)
{
	const struct string_list *files = &reload->options->rule_files;
	uint64_t digest = rule_digest(files, reload->ports);
	struct reload_plan changes = {0};
	struct text_error error;

	if (files->count == 0)
		LOG_ALWAYS(NOTICE, "nothing to reload: no --rules were given");
	else if (digest != NO_DIGEST && reload->state != NULL && digest == reload->digest)
		LOG_ALWAYS(NOTICE, "nothing to reload: the rule files have not changed");
	else if (rule_digest_check(files, &error) != 0 ||
		 plan(reload, &changes, digest, &error) != 0 ||
		 note_digest(reload, UNSETTLED_DIGEST, &error) != 0)
		LOG_ALWAYS(ERR, "the reload changed nothing: %s", error.message);
	else
		carry_out(reload, &changes, digest);
	reload_plan_clear(&changes);
}

static void *
serve(void *argument)
{
	struct reload *reload = argument;

	while (sem_wait(reload->asked) == 0 && !atomic_load(&reload->stopping)) {
		while (sem_trywait(reload->asked) == 0)
			continue; /* one reading serves them all */
		reload_files(reload);
	}
	return NULL;
}

int
reload_start(struct reload *reload, sem_t *asked, struct text_error *error)
{
	reload->asked = asked;

	int status = thread_start(&reload->thread, "emoma-reload", serve, reload);

	reload->started = status == 0;
	if (status != 0)
		return text_fail(error, "thread", NULL, "cannot start the thread for reloads: %s",
				 strerror(-status));
	return 0;
}

bool
reload_wind_down(struct reload *reload)
{
	if (reload->started) {
		atomic_store(&reload->stopping, true);
		sem_post(reload->asked);
		reload->started = pthread_tryjoin_np(reload->thread, NULL) != 0;
	}
	return !reload->started;
}
