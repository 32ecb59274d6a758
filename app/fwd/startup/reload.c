/* SPDX-License-Identifier: BSD-3-Clause */
/* Checks everything first, then sends the changes in the largest requests that there can be. */
#include "fwd/startup/reload.h"

#include <inttypes.h>

#include <rte_common.h>

#include "fwd/log/log.h"
#include "fwd/os/thread.h"
#include "fwd/ports/port_naming.h"
#include "fwd/startup/reload_plan.h"
#include "fwd/startup/rule_digest.h"

/* Before any rule is deleted, as there may be no memory for it. */
static int
make_room(struct reload *reload, const struct room *after, struct text_error *error)
{
	FOR_EACH_BIT(table, ALL_TABLES) {
		struct request grow = {OP_RESIZE,
				       .resize = {table, .for_rules = after->rules[table]}};

		if (after->rules[table] != 0)
			control_call(reload->control, &grow);
		if (grow.refusal == REFUSAL_TABLE_FULL) {
			struct room limits = {0};

			limits.rules[table] = grow.resize.capacity;
			return room_refuse(table, &limits, error);
		}
		if (grow.refusal != REFUSAL_NONE)
			return text_fail(error, "table_full", NULL, "table %s cannot grow to hold %zu rules: %s",
					 table_name(table), after->rules[table],
					 strerror(grow.refusal == REFUSAL_STOPPING ? ECANCELED : grow.disk_errno ?: ENOMEM));
	}
	return 0;
}

static uint64_t
digest_now(const struct reload *reload)
{
	struct port_roster roster;

	port_set_read_roster(reload->ports, &roster);
	return rule_digest(&reload->options->rule_files, &reload->ports->names, &roster);
}

static int
plan(struct reload *reload, struct reload_plan *out, uint64_t digest, struct text_error *error)
{
	struct port_names names;
	bool knows_matches = match_list_rewind(reload->matches);

	if (reload->state == NULL && !knows_matches)
		LOG(WARNING,
		    "there was no room in %s to note the files' rules, so those that have been taken out of the files will stay",
		    scratch_folder());
	port_set_read_names(reload->ports, &names);

	int status = reload_plan_make(out, reload->options, &names, reload->control,
				      knows_matches ? reload->matches : NULL, error);

	if (status == 0 && digest_now(reload) != digest)
		return text_fail(error, "busy", NULL, "a rule file changed while it was read");
	return status ?: make_room(reload, &out->rules.after, error);
}

/* Gathers changes into requests. Only a failing disk, or a client that takes room, can fail one. */
struct sender {
	struct reload *reload;
	struct rule *rules;
	uint32_t count;
	uint64_t added, deleted;
	int status;
	struct text_error error;
};

static void
send_gathered(struct sender *sender, enum request_op op)
{
	struct reload *reload = sender->reload;
	struct request request =
		op == OP_ADD
			? (struct request){op, .add = {sender->rules, .count = sender->count}}
			: (struct request){op, .delete = {sender->rules, .count = sender->count}};

	if (sender->status == 0 && sender->count != 0)
		control_call(reload->control, &request);
	sender->count = 0;
	if (request.refusal == REFUSAL_DISK) {
		sender->status =
			text_fail(&sender->error, "disk_error", NULL, "cannot write to %s: %s",
				  reload->options->state_dir, strerror(request.disk_errno));
	} else if (request.refusal != REFUSAL_NONE) {
		refusal_explain(request.refusal, refused_rule(&request.add), &request.add.limits,
				reload->ports->mask, &sender->error);
		sender->status = -ENOSPC;
	} else if (op == OP_ADD) {
		sender->added += request.add.added;
	} else {
		sender->deleted += request.delete.deleted;
	}
}

static void
gather(struct sender *sender, enum request_op op, const struct rule *rule)
{
	sender->rules[sender->count++] = *rule;
	if (sender->count == CHANGE_MAX_RULES)
		send_gathered(sender, op);
}

/* Every rule of the files is sent, changed or not, so that its timeouts start again as at a
 * restart. */
static void
send_phase(struct sender *sender, const struct rule_plan *plan, enum plan_phase phase)
{
	enum request_op op = phase == PHASE_DELETE_FIRST ? OP_DELETE : OP_ADD;

	FOR_EACH_IN_ORDER(wanted, &plan->wanted, ORDER_OF_ADDS) {
		if (op == OP_DELETE ? plan_deletes_first(plan, wanted)
				    : plan_phase_of(plan, wanted) == phase)
			gather(sender, op, &wanted->rule);
	}
	send_gathered(sender, op);
}

/* A prefix may give way to another that covers its addresses, so it goes last if there is room. */
static enum plan_phase
phase_of_gone(const struct reload_plan *changes, const struct rule *match)
{
	return table_has_prefixes(match->table) ? changes->rules.prefix_phase : PHASE_DELETE_FIRST;
}

/* Returns whether there were any. */
static bool
send_gone(struct sender *sender, const struct reload_plan *changes, enum plan_phase phase)
{
	bool any = false;

	FOR_EACH_IN_ORDER(gone, &changes->gone, ORDER_OF_DELETES) {
		if (phase_of_gone(changes, &gone->rule) == phase) {
			gather(sender, OP_DELETE, &gone->rule);
			any = true;
		}
	}
	send_gathered(sender, OP_DELETE);
	return any;
}

/* Those that are wanted, and those that are gone from the files but outlast this phase. */
static void
note_matches(struct sender *sender, const struct reload_plan *changes, enum plan_phase done)
{
	struct reload *reload = sender->reload;
	const struct rule_set *wanted = &changes->rules.wanted, *gone = &changes->gone;

	if (sender->status != 0 || reload->state != NULL)
		return;
	match_list_free(reload->matches);
	reload->matches = match_list_new();
	for (size_t i = 0; i < wanted->count; i++)
		match_list_add(reload->matches, &wanted->rules[i].rule);
	for (size_t i = 0; i < gone->count; i++) {
		if (phase_of_gone(changes, &gone->rules[i].rule) > done)
			match_list_add(reload->matches, &gone->rules[i].rule);
	}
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
	struct sender sender = {.reload = reload, .rules = changes->request};

	send_gone(&sender, changes, PHASE_DELETE_FIRST);
	send_phase(&sender, &changes->rules, PHASE_DELETE_FIRST);
	note_matches(&sender, changes, PHASE_DELETE_FIRST);
	send_phase(&sender, &changes->rules, PHASE_RELEASE);
	send_phase(&sender, &changes->rules, PHASE_ADD);
	if (send_gone(&sender, changes, PHASE_DELETE_LAST))
		note_matches(&sender, changes, PHASE_DELETE_LAST);
	if (sender.status != 0 ||
	    note_digest(reload, digest ?: UNSETTLED_DIGEST, &sender.error) != 0) {
		LOG_ALWAYS(ERR,
			   "the reload stopped part-way, with %" PRIu64 " rules added and %" PRIu64
			   " deleted: %s; reload again once that is put right",
			   sender.added, sender.deleted, sender.error.message);
		return;
	}
	LOG_ALWAYS(NOTICE,
		   "reloaded the rule files: %" PRIu64 " added, %" PRIu64 " replaced, %" PRIu64
		   " deleted",
		   sender.added, changes->progress.rules - sender.added, sender.deleted);
}

static void
reload_files(struct reload *reload)
{
	const struct string_list *files = &reload->options->rule_files;
	uint64_t digest = digest_now(reload);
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
	reload_plan_free(&changes);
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
