/* SPDX-License-Identifier: BSD-3-Clause */
/* The action stage: turns each packet's value into counts, rewrites and a set of output ports. */
#include <rte_prefetch.h>

#include "fwd/datapath/stages.h"
#include "packet/rewrite.h"

/* What resolve() returns for a packet that it has dropped. */
#define DROPPED UINT32_MAX

/* Returns the value that the record stands for. */
static uint32_t
use_record(struct record *record, uint32_t length, uint32_t now)
{
	/* Acquire pairs with the release that replaces a rule, after its action is written. */
	uint32_t value = atomic_load_explicit(&record->value, memory_order_acquire);

	if (value & RECORD_COUNTS) {
		atomic_fetch_add_explicit(&record->packets, 1, memory_order_relaxed);
		atomic_fetch_add_explicit(&record->bytes, length, memory_order_relaxed);
	}
	tick_advance(&record->last_used, now);
	return value & ~RECORD_COUNTS;
}

static uint32_t
rewrite(struct burst *burst, unsigned index, const struct action *action)
{
	/* A port that loops back, such as net_ring, can return a flooded mbuf that others hold. */
	if (unlikely(rte_mbuf_refcnt_read(burst->mbufs[index]) > 1) &&
	    !burst_replace_with_copy(burst, index))
		return DROPPED;

	uint8_t *frame = burst_frame(burst, index);

	if ((action->flags & RULE_DEC_TTL) && action->out != VALUE_DROP &&
	    !packet_dec_ttl(frame, burst->mbufs[index]->data_len)) {
		burst_drop(burst, RTE_BIT64(index), DROP_TTL);
		return DROPPED;
	}
	if (action->flags & RULE_SET_DST_MAC)
		memcpy(frame, action->set.dst_mac, MAC_SIZE);
	if (action->flags & RULE_SET_SRC_MAC)
		memcpy(frame + MAC_SIZE, action->set.src_mac, MAC_SIZE);
	return action->out;
}

/* Follows a value through its record and its action, to a port, VALUE_DROP or VALUE_FLOOD. */
static uint32_t
resolve(struct burst *burst, unsigned index, uint64_t value)
{
	const struct tables *tables = burst->forwarding.tables;

	if (value & VALUE_LEARNED) {
		if (value % VALUE_END != burst->from->id)
			return value % VALUE_END;
		burst_drop(burst, RTE_BIT64(index), DROP_SAME_PORT);
		return DROPPED;
	}
	if (value >= VALUE_FIRST_RECORD)
		value = use_record(&tables->records[value - VALUE_FIRST_RECORD],
				   burst->lengths[index], burst->now);
	if (value >= VALUE_FIRST_ACTION)
		return rewrite(burst, index, &tables->actions[value - VALUE_FIRST_ACTION]);
	return value;
}

/*
 * 01:80:c2:00:00:01 to :0f are for the link's other end alone. Spanning tree's :00 passes. A pause
 * frame, to :01, would stop every link that it reached.
 */
static bool
is_reserved(const uint8_t *mac, bool only_pause)
{
	static const uint8_t prefix[] = {0x01, 0x80, 0xc2, 0x00, 0x00};

	return memcmp(mac, prefix, sizeof(prefix)) == 0 && mac[5] >= 0x01 &&
	       mac[5] <= (only_pause ? 0x01 : 0x0f);
}

static void
flood(struct burst *burst, uint64_t packets)
{
	uint64_t ports = burst->forwarding.port_mask & ~RTE_BIT64(burst->from->id);

	FOR_EACH_BIT(i, packets) {
		if (is_reserved(burst_frame(burst, i), burst->forwarding.flood_reserved))
			burst_drop(burst, RTE_BIT64(i), DROP_RESERVED);
	}
	packets &= burst->live;
	if (ports == 0) {
		burst_drop(burst, packets, DROP_SAME_PORT);
	} else if (packets != 0) {
		FOR_EACH_BIT(port, ports)
			burst->to_port[port] |= packets;
		burst->out_ports |= ports;
		burst->flooded = packets;
	}
}

/*
 * Records are as scattered as buckets, so they too are fetched for the whole burst at once. Into
 * the L2 cache: the L1 cache has too few miss buffers for so many.
 */
static void
prefetch_records(const struct burst *burst)
{
	const struct record *records = burst->forwarding.tables->records;

	FOR_EACH_BIT(i, burst->live) {
		if (value_names_record(burst->values[i]))
			rte_prefetch1(&records[burst->values[i] - VALUE_FIRST_RECORD]);
	}
}

static void
act_on_each(struct burst *burst)
{
	uint64_t ports = 0, flooded = 0, refused = 0;

	FOR_EACH_BIT(port, burst->forwarding.port_mask)
		burst->to_port[port] = 0;

	FOR_EACH_BIT(i, burst->live) {
		uint64_t out = burst->values[i];

		/* A rule that only names a port passes this one test, and no other. */
		if (likely(out < PORTS_MAX) || (out = resolve(burst, i, out)) < PORTS_MAX) {
			burst->to_port[out] |= RTE_BIT64(i);
			ports |= RTE_BIT64(out);
		} else if (out == VALUE_FLOOD) {
			flooded |= RTE_BIT64(i);
		} else if (out == VALUE_DROP) {
			refused |= RTE_BIT64(i);
		}
	}
	burst->out_ports = ports;
	burst_drop(burst, refused, DROP_RULE);
	if (flooded != 0)
		flood(burst, flooded);
}

void
burst_act(struct burst *burst)
{
	uint64_t any = 0, every = UINT64_MAX;

	/* The bits that any value has, and those that every value has. Stale values do no harm. */
	for (unsigned i = 0; i < burst->count; i++) {
		any |= burst->values[i];
		every &= burst->values[i];
	}

	burst->flooded = 0;
	if (any == every && any < PORTS_MAX && burst->live == burst_all(burst)) {
		burst->out_ports = RTE_BIT64(any);
		burst->to_port[any] = burst->live;
		return;
	}
	if (any % VALUE_END >= VALUE_FIRST_RECORD) {
		prefetch_records(burst);
		burst->now = tables_tick(burst->forwarding.tables);
	}
	act_on_each(burst);
}
