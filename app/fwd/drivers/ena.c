/* SPDX-License-Identifier: BSD-3-Clause */
/* net_ena: Amazon's NIC. */
#include <pthread.h>

#include <rte_timer.h>

#include "fwd/drivers/device.h"

#define DEFAULT_TIMER_DATA 0

/* It can send one segment fewer than it says. */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	device->plan.limits.max_segments -= device->plan.limits.max_segments > 1;
	return 0;
}

static void
run_timer(struct rte_timer *timer)
{
	timer->f(timer, timer->arg);
}

/*
 * Its watchdog, which asks for a reset when the device has failed, is an rte_timer on whichever
 * lcore started the port. Only a thread with an lcore id may run timers. Registering for one would
 * shut dpdk-dumpcap out, so an id is borrowed for the call; nothing else here uses timers.
 */
static void
run_watchdog(const struct device *device __rte_unused)
{
	static pthread_mutex_t borrowed = PTHREAD_MUTEX_INITIALIZER;
	unsigned lcores[RTE_MAX_LCORE], own_id = rte_lcore_id();

	for (unsigned i = 0; i < RTE_MAX_LCORE; i++)
		lcores[i] = i;
	pthread_mutex_lock(&borrowed);
	RTE_PER_LCORE(_lcore_id) = RTE_MAX_LCORE - 1;
	rte_timer_alt_manage(DEFAULT_TIMER_DATA, lcores, RTE_MAX_LCORE, run_timer);
	RTE_PER_LCORE(_lcore_id) = own_id;
	pthread_mutex_unlock(&borrowed);
}

const struct driver ena_driver = {
	.name = "net_ena",
	.traits = DRIVER_NEVER_PROMISCUOUS,
	.poll = run_watchdog,
	.plan = plan,
};
