/* SPDX-License-Identifier: BSD-3-Clause */
/* A configuration file is one JSON object whose keys are the options' names. */
#include "fwd/config/config_file.h"

#include "fwd/config/option_value.h"
#include "fwd/config/port_words.h"
#include "fwd/config/queue_map.h"
#include "text/json.h"

struct config {
	struct text_input input;
	struct options *options;
	struct span folder; /* with its final slash, or empty */
	uint64_t given;
};

/* Reads the object whose '{' is next. `find` numbers its keys, and `read` takes one's value. */
struct object_reader {
	int (*find)(struct span name, struct text_error *error);
	int (*read)(struct config *config, int key, void *context);
};

static int
read_member(struct config *config, const struct object_reader *reader, uint64_t *seen,
	    void *context)
{
	struct text_error *error = config->input.error;
	char shown[TEXT_EXCERPT_SIZE];
	struct span name;
	int ret = text_json_name(&config->input, &name);

	if (ret < 0)
		return ret;
	text_printable(shown, sizeof(shown), name.text, name.length);

	int key = ret = reader->find(name, error);

	if (ret >= 0 && *seen >> key & 1)
		ret = text_fail(error, "repeated_field", NULL, "given twice; keep one");
	if (ret >= 0) {
		*seen |= UINT64_C(1) << key;
		ret = text_json_colon(&config->input);
	}
	if (ret == 0)
		ret = reader->read(config, key, context);
	if (ret < 0)
		text_error_blame(error, shown);
	return ret;
}

static int
read_object(struct config *config, const struct object_reader *reader, void *context)
{
	int ret = text_json_expect(&config->input, '{', "an object, which starts with '{'");
	uint64_t seen = 0;

	for (size_t i = 0; ret == 0 && (ret = text_json_next_item(&config->input, '}', i)) > 0; i++)
		ret = read_member(config, reader, &seen, context);
	return ret;
}

static int
read_table_capacity(struct config *config, int table, void *option)
{
	struct scalar value;
	int ret = text_json_scalar(&config->input, &value);

	if (ret < 0 || value.type == SCALAR_NULL)
		return ret;
	return option_set_capacity(config->options, option, table, value.text, config->input.error);
}

static int
find_map_part(struct span name, struct text_error *error)
{
	for (int part = 0; part < MAP_PART_COUNT; part++)
		if (span_is(name, map_part_name(part)))
			return part;
	return text_fail(error, "unknown_field", NULL,
			 "unknown key; an entry of the map has port, queue and lcore");
}

static int
read_map_part(struct config *config, int part, void *parts)
{
	struct scalar value;
	int ret = text_json_scalar(&config->input, &value);

	return ret < 0 ? ret
		       : map_part_from_text(config->options, part, value.text, parts,
					    config->input.error);
}

static int
read_map_entry(struct config *config)
{
	static const struct object_reader reader = {find_map_part, read_map_part};
	uint64_t parts[MAP_PART_COUNT] = {[MAP_PORT] = UINT64_MAX, [MAP_LCORE] = UINT64_MAX};
	int ret = read_object(config, &reader, parts);

	if (ret < 0)
		return ret;
	if (parts[MAP_PORT] == UINT64_MAX || parts[MAP_LCORE] == UINT64_MAX)
		return text_fail(config->input.error, "missing_field", NULL,
				 "each entry needs a port and an lcore");
	return queue_map_add(&config->options->map, parts, config->input.error);
}

static int
read_alias(struct config *config)
{
	char alias[TEXT_EXCERPT_SIZE];
	struct scalar device = {0};
	struct span name;
	int ret = text_json_name(&config->input, &name);

	if (ret < 0)
		return ret;
	text_printable(alias, sizeof(alias), name.text, name.length);
	ret = text_json_colon(&config->input);
	if (ret == 0)
		ret = text_json_scalar(&config->input, &device);
	return ret < 0 ? ret
		       : alias_add(config->options, span_of(alias), span_trim(device.text),
				   config->input.error);
}

static int
read_aliases(struct config *config)
{
	int ret = text_json_expect(&config->input, '{', "'{'");

	for (size_t i = 0; ret == 0 && (ret = text_json_next_item(&config->input, '}', i)) > 0; i++)
		ret = read_alias(config);
	return ret;
}

static int
check_scalar(const struct option_info *option, struct scalar value, struct text_error *error)
{
	bool path = option->type == OPTION_PATH || option->type == OPTION_PATHS;

	if (!span_is_utf8(value.text))
		return text_fail(error, "bad_encoding", NULL,
				 "\"%s\" is in an unknown code page; save the file as UTF-8",
				 SPAN_SHOWN(value.text));
	if (value.type != SCALAR_STRING &&
	    (path || (option->type == OPTION_WORDS && value.type == SCALAR_BOOL)))
		return text_fail(error, "bad_type", NULL, "takes a string in double quotes");
	if (path && value.text.length > 0 && value.text.text[0] == '~')
		return text_fail(error, "bad_value", NULL,
				 "only a shell knows \"~\"; write the whole path");
	if (option->type == OPTION_MASK && value.type == SCALAR_NUMBER && value.text.length > 1)
		return text_fail(
			error, "bad_value", NULL,
			"%s could be decimal or hexadecimal; write a string such as \"0x3\"",
			SPAN_SHOWN(value.text));
	return 0;
}

static int
read_item(struct config *config, const struct option_info *option)
{
	static const struct object_reader capacities = {table_from_text, read_table_capacity};
	struct scalar value;
	int ret = text_json_peek(&config->input);

	if (ret == '{' && option->type == OPTION_CAPACITY)
		return read_object(config, &capacities, (void *)option);
	if (ret == '{' && option->type == OPTION_MAP)
		return read_map_entry(config);
	if (ret == '{' && option->type == OPTION_ALIASES)
		return read_aliases(config);

	if (ret >= 0)
		ret = text_json_scalar(&config->input, &value);
	if (ret < 0 || value.type == SCALAR_NULL)
		return ret;
	ret = check_scalar(option, value, config->input.error);
	if (ret < 0)
		return ret;
	config->given |= OPTION_BIT(option);
	return option_set(config->options, option, span_trim(value.text), config->folder,
			  config->input.error);
}

static bool
may_repeat(const struct option_info *option)
{
	return option_is_list(option) || option->type == OPTION_CAPACITY ||
	       option->type == OPTION_MISS || option->type == OPTION_MAP;
}

static int
read_option(struct config *config, int index, void *context __attribute__((unused)))
{
	const struct option_info *option = &option_table[index];
	int ret = text_json_peek(&config->input);

	config->options->config_lines[index] = config->input.line;
	if (ret == '"' && option->type == OPTION_WORDS)
		return text_fail(config->input.error, "bad_type", NULL,
				 "takes a list with one word an item, such as [\"-l\", \"0-1\"]");
	if (ret != '[' || !may_repeat(option))
		return ret < 0 ? ret : read_item(config, option);

	ret = text_json_expect(&config->input, '[', "'['");
	for (size_t i = 0; ret == 0 && (ret = text_json_next_item(&config->input, ']', i)) > 0; i++)
		ret = read_item(config, option);
	return ret;
}

static int
find_option(struct span name, struct text_error *error)
{
	const struct option_info *option = option_find(name, error);

	if (option == NULL)
		return -EINVAL;
	if (option->place == IN_FLAGS_ONLY)
		return text_fail(error, "unknown_field", NULL, "belongs on the command line");
	return option - option_table;
}

static int
read_document(struct config *config)
{
	static const struct object_reader reader = {find_option, read_option};
	int ret = read_object(config, &reader, NULL);

	if (ret == 0 && (ret = text_json_peek(&config->input)) > 0)
		return text_json_unexpected(&config->input, "the end of the file");
	return ret;
}

int
config_read(FILE *stream, const char *path, struct options *options, uint64_t *given,
	    struct text_error *error)
{
	const char *slash = strrchr(path, '/');
	struct config config = {
		.options = options,
		.folder = span_between(path, slash != NULL ? slash + 1 : path),
	};
	int ret = text_input_open(&config.input, stream, error);

	if (ret == 0)
		ret = read_document(&config);
	if (ret < 0)
		text_error_locate(error, path, config.input.line);
	text_input_close(&config.input);
	*given |= config.given;
	return ret;
}
