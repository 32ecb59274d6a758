/* SPDX-License-Identifier: BSD-3-Clause */
/* Tells EAL's words from ours, and stores our flags. */
#include "fwd/config/flags.h"

#include "fwd/config/option_value.h"

/* A command line that starts with one of these and has no "--" goes wholly to the EAL. */
static const char *const eal_starts[] = {
	"-a",
	"-b",
	"-c",
	"-d",
	"-l",
	"-m",
	"-n",
	"--allow",
	"--block",
	"--file-prefix",
	"--huge-",
	"--in-memory",
	"--iova-mode",
	"--lcores",
	"--legacy-mem",
	"--log-level",
	"--main-lcore",
	"--no-hpet",
	"--no-huge",
	"--no-pci",
	"--no-shconf",
	"--no-telemetry",
	"--proc-type",
	"--single-file-segments",
	"--socket-limit",
	"--socket-mem",
	"--vdev",
};

static bool
is_eal_word(const char *word)
{
	for (size_t i = 0; i < ARRAY_SIZE(eal_starts); i++)
		if (strncmp(word, eal_starts[i], strlen(eal_starts[i])) == 0)
			return true;
	return false;
}

static bool
is_check(const char *word)
{
	return strcmp(word, "--check") == 0;
}

struct command_line
command_line_split(int argc, char *const argv[])
{
	struct command_line line = {.words = argv + 1, .count = argc > 0 ? argc - 1 : 0};
	size_t first = 0;

	for (size_t i = 0; i < line.count; i++) {
		if (strcmp(line.words[i], "--") == 0) {
			line.eal_count = i;
			line.first_flag = i + 1;
			return line;
		}
	}
	while (first < line.count && is_check(line.words[first]))
		first++;
	if (first < line.count && is_eal_word(line.words[first]))
		line.eal_count = line.first_flag = line.count;
	return line;
}

bool
command_line_has(const struct command_line *line, const char *word)
{
	for (size_t i = 0; i < line->count; i++)
		if (strcmp(line->words[i], word) == 0)
			return true;
	return false;
}

/* Sets *value to what is attached to the flag, as in --mtu=9000 or -p3, or to NULL. */
static const struct option_info *
find_flag(const char *word, const char **value, struct text_error *error)
{
	if (strncmp(word, "--", 2) == 0) {
		const char *end = strchrnul(word, '=');
		const struct option_info *option = option_find(span_between(word + 2, end), error);

		*value = *end == '=' ? end + 1 : NULL;
		if (option == NULL || option->place != IN_FILE_ONLY)
			return option;
	}
	for (const struct option_info *option = option_table; option->name != NULL; option++) {
		if (word[0] == '-' && word[1] == option->letter && option->letter != '\0') {
			*value = word[2] != '\0' ? word + 2 : NULL;
			return option;
		}
	}
	text_error_set(error, "unknown_field", NULL, "unknown option; emoma-fwd --help lists them");
	return NULL;
}

static int
read_eal_words(const struct command_line *line, struct options *options, struct text_error *error)
{
	const struct option_info *eal = option_find(span_of("eal"), NULL);
	bool first = true;
	int ret = 0;

	for (size_t i = 0; ret == 0 && i < line->eal_count; i++) {
		const char *word = line->words[i], *value;

		if (is_check(word)) {
			options->check = true;
			continue;
		}
		if (find_flag(word, &value, error) != NULL)
			return text_fail(error, "syntax", word,
					 "is not an EAL option; put it after \"--\"");
		if (first)
			option_clear(options, eal);
		first = false;
		ret = string_list_add(&options->eal, span_of(word), error);
	}
	return ret;
}

/* Returns how many words it took. */
static int
read_flag(char *const words[], size_t count, struct options *options, uint64_t *given,
	  struct text_error *error)
{
	const char *value;
	const struct option_info *option = find_flag(words[0], &value, error);
	int taken = 1;

	if (option == NULL && is_eal_word(words[0]))
		return text_fail(error, "syntax", NULL,
				 "is an EAL option; put it first, before \"--\"");
	if (option == NULL)
		return -EINVAL;

	if (value == NULL && option->type == OPTION_SWITCH)
		value = "true";
	else if (value == NULL && count > 1 && strncmp(words[1], "--", 2) != 0)
		value = words[taken++];
	else if (value == NULL)
		return text_fail(error, "missing_field", NULL, "needs a value: %s",
				 option->placeholder);

	if (!(*given & OPTION_BIT(option)))
		option_clear(options, option);
	*given |= OPTION_BIT(option);

	int ret = option_set(options, option, span_of(value), span_of(""), error);

	return ret < 0 ? ret : taken;
}

int
flags_read(const struct command_line *line, struct options *options, uint64_t *given,
	   struct text_error *error)
{
	int ret = read_eal_words(line, options, error);

	for (size_t i = line->first_flag; ret >= 0 && i < line->count; i += ret) {
		const char *word = line->words[i];

		ret = read_flag(line->words + i, line->count - i, options, given, error);
		if (ret < 0)
			text_error_blame(error,
					 SPAN_SHOWN(span_between(word, strchrnul(word, '='))));
	}
	return ret < 0 ? ret : 0;
}
