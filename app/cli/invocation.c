/* SPDX-License-Identifier: BSD-3-Clause */
/* Prints results and errors, and finds the default socket. */
#include "cli/invocation.h"

#include "cli/progress.h"
#include "cli/usage.h"
#include "rule/socket_path.h"

void
print_error(const struct text_error *error)
{
	fprintf(stderr, "%s: %s\n", program.name, error->message);
}

void
print_finding(enum rule_severity severity, const struct text_error *diagnostic)
{
	progress_erase();
	fprintf(stderr, "%s: %s%s\n", program.name, severity == RULE_WARNING ? "warning: " : "",
		diagnostic->message);
}

void
port_names_from_info(const json_t *info, struct port_names *out)
{
	const char *name;
	json_t *port;
	size_t i;

	*out = (struct port_names){0};
	json_array_foreach(json_object_get(info, "ports"), i, port)
		port_names_add(out, json_integer_value(port), PORT_DEVICE, span_of(""));
	json_object_foreach(json_object_get(info, "port_names"), name, port)
		port_names_add(out, json_integer_value(port), PORT_ALIAS, span_of(name));
}

const char *
likely_socket(void)
{
	static char *own;

	own = own ?: default_socket_path();

	/* A user with no forwarder of their own most likely means the system's. */
	bool only_system = own != NULL && access(own, F_OK) < 0 &&
			   (access(SYSTEM_SOCKET_PATH, F_OK) == 0 || errno == EACCES);

	return own == NULL || only_system ? SYSTEM_SOCKET_PATH : own;
}
