/* SPDX-License-Identifier: BSD-3-Clause */
/* The store's tries and a worker's lookups in them, against a plain scan and against each other. */
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <unistd.h>

#include <cmocka.h>
#include <rte_rcu_qsbr.h>

#include "fwd/datapath/longest_prefix.h"
#include "fwd/store/store.h"

#define POOL 600
#define CHANGES 6000
#define HANDOVERS 150000
#define PORTS 60
#define SLOW_WORKER_US 50000

static int
make_store(void **state)
{
	static const struct options options = {.capacity = {[0 ... TABLE_COUNT] = 4 * POOL}};
	const struct store_params params = {&options, UINT64_MAX, 1, 1, {.node = -1}};

	return store_create((struct store **)state, &params);
}

static int
free_store(void **state)
{
	store_free(*state);
	return 0;
}

static struct rule
prefix_rule(enum table_id table, struct ip_address address, unsigned length, uint16_t port)
{
	struct rule rule = {.port = port};

	address.length = length;
	ip_clear_host_bits(&address);
	rule_set_prefix(&rule, table, &address);
	return rule;
}

/* One bit away from an earlier address, so that prefixes nest and part at every depth. */
static struct ip_address
near(const struct ip_address addresses[], unsigned count)
{
	struct ip_address address = addresses[random() % count];
	unsigned bit = random() % ip_bits(&address);

	address.bytes[bit / CHAR_BIT] ^= 1 << bit % CHAR_BIT;
	return address;
}

static const struct rule *
scan(const struct rule rules[], const bool present[], struct ip_address address)
{
	const struct rule *best = NULL;

	for (const struct rule *rule = rules; rule < rules + POOL; rule++) {
		struct rule cut = prefix_rule(rule->table, address, rule_prefix(rule).length, 0);

		if (present[rule - rules] && rule_compare_match(&cut, rule) == 0 &&
		    (best == NULL || rule_host_bits(rule) < rule_host_bits(best)))
			best = rule;
	}
	return best;
}

static void
compare(struct store *store, const struct rule rules[], const bool present[],
	const struct ip_address addresses[])
{
	uint64_t values[BATCH_PACKETS];
	uint8_t reach[BATCH_PACKETS];
	struct ip_address asked[BATCH_PACKETS];
	unsigned count = random() % 2 ? BATCH_PACKETS : 1 + random() % BATCH_PACKETS;

	for (unsigned i = 0; i < count; i++)
		asked[i] = i % 2 ? near(addresses, POOL) : addresses[random() % POOL];
	store_publish(store);
	longest_prefix_find(&store->tables, rules->table, asked, sizeof(*asked), count, reach,
			    values);
	for (unsigned i = 0; i < count; i++) {
		const struct rule *best = scan(rules, present, asked[i]);

		assert_int_equal(reach[i], best != NULL ? rule_prefix(best).length + 1 : 0);
		if (best != NULL)
			assert_int_equal(values[i], best->port);
	}
}

static void
churn(struct store *store, enum table_id table)
{
	const unsigned bits = table_info[table].address_bits;
	struct ip_address addresses[POOL] = {{.size = bits / CHAR_BIT}};
	struct rule rules[POOL];
	bool present[POOL] = {false};

	for (unsigned i = 0; i < POOL; i++) {
		bool repeated = false;

		addresses[i] = i != 0 ? near(addresses, i) : addresses[0];
		rules[i] = prefix_rule(table, addresses[i],
				       random() % 4 ? random() % (bits + 1) : bits, 0);
		for (unsigned j = 0; j < i; j++)
			repeated |= rule_compare_match(&rules[i], &rules[j]) == 0;
		i -= repeated;
	}
	for (unsigned change = 0; change < CHANGES; change++) {
		unsigned i = random() % POOL;
		/* The table fills and empties twice. */
		bool adds = random() % 20 < (change * 4 / CHANGES % 2 ? 1 : 15), is_new;

		if (!adds) {
			assert_int_equal(store_remove_all(store,
							  (struct rule[]){rules[i], rules[i]}, 2,
							  CAUSE_NONE),
					 present[i]);
		} else if (present[i] || change % 2) {
			rules[i].port = random() % PORTS;
			assert_int_equal(store_put(store, &rules[i], 0), REFUSAL_NONE);
		} else {
			assert_int_equal(store_insert_new(store, &rules[i], 1, 0, &is_new), 1);
		}
		present[i] = adds;
		if (change % 50 == 0)
			compare(store, rules, present, addresses);
	}
	store_remove_all(store, rules, POOL, CAUSE_NONE);
	assert_int_equal(store->prefixes.nodes.live + store->prefixes.tails.live, 0);
	for (unsigned i = 0; i < 1 << TRIE_ROOT_BITS; i++)
		assert_int_equal(store->tables.tries[table].roots[i].slot |
					 store->tables.tries[table].roots[i].marks |
					 store->tables.tries[table].blocks[i],
				 0);
}

static void
test_the_longest_prefix_is_that_of_a_scan(void **state)
{
	srandom(1);
	churn(*state, TABLE_SRC4);
	churn(*state, TABLE_DST6);
}

static void
test_a_prefix_that_finds_no_room_changes_nothing(void **state)
{
	struct store *store = *state;
	struct ip_address address = {{0x20, 0x01, 0x0d, 0xb8}, .size = IP6_SIZE};
	const struct rule old = prefix_rule(TABLE_SRC6, address, 100, 1);
	const struct rule new = prefix_rule(TABLE_SRC6, address, 110, 2);
	uint64_t value;
	uint8_t reach;
	bool is_new;

	store->prefixes.nodes.size = 5;
	assert_int_equal(store_put(store, &old, 0), REFUSAL_NONE);
	assert_int_equal(store_put(store, &new, 0), REFUSAL_NO_CELL);
	assert_int_equal(store_insert_new(store, &new, 1, 0, &is_new), 0);
	assert_int_equal(emoma_count(store->tables.table[TABLE_SRC6]), 1);
	assert_int_equal(store->rules[TABLE_SRC6], 1);
	store_publish(store);
	longest_prefix_find(&store->tables, TABLE_SRC6, &address, 0, 1, &reach, &value);
	assert_int_equal(reach, 101);
	assert_int_equal(value, 1);
}

enum {
	RIGHT_PORT = 1,
	WRONG_PORT
};

static const struct ip_address watched = {{198, 18, 7, 7}, .size = IP4_SIZE};

static void
test_every_change_of_length_moves_the_version(void **state)
{
	struct store *store = *state;
	const _Atomic uint64_t *version = &store->tables.tries[TABLE_SRC4].version;
	const struct rule rules[] = {prefix_rule(TABLE_SRC4, watched, 24, 1),
				     prefix_rule(TABLE_SRC4, watched, 16, 1)};
	struct rule counting = rules[0];
	bool is_new[RTE_DIM(rules)];

	store_insert_new(store, rules, RTE_DIM(rules), 0, is_new);
	assert_int_equal(*version, 2);
	counting.flags = RULE_COUNT;
	store_put(store, &counting, 0);
	store_put(store, &rules[1], 0);
	store_put(store, &counting, 0); /* this changes only its record */
	assert_int_equal(*version, 5);
	store_remove_all(store, rules, RTE_DIM(rules), CAUSE_NONE);
	assert_int_equal(*version, 6);
}

/* A worker may have seen the table in use just before the flush began. */
static void
test_a_half_flushed_table_gives_no_answer(void **state)
{
	struct store *store = *state;
	const struct rule exception = prefix_rule(TABLE_SRC4, watched, 24, RIGHT_PORT);
	const struct rule around = prefix_rule(TABLE_SRC4, watched, 16, WRONG_PORT);
	uint64_t value;
	uint8_t reach;

	store_put(store, &exception, 0);
	store_put(store, &around, 0);
	store->hidden = TABLE_BIT(TABLE_SRC4);
	store_publish(store);
	store_remove(store, &exception, CAUSE_NONE);
	longest_prefix_find(&store->tables, TABLE_SRC4, &watched, 0, 1, &reach, &value);
	assert_int_equal(reach, 0);
}

static void *
go_offline_soon(void *rcu)
{
	usleep(SLOW_WORKER_US);
	rte_rcu_qsbr_thread_offline(rcu, 0);
	return NULL;
}

static void
test_a_prefix_waits_for_the_room_that_another_has_left(void **state)
{
	struct store *store = *state;
	const struct rule old = prefix_rule(TABLE_SRC4, watched, 24, 1);
	const struct rule new = prefix_rule(TABLE_SRC4, watched, 25, 1);
	pthread_t worker;

	store->prefixes.tails.size = 1;
	rte_rcu_qsbr_thread_register(store->tables.rcu, 0);
	rte_rcu_qsbr_thread_online(store->tables.rcu, 0);
	store_put(store, &old, 0);
	store_remove(store, &old, CAUSE_NONE);
	assert_int_equal(pthread_create(&worker, NULL, go_offline_soon, store->tables.rcu), 0);

	enum refusal refusal = store_put(store, &new, 0);

	pthread_join(worker, NULL);
	assert_int_equal(refusal, REFUSAL_NONE);
}

struct watcher {
	struct store *store;
	atomic_bool done;
	atomic_ulong rounds;
	unsigned long wrong;
};

static void *
watch(void *argument)
{
	struct watcher *watcher = argument;
	const struct tables *tables = &watcher->store->tables;
	uint64_t values[BATCH_PACKETS];
	uint8_t reach[BATCH_PACKETS];

	rte_rcu_qsbr_thread_register(tables->rcu, 0);
	rte_rcu_qsbr_thread_online(tables->rcu, 0);
	for (; !watcher->done; watcher->rounds++) {
		unsigned count = watcher->rounds % 2 ? BATCH_PACKETS : 4;

		longest_prefix_find(tables, TABLE_SRC4, &watched, 0, count, reach, values);
		for (unsigned i = 0; i < count; i++)
			watcher->wrong += reach[i] == 0 || values[i] != RIGHT_PORT;
		rte_rcu_qsbr_quiescent(tables->rcu, 0);
	}
	rte_rcu_qsbr_thread_offline(tables->rcu, 0);
	return NULL;
}

/* At every moment the address has a rule for one port, and the other port's rule lies around that.
 */
static void
test_an_address_keeps_its_answer_while_its_rules_change(void **state)
{
	static const unsigned lengths[] = {32, 15, 24, 32, 30, 17};
	struct watcher watcher = {.store = *state};
	struct store *store = *state;
	struct rule old = prefix_rule(TABLE_SRC4, watched, 17, RIGHT_PORT);
	pthread_t thread;

	store_put(store, &old, 0);
	store_publish(store);
	assert_int_equal(pthread_create(&thread, NULL, watch, &watcher), 0);
	for (unsigned i = 0; i < HANDOVERS || watcher.rounds < HANDOVERS / 100; i++) {
		unsigned length = lengths[i % RTE_DIM(lengths)];
		struct rule new = prefix_rule(TABLE_SRC4, watched, length, RIGHT_PORT);
		struct rule around = prefix_rule(TABLE_SRC4, watched, length - 1, WRONG_PORT);

		store_put(store, &new, 0);
		store_remove(store, &old, CAUSE_NONE);
		store_put(store, &around, 0);
		store_remove(store, &around, CAUSE_NONE);
		/* The version stands still while one length comes and goes. */
		for (unsigned again = 0; length < 31 && again < 3; again++) {
			struct rule inside = prefix_rule(TABLE_SRC4, watched, 31, RIGHT_PORT);

			store_put(store, &inside, 0);
			store_remove(store, &inside, CAUSE_NONE);
		}
		old = new;
	}
	watcher.done = true;
	pthread_join(thread, NULL);
	assert_int_equal(watcher.wrong, 0);
}

int
main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, make_store, free_store)
	const struct CMUnitTest tests[] = {
		TEST(test_the_longest_prefix_is_that_of_a_scan),
		TEST(test_a_prefix_that_finds_no_room_changes_nothing),
		TEST(test_every_change_of_length_moves_the_version),
		TEST(test_a_half_flushed_table_gives_no_answer),
		TEST(test_a_prefix_waits_for_the_room_that_another_has_left),
		TEST(test_an_address_keeps_its_answer_while_its_rules_change),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
