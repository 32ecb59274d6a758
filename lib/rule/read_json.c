/* SPDX-License-Identifier: BSD-3-Clause */
/* Rule files in JSON: any run of objects and of arrays of objects, however it is laid out. */
#include "rule/reader.h"
#include "text/json.h"

static int
read_member(struct text_input *input, struct draft *draft)
{
	struct scalar value;
	struct span name;
	int ret = text_json_name(input, &name);
	int id = ret < 0 ? ret : field_find(name, input->error);

	if (id < 0)
		return id;
	ret = text_json_colon(input);
	if (ret == 0)
		ret = text_json_scalar(input, &value);
	if (ret == 0)
		return draft_set(draft, id, value.text, input->error);
	text_error_blame(input->error, rule_fields[id].name);
	return ret;
}

static int
read_object(struct reader *reader)
{
	struct text_input *input = &reader->input;
	int ret = text_json_expect(input, '{', "a rule, which starts with '{'");
	uint64_t line = input->line;
	struct draft draft;

	reader_start_rule(reader, &draft);
	for (size_t i = 0; ret == 0 && (ret = text_json_next_item(input, '}', i)) > 0; i++)
		ret = read_member(input, &draft);
	return ret < 0 ? ret : reader_emit(reader, &draft, line);
}

static int
read_array(struct reader *reader)
{
	int ret = text_json_expect(&reader->input, '[', "'['");

	for (size_t i = 0; ret == 0 && (ret = text_json_next_item(&reader->input, ']', i)) > 0; i++)
		ret = read_object(reader);
	return ret;
}

int
read_json_rules(struct reader *reader)
{
	int next;

	while ((next = text_json_peek(&reader->input)) > 0) {
		int ret = next == '[' ? read_array(reader) : read_object(reader);

		/* Lines cut out of an array keep their commas. */
		if (ret == 0 && (ret = text_json_peek(&reader->input)) == ',')
			ret = text_json_expect(&reader->input, ',', "','");
		if (ret < 0)
			return ret;
	}
	return next;
}
