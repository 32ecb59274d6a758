/* SPDX-License-Identifier: BSD-3-Clause */
/* One rule: its spellings, its faults, and the round trip through every text form. */
#include <arpa/inet.h>
#include <stdlib.h>

#include "rule/address.h"
#include "rule/format.h"
#include "rule/rule_file.h"
#include "rule/rule_parse.h"
#include "testing.h"

#define MAX_WORDS 24
#define RANDOM_RULES 5000
#define TCP "proto=tcp src=10.0.0.1 dst=10.0.0.2 "
#define MAC "mac=02:00:00:00:00:01 "

static struct text_error error;

static int
from_words(const char *line, enum rule_part part, struct rule *rule)
{
	char copy[RULE_TEXT_SIZE], *words[MAX_WORDS], *rest = copy;
	size_t count = 0;

	snprintf(copy, sizeof(copy), "%s", line);
	while ((words[count] = strtok_r(rest, " ", &rest)) != NULL)
		count++;
	return rule_from_words(words, count, part, NULL, rule, &error);
}

static int
from_json(const char *text, struct rule *rule, struct rule_status *status)
{
	json_t *object = json_loads(text, JSON_ALLOW_NUL, NULL);

	assert_non_null(object);

	int ret = rule_from_json(object, RULE_WHOLE, NULL, rule, status, &error);

	json_decref(object);
	return ret;
}

static void
keys_are_in_network_order(void **state UNUSED)
{
	struct rule rule;

	assert_int_equal(from_words(TCP "sport=258 dport=772 port=5", RULE_WHOLE, &rule), 0);
	assert_int_equal(rule.table, TABLE_FLOW4);
	assert_memory_equal(&rule.key, "\x0a\0\0\x01\x0a\0\0\x02\x01\x02\x03\x04\x06",
			    FLOW4_KEY_SIZE);
	assert_int_equal(rule.port, 5);

	assert_int_equal(from_words("mac=0102.0304.0506 vlan=258 action=drop", RULE_WHOLE, &rule),
			 0);
	assert_int_equal(rule.table, TABLE_L2);
	assert_memory_equal(&rule.key, "\x01\x02\x03\x04\x05\x06\x01\x02", L2_KEY_SIZE);
	assert_int_equal(rule.action, RULE_DROP);
}

static void
spellings_mean_the_same(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{"MAC=02-00-5E-00-53-0A Port=1", "mac=02:00:5e:00:53:0a port=1"},
		{"mac=0200.5e00.530a vlan=0 action=OUTPUT port=0x10",
		 "mac=02:00:5e:00:53:0a port=16"},
		{"mac=2:0:5e:0:53:a port=1.0", "mac=02:00:5e:00:53:0a port=1"},
		{"mac=0200-5e00-530a action=Flood", "mac=02:00:5e:00:53:0a action=flood"},
		{MAC "port=1 count dec-ttl=YES hard_timeout=0",
		 MAC "port=1 dec_ttl=true count=true"},
		{MAC "port=1 count=0 packets=7 bytes=9 learned=false", MAC "port=1"},
		{"proto=6 src=10.0.0.1 dst=10.0.0.2 sport=0 dport=65535 port=0",
		 "proto=tcp src=10.0.0.1 sport=0 dst=10.0.0.2 dport=65535 port=0"},
		{"proto=UDP-Lite src=[::1] dst=::ffff:1.2.3.4 sport=1 dport=2 port=0",
		 "proto=udplite src=::1 sport=1 dst=::ffff:102:304 dport=2 port=0"},
		{"proto=ipv6-icmp src=2001:0DB8:0:0:1:0:0:0001 dst=1:0:2:3:4:5:6:7 sport=0 port=0",
		 "proto=icmpv6 src=2001:db8::1:0:0:1 dst=1:0:2:3:4:5:6:7 port=0"},
		{"proto=253 src=:: dst=1:: port=0", "proto=253 src=:: dst=1:: port=0"},
	};
	char text[RULE_TEXT_SIZE];
	struct rule rule;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		if (from_words(cases[i][0], RULE_WHOLE, &rule) < 0)
			fail_msg("%s: %s", cases[i][0], error.message);
		rule_format(text, RULE_AS_WORDS, &rule, NULL);
		assert_string_equal(text, cases[i][1]);
	}
}

static void
faults_name_field_reason_and_cause(void **state UNUSED)
{
	static const char *const cases[][4] = {
		{"src=010.0.0.1", "src", "bad_value", "octal"},
		{"proto=1 src=10.0.0.0/8 dst=10.0.0.1", "src", "bad_value", "prefix"},
		{"proto=58 src=::1 dst=2001:db8::/32", "dst", "bad_value", "prefix"},
		{"src=10.0.1", "src", "bad_value", "not an IPv4 or IPv6"},
		{"src=*", "src", "bad_value", "wildcard"},
		{"src=fe80::1%eth0", "src", "bad_value", "zone"},
		{"sport=65536", "sport", "out_of_range", "0 to 65535"},
		{"sport=-1", "sport", "out_of_range", "0 to 65535"},
		{"sport=18446744073709551617", "sport", "out_of_range", "0 to 65535"},
		{"sport=010", "sport", "bad_value", "octal"},
		{"sport=1.000", "sport", "bad_value", "whole number"},
		{"sport=80-90", "sport", "bad_value", "whole number"},
		{"vlan=4096", "vlan", "out_of_range", "0 to 4095"},
		{"vlan=", "vlan", "bad_value", "needs a value"},
		{"proto=256", "proto", "out_of_range", "0 to 255"},
		{"proto=any", "proto", "bad_value", "not a protocol"},
		{"mac=02:00:00:00:00", "mac", "bad_value", "not a MAC"},
		{"mac=02:00:00:00:00:001", "mac", "bad_value", "not a MAC"},
		{"mac=02:00-00:00:00:01", "mac", "bad_value", "not a MAC"},
		{"mac=200.0.1", "mac", "bad_value", "not a MAC"},
		{"count=2", "count", "bad_value", "neither true nor false"},
		{"action=allow", "action", "bad_value", "output, drop, flood, next or pass"},
		{"dprot=1", "dprot", "unknown_field", "did you mean dport?"},
		{"src_ip=1", "src_ip", "unknown_field", "did you mean src?"},
		{"\033[2J=1", "\\x1b[2J", "unknown_field", "\\x1b[2J: unknown"},
		{"port=1 PORT=1", "port", "repeated_field", "twice"},
		{"tcp", "", "syntax", "FIELD=VALUE"},
		{"port=1", "", "missing_field", "needs a match"},
		{"vlan=1 port=1", "mac", "missing_field", "needs a match"},
		{MAC, "port", "missing_field", "drop, flood, next or pass"},
		{TCP "sport=1 port=1", "dport", "missing_field", "wildcard"},
		{"src=::1 dst=::2 port=1", "proto", "missing_field", "wildcard"},
		{"proto=1 src=::1 dst=1.2.3.4 port=1", "dst", "mixed_families",
		 "IPv4 but src is IPv6"},
		{"proto=1 src=::1 dst=::2 dport=8 port=1", "dport", "conflicting_fields",
		 "only tcp"},
		{TCP "sport=1 dport=1 vlan=1 port=1", "vlan", "conflicting_fields", "proto"},
		{MAC "action=drop port=1", "port", "conflicting_fields", "drop"},
		{MAC "port=1 learned=true", "learned", "learned_entry", "cannot be added"},
	};
	struct rule rule;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		if (from_words(cases[i][0], RULE_WHOLE, &rule) != -EINVAL)
			fail_msg("%s was accepted", cases[i][0]);
		assert_string_equal(error.field, cases[i][1]);
		assert_string_equal(error.reason, cases[i][2]);
		assert_contains(error.message, cases[i][3]);
	}
}

static void
match_only_passes_over_known_fields(void **state UNUSED)
{
	struct rule bare, dressed;

	assert_int_equal(from_words(MAC, RULE_MATCH_ONLY, &bare), 0);
	assert_int_equal(from_words(MAC "action=drop port=x learned", RULE_MATCH_ONLY, &dressed),
			 0);
	assert_true(rule_equal(&bare, &dressed));
	assert_int_equal(from_words(MAC "valn=1", RULE_MATCH_ONLY, &bare), -EINVAL);
}

static void
json_values_of_every_type(void **state UNUSED)
{
	static const char *const refused[] = {
		"[]",
		"{\"mac\":\"02:00:00:00:00:01\",\"port\":[1]}",
		"{\"mac\":\"02:00:00:00:00:01\",\"port\":true}",
		"{\"mac\":\"02:00:00:00:00:01\",\"port\":1.5}",
		"{\"mac\":\"02:00:00:00:00:01\",\"port\":-1}",
		"{\"mac\":\"02:00:00:00:00:01\",\"port\":1,\"Port\":1}",
		"{\"mac\":20000000001,\"port\":1}",
		"{\"proto\":1,\"src\":\"1.2.3.4\\u0000x\",\"dst\":\"1.2.3.4\",\"port\":1}",
	};
	struct rule rule, expected;

	assert_int_equal(from_words(MAC "port=1 vlan=100 count", RULE_WHOLE, &expected), 0);
	assert_int_equal(from_json("{\" Mac\":\"02:00:00:00:00:01 \",\"port\":\"1\",\"vlan\":1e2,"
				   "\"count\":1,\"action\":null}",
				   &rule, NULL),
			 0);
	assert_true(rule_equal(&rule, &expected));
	for (size_t i = 0; i < ARRAY_SIZE(refused); i++)
		assert_int_equal(from_json(refused[i], &rule, NULL), -EINVAL);
}

static void
the_short_cut_takes_only_strict_json(void **state UNUSED)
{
	static const char *const tails[] = {
		"\"port\":01}",	      "\"port\":0x1}",
		"\"port\":1,}",	      "\"port\":1",
		"\"port\":\"\xff\"}", "\"port\":tru}",
		"\n\"port\":1}",      "\"port\":99999999999999999999}",
		"\"port\" 1}",
	};
	char text[RULE_TEXT_SIZE];
	struct rule rule;

	for (size_t i = 0; i < ARRAY_SIZE(tails); i++) {
		const char *next = text;

		snprintf(text, sizeof(text), "{\"mac\":\"02:00:00:00:00:01\",%s", tails[i]);
		assert_int_equal(
			rule_from_json_text(&next, RULE_MATCH_ONLY, NULL, &rule, NULL, &error),
			-EINVAL);
	}
}

/* Half of the bytes are zero, so that IPv6 addresses have gaps of every kind. */
static void
fill_sparsely(void *bytes, size_t size)
{
	for (size_t i = 0; i < size; i += 2) {
		uint16_t pair = random() % 2 ? 0 : random() >> random() % 31;

		memcpy((char *)bytes + i, &pair, sizeof(pair));
	}
}

static struct rule
random_rule(void)
{
	struct rule rule = {.table = random() % TABLE_COUNT,
			    .action = random() % RULE_ACTION_COUNT};
	uint8_t proto = random() % 2 ? IPPROTO_UDP : random();
	uint16_t sport = proto_has_ports(proto) ? random() : 0;
	uint16_t dport = proto_has_ports(proto) ? random() : 0;

	if (rule.table == TABLE_FLOW4) {
		rule.key.flow4 = (struct flow4_key){.sport = sport, .dport = dport, .proto = proto};
		fill_sparsely(&rule.key, 2 * IP4_SIZE);
	} else if (rule.table == TABLE_FLOW6) {
		rule.key.flow6 = (struct flow6_key){.sport = sport, .dport = dport, .proto = proto};
		fill_sparsely(&rule.key, 2 * IP6_SIZE);
	} else if (table_has_prefixes(rule.table)) {
		struct ip_address prefix = {.size = table_info[rule.table].address_bits / CHAR_BIT};

		prefix.length = random() % (ip_bits(&prefix) + 1);
		fill_sparsely(prefix.bytes, prefix.size);
		ip_clear_host_bits(&prefix);
		rule_set_prefix(&rule, rule.table, &prefix);
	} else {
		fill_sparsely(rule.key.l2.mac, MAC_SIZE);
		rule.key.l2.vlan = htons(random() % (RULE_VLAN_MAX + 1));
	}
	rule.port = rule.action == RULE_OUTPUT ? random() % GROUP_FIRST : 0;
	rule.flags = random() % (2 * RULE_COUNT);
	fill_sparsely(rule.set.src_mac, rule.flags & RULE_SET_SRC_MAC ? MAC_SIZE : 0);
	fill_sparsely(rule.set.dst_mac, rule.flags & RULE_SET_DST_MAC ? MAC_SIZE : 0);
	rule.set.in_ports =
		random() % 2 ? 0 : (uint64_t)(random() >> random() % 31) << random() % 34;
	rule.flags |= rule.set.in_ports != 0 ? RULE_IN_PORT : 0;
	rule.idle_timeout = random() % 2 * (random() % RULE_TIMEOUT_MAX_S);
	rule.hard_timeout = random() % 2 * RULE_TIMEOUT_MAX_S;
	return rule;
}

static int
expect_next_rule(const struct rule *rule, void *expected, struct text_error *unused UNUSED)
{
	assert_true(rule_equal(rule, (*(const struct rule **)expected)++));
	return 0;
}

static void
check_one_line_forms(const struct rule *rule, const struct rule_status *status)
{
	char text[RULE_TEXT_SIZE];
	const char *next = text;
	struct rule_status read_status;
	struct rule read;

	rule_format(text, RULE_AS_WORDS, rule, status);
	assert_int_equal(from_words(text, RULE_WHOLE, &read), 0);
	assert_true(rule_equal(rule, &read));

	size_t length = rule_format(text, RULE_AS_JSON, rule, status);

	assert_int_equal(from_json(text, &read, &read_status), 0);
	assert_true(rule_equal(rule, &read));
	assert_int_equal(read_status.packets, rule->flags & RULE_COUNT ? status->packets : 0);
	assert_int_equal(rule_from_json_text(&next, RULE_WHOLE, NULL, &read, NULL, &error), 0);
	assert_true(rule_equal(rule, &read));
	assert_ptr_equal(next, text + length);
}

static void
random_rules_survive_every_form(void **state UNUSED)
{
	static struct rule rules[RANDOM_RULES];
	struct rule_status status = {.packets = 1234567890123, .bytes = 1};
	FILE *files[] = {[RULE_AS_JSON] = tmpfile(), [RULE_AS_CSV] = tmpfile()};
	char text[RULE_TEXT_SIZE];

	srandom(1);
	rule_format_csv_header(text);
	fprintf(files[RULE_AS_CSV], "%s\n", text);
	for (size_t i = 0; i < RANDOM_RULES; i++) {
		rules[i] = random_rule();
		check_one_line_forms(&rules[i], &status);
		for (size_t form = 0; form < ARRAY_SIZE(files); form++) {
			rule_format(text, form, &rules[i], &status);
			fprintf(files[form], "%s\n", text);
		}
	}
	for (size_t form = 0; form < ARRAY_SIZE(files); form++) {
		const struct rule *next = rules;

		rewind(files[form]);
		assert_int_equal(
			rule_stream_read(files[form], "f",
					 &(struct rule_file_params){.visit = expect_next_rule,
								    .context = &next},
					 NULL, &error),
			0);
		assert_ptr_equal(next, rules + RANDOM_RULES);
		fclose(files[form]);
	}
}

static void
ipv6_is_written_as_libc_writes_it(void **state UNUSED)
{
	struct ip_address address = {.size = IP6_SIZE};
	char ours[INET6_ADDRSTRLEN], theirs[INET6_ADDRSTRLEN];

	srandom(2);
	for (int i = 0; i < RANDOM_RULES; i++) {
		fill_sparsely(address.bytes, IP6_SIZE);
		*ip_to_text(ours, &address) = '\0';
		inet_ntop(AF_INET6, address.bytes, theirs, sizeof(theirs));
		if (strchr(theirs, '.') == NULL)
			assert_string_equal(ours, theirs);
	}
}

static void
the_longest_rule_fits(void **state UNUSED)
{
	struct rule_status status = {UINT64_MAX, UINT64_MAX, UINT32_MAX, UINT32_MAX, true,
				     true,	 true,	     false,	 0};
	char text[2 * RULE_TEXT_SIZE];
	struct rule rule;

	memset(&rule, 0xff, sizeof(rule));
	rule.table = TABLE_FLOW6;
	rule.action = RULE_FLOOD;
	rule.key.flow6.proto = IPPROTO_UDPLITE;
	assert_in_range(rule_format(text, RULE_AS_JSON, &rule, &status), 300, RULE_TEXT_SIZE - 2);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(keys_are_in_network_order),
		cmocka_unit_test(spellings_mean_the_same),
		cmocka_unit_test(faults_name_field_reason_and_cause),
		cmocka_unit_test(match_only_passes_over_known_fields),
		cmocka_unit_test(json_values_of_every_type),
		cmocka_unit_test(the_short_cut_takes_only_strict_json),
		cmocka_unit_test(random_rules_survive_every_form),
		cmocka_unit_test(ipv6_is_written_as_libc_writes_it),
		cmocka_unit_test(the_longest_rule_fits),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
