/* SPDX-License-Identifier: BSD-3-Clause */
/* Each turn handles the devices' events, reopens any that are back, and reads link and stats. */
#include "fwd/ports/port_monitor.h"

#include "fwd/log/log.h"
#include "fwd/os/interrupt_thread.h"
#include "fwd/os/monotonic.h"
#include "fwd/os/thread.h"
#include "fwd/ports/port_recovery.h"
#include "fwd/ports/port_watch.h"
#include "fwd/ports/telemetry_guard.h"

#define TURN_MS 100

/* The pause after a failed attempt doubles, because DPDK logs each one. */
#define FIRST_PAUSE_US (US_PER_SECOND / 4)
#define LONGEST_PAUSE_US (8 * US_PER_SECOND)

/* Closing a device during its driver's own recovery is a use after free, so shutdown waits. */
#define RECOVERY_PATIENCE_US (10 * US_PER_SECOND)

#define REDIAL_US (US_PER_SECOND / 5)

/* A connection that has not brought the link up in this time is given up. */
#define HANDSHAKE_US (2 * US_PER_SECOND)

struct port_monitor {
	struct port *port;
	pthread_t thread;
	atomic_bool stopping;
	struct text_error fault; /* why the port is not started, or a device is missing */
	int64_t next_redial_us;
	struct log_limit log_limit; /* its own, so that a flapping port hides no other's lines */
};

#define SAY(monitor, level, format, ...)                                           \
	log_write(&(monitor)->log_limit, RTE_LOG_##level, "port %u (%s): " format, \
		  (monitor)->port->id, port_main_device((monitor)->port)->label, ##__VA_ARGS__)

static void
show_link(struct port_monitor *monitor, const char *down_reason)
{
	if (!port_publish_link(monitor->port, down_reason))
		return;
	if (down_reason[0] == '\0')
		SAY(monitor, INFO, "link up");
	else
		SAY(monitor, INFO, "link down: %s", down_reason);
}

/* Returns the device's events, and clears those in `taken`. A closed device has none. */
static unsigned
events_of(struct port *port, struct port_device *dev, unsigned taken)
{
	if (!port_device_is_open(dev)) {
		port_take_events(port, dev, UINT_MAX);
		return 0;
	}
	return port_take_events(port, dev, taken) |
	       (pci_slot_changed(&dev->slot) ? DEVICE_REMOVED : 0);
}

static void
handle_fault(struct port_monitor *monitor, struct port_device *dev, unsigned events)
{
	struct port *port = monitor->port;
	const char *what = events & DEVICE_REMOVED   ? "is being unplugged or unbound"
			   : events & DEVICE_FAILED  ? "has failed"
			   : events & DEVICE_ALTERED ? "must follow a change of its interface"
						     : "has been reset";

	text_error_set(&monitor->fault, "port", NULL, "%s %s", dev->device.name, what);
	port_withdraw(port);
	if (port_publish_link(port, monitor->fault.message) || port->device_count > 1)
		SAY(monitor, WARNING, "link down: %s", monitor->fault.message);
	if (port->started && (events & (DEVICE_REMOVED | DEVICE_FAILED)) == 0)
		port_read_counters(port, true);
	port_stop(port);
	/* A closing bond restores each member's MAC, which hangs on an unplugged virtio NIC. */
	if (pci_slot_changed(&dev->slot))
		port_device_release(dev);
	port_take_apart(port);
	dev->removed = (events & DEVICE_REMOVED) != 0;
	if (events & (DEVICE_REMOVED | DEVICE_FAILED | DEVICE_ALTERED))
		port_device_release(dev);
	else if (port_device_is_open(dev))
		port_reset_device(dev);
}

/* Returns false, and leaves all events pending, while a driver is recovering a device itself. */
static bool
handle_events(struct port_monitor *monitor)
{
	struct port *port = monitor->port;

	FOR_EACH_DEVICE(dev, port) {
		if (device_events_mean_recovering(events_of(port, dev, 0))) {
			show_link(monitor, "its driver is recovering from a fault");
			return false;
		}
	}
	FOR_EACH_DEVICE(dev, port) {
		unsigned events = events_of(port, dev, ~(unsigned)DEVICE_RECOVERING);

		if (events & (DEVICE_NEEDS_RESET | DEVICE_FAILED | DEVICE_REMOVED | DEVICE_ALTERED))
			handle_fault(monitor, dev, events);
	}
	if (port->started && atomic_load(&port->epoch) == PORT_WITHDRAWN)
		port_offer(port);
	return true;
}

static void
pause_attempts(struct port_device *dev)
{
	dev->pause_us = RTE_MIN(2 * dev->pause_us ?: FIRST_PAUSE_US, LONGEST_PAUSE_US);
	dev->next_attempt_us = monotonic_us() + dev->pause_us;
}

static void
reopen_device(struct port_monitor *monitor, struct port_device *dev)
{
	struct port *port = monitor->port;

	if (!port_device_is_back(dev, &monitor->fault) || monotonic_us() < dev->next_attempt_us)
		return;
	if (port_open_device(port, dev, &monitor->fault) == 0) {
		/* A bond that has gone on without this member must be made again with it. */
		port_take_apart(port);
		return;
	}
	if (port->device_count > 1)
		SAY(monitor, WARNING, "a member is left out: %s", monitor->fault.message);
	pause_attempts(dev);
}

static void
reopen_devices(struct port_monitor *monitor)
{
	FOR_EACH_DEVICE(dev, monitor->port) {
		if (port_device_is_leaf(monitor->port, dev) && !port_device_is_open(dev))
			reopen_device(monitor, dev);
	}
}

static void
recover(struct port_monitor *monitor)
{
	struct port *port = monitor->port;
	bool any_open = false, all_open = true;
	bool was_started = port->started;

	reopen_devices(monitor);
	/* Taking a bond apart for one member may have closed others. */
	if (was_started && !port->started)
		reopen_devices(monitor);
	FOR_EACH_DEVICE(dev, port) {
		if (!port_device_is_leaf(port, dev))
			continue;
		any_open |= port_device_is_open(dev);
		all_open &= port_device_is_open(dev);
	}
	if (port->started || !any_open)
		return;

	bool failed = port_put_together(port, &monitor->fault) != 0;

	FOR_EACH_DEVICE(dev, port) {
		if (failed)
			pause_attempts(dev);
		else if (port_device_is_open(dev))
			dev->pause_us = 0;
	}
	if (!failed)
		SAY(monitor, NOTICE, "started again%s",
		    all_open ? "" : ", with the members that are left");
}

/* The driver would report each failed attempt as an error. */
static void
restart_quietly(void *argument)
{
	struct port *port = argument;
	int log_type = rte_log_register(port_main_device(port)->driver->log_name);
	int level = rte_log_get_level(log_type);
	struct text_error ignored;

	port_stop(port);
	rte_log_set_level(log_type, RTE_LOG_CRIT);
	port_start(port, &ignored);
	rte_log_set_level(log_type, level);
}

/*
 * Reconnects a client port that has no peer. Its driver connects and disconnects on the EAL's
 * interrupt thread, so the port is restarted there too, and never overlaps the driver's handlers.
 */
static void
redial(struct port *port, int64_t *next_us)
{
	if (port_read_link(port)[0] == '\0') {
		*next_us = 0;
	} else if (monotonic_us() >= *next_us) {
		if (interrupt_thread_call(restart_quietly, port) != 0)
			LOG(ERR, "port %u cannot call its peer: cannot set an EAL alarm", port->id);
		*next_us = monotonic_us() + (port->started ? HANDSHAKE_US : REDIAL_US);
	}
}

static void
take_turn(struct port_monitor *monitor)
{
	struct port *port = monitor->port;

	port_follow_interfaces(port);
	telemetry_guard_enter();

	bool ours = handle_events(monitor);

	if (ours && port_dials(port))
		redial(port, &monitor->next_redial_us);
	else if (ours)
		recover(monitor);
	telemetry_guard_leave();
	if (!ours)
		return;

	show_link(monitor, port->started || port_dials(port) ? port_read_link(port)
							     : monitor->fault.message);
	if (port->started) {
		port_keep_promiscuous(port);
		port_read_counters(port, false);
	}
}

static void *
run_monitor(void *argument)
{
	struct port_monitor *monitor = argument;
	struct port *port = monitor->port;

	while (!atomic_load(&monitor->stopping)) {
		take_turn(monitor);
		monotonic_wait(&port->news, TURN_MS);
	}

	int64_t deadline_us = monotonic_us() + RECOVERY_PATIENCE_US;

	telemetry_guard_enter();
	while (!handle_events(monitor) && monotonic_us() < deadline_us)
		monotonic_wait(&port->news, TURN_MS);
	telemetry_guard_leave();
	if (port->started)
		port_read_counters(port, false);
	return NULL;
}

int
port_monitor_start(struct port_monitor **out, struct port *port, struct text_error *error)
{
	struct port_monitor *monitor = calloc(1, sizeof(*monitor));
	char name[sizeof("emoma-port65535")];

	if (monitor == NULL)
		return text_fail(error, "out_of_memory", NULL, "out of memory");
	monitor->port = port;
	port_follow_interfaces(port);
	port_publish_link(port, port_read_link(port));
	snprintf(name, sizeof(name), "emoma-port%u", port->id);

	int status = thread_start(&monitor->thread, name, run_monitor, monitor);

	if (status != 0) {
		free(monitor);
		return text_fail(error, "thread", NULL, "cannot start a thread for port %u: %s",
				 port->id, rte_strerror(abs(status)));
	}
	*out = monitor;
	return 0;
}

void
port_monitor_stop(struct port_monitor *monitor)
{
	if (monitor == NULL)
		return;
	atomic_store(&monitor->stopping, true);
	sem_post(&monitor->port->news);
	pthread_join(monitor->thread, NULL);
	free(monitor);
}
