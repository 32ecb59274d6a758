/* SPDX-License-Identifier: BSD-3-Clause */
/* The one table of options. Flags, the keys of a configuration file and the help all follow it. */
#ifndef FWD_CONFIG_OPTION_TABLE_H
#define FWD_CONFIG_OPTION_TABLE_H

#include "fwd/config/options.h"
#include "text/span.h"

/* A type says how a value is written, and what C type stores it. */
enum option_type {
	OPTION_SWITCH, /* bool */
	OPTION_NUMBER, /* uint32_t */
	OPTION_MASK, /* uint64_t */
	OPTION_PATH, /* char * */
	OPTION_NAME, /* char * */
	OPTION_PATHS, /* struct string_list */
	OPTION_NAMES, /* struct string_list */
	OPTION_ALIASES, /* struct string_list */
	OPTION_WIRES, /* struct string_list */
	OPTION_GROUPS, /* struct string_list */
	OPTION_GROUP_HASH, /* bool */
	OPTION_WORDS, /* struct string_list */
	OPTION_CAPACITY, /* size_t[EACH_TABLE + 1] */
	OPTION_MISS, /* struct miss_action */
	OPTION_LOOKUP_PATH, /* enum emoma_path */
	OPTION_MAP, /* struct queue_map */
};

enum option_place {
	IN_FLAGS_OR_FILE,
	IN_FLAGS_ONLY,
	IN_FILE_ONLY,
};

struct option_info {
	const char *name; /* the flag without "--"; a file may write '_' for '-' */
	char letter; /* of a short flag */
	bool flows_only; /* a count that only tables of flows have */
	enum option_type type;
	enum option_place place;
	uint32_t min, max, initial; /* of a number; a capacity has only `max` */
	size_t offset; /* in struct options */
	const char *placeholder;
	const char *help;
};

/* Ends with an entry whose name is NULL, and has at most 64. */
extern const struct option_info option_table[];

#define OPTION_BIT(option) (UINT64_C(1) << ((option)-option_table))

static inline bool
option_is_list(const struct option_info *option)
{
	return option->type == OPTION_PATHS || option->type == OPTION_NAMES ||
	       option->type == OPTION_ALIASES || option->type == OPTION_WORDS ||
	       option->type == OPTION_WIRES || option->type == OPTION_GROUPS;
}

static inline void *
option_storage(struct options *options, const struct option_info *option)
{
	return (char *)options + option->offset;
}

/* NULL if there is none. `error` may be NULL. */
const struct option_info *option_find(struct span name, struct text_error *error);

void options_print_help(void);

#endif
