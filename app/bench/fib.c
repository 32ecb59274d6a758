/* SPDX-License-Identifier: BSD-3-Clause */
/* Each gets just the groups that its entries need, and the vector lookup where the CPU has one. */
#include "fib.h"

#include <rte_errno.h>
#include <rte_fib.h>
#include <rte_fib6.h>
#include <rte_malloc.h>
#include <rte_vect.h>

#include "bench.h"

/* Both have a table for the first 24 bits, and below it a group of 256 for each further byte. */
#define FIRST_BITS 24
#define HOP_BYTES 4
#define GROUP_BYTES (256 * HOP_BYTES)
#define SPARE_GROUPS 1024
/* Two nodes of the tree that they keep beside that. */
#define ROUTE_BYTES 384

static int
compare_prefixes(const void *left, const void *right)
{
	const struct ip_address *a = left, *b = right;

	return memcmp(a->bytes, b->bytes, a->size) ?: a->length - b->length;
}

static size_t
count_groups(struct ip_address entries[], size_t count)
{
	size_t groups = SPARE_GROUPS;

	qsort(entries, count, sizeof(*entries), compare_prefixes);
	for (unsigned bytes = FIRST_BITS / CHAR_BIT; bytes < entries->size; bytes++) {
		const struct ip_address *last = NULL;

		for (const struct ip_address *entry = entries; entry < entries + count; entry++) {
			if (entry->length > bytes * CHAR_BIT) {
				groups += last == NULL ||
					  memcmp(last->bytes, entry->bytes, bytes) != 0;
				last = entry;
			}
		}
	}
	return groups;
}

size_t
fib_bytes(struct ip_address entries[], size_t count)
{
	size_t groups = count_groups(entries, count);

	return (HOP_BYTES << FIRST_BITS) +
	       (entries->size == IP4_SIZE ? groups : 3 * groups) * GROUP_BYTES +
	       count * ROUTE_BYTES;
}

static size_t
heap_in_use(void)
{
	struct rte_malloc_socket_stats heap = {0};

	rte_malloc_get_socket_stats(rte_socket_id(), &heap);
	return heap.heap_allocsz_bytes;
}

static int
add_route(const struct fib *fib, const struct ip_address *prefix)
{
	uint32_t ipv4;

	memcpy(&ipv4, prefix->bytes, sizeof(ipv4));
	return fib->ipv4 != NULL ? rte_fib_add(fib->ipv4, be32toh(ipv4), prefix->length,
					       port_of_prefix(prefix))
				 : rte_fib6_add(fib->ipv6, (const void *)prefix->bytes,
						prefix->length, port_of_prefix(prefix));
}

/* Returns false if the groups are too few. */
static bool
fill(struct fib *fib, const struct ip_address entries[], size_t count, size_t groups)
{
	size_t before = heap_in_use();
	int result = 0;

	if (entries->size == IP4_SIZE)
		fib->ipv4 = rte_fib_create(
			"ipv4", SOCKET_ID_ANY,
			&(struct rte_fib_conf){.type = RTE_FIB_DIR24_8,
					       .max_routes = count,
					       .dir24_8 = {RTE_FIB_DIR24_8_4B, groups}});
	else
		fib->ipv6 = rte_fib6_create(
			"ipv6", SOCKET_ID_ANY,
			&(struct rte_fib6_conf){.type = RTE_FIB6_TRIE,
						.max_routes = count,
						.trie = {RTE_FIB6_TRIE_4B, groups}});
	if (fib->ipv4 == NULL && fib->ipv6 == NULL)
		bench_fail("cannot make a FIB: %s", rte_strerror(rte_errno));
	for (size_t i = 0; i < count && result == 0; i++)
		result = add_route(fib, &entries[i]);
	if (result != 0 && result != -ENOSPC)
		bench_fail("the FIB refuses an entry: %s", strerror(-result));
	fib->bytes = heap_in_use() - before;
	return result == 0;
}

/* rte_fib6 reserves more groups than it uses, by a count of its own. */
struct fib
fib_create(struct ip_address entries[], size_t count)
{
	rte_vect_set_max_simd_bitwidth(RTE_VECT_SIMD_512);
	for (size_t groups = count_groups(entries, count);; groups += groups / 4) {
		struct fib fib = {0};

		if (fill(&fib, entries, count, groups))
			return fib;
		fib_free(&fib);
	}
}

void
fib_lookup(const struct fib *fib, void *addresses, unsigned count, uint64_t values[])
{
	if (fib->ipv4 != NULL)
		rte_fib_lookup_bulk(fib->ipv4, addresses, values, count);
	else
		rte_fib6_lookup_bulk(fib->ipv6, addresses, values, count);
}

void
fib_free(struct fib *fib)
{
	rte_fib_free(fib->ipv4);
	rte_fib6_free(fib->ipv6);
}
