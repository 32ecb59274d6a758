/* SPDX-License-Identifier: BSD-3-Clause */
/* Each turn handles what the devices have reported, takes back those that are back, and looks. */
#include "fwd/ports/port_monitor.h"

#include "fwd/log/log.h"
#include "fwd/os/monotonic.h"
#include "fwd/os/thread.h"
#include "fwd/ports/port_recovery.h"
#include "fwd/ports/port_watch.h"
#include "fwd/ports/redial.h"
#include "fwd/ports/telemetry_guard.h"

#define TURN_MS 100

/* The pause after a failed attempt doubles, because DPDK logs each one. */
#define FIRST_PAUSE_US (US_PER_SECOND / 4)
#define LONGEST_PAUSE_US (8 * US_PER_SECOND)

/* Closing a device that its driver is recovering frees it under that driver, so a stop waits. */
#define RECOVERY_PATIENCE_US (10 * US_PER_SECOND)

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

/* Takes the events in `taken` too. A device that has been closed has none. */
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
		port_read_last_counters(port);
	port_stop(port);
	/* A closing bond gives each member its address back, and virtio waits for ever for an
	 * answer. */
	if (pci_slot_changed(&dev->slot))
		port_device_release(dev);
	port_take_apart(port);
	dev->removed = (events & DEVICE_REMOVED) != 0;
	if (events & (DEVICE_REMOVED | DEVICE_FAILED | DEVICE_ALTERED))
		port_device_release(dev);
	else if (port_device_is_open(dev))
		port_reset_device(dev);
}

/* Returns false, and leaves every event standing, while a driver is recovering a device by itself.
 */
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
take_back(struct port_monitor *monitor, struct port_device *dev)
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
take_all_back(struct port_monitor *monitor)
{
	FOR_EACH_DEVICE(dev, monitor->port) {
		if (port_device_is_leaf(monitor->port, dev) && !port_device_is_open(dev))
			take_back(monitor, dev);
	}
}

static void
mend(struct port_monitor *monitor)
{
	struct port *port = monitor->port;
	bool any_open = false, all_open = true;
	bool was_started = port->started;

	take_all_back(monitor);
	/* Taking a bond apart for one member may have closed others. */
	if (was_started && !port->started)
		take_all_back(monitor);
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
		mend(monitor);
	telemetry_guard_leave();
	if (!ours)
		return;

	show_link(monitor, port->started || port_dials(port) ? port_read_link(port)
							     : monitor->fault.message);
	if (port->started) {
		port_keep_promiscuous(port);
		port_read_counters(port);
	}
}

static void *
keep(void *argument)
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
		port_read_counters(port);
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

	int status = thread_start(&monitor->thread, name, keep, monitor);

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
