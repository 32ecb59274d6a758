/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * net_memif connects and disconnects on the EAL's interrupt thread. What is done here runs on that
 * thread too, from an alarm, so that it never overlaps the driver's own handlers.
 */
#include "fwd/datapath/memif.h"

#include <semaphore.h>

#include <rte_alarm.h>

#include "fwd/datapath/grace.h"
#include "fwd/datapath/peer_socket.h"
#include "fwd/log/log.h"

#define REDIAL_US 250000

/* A client whose handshake has not ended after so many alarms starts again. */
#define HANDSHAKE_ALARMS 8

struct care {
	struct datapath *datapath;
	uint64_t clients; /* a bit for each port */
	unsigned patience[OPTIONS_MAX_PORTS]; /* alarms left until the next attempt */
	pthread_t interrupt_thread;
	sem_t done;
};

static struct care care;

bool
memif_drives(uint16_t port_id)
{
	struct rte_eth_dev_info info;

	return rte_eth_dev_info_get(port_id, &info) == 0 &&
	       strcmp(info.driver_name, "net_memif") == 0;
}

bool
memif_is_client(const struct port *port)
{
	return memif_drives(port->id) && !peer_socket_memif_listens(port->arguments);
}

/* The driver would report each failed attempt as an error. */
static bool
dial_quietly(struct port *port)
{
	int log_type = rte_log_register("pmd.net.memif");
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
	if (pthread_mutex_trylock(&care.datapath->ethdev_lock) == 0) {
		FOR_EACH_BIT(id, care.clients)
			tend_client(&care.datapath->ports[id]);
		pthread_mutex_unlock(&care.datapath->ethdev_lock);
	}
	if (rte_eal_alarm_set(REDIAL_US, tend_clients, NULL) != 0)
		LOG(ERR, "memif clients will no longer reconnect: cannot set an alarm");
}

static void
begin_care(__rte_unused void *argument)
{
	grace_guard_unmapping();
	if (care.clients != 0)
		tend_clients(NULL);
	sem_post(&care.done);
}

/* The thread ends when it next waits for something, which is after the EAL has let the alarm go. */
static void
end_thread(__rte_unused void *argument)
{
	care.interrupt_thread = pthread_self();
	sem_post(&care.done);
	pthread_cancel(pthread_self());
}

static bool
run_on_interrupt_thread(rte_eal_alarm_callback function)
{
	sem_init(&care.done, 0, 0);
	if (rte_eal_alarm_set(1, function, NULL) != 0) {
		LOG(ERR, "cannot set an EAL alarm");
		return false;
	}
	while (sem_wait(&care.done) != 0)
		continue; /* a signal came */
	return true;
}

int
memif_care_start(struct datapath *datapath, struct text_error *error)
{
	FOR_EACH_BIT(id, datapath->port_mask) {
		if (memif_drives(id))
			care.datapath = datapath;
		if (memif_is_client(&datapath->ports[id]))
			care.clients |= RTE_BIT64(id);
	}
	if (care.datapath != NULL && !run_on_interrupt_thread(begin_care))
		return text_fail(error, "alarm", NULL, "cannot watch the memif ports");
	return 0;
}

void
memif_care_stop(void)
{
	/* This waits for an alarm that is running, and cancels the one that it sets. */
	rte_eal_alarm_cancel(tend_clients, NULL);
}

/*
 * A closed server stays registered with the interrupt thread, which then crashes on freed memory if
 * a peer calls, or on unmapped memory during rte_eal_cleanup(). Nothing can unregister it.
 */
void
memif_close_all(void)
{
	uint64_t ports = 0;
	uint16_t id;

	RTE_ETH_FOREACH_DEV(id) {
		if (id < OPTIONS_MAX_PORTS && memif_drives(id))
			ports |= RTE_BIT64(id);
	}
	if (ports != 0 && run_on_interrupt_thread(end_thread))
		pthread_join(care.interrupt_thread, NULL);
	FOR_EACH_BIT(port, ports) {
		rte_eth_dev_stop(port);
		rte_eth_dev_close(port);
	}
}
