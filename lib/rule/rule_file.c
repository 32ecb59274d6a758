/* SPDX-License-Identifier: BSD-3-Clause */
/* Opens rule files, and recognises the format of each from its content. */
#include "rule/rule_file.h"

#include <sys/stat.h>

#include "rule/address_list.h"
#include "rule/list_layout.h"
#include "text/json.h"

/* Whether the line at `text` is a comment that has the columns of the list's row below it. */
static bool
is_commented_header(const char *text)
{
	struct span header = list_take_line(&text), row = list_take_line(&text);
	bool alike = false;

	for (const char *separator = "\t,;|"; *separator != '\0'; separator++)
		alike |= span_has(row, *separator) &&
			 span_count(header, *separator) == span_count(row, *separator);
	return alike && span_starts_with(header, "#") && starts_with_entry(row);
}

/* Passes spaces and comments, but not a list's header. Returns whether JSON follows. */
static int
starts_as_json(struct text_input *input, bool is_list, bool *blank)
{
	for (;;) {
		struct span line = span_between(input->next, strchrnul(input->next, '\n'));
		struct span text = span_trim(line);

		*blank &= text.length == 0;
		if (is_list && is_commented_header(input->next))
			return false;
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

/* Gives each remaining line to `read_line`. */
static int
read_lines(struct reader *reader, int (*read_line)(struct reader *reader, struct span line))
{
	struct span line;
	int ret;

	while ((ret = reader_peek_line(reader, &line)) > 0 && (ret = read_line(reader, line)) == 0)
		text_input_take_line(&reader->input);
	return ret;
}

static int
read_rules(struct reader *reader, bool *blank)
{
	struct span line;
	int ret = starts_as_json(&reader->input, false, blank);

	/* An event of conntrack starts with a bracket, as JSON may. */
	line = span_between(reader->input.next, strchrnul(reader->input.next, '\n'));
	if (ret >= 0 && is_conntrack_line(line))
		return read_lines(reader, read_conntrack_line);
	if (ret != 0)
		return ret < 0 ? ret : read_json_rules(reader);
	ret = reader_peek_line(reader, &line);
	if (ret <= 0)
		return ret;
	reader->first_line = reader->input.line;
	reader->is_l3fwd = is_l3fwd_line(line);
	if (reader->is_l3fwd)
		return read_lines(reader, read_l3fwd_line);
	return is_words_line(line) ? read_lines(reader, read_words_line) : read_csv_rules(reader);
}

static int
read_list(struct reader *reader, bool *blank)
{
	struct text_input *input = &reader->input;
	unsigned errors = reader->diagnostics->errors;
	struct span line;
	int ret = starts_as_json(input, true, blank);

	address_list_begin_file(reader->list);
	if (ret > 0 && !starts_with_entry(span_of(input->next)))
		ret = read_json_list(reader);
	else if (ret >= 0 && is_commented_header(input->next))
		ret = read_text_list(reader);
	else if (ret >= 0 && (ret = reader_peek_line(reader, &line)) > 0)
		ret = is_ipset_line(line) ? read_lines(reader, read_ipset_line)
					  : read_text_list(reader);
	if (ret != 0 || reader->diagnostics->errors != errors)
		return ret;
	input->line = 0;
	return address_list_end_file(reader->list, *blank, input->error);
}

static void
read_stream(struct reader *reader, FILE *stream, struct text_error *error)
{
	struct rule_file_progress *progress = reader->progress;
	struct stat file;
	bool blank = true;
	bool regular = fstat(fileno(stream), &file) == 0 && S_ISREG(file.st_mode);

	reader->is_l3fwd = false;
	progress->bytes_total = regular ? file.st_size : 0;

	int ret = text_input_open(&reader->input, stream, error)
			  ?: (reader->list != NULL ? read_list : read_rules)(reader, &blank);

	if (ret < 0)
		reader_fault(reader, ret, reader->input.line);
	else if (blank)
		progress->blank = rule_file_name(reader->diagnostics->paths[progress->place.file]);
	diagnostics_end_file(reader->diagnostics, reader->params, blank && reader->list == NULL,
			     progress->place);
	progress->bytes_read = reader->input.bytes_read;
	text_input_close(&reader->input);
}

static void
read_path(struct reader *reader, const char *path, struct text_error *error)
{
	FILE *stream = strcmp(path, "-") == 0 ? stdin : fopen(path, "re");

	if (stream == NULL) {
		diagnostics_add_error(reader->diagnostics, text_system_failure(error, "open"),
				      error, reader->progress->place);
		return;
	}
	read_stream(reader, stream, error);
	if (stream != stdin)
		fclose(stream);
}

/* `stream`, unless NULL, is the one file. */
static int
read_each(struct reader *reader, char *const paths[], size_t count, FILE *stream,
	  struct text_error *error)
{
	struct diagnostics *diagnostics = reader->diagnostics;

	*reader->progress = (struct rule_file_progress){0};
	diagnostics_start(diagnostics, reader->params->report, paths);
	diagnostics->all_alike = reader->list != NULL;
	for (size_t i = 0; i < count && !diagnostics->enough; i++) {
		reader->progress->place = (struct rule_place){.file = i};
		if (stream != NULL)
			read_stream(reader, stream, error);
		else
			read_path(reader, paths[i], error);
	}
	return diagnostics_finish(diagnostics, error);
}

static int
read_all(char *const paths[], size_t count, FILE *stream, const struct rule_file_params *params,
	 struct rule_file_progress *progress, struct text_error *error)
{
	struct rule_file_progress unwatched;
	struct diagnostics diagnostics;
	struct address_list list;
	struct reader reader = {
		.params = params, .progress = progress ?: &unwatched, .diagnostics = &diagnostics};

	if (params->list_fields == 0)
		return read_each(&reader, paths, count, stream, error);
	reader.list = &list;

	int ret = address_list_start(&list, params, error);

	ret = ret ?: read_each(&reader, params->except_paths, params->except_count, NULL, error);
	ret = ret ?: address_list_close_exceptions(&list, error);
	ret = ret ?: read_each(&reader, paths, count, stream, error);
	reader.progress->idle_timeout = list.pattern.idle_timeout;
	reader.progress->hard_timeout = list.pattern.hard_timeout;
	address_list_free(&list);
	return ret;
}

int
rule_files_read(char *const paths[], size_t count, const struct rule_file_params *params,
		struct rule_file_progress *progress, struct text_error *error)
{
	return read_all(paths, count, NULL, params, progress, error);
}

int
rule_stream_read(FILE *stream, const char *name, const struct rule_file_params *params,
		 struct rule_file_progress *progress, struct text_error *error)
{
	return read_all((char *const[]){(char *)name}, 1, stream, params, progress, error);
}
