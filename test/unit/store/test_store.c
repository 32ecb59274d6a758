/* SPDX-License-Identifier: BSD-3-Clause */
/* The store against a plain array, and the grace period before a record is reused. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>
#include <rte_rcu_qsbr.h>
#include <rte_ring.h>

#include "fwd/os/free_memory.h"
#include "fwd/store/store.h"

#define MATCHES 300
#define CAPACITY 200
#define STEPS 200000

static size_t machine_bytes = SIZE_MAX;

/* The linker takes this instead of the one that asks the kernel. */
size_t
free_memory_bytes(void)
{
	return machine_bytes;
}

static int
make_store(void **state)
{
	static const struct options options = {
		.capacity = {CAPACITY, CAPACITY, CAPACITY}, .learn = true, .learn_limit = 2};
	const struct store_params params = {&options, 0x3, 2, 1, {.node = -1}};

	return store_create((struct store **)state, &params);
}

static int
free_store(void **state)
{
	store_free(*state);
	return 0;
}

static struct rule
host_rule(unsigned number)
{
	struct rule rule = {.table = TABLE_L2};

	rule.key.l2 = (struct l2_key){.mac = {2, 0, 0, 0, number >> 8, number}};
	return rule;
}

static struct rule
random_rule(unsigned number)
{
	struct rule rule = host_rule(number);

	rule.action = random() % 3;
	rule.port = rule.action == RULE_OUTPUT ? random() % 2 : 0;
	rule.flags = random() % 2 ? random() % 16 : 0;
	rule.set.src_mac[0] = rule.flags & RULE_SET_SRC_MAC ? random() % 3 : 0;
	rule.set.dst_mac[0] = rule.flags & RULE_SET_DST_MAC ? random() % 3 : 0;
	rule.idle_timeout = random() % 4 == 0;
	rule.hard_timeout = random() % 4 == 0;
	return rule;
}

static uint64_t
read_back(const struct store *store, const struct rule *match, struct rule_entry *out)
{
	uint64_t value;

	assert_true(store_find(store, match, &value));
	store_describe(store, TABLE_L2, &match->key, value, out);
	return value;
}

static void
rules_read_back_as_put_and_leave_nothing_behind(void **state)
{
	static struct rule model[MATCHES];
	bool present[MATCHES] = {0};
	struct store *store = *state;
	struct rule_entry entry;
	size_t count = 0;

	srandom(1);
	for (int step = 0; step < STEPS; step++) {
		unsigned i = random() % MATCHES, other = random() % MATCHES;
		struct rule rule = random_rule(i);

		if (random() % 4 == 0) {
			assert_int_equal(store_remove(store, &rule, CAUSE_DELETED), present[i]);
			count -= present[i];
			present[i] = false;
		} else if (!present[i] && count == CAPACITY) {
			assert_int_equal(store_put(store, &rule, step), REFUSAL_TABLE_FULL);
		} else {
			assert_int_equal(store_put(store, &rule, step), REFUSAL_NONE);
			count += !present[i];
			present[i] = true;
			model[i] = rule;
		}
		if (present[other]) {
			read_back(store, &model[other], &entry);
			assert_memory_equal(&entry.rule, &model[other], sizeof(rule));
		}
		assert_int_equal(store_rule_count(store), count);
	}
	for (unsigned i = 0; i < MATCHES; i++)
		assert_int_equal(present[i] && store_remove(store, &model[i], CAUSE_DELETED),
				 present[i]);
	assert_int_equal(store->actions.pool.live + store->records.pool.live, 0);
	assert_int_equal(store->records.timers.running, 0);
	assert_in_range(store->records.pool.touched, 1, CAPACITY + 1);
}

static void
a_record_is_reused_clean_and_only_after_a_grace_period(void **state)
{
	struct store *store = *state;
	struct rule rules[] = {host_rule(0), host_rule(1), host_rule(2)};
	struct rule_entry entry;

	rules[0].flags = rules[1].flags = rules[2].flags = RULE_COUNT;
	rte_rcu_qsbr_thread_register(store->tables.rcu, 0);
	rte_rcu_qsbr_thread_online(store->tables.rcu, 0);
	store_put(store, &rules[0], 0);

	uint64_t held = read_back(store, &rules[0], &entry);

	store_remove(store, &rules[0], CAUSE_DELETED);
	store_put(store, &rules[1], 0);
	assert_int_not_equal(read_back(store, &rules[1], &entry), held);

	/* The worker counts a packet that it looked up before the delete. */
	store->tables.records[held - VALUE_FIRST_RECORD].packets++;
	rte_rcu_qsbr_quiescent(store->tables.rcu, 0);
	store_put(store, &rules[2], 0);
	assert_int_equal(read_back(store, &rules[2], &entry), held);
	assert_int_equal(entry.status.packets, 0);
}

static void
a_match_that_comes_twice_is_new_only_once(void **state)
{
	struct store *store = *state;
	struct rule rules[] = {host_rule(0), host_rule(1), host_rule(0), host_rule(2)};
	bool is_new[RTE_DIM(rules)];

	for (unsigned i = 0; i < RTE_DIM(rules); i++)
		rules[i].flags = RULE_COUNT;
	assert_int_equal(store_insert_new(store, rules, RTE_DIM(rules), 0, is_new), RTE_DIM(rules));
	assert_memory_equal(is_new, ((bool[]){true, true, false, true}), sizeof(is_new));
	assert_int_equal(store_rule_count(store), 3);
	assert_int_equal(store->records.pool.live, 3);
	assert_int_equal(store_remove_all(store, rules, RTE_DIM(rules), CAUSE_DELETED), 3);
	assert_int_equal(store->records.pool.live, 0);
}

static void
expiry_spares_a_rule_that_was_added_again(void **state)
{
	struct store *store = *state;
	struct rule_entry expired[3];

	for (unsigned i = 0; i < RTE_DIM(expired); i++) {
		expired[i] = (struct rule_entry){.rule = host_rule(i), .added_us = 1};
		expired[i].rule.idle_timeout = 1;
		store_put(store, &expired[i].rule, 1);
	}
	store_put(store, &expired[1].rule, 2);
	assert_int_equal(store_expire(store, expired, RTE_DIM(expired), CAUSE_IDLE_TIMEOUT), 2);
	assert_true(store_find(store, &expired[1].rule, NULL));
}

static void
one_group_of_reports_fills_tracking_exactly_to_its_limit(void **state)
{
	static const struct options options = {.capacity = {CAPACITY, CAPACITY, CAPACITY},
					       .track = true,
					       .track_limit = {[TABLE_FLOW4] = 3}};
	const uint8_t flows[] = {1, 1, 2, 1, 2, 3, 4, 3, 5};
	struct store *store;

	(void)state;
	assert_int_equal(
		store_create(&store, &(struct store_params){&options, 0x3, 2, 1, {.node = -1}}), 0);
	for (unsigned i = 0; i < RTE_DIM(flows); i++) {
		union {
			struct flow_report report;
			char bytes[FLOW_REPORT_MAX_SIZE];
		} one = {.bytes = {0}};

		one.report.packets = 1;
		one.report.key[0] = flows[i];
		rte_ring_enqueue_elem(store->tables.flow_rings[0].of[TABLE_FLOW4], &one,
				      flow_report_size(TABLE_FLOW4));
	}
	assert_int_equal(tracking_take_reports(store), RTE_DIM(flows));
	assert_int_equal(emoma_count(store->tables.table[TABLE_FLOW4]), 3);
	assert_int_equal(store->records.pool.live, 3);
	assert_int_equal(store->tracking.totals.uncounted, 2);
	store_free(store);
}

static uint64_t
summary_bytes(const struct store *store)
{
	struct emoma_stats stats;

	emoma_get_stats(store->tables.table[TABLE_FLOW4], &stats);
	return stats.summary_bytes;
}

/* Ordinary pages are never refused: the kernel kills a process that fills too many. */
static void
tables_go_without_summaries_that_the_machine_has_no_memory_for(void **state)
{
	struct store *ample = *state;
	void *tight;

	machine_bytes = 0;
	FOR_EACH_BIT(table, ALL_TABLES)
		machine_bytes += store_table_bytes(ample->options, 2, table, CAPACITY, true);
	assert_int_equal(make_store(&tight), 0);
	machine_bytes = SIZE_MAX;
	assert_int_not_equal(summary_bytes(ample), 0);
	assert_int_equal(summary_bytes(tight), 0);
	store_free(tight);
}

static void
learn(struct store *store, unsigned host, uint32_t port)
{
	fdb_learn(&store->fdb, &(struct learn_event){host_rule(host).key.l2, port});
}

static void
a_host_that_moves_to_a_full_port_is_forgotten(void **state)
{
	struct store *store = *state;
	struct rule first = host_rule(0), mover = host_rule(2);
	struct rule_entry entry;

	learn(store, 0, 1);
	learn(store, 0, 0);
	read_back(store, &first, &entry);
	assert_true(entry.status.learned && entry.rule.port == 0);
	learn(store, 1, 0);
	learn(store, 2, 1);
	store_publish(store);
	assert_int_equal(store->tables.learn_full, 0x1);
	learn(store, 2, 0);
	assert_false(store_find(store, &mover, NULL));
	assert_int_equal(store->fdb.on_port[1], 0);
	store_put(store, &first, 0);
	store_publish(store);
	assert_int_equal(store->tables.learn_full, 0);
}

/* A worker that is quiescent only between batches must not make each batch touch new memory. */
static void
steady_churn_reuses_the_same_indexes(void **state)
{
	enum {
		BATCH = 200
	};
	struct rte_rcu_qsbr *rcu = ((struct store *)*state)->tables.rcu;
	struct arena arena = {0};
	struct index_pool pool;

	index_pool_init(&pool, &arena, 1000 * BATCH, rcu);
	assert_false(arena.failed);
	index_pool_widen(&pool, 1000 * BATCH);
	rte_rcu_qsbr_thread_register(rcu, 0);
	rte_rcu_qsbr_thread_online(rcu, 0);
	for (unsigned batch = 0; batch < 2000; batch++) {
		for (unsigned i = 0; i < BATCH; i++)
			index_pool_release(&pool, index_pool_take(&pool));
		rte_rcu_qsbr_quiescent(rcu, 0);
	}
	assert_in_range(pool.touched, BATCH, 3 * BATCH);
	rte_rcu_qsbr_thread_offline(rcu, 0);
	arena_free(&arena);
}

int
main(void)
{
#define STORE_TEST(name) cmocka_unit_test_setup_teardown(name, make_store, free_store)
	const struct CMUnitTest tests[] = {
		STORE_TEST(rules_read_back_as_put_and_leave_nothing_behind),
		STORE_TEST(a_record_is_reused_clean_and_only_after_a_grace_period),
		STORE_TEST(a_match_that_comes_twice_is_new_only_once),
		STORE_TEST(expiry_spares_a_rule_that_was_added_again),
		cmocka_unit_test(one_group_of_reports_fills_tracking_exactly_to_its_limit),
		STORE_TEST(tables_go_without_summaries_that_the_machine_has_no_memory_for),
		STORE_TEST(a_host_that_moves_to_a_full_port_is_forgotten),
		cmocka_unit_test_setup_teardown(steady_churn_reuses_the_same_indexes, make_store,
						free_store),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
