/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Such a driver connects and disconnects on the EAL's interrupt thread. What is done here runs on
 * that thread too, from an alarm, so that it never overlaps the driver's own handlers.
 */
#include "fwd/ports/redial.h"

#include <rte_alarm.h>

#include "fwd/log/log.h"
#include "fwd/os/interrupt_thread.h"

#define REDIAL_US 250000

/* A client whose handshake has not ended after so many alarms starts again. */
#define HANDSHAKE_ALARMS 8

struct care {
	struct port_set *set;
	uint64_t clients; /* a bit for each port */
	unsigned patience[OPTIONS_MAX_PORTS]; /* alarms left until the next attempt */
};

static struct care care;

/* The driver would report each failed attempt as an error. */
static bool
dial_quietly(struct port *port)
{
	int log_type = rte_log_register(port->device.driver->log_name);
	int level = rte_log_get_level(log_type);
	struct text_error ignored;

	rte_log_set_level(log_type, RTE_LOG_CRIT);
	int status = port_start(port, &ignored);

	rte_log_set_level(log_type, level);
	return status == 0;
}

/* The driver tries its server once, when the port starts. */
static void
tend_client(struct port *port)
{
	unsigned *patience = &care.patience[port->id];

	if (port_read_link(port)) {
		*patience = 0;
		return;
	}
	if (*patience > 0) {
		(*patience)--;
		return;
	}
	port_stop(port);
	if (dial_quietly(port))
		*patience = HANDSHAKE_ALARMS;
}

static void
tend_clients(__rte_unused void *argument)
{
	/* Whoever has the lock may be waiting for a NIC's answer, which comes on this thread. */
	if (pthread_mutex_trylock(&care.set->ethdev_lock) == 0) {
		FOR_EACH_BIT(id, care.clients)
			tend_client(&care.set->ports[id]);
		pthread_mutex_unlock(&care.set->ethdev_lock);
	}
	if (rte_eal_alarm_set(REDIAL_US, tend_clients, NULL) != 0)
		LOG(ERR, "ports will no longer call their peers: cannot set an alarm");
}

int
redial_start(struct port_set *set, struct text_error *error)
{
	care.set = set;
	FOR_EACH_BIT(id, set->mask)
		care.clients |= (uint64_t)port_dials(&set->ports[id]) << id;
	if (care.clients != 0 && interrupt_thread_call(tend_clients, NULL) != 0)
		return text_fail(error, "alarm", NULL,
				 "cannot watch the ports that call their peer");
	return 0;
}

void
redial_stop(void)
{
	/* This waits for an alarm that is running, and cancels the one that it sets. */
	rte_eal_alarm_cancel(tend_clients, NULL);
}
