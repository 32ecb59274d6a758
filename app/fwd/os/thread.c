/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps slow work off the workers' CPUs. */
#include "fwd/os/thread.h"

#include <signal.h>

#include <rte_lcore.h>

#include "compat/dpdk_compat.h"

#include "fwd/os/monotonic.h"

/* DPDK falls back to all the main lcore's CPUs, even those that a worker has too. */
static void
avoid_workers(pthread_t thread)
{
	rte_cpuset_t cpus;
	unsigned lcore;

	if (pthread_getaffinity_np(thread, sizeof(cpus), &cpus) != 0)
		return;
	RTE_LCORE_FOREACH_WORKER(lcore) {
		rte_cpuset_t taken = rte_lcore_cpuset(lcore);

		CPU_AND(&taken, &taken, &cpus);
		CPU_XOR(&cpus, &cpus, &taken);
	}
	if (CPU_COUNT(&cpus) != 0)
		pthread_setaffinity_np(thread, sizeof(cpus), &cpus);
}

int
thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
	sigset_t all, before;

	sigfillset(&all);
	/* Touching an unplugged NIC raises SIGBUS, which DPDK's hotplug handler must receive. */
	sigdelset(&all, SIGBUS);
	pthread_sigmask(SIG_SETMASK, &all, &before);

	int result = dpdk_control_thread_create(thread, name, run, argument);

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (result == 0)
		avoid_workers(*thread);
	return result;
}

static void *
take_turns(void *argument)
{
	struct periodic_thread *periodic = argument;

	do {
		periodic->take_turn(periodic->context);
	} while (!monotonic_wait(&periodic->stop, periodic->period_ms));
	return NULL;
}

int
periodic_thread_start(struct periodic_thread *periodic, const char *name)
{
	sem_init(&periodic->stop, 0, 0);
	return thread_start(&periodic->thread, name, take_turns, periodic);
}

void
periodic_thread_stop(struct periodic_thread *periodic)
{
	sem_post(&periodic->stop);
	pthread_join(periodic->thread, NULL);
	sem_destroy(&periodic->stop);
}
