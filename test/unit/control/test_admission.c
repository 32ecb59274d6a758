/* SPDX-License-Identifier: BSD-3-Clause */
/* The refusals that only millions of rules would bring about through the socket. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "fwd/control/admission.h"

#define RULES 3

static void
expect_third_refused(struct store *store, struct index_pool *pool, uint16_t flag,
		     enum refusal refusal)
{
	struct rule rules[RULES];
	struct request request = {.op = OP_ADD, .add = {rules, .count = RULES}};
	struct admission admission = {0};

	for (int i = 0; i < RULES; i++)
		rules[i] = (struct rule){
			.table = TABLE_L2, .key.l2.mac = {2, i}, .flags = flag, .set.vlan = i};
	pool->live = pool->most - 2;
	assert_true(admission_decide(&admission, store, &request));
	assert_int_equal(request.refusal, refusal);
	assert_int_equal(request.add.refused_index, 2);
	pool->live = 0;
}

static void
the_first_rule_without_a_record_or_an_action_is_refused(void **state)
{
	const struct options options = {.capacity = {RULES, RULES, RULES}};
	const struct store_params params = {&options, 0x1, 1, 1, {.node = -1}};
	struct store *store;

	(void)state;
	assert_int_equal(store_create(&store, &params), 0);
	expect_third_refused(store, &store->records.pool, RULE_COUNT, REFUSAL_RECORDS_FULL);
	expect_third_refused(store, &store->actions.pool, RULE_PUSH_VLAN, REFUSAL_ACTIONS_FULL);
	store_free(store);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_first_rule_without_a_record_or_an_action_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
