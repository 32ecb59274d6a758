/* SPDX-License-Identifier: BSD-3-Clause */
/* add, delete, load and replace: each checks all of its input, and only then writes to etcd. */
#include <inttypes.h>
#include <stdlib.h>

#include "cli/progress.h"
#include "cli/rule_files.h"
#include "rule/rule_parse.h"
#include "rule/rule_set.h"
#include "sync/range.h"
#include "sync/status.h"
#include "sync/txn.h"

struct edit;

struct edit_kind {
	int (*read)(struct edit *edit);
	void (*summarise)(const struct edit *edit, const struct tally *tally);
	bool deletes_only;
	bool replaces; /* it deletes the rules that the input does not have */
};

struct edit {
	struct edit_kind kind;
	struct fleet *fleet;
	struct invocation *call;
	struct rule_file_progress files;
	struct rule_set wanted;
	struct buffer surplus; /* matches to delete, each after its length */
	struct rule_set surplus_prefixes; /* they join those once they are in order */
	struct tally planned;
	struct txn txn;
};

static int
keep_rule(const struct rule *rule, struct rule_place place, void *context, struct text_error *error)
{
	struct edit *edit = context;

	if (layout_check_rule(rule, error) < 0)
		return -EINVAL;
	return rule_set_put(&edit->wanted, rule, place) < 0 ? text_out_of_memory(error) : 0;
}

static int
keep_surplus(struct edit *edit, struct span match)
{
	buffer_add(&edit->surplus, &match.length, sizeof(match.length));
	buffer_add(&edit->surplus, match.text, match.length);
	edit->planned.deleted++;
	return edit->surplus.failed ? text_out_of_memory(&edit->call->error) : 0;
}

static int
keep_surplus_prefix(struct edit *edit, const struct rule *match)
{
	return rule_set_put(&edit->surplus_prefixes, match, (struct rule_place){0}) < 0
		       ? text_out_of_memory(&edit->call->error)
		       : 0;
}

static int
order_surplus_prefixes(struct edit *edit)
{
	char match[RULE_TEXT_SIZE];
	int ret = 0;

	FOR_EACH_IN_ORDER(surplus, &edit->surplus_prefixes, ORDER_OF_DELETES)
		ret = ret
			      ?: keep_surplus(edit,
					      (struct span){match,
							    rule_format(match, RULE_MATCH_AS_WORDS,
									&surplus->rule, NULL)});
	return ret;
}

static int
read_words(struct edit *edit)
{
	struct invocation *call = edit->call;
	enum rule_part part = edit->kind.deletes_only ? RULE_MATCH_ONLY : RULE_WHOLE;
	char match[RULE_TEXT_SIZE];
	struct rule rules[2];
	int ret = 0;

	if (rule_from_words(call->words, call->word_count, part, &edit->fleet->any_ports, rules,
			    &call->error) < 0 ||
	    layout_check_rule(rules, &call->error) < 0)
		return EXIT_USAGE;
	if (part == RULE_WHOLE && rule_lint(rules, &call->error))
		print_finding(RULE_WARNING, &call->error);
	for (int i = 0, count = 1 + rule_split(rules, rules + 1); ret == 0 && i < count; i++) {
		rule_format(match, RULE_MATCH_AS_WORDS, &rules[i], NULL);
		ret = edit->kind.deletes_only
			      ? keep_surplus(edit, span_of(match))
			      : keep_rule(&rules[i], (struct rule_place){0}, edit, &call->error);
	}
	return ret;
}

static int
read_files(struct edit *edit)
{
	return rule_files_check(edit->call, &edit->fleet->any_ports, &edit->files, keep_rule, edit);
}

static int
compare_entry(const struct entry *entry, void *context)
{
	struct edit *edit = context;
	struct fleet *fleet = edit->fleet;
	unsigned names = fleet->names.count;
	struct wanted_rule *wanted = NULL;
	struct fleet_rule found;
	struct text_error fault;
	struct span match;

	if (!fleet_key_is(fleet, entry->key, KEY_RULES, &match))
		return 0;

	bool sound = layout_read(match, entry->value, &fleet->any_ports, &found, &fault) == 0;
	int ret = 0;
	bool has_match = sound || layout_read_match(match, &found.rule, &fault) == 0;

	if (has_match)
		wanted = rule_set_find(&edit->wanted, &found.rule);
	if (wanted != NULL) {
		bool same = sound && rule_equal(&wanted->rule, &found.rule) &&
			    (found.deadline == 0 || (found.rule.hard_timeout != 0 &&
						     layout_time_left(found.deadline) != 0));

		wanted->standing = same ? STANDING_UNCHANGED : STANDING_CHANGED;
	} else if (has_match ? rule_files_govern(edit->call, &edit->files, &found.rule)
			     : edit->call->tables == ALL_TABLES) {
		ret = rule_files_allow_deleting(&edit->files, &edit->call->error)
			      ?: has_match && table_has_prefixes(found.rule.table)
				 ? keep_surplus_prefix(edit, &found.rule)
				 : keep_surplus(edit, match);
		if (ret == 0 && edit->call->dry_run && sound)
			difference_print(edit->call, DIFFERENCE_DELETE, &found.rule,
					 &fleet->any_ports);
		else if (ret == 0 && edit->call->dry_run)
			fprintf(stderr, "emoma-sync: \"%s\" is no rule, and would be deleted\n",
				SPAN_SHOWN(match));
	}
	/* Only the files' names need to be kept. */
	fleet->names.count = names;
	return ret;
}

static int
put_rules(struct edit *edit)
{
	int ret = 0;

	FOR_EACH_IN_ORDER(wanted, &edit->wanted, ORDER_OF_ADDS) {
		bool added = wanted->standing == STANDING_NEW;

		if (ret != 0)
			break;
		if (wanted->standing == STANDING_UNCHANGED) {
			edit->planned.unchanged++;
			continue;
		}
		++*(added ? &edit->planned.added : &edit->planned.replaced);
		if (!edit->call->dry_run)
			ret = txn_put(&edit->txn, &wanted->rule);
		else if (edit->kind.replaces)
			difference_print(edit->call, added ? DIFFERENCE_ADD : DIFFERENCE_REPLACE,
					 &wanted->rule, &edit->fleet->any_ports);
	}
	return ret;
}

/*
 * Once the rules count as written, boxes delete their others. If etcd has just lost its data, that
 * must not follow from adding one rule.
 */
static int
mark_written(struct edit *edit)
{
	int64_t kept = 0;
	int ret = edit->kind.replaces && edit->call->tables == ALL_TABLES
			  ? 0
			  : status_count_kept(edit->fleet, &kept);

	if (ret < 0 || kept == 0)
		return ret ?: txn_mark_written(&edit->txn);
	text_error_set(
		&edit->call->error, "unwritten", NULL,
		"the boxes have rules that etcd does not, and keep them until replace gives it the whole set");
	print_finding(RULE_WARNING, &edit->call->error);
	return 0;
}

/* Deletes come last, so that traffic moving to another rule is never without one. */
static int
write_changes(struct edit *edit, bool written_before)
{
	int ret = put_rules(edit);

	for (struct span match; ret == 0 && buffer_length(&edit->surplus) != 0;) {
		memcpy(&match.length, buffer_data(&edit->surplus), sizeof(match.length));
		match.text = buffer_data(&edit->surplus) + sizeof(match.length);
		ret = txn_delete(&edit->txn, match);
		buffer_take(&edit->surplus, sizeof(match.length) + match.length);
	}
	ret = ret ?: txn_flush(&edit->txn);
	if (ret == 0 && !written_before && !edit->kind.deletes_only)
		ret = mark_written(edit);
	progress_erase();
	if (ret == 0)
		return 0;

	print_error(&edit->call->error);
	fprintf(stderr,
		"  %" PRIu64
		" changes were written before that%s; it is safe to run the command again\n",
		edit->txn.written, ret == ETCD_REFUSED ? "" : ", and the next few may have been");
	return EXIT_FAILURE;
}

static int
run_edit(struct fleet *fleet, struct edit_kind kind)
{
	struct invocation *call = fleet->call;
	struct edit edit = {.kind = kind, .fleet = fleet, .call = call};
	int64_t revision;
	bool written;
	int ret = txn_begin(&edit.txn, fleet);

	if (ret == 0)
		ret = kind.read(&edit);
	if (ret == 0)
		ret = fleet_read_format(fleet, &written, &revision);
	if (ret == 0 && kind.replaces)
		ret = range_walk(fleet, revision, compare_entry, &edit)
			      ?: order_surplus_prefixes(&edit);
	if (ret == 0)
		ret = call->dry_run ? put_rules(&edit) : write_changes(&edit, written);
	edit.txn.tally.unchanged = edit.planned.unchanged;
	if (ret == 0)
		kind.summarise(&edit, call->dry_run ? &edit.planned : &edit.txn.tally);
	if (ret == 0 && call->wait && !call->dry_run) {
		int64_t first_revision = edit.txn.first_revision ?: INT64_MAX;

		fflush(stdout);
		ret = status_wait(fleet, kind.replaces ? 0 : first_revision,
				  edit.txn.last_revision);
	}
	txn_end(&edit.txn);
	rule_set_free(&edit.wanted);
	rule_set_free(&edit.surplus_prefixes);
	buffer_clear(&edit.surplus);
	return ret;
}

static void
summarise_add(const struct edit *edit, const struct tally *tally)
{
	if (edit->call->json)
		printf("{\"added\":%" PRIu64 ",\"replaced\":%" PRIu64 "}\n", tally->added,
		       tally->replaced);
	else
		puts(tally->replaced != 0 ? "replaced" : "added");
}

static void
summarise_delete(const struct edit *edit, const struct tally *tally)
{
	if (edit->call->json)
		printf("{\"deleted\":%" PRIu64 ",\"missing\":%" PRIu64 "}\n", tally->deleted,
		       edit->planned.deleted - tally->deleted);
	else
		puts(tally->deleted != 0 ? "deleted" : "no such rule");
}

static void
summarise_load(const struct edit *edit, const struct tally *planned __attribute__((unused)))
{
	const struct tally *done = &edit->txn.tally;

	if (edit->call->json) {
		printf("{\"rules\":%" PRIu64 ",\"added\":%" PRIu64 ",\"replaced\":%" PRIu64
		       ",\"learned\":%" PRIu64 "}\n",
		       edit->files.rules, done->added, done->replaced, edit->files.learned);
		return;
	}
	if (edit->call->dry_run)
		printf("%" PRIu64 " checked", edit->files.rules);
	else
		printf("%" PRIu64 " added, %" PRIu64 " replaced", done->added, done->replaced);
	rule_files_end_summary(&edit->files);
}

static void
summarise_replace(const struct edit *edit, const struct tally *tally)
{
	difference_print_tally(edit->call, tally, &edit->files);
}

int
fleet_add(struct fleet *fleet)
{
	return run_edit(fleet, (struct edit_kind){read_words, .summarise = summarise_add});
}

int
fleet_delete(struct fleet *fleet)
{
	return run_edit(fleet,
			(struct edit_kind){read_words, summarise_delete, .deletes_only = true});
}

int
fleet_load(struct fleet *fleet)
{
	return run_edit(fleet, (struct edit_kind){read_files, .summarise = summarise_load});
}

int
fleet_replace(struct fleet *fleet)
{
	return run_edit(fleet, (struct edit_kind){read_files, summarise_replace, .replaces = true});
}
