/* SPDX-License-Identifier: BSD-3-Clause */
/* DPDK's start-up and memory. */
#ifndef BENCH_EAL_H
#define BENCH_EAL_H

#include "emoma/emoma.h"

/*
 * Starts DPDK with no port and this much memory: hugepages if enough are free, else ordinary
 * pages. Pins the caller to one CPU, and has one worker lcore, on another CPU if there is one.
 */
void eal_start(size_t bytes);

/* Gives a table DPDK's heap, where the peers have their memory too. */
struct emoma_allocator eal_allocator(void);

/* Zeroed memory from that heap, or bench_fail(). Free it with rte_free(). */
void *eal_alloc(size_t bytes);

#endif
