/* SPDX-License-Identifier: BSD-3-Clause */
/* emomactl's commands, and the steps that they share. */
#ifndef CTL_COMMAND_H
#define CTL_COMMAND_H

#include "cli/invocation.h"

command_fn command_add, command_delete, command_get, command_flush, command_list, command_load,
	command_replace, command_explain, command_stats, command_metrics, command_info,
	command_monitor, command_top, command_reset, command_resize, command_drain, command_enable;

/* Prints a result for people. */
typedef void result_printer(const json_t *result);

/* As JSON with --json. Otherwise `print` gets it with its control characters escaped. */
int print_result(struct invocation *call, const json_t *result, result_printer *print);

/* One request, whose result goes to `print` or out as JSON. Takes over `params`. */
int call_and_print(struct invocation *call, const char *method, json_t *params,
		   result_printer *print);

/* The rule that the command's words give. Returns 0, EXIT_USAGE or a negative errno. */
int rule_from_arguments(struct invocation *call, enum rule_part part, json_t **rule);

/* A port as it was typed, for a request's params: a number or a name. NULL gives NULL. */
json_t *port_param(const char *text);

/* A rule from a reply as name=value words, in `text`. */
const char *rule_words(char text[RULE_TEXT_SIZE], const json_t *rule);

/* Prints the miss actions of a reply, such as "drop" or "output to port 1". */
void print_miss(const json_t *result);

#endif
