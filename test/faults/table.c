/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Linked into a copy of the forwarder, for what no input can bring about. A table refuses one key
 * although it is below its capacity, and these cues are followed:
 *
 *   hold-lookup    a worker stops with the values that it has just looked up
 *   hold-rewrite   a worker stops half-way through an action: after the TTL, before the MACs
 *   hold-delete    the control lcore stops before it deletes a key
 *   log-lookup     the number of keys in each lookup is added to this file
 *   log-hits       the same, for the lookups that expect hits
 *   log-insert     each value that goes into a table is added to this file
 */
#include <inttypes.h>
#include <string.h>

#include "cue.h"
#include "emoma/emoma.h"
#include "packet/rewrite.h"

#define REFUSED_MAC "\x02\xba\xdc\xe1\x10\x00"

#define DECLARE_WRAPPED(call) __typeof__(call) __real_##call, __wrap_##call

DECLARE_WRAPPED(emoma_insert);
DECLARE_WRAPPED(emoma_delete);
DECLARE_WRAPPED(emoma_change_many);
DECLARE_WRAPPED(emoma_lookup_hits);
DECLARE_WRAPPED(emoma_lookup_many);
DECLARE_WRAPPED(packet_dec_ttl);

static void
log_number(const char *call, uint64_t number)
{
	FILE *log = cued("log", call, "r") ? open_cue("log", call, "a") : NULL;

	if (log != NULL) {
		fprintf(log, "%" PRIu64 "\n", number);
		fclose(log);
	}
}

static bool
is_refused(const void *key)
{
	return memcmp(key, REFUSED_MAC, sizeof(REFUSED_MAC) - 1) == 0;
}

int
__wrap_emoma_insert(struct emoma *table, const void *key, uint64_t value)
{
	if (is_refused(key))
		return -ENOSPC;
	log_number("insert", value);
	return __real_emoma_insert(table, key, value);
}

int
__wrap_emoma_delete(struct emoma *table, const void *key)
{
	hold("delete");
	return __real_emoma_delete(table, key);
}

size_t
__wrap_emoma_change_many(struct emoma *table, struct emoma_change changes[], size_t n)
{
	size_t failed = 0;

	for (struct emoma_change *change = changes; change < changes + n; change++) {
		if (change->kind == EMOMA_DELETE)
			hold("delete");
		if (change->kind == EMOMA_INSERT)
			change->result = __wrap_emoma_insert(table, change->key, change->value);
		else
			__real_emoma_change_many(table, change, 1);
		failed += change->result != 0;
	}
	return failed;
}

static size_t
after_lookup(size_t n, size_t hits)
{
	log_number("lookup", n);
	hold("lookup");
	return hits;
}

size_t
__wrap_emoma_lookup_hits(const struct emoma *table, const void *keys, size_t stride, size_t n,
			 uint64_t values[], uint64_t found[])
{
	log_number("hits", n);
	return after_lookup(n, __real_emoma_lookup_hits(table, keys, stride, n, values, found));
}

size_t
__wrap_emoma_lookup_many(const struct emoma *table, const void *keys, size_t stride, size_t n,
			 uint64_t values[], uint64_t found[])
{
	return after_lookup(n, __real_emoma_lookup_many(table, keys, stride, n, values, found));
}

bool
__wrap_packet_dec_ttl(uint8_t *frame, uint32_t length)
{
	bool alive = __real_packet_dec_ttl(frame, length);

	hold("rewrite");
	return alive;
}
