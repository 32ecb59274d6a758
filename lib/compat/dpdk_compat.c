/* SPDX-License-Identifier: BSD-3-Clause */
/* The calls that changed their form. */
#include "compat/dpdk_compat.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include <rte_common.h>
#include <rte_eal.h>
#include <rte_lcore.h>
#include <rte_thread.h>

static int (*wrong_usage)(void); /* set while the EAL starts */

static void
replace_status(int status, void *argument __rte_unused)
{
	if (wrong_usage != NULL && status == -EINVAL)
		_exit(wrong_usage());
}

int
dpdk_eal_init(int count, char **arguments, int (*on_wrong_usage)(void))
{
	if (DPDK_SINCE(25, 11) && on_exit(replace_status, NULL) == 0)
		wrong_usage = on_wrong_usage;

	int used = rte_eal_init(count, arguments);

	wrong_usage = NULL;
	return used;
}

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
