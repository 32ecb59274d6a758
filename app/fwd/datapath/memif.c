/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * net_memif connects and disconnects on the EAL's interrupt thread. What is done here runs on that
 * thread too, from an alarm, so that it never overlaps the driver's own handlers.
 */
#include "fwd/datapath/memif.h"

#include <semaphore.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_alarm.h>
#include <rte_rcu_qsbr.h>

#include "fwd/log/log.h"

#define REDIAL_US 250000

/* A client whose handshake has not ended after so many alarms starts again. */
#define HANDSHAKE_ALARMS 8

struct care {
	struct datapath *datapath;
	struct rte_rcu_qsbr *rcu;
	unsigned patience[OPTIONS_MAX_PORTS]; /* alarms left until the next attempt */
	sem_t done;
};

static struct care care;

/* Set on the interrupt thread alone, while workers may be running. */
static __thread struct rte_rcu_qsbr *unmap_rcu;

/*
 * When its peer leaves, the driver marks the port as disconnected and at once unmaps the rings,
 * under any worker that is in the middle of a burst. It has no hook between the two, so this
 * function stands in for the C library's, and waits until every worker has seen the mark.
 */
int
munmap(void *address, size_t length)
{
	if (unmap_rcu != NULL)
		rte_rcu_qsbr_synchronize(unmap_rcu, RTE_QSBR_THRID_INVALID);
	return (int)syscall(SYS_munmap, address, length);
}

static bool
is_memif(const struct port *port)
{
	return strcmp(port->info.driver_name, "net_memif") == 0;
}

bool
memif_is_client(const struct port *port)
{
	return is_memif(port) && !driver_argument_is(port, "role", "server") &&
	       !driver_argument_is(port, "role", "master");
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
	port_stop(port, care.rcu);
	if (dial_quietly(port))
		*patience = HANDSHAKE_ALARMS;
}

static void
tend_clients(void *datapath_argument)
{
	struct datapath *datapath = datapath_argument;
	bool any = false;

	pthread_mutex_lock(&datapath->ethdev_lock);
	FOR_EACH_BIT(id, datapath->port_mask) {
		if (memif_is_client(&datapath->ports[id])) {
			tend_client(&datapath->ports[id]);
			any = true;
		}
	}
	pthread_mutex_unlock(&datapath->ethdev_lock);
	if (any && rte_eal_alarm_set(REDIAL_US, tend_clients, datapath) != 0)
		LOG(ERR, "memif clients will no longer reconnect: cannot set an alarm");
}

static void
begin(void *datapath)
{
	unmap_rcu = care.rcu;
	tend_clients(datapath);
	sem_post(&care.done);
}

/* Stopping a port disconnects it, which must not coincide with its peer doing the same. */
static void
end(void *datapath_argument)
{
	struct datapath *datapath = datapath_argument;

	rte_eal_alarm_cancel(tend_clients, datapath);
	unmap_rcu = NULL;
	pthread_mutex_lock(&datapath->ethdev_lock);
	FOR_EACH_BIT(id, datapath->port_mask) {
		if (is_memif(&datapath->ports[id]))
			port_stop(&datapath->ports[id], NULL);
	}
	pthread_mutex_unlock(&datapath->ethdev_lock);
	sem_post(&care.done);
}

static int
run_on_interrupt_thread(rte_eal_alarm_callback function)
{
	int status = rte_eal_alarm_set(1, function, care.datapath);

	while (status == 0 && sem_wait(&care.done) != 0)
		continue; /* a signal came */
	return status;
}

int
memif_care_start(struct datapath *datapath, struct rte_rcu_qsbr *rcu, struct text_error *error)
{
	bool any = false;

	FOR_EACH_BIT(id, datapath->port_mask)
		any |= is_memif(&datapath->ports[id]);
	if (!any)
		return 0;

	care.datapath = datapath;
	care.rcu = rcu;
	sem_init(&care.done, 0, 0);
	if (run_on_interrupt_thread(begin) == 0)
		return 0;
	care.datapath = NULL;
	return text_fail(error, "alarm", NULL, "cannot set an EAL alarm to watch the memif ports");
}

void
memif_care_stop(struct datapath *datapath)
{
	if (care.datapath == datapath && run_on_interrupt_thread(end) != 0)
		LOG(ERR, "cannot set an EAL alarm to stop the memif ports");
	care.datapath = NULL;
}
