/* SPDX-License-Identifier: BSD-3-Clause */
/* The packet is a batch of its own, which goes through the lookup and action stages. */
#include "fwd/datapath/trace.h"

#include "fwd/datapath/longest_prefix.h"
#include "fwd/datapath/stages.h"

/* A flow of the match's family, with the fields that the match has. The others are 0. */
static union table_key
flow_key_of(const struct rule *match)
{
	struct rule flow = {0};

	FOR_EACH_BIT(table, ALL_TABLES) {
		if (table_info[table].step != STEP_FLOW ||
		    table_info[table].family != table_info[match->table].family)
			continue;
		flow.table = table;
		FOR_EACH_BIT(id, table_fields(table) & table_fields(match->table))
			memcpy(RULE_KEY_PART(&flow, id), RULE_KEY_PART(match, id),
			       table_info[table].key[id].size);
	}
	return flow.key;
}

/* Beyond its Ethernet header the frame is blank, so any TTL passes. Its flow key is given. */
static void
make_burst(struct batch *batch, const struct trace *trace, struct rte_mbuf *mbuf)
{
	struct burst *burst = batch->end++;
	enum ip_family family = table_info[trace->match.table].family;
	union table_key key = flow_key_of(&trace->match);
	uint8_t *frame = memset(rte_pktmbuf_mtod(mbuf, void *), 0, mbuf->data_len);

	memcpy(frame, trace->destination.mac, MAC_SIZE);
	if (trace->destination.vlan != 0)
		memcpy(frame + 2 * MAC_SIZE,
		       (const uint16_t[]){RTE_BE16(RTE_ETHER_TYPE_VLAN), trace->destination.vlan},
		       RTE_VLAN_HLEN);
	*burst = (struct burst){.batch = batch,
				.count = 1,
				.mbufs = {mbuf},
				.live = 1,
				.lengths = {mbuf->pkt_len},
				.flow4_keys = batch->flow4_keys,
				.flow6_keys = batch->flow6_keys};
	batch->flow4_keys[0] = key.flow4;
	batch->flow6_keys[0] = key.flow6;
	if (family != FAMILY_ANY)
		burst->ip[family] = batch->key_count[family] = 1;
}

/* Turns an address into the prefix that decides it, if there is one. */
static void
widen_to_prefix(struct rule *match, const struct tables *tables)
{
	struct ip_address prefix = rule_prefix(match);
	uint8_t reach;

	longest_prefix_find(tables, match->table, prefix.bytes, 0, 1, &reach, &(uint64_t){0});
	if (reach != 0) {
		prefix.length = reach - 1;
		ip_clear_host_bits(&prefix);
		rule_set_prefix(match, match->table, &prefix);
	}
}

/* Before the stages, which may rewrite the frame. */
static void
note_keys(struct rule keys[STEP_COUNT], const struct burst *burst)
{
	for (int step = 0; step < STEP_COUNT; step++)
		keys[step] = (struct rule){.table = TABLE_COUNT};
	FOR_EACH_BIT(table, ALL_TABLES) {
		if (burst_eligible(burst, table) != 0) {
			keys[table_info[table].step].table = table;
			burst_make_key(burst, 0, table, &keys[table_info[table].step].key);
		}
	}
}

static void
note_path(struct trace *trace, const struct rule keys[STEP_COUNT], const struct burst *burst)
{
	const struct tables *tables = burst->batch->forwarding.tables;
	uint32_t given = table_fields(trace->match.table) |
			 (trace->has_destination ? FIELD_BIT(FIELD_MAC) : 0);

	if (trace->returns) {
		trace->path[0] = trace->match;
		return;
	}
	for (int step = table_info[trace->match.table].step;
	     step < STEP_COUNT && (step == 0 || burst->past[step - 1] != 0); step++) {
		enum table_id table = keys[step].table;

		/* The address tables are there only for those who use them. */
		if (table == TABLE_COUNT ||
		    (table_has_prefixes(table) && table != trace->match.table &&
		     !tables_in_use(tables, table)))
			continue;

		uint32_t lacking = table_info[table].required & ~given;

		if (lacking != 0 && tables_in_use(tables, table))
			trace->needs = trace->needs ?: rule_fields[__builtin_ctz(lacking)].name;
		trace->path[trace->length] = keys[step];
		if (table_has_prefixes(table))
			widen_to_prefix(&trace->path[trace->length], tables);
		trace->length++;
		trace->known += trace->needs == NULL;
	}
	trace->misses = burst->past[STEP_COUNT - 1] != 0;
}

static struct fate
fate_of(const struct burst *burst, uint64_t links_up)
{
	struct fate fate = {.groups = burst->groups_used, .drop = DROP_LINK_DOWN};

	FOR_EACH_BIT(port, burst->out_ports & links_up)
		fate.ports |= burst->to_port[port] << port;
	for (unsigned i = 0; i < burst->mirror_count; i++)
		fate.mirrors |= RTE_BIT64(burst->mirrors[i].port) & links_up;
	for (unsigned reason = 0; reason < DROP_REASON_COUNT; reason++)
		fate.drop = burst->batch->counters.drops[reason] != 0 ? reason : fate.drop;
	fate.drop = fate.ports != 0 ? TRACE_NOT_DROPPED : fate.drop;
	return fate;
}

/* The ports on the same side of all the members in service, for each port that a group chose. */
static uint64_t
like_members(uint64_t chosen, struct port_set *ports)
{
	const struct topology *topology = &ports->options->topology;
	uint64_t all = chosen, serving = groups_serving(&ports->groups);

	FOR_EACH_BIT(port, chosen) {
		uint64_t members = topology->groups[topology->group_of[port]].members;

		FOR_EACH_BIT(member, members & serving)
			all |= RTE_BIT64(mask_has(members, port) ? member
								 : topology->other_side[member]);
	}
	return all;
}

/* With no input port, each is tried. The fate can be told if it is the same for all. */
void
trace_packet(struct trace *trace, const struct tables *tables, struct port_set *ports)
{
	static struct batch batch = {.dry_run = true};
	struct tables unheard = *tables;
	struct rule keys[STEP_COUNT];
	uint64_t links_up = 0;
	uint64_t in_ports = trace->in_port == TRACE_ANY_PORT ? ports->mask & ~ports->names.paired
							     : RTE_BIT64(trace->in_port);

	if (table_info[trace->match.table].key[FIELD_MAC].size != 0) {
		trace->has_destination = true;
		trace->destination = trace->match.key.l2;
	}
	/* The packet is one that no table before that of its match has a rule for. */
	FOR_EACH_BIT(table, ALL_TABLES) {
		if (table_info[table].step < table_info[trace->match.table].step)
			unheard.in_use &= ~TABLE_BIT(table);
	}
	unheard.flow_rings = NULL;
	unheard.wanted_events = 0;
	batch_attach(&batch, &unheard, ports);
	FOR_EACH_BIT(id, ports->mask)
		links_up |= (uint64_t)atomic_load(&ports->ports[id].link_up) << id;
	FOR_EACH_BIT(id, in_ports) {
		uint8_t room[RTE_PKTMBUF_HEADROOM + RTE_ETHER_MIN_LEN];
		struct rte_mbuf mbuf = {.buf_addr = room,
					.buf_len = sizeof(room),
					.nb_segs = 1,
					.data_off = RTE_PKTMBUF_HEADROOM,
					.data_len = RTE_ETHER_MIN_LEN,
					.pkt_len = RTE_ETHER_MIN_LEN};

		rte_mbuf_refcnt_set(&mbuf, 1);
		batch.counters = (struct worker_counters){0};
		batch_clear(&batch);
		make_burst(&batch, trace, &mbuf);
		batch.bursts->from = &batch.ports[id];
		note_keys(keys, batch.bursts);
		trace->returns = batch.ports[id].is_paired;
		if (trace->returns)
			batch.key_count[FAMILY_IPV4] = batch.key_count[FAMILY_IPV6] = 0;
		batch_lookup(&batch);
		burst_act(batch.bursts);

		struct fate fate = fate_of(batch.bursts, links_up);

		/* Only a whole flow tells which member it is. */
		if (table_info[trace->match.table].step != STEP_FLOW) {
			fate.ports |= like_members(fate.ports & batch.bursts->steered_to, ports);
			fate.mirrors |= like_members(fate.mirrors & batch.bursts->copied_to, ports);
		}

		if (RTE_BIT64(id) == (in_ports & -in_ports)) {
			note_path(trace, keys, batch.bursts);
			trace->fate = fate;
		} else if (memcmp(&fate, &trace->fate, sizeof(fate)) != 0) {
			trace->needs = trace->needs ?: "in_port";
		}
	}
	batch.forwarding.tables = NULL;
}
