/* SPDX-License-Identifier: BSD-3-Clause */
/* The workers' side of learning. They read the l2 table and report; they never write it. */
#include <rte_ring.h>

#include "fwd/datapath/stages.h"

/* Collects the sources that may be learned, each once for a run of frames from one host. */
static unsigned
collect_sources(const struct burst *burst, struct l2_key *keys)
{
	uint64_t previous = 0;
	unsigned count = 0;

	FOR_EACH_BIT(i, burst->live) {
		const uint8_t *frame = burst_frame(burst, i);
		const struct rte_ether_addr *source = (const void *)(frame + MAC_SIZE);
		struct l2_key key;
		uint64_t word;

		packet_l2_key(frame, burst->lengths[i], source->addr_bytes, &key);
		memcpy(&word, &key, sizeof(word));
		keys[count] = key;
		count += word != previous && rte_is_valid_assigned_ether_addr(source);
		previous = word;
	}
	return count;
}

static __rte_noinline void
learn(struct burst *burst)
{
	struct tables *tables = burst->forwarding.tables;
	uint32_t port = burst->from->id, now = tables_tick(tables);
	struct l2_key keys[BURST_SIZE];
	struct learn_event events[BURST_SIZE];
	uint64_t values[BURST_SIZE], found = 0;
	unsigned count = collect_sources(burst, keys), wanted = 0, offered = 0, reported = 0;
	bool full = atomic_load_explicit(&tables->learn_full, memory_order_relaxed) >> port & 1;

	if (count != 0 && tables_in_use(tables, TABLE_L2)) {
		found = emoma_lookup_burst(tables->table[TABLE_L2], keys, sizeof(keys[0]), count,
					   values);
		burst->counters.count[WORKER_SOURCE_LOOKUPS] += count;
	}

	for (unsigned i = 0; i < count; i++) {
		bool known = found >> i & 1;

		if (known && (values[i] & VALUE_LEARNED) == 0)
			continue; /* a static rule wins */
		if (known && values[i] % VALUE_END == port) {
			tick_advance(&tables->host_seen[values[i] >> VALUE_HOST_SHIFT], now);
			continue;
		}
		/* A move is reported even to a full port: the old entry is wrong either way. */
		wanted++;
		if (known || !full)
			events[offered++] = (struct learn_event){.key = keys[i], .port = port};
	}

	/* A report that finds no room is not missed for long: the host's next frame repeats it. */
	if (offered != 0)
		reported = rte_ring_enqueue_burst_elem(tables->learn_ring, events,
						       sizeof(events[0]), offered, NULL);
	burst->counters.count[WORKER_LEARN_EVENTS] += reported;
	burst->counters.count[WORKER_LEARN_SKIPPED] += wanted - reported;
}

void
burst_learn(struct burst *burst)
{
	if (burst->forwarding.tables->learn_ring != NULL)
		learn(burst);
}
