/* SPDX-License-Identifier: BSD-3-Clause */
/* Fuzzes the readers of rules and lists, and holds them to jansson and to their own writing. */
#include "fuzz.h"
#include "rule/format.h"
#include "rule/rule_file.h"
#include "rule/rule_parse.h"
#include "text/span.h"

struct harvest {
	size_t count;
	struct rule last;
};

static void
check_message(const struct text_error *error)
{
	REQUIRE(error->reason != NULL && error->message[0] != '\0');
	REQUIRE(span_is_utf8(span_of(error->message)) && span_is_utf8(span_of(error->field)));
	REQUIRE(strpbrk(error->message, "\n\r\033") == NULL);
}

static void
check_finding(enum rule_severity severity, const struct text_error *diagnostic)
{
	(void)severity;
	check_message(diagnostic);
}

static int
check_round_trip(const struct rule *rule, void *context, struct text_error *error)
{
	struct harvest *harvest = context;
	char text[RULE_TEXT_SIZE];
	const char *next = text;
	struct rule again;

	rule_format(text, RULE_AS_JSON, rule, NULL);
	REQUIRE(rule_from_json_text(&next, RULE_WHOLE, NULL, &again, NULL, error) == 0);
	REQUIRE(rule_equal(rule, &again));
	harvest->count++;
	harvest->last = *rule;
	return 0;
}

/* Returns whether jansson and rule_from_json() take the text for a rule. */
static bool
read_with_jansson(const char *text, size_t size, enum rule_part part, struct rule *rule)
{
	json_t *object = json_loadb(text, size, JSON_REJECT_DUPLICATES, NULL);
	struct text_error error;
	int ret = rule_from_json(object, part, NULL, rule, NULL, &error);

	if (ret < 0)
		check_message(&error);
	json_decref(object);
	return ret == 0;
}

static void
check_short_cut(const char *text, enum rule_part part)
{
	const char *next = text;
	struct text_error error;
	struct rule ours, theirs;

	if (rule_from_json_text(&next, part, NULL, &ours, NULL, &error) < 0)
		return;
	REQUIRE(read_with_jansson(text, next - text, part, &theirs));
	REQUIRE(rule_equal(&ours, &theirs));
}

static void
check_file(char *text, size_t size)
{
	FILE *stream = fmemopen(text, size, "r");
	struct harvest harvest = {0};
	struct text_error error;
	struct rule theirs;

	REQUIRE(stream != NULL);
	if (rule_stream_read(stream, "input",
			     &(struct rule_file_params){.visit = check_round_trip,
							.context = &harvest,
							.ignore_unknown = size % 2,
							.report = check_finding},
			     NULL, &error) < 0)
		check_message(&error);
	else if (read_with_jansson(text, size, RULE_WHOLE, &theirs))
		REQUIRE(harvest.count == 1 && rule_equal(&harvest.last, &theirs));
	fclose(stream);
}

static int
check_entry(const struct rule *rule, void *context, struct text_error *error)
{
	REQUIRE(table_has_prefixes(rule->table) && rule->action == RULE_DROP);
	REQUIRE(rule_prefix(rule).length != 0);
	return check_round_trip(rule, context, error);
}

/* Each entry of a list gives a rule for either side. */
static void
check_list(char *text, size_t size)
{
	FILE *stream = fmemopen(text, size, "r");
	struct harvest harvest = {0};
	struct text_error error;

	REQUIRE(stream != NULL);
	if (rule_stream_read(stream, "input",
			     &(struct rule_file_params){.visit = check_entry,
							.context = &harvest,
							.report = check_finding,
							.list_fields = ADDRESS_FIELDS},
			     NULL, &error) < 0)
		check_message(&error);
	REQUIRE(harvest.count % 2 == 0);
	fclose(stream);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = calloc(1, size + 1);

	REQUIRE(text != NULL);
	memcpy(text, data, size);
	check_short_cut(text, RULE_WHOLE);
	check_short_cut(text, RULE_MATCH_ONLY);
	check_file(text, size);
	check_list(text, size);
	free(text);
	return 0;
}
