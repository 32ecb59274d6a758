/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Heartbeats are counted, and never timed. The next is asked for only after the last has been sent
 * and every worker has since polled all its queues. So while the forwarder is stalled, none is
 * lost.
 */
#include "fwd/datapath/member_monitor.h"

#include <sys/param.h>

#include "fwd/datapath/member_health.h"
#include "fwd/log/log.h"
#include "fwd/os/thread.h"

#define PERIOD_MS 10U
#define TURNS_PER_HEARTBEAT 4

/* The first may have begun before the heartbeat left. */
#define ROUNDS_TO_RETURN 2

/* Heavy traffic keeps a member in service that passes no heartbeat, but only until the first lull.
 */
#define HEARTBEATS_BEFORE_ADVICE 30

enum beat_phase {
	BEAT_JUDGED,
	BEAT_ASKED,
	BEAT_SENT,
};

struct member_monitor {
	struct datapath *datapath;
	struct periodic_thread thread;

	enum beat_phase phase;
	int64_t asked_us;
	uint64_t rounds[RTE_MAX_LCORE]; /* each worker's, when the heartbeats had been sent */

	/* By port. */
	struct path_health paths[PORTS_MAX];
	uint32_t link_losses[PORTS_MAX];
	struct flap_damper dampers[PORTS_MAX];
	uint64_t advised;
};

static uint64_t
rounds_of(const struct worker *worker)
{
	return atomic_load_explicit(&worker->rounds, memory_order_acquire);
}

static bool
every_queue_polled(const struct member_monitor *monitor)
{
	const struct datapath *datapath = monitor->datapath;

	for (unsigned i = 0; i < datapath->worker_count; i++) {
		if (datapath->workers[i]->rx_count != 0 &&
		    rounds_of(datapath->workers[i]) - monitor->rounds[i] < ROUNDS_TO_RETURN)
			return false;
	}
	return true;
}

/* Returns whether the last heartbeats have now had their time, which is half an interval. */
static bool
advance_beat(struct member_monitor *monitor, int64_t now_us)
{
	struct datapath *datapath = monitor->datapath;
	int64_t interval_us = (int64_t)datapath->options->heartbeat_ms * US_PER_MS;

	if (monitor->phase == BEAT_JUDGED && now_us - monitor->asked_us >= interval_us) {
		/* Late turns do not add up to a longer interval. */
		monitor->asked_us = MAX(monitor->asked_us + interval_us, now_us - interval_us / 4);
		monitor->phase = BEAT_ASKED;
		atomic_store(&datapath->heartbeats.due, datapath->options->topology.paired);
	} else if (monitor->phase == BEAT_ASKED && atomic_load(&datapath->heartbeats.due) == 0) {
		for (unsigned i = 0; i < datapath->worker_count; i++)
			monitor->rounds[i] = rounds_of(datapath->workers[i]);
		monitor->phase = BEAT_SENT;
	} else if (monitor->phase == BEAT_SENT && now_us - monitor->asked_us >= interval_us / 2 &&
		   every_queue_polled(monitor)) {
		monitor->phase = BEAT_JUDGED;
		return true;
	}
	return false;
}

static void
advise(const struct member_monitor *monitor, unsigned member, unsigned from)
{
	const struct topology *topology = &monitor->datapath->options->topology;
	const char *group = group_name(topology->group_of[member]);
	uint64_t strays = monitor->datapath->heartbeats.strayed_to[from];

	if (strays != 0)
		LOG_ALWAYS(
			WARNING,
			"group %s: %s has never returned a heartbeat: those sent out of port %u come back by port %u, and not by port %u; check the cables against --group",
			group, topology->member_names[member], from, rte_bsf64(strays),
			topology->other_side[from]);
	else
		LOG_ALWAYS(
			WARNING,
			"group %s: %s has never returned a heartbeat from port %u to port %u; let the appliance pass frames of EtherType 0x%x both ways, or give --heartbeat 0 to go by the links alone",
			group, topology->member_names[member], from, topology->other_side[from],
			HEARTBEAT_ETHER_TYPE);
}

static bool
path_is_dead(struct member_monitor *monitor, unsigned member, unsigned from, bool down, bool judge)
{
	struct datapath *datapath = monitor->datapath;
	struct path_counts counts = {
		datapath->heartbeats.sent[from], datapath->heartbeats.returned[from],
		datapath_read_port_counter(datapath, datapath->options->topology.other_side[from],
					   PORT_RX_PACKETS)};

	if (down)
		path_health_lose_link(&monitor->paths[from], counts);
	path_health_update(&monitor->paths[from], counts, judge);
	if ((monitor->paths[from].dead || counts.sent >= HEARTBEATS_BEFORE_ADVICE) &&
	    counts.returned == 0 && !mask_has(monitor->advised, member)) {
		monitor->advised |= RTE_BIT64(member);
		advise(monitor, member, from);
	}
	return monitor->paths[from].dead;
}

/* A loss between two readings counts too. */
static bool
link_is_down(struct member_monitor *monitor, unsigned id)
{
	const struct port *port = &monitor->datapath->ports->ports[id];
	uint32_t before = monitor->link_losses[id];

	monitor->link_losses[id] = atomic_load(&port->link_losses);
	return !atomic_load(&port->link_up) || monitor->link_losses[id] != before;
}

static enum member_state
examine(struct member_monitor *monitor, unsigned member, bool judge)
{
	const struct datapath *datapath = monitor->datapath;
	uint64_t ports =
		RTE_BIT64(member) | RTE_BIT64(datapath->options->topology.other_side[member]);
	bool down = false, dead = false, unproven = false;

	FOR_EACH_BIT(id, ports)
		down |= link_is_down(monitor, id);
	FOR_EACH_BIT(id, ports & datapath->options->topology.paired) {
		dead |= path_is_dead(monitor, member, id, down, judge);
		unproven |= monitor->paths[id].unproven;
	}
	if (dead && !down)
		return MEMBER_NO_HEARTBEAT;
	return down || unproven ? MEMBER_LINK_DOWN : MEMBER_UP;
}

static void
take_turn(void *context)
{
	struct member_monitor *monitor = context;
	struct datapath *datapath = monitor->datapath;
	const struct topology *topology = &datapath->options->topology;
	struct groups *groups = &datapath->ports->groups;
	int64_t now_us = monotonic_us();
	bool judge = topology_has_heartbeats(datapath->options) && advance_beat(monitor, now_us);

	FOR_EACH_BIT(index, topology->group_mask) {
		const struct port_group *group = &topology->groups[index];

		FOR_EACH_BIT(member, group->members) {
			enum member_state health = examine(monitor, member, judge);
			uint64_t serving = groups_serving(groups) & group->members;

			/* A member that flaps is better than dropping everything. */
			if (flap_damper_holds(&monitor->dampers[member], health == MEMBER_UP,
					      now_us) &&
			    !mask_has(serving, member) && (serving != 0 || group->fails_open))
				health = MEMBER_FLAPPING;
			groups_set_health(groups, member, health);
		}
	}
}

static uint32_t
period_ms(const struct options *options)
{
	return MIN(MAX((options->heartbeat_ms ?: UINT32_MAX) / TURNS_PER_HEARTBEAT, 1), PERIOD_MS);
}

int
member_monitor_start(struct member_monitor **out, struct datapath *datapath,
		     struct text_error *error)
{
	if (datapath->options->topology.group_mask == 0)
		return 0;

	struct member_monitor *monitor = calloc(1, sizeof(*monitor));

	if (monitor == NULL)
		return text_out_of_memory(error);
	monitor->datapath = datapath;
	monitor->thread = (struct periodic_thread){take_turn, monitor,
						   .period_ms = period_ms(datapath->options)};
	take_turn(monitor); /* so that no frame goes to a member that has no link */

	int status = periodic_thread_start(&monitor->thread, "emoma-members");

	if (status != 0) {
		free(monitor);
		return text_fail(error, "thread", NULL, "cannot start the member monitor: %s",
				 rte_strerror(abs(status)));
	}
	*out = monitor;
	return 0;
}

void
member_monitor_stop(struct member_monitor *monitor)
{
	if (monitor == NULL)
		return;
	periodic_thread_stop(&monitor->thread);
	free(monitor);
}
