/* SPDX-License-Identifier: BSD-3-Clause */
/* replace: makes the static rules equal a file, by sending only the difference. */
#include <stdlib.h>
#include <sys/param.h>

#include "cli/difference.h"
#include "cli/listing.h"
#include "cli/progress.h"
#include "ctl/source.h"
#include "ctl/transfer.h"
#include "rule/plan.h"

struct replacement {
	struct invocation *call;
	struct source source;
	struct rule_plan plan;
	struct spool surplus; /* rules that the file does not have */
	struct rule_set surplus_prefixes; /* they join those once they are in order */
	struct spool late_surplus; /* or these, if the rest must go first and they need not */
	struct spool releases, changes; /* new and changed rules, by their phase */
	uint64_t deleted_first; /* changed rules that are in `surplus` too */
	uint64_t listed;
	struct tally tally;
};

static int
keep_rule(const struct rule *rule, struct rule_place place, void *context, struct text_error *error)
{
	struct replacement *job = context;

	job->plan.limits = job->source.limits;
	return plan_want(&job->plan, rule, place, error);
}

static int
compare_rule(const struct rule *rule, const struct rule_status *status, void *context)
{
	struct replacement *job = context;

	if (++job->listed % PROGRESS_STRIDE == 0 && !job->call->dry_run)
		progress_show("comparing", job->listed, 0, 0);
	if (status->learned ||
	    !plan_compare(&job->plan, rule,
			  !rule_files_govern(job->call, &job->source.progress, rule)))
		return 0;
	if (rule_files_allow_deleting(&job->source.progress, &job->call->error) < 0)
		return -EINVAL;
	job->tally.deleted++;
	if (job->call->dry_run)
		difference_print(job->call, DIFFERENCE_DELETE, rule, NULL);
	else if (!table_has_prefixes(rule->table))
		return spool_add(&job->surplus, rule, (struct rule_place){0}, &job->call->error);
	else if (rule_set_put(&job->surplus_prefixes, rule, (struct rule_place){0}) != 0)
		return text_out_of_memory(&job->call->error);
	return 0;
}

/* The other tables matter only if their rules could use up the records or the actions. */
static int
compare_rules(struct replacement *job)
{
	const struct source *source = &job->source;
	struct client *client = &job->call->client;
	int ret = 0;

	if (job->call->tables == ALL_TABLES ||
	    source->capacity + job->plan.wanted.count >
		    MIN(source->limits.records, source->limits.actions))
		return listing_walk(client, NULL, false, compare_rule, job);
	FOR_EACH_BIT(table, job->call->tables)
		ret = ret ?: listing_walk(client, table_name(table), false, compare_rule, job);
	return ret;
}

static int
collect_changes(struct replacement *job)
{
	struct spool *prefixes = job->plan.prefix_phase == job->plan.surplus_phase
					 ? &job->surplus
					 : &job->late_surplus;
	int ret = 0;

	FOR_EACH_IN_ORDER(surplus, &job->surplus_prefixes, ORDER_OF_DELETES)
		ret = ret ?: spool_add(prefixes, &surplus->rule, surplus->place, &job->call->error);
	FOR_EACH_IN_ORDER(wanted, &job->plan.wanted, ORDER_OF_ADDS) {
		bool added = wanted->standing == STANDING_NEW;

		if (ret != 0)
			break;
		if (wanted->standing == STANDING_UNCHANGED) {
			job->tally.unchanged++;
			continue;
		}
		++*(added ? &job->tally.added : &job->tally.replaced);
		if (job->call->dry_run) {
			difference_print(job->call, added ? DIFFERENCE_ADD : DIFFERENCE_REPLACE,
					 &wanted->rule, NULL);
			continue;
		}
		if (plan_deletes_first(&job->plan, wanted)) {
			job->deleted_first++;
			ret = spool_add(&job->surplus, &wanted->rule, wanted->place,
					&job->call->error);
		}
		ret = ret
			      ?: spool_add(plan_phase_of(&job->plan, wanted) == PHASE_ADD
						   ? &job->changes
						   : &job->releases,
					   &wanted->rule, wanted->place, &job->call->error);
	}
	return ret;
}

static int
apply(struct replacement *job)
{
	struct transfer adding = {TRANSFER_ADD, &job->changes, .paths = job->call->words,
				  .path_count = job->call->word_count};
	struct transfer releasing = adding, deleting = adding, late = adding;
	struct transfer *phases[PHASE_COUNT] = {
		[PHASE_RELEASE] = &releasing, [PHASE_ADD] = &adding, [PHASE_DELETE_LAST] = &late};
	int ret = 0;

	releasing.spool = &job->releases;
	deleting.spool = &job->surplus;
	late.spool = &job->late_surplus;
	deleting.kind = late.kind = TRANSFER_DELETE;
	phases[job->plan.surplus_phase] = &deleting;
	for (int phase = 0; phase < PHASE_COUNT && ret == 0; phase++)
		ret = phases[phase] != NULL ? transfer_run(phases[phase], &job->call->client) : 0;

	uint64_t readded = ret == 0 ? MIN(job->deleted_first, deleting.deleted) : 0;

	job->tally.added = releasing.added + adding.added - readded;
	job->tally.replaced = releasing.replaced + adding.replaced + readded;
	job->tally.deleted = deleting.deleted + late.deleted - readded;
	if (ret == 0)
		return 0;

	print_error(&job->call->error);
	transfer_print_account(&releasing, "rules that stop counting");
	transfer_print_account(&adding, "new or changed rules");
	transfer_print_account(&deleting, "deletions");
	transfer_print_account(&late, "deletions of address rules");
	fputs("  replace --dry-run lists what is left to do\n", stderr);
	return EXIT_FAILURE;
}

int
command_replace(struct invocation *call)
{
	struct replacement job = {.call = call, .plan.request_rules = SPOOL_BLOCK_RULES};
	int ret = source_read(call, &job.source, keep_rule, &job);

	if (ret == 0)
		ret = compare_rules(&job);
	progress_erase();
	job.plan.limits = job.source.limits;
	if (ret == 0)
		ret = plan_settle(&job.plan, call->words, &call->error) ?: collect_changes(&job);
	if (ret == 0 && !call->dry_run)
		ret = apply(&job);
	if (ret >= 0)
		difference_print_tally(call, &job.tally, &job.source.progress);
	spool_free(&job.changes);
	spool_free(&job.surplus);
	spool_free(&job.late_surplus);
	spool_free(&job.releases);
	rule_set_free(&job.surplus_prefixes);
	plan_free(&job.plan);
	return ret;
}
