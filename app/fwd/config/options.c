/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Lays the file over the defaults and the flags over the file, then settles what depends on what.
 */
#include "fwd/config/options.h"

#include <sys/param.h>

#include "fwd/config/config_file.h"
#include "fwd/config/flags.h"
#include "fwd/config/miss_option.h"
#include "fwd/config/option_value.h"
#include "fwd/config/port_words.h"
#include "fwd/config/queue_map.h"
#include "fwd/config/topology.h"
#include "rule/socket_path.h"
#include "text/input.h"

/* A forwarder that was given no CPUs of its own shares them with the machine's other work. */
#define SHARED_CPU_SLEEP_US 1000

/* Sets of OPTION_BIT(). */
struct given {
	uint64_t by_file;
	uint64_t by_flag;
};

static bool
includes(uint64_t set, const char *name)
{
	return set & OPTION_BIT(option_find(span_of(name), NULL));
}

void
options_locate_error(const struct options *options, struct text_error *error)
{
	const char *name = error->message + strspn(error->message, "-");
	char place[TEXT_MESSAGE_SIZE];

	for (const struct option_info *option = option_table; option->name != NULL; option++) {
		uint32_t line = options->config_lines[option - option_table];
		bool by_flag = options->given_by_flag & OPTION_BIT(option);
		size_t length = strcspn(name, name != error->message ? ": " : ":");

		/* A flag replaces the file's value, except that each port has its own miss action.
		 */
		if (line == 0 || (by_flag && option->type != OPTION_MISS) ||
		    !span_equals((struct span){name, length}, option->name))
			continue;
		snprintf(place, sizeof(place), "%s%s", by_flag ? "the command line or " : "",
			 options->config_path);
		text_error_locate(error, place, line);
		return;
	}
}

static void
set_defaults(struct options *options)
{
	*options = (struct options){0};
	for (int table = 0; table < TABLE_COUNT; table++) {
		options->capacity[table] = table_info[table].default_capacity;
		options->max_capacity[table] = table_has_prefixes(table) ? CAPACITY_MAX : 0;
	}
	for (const struct option_info *option = option_table; option->name != NULL; option++)
		if (option->type == OPTION_NUMBER)
			*(uint32_t *)option_storage(options, option) = option->initial;
}

static int
read_file(struct options *options, uint64_t *given, struct text_error *error)
{
	FILE *stream = fopen(options->config_path, "re");
	int ret;

	if (stream == NULL) {
		ret = text_system_failure(error, "open");
		text_error_locate(error, options->config_path, 0);
		return ret;
	}
	ret = config_read(stream, options->config_path, options, given, error);
	fclose(stream);
	return ret;
}

/* "queues" and "map" both set the queues, so a flag for one overrides the other in a file. */
static int
settle_queues(struct options *options, struct given given, struct text_error *error)
{
	bool queues_by_flag = includes(given.by_flag, "queues");

	if (options->map.count == 0)
		return 0;
	if (options->queues != 0 && queues_by_flag == includes(given.by_flag, "map"))
		return text_fail(error, "conflicting_fields", "queues",
				 "cannot go with map, which names each queue; leave one out");
	if (!queues_by_flag)
		options->queues = 0;
	return 0;
}

/* Settles the options that depend on the ports' numbers. */
static int
settle_ports(struct options *options, struct text_error *error)
{
	int ret = queue_map_settle(options, error);
	int stray = miss_stray_port(options, options->port_mask ?: UINT64_MAX);

	if (ret == 0 && stray >= 0)
		return text_fail(error, "conflicting_fields", "miss",
				 "port %d is not among the ports in use", stray);
	return ret;
}

int
options_name_ports(struct options *options, struct port_names *names, struct text_error *error)
{
	bool has_words = options->port_words.count != 0;

	if (aliases_resolve(options, names, error) != 0 ||
	    topology_resolve(options, names, error) != 0)
		return -EINVAL;
	if (miss_name_ports(options, names, error) != 0) {
		text_error_blame(error, "--miss");
		return -EINVAL;
	}
	if (topology_settle(options, names, error) != 0)
		return -EINVAL;
	if (!has_words || names->incomplete)
		return 0;
	if (queue_map_name_ports(options, names, error) != 0) {
		text_error_blame(error, "--map");
		return -EINVAL;
	}
	string_list_clear(&options->port_words);
	return settle_ports(options, error);
}

static int
settle_socket(struct options *options, struct text_error *error)
{
	if (options->socket_path == NULL)
		options->socket_path = default_socket_path();
	if (options->socket_path == NULL)
		return text_out_of_memory(error);
	if (strlen(options->socket_path) >= SOCKET_PATH_SIZE)
		return text_fail(error, "too_long", "socket",
				 "a socket's path has at most %zu bytes; shorten %s",
				 SOCKET_PATH_SIZE - 1, options->socket_path);
	return 0;
}

static int
put_program_first(struct string_list *eal, const char *program, struct text_error *error)
{
	int ret = string_list_add(eal, span_of(program), error);

	if (ret == 0) {
		char *name = eal->items[eal->count - 1];

		memmove(eal->items + 1, eal->items, (eal->count - 1) * sizeof(*eal->items));
		eal->items[0] = name;
	}
	return ret;
}

static int
settle(struct options *options, struct given given, const char *program, struct text_error *error)
{
	int ret = settle_queues(options, given, error);

	if (options->interfaces.count != 0 && options->eal.count == 0 &&
	    !includes(given.by_file | given.by_flag, "idle-sleep"))
		options->idle_sleep_us = SHARED_CPU_SLEEP_US;
	FOR_EACH_BIT(table, address_tables(ADDRESS_FIELDS))
		options->capacity[table] =
			MIN(options->capacity[table], options->max_capacity[table]);
	if (!options->miss_given)
		options->miss.action = options->learn ? RULE_FLOOD : RULE_DROP;
	if (ret == 0 && options->port_words.count == 0)
		ret = settle_ports(options, error);
	if (ret == 0)
		ret = settle_socket(options, error);
	return ret < 0 ? ret : put_program_first(&options->eal, program, error);
}

static int
load(struct options *options, const struct command_line *line, const char *program,
     struct text_error *error)
{
	struct given given = {0};

	if (flags_read(line, options, &given.by_flag, error) < 0)
		return EXIT_USAGE;
	if (options->config_path == NULL)
		return settle(options, given, program, error) < 0 ? EXIT_USAGE : OPTIONS_LOADED;

	/* The first reading found the file's name. The second lays the flags over the file. */
	given.by_flag = 0;
	if (read_file(options, &given.by_file, error) < 0 ||
	    flags_read(line, options, &given.by_flag, error) < 0)
		return EXIT_FAILURE;
	options->given_by_flag = given.by_flag;
	if (settle(options, given, program, error) == 0)
		return OPTIONS_LOADED;
	options_locate_error(options, error);
	return EXIT_FAILURE;
}

int
options_load(struct options *options, int argc, char *const argv[])
{
	struct command_line line = command_line_split(argc, argv);
	struct text_error error;

	set_defaults(options);
	if (command_line_has(&line, "--help") || command_line_has(&line, "-h")) {
		options_print_help();
		return EXIT_SUCCESS;
	}
	if (command_line_has(&line, "--version")) {
		puts("emoma-fwd " EMOMA_VERSION);
		return EXIT_SUCCESS;
	}

	int status = load(options, &line, argc > 0 ? argv[0] : "emoma-fwd", &error);

	if (status != OPTIONS_LOADED)
		fprintf(stderr, "emoma-fwd: %s\n", error.message);
	return status;
}

void
options_free(struct options *options)
{
	for (const struct option_info *option = option_table; option->name != NULL; option++)
		option_clear(options, option);
	string_list_clear(&options->port_words);
}
