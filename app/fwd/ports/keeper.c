/* SPDX-License-Identifier: BSD-3-Clause */
/* Each turn handles what the parts have reported, takes back those that have returned, and looks.
 */
#include "fwd/ports/keeper.h"

#include "fwd/log/log.h"
#include "fwd/os/monotonic.h"
#include "fwd/os/thread.h"
#include "fwd/ports/port_mend.h"
#include "fwd/ports/port_watch.h"
#include "fwd/ports/redial.h"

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
	int64_t next_attempt_us;
	int64_t pause_us;
	struct log_limit log_limit; /* its own, so that a flapping port hides no other's lines */
};

#define SAY(keeper, level, format, ...)                                           \
	log_write(&(keeper)->log_limit, RTE_LOG_##level, "port %u (%s): " format, \
		  (keeper)->port->id, port_device((keeper)->port)->name, ##__VA_ARGS__)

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

/* Takes a part's events, but leaves PART_RECOVERING standing until that has ended. */
static unsigned
take_events(struct port *port, struct part *part)
{
	unsigned vanished = part_is_open(part) && pci_slot_changed(&part->slot) ? PART_REMOVED : 0;

	pthread_mutex_lock(&port->lock);

	unsigned events = part->events | vanished;

	if (events & (PART_RECOVERED | PART_FAILED | PART_REMOVED))
		events &= ~PART_RECOVERING;
	part->events = events & PART_RECOVERING;
	pthread_mutex_unlock(&port->lock);
	return part_is_open(part) ? events : 0;
}

static void
handle_fault(struct keeper *keeper, struct part *part, unsigned events)
{
	struct port *port = keeper->port;
	const char *what = events & PART_REMOVED  ? "is being unplugged or unbound"
			   : events & PART_FAILED ? "has failed"
						  : "has been reset";

	text_error_set(&keeper->fault, "port", NULL, "%s %s", part->device.name, what);
	port_withdraw(port);
	if (port_publish_link(port, keeper->fault.message) || port->part_count > 1)
		SAY(keeper, WARNING, "link down: %s", keeper->fault.message);
	port_take_apart(port);
	part->removed = (events & PART_REMOVED) != 0;
	if (events & (PART_REMOVED | PART_FAILED))
		part_release(part);
	else
		port_reset_part(part);
}

/* Returns false while a driver is mending a part by itself. */
static bool
handle_events(struct keeper *keeper)
{
	struct port *port = keeper->port;
	unsigned all = 0;

	FOR_EACH_PART(part, port) {
		unsigned events = take_events(port, part);

		if (events & (PART_NEEDS_RESET | PART_FAILED | PART_REMOVED))
			handle_fault(keeper, part, events);
		all |= events;
	}
	if (all & PART_RECOVERING) {
		show_link(keeper, "its driver is recovering from a fault");
		return false;
	}
	if (port->started && atomic_load(&port->epoch) == PORT_WITHDRAWN)
		port_offer(port);
	return true;
}

static void
pause_attempts(struct keeper *keeper)
{
	keeper->pause_us = RTE_MIN(2 * keeper->pause_us ?: FIRST_PAUSE_US, LONGEST_PAUSE_US);
	keeper->next_attempt_us = monotonic_us() + keeper->pause_us;
}

static void
take_back(struct keeper *keeper, struct part *part)
{
	if (!port_part_is_back(part, &keeper->fault))
		return;
	if (part_open(part, part->device.arguments, &keeper->fault) == 0) {
		/* A bond that has gone on without this member must be made again with it. */
		port_take_apart(keeper->port);
	} else {
		part_release(part);
		pause_attempts(keeper);
	}
}

static void
mend(struct keeper *keeper)
{
	struct port *port = keeper->port;
	bool any_open = false, all_open = true;

	if (monotonic_us() < keeper->next_attempt_us)
		return;
	FOR_EACH_PART(part, port) {
		if (!port_part_is_leaf(port, part))
			continue;
		if (!part_is_open(part))
			take_back(keeper, part);
		any_open |= part_is_open(part);
		all_open &= part_is_open(part);
	}
	if (port->started || !any_open)
		return;
	if (port_put_together(port, &keeper->fault) != 0) {
		pause_attempts(keeper);
		return;
	}
	SAY(keeper, NOTICE, "started again%s", all_open ? "" : ", with the members that are left");
	if (all_open)
		keeper->pause_us = 0;
}

static void
take_turn(struct keeper *keeper)
{
	struct port *port = keeper->port;

	if (!handle_events(keeper))
		return;
	if (port_dials(port))
		redial(port, &keeper->next_attempt_us);
	else
		mend(keeper);

	show_link(keeper,
		  port->started || port_dials(port) ? port_read_link(port) : keeper->fault.message);
	if (port->started) {
		port_poll(port);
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

	while (!handle_events(keeper) && monotonic_us() < deadline_us)
		monotonic_wait(&port->news, TURN_MS);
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
