/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The trie gives each address a length, and one call then asks the table for all of those prefixes.
 * Each pass lists the addresses that need the next, so that no branch depends on an address.
 */
#include "fwd/datapath/longest_prefix.h"

#define MAX_PROBES (2 * BATCH_PACKETS)
#define WORD_BITS 64
#define MAX_BITS (IP6_SIZE * CHAR_BIT)

typedef uint64_t address_bits __attribute__((vector_size(IP6_SIZE), aligned(1), may_alias));

/* Some addresses, by their indexes. A pass writes one beyond those that it keeps. */
struct subset {
	size_t count;
	uint32_t items[BATCH_PACKETS + 1];
};

struct search {
	const uint8_t *addresses;
	size_t stride, size;
	uint8_t *reach;
	uint32_t *slots; /* the last that each address has read */
};

/* By a node's depth in strides and a slot's SLOT_LENGTHS: the reach of its longest prefix. */
static uint8_t reach_in_node[MAX_BITS / TRIE_STRIDE][SLOT_LENGTHS + 1];

/* By reach. */
static union {
	address_bits bits;
	uint8_t bytes[IP6_SIZE];
} netmasks[MAX_BITS + 2];

__attribute__((constructor)) static void
make_constants(void)
{
	for (unsigned depth = 0; depth < MAX_BITS; depth += TRIE_STRIDE) {
		for (unsigned lengths = 1; lengths <= SLOT_LENGTHS; lengths++)
			reach_in_node[depth / TRIE_STRIDE][lengths] =
				depth + rte_fls_u32(lengths) + 1;
	}
	for (unsigned bit = 0; bit < MAX_BITS; bit++) {
		netmasks[bit + 2] = netmasks[bit + 1];
		netmasks[bit + 2].bytes[bit / CHAR_BIT] |= 0x80 >> bit % CHAR_BIT;
	}
}

/* Pairs with the release in store/prefixes.c. */
static __rte_always_inline uint32_t
load(const _Atomic uint32_t *word)
{
	return atomic_load_explicit(word, memory_order_acquire);
}

static __rte_always_inline const uint8_t *
address_at(struct search search, size_t index)
{
	return search.addresses + index * search.stride;
}

/* With an IPv4 address, the other bits are 0. */
static __rte_always_inline address_bits
masked_address(struct search search, size_t index, size_t reach)
{
	uint32_t ipv4;

	if (search.size == IP6_SIZE)
		return *(const address_bits *)address_at(search, index) & netmasks[reach].bits;
	memcpy(&ipv4, address_at(search, index), sizeof(ipv4));
	return (address_bits){ipv4 & netmasks[reach].bits[0], 0};
}

/* NOLINTBEGIN(clang-analyzer-core.uninitialized.Assign): it cannot see that a pass adds 0 or 1 */

/* Most IPv4 addresses are on no list, and this is all that they cost. */
static __rte_always_inline void
screen(const _Atomic uint32_t *blocks, struct search search, size_t count, struct subset *suspects)
{
	size_t kept = 0;

	memset(search.reach, 0, count);
#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++) {
		uint32_t block = trie_block_of(address_at(search, i));

		suspects->items[kept] = i;
		kept += load(&blocks[block / BLOCKS_PER_WORD]) >> block % BLOCKS_PER_WORD & 1;
	}
	suspects->count = kept;
}

static __rte_always_inline void
take_all(struct subset *subset, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		subset->items[i] = i;
	subset->count = count;
}

static __rte_always_inline void
read_roots(const struct trie_root *roots, struct search search, const struct subset *suspects,
	   struct subset *below, struct subset *hosts)
{
	size_t deep = 0, hosted = 0;

	for (size_t at = 0, count = suspects->count; at < count; at++) {
		size_t i = suspects->items[at];
		const struct trie_root *root = &roots[trie_root_of(address_at(search, i))];
		uint32_t slot = load(&root->slot), marks = load(&root->marks);

		below->items[deep] = hosts->items[hosted] = i;
		deep += slot != 0;
		hosted += marks & ROOT_HAS_HOSTS;
		search.slots[i] = slot;
		search.reach[i] = marks >> ROOT_REACH_SHIFT;
	}
	below->count = deep;
	hosts->count = hosted;
}

/* Lists those of `from` whose slots have this flag. */
static __rte_always_inline void
pick(struct search search, const struct subset *from, uint32_t flag, struct subset *picked)
{
	size_t kept = 0;

	for (size_t at = 0, count = from->count; at < count; at++) {
		picked->items[kept] = from->items[at];
		kept += (search.slots[from->items[at]] & flag) != 0;
	}
	picked->count = kept;
}

/* One level for all the addresses at a time, so that their cache misses overlap. */
static __rte_always_inline void
descend(const struct trie_node *nodes, struct search search, struct subset *at_node, unsigned depth)
{
	const uint8_t *reach_of = reach_in_node[depth / TRIE_STRIDE];
	size_t kept = 0;

	for (size_t at = 0, count = at_node->count; at < count; at++) {
		size_t i = at_node->items[at];
		const struct trie_node *node = &nodes[search.slots[i] >> SLOT_INDEX_SHIFT];
		uint32_t slot = load(&node->slots[trie_step(address_at(search, i), depth)]);
		unsigned reach = search.reach[i], further = reach_of[slot & SLOT_LENGTHS];

		/* A tail's index names some other node, which does no harm. */
		__builtin_prefetch(&nodes[slot >> SLOT_INDEX_SHIFT]);
		search.slots[i] = slot;
		search.reach[i] = further > reach ? further : reach;
		at_node->items[kept] = i;
		kept += slot / SLOT_NODE & 1;
	}
	at_node->count = kept;
}

static __rte_always_inline void
compare_tails(const struct trie_tail *tails, struct search search, const struct subset *at_tail)
{
	for (size_t at = 0, count = at_tail->count; at < count; at++) {
		size_t i = at_tail->items[at];
		const struct trie_tail *tail = &tails[search.slots[i] >> SLOT_INDEX_SHIFT];
		address_bits difference = masked_address(search, i, tail->length + 1) ^
					  *(const address_bits *)tail->address;
		unsigned covers = -((difference[0] | difference[1]) == 0);

		search.reach[i] = (search.reach[i] & ~covers) | ((tail->length + 1) & covers);
	}
}

static __rte_always_inline void
write_key(uint64_t *key, struct search search, size_t index, size_t reach)
{
	uint64_t host_bits = search.size * CHAR_BIT + 1 - reach;
	address_bits address = masked_address(search, index, reach);

	if (search.size == IP4_SIZE) {
		key[0] = address[0] | host_bits << IP4_SIZE * CHAR_BIT;
	} else {
		*(address_bits *)key = address;
		key[2] = host_bits;
	}
}

/* Returns false if the table lacks a prefix that the trie has named: it has just been deleted. */
static __rte_always_inline bool
probe(const struct emoma *table, struct search search, struct subset *suspects,
      const struct subset *hosts, uint64_t values[])
{
	const size_t stride =
		search.size == IP4_SIZE ? sizeof(struct prefix4_key) : sizeof(struct prefix6_key);
	const size_t words = stride / sizeof(uint64_t), whole = search.size * CHAR_BIT + 1;
	uint64_t keys[(MAX_PROBES + 1) * sizeof(struct prefix6_key) / sizeof(uint64_t)];
	uint64_t answers[MAX_PROBES], found[MAX_PROBES / WORD_BITS];
	size_t covered = 0, hosted = hosts->count;

	for (size_t at = 0, count = suspects->count; at < count; at++) {
		size_t i = suspects->items[at], reach = search.reach[i];

		write_key(keys + covered * words, search, i, reach);
		suspects->items[covered] = i;
		covered += reach != 0;
	}
	for (size_t at = 0; at < hosted; at++)
		write_key(keys + (covered + at) * words, search, hosts->items[at], whole);
	if (covered + hosted == 0)
		return true;

	size_t hits = emoma_lookup_hits(table, keys, stride, covered + hosted, answers, found);

	for (size_t at = 0; at < covered; at++)
		values[suspects->items[at]] = answers[at];
	for (size_t word = covered / WORD_BITS; word * WORD_BITS < covered + hosted; word++) {
		uint64_t of_hosts = word == covered / WORD_BITS ? UINT64_MAX << covered % WORD_BITS
								: UINT64_MAX;

		hits -= mask_count(found[word] & of_hosts);
		FOR_EACH_BIT(bit, found[word] & of_hosts) {
			size_t at = word * WORD_BITS + bit, i = hosts->items[at - covered];

			search.reach[i] = whole;
			values[i] = answers[at];
		}
	}
	return hits == covered;
}

/* NOLINTEND(clang-analyzer-core.uninitialized.Assign) */

/* Returns whether the answers stand. */
static __rte_always_inline bool
try_sized(const struct tables *tables, enum table_id id, struct search search, unsigned count,
	  uint64_t values[])
{
	const struct trie *trie = &tables->tries[id];
	/* Pairs with the release in prefixes_announce(). */
	uint64_t version = atomic_load_explicit(&trie->version, memory_order_acquire);
	struct subset suspects, hosts, below, picked;

	if (search.size == IP4_SIZE)
		screen(trie->blocks, search, count, &suspects);
	else
		take_all(&suspects, count);
	read_roots(trie->roots, search, &suspects, &below, &hosts);
	pick(search, &below, SLOT_NODE, &picked);
	for (unsigned byte = TRIE_ROOT_BITS / CHAR_BIT; picked.count != 0; byte++) {
		descend(tables->trie_nodes, search, &picked, byte * CHAR_BIT);
		descend(tables->trie_nodes, search, &picked, byte * CHAR_BIT + TRIE_STRIDE);
	}
	pick(search, &below, SLOT_TAIL, &picked);
	compare_tails(tables->trie_tails, search, &picked);

	bool whole = probe(tables->table[id], search, &suspects, &hosts, values);

	/* Pairs with the fence in prefixes_announce(). */
	atomic_thread_fence(memory_order_acquire);
	/* A flush hides the table, and then deletes in any order. So its answers may be wrong. */
	if (unlikely(!tables_in_use(tables, id))) {
		memset(search.reach, 0, count);
		return true;
	}
	return whole && atomic_load_explicit(&trie->version, memory_order_relaxed) == version;
}

static __rte_noinline bool
try_lookup(const struct tables *tables, enum table_id id, const uint8_t *addresses, size_t stride,
	   unsigned count, uint8_t reach[], uint64_t values[])
{
	uint32_t slots[BATCH_PACKETS];

	if (table_info[id].family == FAMILY_IPV4)
		return try_sized(tables, id,
				 (struct search){addresses, stride, IP4_SIZE, reach, slots}, count,
				 values);
	return try_sized(tables, id, (struct search){addresses, stride, IP6_SIZE, reach, slots},
			 count, values);
}

/*
 * A try fails only if the writer has moved on meanwhile, so a writer that stalls holds nobody up.
 * Fewer addresses take less time, and so fit between its changes.
 */
void
longest_prefix_find(const struct tables *tables, enum table_id table, const void *addresses,
		    size_t stride, unsigned count, uint8_t reach[], uint64_t values[])
{
	for (unsigned done = 0, step = count; done < count;) {
		step = RTE_MIN(step, count - done);
		if (likely(try_lookup(tables, table, (const uint8_t *)addresses + done * stride,
				      stride, step, reach + done, values + done)))
			done += step;
		else
			step = (step + 3) / 4;
	}
}
