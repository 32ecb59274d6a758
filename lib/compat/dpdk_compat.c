/* SPDX-License-Identifier: BSD-3-Clause */
/* The calls that changed their form. */
#include "compat/dpdk_compat.h"

#include <errno.h>
#include <stdlib.h>

#include <rte_lcore.h>
#include <rte_thread.h>

#if DPDK_SINCE(23, 11)

struct thread_start {
	void *(*run)(void *);
	void *argument;
};

static uint32_t
run_thread(void *argument)
{
	struct thread_start start = *(struct thread_start *)argument;

	free(argument);
	start.run(start.argument);
	return 0;
}

int
dpdk_control_thread_create(pthread_t *thread, const char *name, void *(*run)(void *),
			   void *argument)
{
	struct thread_start *start = malloc(sizeof(*start));
	rte_thread_t id;

	if (start == NULL)
		return -ENOMEM;
	*start = (struct thread_start){run, argument};

	int status = rte_thread_create_control(&id, name, run_thread, start);

	if (status != 0)
		free(start);
	else
		*thread = (pthread_t)id.opaque_id;
	return -abs(status);
}

#else

int
dpdk_control_thread_create(pthread_t *thread, const char *name, void *(*run)(void *),
			   void *argument)
{
	return rte_ctrl_thread_create(thread, name, NULL, run, argument);
}

#endif
