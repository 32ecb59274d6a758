/* SPDX-License-Identifier: BSD-3-Clause */
/* A report takes one slot of the ring, and its frame as many more as it needs. */
#include "fwd/datapath/miss_feed.h"

#include <rte_random.h>

#include "containers/word_hash.h"
#include "fwd/datapath/stages.h"
#include "fwd/os/private_ring.h"

#define ARP_FRAME_SIZE 46 /* with a tag */

/* The flows that were reported within the last second. Beyond so many, some are reported more
 * often. */
#define RECENT_SET_BITS 13
#define RECENT_WAYS 8

struct recent {
	uint32_t tags[RECENT_WAYS];
	uint32_t until[RECENT_WAYS]; /* ticks */
} __rte_cache_aligned;

struct miss_feed { /* NOLINT(clang-analyzer-optin.performance.Padding): grouped by who writes */
	struct rte_ring *ring;
	uint64_t seed;
	struct recent *recent;
	_Atomic uint64_t lost __rte_cache_aligned;
	uint64_t lost_taken; /* the reader's */
	struct miss draft;
};

_Static_assert(offsetof(struct miss, frame) == MISS_SLOT_SIZE, "a report is one slot");

struct miss_feed *
miss_feed_new(void)
{
	struct miss_feed *feed = aligned_alloc(RTE_CACHE_LINE_SIZE, sizeof(*feed));

	if (feed == NULL)
		return NULL;
	*feed = (struct miss_feed){
		.ring = private_ring_new("emoma_misses", MISS_SLOT_SIZE, MISS_FEED_SLOTS),
		.seed = rte_rand(),
		.recent = aligned_alloc(RTE_CACHE_LINE_SIZE, sizeof(*feed->recent)
								     << RECENT_SET_BITS),
	};
	if (feed->ring == NULL || feed->recent == NULL) {
		miss_feed_free(feed);
		return NULL;
	}
	memset(feed->recent, 0, sizeof(*feed->recent) << RECENT_SET_BITS);
	return feed;
}

void
miss_feed_free(struct miss_feed *feed)
{
	if (feed == NULL)
		return;
	free(feed->ring);
	free(feed->recent);
	free(feed);
}

/* A miss is reported by its flow, or else by its MAC: the matches that are learned. Returns the
 * table. */
static __rte_always_inline enum table_id
read_key(const struct burst *burst, unsigned index, union table_key *key)
{
	FOR_EACH_TABLE_UNROLLED(table) {
		if (table_info[table].learns != LEARNS_NOTHING &&
		    burst_eligible(burst, table) & RTE_BIT64(index)) {
			burst_make_key(burst, index, table, key);
			return table;
		}
	}
	__builtin_unreachable();
}

static uint64_t
hash_flow(const struct burst *burst, unsigned index)
{
	const struct rte_mbuf *mbuf = burst->mbufs[index];
	uint64_t seed = burst->batch->misses->seed + burst->from->id;

	if (burst->ip[FAMILY_IPV4] & RTE_BIT64(index))
		return hash_words(seed, burst_flow_key(burst, FAMILY_IPV4, index), FLOW4_KEY_SIZE);
	if (burst->ip[FAMILY_IPV6] & RTE_BIT64(index))
		return hash_words(seed, burst_flow_key(burst, FAMILY_IPV6, index), FLOW6_KEY_SIZE);
	/* Every host's ARP requests have the same match, and are not one flow. */
	return hash_words(seed, rte_pktmbuf_mtod(mbuf, void *),
			  RTE_MIN(mbuf->data_len, (uint16_t)ARP_FRAME_SIZE));
}

static struct recent *
recent_set(const struct miss_feed *feed, uint64_t hash)
{
	return &feed->recent[hash >> (64 - RECENT_SET_BITS)];
}

/* Returns false if it is noted already. A set's flows are in the order that they were noted. */
static bool
note_recent(struct recent *set, uint64_t hash, uint32_t now)
{
	uint32_t tag = hash >> (32 - RECENT_SET_BITS), noted = 0;
	struct recent before = *set;

#pragma GCC unroll 1
	for (unsigned way = 0; way < RECENT_WAYS; way++)
		noted |= (before.tags[way] == tag) & (before.until[way] > now);
	if (noted)
		return false;
	memcpy(set->tags + 1, before.tags, sizeof(set->tags) - sizeof(*set->tags));
	memcpy(set->until + 1, before.until, sizeof(set->until) - sizeof(*set->until));
	set->tags[0] = tag;
	set->until[0] = now + TICKS_PER_SECOND;
	return true;
}

/* Returns those of the packets whose flows have not lately been reported. */
static uint64_t
pick_news(const struct burst *burst, uint64_t packets)
{
	uint64_t hashes[BURST_SIZE], news = 0;

	FOR_EACH_BIT(i, packets) {
		hashes[i] = hash_flow(burst, i);
		rte_prefetch0(recent_set(burst->batch->misses, hashes[i]));
	}

	uint32_t now = tables_tick(burst->batch->forwarding.tables);

	FOR_EACH_BIT(i, packets)
		news |= (uint64_t)note_recent(recent_set(burst->batch->misses, hashes[i]),
					      hashes[i], now)
			<< i;
	return news;
}

static unsigned
frame_slots(const struct miss *miss)
{
	return miss->has_frame ? RTE_ALIGN_CEIL(miss->length, MISS_SLOT_SIZE) / MISS_SLOT_SIZE : 0;
}

static bool
hand_over(struct miss_feed *feed, struct miss *miss, const struct rte_mbuf *mbuf)
{
	unsigned slots = 1 + frame_slots(miss);

	if (rte_ring_free_count(feed->ring) < slots)
		return false;
	if (miss->has_frame)
		memmove(miss->frame, rte_pktmbuf_read(mbuf, 0, miss->length, miss->frame),
			miss->length);
	return rte_ring_sp_enqueue_bulk_elem(feed->ring, miss, MISS_SLOT_SIZE, slots, NULL) != 0;
}

void
miss_feed_report(struct burst *burst, uint64_t packets)
{
	uint32_t wanted = tables_wanted_events(burst->batch->forwarding.tables);
	struct miss_feed *feed = burst->batch->misses;
	struct miss *miss = &feed->draft;
	uint64_t news = pick_news(burst, packets), lost = mask_count(news);

	miss->in_port = burst->from->id;
	FOR_EACH_BIT(i, wanted & EVENT_MISSES_STALLED ? 0 : news) {
		miss->table = read_key(burst, i, &miss->key);
		miss->length = burst->lengths[i];
		miss->has_frame = wanted & EVENT_WITH_FRAMES && miss->length <= sizeof(miss->frame);
		lost -= hand_over(feed, miss, burst->mbufs[i]);
	}
	/* With one writer, a load and a store do. */
	if (lost != 0)
		atomic_store_explicit(
			&feed->lost, atomic_load_explicit(&feed->lost, memory_order_relaxed) + lost,
			memory_order_relaxed);
}

bool
miss_feed_take(struct miss_feed *feed, struct miss *out)
{
	if (rte_ring_sc_dequeue_elem(feed->ring, out, MISS_SLOT_SIZE) != 0)
		return false;
	if (out->has_frame)
		rte_ring_sc_dequeue_bulk_elem(feed->ring, out->frame, MISS_SLOT_SIZE,
					      frame_slots(out), NULL);
	return true;
}

uint64_t
miss_feed_take_lost(struct miss_feed *feed)
{
	uint64_t taken = feed->lost_taken;

	feed->lost_taken = atomic_load_explicit(&feed->lost, memory_order_relaxed);
	return feed->lost_taken - taken;
}
