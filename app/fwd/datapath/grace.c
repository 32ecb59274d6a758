/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Neither place has a hook, so the functions that DPDK calls there are defined here, and the
 * dynamic linker finds them before the real ones. Without either, an end-to-end test crashes a
 * worker.
 */
#include "fwd/datapath/grace.h"

#include <dlfcn.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <rte_cycles.h>
#include <rte_eal.h>

#define POLL_US 50
#define PDUMP_MESSAGE "mp_pdump"

static pthread_mutex_t workers_lock = PTHREAD_MUTEX_INITIALIZER;
static struct rte_rcu_qsbr *workers;
static __thread bool unmapping_waits;

void
grace_set_workers(struct rte_rcu_qsbr *rcu)
{
	pthread_mutex_lock(&workers_lock);
	workers = rcu;
	pthread_mutex_unlock(&workers_lock);
}

void
grace_wait(void)
{
	pthread_mutex_lock(&workers_lock);
	if (workers != NULL) {
		uint64_t token = rte_rcu_qsbr_start(workers);

		while (rte_rcu_qsbr_check(workers, token, false) == 0)
			rte_delay_us_sleep(POLL_US);
	}
	pthread_mutex_unlock(&workers_lock);
}

void
grace_guard_unmapping(void)
{
	unmapping_waits = true;
}

/* When its peer leaves, net_memif marks the port as disconnected and at once unmaps the rings. */
int
munmap(void *address, size_t length)
{
	if (unmapping_waits)
		grace_wait();
	return (int)syscall(SYS_munmap, address, length);
}

/*
 * dpdk-dumpcap frees its ring and its pool as soon as it is told that the capture callbacks have
 * been removed, though a worker may still be inside one. Weak, so that a static DPDK links.
 */
__rte_weak int
rte_mp_reply(struct rte_mp_msg *msg, const char *peer)
{
	__typeof__(rte_mp_reply) *real_reply = dlsym(RTLD_NEXT, "rte_mp_reply");

	if (strcmp(msg->name, PDUMP_MESSAGE) == 0)
		grace_wait();
	return real_reply(msg, peer);
}
