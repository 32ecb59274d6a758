/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What a worker has in hand. A burst is what one poll of one queue brought, and a batch is the
 * bursts that go through the stages together. A set of a burst's packets is a mask.
 */
#ifndef FWD_DATAPATH_BATCH_H
#define FWD_DATAPATH_BATCH_H

#include "containers/bit_mask.h"
#include "fwd/datapath/counters.h"
#include "fwd/datapath/worker_port.h"
#include "fwd/ports/groups.h"
#include "fwd/ports/mbuf_pool.h"
#include "fwd/tables/tables.h"

#define BURST_SIZE EMOMA_MAX_BURST
#define BATCH_BURSTS 8

/* What the stages need of the forwarder's set-up. The same for every worker. */
struct forwarding {
	struct tables *tables;
	const struct groups *groups;
	uint64_t port_mask;
	uint64_t flood_mask; /* a frame that was flooded into a pair would come back */
	bool flood_reserved;
	bool hash_ports;
	unsigned batch_packets; /* BATCH_PACKETS, or BURST_SIZE where buffers are short */
};

/* One that the forwarder has made, and not received. */
struct extra_packet {
	struct rte_mbuf *mbuf;
	uint16_t port;
};

struct burst {
	struct batch *batch;

	/* The input. */
	struct worker_port *from;
	unsigned count;
	struct rte_mbuf *mbufs[BURST_SIZE];

	/* From batch_parse_next(). Keys are packed, in the order of the bits of their mask. */
	uint64_t live; /* not dropped so far */
	uint64_t odd_size; /* some port may be unable to carry these */
	uint64_t malformed;
	uint64_t ip[FAMILY_COUNT]; /* the packets that have a flow key */
	struct flow4_key *flow4_keys;
	struct flow6_key *flow6_keys;
	unsigned received; /* `count`, less any heartbeats */
	uint32_t bytes; /* of those */
	uint32_t lengths[BURST_SIZE];

	/* From batch_lookup(), for each live packet. */
	uint64_t values[BURST_SIZE];
	uint64_t unmatched; /* these still need a value */
	uint64_t uncounted; /* these have one, which may name a record */
	uint64_t past[STEP_COUNT]; /* no table up to that step has decided these */
	uint64_t unreported; /* these are misses after all if their address rules say "next" */

	/* From burst_act(). */
	uint64_t out_ports;
	uint64_t flooded;
	uint64_t failed_open;
	uint64_t to_port[PORTS_MAX]; /* valid for the ports in out_ports */
	unsigned mirror_count;
	/* Only a trace clears and reads these: the groups asked, and the ports that they gave. */
	uint64_t groups_used, steered_to, copied_to;

	struct extra_packet mirrors[STEP_COUNT * BURST_SIZE]; /* each step's rule may ask for one */
};

struct batch { /* NOLINT(clang-analyzer-optin.performance.Padding): grouped by stage */
	struct forwarding forwarding;
	unsigned worker; /* its index, which is also its thread id for RCU */
	uint32_t plain_frame; /* every port can carry a frame of one segment and this length */
	bool dry_run; /* it only traces a packet: no rule counts it, and nothing is copied */
	struct quiesce_mark *mark;
	struct miss_feed *misses;
	struct heartbeats *heartbeats; /* NULL if there are no pairs */
	struct worker_counters counters; /* running totals, which the stages add to */
	int hit_balance[TABLE_COUNT]; /* above 0 while enough of the recent lookups have hit */

	/* What it holds so far. */
	struct burst *end; /* of its bursts */
	unsigned packets;
	uint32_t bytes;
	unsigned key_count[FAMILY_COUNT];
	struct flow4_key flow4_keys[BATCH_PACKETS] __rte_cache_aligned;
	struct flow6_key flow6_keys[BATCH_PACKETS];
	struct burst bursts[BATCH_BURSTS];

	struct worker_port ports[PORTS_MAX];

	/* Chooses the packets to report while tracking is full. */
	struct track_sampler {
		uint32_t random;
		uint32_t skip; /* how many packets come before the next sample */
	} samplers[TABLE_COUNT];

	uint8_t scratch[FRAME_MAX]; /* for a frame whose headers span segments */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `burst` is a name to declare */
#define FOR_EACH_BURST(burst, first, end) \
	for (struct burst *burst = (first); (burst) < (end); (burst)++)

/* Each turn is compiled for its own table, with that table's description as constants. */
#define FOR_EACH_TABLE_UNROLLED(table) \
	_Pragma("GCC unroll 32") for (int table = 0; (table) < TABLE_COUNT; (table)++)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline void
batch_clear(struct batch *batch)
{
	batch->end = batch->bursts;
	batch->packets = batch->bytes = 0;
	batch->key_count[FAMILY_IPV4] = batch->key_count[FAMILY_IPV6] = 0;
}

/* For one more burst of any size. */
static inline bool
batch_has_room(const struct batch *batch)
{
	return batch->packets + BURST_SIZE <= batch->forwarding.batch_packets &&
	       batch->bytes < BATCH_BYTES && batch->end < batch->bursts + BATCH_BURSTS;
}

/* Gives it all that decides where a packet goes. */
void batch_attach(struct batch *batch, struct tables *tables, const struct port_set *ports);

/* Works batch->plain_frame out from its ports. */
void batch_find_plain_frame(struct batch *batch);

void batch_renew_port(struct batch *batch, struct worker_port *wport, uint32_t epoch);

/*
 * Comes before each use of a port's driver, and returns whether the port may be used. Either way,
 * worker_port_leave() must follow.
 */
static inline bool
worker_port_enter(struct batch *batch, struct worker_port *wport)
{
	quiesce_enter(batch->mark, wport->id);

	/* Pairs with the release in port_offer(). */
	uint32_t epoch = atomic_load_explicit(&wport->port->epoch, memory_order_acquire);

	if (unlikely(epoch == PORT_WITHDRAWN))
		return false;
	if (unlikely(epoch != wport->epoch))
		batch_renew_port(batch, wport, epoch);
	return true;
}

static inline void
worker_port_leave(struct batch *batch)
{
	quiesce_leave(batch->mark);
}

static inline uint64_t
burst_all(const struct burst *burst)
{
	return burst->count < BURST_SIZE ? RTE_BIT64(burst->count) - 1 : UINT64_MAX;
}

static inline uint8_t *
burst_frame(const struct burst *burst, unsigned index)
{
	return rte_pktmbuf_mtod(burst->mbufs[index], uint8_t *);
}

/* The packets that have a key for this table. */
static inline uint64_t
burst_eligible(const struct burst *burst, enum table_id table)
{
	return table_info[table].family == FAMILY_ANY ? UINT64_MAX
						      : burst->ip[table_info[table].family];
}

static inline uint64_t
burst_ip(const struct burst *burst)
{
	return burst->ip[FAMILY_IPV4] | burst->ip[FAMILY_IPV6];
}

/* The flow key of a packet of this family. Those of its later packets follow, to the batch's end.
 */
static inline const void *
burst_flow_key(const struct burst *burst, enum ip_family family, unsigned index)
{
	unsigned at = mask_count(burst->ip[family] & (RTE_BIT64(index) - 1));

	return family == FAMILY_IPV4 ? (const void *)&burst->flow4_keys[at]
				     : &burst->flow6_keys[at];
}

/* `field` is FIELD_SRC or FIELD_DST. */
static inline const void *
burst_address(const struct burst *burst, unsigned index, enum ip_family family, enum field_id field)
{
	const uint8_t *source = burst_flow_key(burst, family, index);

	return source + (field == FIELD_SRC ? 0 : family == FAMILY_IPV4 ? IP4_SIZE : IP6_SIZE);
}

/* Makes an eligible packet's key. `key` has room for the table's key_stride. */
static __rte_always_inline void
burst_make_key(const struct burst *burst, unsigned index, enum table_id table, void *key)
{
	const struct table_info *info = &table_info[table];
	const uint8_t *frame = burst_frame(burst, index);

	switch (info->step) {
	case STEP_FLOW:
		memcpy(key, burst_flow_key(burst, info->family, index), info->key_stride);
		break;
	case STEP_SOURCE:
	case STEP_DESTINATION:
		memcpy(memset(key, 0, info->key_stride),
		       burst_address(burst, index, info->family, table_address_field(table)),
		       info->address_bits / CHAR_BIT);
		break;
	case STEP_L2:
		packet_l2_key(frame, burst->lengths[index], frame, key);
		break;
	case STEP_COUNT:
		break;
	}
}

static inline void
burst_drop(struct burst *burst, uint64_t packets, enum drop_reason reason)
{
	burst->live &= ~packets;
	burst->batch->counters.drops[reason] += mask_count(packets);
	burst->batch->counters.count[WORKER_DROPPED] += mask_count(packets);
}

#endif
