/* SPDX-License-Identifier: BSD-3-Clause */
/* explain: tells how the lookup of one match goes, and where such a packet ends. */
#include <stdlib.h>
#include <string.h>

#include "ctl/command.h"

#define FILTER_BLOCK_BITS 16

static void
print_bits(long long bits)
{
	for (int bit = FILTER_BLOCK_BITS - 1; bit >= 0; bit--)
		putchar(bits >> bit & 1 ? '1' : '0');
}

static void
print_filter(const json_t *filter)
{
	bool positive = json_is_true(json_object_get(filter, "positive"));

	printf("filter   block ");
	print_bits(member_integer(filter, "block"));
	printf("\n         key   ");
	print_bits(member_integer(filter, "bits"));
	printf("  %s, so the %s bucket is read\n", positive ? "positive" : "negative",
	       positive ? "second" : "first");
}

static void
print_place(const json_t *result)
{
	const char *place = member_string(result, "place");
	long long bucket = member_integer(result, "bucket_read");

	if (strcmp(place, "absent") == 0)
		printf("found    neither in the stash nor in bucket %lld\n", bucket);
	else if (strcmp(place, "stash") == 0)
		printf("found    in the stash, entry %lld\n", member_integer(result, "cell"));
	else
		printf("found    in bucket %lld, cell %lld\n", bucket,
		       member_integer(result, "cell"));
}

static void
print_ports(const char *lead, const json_t *ports)
{
	for (size_t i = 0; i < json_array_size(ports); i++) {
		if (i == 0)
			printf("%s port%s", lead, json_array_size(ports) > 1 ? "s" : "");
		printf("%s %lld", i != 0 ? "," : "",
		       (long long)json_integer_value(json_array_get(ports, i)));
	}
}

static void
print_group(const json_t *group)
{
	json_t *member;
	size_t i;

	printf("group    %s", member_string(group, "name"));
	json_array_foreach(json_object_get(group, "members"), i, member)
		printf("%s%s", i == 0 ? ", member " : " or ", json_string_value(member));
	putchar('\n');
}

static void
print_fate(const json_t *fate)
{
	json_t *group;
	size_t i;

	printf("fate     ");
	if (*member_string(fate, "drop") != '\0')
		printf("dropped as %s", member_string(fate, "drop"));
	print_ports("leaves by", json_object_get(fate, "ports"));
	print_ports("; a copy goes to", json_object_get(fate, "mirrors"));
	putchar('\n');
	json_array_foreach(json_object_get(fate, "groups"), i, group)
		print_group(group);
}

static void
print_next(const json_t *result)
{
	int table =
		table_from_text(span_of(member_string(result, "next")), &(struct text_error){0});

	printf("next     ");
	if (table >= 0)
		printf("%s, by %s; failing that, ", table_name(table), table_info[table].looks_at);
	printf("the miss action: ");
	print_miss(result);
	putchar('\n');
}

static const char *
words_or_none(char text[RULE_TEXT_SIZE], const json_t *rule)
{
	return json_is_object(rule) ? rule_words(text, rule) : "none";
}

static void
print_step(const json_t *step, bool first)
{
	char text[RULE_TEXT_SIZE];

	printf("%s%s%s%s\n", first ? "" : member_string(step, "table"),
	       first ? "rule     " : " rule  ", words_or_none(text, json_object_get(step, "rule")),
	       json_is_true(json_object_get(step, "skipped")) ? " (skipped: it is for another port)"
							      : "");
}

static void
print_explanation(const json_t *result)
{
	const json_t *path = json_object_get(result, "path");
	const char *needs = member_string(result, "needs");

	printf("table    %s\n", member_string(result, "table"));
	printf("buckets  first %lld, second %lld\n", member_integer(result, "first_bucket"),
	       member_integer(result, "second_bucket"));
	print_filter(json_object_get(result, "filter"));
	print_place(result);
	if (json_is_true(json_object_get(result, "returns")))
		puts("rule     not looked up: the frame is coming back from an appliance");
	else
		print_step(json_array_get(path, 0) ?: result, true);
	if (json_is_string(json_object_get(result, "next")))
		print_next(result);
	for (size_t i = 1; i < json_array_size(path); i++)
		print_step(json_array_get(path, i), false);
	if (json_is_object(json_object_get(result, "fate")))
		print_fate(json_object_get(result, "fate"));
	else if (field_find(span_of(needs)) == FIELD_DST)
		puts("fate     depends on the destination, so give a whole flow");
	else if (*needs != '\0')
		printf("fate     depends on %s=, so give that too\n", needs);
}

/* Moves the command's words for either field to `taken`, and returns how many there were. */
static size_t
take_words(struct invocation *call, const char *name, const char *other_name, char *taken[])
{
	size_t count = 0, kept = 0;

	for (size_t i = 0; i < call->word_count; i++) {
		struct span field = span_trim(span_before(span_of(call->words[i]), '='));

		if (span_is(field, name) || span_is(field, other_name))
			taken[count++] = call->words[i];
		else
			call->words[kept++] = call->words[i];
	}
	call->word_count = kept;
	return count;
}

static int
take_in_port(struct invocation *call, json_t *params, char *scratch[])
{
	size_t count = take_words(call, "in_port", "in-port", scratch);
	const char *equals = count != 0 ? strchr(scratch[0], '=') : NULL;

	if (count == 0)
		return 0;
	if (count > 1 || equals == NULL || equals[1] == '\0')
		return text_fail_with(EXIT_USAGE, &call->error, "syntax", "in_port",
				      "give it once, as in_port=PORT");
	return json_object_set_new(params, "in_port", port_param(equals + 1)) == 0
		       ? 0
		       : text_out_of_memory(&call->error);
}

static bool
names_a_flow(const struct invocation *call)
{
	for (size_t i = 0; i < call->word_count; i++) {
		int id = field_find(span_trim(span_before(span_of(call->words[i]), '=')));

		if (id >= FIELD_PROTO && id <= FIELD_DPORT)
			return true;
	}
	return false;
}

/* With a flow, mac and vlan give the packet's destination, for the lookup by MAC. */
static int
take_destination(struct invocation *call, json_t *params, char *scratch[])
{
	struct invocation part = {.words = scratch};
	json_t *match;

	if (!names_a_flow(call) ||
	    (part.word_count = take_words(call, "mac", "vlan", scratch)) == 0)
		return 0;

	int ret = rule_from_arguments(&part, RULE_MATCH_ONLY, &match);

	if (ret != 0 && strcmp(part.error.reason, "missing_field") == 0)
		text_error_set(&call->error, "missing_field", "mac", "missing; vlan goes with it");
	else if (ret != 0)
		call->error = part.error;
	if (ret == 0 && json_object_update_new(params, match) != 0)
		return text_out_of_memory(&call->error);
	return ret;
}

int
command_explain(struct invocation *call)
{
	char **scratch = calloc(call->word_count, sizeof(*scratch));
	json_t *params = json_object(), *match = NULL;
	int ret = scratch != NULL ? take_in_port(call, params, scratch)
				  : text_out_of_memory(&call->error);

	if (ret == 0)
		ret = take_destination(call, params, scratch);
	if (ret == 0)
		ret = rule_from_arguments(call, RULE_MATCH_ONLY, &match);
	free(scratch);
	if (ret == 0 && json_object_set_new(params, "rule", match) != 0)
		ret = text_out_of_memory(&call->error);
	if (ret == 0)
		return call_and_print(call, "explain", params, print_explanation);
	json_decref(params);
	return ret;
}
