/* SPDX-License-Identifier: BSD-3-Clause */
/* The clock that never jumps, and sleeping by it. */
#ifndef FWD_OS_MONOTONIC_H
#define FWD_OS_MONOTONIC_H

#include <semaphore.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define US_PER_MS 1000
#define US_PER_SECOND INT64_C(1000000)
#define NS_PER_US 1000

static inline int64_t
clock_read_us(clockid_t id)
{
	struct timespec now;

	clock_gettime(id, &now);
	return now.tv_sec * US_PER_SECOND + now.tv_nsec / NS_PER_US;
}

static inline int64_t
monotonic_us(void)
{
	return clock_read_us(CLOCK_MONOTONIC);
}

/* Sleeps until the semaphore is posted, and returns true, or until `ms` have passed. */
static inline bool
monotonic_wait(sem_t *semaphore, uint32_t ms)
{
	int64_t end_us = monotonic_us() + (int64_t)ms * US_PER_MS;
	struct timespec end = {end_us / US_PER_SECOND, end_us % US_PER_SECOND * NS_PER_US};

	return sem_clockwait(semaphore, CLOCK_MONOTONIC, &end) == 0;
}

#endif
