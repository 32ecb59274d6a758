/* SPDX-License-Identifier: BSD-3-Clause */
/* Stores option values that come as text. Errors name no option: the caller adds it. */
#ifndef FWD_CONFIG_OPTION_VALUE_H
#define FWD_CONFIG_OPTION_VALUE_H

#include "fwd/config/option_table.h"

/* Adds to a list, and replaces any other value. A relative path is put after `folder`. */
int option_set(struct options *options, const struct option_info *option, struct span text,
	       struct span folder, struct text_error *error);

/* Frees what the option holds. Only paths, lists and the map hold anything. */
void option_clear(struct options *options, const struct option_info *option);

int option_set_capacity(struct options *options, const struct option_info *option, int table,
			struct span text, struct text_error *error);

int string_list_add(struct string_list *list, struct span text, struct text_error *error);
void string_list_clear(struct string_list *list);

#endif
