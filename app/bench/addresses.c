/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-bench addresses: the tables of prefixes beside DPDK's FIBs. */
#include "bench.h"
#include "fib.h"
#include "fwd/datapath/longest_prefix.h"
#include "prefix_list.h"
#include "rig.h"

/* In place of a prefix's length, for the entries that a stream's addresses are under. */
#define ANY_LENGTH (-1)
#define NO_ENTRY (-2)

/* A table that has just doubled, with its predecessor. */
#define TABLE_BYTES_PER_ENTRY 96

static const char *const peer_names[] = {"fib", "none", NULL};

static struct {
	struct list ipv4, ipv6, peers, lookups, rounds;
	const char *list, *write;
} given;

static const struct bench_option options[] = {
	{"list", "a list of addresses, in place of one that is made up", .file = &given.list},
	{"ipv4", "entries to make up", &given.ipv4, "450k", "4k", .max = 64 * MEGA},
	{"ipv6", "entries to make up", &given.ipv6, "128k", "1k", .max = 16 * MEGA},
	{"write", "only write the list to this file", .file = &given.write},
	{"peers", "rte_fib takes 1 KB for each /24 with an address", &given.peers, "fib",
	 .choices = peer_names},
	{"lookups", "lookups a pass", &given.lookups, "1M", "16k", .min = KILO, .max = 256 * MEGA},
	{"rounds", "passes of each table", &given.rounds, "9", "2", .min = 1, .max = MAX_ROUNDS},
	{0},
};

struct contest {
	enum table_id table;
	struct ip_address *entries;
	size_t count;
	struct store *store;
	struct fib fib; /* its bytes are 0 if it was left out */
	uint64_t random;
};

/* The same addresses in the form that each side takes. */
struct stream {
	size_t count, size;
	uint8_t *ours, *theirs;
};

static struct stream
make_stream(struct contest *c, int length, size_t count)
{
	struct stream stream = {count / BATCH_PACKETS * BATCH_PACKETS, .size = c->entries->size};
	size_t *fitting = bench_alloc(c->count, sizeof(*fitting)), choices = 0;

	for (size_t i = 0; i < c->count; i++) {
		if (length == ANY_LENGTH || c->entries[i].length == length)
			fitting[choices++] = i;
	}
	stream.count = choices != 0 || length == NO_ENTRY ? stream.count : 0;
	stream.ours = bench_alloc(stream.count, stream.size);
	stream.theirs = bench_alloc(stream.count, stream.size);
	for (size_t i = 0; i < stream.count; i++) {
		struct ip_address address = random_address_in(
			choices != 0 ? c->entries[fitting[random_below(&c->random, choices)]]
				     : (struct ip_address){.size = stream.size},
			&c->random);

		memcpy(stream.ours + i * stream.size, address.bytes, stream.size);
		for (size_t byte = 0; byte < stream.size; byte++)
			stream.theirs[i * stream.size + byte] =
				address.bytes[stream.size == IP4_SIZE ? IP4_SIZE - 1 - byte : byte];
	}
	free(fitting);
	return stream;
}

static void
free_stream(struct stream *stream)
{
	free(stream->ours);
	free(stream->theirs);
}

static void
look_up(const struct contest *c, const struct stream *stream, size_t at, uint8_t reach[],
	uint64_t values[])
{
	longest_prefix_find(&c->store->tables, c->table, stream->ours + at * stream->size,
			    stream->size, BATCH_PACKETS, reach, values);
}

static void
verify(const struct contest *c, const struct stream *stream, bool all_listed)
{
	for (size_t at = 0; at < stream->count; at += BATCH_PACKETS) {
		uint64_t ours[BATCH_PACKETS], theirs[BATCH_PACKETS];
		uint8_t reach[BATCH_PACKETS];

		look_up(c, stream, at, reach, ours);
		if (all_listed && memchr(reach, 0, sizeof(reach)) != NULL)
			bench_fail("%s misses an address that is listed", table_name(c->table));
		if (c->fib.bytes == 0)
			continue;
		fib_lookup(&c->fib, stream->theirs + at * stream->size, BATCH_PACKETS, theirs);
		for (unsigned i = 0; i < BATCH_PACKETS; i++) {
			if ((reach[i] != 0 ? ours[i] : FIB_NO_ROUTE) != theirs[i])
				bench_fail("%s and the FIB disagree", table_name(c->table));
		}
	}
}

/* Millions a second, in the second of two passes. */
static double
rate(const struct contest *c, const struct stream *stream, bool of_fib)
{
	uint8_t reach[BATCH_PACKETS];
	uint64_t values[BATCH_PACKETS];
	double began = 0;

	for (int pass = 0; pass < 2; pass++) {
		began = seconds_now();
		for (size_t at = 0; at < stream->count; at += BATCH_PACKETS) {
			if (of_fib)
				fib_lookup(&c->fib, stream->theirs + at * stream->size,
					   BATCH_PACKETS, values);
			else
				look_up(c, stream, at, reach, values);
		}
	}
	return stream->count / (seconds_now() - began) / 1e6;
}

/* Addresses under the entries of one length go equally deep, and take the same probes. */
static int
slowest_length(struct contest *c)
{
	double lowest = 0;
	int slowest = 0;

	for (int length = 0; length <= (int)ip_bits(c->entries); length++) {
		struct stream stream = make_stream(c, length, given.lookups.item[0] / 4);
		double own = stream.count != 0
				     ? RTE_MAX(rate(c, &stream, false), rate(c, &stream, false))
				     : 0;

		if (own != 0 && (lowest == 0 || own < lowest)) {
			lowest = own;
			slowest = length;
		}
		free_stream(&stream);
	}
	return slowest;
}

static void
compare_lookups(struct contest *c)
{
	static const char *const names[] = {"random", "listed", "slowest"};
	const int lengths[] = {NO_ENTRY, ANY_LENGTH, slowest_length(c)};
	double ours[COUNT_OF(names)][MAX_ROUNDS], theirs[COUNT_OF(names)][MAX_ROUNDS];
	struct stream streams[COUNT_OF(names)];
	unsigned rounds = given.rounds.item[0];

	for (size_t i = 0; i < COUNT_OF(names); i++) {
		streams[i] = make_stream(c, lengths[i], given.lookups.item[0]);
		verify(c, &streams[i], lengths[i] != NO_ENTRY);
	}
	for (unsigned round = 0; round < rounds; round++) {
		for (size_t i = 0; i < COUNT_OF(names); i++) {
			ours[i][round] = rate(c, &streams[i], false);
			theirs[i][round] = c->fib.bytes != 0 ? rate(c, &streams[i], true) : 0;
		}
	}
	for (size_t i = 0; i < COUNT_OF(names); i++) {
		json_t *row =
			json_pack("{sisIss}", "ip", c->entries->size == IP4_SIZE ? 4 : 6, "entries",
				  (json_int_t)c->store->rules[c->table], "addresses", names[i]);

		spread_report(row, "mlps", spread_of(ours[i], rounds));
		spread_report(row, "time_x_random", spread_of_ratios(ours[0], ours[i], rounds));
		if (c->fib.bytes != 0)
			spread_report(row, "x_fib", spread_of_ratios(ours[i], theirs[i], rounds));
		report_row("addresses", row);
		free_stream(&streams[i]);
	}
}

static void
report_memory(const struct contest *c, double load_seconds)
{
	struct emoma_stats table;

	emoma_get_stats(c->store->tables.table[c->table], &table);

	double bytes = table.memory_bytes + prefixes_memory_used(&c->store->prefixes, c->table);
	json_t *row =
		json_pack("{sisIsfsf}", "ip", c->entries->size == IP4_SIZE ? 4 : 6, "entries",
			  (json_int_t)table.keys, "load_seconds", load_seconds, "mb", bytes / MEGA);

	if (c->fib.bytes != 0) {
		json_object_set_new(row, "fib_mb", json_real((double)c->fib.bytes / MEGA));
		json_object_set_new(row, "x_fib", json_real(bytes / c->fib.bytes));
	}
	report_row("address_memory", row);
}

static void
measure_family(struct rig *rig, struct contest *c)
{
	struct options settings = {0};
	struct rule rule = {0};

	for (int table = 0; table < TABLE_COUNT; table++) {
		settings.capacity[table] =
			table_has_prefixes(table) ? table_info[table].default_capacity : 1;
		settings.max_capacity[table] = table == (int)c->table ? CAPACITY_MAX : 0;
	}

	double began = seconds_now();

	c->store = rig_make_store(rig, &settings, NULL, 0);
	for (size_t i = 0; i < c->count; i++) {
		rule_set_prefix(&rule, c->table, &c->entries[i]);
		rule.port = port_of_prefix(&c->entries[i]);
		if (store_put(c->store, &rule, 0) != REFUSAL_NONE)
			bench_fail("%s was refused", IP_SHOWN(&c->entries[i]));
	}
	store_publish(c->store);

	double load_seconds = seconds_now() - began;

	if (given.peers.item[0] == 0)
		c->fib = fib_create(c->entries, c->count);
	report_memory(c, load_seconds);
	compare_lookups(c);
	fib_free(&c->fib);
	store_free(c->store);
}

static void
measure(const struct prefix_list *list)
{
	struct contest contests[FAMILY_COUNT] = {0};
	size_t bytes = 0;
	struct rig rig;

	FOR_EACH_BIT(table, address_tables(FIELD_BIT(FIELD_DST))) {
		struct contest *c = &contests[table_info[table].family];

		*c = (struct contest){.table = table};
		c->entries = prefix_list_entries(list, table_info[table].family, &c->count);
		bytes += c->count * TABLE_BYTES_PER_ENTRY;
		bytes += c->count != 0 && given.peers.item[0] == 0 ? fib_bytes(c->entries, c->count)
								   : 0;
	}
	eal_start(bytes);
	rig_open(&rig);
	report_note("rounds", json_integer(given.rounds.item[0]));
	for (int family = 0; family < FAMILY_COUNT; family++) {
		if (contests[family].count != 0)
			measure_family(&rig, &contests[family]);
	}
	rig_close(&rig);
}

int
addresses_main(int argc, char **argv)
{
	struct prefix_list list = {0};

	args_parse(
		argc, argv,
		"Longest-prefix lookups in calls of 256, beside rte_fib and rte_fib6 with the same entries:\n"
		"of random addresses, of listed ones, and of those under the slowest length of prefix.",
		options);
	if (given.list != NULL)
		prefix_list_read(&list, given.list);
	else
		prefix_list_make(&list, given.ipv4.item[0], given.ipv6.item[0]);
	if (given.write != NULL)
		prefix_list_write(&list, given.write);
	else
		measure(&list);
	prefix_list_free(&list);
	return EXIT_SUCCESS;
}
