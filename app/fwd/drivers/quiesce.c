/* SPDX-License-Identifier: BSD-3-Clause */
/* One grace period of the RCU variable that also protects the rules. */
#include "fwd/drivers/quiesce.h"

#include <pthread.h>

#include <rte_cycles.h>

#define POLL_US 50

static pthread_mutex_t workers_lock = PTHREAD_MUTEX_INITIALIZER;
static struct rte_rcu_qsbr *workers;

void
quiesce_set_workers(struct rte_rcu_qsbr *rcu)
{
	pthread_mutex_lock(&workers_lock);
	workers = rcu;
	pthread_mutex_unlock(&workers_lock);
}

void
quiesce_wait(void)
{
	pthread_mutex_lock(&workers_lock);
	if (workers != NULL) {
		uint64_t token = rte_rcu_qsbr_start(workers);

		while (rte_rcu_qsbr_check(workers, token, false) == 0)
			rte_delay_us_sleep(POLL_US);
	}
	pthread_mutex_unlock(&workers_lock);
}
