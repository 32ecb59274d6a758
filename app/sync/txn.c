/* SPDX-License-Identifier: BSD-3-Clause */
/* Batches puts and deletes into transactions, with leases for rules that expire. */
#include "sync/txn.h"

#include <inttypes.h>

#include "cli/progress.h"

/* The default of etcd's --max-txn-ops. So many rules are far below its --max-request-bytes. */
#define MOST_OPERATIONS 128

/* A lease only clears an expired rule out of etcd, and must not do so before any box has. */
#define LEASE_MARGIN_S 5

/* Leases are rounded up to so many leading bits, so that a file of any timeouts needs few. */
#define LEASE_BITS 4

int
txn_begin(struct txn *txn, struct fleet *fleet)
{
	*txn = (struct txn){fleet, json_array(), json_object(), .most_operations = MOST_OPERATIONS};
	return txn->waiting != NULL && txn->leases != NULL ? 0
							   : text_out_of_memory(fleet->etcd.error);
}

void
txn_end(struct txn *txn)
{
	json_decref(txn->waiting);
	json_decref(txn->leases);
}

static void
count_outcomes(struct txn *txn, const json_t *answer)
{
	bool changed = false;
	json_t *outcome;
	size_t i;

	json_array_foreach(json_object_get(answer, "responses"), i, outcome) {
		const json_t *put = json_object_get(outcome, "response_put");
		int64_t deleted =
			etcd_number(json_object_get(outcome, "response_delete_range"), "deleted");

		if (put != NULL)
			++*(json_object_get(put, "prev_kv") != NULL ? &txn->tally.replaced
								    : &txn->tally.added);
		txn->tally.deleted += deleted;
		changed |= put != NULL || deleted != 0;
	}
	/* A transaction that changed nothing may be a retry of one that did. */
	txn->last_revision = changed ? etcd_revision(answer) : 0;
	txn->first_revision = txn->first_revision ?: txn->last_revision;
}

static int
send_first(struct txn *txn, size_t count)
{
	json_t *operations = json_array(), *answer;

	for (size_t i = 0; i < count; i++) {
		if (json_array_append(operations, json_array_get(txn->waiting, i)) < 0) {
			json_decref(operations);
			return text_out_of_memory(txn->fleet->etcd.error);
		}
	}

	int ret = etcd_call(&txn->fleet->etcd, "kv/txn", json_pack("{so}", "success", operations),
			    &answer);

	count_outcomes(txn, answer);
	json_decref(answer);
	for (size_t i = count; ret == 0 && i-- > 0; txn->written++)
		json_array_remove(txn->waiting, i);
	return ret;
}

static bool
was_too_large(const struct text_error *refusal)
{
	return strstr(refusal->message, "too many operations") != NULL ||
	       strstr(refusal->message, "too large") != NULL;
}

int
txn_flush(struct txn *txn)
{
	for (size_t count; (count = json_array_size(txn->waiting)) != 0;) {
		count = count < txn->most_operations ? count : txn->most_operations;

		int ret = send_first(txn, count);

		if (ret == ETCD_REFUSED && count > 1 && was_too_large(txn->fleet->etcd.error))
			txn->most_operations = count / 2;
		else if (ret < 0)
			return ret;
	}
	if (txn->written >= PROGRESS_STRIDE)
		progress_show("writing", txn->written, 0, 0);
	return 0;
}

static int
add_operation(struct txn *txn, json_t *operation)
{
	if (json_array_append_new(txn->waiting, operation) < 0)
		return text_out_of_memory(txn->fleet->etcd.error);
	return json_array_size(txn->waiting) < MOST_OPERATIONS ? 0 : txn_flush(txn);
}

/* Gives the id of a lease that outlasts the deadline. Rules with similar deadlines share one. */
static int
find_lease(struct txn *txn, uint32_t timeout, int64_t deadline, json_t **id)
{
	int64_t step = 1, end = deadline + LEASE_MARGIN_S;
	char name[TEXT_EXCERPT_SIZE];
	json_t *answer;

	while (step << LEASE_BITS < timeout)
		step *= 2;
	end += step - end % step;
	snprintf(name, sizeof(name), "%" PRId64, end);
	*id = json_object_get(txn->leases, name);
	if (*id != NULL)
		return 0;

	json_int_t seconds = end - layout_deadline(0) + 1;
	int ret = etcd_call(&txn->fleet->etcd, "lease/grant", json_pack("{sI}", "TTL", seconds),
			    &answer);

	*id = json_object_get(answer, "ID");
	if (ret == 0 && json_object_set(txn->leases, name, *id) < 0)
		ret = text_out_of_memory(txn->fleet->etcd.error);
	json_decref(answer);
	return ret;
}

int
txn_put(struct txn *txn, const struct rule *rule)
{
	struct fleet_rule timed = {
		*rule, rule->hard_timeout != 0 ? layout_deadline(rule->hard_timeout) : 0};
	char text[RULE_VALUE_SIZE];
	struct span match, value = layout_write(text, &timed, &txn->fleet->any_ports, &match);
	json_t *lease = NULL;
	int ret = timed.deadline != 0 ? find_lease(txn, rule->hard_timeout, timed.deadline, &lease)
				      : 0;

	if (ret != 0)
		return ret;
	return add_operation(txn, json_pack("{s{sososbsO*}}", "request_put", "key",
					    fleet_key(txn->fleet, KEY_RULES, match), "value",
					    etcd_bytes(value), "prev_kv", true, "lease", lease));
}

int
txn_delete(struct txn *txn, struct span match)
{
	return add_operation(txn, json_pack("{s{so}}", "request_delete_range", "key",
					    fleet_key(txn->fleet, KEY_RULES, match)));
}

int
txn_mark_written(struct txn *txn)
{
	struct tally of_rules = txn->tally;
	int ret = add_operation(txn, json_pack("{s{soso}}", "request_put", "key",
					       fleet_key(txn->fleet, KEY_FORMAT, span_of("")),
					       "value", etcd_bytes(span_of(LAYOUT_FORMAT))))
			  ?: txn_flush(txn);

	txn->tally = of_rules;
	return ret;
}
