/* SPDX-License-Identifier: BSD-3-Clause */
/* Rule files as people save them, and the ones that must be refused. */
#include <stdlib.h>

#include "rule/format.h"
#include "rule/rule_file.h"
#include "testing.h"
#include "text/input.h"

#define MAC "02:00:00:00:00:01"
#define ONE_JSON "{\"mac\":\"" MAC "\",\"port\":1}"
#define ONE "mac=" MAC " port=1\n"
#define FLOW "proto=udp src=10.0.0.2 sport=4 dst=10.0.0.1 dport=3 port=5\n"
#define MANY_RULES 40000 /* several windows' worth */

static struct text_error error;
static struct rule_file_progress progress;
static char listing[4096];

static int
list_rule(const struct rule *rule, void *context UNUSED, struct text_error *unused UNUSED)
{
	size_t used = strlen(listing);

	if (used + RULE_TEXT_SIZE < sizeof(listing)) {
		used += rule_format(listing + used, RULE_AS_WORDS, rule, NULL);
		memcpy(listing + used, "\n", 2);
	}
	return 0;
}

static int
read_bytes(const void *bytes, size_t size, rule_visit_fn *visit)
{
	FILE *file = tmpfile();

	assert_int_equal(fwrite(bytes, 1, size, file), size);
	rewind(file);
	listing[0] = '\0';

	int ret = rule_stream_read(file, "f",
				   &(struct rule_file_params){.visit = visit, .context = NULL},
				   &progress, &error);

	fclose(file);
	return ret;
}

static int
read_text(const char *text)
{
	return read_bytes(text, strlen(text), list_rule);
}

static int
read_encoded(const char *text, const char *encoding)
{
	size_t left = strlen(text), size = 4 * left, room = size;
	char *bytes = malloc(size), *in = (char *)text, *out = bytes;
	iconv_t converter = iconv_open(encoding, "UTF-8");

	assert_int_equal(iconv(converter, &in, &left, &out, &room), 0);
	iconv_close(converter);

	int ret = read_bytes(bytes, size - room, list_rule);

	free(bytes);
	return ret;
}

static const char *const good_files[][2] = {
	{"", ""},
	{"# nothing\n\n", ""},
	{"[]", ""},
	{"mac,port\n", ""},
	{ONE_JSON, ONE},
	{"# a\r\n\r\n" ONE_JSON ", // b\r\n/* c\r\n */" ONE_JSON "\r\n", ONE ONE},
	{"/* a */ [\n {\n  \" MAC \": \" " MAC "\",\n  \"Port\": \"1\",\n },\n]\n", ONE},
	{"[" ONE_JSON "]\n\ufeff[" ONE_JSON "]", ONE ONE},
	{"{\"m\\u0061c\":\"" MAC "\",\"port\":1.0,\"vlan\":null,\"action\":\"\"}", ONE},
	{"{\"mac\":\"" MAC "\",\"port\":0,\"learned\":true,\"age\":3}\n" ONE_JSON, ONE},
	{"mac,port\r" MAC ",1\r", ONE},
	{"Rules by MAC and port for 10.0.0.9 \U0001f600\n;;\n\nMAC ; Port;\n;;\n" MAC " ; 1;\n",
	 ONE},
	{"sep=;\nport;mac\n1;" MAC "\n", ONE},
	{"Ports,,\nRack 4,,\n\"mac\",\"port\",\n\"# a, b\",,\n \"" MAC "\" ,\"1\",\n", ONE},
	{"\tvlan\tmac\tport\n\t\t" MAC "\t1\n", ONE},
	{"mac\u00a0,port\n\u00a0" MAC ",1 # uplink\n", ONE},
	{"mac                port\n" MAC "  1\n", ONE},
	{"mac,port\n" MAC ",1\n\ufeffport,mac\n1," MAC "\n", ONE ONE},
	{"#l3fwd\nR10.0.0.1 10.0.0.2 3 4 0x11 5\n\n r 10.0.0.1\t10.0.0.2 3 4 17 5 #x\n", FLOW FLOW},
	{"# saved\n" ONE FLOW "MAC=" MAC " port=0 learned=true age=3 # a host\n", ONE FLOW},
	{"Source IP;Source Port;Dest. IP;dst_port;Protocol;Out Port;Notes\n"
	 ";;;;;;Section 1\n10.0.0.2/32;4;10.0.0.1;3;UDP;5;a; b # c\n10.0.0.2;4;10.0.0.1;3;17;5\n",
	 FLOW FLOW},
	{"mac,comment,port\n" MAC ",see # 4,1\n" MAC ",\"a # \"\"b\"\"\r\n\r\nc\",1 # d\n",
	 ONE ONE},
	{"comment,mac,port\n\"#4\"," MAC ",1\n# old ones\n", ONE},
	{"src,dst,proto,action\n::1/128,[::2]/128,50,Deny\n",
	 "proto=esp src=::1 dst=::2 action=drop\n"},
	{"Saved at 12:30:45\nSource: 10.0.0.9\nBlock list of the router 10.0.0.9\nmac,port\n" MAC
	 ",1\n",
	 ONE},
	{"From 10.0.0.0/8 to 10.1.0.0/16\nvlan=10 rules\nAllow TCP\nSource,x,Output,csv\n#,mac,port\n1," MAC
	 ",1\n",
	 ONE},
	{"mac=" MAC " comment=\"two words\" port=\"1\"\n", ONE},
	{"R2001:0200:0000:0000:0000:0000:0000:0000 2001:200::1 9 8 0x06 0\n",
	 "proto=tcp src=2001:200::1 sport=8 dst=2001:200:: dport=9 port=0\n"},
};

static void
every_form_in_every_encoding(void **state UNUSED)
{
	static const char *const encodings[][2] = {
		{"UTF-8", ""},		{"UTF-8", "\ufeff"},	{"UTF-16LE", "\ufeff"},
		{"UTF-16BE", "\ufeff"}, {"UTF-16LE", ""},	{"UTF-16BE", ""},
		{"UTF-32LE", "\ufeff"}, {"UTF-32BE", "\ufeff"},
	};
	char text[1024];

	for (size_t i = 0; i < ARRAY_SIZE(good_files); i++) {
		for (size_t e = 0; e < ARRAY_SIZE(encodings); e++) {
			snprintf(text, sizeof(text), "%s%s", encodings[e][1], good_files[i][0]);
			if (read_encoded(text, encodings[e][0]) < 0)
				fail_msg("%s in %s: %s", text, encodings[e][0], error.message);
			assert_string_equal(listing, good_files[i][1]);
		}
	}
}

static void
a_code_page_does_no_harm_outside_the_rules(void **state UNUSED)
{
	assert_int_equal(read_encoded("Règles\n# été\nmac,port\n" MAC ",1\n", "ISO-8859-1"), 0);
	assert_string_equal(listing, ONE);
}

static void
faults_name_file_line_field_and_cause(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{ONE_JSON "\r\n\r\n{\"mac\":\"" MAC "\",\"prt\":1}",
		 "f:3: prt: unknown field; did you mean port?"},
		{"{\"port\":1,\n\"port\":1}", "f:2: port: given twice"},
		{"[\n{\n\"mac\":\"" MAC "\"\n}]", "f:2: port: missing"},
		{"{\"port\":010}", "f:1: port: \"010\" could be decimal or octal"},
		{"{\"port\":{}}", "f:1: port: takes one value"},
		{"{\"action\":drop}", "f:1: action: expected a string in double quotes"},
		{"{'port':1}", "f:1: expected a name in double quotes"},
		{"{\"mac\":\"" MAC "\n", "f:1: mac: a string has no closing quote"},
		{"[" ONE_JSON, "f:1: expected ',' or ']', but the file ends"},
		{"[" ONE_JSON ",",
		 "f:1: expected a rule, which starts with '{', but the file ends"},
		{ONE_JSON "\n]", "f:2: expected a rule"},
		{ONE_JSON "\n/*\n\n" ONE_JSON, "f:2: this comment is never closed"},
		{"\"mac\":\"" MAC "\",\"port\":1}\n" ONE_JSON, "f:1: expected a rule in JSON"},
		{"{\"proto\":1,\"src\":\"::1\",\"dst\":\"::2\",\"port\":1,\"learned\":true}",
		 "f:1: learned: a learned flow has the action next"},
		{"No such file or directory\n", "f:1: expected a rule in JSON"},
		{"\n" MAC ",1\nmac,port\n" MAC ",2\n", "f:2: expected a rule in JSON"},
		{"Title\nmca,port\n" MAC ",1\n", "f:2: mca: unknown field; did you mean mac?"},
		{"mac,port,valn\n", "f:1: valn: unknown field; did you mean vlan?"},
		{"mac,port,PORT\n", "f:1: port: given twice"},
		{"mac,port,vlan\n" MAC ",1\n", "f:2: the row ends at column 2 of 3"},
		{"mac,port\n" MAC ",1,200\n", "f:2: \"200\" is in column 3, which has no name"},
		{"mac,port\n\"" MAC ",1\n", "f:2: a quote is not closed"},
		{"mac,port\n" MAC ",\"1\"2\n", "f:2: text after a closing quote"},
		{"mac,port\n#N/A,1\n", "f:2: mac: \"#N/A\" is not a MAC"},
		{"mac,port,vlan\n" MAC ",1, #REF!\n", "f:2: vlan: \"#REF!\" is not a whole number"},
		{"mac,port\n" MAC ",caf\xe9\n", "f:2: port: \"caf\\xe9\""},
		{"mac,port,comment\n" MAC ",1,\"a\n" MAC ",2,b\"\n",
		 "f:2: a quote is not closed before the next rule"},
		{"mac,comment,port\n" MAC ",\"a\nb\",1\n" MAC ",c,\n", "f:4: port: missing"},
		{"comment,mac,port\n#4," MAC ",1\n", "f:2: this may be a comment, or a rule"},
		{"6,a,1,b,2,1\nproto,src,sport,dst,dport,port\n", "f:1: expected a rule"},
		{"ip_src,ip_dst\n\"::1,::2\",\"::3,::4\"\n", "f:2: src: \"::1,::2\" is not"},
		{"mac,port,note\n" MAC ",1,a" MAC ",2,b\n", "f:2: \"2\" is in column 4"},
		{"note,mac,port\n\"a," MAC ",1\nb\"," MAC ",2\n",
		 "f:2: a quote is not closed before"},
		{"src,Source IP,dst\n", "f:1: src: given twice"},
		{"mac,port,owner\n",
		 "f:1: owner: unknown field; emomactl --help lists the fields, and its --ignore"},
		{"\n" ONE "mac,port\n",
		 "f:2: a name=value rule stands above the CSV header on line 3"},
		{ONE "mac=" MAC " vlan= port=1\n", "f:2: vlan: needs a value"},
		{ONE "drop\n", "f:2: \"drop\" is not FIELD=VALUE"},
		{"<?xml version=\"1.0\"?>\n", "found: <?xml version"},
		{"PK\3\4", "f: this is not text: it is a zip archive or a workbook"},
		{"R10.0.0.0/24 10.0.0.2 3 4 17 0\n", "f:1: dst: \"10.0.0.0/24\" is a prefix"},
		{"R10.0.0.0/24\n", "f:1: port: missing"},
		{"R10.0.0.1 10.0.0.2 3 4 17\n", "f:1: port: missing"},
		{"R10.0.0.1 10.0.0.2 011 4 17 0\n",
		 "f:1: dport: \"011\" could be decimal or octal"},
		{"R10.0.0.1 10.0.0.2 3 4 17 0 1\n", "f:1: text after R<dst>"},
		{"R10.0.0.1 10.0.0.2 3 4 17 0\n@10.0.0.1\n", "f:2: expected R<dst>"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		if (read_text(cases[i][0]) != -EINVAL)
			fail_msg("accepted: %s", cases[i][0]);
		assert_contains(error.message, cases[i][1]);
	}
}

static void
no_rule_is_taken_for_a_title(void **state UNUSED)
{
	static const char *const lines[] = {
		"add proto=tcp",
		"+ mac=x port=1",
		"tcp,any,any,any,22,drop",
		"02:00:00:00:00,1",
		"020000000001,1",
		"drop all from 10.0.0.9",
		"tcp,010.0.0.1,1,010.0.0.2,2,drop",
		"tcp;a.example;1;b.example;2;1",
		"from 10.0.0.1:80 to 10.0.0.2:443",
		"10.0.0.0/8 is bad",
		"deny host 10.0.0.1",
		"deny tcp any any",
		"-A INPUT -p tcp -s 10.0.0.1/32 -j DROP",
		"7 \"02:00:00:00:00:01\"|1|02:00:00:00:00:01",
		"x,0200.0000.0001,1",
		"- src: 2001:db8::1",
	};
	char text[256];

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		snprintf(text, sizeof(text), "A title\n%s\nmac,port\n", lines[i]);
		if (read_text(text) != -EINVAL)
			fail_msg("passed over: %s", lines[i]);
		assert_contains(error.message, "f:2: expected a rule");
	}
}

static void
what_is_not_text_is_refused(void **state UNUSED)
{
	static const char nul[] = "mac,port\n" MAC ",1\0002\n";
	static const char half_character[] = "\xff\xfe[\0]\0\n\0#";
	static const char lone_surrogate[] = "\xff\xfe#\0\0\xdc\n\0";

	assert_int_equal(read_bytes(nul, sizeof(nul) - 1, list_rule), -EINVAL);
	assert_contains(error.message, "f:2: a NUL byte");
	assert_int_equal(read_bytes(half_character, sizeof(half_character) - 1, list_rule),
			 -EINVAL);
	assert_contains(error.message, "f:2: the file starts as UTF-16LE");
	assert_int_equal(read_bytes(lone_surrogate, sizeof(lone_surrogate) - 1, list_rule),
			 -EINVAL);
	assert_string_equal(error.reason, "bad_encoding");

	assert_int_equal(
		rule_files_read((char *[]){"/"}, 1,
				&(struct rule_file_params){.visit = list_rule, .context = NULL},
				NULL, &error),
		-EISDIR);
	assert_string_equal(error.message, "/: cannot read: Is a directory");
	assert_int_equal(
		rule_files_read((char *[]){"/dev/null/x"}, 1,
				&(struct rule_file_params){.visit = list_rule, .context = NULL},
				NULL, &error),
		-ENOTDIR);
	assert_string_equal(error.message, "/dev/null/x: cannot open: Not a directory");
}

static char *
repeated(const char *head, const char *item, size_t count, const char *tail)
{
	char *text = malloc(strlen(head) + count * strlen(item) + strlen(tail) + 1);
	char *end = stpcpy(text, head);

	while (count-- > 0)
		end = stpcpy(end, item);
	stpcpy(end, tail);
	return text;
}

/* Items of odd length put every kind of byte on the edge of a read, sooner or later. */
static void
nothing_is_lost_at_the_edges_of_the_window(void **state UNUSED)
{
	static const struct {
		const char *head, *item, *tail;
		uint64_t last_line;
	} cases[] = {
		{"[", ONE_JSON ",", "]", 1},
		{"", ONE_JSON "/*\U0001f600*/ \r\n", "", MANY_RULES},
		{"mac,port\r\n", MAC ",1\r\n", "", MANY_RULES + 1},
	};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(cases); i++) {
		char *text = repeated(cases[i / 2].head, cases[i / 2].item, MANY_RULES,
				      cases[i / 2].tail);

		assert_int_equal(read_encoded(text, i % 2 ? "UTF-16LE" : "UTF-8"), 0);
		assert_int_equal(progress.rules, MANY_RULES);
		assert_int_equal(progress.place.line, cases[i / 2].last_line);
		assert_int_equal(progress.bytes_read, progress.bytes_total);
		free(text);
	}
}

static void
overlong_lines_and_strings_are_refused(void **state UNUSED)
{
	static const char *const heads[] = {"mac,port\n" MAC ",1", "{\"mac\":\""};

	for (size_t i = 0; i < ARRAY_SIZE(heads); i++) {
		char *text = repeated(heads[i], " ", 20 * TEXT_LOOKAHEAD, "2\"}");

		assert_int_equal(read_text(text), -EINVAL);
		assert_string_equal(error.reason, "too_long");
		free(text);
	}
}

static int
refuse_second(const struct rule *rule UNUSED, void *context UNUSED, struct text_error *refusal)
{
	if (progress.rules == 0)
		return 0;
	text_error_set(refusal, "table_full", NULL, "no room");
	return -ENOSPC;
}

static void
a_visitor_stops_the_reading_at_its_line(void **state UNUSED)
{
	static const char text[] =
		"[" ONE_JSON ",\n{\"mac\":\"" MAC "\",\n\"port\":1}," ONE_JSON "]";

	assert_int_equal(read_bytes(text, strlen(text), refuse_second), -ENOSPC);
	assert_string_equal(error.message, "f:2: no room");
	assert_int_equal(progress.rules, 1);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_form_in_every_encoding),
		cmocka_unit_test(a_code_page_does_no_harm_outside_the_rules),
		cmocka_unit_test(faults_name_file_line_field_and_cause),
		cmocka_unit_test(no_rule_is_taken_for_a_title),
		cmocka_unit_test(what_is_not_text_is_refused),
		cmocka_unit_test(nothing_is_lost_at_the_edges_of_the_window),
		cmocka_unit_test(overlong_lines_and_strings_are_refused),
		cmocka_unit_test(a_visitor_stops_the_reading_at_its_line),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
