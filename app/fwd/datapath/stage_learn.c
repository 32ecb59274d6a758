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

	FOR_EACH_BIT(i, burst->from->is_paired ? 0 : burst->live) {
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

/* The sources of a batch's frames, and what l2 has for them. */
struct sources {
	struct l2_key keys[BATCH_PACKETS];
	uint64_t values[BATCH_PACKETS];
	uint64_t found[BATCH_PACKETS / BURST_SIZE];
};

/* For those of one burst. */
static void
report_sources(const struct burst *burst, const struct sources *sources, unsigned from,
	       unsigned end, uint32_t now)
{
	struct batch *batch = burst->batch;
	struct tables *tables = batch->forwarding.tables;
	_Atomic uint32_t *fdb_seen = tables->fdb_seen;
	uint32_t port = burst->from->id;
	struct learn_event events[BURST_SIZE];
	unsigned wanted = 0, offered = 0, reported = 0;
	bool full = atomic_load_explicit(&tables->learn_full, memory_order_relaxed) >> port & 1;

	for (unsigned i = from; i < end; i++) {
		bool known = sources->found[i / BURST_SIZE] >> i % BURST_SIZE & 1;
		uint64_t value = sources->values[i];

		if (likely(known && (uint32_t)value == (VALUE_LEARNED | port))) {
			tick_advance(&fdb_seen[value >> VALUE_FDB_SHIFT], now);
			continue;
		}
		if (known && (value & VALUE_LEARNED) == 0)
			continue; /* a static rule wins */
		/* A move is reported even to a full port: the old entry is wrong either way. */
		wanted++;
		if (known || !full)
			events[offered++] =
				(struct learn_event){.key = sources->keys[i], .port = port};
	}

	/* A report that finds no room is not missed for long: the host's next frame repeats it. */
	if (offered != 0)
		reported = rte_ring_enqueue_burst_elem(tables->learn_ring, events,
						       sizeof(events[0]), offered, NULL);
	batch->counters.count[WORKER_LEARN_EVENTS] += reported;
	batch->counters.count[WORKER_LEARN_SKIPPED] += wanted - reported;
}

static __rte_noinline void
learn(struct batch *batch)
{
	struct tables *tables = batch->forwarding.tables;
	unsigned bursts = batch->end - batch->bursts, starts[BATCH_BURSTS + 1] = {0};
	uint32_t now = tables_tick(tables);
	struct sources sources;

	for (unsigned i = 0; i < bursts; i++)
		starts[i + 1] =
			starts[i] + collect_sources(&batch->bursts[i], sources.keys + starts[i]);
	if (tables_in_use(tables, TABLE_L2)) {
		emoma_lookup_hits(tables->table[TABLE_L2], sources.keys, sizeof(*sources.keys),
				  starts[bursts], sources.values, sources.found);
		batch->counters.count[WORKER_SOURCE_LOOKUPS] += starts[bursts];
	} else {
		memset(sources.found, 0, sizeof(sources.found));
	}
	for (unsigned i = 0; i < bursts; i++)
		report_sources(&batch->bursts[i], &sources, starts[i], starts[i + 1], now);
}

void
batch_learn(struct batch *batch)
{
	if (batch->forwarding.tables->learn_ring != NULL)
		learn(batch);
}
