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

static void
add_group(struct port_names *names, const json_t *group)
{
	int index = group_name_add(span_of(member_string(group, "name")));
	json_t *member, *port;
	size_t i, side;

	if (index < 0)
		return;
	names->groups |= UINT64_C(1) << index;
	if (!json_is_array(json_object_get(group, "wire")))
		return;
	names->groups_of_pairs |= UINT64_C(1) << index;
	json_array_foreach(json_object_get(group, "members"), i, member) {
		json_array_foreach(member, side, port)
			names->paired |= UINT64_C(1)
					 << (uint64_t)json_integer_value(port) % PORTS_MAX;
	}
}

void
port_names_from_info(const json_t *info, struct port_names *out)
{
	const char *name;
	json_t *port, *group;
	size_t i;

	*out = (struct port_names){0};
	json_array_foreach(json_object_get(info, "ports"), i, port)
		port_names_add(out, json_integer_value(port), PORT_DEVICE, span_of(""));
	json_object_foreach(json_object_get(info, "port_names"), name, port)
		port_names_add(out, json_integer_value(port), PORT_ALIAS, span_of(name));
	json_array_foreach(json_object_get(info, "groups"), i, group)
		add_group(out, group);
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
