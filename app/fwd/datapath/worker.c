/* SPDX-License-Identifier: BSD-3-Clause */
/* The polling loop. */
#include "fwd/datapath/worker.h"

#include <rte_cycles.h>
#include <rte_rcu_qsbr.h>

#include "fwd/datapath/pace.h"

/* So many empty rounds come before the first sleep, so that gaps within traffic cost no latency. */
#define SPIN_ROUNDS 256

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
	worker->published[next % 2] = worker->burst.counters;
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
forward_burst(struct worker *worker)
{
	struct burst *burst = &worker->burst;

	burst_parse(burst);

	/* Later stages change these. */
	unsigned count = burst->count, bytes = burst->bytes;

	burst_learn(burst);
	burst_lookup(burst);
	burst_act(burst);
	burst_transmit(burst);

	share_add(burst->from, PORT_RX_PACKETS, count);
	share_add(burst->from, PORT_RX_BYTES, bytes);
	publish_counters(worker);
}

/* Returns whether it had packets. */
static bool
poll_queue(struct worker *worker, struct rx_queue rx)
{
	struct burst *burst = &worker->burst;
	struct port_share *share = burst->from = &burst->shares[rx.port];
	bool busy = false;

	do {
		burst->count = 0;
		if (likely(share_enter(burst, share) && rx.queue < share->rx_queues))
			burst->count =
				rte_eth_rx_burst(share->ethdev, rx.queue, burst->mbufs, BURST_SIZE);
		share_leave(burst);
		if (burst->count != 0) {
			forward_burst(worker);
			busy = true;
		}
		rx.queue += rx.stride;
	} while (unlikely(rx.queue < share->rx_queues));
	return busy;
}

/* Sends nothing, so that a bond on an idle link still gets its LACP frames out. */
static __rte_noinline void
call_needy_ports(struct worker *worker)
{
	struct burst *burst = &worker->burst;
	uint64_t now = rte_get_timer_cycles();

	if (now < worker->next_tx_call)
		return;
	worker->next_tx_call = now + rte_get_timer_hz() / US_PER_S * WORKER_TX_CALL_US;
	FOR_EACH_BIT(id, worker->needy_ports) {
		if (share_enter(burst, &burst->shares[id]))
			share_send(&burst->shares[id], burst->mbufs, 0);
		share_leave(burst);
	}
}

/* Sleeps twice as long each time, up to the limit. Nobody waits for a sleeper's grace period. */
static void
idle(struct worker *worker, struct backoff *backoff)
{
	struct rte_rcu_qsbr *rcu = worker->burst.forwarding.tables->rcu;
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
	rte_rcu_qsbr_thread_offline(rcu, worker->burst.worker);
	rte_delay_us_sleep(backoff->sleep_us);
	rte_rcu_qsbr_thread_online(rcu, worker->burst.worker);
}

int
worker_run(void *argument)
{
	struct worker *worker = argument;
	struct tables *tables = worker->burst.forwarding.tables;
	struct rte_rcu_qsbr *rcu = tables->rcu;
	struct backoff backoff = {0};
	struct pace pace;

	pace_init(&pace, &tables->paces[worker->burst.worker].caught_up, tables_tick(tables));
	rte_rcu_qsbr_thread_register(rcu, worker->burst.worker);
	rte_rcu_qsbr_thread_online(rcu, worker->burst.worker);

	while (!atomic_load_explicit(&worker->stop, memory_order_relaxed)) {
		bool busy = false;

		for (unsigned i = 0; i < worker->rx_count; i++)
			busy |= poll_queue(worker, worker->rx[i]);
		if (unlikely(worker->needy_ports != 0))
			call_needy_ports(worker);
		if (worker->injector != NULL && unlikely(!rte_ring_empty(worker->injector->asked)))
			injector_serve(worker->injector, &worker->burst);
		rte_rcu_qsbr_quiescent(rcu, worker->burst.worker);
		if (pace_count_round(&pace, busy))
			pace_look(&pace, busy, tables_tick(tables));
		if (busy)
			backoff = (struct backoff){0};
		else
			idle(worker, &backoff);
	}

	rte_rcu_qsbr_thread_offline(rcu, worker->burst.worker);
	rte_rcu_qsbr_thread_unregister(rcu, worker->burst.worker);
	return 0;
}
