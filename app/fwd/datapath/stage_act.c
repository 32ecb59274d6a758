/* SPDX-License-Identifier: BSD-3-Clause */
/* The action stage: turns each packet's value into rewrites and a set of output ports. */
#include "fwd/datapath/stages.h"
#include "packet/rewrite.h"

/* What resolve() returns for a packet that it has dropped. */
#define DROPPED STEER_DROPPED

/* The packets whose rules have said "next", and the rewrites that wait until their way is known. */
struct passed {
	uint64_t packets;
	uint64_t to_rewrite;
	uint64_t to_flood;
	const struct action *actions[BURST_SIZE];
};

/* Does those of the action's rewrites that are in `which`. Returns false if it drops the packet. */
static __rte_always_inline bool
rewrite(struct burst *burst, unsigned index, const struct action *action, uint16_t which)
{
	/* A port that loops back, such as net_ring, can return a flooded mbuf that others hold. */
	if (unlikely(rte_mbuf_refcnt_read(burst->mbufs[index]) > 1) &&
	    !burst_replace_with_copy(burst, index))
		return false;

	uint8_t *frame = burst_frame(burst, index);

	if ((action->flags & which & RULE_DEC_TTL) && action->out != VALUE_DROP &&
	    !packet_dec_ttl(frame, burst->mbufs[index]->data_len)) {
		burst_drop(burst, RTE_BIT64(index), DROP_TTL);
		return false;
	}
	if (action->flags & which & RULE_SET_DST_MAC)
		memcpy(frame, action->set.dst_mac, MAC_SIZE);
	if (action->flags & which & RULE_SET_SRC_MAC)
		memcpy(frame + MAC_SIZE, action->set.src_mac, MAC_SIZE);
	return likely((action->flags & which & (RULE_PUSH_VLAN | RULE_POP_VLAN)) == 0) ||
	       burst_retag(burst, index, action, which == RULE_REWRITES);
}

static __rte_noinline void
mirror(struct burst *burst, unsigned index, uint16_t to)
{
	struct rte_mbuf *mbuf = burst->mbufs[index], *copy = NULL;
	int port = port_is_group(to) ? burst_steer_copy(burst, index, to - GROUP_FIRST) : to;

	if (port >= 0)
		copy = burst->batch->dry_run ? mbuf
					     : rte_pktmbuf_copy(mbuf, mbuf->pool, 0, UINT32_MAX);
	if (copy != NULL)
		burst->mirrors[burst->mirror_count++] = (struct extra_packet){copy, port};
	else
		burst->batch->counters.count[WORKER_MIRROR_LOST]++;
}

static __rte_always_inline uint32_t
steer(struct burst *burst, unsigned index, uint32_t value)
{
	return unlikely(value_is_group(value) || value == VALUE_PASS)
		       ? burst_steer(burst, index, value)
		       : value;
}

static __rte_always_inline uint32_t
edit(struct burst *burst, unsigned index, const struct action *action, struct passed *passed,
     bool further)
{
	if (unlikely(action->flags & RULE_MIRROR))
		mirror(burst, index, action->set.mirror);

	uint32_t out = steer(burst, index, action->out);

	if (unlikely((action->flags & RULE_REWRITES) == 0 || out == DROPPED))
		return out;
	if (likely(!further && out != VALUE_NEXT))
		return rewrite(burst, index, action, RULE_REWRITES) ? out : DROPPED;
	passed->to_rewrite |= RTE_BIT64(index);
	passed->actions[index] = action;
	return out;
}

/* Follows a value through its action, to one below VALUE_FIRST_ACTION. */
static __rte_always_inline uint32_t
resolve(struct burst *burst, unsigned index, uint64_t value, struct passed *passed, bool further)
{
	const struct tables *tables = burst->batch->forwarding.tables;

	if (value & VALUE_LEARNED) {
		if (value % VALUE_END != burst->from->id)
			return value % VALUE_END;
		burst_drop(burst, RTE_BIT64(index), DROP_SAME_PORT);
		return DROPPED;
	}
	if (value >= VALUE_FIRST_ACTION)
		return edit(burst, index, &tables->actions[value - VALUE_FIRST_ACTION], passed,
			    further);
	return steer(burst, index, value);
}

static void
flood(struct burst *burst, uint64_t packets)
{
	uint64_t ports = burst->batch->forwarding.flood_mask & ~RTE_BIT64(burst->from->id);

	FOR_EACH_BIT(i, packets) {
		if (mac_is_reserved(burst_frame(burst, i), burst->batch->forwarding.flood_reserved))
			burst_drop(burst, RTE_BIT64(i), DROP_RESERVED);
	}
	packets &= burst->live;
	if (ports == 0) {
		burst_drop(burst, packets, DROP_SAME_PORT);
	} else if (packets != 0) {
		FOR_EACH_BIT(port, ports)
			burst->to_port[port] |= packets;
		burst->out_ports |= ports;
		burst->flooded |= packets;
	}
}

static __rte_always_inline void
act_on_each(struct burst *burst, uint64_t packets, struct passed *passed, bool further)
{
	uint64_t ports = 0, flooded = 0, refused = 0, next = 0;

	passed->to_rewrite = 0;
	FOR_EACH_BIT(i, packets) {
		uint64_t out = burst->values[i];

		/* A rule that only names a port passes this one test, and no other. */
		if (likely(out < PORTS_MAX) ||
		    (out = resolve(burst, i, out, passed, further)) < PORTS_MAX) {
			burst->to_port[out] |= RTE_BIT64(i);
			ports |= RTE_BIT64(out);
		} else if (out == VALUE_FLOOD) {
			flooded |= RTE_BIT64(i);
		} else if (out == VALUE_DROP) {
			refused |= RTE_BIT64(i);
		} else if (out == VALUE_NEXT) {
			next |= RTE_BIT64(i);
		}
	}
	passed->packets = next;
	passed->to_flood = flooded;
	burst->out_ports |= ports;
	burst_drop(burst, refused, DROP_RULE);
	if (flooded != 0 && !further)
		flood(burst, flooded);
}

/*
 * The TTLs come first, because a pushed or popped tag can hide or reveal an IP header. The padding
 * comes last, because a later rule may push a tag in the place of one that was popped.
 */
static void
rewrite_passed(struct burst *burst, const struct passed *turns, const struct passed *last)
{
	uint32_t arrived[BURST_SIZE];
	uint64_t rewritten = 0;

	for (const struct passed *turn = turns; turn <= last; turn++) {
		rewritten |= turn->to_rewrite;
		FOR_EACH_BIT(i, turn->to_rewrite & burst->live) {
			arrived[i] = burst->lengths[i];
			rewrite(burst, i, turn->actions[i], RULE_DEC_TTL);
		}
	}
	for (const struct passed *turn = turns; turn <= last; turn++) {
		FOR_EACH_BIT(i, turn->to_rewrite & burst->live)
			rewrite(burst, i, turn->actions[i], RULE_REWRITES & ~RULE_DEC_TTL);
	}
	/* A frame whose length has changed is among those of odd size. */
	FOR_EACH_BIT(i, rewritten & burst->live & burst->odd_size) {
		if (burst->lengths[i] < arrived[i])
			burst_pad(burst, i);
	}
}

/* Later tables and mirrors see a frame as it came. So the rewrites wait until all are known. */
static __rte_noinline void
pass_on(struct burst *burst, struct passed turns[STEP_COUNT + 1])
{
	struct passed *last = turns;
	uint64_t to_flood = 0;

	/* Each turn takes a packet at least one step further, and no miss action says "next". */
	for (; last->packets != 0; last++) {
		burst_look_further(burst, last->packets);
		act_on_each(burst, last->packets & burst->live, last + 1, true);
		to_flood |= last[1].to_flood;
	}
	rewrite_passed(burst, turns, last);
	flood(burst, to_flood & burst->live);
	FOR_EACH_BIT(port, burst->out_ports)
		burst->to_port[port] &= burst->live;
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

	burst->flooded = burst->failed_open = 0;
	if (any == every && burst->live == burst_all(burst)) {
		if (any == VALUE_PASS && burst->from->is_wired)
			any = burst->from->other_side;
		if (any < PORTS_MAX) {
			burst->out_ports = RTE_BIT64(any);
			burst->to_port[any] = burst->live;
			return;
		}
		if (value_is_group(any) && burst_steer_whole(burst, any))
			return;
	}

	struct passed turns[STEP_COUNT + 1];

	burst->out_ports = 0;
	FOR_EACH_BIT(port, burst->batch->forwarding.port_mask)
		burst->to_port[port] = 0;
	act_on_each(burst, burst->live, turns, false);
	if (unlikely(turns[0].packets != 0))
		pass_on(burst, turns);
}
