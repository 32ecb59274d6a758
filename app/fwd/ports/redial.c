/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A driver that dials its peer connects and disconnects on the EAL's interrupt thread. The port is
 * restarted on that thread too, so that this never overlaps the driver's own handlers.
 */
#include "fwd/ports/redial.h"

#include "fwd/log/log.h"
#include "fwd/os/interrupt_thread.h"
#include "fwd/os/monotonic.h"
#include "fwd/ports/port_watch.h"

#define REDIAL_US (US_PER_SECOND / 5)

/* A call that has not led to a link in this time is given up. */
#define HANDSHAKE_US (2 * US_PER_SECOND)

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

void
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
