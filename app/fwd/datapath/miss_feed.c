/* SPDX-License-Identifier: BSD-3-Clause */
/* A report takes one slot of the ring, and its frame as many more as it needs. */
#include "fwd/datapath/miss_feed.h"

#include <rte_random.h>

#include "containers/word_hash.h"
#include "fwd/datapath/stages.h"
#include "fwd/os/private_ring.h"

#define RING_SLOTS 65536
#define ARP_FRAME_SIZE 46 /* with a tag */

/* The flows that were reported within the last second. Beyond so many, some are reported more
 * often. */
#define RECENT_SET_BITS 13
#define RECENT_WAYS 8

struct recent {
	uint32_t tag;
	uint32_t until; /* a tick */
};

struct miss_feed {
	struct rte_ring *ring;
	uint64_t seed;
	struct recent (*recent)[RECENT_WAYS];
	_Atomic uint64_t lost;
	struct miss draft;
};

_Static_assert(offsetof(struct miss, frame) == MISS_SLOT_SIZE, "a report is one slot");

struct miss_feed *
miss_feed_new(void)
{
	struct miss_feed *feed = aligned_alloc(MISS_SLOT_SIZE, sizeof(*feed));

	if (feed == NULL)
		return NULL;
	*feed = (struct miss_feed){
		.ring = private_ring_new("emoma_misses", MISS_SLOT_SIZE, RING_SLOTS),
		.seed = rte_rand(),
		.recent = calloc(1 << RECENT_SET_BITS, sizeof(*feed->recent)),
	};
	if (feed->ring != NULL && feed->recent != NULL)
		return feed;
	miss_feed_free(feed);
	return NULL;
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

/* Returns false if it is noted already. */
static bool
note_recent(struct miss_feed *feed, const struct miss *miss, const struct rte_mbuf *mbuf,
	    uint32_t now)
{
	uint64_t hash = hash_words(feed->seed + miss->table + TABLE_COUNT * miss->in_port,
				   &miss->key, sizeof(miss->key));

	/* Every host's ARP requests have the same match, and are not one flow. */
	if (miss->table == TABLE_L2)
		hash = hash_words(hash, rte_pktmbuf_mtod(mbuf, void *),
				  RTE_MIN(mbuf->data_len, (uint16_t)ARP_FRAME_SIZE));

	struct recent *set = feed->recent[hash >> (64 - RECENT_SET_BITS)], *oldest = set;
	uint32_t tag = hash >> (32 - RECENT_SET_BITS);

	for (struct recent *way = set; way < set + RECENT_WAYS; way++) {
		if (way->tag == tag && way->until > now)
			return false;
		oldest = way->until < oldest->until ? way : oldest;
	}
	*oldest = (struct recent){tag, now + TICKS_PER_SECOND};
	return true;
}

static void
read_key(const struct burst *burst, unsigned index, struct miss *miss)
{
	uint64_t before = RTE_BIT64(index) - 1;

	memset(&miss->key, 0, sizeof(miss->key));
	if (burst->flow4 & RTE_BIT64(index)) {
		miss->table = TABLE_FLOW4;
		memcpy(&miss->key, &burst->flow4_keys[mask_count(burst->flow4 & before)],
		       FLOW4_KEY_SIZE);
	} else if (burst->flow6 & RTE_BIT64(index)) {
		miss->table = TABLE_FLOW6;
		memcpy(&miss->key, &burst->flow6_keys[mask_count(burst->flow6 & before)],
		       FLOW6_KEY_SIZE);
	} else {
		const uint8_t *frame = burst_frame(burst, index);

		miss->table = TABLE_L2;
		packet_l2_key(frame, burst->lengths[index], frame, &miss->key.l2);
	}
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
	const struct tables *tables = burst->forwarding.tables;
	struct miss_feed *feed = burst->misses;
	struct miss *miss = &feed->draft;
	bool with_frames = tables_wanted_events(tables) & EVENT_WITH_FRAMES;
	uint32_t now = tables_tick(tables), lost = 0;

	miss->in_port = burst->from->id;
	FOR_EACH_BIT(i, packets) {
		read_key(burst, i, miss);
		miss->length = burst->lengths[i];
		miss->has_frame = with_frames && miss->length <= sizeof(miss->frame);
		lost += note_recent(feed, miss, burst->mbufs[i], now) &&
			!hand_over(feed, miss, burst->mbufs[i]);
	}
	if (lost != 0)
		atomic_fetch_add_explicit(&feed->lost, lost, memory_order_relaxed);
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
	return atomic_exchange_explicit(&feed->lost, 0, memory_order_relaxed);
}
