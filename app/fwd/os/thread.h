/* SPDX-License-Identifier: BSD-3-Clause */
/* Starts the threads that are not lcores. */
#ifndef FWD_OS_THREAD_H
#define FWD_OS_THREAD_H

#include <pthread.h>

/*
 * The thread runs on the CPUs that no lcore has or, if there are none, on the control lcore's.
 * It shares one with a worker only if all of those do. It takes no signals.
 */
int thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);

#endif
