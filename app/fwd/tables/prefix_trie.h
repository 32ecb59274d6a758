/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The index of a table of prefixes. A prefix is an exact match of its address and length, so a
 * lookup has to know which length to ask for. The trie tells it the longest prefix that covers an
 * address, and whether the address may have a rule of its own. docs/algorithm.md has the design.
 */
#ifndef FWD_TABLES_PREFIX_TRIE_H
#define FWD_TABLES_PREFIX_TRIE_H

#include <endian.h>
#include <stdatomic.h>

#include "rule/address.h"

#define TRIE_ROOT_BITS 16
#define TRIE_STRIDE 4
#define TRIE_FANOUT (1 << TRIE_STRIDE)

/*
 * In a slot's lowest bits, bit i says that a prefix i + 1 bits into the slot's node covers it.
 * Above them is the way on, if there is any: a flag for a node or a tail, and then its index.
 */
#define SLOT_LENGTHS (TRIE_FANOUT - 1)
#define SLOT_NODE (UINT32_C(1) << TRIE_STRIDE)
#define SLOT_TAIL (SLOT_NODE << 1)
#define SLOT_INDEX_SHIFT (TRIE_STRIDE + 2)

/* In a root's `marks`. Its reach is the length plus one of the longest prefix that covers all of
 * it. */
#define ROOT_HAS_HOSTS UINT32_C(1)
#define ROOT_REACH_SHIFT 1

/* IPv4 is divided into blocks of this length. */
#define BLOCK_LENGTH 21
#define BLOCKS_PER_WORD 32

typedef _Atomic uint32_t trie_slot;

struct trie_root {
	trie_slot slot; /* it has no SLOT_LENGTHS */
	_Atomic uint32_t marks;
};

struct trie_node {
	trie_slot slots[TRIE_FANOUT];
};

/* The only prefix below a slot, in place of a chain of nodes. It never changes while a slot names
 * it. */
struct trie_tail {
	uint8_t address[IP6_SIZE];
	uint32_t length;
};

struct trie {
	struct trie_root *roots;
	_Atomic uint32_t *blocks; /* for IPv4: a bit for each block that some rule reaches into */

	/*
	 * Goes up before a change whose length is not that of the change before. Prefixes of one
	 * length do not overlap, so while it stands still, only one rule that concerns an address
	 * can change.
	 */
	_Atomic uint64_t version;
};

static inline size_t
trie_root_of(const uint8_t *address)
{
	return address[0] << CHAR_BIT | address[1];
}

static inline uint32_t
trie_block_of(const uint8_t *address)
{
	uint32_t ipv4;

	memcpy(&ipv4, address, sizeof(ipv4));
	return be32toh(ipv4) >> (IP4_SIZE * CHAR_BIT - BLOCK_LENGTH);
}

/* The slot that an address takes in a node that is `depth` bits down. */
static inline size_t
trie_step(const uint8_t *address, unsigned depth)
{
	return address[depth / CHAR_BIT] >> (TRIE_STRIDE - depth % CHAR_BIT) & (TRIE_FANOUT - 1);
}

#endif
