/* SPDX-License-Identifier: BSD-3-Clause */
/* emomactl, the forwarder's client. It links no DPDK, so it starts at once. */
#include "ctl/usage.h"
#include "rule/socket_path.h"

/* A user with no forwarder of their own most likely means the system's. */
static const char *
likely_socket(const char *own)
{
	bool only_system = own != NULL && access(own, F_OK) < 0 &&
			   (access(SYSTEM_SOCKET_PATH, F_OK) == 0 || errno == EACCES);

	return own == NULL || only_system ? SYSTEM_SOCKET_PATH : own;
}

static int
run(command_fn *command, struct invocation *call)
{
	int ret = command(call);

	if (ret == 0 && (fflush(stdout) != 0 || ferror(stdout)))
		ret = text_fail(&call->error, "unwritable", NULL, "cannot write the output: %s",
				strerror(errno));
	if (ret < 0 || ret == EXIT_USAGE)
		print_error(&call->error);
	return ret < 0 ? EXIT_FAILURE : ret;
}

int
main(int argc, char **argv)
{
	struct invocation call = {.client.error = &call.error};
	command_fn *command = usage_parse(&call, argc, argv);

	if (command == NULL) {
		fprintf(stderr, "emomactl: %s; see emomactl --help\n", call.error.message);
		return EXIT_USAGE;
	}

	char *own_socket = default_socket_path();

	if (call.client.path == NULL)
		call.client.path = likely_socket(own_socket);

	int status = run(command, &call);

	client_close(&call.client);
	free(own_socket);
	return status;
}
