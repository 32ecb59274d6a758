/* SPDX-License-Identifier: BSD-3-Clause */
/* explain: tells how the lookup of one match goes. */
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
print_explanation(const json_t *result)
{
	const json_t *rule = json_object_get(result, "rule");
	char text[RULE_TEXT_SIZE];

	printf("table    %s\n", member_string(result, "table"));
	printf("buckets  first %lld, second %lld\n", member_integer(result, "first_bucket"),
	       member_integer(result, "second_bucket"));
	print_filter(json_object_get(result, "filter"));
	print_place(result);
	printf("rule     %s\n", json_is_object(rule) ? rule_words(text, rule) : "none");
	if (!json_is_string(json_object_get(result, "next")))
		return;
	printf("next     ");
	if (strcmp(member_string(result, "next"), table_name(TABLE_L2)) == 0)
		printf("l2, by destination MAC and VLAN; failing that, ");
	printf("the miss action: ");
	print_miss(result);
	putchar('\n');
}

int
command_explain(struct invocation *call)
{
	json_t *match;
	int ret = rule_from_arguments(call, RULE_MATCH_ONLY, &match);

	if (ret != 0)
		return ret;
	return call_and_print(call, "explain", json_pack("{so}", "rule", match), print_explanation);
}
