/* SPDX-License-Identifier: BSD-3-Clause */
/* Each command shows one part of what `stats` or `info` gives, under the same names. */
#include "fwd/rpc/telemetry.h"

#include <stdlib.h>

#include <rte_telemetry.h>

#include "compat/dpdk_compat.h"
#include "fwd/log/log.h"
#include "fwd/rpc/stats.h"
#include "text/span.h"

static const struct command {
	const char *name;
	const char *part; /* of stats; NULL for info */
	const char *key; /* in an array, the member that the parameter picks an item by */
	const char *help;
} commands[] = {
	{"/emoma/info", NULL, NULL, "Version, settings and limits. No parameters"},
	{"/emoma/tables", "tables", NULL, "Table counters. Optional parameter: " TABLE_NAMES},
	{"/emoma/packets", "packets", NULL, "The sum over all workers. No parameters"},
	{"/emoma/workers", "workers", "lcore", "The workers' lcores. With an lcore: its counters"},
	{"/emoma/ports", "ports", "port", "The ports in use. With an id or a name: its counters"},
	{"/emoma/control", "control", NULL, "The control lcore's counters. No parameters"},
	{"/emoma/socket", "socket", NULL, "The control socket's counters. No parameters"},
	{"/emoma/state", "state", NULL, "The state directory's counters. No parameters"},
};

/* DPDK runs each telemetry client in a thread of its own. */
static pthread_mutex_t in_use = PTHREAD_MUTEX_INITIALIZER;
static const struct sources *_Atomic current;

static void
add_scalar(struct rte_tel_data *out, const char *name, const json_t *value)
{
	if (json_is_string(value))
		rte_tel_data_add_dict_string(out, name, json_string_value(value));
	else if (json_is_boolean(value))
		rte_tel_data_add_dict_int(out, name, json_is_true(value));
	else if (json_integer_value(value) < 0)
		rte_tel_data_add_dict_int(out, name, json_integer_value(value));
	else if (json_is_integer(value))
		rte_tel_data_add_dict_uint(out, name, json_integer_value(value));
}

/* Of integers, or of the objects' member `key`. */
static void
fill_array(struct rte_tel_data *out, const json_t *array, const char *key)
{
	size_t i;
	json_t *item;

	rte_tel_data_start_array(out, RTE_TEL_INT_VAL);
	json_array_foreach(array, i, item)
		rte_tel_data_add_array_int(
			out, json_integer_value(key != NULL ? json_object_get(item, key) : item));
}

static void
fill_scalars(struct rte_tel_data *out, json_t *object)
{
	const char *name;
	json_t *value;

	rte_tel_data_start_dict(out);
	json_object_foreach(object, name, value)
		add_scalar(out, name, value);
}

/* DPDK's telemetry cannot nest deeper, so the wires and groups of `info` are left out. */
static void
fill_object(struct rte_tel_data *out, json_t *object)
{
	const char *name;
	json_t *value;

	fill_scalars(out, object);
	json_object_foreach(object, name, value) {
		bool nested = json_is_object(value) || json_is_integer(json_array_get(value, 0));
		struct rte_tel_data *inner = nested ? rte_tel_data_alloc() : NULL;

		if (inner == NULL)
			continue;
		if (json_is_array(value))
			fill_array(inner, value, NULL);
		else
			fill_scalars(inner, value);
		if (rte_tel_data_add_dict_container(out, name, inner, 0) < 0)
			rte_tel_data_free(inner);
	}
}

static bool
goes_by(const json_t *item, const char *name)
{
	static const char *const members[] = {"alias", "name", "interface"};

	for (size_t i = 0; i < ARRAY_SIZE(members); i++) {
		if (strcmp(json_string_value(json_object_get(item, members[i])) ?: "", name) == 0)
			return true;
	}
	return false;
}

static json_t *
pick(const json_t *part, const char *key, const char *parameter)
{
	char *end;
	long wanted = strtol(parameter, &end, 10);
	size_t i;
	json_t *item;

	json_array_foreach(part, i, item) {
		if (*end == '\0' ? json_integer_value(json_object_get(item, key)) == wanted
				 : goes_by(item, parameter))
			return item;
	}
	return json_object_get(part, parameter);
}

static json_t *
read_report(const struct command *command)
{
	struct control_stats stats;
	struct request request = {.op = OP_STATS, .stats = &stats};
	json_t *report = NULL;

	pthread_mutex_lock(&in_use);

	const struct sources *sources = current;

	if (sources != NULL) {
		control_call(sources->control, &request);
		report = (command->part != NULL ? stats_to_json : info_to_json)(sources, &stats);
	}
	pthread_mutex_unlock(&in_use);
	return report;
}

static int
answer(const char *name, const char *parameter, struct rte_tel_data *out)
{
	const struct command *command = commands;

	while (strcmp(command->name, name) != 0)
		command++;

	json_t *report = read_report(command);
	json_t *part = command->part != NULL ? json_object_get(report, command->part) : report;
	int result = 0;

	if (parameter != NULL && parameter[0] != '\0')
		part = pick(part, command->key, parameter);
	if (json_is_array(part))
		fill_array(out, part, command->key);
	else if (json_is_object(part))
		fill_object(out, part);
	else
		result = -EINVAL;
	json_decref(report);
	return result;
}

static void
register_commands(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (rte_telemetry_register_cmd(commands[i].name, answer, commands[i].help) != 0)
			LOG_ALWAYS(WARNING, "cannot register telemetry command %s",
				   commands[i].name);
	}
}

void
telemetry_start(const struct sources *sources)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	current = sources;
	pthread_once(&once, register_commands);
}

bool
telemetry_wind_down(void)
{
	current = NULL;
	return pthread_mutex_trylock(&in_use) == 0 && pthread_mutex_unlock(&in_use) == 0;
}
