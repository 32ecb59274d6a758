/* SPDX-License-Identifier: BSD-3-Clause */
/* The steps of the lookup stage that go by one address, which they take from the flow keys. */
#include "fwd/datapath/longest_prefix.h"
#include "fwd/datapath/stages.h"
#include "packet/packet_parse.h"

/* The packets of one call, as a burst's number times BURST_SIZE plus an index in it. */
struct askers {
	unsigned count;
	uint16_t packets[BATCH_PACKETS];
	uint8_t addresses[BATCH_PACKETS][IP6_SIZE];
};

/* A packet can be too broken to have a flow, and still have addresses. */
static __rte_noinline void
add_malformed(struct askers *askers, const struct burst *burst, unsigned base, enum table_id id)
{
	FOR_EACH_BIT(i, burst->unmatched & burst->malformed) {
		const uint8_t *address = packet_find_address(
			burst_frame(burst, i), burst->mbufs[i]->data_len, table_info[id].family,
			table_address_field(id) == FIELD_DST);

		if (address != NULL) {
			memcpy(askers->addresses[askers->count], address,
			       table_info[id].address_bits / CHAR_BIT);
			askers->packets[askers->count++] = base + i;
		}
	}
}

static __rte_always_inline void
add_flows(struct askers *askers, const struct burst *burst, unsigned base, enum table_id id,
	  enum ip_family family)
{
	unsigned count = askers->count;

	FOR_EACH_BIT(i, burst->unmatched & burst->ip[family]) {
		memcpy(askers->addresses[count],
		       burst_address(burst, i, family, table_address_field(id)),
		       family == FAMILY_IPV4 ? IP4_SIZE : IP6_SIZE);
		askers->packets[count++] = base + i;
	}
	askers->count = count;
}

/* Whether the askers are every packet of the bursts, whose keys then lie in one array. */
static bool
all_ask(const struct burst *first, const struct burst *end, enum ip_family family)
{
	bool all = true;

	for (const struct burst *burst = first; burst < end; burst++)
		all &= (burst->unmatched & burst->ip[family]) == burst_all(burst);
	return all;
}

/* A bit for each of BURST_SIZE that is not 0. */
static uint64_t
mask_of_reached(const uint8_t reach[])
{
	const uint64_t low_bits = UINT64_C(0x7f7f7f7f7f7f7f7f),
		       gather = UINT64_C(0x0002040810204081);
	uint64_t mask = 0;

	for (unsigned at = 0; at < BURST_SIZE; at += sizeof(mask)) {
		uint64_t bytes;

		memcpy(&bytes, reach + at, sizeof(bytes));
		/* Each byte's top bit says whether it is 0, and the product puts those side by
		 * side. */
		mask |= ((((bytes & low_bits) + low_bits) | bytes) & ~low_bits) * gather >>
			(BURST_SIZE - CHAR_BIT) << at;
	}
	return mask;
}

static unsigned
look_up_all(struct burst *first, struct burst *end, enum table_id id, unsigned *asked)
{
	enum ip_family family = table_info[id].family;
	uint8_t reach[BATCH_PACKETS + BURST_SIZE] = {0};
	uint64_t values[BATCH_PACKETS];
	unsigned base = 0, hits = 0;

	FOR_EACH_BURST(burst, first, end)
		*asked += burst->count;
	longest_prefix_find(first->batch->forwarding.tables, id,
			    burst_address(first, 0, family, table_address_field(id)),
			    family == FAMILY_IPV4 ? sizeof(struct flow4_key)
						  : sizeof(struct flow6_key),
			    *asked, reach, values);
	FOR_EACH_BURST(burst, first, end) {
		uint64_t matched = mask_of_reached(reach + base) & burst_all(burst);

		FOR_EACH_BIT(i, matched)
			burst->values[i] = values[base + i];
		burst->unmatched &= ~matched;
		burst->uncounted |= matched;
		hits += mask_count(matched);
		base += burst->count;
	}
	return hits;
}

static unsigned
look_up_some(struct burst *first, struct burst *end, enum table_id id, unsigned *asked)
{
	uint8_t reach[BATCH_PACKETS + BURST_SIZE] = {0};
	uint64_t values[BATCH_PACKETS];
	struct askers askers;
	unsigned hits = 0;

	askers.count = 0;
	FOR_EACH_BURST(burst, first, end) {
		unsigned base = (burst - first) * BURST_SIZE;

		if (table_info[id].family == FAMILY_IPV4)
			add_flows(&askers, burst, base, id, FAMILY_IPV4);
		else
			add_flows(&askers, burst, base, id, FAMILY_IPV6);
		if (unlikely(burst->unmatched & burst->malformed))
			add_malformed(&askers, burst, base, id);
	}
	*asked = askers.count;
	longest_prefix_find(first->batch->forwarding.tables, id, askers.addresses,
			    sizeof(*askers.addresses), askers.count, reach, values);
	for (unsigned base = 0; base < askers.count; base += BURST_SIZE) {
		FOR_EACH_BIT(i, mask_of_reached(reach + base)) {
			struct burst *burst = first + askers.packets[base + i] / BURST_SIZE;
			unsigned index = askers.packets[base + i] % BURST_SIZE;

			burst->values[index] = values[base + i];
			burst->unmatched &= ~RTE_BIT64(index);
			burst->uncounted |= RTE_BIT64(index);
			hits++;
		}
	}
	return hits;
}

void
bursts_look_up_addresses(struct burst *first, struct burst *end, enum table_id id)
{
	unsigned asked = 0;
	unsigned hits = (all_ask(first, end, table_info[id].family) ? look_up_all : look_up_some)(
		first, end, id, &asked);

	first->batch->counters.hits[id] += hits;
	first->batch->counters.misses[id] += asked - hits;
}
