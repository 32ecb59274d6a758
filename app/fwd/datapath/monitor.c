/* SPDX-License-Identifier: BSD-3-Clause */
/* Workers never log and never ask a port anything: this thread does both for them. */
#include "fwd/datapath/monitor.h"

#include <semaphore.h>
#include <time.h>

#include <rte_time.h>

#include "fwd/log/log.h"
#include "fwd/os/thread.h"

#define PERIOD_MS 100
#define NS_PER_MS 1000000

struct monitor {
	struct datapath *datapath;
	void (*on_idle)(void);
	pthread_t thread;
	sem_t stop;

	uint64_t received;
	uint64_t quiet_since_ms;
	uint64_t idle_rounds[RTE_MAX_LCORE]; /* each worker's, at that time */
	bool oversize_explained;
};

static uint64_t
now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return rte_timespec_to_ns(&now) / NS_PER_MS;
}

static void
explain_oversize(const struct datapath *datapath)
{
	bool on_interface = false;

	FOR_EACH_BIT(id, datapath->ports->mask)
		on_interface |= device_is(&datapath->ports->ports[id].device, DRIVER_ON_INTERFACE);
	LOG(WARNING, "dropping frames that are too long for a port's MTU; see --mtu%s",
	    on_interface ? ". If TCP stalls, a host is sending unsegmented: use net_af_xdp, or run"
			   " 'ethtool -K IFACE tso off gso off gro off' on both ends of the link"
			 : "");
}

/* Time alone does not show that a queue is empty: its worker may not have had the CPU. */
static bool
every_queue_polled_again(const struct monitor *monitor)
{
	const struct datapath *datapath = monitor->datapath;

	for (unsigned i = 0; i < datapath->worker_count; i++) {
		const struct worker *worker = datapath->workers[i];

		if (worker->rx_count != 0 &&
		    atomic_load(&worker->idle_rounds) == monitor->idle_rounds[i])
			return false;
	}
	return true;
}

static void
watch_traffic(struct monitor *monitor)
{
	const struct datapath *datapath = monitor->datapath;
	uint32_t limit_ms = datapath->options->exit_on_idle_ms;
	bool polled = every_queue_polled_again(monitor);
	struct worker_counters totals;

	datapath_read_totals(datapath, &totals);
	if (totals.drops[DROP_OVERSIZE] != 0 && !monitor->oversize_explained) {
		explain_oversize(datapath);
		monitor->oversize_explained = true;
	}

	if (totals.count[WORKER_RECEIVED] != monitor->received) {
		monitor->received = totals.count[WORKER_RECEIVED];
		monitor->quiet_since_ms = now_ms();
		for (unsigned i = 0; i < datapath->worker_count; i++)
			monitor->idle_rounds[i] = atomic_load(&datapath->workers[i]->idle_rounds);
	} else if (limit_ms != 0 && polled && now_ms() - monitor->quiet_since_ms >= limit_ms) {
		monitor->on_idle();
	}
}

static void *
monitor_run(void *argument)
{
	struct monitor *monitor = argument;
	uint32_t limit_ms = monitor->datapath->options->exit_on_idle_ms;
	uint32_t period_ms = RTE_MIN(limit_ms ?: PERIOD_MS, (uint32_t)PERIOD_MS);
	struct timespec next;

	do {
		port_set_follow_links(monitor->datapath->ports);
		watch_traffic(monitor);
		next = rte_ns_to_timespec((now_ms() + period_ms) * NS_PER_MS);
	} while (sem_clockwait(&monitor->stop, CLOCK_MONOTONIC, &next) != 0);
	return NULL;
}

int
monitor_start(struct monitor **out, struct datapath *datapath, void (*on_idle)(void),
	      struct text_error *error)
{
	struct monitor *monitor = calloc(1, sizeof(*monitor));

	if (monitor == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	monitor->datapath = datapath;
	monitor->on_idle = on_idle;
	monitor->quiet_since_ms = now_ms();
	sem_init(&monitor->stop, 0, 0);

	int status = thread_start(&monitor->thread, "emoma-monitor", monitor_run, monitor);

	if (status != 0) {
		free(monitor);
		return text_fail(error, "thread", NULL, "cannot start the link monitor: %s",
				 rte_strerror(abs(status)));
	}
	*out = monitor;
	return 0;
}

void
monitor_stop(struct monitor *monitor)
{
	if (monitor == NULL)
		return;
	sem_post(&monitor->stop);
	pthread_join(monitor->thread, NULL);
	sem_destroy(&monitor->stop);
	free(monitor);
}
