/* SPDX-License-Identifier: BSD-3-Clause */
/* Workers never log, so this thread reads their counters and does it for them. */
#include "fwd/datapath/traffic_monitor.h"

#include <inttypes.h>

#include "fwd/log/log.h"
#include "fwd/os/monotonic.h"
#include "fwd/os/thread.h"

#define PERIOD_MS 100
#define REMINDER_US (60 * US_PER_SECOND) /* between two warnings about the same limit */

/* The last warning about a limit. */
struct reminder {
	bool given;
	int64_t at_us;
	uint64_t count; /* of what the limit had cost by then */
};

struct traffic_monitor {
	struct datapath *datapath;
	void (*on_idle)(void);
	struct periodic_thread thread;

	uint64_t received;
	int64_t quiet_since_us;
	uint64_t idle_rounds[RTE_MAX_LCORE]; /* each worker's, at that time */
	bool oversize_explained;
	uint32_t link_losses[PORTS_MAX];
	struct reminder tracking_full;
	struct reminder fdb_full[PORTS_MAX];
};

static void
explain_oversize(const struct datapath *datapath)
{
	const char *hint = "";

	FOR_EACH_BIT(id, datapath->ports->mask) {
		FOR_EACH_DEVICE(dev, &datapath->ports->ports[id])
			hint = dev->device.driver->oversize_hint ?: hint;
	}
	LOG(WARNING, "dropping frames that are too long for a port's MTU; see --mtu%s%s",
	    hint[0] != '\0' ? ". " : "", hint);
}

/* Time alone does not show that a queue is empty: its worker may not have had the CPU. */
static bool
every_queue_polled_again(const struct traffic_monitor *monitor)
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
watch_traffic(struct traffic_monitor *monitor)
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
		monitor->quiet_since_us = monotonic_us();
		for (unsigned i = 0; i < datapath->worker_count; i++)
			monitor->idle_rounds[i] = atomic_load(&datapath->workers[i]->idle_rounds);
	} else if (limit_ms != 0 && polled &&
		   (monotonic_us() - monitor->quiet_since_us) / US_PER_MS >= limit_ms) {
		monitor->on_idle();
	}
}

static void
watch_links(struct traffic_monitor *monitor)
{
	const struct datapath *datapath = monitor->datapath;
	struct tables *tables = datapath->workers[0]->batch.forwarding.tables;

	FOR_EACH_BIT(id, datapath->ports->mask) {
		uint32_t losses = atomic_load(&datapath->ports->ports[id].link_losses);

		if (losses != monitor->link_losses[id])
			atomic_fetch_or(&tables->lost_links, RTE_BIT64(id));
		monitor->link_losses[id] = losses;
	}
}

/* A warning is repeated only after a while, and only if the count has risen. */
static bool
reminder_is_due(struct reminder *last, uint64_t count)
{
	int64_t now_us = monotonic_us();

	if (last->given && (count == last->count || now_us - last->at_us < REMINDER_US))
		return false;
	*last = (struct reminder){true, now_us, count};
	return true;
}

static void
watch_limits(struct traffic_monitor *monitor)
{
	const struct datapath *datapath = monitor->datapath;
	const struct tables *tables = datapath->workers[0]->batch.forwarding.tables;
	uint32_t full_tables = atomic_load(&tables->track_full);
	uint64_t full_ports = atomic_load(&tables->learn_full) & datapath->ports->mask;
	struct worker_counters totals;

	if ((full_tables | full_ports) == 0)
		return;
	datapath_read_totals(datapath, &totals);

	uint64_t uncounted = full_tables != 0 ? totals.count[WORKER_TRACK_LOST] +
							atomic_load(tables->track_refused)
					      : 0;

	if (uncounted != 0 && reminder_is_due(&monitor->tracking_full, uncounted))
		LOG(WARNING,
		    "flow tracking is full, so only heavy flows get new entries; %" PRIu64
		    " packets have not been counted since the start; raise --track-limit or lower --track-timeout",
		    uncounted);
	FOR_EACH_BIT(id, full_ports) {
		if (reminder_is_due(&monitor->fdb_full[id], totals.count[WORKER_LEARN_SKIPPED]))
			LOG_ALWAYS(
				WARNING,
				"port %u has reached its limit of learned MAC addresses, so frames for further hosts get the miss action; raise --learn-limit or lower --ageing",
				(unsigned)id);
	}
}

static void
take_turn(void *monitor)
{
	watch_traffic(monitor);
	watch_links(monitor);
	watch_limits(monitor);
	log_flush();
}

int
traffic_monitor_start(struct traffic_monitor **out, struct datapath *datapath,
		      void (*on_idle)(void), struct text_error *error)
{
	struct traffic_monitor *monitor = calloc(1, sizeof(*monitor));

	if (monitor == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	monitor->datapath = datapath;
	monitor->on_idle = on_idle;
	monitor->quiet_since_us = monotonic_us();
	monitor->thread = (struct periodic_thread){
		take_turn, monitor,
		.period_ms = RTE_MIN(datapath->options->exit_on_idle_ms ?: PERIOD_MS,
				     (uint32_t)PERIOD_MS)};

	int status = periodic_thread_start(&monitor->thread, "emoma-monitor");

	if (status != 0) {
		free(monitor);
		return text_fail(error, "thread", NULL, "cannot start the traffic monitor: %s",
				 rte_strerror(abs(status)));
	}
	*out = monitor;
	return 0;
}

void
traffic_monitor_stop(struct traffic_monitor *monitor)
{
	if (monitor == NULL)
		return;
	periodic_thread_stop(&monitor->thread);
	free(monitor);
}
