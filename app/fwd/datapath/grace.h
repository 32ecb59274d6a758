/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes DPDK wait for the workers in the two places where it would free what they are using. */
#ifndef FWD_DATAPATH_GRACE_H
#define FWD_DATAPATH_GRACE_H

#include <rte_rcu_qsbr.h>

/* The workers' RCU variable, or NULL once they have stopped. */
void grace_set_workers(struct rte_rcu_qsbr *rcu);

/* Returns when every worker has finished its present round of polling. Not for a worker. */
void grace_wait(void);

/* From now on, munmap() on the calling thread waits first. */
void grace_guard_unmapping(void);

#endif
