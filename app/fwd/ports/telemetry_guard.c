/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * DPDK has no way to wrap a registered command, so the functions that register one are overridden.
 * rte_telemetry.h does not let programs name rte_telemetry_register_cmd_arg(), so it is not
 * included.
 */
#include "fwd/ports/telemetry_guard.h"

#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>

#include "compat/dpdk_compat.h"
#include "fwd/os/interpose.h"

#define GUARDED_PREFIX "/ethdev/"
#define MAX_COMMANDS 64

/* A command that has waited this long for the lock is answered with null. */
#define PATIENCE_SECONDS 1

typedef int plain_fn(const char *name, const char *params, void *reply);
typedef int argued_fn(const char *name, const char *params, void *argument, void *reply);

int rte_telemetry_register_cmd(const char *name, plain_fn *plain, const char *help);
int rte_telemetry_register_cmd_arg(const char *name, argued_fn *argued, void *argument,
				   const char *help);

struct command {
	const char *name;
	plain_fn *plain;
	argued_fn *argued;
	void *argument;
};

/* Filled by DPDK's constructors, before there is a second thread. */
static struct command commands[MAX_COMMANDS];
static unsigned command_count;

/*
 * Threads that change devices take this as readers, so none waits for another. A telemetry command
 * takes it as the writer.
 */
static pthread_rwlock_t devices = PTHREAD_RWLOCK_INITIALIZER;

void
telemetry_guard_enter(void)
{
	pthread_rwlock_rdlock(&devices);
}

void
telemetry_guard_leave(void)
{
	pthread_rwlock_unlock(&devices);
}

static int
run_guarded(const char *name, const char *params, void *reply)
{
	const struct command *command = commands;
	struct timespec deadline;

	while (strcmp(command->name, name) != 0)
		command++;
	clock_gettime(CLOCK_MONOTONIC, &deadline);
	deadline.tv_sec += PATIENCE_SECONDS;
	if (pthread_rwlock_clockwrlock(&devices, CLOCK_MONOTONIC, &deadline) != 0)
		return -EBUSY;

	int status = command->plain != NULL
			     ? command->plain(name, params, reply)
			     : command->argued(name, params, command->argument, reply);

	pthread_rwlock_unlock(&devices);
	return status;
}

static bool
take_over(struct command command)
{
	if (strncmp(command.name, GUARDED_PREFIX, strlen(GUARDED_PREFIX)) != 0 ||
	    command_count == MAX_COMMANDS)
		return false;
	commands[command_count++] = command;
	return true;
}

int
rte_telemetry_register_cmd(const char *name, plain_fn *plain, const char *help)
{
	bool guarded = take_over((struct command){.name = name, .plain = plain});

	return REAL(rte_telemetry_register_cmd)(name, guarded ? run_guarded : plain, help);
}

#if DPDK_TELEMETRY_HAS_ARGUMENT
int
rte_telemetry_register_cmd_arg(const char *name, argued_fn *argued, void *argument,
			       const char *help)
{
	if (take_over((struct command){.name = name, .argued = argued, .argument = argument}))
		return REAL(rte_telemetry_register_cmd)(name, run_guarded, help);
	return REAL(rte_telemetry_register_cmd_arg)(name, argued, argument, help);
}
#endif
