/* SPDX-License-Identifier: BSD-3-Clause */
/* Opens a rule file and recognises its format from its content. */
#include "rule/rule_file.h"

#include <sys/stat.h>

#include "rule/reader.h"
#include "text/json.h"

/* Passes spaces and comments. Returns whether JSON follows. */
static int
starts_as_json(struct text_input *input)
{
	for (;;) {
		struct span line = span_between(input->next, strchrnul(input->next, '\n'));
		struct span text = span_trim(line);

		/* The line's leading tabs may be empty cells, so it is left whole for CSV. */
		if (text.length > 0 && !is_comment(text))
			return text.text[0] == '{' || text.text[0] == '[' || text.text[0] == '/';

		int ret = text_input_peek_line(input, &line);

		if (ret <= 0)
			return ret < 0 ? ret : true;
		text_input_take_line(input);
		ret = text_input_fill(input);
		if (ret < 0)
			return ret;
	}
}

static int
read_rules(struct reader *reader)
{
	struct span line;
	int ret = starts_as_json(&reader->input);

	if (ret != 0)
		return ret < 0 ? ret : read_json_rules(reader);
	ret = reader_peek_line(reader, &line);
	if (ret <= 0)
		return ret;
	return is_l3fwd_line(line) ? read_l3fwd_rules(reader) : read_csv_rules(reader);
}

int
rule_stream_read(FILE *stream, const char *name, const struct rule_file_params *params,
		 struct rule_file_progress *progress, struct text_error *error)
{
	struct rule_file_progress unwatched;
	struct reader reader = {
		.params = params,
		.progress = progress != NULL ? progress : &unwatched,
	};
	struct stat file;

	*reader.progress = (struct rule_file_progress){0};
	if (fstat(fileno(stream), &file) == 0 && S_ISREG(file.st_mode))
		reader.progress->bytes_total = file.st_size;

	int ret = text_input_open(&reader.input, stream, error);

	if (ret == 0)
		ret = read_rules(&reader);
	if (ret < 0)
		text_error_locate(error, name, reader.input.line);
	reader.progress->bytes_read = reader.input.bytes_read;
	text_input_close(&reader.input);
	return ret;
}

const char *
rule_file_name(const char *path)
{
	return strcmp(path, "-") == 0 ? "stdin" : path;
}

int
rule_file_read(const char *path, const struct rule_file_params *params,
	       struct rule_file_progress *progress, struct text_error *error)
{
	if (strcmp(path, "-") == 0)
		return rule_stream_read(stdin, rule_file_name(path), params, progress, error);

	FILE *stream;
	int ret = text_file_open(path, &stream, error);

	if (ret < 0)
		return ret;
	ret = rule_stream_read(stream, path, params, progress, error);
	fclose(stream);
	return ret;
}
