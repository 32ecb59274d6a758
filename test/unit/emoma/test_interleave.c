/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Reader and writer interleaved at single memory accesses, deterministically, in one thread. Runs
 * on the traced build. The writer is a coroutine that stops before each store that readers can see.
 *
 * Each test also runs with validation taken away, and must then find wrong answers. For that, the
 * hook puts the sequence back to 0 just before the reader loads it.
 */
#include <ucontext.h>

#include "churn.h"
#include "trace.h"

#define WRITER_STACK_SIZE (1 << 20)
/* A reader that has loaded the sequence this often is waiting for the writer. */
#define WAITING_LOADS 10000

static const struct emoma_params ipv4 = {.key_size = 13}, ipv6 = {.key_size = 37};
static const struct emoma_params misses = {.key_size = 13, .expect_misses = true};
static const struct emoma_params long_misses = {.key_size = 37, .expect_misses = true};
static const struct emoma_params shared_blocks = {.key_size = 13, .block_buckets = 4};
static const struct emoma_params short_blocks = {.key_size = 13, .block_bits = 8};

enum region {
	FILTER,
	BUCKETS,
	STASH,
	PROTOCOL,
	PRIVATE,
};

static struct {
	struct churn churn;
	bool validate;
	bool calm;
	ucontext_t reader, writer;
	bool writer_must_end, writer_ended;
	unsigned stores_left; /* until the writer stops */
	uint64_t random;
	unsigned sequence_loads;
	jmp_buf abandon_lookup;
	unsigned writes_before[PRIVATE]; /* how often the writer ran just before a read of each */
} run;

static enum region
region_of(const char *address)
{
	const struct emoma *t = run.churn.t;

	if (address_within(address, t->filter, t->buckets))
		return FILTER;
	if (address_within(address, t->buckets, t->occupancy))
		return BUCKETS;
	if (address_within(address, &t->stash_used, t->stamps))
		return STASH;
	return address_within(address, &t->sequence, &t->retries) ? PROTOCOL : PRIVATE;
}

static void
pause_writer(enum access access, const char *address, size_t size)
{
	(void)size;
	if (access == ACCESS_STORE && region_of(address) != PRIVATE && --run.stores_left == 0)
		swapcontext(&run.writer, &run.reader);
}

static void
writer_main(void)
{
	while (!run.writer_must_end)
		churn_step(&run.churn);
	run.writer_ended = true;
}

static void
advance_writer(unsigned stores)
{
	trace_fn *reader_hook = trace_hook;

	trace_hook = pause_writer;
	run.stores_left = stores;
	swapcontext(&run.reader, &run.writer);
	trace_hook = reader_hook;
}

static bool
is_sequence_load(enum access access, const char *address)
{
	if (access != ACCESS_LOAD || address != (const char *)&run.churn.t->sequence)
		return false;
	if (!run.validate)
		run.churn.t->sequence = 0;
	return true;
}

static void
begin(struct emoma_params params, size_t cells, bool validate)
{
	static char stack[WRITER_STACK_SIZE];

	memset(&run, 0, sizeof(run));
	run.validate = validate;
	params.cells = cells;
	churn_start(&run.churn, params, 97);
	getcontext(&run.writer);
	run.writer.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof(stack)};
	run.writer.uc_link = &run.reader;
	makecontext(&run.writer, writer_main, 0);
}

static void
end(void)
{
	run.writer_must_end = true;
	while (!run.writer_ended)
		advance_writer(1);
	if (!run.validate)
		run.churn.t->sequence = 0;
	churn_stop(&run.churn);
}

static void
abandon_if_waiting(enum access access, const char *address, size_t size)
{
	(void)size;
	if (is_sequence_load(access, address) && ++run.sequence_loads > WAITING_LOADS)
		longjmp(run.abandon_lookup, 1);
}

/* With the writer held still: the number of wrong answers, or -1 if the lookup waits for it. */
static int
read_or_wait(unsigned first_id, unsigned n)
{
	run.sequence_loads = 0;
	if (setjmp(run.abandon_lookup)) {
		trace_hook = NULL;
		return -1;
	}
	trace_hook = abandon_if_waiting;

	int wrong = churn_read_from(&run.churn, first_id, n);

	trace_hook = NULL;
	return wrong;
}

static unsigned
read_between_every_two_stores(struct emoma_params params, bool validate)
{
	unsigned wrong = 0, in_section = 0;

	begin(params, 32, validate);
	for (unsigned store = 0; store < 4000; store++) {
		advance_writer(1);
		in_section += run.churn.t->sequence % 2;

		unsigned ids = 3 * run.churn.keys;

		/* Every id singly, and then a burst. */
		for (unsigned id = 0; id <= ids; id++) {
			int result = id < ids ? read_or_wait(id, 1) : read_or_wait(0, 20);

			assert_true(result >= 0);
			wrong += result > 0;
		}
	}
	assert_true(!validate || (in_section > 1000 && stats_of(run.churn.t).retries > in_section));
	end();
	return wrong;
}

static void
write_at_random(enum access access, const char *address, size_t size)
{
	enum region region = region_of(address);
	uint64_t dice = random_next(&run.random);

	(void)size;
	if (access != ACCESS_LOAD || region == PRIVATE)
		return;
	/* Long pauses leave a reader time to give up waiting, and then to be overtaken. */
	if (dice % (run.calm ? 64 : 8) == 0) {
		/* From one store, which tears a cell, to several whole operations. */
		advance_writer(1 + scale(dice >> 32, BIT(dice / 64 % 9)));
		run.writes_before[region]++;
	}
	is_sequence_load(access, address);
}

static unsigned
write_between_reads(struct emoma_params params, bool validate)
{
	unsigned wrong = 0;

	begin(params, 64, validate);
	for (unsigned i = 0; i < 12000; i++) {
		run.calm = i / 64 % 2;
		trace_hook = write_at_random;
		wrong += churn_read(&run.churn, &run.random, i % 16 ? 1 : 1 + i / 16 % 32);
		trace_hook = NULL;
	}
	for (enum region region = 0; region < PRIVATE; region++)
		assert_true(run.writes_before[region] > 500);
	assert_int_equal(stats_of(run.churn.t).retries > 0, validate);
	end();
	return wrong;
}

static void
test_a_lookup_between_every_two_stores(void **state)
{
	(void)state;
	assert_int_equal(read_between_every_two_stores(ipv4, true), 0);
	assert_int_equal(read_between_every_two_stores(ipv6, true), 0);
	assert_int_equal(read_between_every_two_stores(misses, true), 0);
	assert_int_equal(read_between_every_two_stores(shared_blocks, true), 0);
	assert_int_not_equal(read_between_every_two_stores(ipv4, false), 0);
}

static void
test_writes_between_the_reads_of_a_lookup(void **state)
{
	(void)state;
	assert_int_equal(write_between_reads(ipv4, true), 0);
	assert_int_equal(write_between_reads(ipv6, true), 0);
	assert_int_equal(write_between_reads(long_misses, true), 0);
	assert_int_equal(write_between_reads(shared_blocks, true), 0);
	assert_int_equal(write_between_reads(short_blocks, true), 0);
	assert_int_not_equal(write_between_reads(ipv4, false), 0);
}

static void
write_now_and_then(enum access access, const char *address, size_t size)
{
	(void)size;
	if (access == ACCESS_LOAD && region_of(address) != PRIVATE &&
	    random_next(&run.random) % 256 == 0)
		advance_writer(1 + random_next(&run.random) % 256);
	is_sequence_load(access, address);
}

/* The writer is seldom enough that a burst may be disturbed in just one of its three passes. */
static unsigned
write_within_a_pipeline(struct emoma_params params, bool validate)
{
	unsigned wrong = 0;

	begin(params, 64, validate);
	for (unsigned i = 0; i < 1000; i++) {
		trace_hook = write_now_and_then;
		wrong += churn_read(&run.churn, &run.random, MANY_KEYS - i % (4 * EMOMA_MAX_BURST));
		trace_hook = NULL;
	}
	end();
	return wrong;
}

static void
test_writes_within_a_lookup_of_many(void **state)
{
	(void)state;
	assert_int_equal(write_within_a_pipeline(ipv4, true), 0);
	assert_int_equal(write_within_a_pipeline(misses, true), 0);
	assert_int_not_equal(write_within_a_pipeline(ipv4, false), 0);
	assert_int_not_equal(write_within_a_pipeline(misses, false), 0);
}

static struct {
	struct emoma *t;
	unsigned loads_left;
	bool present;
} zero;

static void
toggle_zero_key(enum access access, const char *address, size_t size)
{
	(void)address, (void)size;
	if (access != ACCESS_LOAD || zero.loads_left-- != 0)
		return;
	trace_hook = NULL;
	assert_int_equal(zero.present ? delete_id(zero.t, 0) : insert_id(zero.t, 0, 7), 0);
	zero.present = !zero.present;
}

/* Its value and its presence are two words, and no bucket's stamp covers them. */
static void
test_the_zero_key_comes_or_goes_before_each_read(void **state)
{
	(void)state;
	zero.t = table_with((struct emoma_params){.key_size = 13, .value_size = 3, .cells = 64});
	zero.present = false;
	for (unsigned turn = 0; turn < 2000; turn++) {
		struct key key = key_of(13, 0);
		uint64_t value = 0;

		zero.loads_left = turn / 2;
		trace_hook = toggle_zero_key;

		int result = emoma_lookup(zero.t, &key, &value);

		trace_hook = NULL;
		assert_true(result == -ENOENT || value == 7);
	}
	assert_true(stats_of(zero.t).retries > 10);
	emoma_free(zero.t);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_lookup_between_every_two_stores),
		cmocka_unit_test(test_writes_between_the_reads_of_a_lookup),
		cmocka_unit_test(test_writes_within_a_lookup_of_many),
		cmocka_unit_test(test_the_zero_key_comes_or_goes_before_each_read),
	};

	return run_on_every_path(tests, COUNT_OF(tests));
}
