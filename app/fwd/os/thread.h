/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts the threads that are not lcores. */
#ifndef FWD_OS_THREAD_H
#define FWD_OS_THREAD_H

#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>

/*
 * The thread runs on the CPUs that no lcore has or, if there are none, on the control lcore's.
 * It shares one with a worker only if all of those do. It takes no signals.
 */
int thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);

/* A thread that takes a turn at once, and another each period. The caller sets the first three. */
struct periodic_thread {
	void (*take_turn)(void *context);
	void *context;
	uint32_t period_ms;
	pthread_t thread;
	sem_t stop;
};

/* Returns as thread_start() does. */
int periodic_thread_start(struct periodic_thread *periodic, const char *name);
void periodic_thread_stop(struct periodic_thread *periodic);

#endif
