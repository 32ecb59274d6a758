/* SPDX-License-Identifier: BSD-3-Clause */
/* The polling loop. */
#include "fwd/datapath/worker.h"

#include <rte_cycles.h>
#include <rte_rcu_qsbr.h>

#include "fwd/datapath/watermark.h"

/* So many empty rounds come before the first sleep, so that gaps within traffic cost no latency. */
#define SPIN_ROUNDS 256

/* After a burst this large, more may be waiting. Some drivers never give a larger one. */
#define BACKLOG_PACKETS 32

struct backoff {
	unsigned rounds;
	uint32_t sleep_us;
};

static void
publish_counters(struct worker *worker)
{
	uint32_t next = atomic_load_explicit(&worker->version, memory_order_relaxed) + 1;

	/* Pairs with the reader's fence: if it sees any of this write, it sees a newer version. */
	atomic_thread_fence(memory_order_release);
	worker->published[next % 2] = worker->batch.counters;
	/* Pairs with the reader's first load. */
	atomic_store_explicit(&worker->version, next, memory_order_release);
}

void
worker_read_counters(const struct worker *worker, struct worker_counters *out)
{
	uint32_t version;

	do {
		version = atomic_load_explicit(&worker->version, memory_order_acquire);
		*out = worker->published[version % 2];
		atomic_thread_fence(memory_order_acquire);
	} while (atomic_load_explicit(&worker->version, memory_order_relaxed) != version);
}

static void
forward_batch(struct worker *worker)
{
	struct batch *batch = &worker->batch;

	batch_learn(batch);
	batch_lookup(batch);
	FOR_EACH_BURST(burst, batch->bursts, batch->end) {
		/* Acting and sending change these. */
		unsigned count = burst->received, bytes = burst->bytes;

		burst_act(burst);
		burst_transmit(burst);
		worker_port_add(burst->from, PORT_RX_PACKETS, count);
		worker_port_add(burst->from, PORT_RX_BYTES, bytes);
	}
	batch_clear(batch);
	publish_counters(worker);
}

/* Adds a burst to the batch, which must have room. Returns its size. */
static unsigned
receive(struct batch *batch, struct worker_port *wport, uint16_t queue)
{
	struct burst *burst = batch->end;
	unsigned count = 0;

	if (likely(worker_port_enter(batch, wport) && queue < wport->rx_queues))
		count = rte_eth_rx_burst(wport->ethdev, queue, burst->mbufs, BURST_SIZE);
	worker_port_leave(batch);
	if (count != 0) {
		burst->from = wport;
		burst->count = count;
		batch_parse_next(batch);
	}
	return count;
}

/* Returns how many bursts it gave. A backlog may fill the batch, but starts no second one. */
static unsigned
poll_queue(struct worker *worker, struct worker_port *wport, uint16_t queue)
{
	struct batch *batch = &worker->batch;
	unsigned bursts = 0, count;

	do {
		count = receive(batch, wport, queue);
		bursts += count != 0;
	} while (count >= BACKLOG_PACKETS && batch_has_room(batch));
	if (!batch_has_room(batch))
		forward_batch(worker);
	return bursts;
}

/* Returns the most bursts that one queue gave. No packet waits for a later round. */
static unsigned
poll_queues(struct worker *worker)
{
	unsigned most = 0;

	for (unsigned i = 0; i < worker->rx_count; i++) {
		struct rx_queue rx = worker->rx[i];
		struct worker_port *wport = &worker->batch.ports[rx.port];

		do {
			unsigned bursts = poll_queue(worker, wport, rx.queue);

			most = RTE_MAX(most, bursts);
			rx.queue += rx.stride;
		} while (unlikely(rx.queue < wport->rx_queues));
	}
	if (worker->batch.packets != 0)
		forward_batch(worker);
	return most;
}

/* Sends nothing, so that a bond on an idle link still gets its LACP frames out. */
static __rte_noinline void
call_needy_ports(struct worker *worker)
{
	struct batch *batch = &worker->batch;
	uint64_t now = rte_get_timer_cycles();

	if (now < worker->next_tx_call)
		return;
	worker->next_tx_call = now + rte_get_timer_hz() / US_PER_S * WORKER_TX_CALL_US;
	FOR_EACH_BIT(id, worker->needy_ports) {
		if (worker_port_enter(batch, &batch->ports[id]))
			worker_port_send(&batch->ports[id], batch->bursts[0].mbufs, 0);
		worker_port_leave(batch);
	}
}

static void
keep_heartbeats(struct worker *worker)
{
	struct heartbeats *heartbeats = worker->batch.heartbeats;
	uint64_t rounds = atomic_load_explicit(&worker->rounds, memory_order_relaxed);

	/* Release: whoever sees this round sees the heartbeats that it brought. */
	atomic_store_explicit(&worker->rounds, rounds + 1, memory_order_release);
	if (worker->injector != NULL &&
	    atomic_load_explicit(&heartbeats->due, memory_order_relaxed) != 0)
		heartbeats_send(heartbeats, &worker->batch);
}

/* Sleeps twice as long each time, up to the limit. Nobody waits for a sleeper's grace period. */
static void
idle(struct worker *worker, struct backoff *backoff)
{
	struct rte_rcu_qsbr *rcu = worker->batch.forwarding.tables->rcu;
	uint64_t rounds = atomic_load_explicit(&worker->idle_rounds, memory_order_relaxed);

	/* Release: whoever sees this round sees the counters of the bursts before it. */
	atomic_store_explicit(&worker->idle_rounds, rounds + 1, memory_order_release);
	if (worker->idle_sleep_us == 0)
		return;
	if (backoff->rounds < SPIN_ROUNDS) {
		backoff->rounds++;
		return;
	}
	backoff->sleep_us = RTE_MIN(2 * backoff->sleep_us + 1, worker->idle_sleep_us);
	rte_rcu_qsbr_thread_offline(rcu, worker->batch.worker);
	rte_delay_us_sleep(backoff->sleep_us);
	rte_rcu_qsbr_thread_online(rcu, worker->batch.worker);
}

int
worker_run(void *argument)
{
	struct worker *worker = argument;
	struct tables *tables = worker->batch.forwarding.tables;
	struct rte_rcu_qsbr *rcu = tables->rcu;
	struct backoff backoff = {0};
	struct watermark watermark;

	watermark_init(&watermark, &tables->watermarks[worker->batch.worker].caught_up,
		       tables_tick(tables));
	rte_rcu_qsbr_thread_register(rcu, worker->batch.worker);
	rte_rcu_qsbr_thread_online(rcu, worker->batch.worker);

	while (!atomic_load_explicit(&worker->stop, memory_order_relaxed)) {
		unsigned bursts = poll_queues(worker);
		bool busy = bursts != 0;

		if (unlikely(worker->needy_ports != 0))
			call_needy_ports(worker);
		if (worker->injector != NULL && unlikely(!rte_ring_empty(worker->injector->asked)))
			injector_serve(worker->injector, &worker->batch);
		if (unlikely(worker->batch.heartbeats != NULL))
			keep_heartbeats(worker);
		rte_rcu_qsbr_quiescent(rcu, worker->batch.worker);
		if (watermark_count_round(&watermark, bursts))
			watermark_look(&watermark, busy, tables_tick(tables));
		if (busy)
			backoff = (struct backoff){0};
		else
			idle(worker, &backoff);
	}

	rte_rcu_qsbr_thread_offline(rcu, worker->batch.worker);
	rte_rcu_qsbr_thread_unregister(rcu, worker->batch.worker);
	return 0;
}
