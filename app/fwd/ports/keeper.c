/* SPDX-License-Identifier: BSD-3-Clause */
/* Each turn handles what the parts have reported, takes back those that are back, and looks. */
#include "fwd/ports/keeper.h"

#include "fwd/log/log.h"
#include "fwd/os/monotonic.h"
#include "fwd/os/thread.h"
#include "fwd/ports/port_mend.h"
#include "fwd/ports/port_watch.h"
#include "fwd/ports/redial.h"
#include "fwd/ports/telemetry_guard.h"

#define TURN_MS 100

/* The pause after a failed attempt doubles, because DPDK logs each one. */
#define FIRST_PAUSE_US (US_PER_SECOND / 4)
#define LONGEST_PAUSE_US (8 * US_PER_SECOND)

/* Closing a device that its driver is mending frees it under that driver, so a stop waits. */
#define RECOVERY_PATIENCE_US (10 * US_PER_SECOND)

struct keeper {
	struct port *port;
	pthread_t thread;
	atomic_bool stopping;
	struct text_error fault; /* why the port is not started, or a part is missing */
	int64_t next_redial_us;
	struct log_limit log_limit; /* its own, so that a flapping port hides no other's lines */
};

#define SAY(keeper, level, format, ...)                                           \
	log_write(&(keeper)->log_limit, RTE_LOG_##level, "port %u (%s): " format, \
		  (keeper)->port->id, port_device((keeper)->port)->label, ##__VA_ARGS__)

static void
show_link(struct keeper *keeper, const char *down_reason)
{
	if (!port_publish_link(keeper->port, down_reason))
		return;
	if (down_reason[0] == '\0')
		SAY(keeper, INFO, "link up");
	else
		SAY(keeper, INFO, "link down: %s", down_reason);
}

/* Takes the events in `taken` too. A device that has been closed has none. */
static unsigned
events_of(struct port *port, struct part *part, unsigned taken)
{
	if (!part_is_open(part)) {
		port_take_events(port, part, UINT_MAX);
		return 0;
	}
	return port_take_events(port, part, taken) |
	       (pci_slot_changed(&part->slot) ? PART_REMOVED : 0);
}

static void
handle_fault(struct keeper *keeper, struct part *part, unsigned events)
{
	struct port *port = keeper->port;
	const char *what = events & PART_REMOVED   ? "is being unplugged or unbound"
			   : events & PART_FAILED  ? "has failed"
			   : events & PART_ALTERED ? "must follow a change of its interface"
						   : "has been reset";

	text_error_set(&keeper->fault, "port", NULL, "%s %s", part->device.name, what);
	port_withdraw(port);
	if (port_publish_link(port, keeper->fault.message) || port->part_count > 1)
		SAY(keeper, WARNING, "link down: %s", keeper->fault.message);
	if (port->started && (events & (PART_REMOVED | PART_FAILED)) == 0)
		port_read_last_counters(port);
	port_stop(port);
	/* A closing bond gives each member its address back, and virtio waits for ever for an
	 * answer. */
	if (pci_slot_changed(&part->slot))
		part_release(part);
	port_take_apart(port);
	part->removed = (events & PART_REMOVED) != 0;
	if (events & (PART_REMOVED | PART_FAILED | PART_ALTERED))
		part_release(part);
	else if (part_is_open(part))
		port_reset_part(part);
}

/* Returns false, and leaves every event standing, while a driver is mending a part by itself. */
static bool
handle_events(struct keeper *keeper)
{
	struct port *port = keeper->port;

	FOR_EACH_PART(part, port) {
		if (part_events_mean_recovering(events_of(port, part, 0))) {
			show_link(keeper, "its driver is recovering from a fault");
			return false;
		}
	}
	FOR_EACH_PART(part, port) {
		unsigned events = events_of(port, part, ~(unsigned)PART_RECOVERING);

		if (events & (PART_NEEDS_RESET | PART_FAILED | PART_REMOVED | PART_ALTERED))
			handle_fault(keeper, part, events);
	}
	if (port->started && atomic_load(&port->epoch) == PORT_WITHDRAWN)
		port_offer(port);
	return true;
}

static void
pause_attempts(struct part *part)
{
	part->pause_us = RTE_MIN(2 * part->pause_us ?: FIRST_PAUSE_US, LONGEST_PAUSE_US);
	part->next_attempt_us = monotonic_us() + part->pause_us;
}

static void
take_back(struct keeper *keeper, struct part *part)
{
	struct port *port = keeper->port;

	if (!port_part_is_back(part, &keeper->fault) || monotonic_us() < part->next_attempt_us)
		return;
	if (port_open_part(port, part, &keeper->fault) == 0) {
		/* A bond that has gone on without this member must be made again with it. */
		port_take_apart(port);
		return;
	}
	if (port->part_count > 1)
		SAY(keeper, WARNING, "a member is left out: %s", keeper->fault.message);
	pause_attempts(part);
}

static void
take_all_back(struct keeper *keeper)
{
	FOR_EACH_PART(part, keeper->port) {
		if (port_part_is_leaf(keeper->port, part) && !part_is_open(part))
			take_back(keeper, part);
	}
}

static void
mend(struct keeper *keeper)
{
	struct port *port = keeper->port;
	bool any_open = false, all_open = true;
	bool was_started = port->started;

	take_all_back(keeper);
	/* Taking a bond apart for one member may have closed others. */
	if (was_started && !port->started)
		take_all_back(keeper);
	FOR_EACH_PART(part, port) {
		if (!port_part_is_leaf(port, part))
			continue;
		any_open |= part_is_open(part);
		all_open &= part_is_open(part);
	}
	if (port->started || !any_open)
		return;

	bool failed = port_put_together(port, &keeper->fault) != 0;

	FOR_EACH_PART(part, port) {
		if (failed)
			pause_attempts(part);
		else if (part_is_open(part))
			part->pause_us = 0;
	}
	if (!failed)
		SAY(keeper, NOTICE, "started again%s",
		    all_open ? "" : ", with the members that are left");
}

static void
take_turn(struct keeper *keeper)
{
	struct port *port = keeper->port;

	port_follow_interfaces(port);
	telemetry_guard_enter();

	bool ours = handle_events(keeper);

	if (ours && port_dials(port))
		redial(port, &keeper->next_redial_us);
	else if (ours)
		mend(keeper);
	telemetry_guard_leave();
	if (!ours)
		return;

	show_link(keeper,
		  port->started || port_dials(port) ? port_read_link(port) : keeper->fault.message);
	if (port->started) {
		port_keep_promiscuous(port);
		port_read_counters(port);
	}
}

static void *
keep(void *argument)
{
	struct keeper *keeper = argument;
	struct port *port = keeper->port;

	while (!atomic_load(&keeper->stopping)) {
		take_turn(keeper);
		monotonic_wait(&port->news, TURN_MS);
	}

	int64_t deadline_us = monotonic_us() + RECOVERY_PATIENCE_US;

	telemetry_guard_enter();
	while (!handle_events(keeper) && monotonic_us() < deadline_us)
		monotonic_wait(&port->news, TURN_MS);
	telemetry_guard_leave();
	if (port->started)
		port_read_counters(port);
	return NULL;
}

int
keeper_start(struct keeper **out, struct port *port, struct text_error *error)
{
	struct keeper *keeper = calloc(1, sizeof(*keeper));
	char name[sizeof("emoma-port65535")];

	if (keeper == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	keeper->port = port;
	port_follow_interfaces(port);
	port_publish_link(port, port_read_link(port));
	snprintf(name, sizeof(name), "emoma-port%u", port->id);

	int status = thread_start(&keeper->thread, name, keep, keeper);

	if (status != 0) {
		free(keeper);
		return text_fail(error, "thread", NULL, "cannot start a thread for port %u: %s",
				 port->id, rte_strerror(abs(status)));
	}
	*out = keeper;
	return 0;
}

void
keeper_stop(struct keeper *keeper)
{
	if (keeper == NULL)
		return;
	atomic_store(&keeper->stopping, true);
	sem_post(&keeper->port->news);
	pthread_join(keeper->thread, NULL);
	free(keeper);
}
