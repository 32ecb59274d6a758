/* SPDX-License-Identifier: BSD-3-Clause */
/* Waits for the workers to leave the drivers, before something that they use there is freed. */
#ifndef FWD_DRIVERS_QUIESCE_H
#define FWD_DRIVERS_QUIESCE_H

#include <rte_rcu_qsbr.h>

/* The workers' RCU variable, or NULL once they have stopped. */
void quiesce_set_workers(struct rte_rcu_qsbr *rcu);

/* Returns when every worker has finished its present round of polling. Not for a worker. */
void quiesce_wait(void);

#endif
