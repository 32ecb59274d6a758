/* SPDX-License-Identifier: BSD-3-Clause */
/* Each step of a change is one store to a slot, so a worker always finds a whole trie. */
#include "fwd/store/prefixes.h"

#include <sys/mman.h>

#include <rte_common.h>
#include <rte_memory.h>

#define ROOTS (1 << TRIE_ROOT_BITS)
#define BLOCKS (1 << BLOCK_LENGTH)
#define MAX_DEPTH ((IP6_SIZE * CHAR_BIT - TRIE_ROOT_BITS) / TRIE_STRIDE)

/* What lies behind a root's marks. */
struct root_use {
	uint32_t lengths; /* a bit for each prefix that covers the whole root */
	uint32_t hosts;
};

/* All that workers read of one trie, but for its nodes and tails. */
struct trie_top {
	struct trie_root roots[ROOTS];
	_Atomic uint32_t blocks[BLOCKS / BLOCKS_PER_WORD];
};

size_t
prefixes_memory_size(uint32_t size)
{
	return size * (sizeof(struct trie_node) + sizeof(struct trie_tail) +
		       2 * INDEX_POOL_BYTES_PER_INDEX);
}

/* Workers read it at random, so small pages would add a TLB miss to each packet. */
static void *
alloc_for_workers(struct arena *arena, size_t size, int node)
{
	void *memory = arena_alloc(arena, size + RTE_PGSIZE_2M, node);

	if (memory != NULL)
		madvise(memory, size + RTE_PGSIZE_2M, MADV_HUGEPAGE);
	return RTE_PTR_ALIGN_CEIL(memory, RTE_PGSIZE_2M);
}

void
prefixes_init(struct prefixes *prefixes, struct arena *arena, uint32_t size, int node,
	      struct tables *tables)
{
	uint32_t ids = address_tables(ADDRESS_FIELDS);
	struct trie_top *top = alloc_for_workers(arena, sizeof(*top) * mask_count(ids), node);

	prefixes->tables = tables;
	tables->trie_nodes = alloc_for_workers(arena, size * sizeof(*tables->trie_nodes), node);
	tables->trie_tails = alloc_for_workers(arena, size * sizeof(*tables->trie_tails), node);
	index_pool_init(&prefixes->nodes, arena, size, tables->rcu);
	index_pool_init(&prefixes->tails, arena, size, tables->rcu);
	index_pool_widen(&prefixes->nodes, size);
	index_pool_widen(&prefixes->tails, size);
	FOR_EACH_BIT(table, arena->failed ? 0 : ids) {
		tables->tries[table].roots = top->roots;
		tables->tries[table].blocks = top++->blocks;
		prefixes->uses[table] = arena_alloc(arena, ROOTS * sizeof(struct root_use), -1);
		if (table_info[table].family == FAMILY_IPV4)
			prefixes->block_rules[table] =
				arena_alloc(arena, BLOCKS * sizeof(uint16_t), -1);
	}
}

size_t
prefixes_memory_used(const struct prefixes *prefixes, enum table_id table)
{
	return RTE_PGSIZE_2M +
	       (prefixes->block_rules[table] != NULL ? BLOCKS * sizeof(uint16_t) : 0) +
	       ROOTS * sizeof(struct root_use) +
	       RTE_ALIGN_CEIL(prefixes->nodes.touched * sizeof(struct trie_node), RTE_PGSIZE_2M) +
	       RTE_ALIGN_CEIL(prefixes->tails.touched * sizeof(struct trie_tail), RTE_PGSIZE_2M) +
	       (prefixes->nodes.touched + prefixes->tails.touched) * INDEX_POOL_BYTES_PER_INDEX;
}

static uint32_t
load(const _Atomic uint32_t *word)
{
	return atomic_load_explicit(word, memory_order_relaxed);
}

/* Pairs with the worker's acquire, which then sees the node or tail, and the rule in its table. */
static void
store(_Atomic uint32_t *word, uint32_t value)
{
	atomic_store_explicit(word, value, memory_order_release);
}

static void
mark(_Atomic uint32_t *word, uint32_t bit, bool set)
{
	store(word, set ? load(word) | bit : load(word) & ~bit);
}

static void
lead_to(trie_slot *slot, uint32_t kind, uint32_t index)
{
	store(slot, (load(slot) & SLOT_LENGTHS) | kind | index << SLOT_INDEX_SHIFT);
}

static struct trie_tail
prefix_of(const struct rule *match)
{
	struct ip_address prefix = rule_prefix(match);
	struct trie_tail tail = {.length = prefix.length};

	memcpy(tail.address, prefix.bytes, sizeof(tail.address));
	return tail;
}

static struct trie_root *
root_of(const struct prefixes *prefixes, const struct rule *match, struct trie_tail prefix)
{
	return &prefixes->tables->tries[match->table].roots[trie_root_of(prefix.address)];
}

static void
mark_roots(struct prefixes *prefixes, const struct rule *match, struct trie_tail prefix, bool set)
{
	struct root_use *use = &prefixes->uses[match->table][trie_root_of(prefix.address)];
	struct trie_root *first = root_of(prefixes, match, prefix);
	uint32_t bit = UINT32_C(1) << prefix.length;

	for (struct trie_root *root = first; root < first + (ROOTS >> prefix.length);
	     root++, use++) {
		use->lengths = set ? use->lengths | bit : use->lengths & ~bit;
		store(&root->marks, (load(&root->marks) & ROOT_HAS_HOSTS) |
					    rte_fls_u32(use->lengths) << ROOT_REACH_SHIFT);
	}
}

/* For a prefix that ends in this node. */
static void
mark_node(struct trie_node *node, unsigned depth, struct trie_tail prefix, bool set)
{
	trie_slot *first = &node->slots[trie_step(prefix.address, depth)];
	unsigned bits = prefix.length - depth;

	for (trie_slot *slot = first; slot < first + (TRIE_FANOUT >> bits); slot++)
		mark(slot, UINT32_C(1) << (bits - 1), set);
}

/* Workers read the marks and the blocks, so those are written only when they change. */
static void
count_rule(struct prefixes *prefixes, const struct rule *match, int change)
{
	struct trie_tail prefix = prefix_of(match);
	uint32_t *hosts = &prefixes->uses[match->table][trie_root_of(prefix.address)].hosts;
	uint16_t *counts = prefixes->block_rules[match->table];
	_Atomic uint32_t *blocks = prefixes->tables->tries[match->table].blocks;
	uint32_t first = trie_block_of(prefix.address);
	uint32_t end =
		first +
		(counts != NULL ? BLOCKS >> RTE_MIN(prefix.length, (uint32_t)BLOCK_LENGTH) : 0);

	if (rule_host_bits(match) == 0) {
		if (*hosts == 0 || *hosts + change == 0)
			mark(&root_of(prefixes, match, prefix)->marks, ROOT_HAS_HOSTS, *hosts == 0);
		*hosts += change;
	}
	for (uint32_t block = first; block < end; block++) {
		if (counts[block] == 0 || counts[block] + change == 0)
			mark(&blocks[block / BLOCKS_PER_WORD],
			     UINT32_C(1) << block % BLOCKS_PER_WORD, counts[block] == 0);
		counts[block] += change;
	}
}

void
prefixes_announce(struct prefixes *prefixes, const struct rule *match)
{
	_Atomic uint64_t *version = &prefixes->tables->tries[match->table].version;

	if (rule_host_bits(match) == prefixes->last_host_bits[match->table])
		return;
	prefixes->last_host_bits[match->table] = rule_host_bits(match);
	/* A worker that sees this version sees the changes before it. */
	atomic_store_explicit(version, atomic_load(version) + 1, memory_order_release);
	/*
	 * Pairs with the fence in longest_prefix.c. Without it a worker could see the next change
	 * and not the last, and then the old version.
	 */
	atomic_thread_fence(memory_order_release);
}

/* A full pool may have indexes within their grace period, and those are no cause for a refusal. */
static uint32_t
take(struct index_pool *pool)
{
	return pool->live < pool->size ? index_pool_take(pool) : INDEX_POOL_NONE;
}

/* Puts a node in the place of a slot's tail, with that prefix in it or below it. */
static bool
unfold_tail(struct prefixes *prefixes, trie_slot *slot, unsigned depth)
{
	uint32_t tail = load(slot) >> SLOT_INDEX_SHIFT, index = take(&prefixes->nodes);

	if (index == INDEX_POOL_NONE)
		return false;

	/* A node is released only once it is empty, so it needs no clearing. */
	struct trie_node *node = &prefixes->tables->trie_nodes[index];
	struct trie_tail prefix = prefixes->tables->trie_tails[tail];
	bool ends_here = prefix.length <= depth + TRIE_STRIDE;

	if (ends_here)
		mark_node(node, depth, prefix, true);
	else
		lead_to(&node->slots[trie_step(prefix.address, depth)], SLOT_TAIL, tail);
	lead_to(slot, SLOT_NODE, index);
	if (ends_here)
		index_pool_release(&prefixes->tails, tail);
	return true;
}

static bool
add_below(struct prefixes *prefixes, trie_slot *slot, struct trie_tail prefix)
{
	for (unsigned depth = TRIE_ROOT_BITS; load(slot) & (SLOT_NODE | SLOT_TAIL);
	     depth += TRIE_STRIDE) {
		if (load(slot) & SLOT_TAIL && !unfold_tail(prefixes, slot, depth))
			return false;

		struct trie_node *node =
			&prefixes->tables->trie_nodes[load(slot) >> SLOT_INDEX_SHIFT];

		if (prefix.length <= depth + TRIE_STRIDE) {
			mark_node(node, depth, prefix, true);
			return true;
		}
		slot = &node->slots[trie_step(prefix.address, depth)];
	}

	uint32_t tail = take(&prefixes->tails);

	if (tail == INDEX_POOL_NONE)
		return false;
	prefixes->tables->trie_tails[tail] = prefix;
	lead_to(slot, SLOT_TAIL, tail);
	return true;
}

bool
prefixes_add(struct prefixes *prefixes, const struct rule *match)
{
	if (!table_has_prefixes(match->table))
		return true;

	struct trie_tail prefix = prefix_of(match);

	if (prefix.length <= TRIE_ROOT_BITS)
		mark_roots(prefixes, match, prefix, true);
	else if (rule_host_bits(match) != 0 &&
		 !add_below(prefixes, &root_of(prefixes, match, prefix)->slot, prefix))
		return false;
	count_rule(prefixes, match, +1);
	return true;
}

static bool
is_empty(const struct trie_node *node)
{
	uint32_t any = 0;

	for (unsigned i = 0; i < TRIE_FANOUT; i++)
		any |= load(&node->slots[i]);
	return any == 0;
}

static void
cut_off(trie_slot *slot, struct index_pool *pool)
{
	uint32_t index = load(slot) >> SLOT_INDEX_SHIFT;

	lead_to(slot, 0, 0);
	index_pool_release(pool, index);
}

static void
remove_below(struct prefixes *prefixes, trie_slot *slot, struct trie_tail prefix)
{
	struct trie_node *nodes = prefixes->tables->trie_nodes;
	trie_slot *path[MAX_DEPTH]; /* the slots that have led to nodes */
	unsigned count = 0;

	for (unsigned depth = TRIE_ROOT_BITS; slot != NULL && load(slot) & SLOT_NODE;
	     depth += TRIE_STRIDE) {
		struct trie_node *node = &nodes[load(slot) >> SLOT_INDEX_SHIFT];

		path[count++] = slot;
		slot = prefix.length > depth + TRIE_STRIDE
			       ? &node->slots[trie_step(prefix.address, depth)]
			       : NULL;
		if (slot == NULL)
			mark_node(node, depth, prefix, false);
	}
	if (slot != NULL && load(slot) & SLOT_TAIL &&
	    memcmp(&prefixes->tables->trie_tails[load(slot) >> SLOT_INDEX_SHIFT], &prefix,
		   sizeof(prefix)) == 0)
		cut_off(slot, &prefixes->tails);
	while (count != 0 && is_empty(&nodes[load(path[count - 1]) >> SLOT_INDEX_SHIFT]))
		cut_off(path[--count], &prefixes->nodes);
}

void
prefixes_withdraw(struct prefixes *prefixes, const struct rule *match)
{
	if (rule_host_bits(match) == 0)
		return;

	struct trie_tail prefix = prefix_of(match);

	if (prefix.length <= TRIE_ROOT_BITS)
		mark_roots(prefixes, match, prefix, false);
	else
		remove_below(prefixes, &root_of(prefixes, match, prefix)->slot, prefix);
}

void
prefixes_forget(struct prefixes *prefixes, const struct rule *match)
{
	if (table_has_prefixes(match->table))
		count_rule(prefixes, match, -1);
}
