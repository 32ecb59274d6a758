/* SPDX-License-Identifier: BSD-3-Clause */
/* Rule files in JSON: any run of objects and of arrays of objects, however it is laid out. */
#include "rule/row.h"
#include "text/json.h"

/* Only a rule's first error is reported. Its remaining members are skipped. */
struct object {
	struct row row;
	bool spoiled;
};

static int
spoil(struct reader *reader, struct object *object)
{
	object->spoiled = true;
	return reader_fault(reader, -EINVAL, reader->input.line);
}

/* Reads an array as its items with commas between. They are copied to `list`. */
static int
read_ports(struct text_input *input, char *list, size_t size, struct scalar *value)
{
	size_t length = 0;
	int ret = text_json_expect(input, '[', "'['");

	for (size_t i = 0; ret == 0 && (ret = text_json_next_item(input, ']', i)) > 0; i++) {
		ret = text_json_scalar(input, value);
		if (ret == 0 && length < size)
			length +=
				snprintf(list + length, size - length, "%s%.*s", i != 0 ? "," : "",
					 (int)value->text.length, value->text.text);
	}
	value->text = (struct span){list, length};
	if (ret == 0 ? length == 0 || length >= size
		     : strcmp(input->error->reason, "bad_type") == 0)
		return text_fail(input->error, "syntax", NULL, PORT_ARRAY_ADVICE);
	return ret;
}

static int
read_value(struct reader *reader, struct object *object, struct column column)
{
	struct text_input *input = &reader->input;
	struct scalar value;
	char list[PORTS_MAX * PORT_NAME_SIZE];
	int ret = rule_fields[column.field].type == TYPE_PORTS && text_json_peek(input) == '['
			  ? read_ports(input, list, sizeof(list), &value)
			  : text_json_scalar(input, &value);

	if (ret == 0)
		return row_set(&object->row, column, value.text, input->error) == 0
			       ? 0
			       : spoil(reader, object);
	text_error_blame(input->error, rule_fields[column.field].name);
	if (strcmp(input->error->reason, "bad_type") == 0)
		return spoil(reader, object) ?: text_json_skip_value(input);
	return ret;
}

/* Members come in any order, so one may claim a field that an earlier one has set. */
static void
note_member(const struct reader *reader, struct row *row, struct column column)
{
	uint32_t taken = reader->params->ignore_unknown ? column_claim(column) & ~row->claimed : 0;

	row->traits |= column.traits;
	row->claimed |= taken;
	row->draft.named &= ~taken;
	row->draft.given &= ~taken;
}

static int
read_member(struct reader *reader, struct object *object)
{
	struct text_input *input = &reader->input;
	struct column column = {.field = COLUMN_UNKNOWN};
	struct span name;
	int ret = text_json_name(input, &name);

	if (ret == 0 && !object->spoiled &&
	    row_find_column(reader, name, object->row.claimed, &column) < 0)
		ret = spoil(reader, object);
	if (ret < 0)
		return ret;
	note_member(reader, &object->row, column);
	ret = text_json_colon(input);
	if (ret == 0 && column.field == FIELD_VLAN && reader->params->ignore_unknown &&
	    text_json_peek(input) == '[') {
		object->row.has_vlan_list = true;
		return text_json_skip_value(input);
	}
	if (column.field >= FIELD_END)
		return ret ?: text_json_skip_value(input);
	if (ret < 0)
		text_error_blame(input->error, rule_fields[column.field].name);
	return ret ?: read_value(reader, object, column);
}

static int
read_object(struct reader *reader)
{
	struct text_input *input = &reader->input;
	int ret = text_json_expect(input, '{', "a rule, which starts with '{'");
	uint64_t line = input->line;
	struct object object;

	object.spoiled = false;
	row_start(&object.row, reader, 0);
	for (size_t i = 0; ret == 0 && (ret = text_json_next_item(input, '}', i)) > 0; i++)
		ret = read_member(reader, &object);
	return ret < 0 || object.spoiled ? ret : row_emit(&object.row, reader, line);
}

/* After broken syntax in the rule that began on `first_line`, goes to a line that opens another. */
static int
find_next_rule(struct reader *reader, uint64_t first_line)
{
	struct text_input *input = &reader->input;
	struct span line;
	int ret = reader_fault(reader, -EINVAL, input->line);

	while (ret == 0 && (ret = text_input_peek_line(input, &line)) > 0) {
		if (input->line > first_line && span_starts_with(line, "{"))
			return 0;
		text_input_take_line(input);
		ret = 0;
	}
	return ret;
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
		uint64_t line = reader->input.line;
		int ret = next == '[' ? read_array(reader) : read_object(reader);

		if (ret < 0 && next != '[' && strcmp(reader->input.error->reason, "syntax") == 0)
			ret = find_next_rule(reader, line);
		/* Lines cut out of an array keep their commas. */
		if (ret == 0 && (ret = text_json_peek(&reader->input)) == ',')
			ret = text_json_expect(&reader->input, ',', "','");
		if (ret < 0)
			return ret;
	}
	return next;
}
