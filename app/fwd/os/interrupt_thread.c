/* SPDX-License-Identifier: BSD-3-Clause */
/* Reaches the thread through an alarm, which is the only way in that the EAL offers. */
#include "fwd/os/interrupt_thread.h"

#include <pthread.h>
#include <semaphore.h>

#include <rte_alarm.h>

#include "fwd/log/log.h"

struct errand {
	void (*function)(void *argument);
	void *argument;
	sem_t done;
};

static void
run_errand(void *argument)
{
	struct errand *errand = argument;

	errand->function(errand->argument);
	sem_post(&errand->done);
}

int
interrupt_thread_call(void (*function)(void *argument), void *argument)
{
	struct errand errand = {.function = function, .argument = argument};

	sem_init(&errand.done, 0, 0);

	int status = rte_eal_alarm_set(1, run_errand, &errand);

	while (status == 0 && sem_wait(&errand.done) != 0)
		continue; /* a signal came */
	sem_destroy(&errand.done);
	return status;
}

/* The thread ends at its next cancellation point, after the EAL has finished with the alarm. */
static void
cancel_self(void *thread)
{
	*(pthread_t *)thread = pthread_self();
	pthread_cancel(pthread_self());
}

void
interrupt_thread_end(void)
{
	pthread_t thread;

	if (interrupt_thread_call(cancel_self, &thread) == 0)
		pthread_join(thread, NULL);
	else
		LOG(ERR, "cannot set an EAL alarm");
}
