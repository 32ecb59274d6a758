/* SPDX-License-Identifier: BSD-3-Clause */
/* The forwarder's flags and configuration file, and how they combine. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fwd/config/options.h"
#include "testing.h"
#include "text/span.h"

#define MAX_WORDS 32
#define MAP "\"map\": [{\"port\": 0, \"lcore\": 1}, {\"port\": 2, \"queue\": 0, \"lcore\": 2}]"

static char folder[] = "/tmp/emoma-options-XXXXXX";
static struct options options;
static char complaint[TEXT_MESSAGE_SIZE];

/* Runs options_load() with etc/c.json holding `file`, and keeps what it prints on stderr. */
static int
load(const char *line, const char *file)
{
	char copy[512], *argv[MAX_WORDS] = {"emoma-fwd"}, *rest = copy;
	FILE *config = fopen("etc/c.json", "w"), *real_stderr = stderr;
	int argc = 1;

	fputs(file, config);
	fclose(config);
	snprintf(copy, sizeof(copy), "%s", line);
	while ((argv[argc] = strtok_r(rest, " ", &rest)) != NULL)
		argc++;

	options_free(&options);
	complaint[0] = '\0';
	stderr = fmemopen(complaint, sizeof(complaint), "w");

	int status = options_load(&options, argc, argv);

	fclose(stderr);
	stderr = real_stderr;
	return status;
}

static void
must_load(const char *line, const char *file)
{
	if (load(line, file) != OPTIONS_LOADED)
		fail_msg("%s: %s", line, complaint);
}

static void
assert_list(const struct string_list *list, const char *expected)
{
	char joined[512] = "", *end = joined;

	for (size_t i = 0; i < list->count; i++)
		end = stpcpy(stpcpy(end, i > 0 ? " " : ""), list->items[i]);
	assert_string_equal(joined, expected);
	assert_null(list->items[list->count]);
}

static void
defaults(void **state UNUSED)
{
	must_load("", "");
	assert_list(&options.eal, "emoma-fwd");
	assert_int_equal(options.miss.action, RULE_DROP);
	assert_int_equal(options.ageing_s, 300);
	assert_int_equal(options.capacity[TABLE_FLOW4], 1 << 20);
	assert_contains(options.socket_path, "/emoma/control.sock");
	assert_null(options.state_dir);

	must_load("--learn", "");
	assert_int_equal(options.miss.action, RULE_FLOOD);
	must_load("--miss drop --learn", "");
	assert_int_equal(options.miss.action, RULE_DROP);
}

static void
flags_in_every_spelling(void **state UNUSED)
{
	must_load("-l 0-1 --no-pci -- -p0x12 --rules a --rules=b --capacity 2k --capacity L2=3M "
		  "--miss 4 --mtu=9000 --exit_on_idle 50 --lookup-path portable",
		  "");
	assert_list(&options.eal, "emoma-fwd -l 0-1 --no-pci");
	assert_list(&options.rule_files, "a b");
	assert_int_equal(options.port_mask, 0x12);
	assert_int_equal(options.capacity[TABLE_FLOW6], 2048);
	assert_int_equal(options.capacity[TABLE_L2], 3 << 20);
	assert_int_equal(options.miss.action, RULE_OUTPUT);
	assert_int_equal(options.miss.port, 4);
	assert_int_equal(options.mtu, 9000);
	assert_int_equal(options.exit_on_idle_ms, 50);
	assert_int_equal(options.lookup_path, EMOMA_PATH_PORTABLE);
}

static void
check_works_on_either_side_of_the_dashes(void **state UNUSED)
{
	static const char *const lines[] = {
		"--no-pci -- --check",
		"--no-pci --check",
		"--check --no-pci",
		"--check --no-pci --",
	};

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		must_load(lines[i], "");
		assert_true(options.check);
		assert_list(&options.eal, "emoma-fwd --no-pci");
	}
}

static const char whole_file[] =
	"\ufeff// all of it\r\n{\"EAL\": [\"-m\", 512], \" rules\": [\"a.csv\", \"/b.csv\"],\r\n"
	"\"state\": \"state\", \"socket\": null, \"capacity\": {\"flow4\": \"8M\", \"l2\": 5},\r\n"
	"\"learn\": true, \"Learn_Limit\": \" 7\", \"mtu\": 9000, " MAP ",}\r\n";

static void
a_file_holds_every_option(void **state UNUSED)
{
	must_load("--config etc/c.json", whole_file);
	assert_list(&options.eal, "emoma-fwd -m 512");
	assert_list(&options.rule_files, "etc/a.csv /b.csv");
	assert_string_equal(options.state_dir, "etc/state");
	assert_int_equal(options.capacity[TABLE_FLOW4], 8 << 20);
	assert_int_equal(options.capacity[TABLE_L2], 5);
	assert_int_equal(options.miss.action, RULE_FLOOD);
	assert_int_equal(options.learn_limit, 7);
	assert_int_equal(options.port_mask, 0x5);
	assert_int_equal(options.map.count, 2);
	assert_int_equal(options.map.items[1].lcore, 2);
}

static void
flags_override_the_file(void **state UNUSED)
{
	must_load("--no-pci -- --mtu 1500 --rules c --config etc/c.json --learn=no --capacity l2=9 "
		  "--state s -p 4",
		  whole_file);
	assert_list(&options.eal, "emoma-fwd --no-pci");
	assert_list(&options.rule_files, "c");
	assert_string_equal(options.state_dir, "s");
	assert_int_equal(options.mtu, 1500);
	assert_int_equal(options.capacity[TABLE_FLOW4], 8 << 20);
	assert_int_equal(options.capacity[TABLE_L2], 9);
	assert_int_equal(options.miss.action, RULE_DROP);
	assert_int_equal(options.map.count, 1);
	assert_int_equal(options.map.items[0].port, 2);

	must_load("--config etc/c.json --queues 4", whole_file);
	assert_int_equal(options.map.count, 0);
	assert_int_equal(options.port_mask, 0x5);
	must_load("--config etc/c.json --map (1,0,3),(1,1,4)", "{\"queues\": 4}");
	assert_int_equal(options.queues, 0);
	assert_int_equal(options.map.items[1].lcore, 4);
	assert_int_equal(options.port_mask, 0x2);
}

static void
bad_flags_are_wrong_usage(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{"--capasity 1", "--capasity: unknown option; did you mean capacity?"},
		{"stray", "stray: unknown option"},
		{"--rules", "--rules: needs a value: FILE"},
		{"--rules --learn", "--rules: needs a value"},
		{"--state=", "--state: the value is empty"},
		{"--mtu 20000", "--mtu: 20000 is out of range (68 to 16106)"},
		{"--capacity 0", "is not a count"},
		{"--capacity 1.5M", "is not a count"},
		{"--capacity 17179869184G", "is not a count"},
		{"--capacity flow=1", "\"flow\" is not a table"},
		{"--miss 64", "not drop, flood, pass, a group or a port"},
		{"--miss 1 -p 1", "miss: port 1 is not among"},
		{"-p 0", "-p: selects no port"},
		{"-p 10000000000000000", "up to 64 bits"},
		{"--lookup-path sse", "not auto, portable"},
		{"--map (0,0)", "expected (port,queue,lcore)"},
		{"--map (0,0,1),(0,0,2)", "named twice"},
		{"--map (0,1,1)", "no queue 0"},
		{"--map (0,0,1) -p 3", "port 1 is in the port mask"},
		{"--map (0,0,1) --queues 1", "cannot go with map"},
		{"--no-pci --learn", "--learn: is not an EAL option; put it after \"--\""},
		{"--learn --no-pci", "--no-pci: is an EAL option"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(load(cases[i][0], ""), EXIT_USAGE);
		assert_contains(complaint, cases[i][1]);
	}
}

static void
bad_files_name_line_key_and_cause(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{"", "c.json:1: expected an object"},
		{"{}\n{}", "c.json:2: expected the end of the file"},
		{"{\n\"aging\": 1}", "c.json:2: aging: unknown option; did you mean ageing?"},
		{"{\"mtu\": 1500,\n\"MTU\": 1500}", "c.json:2: MTU: given twice"},
		{"{\"mtu\": [1500]}", "c.json:1: mtu: takes one value"},
		{"{\"state\": \"~/emoma\"}", "state: only a shell knows"},
		{"{\"state\": true}", "state: takes a string"},
		{"{\"state\": \"caf\xe9\"}", "state: \"caf\\xe9\" is in an unknown code page"},
		{"{\"portmask\": 10}", "portmask: 10 could be decimal or hexadecimal"},
		{"{\"eal\": \"-l 0-1\"}", "eal: takes a list"},
		{"{\"config\": \"other.json\"}", "config: belongs on the command line"},
		{"{\"capacity\": {\"l2\": 1, \"l2\": 2}}", "l2: given twice"},
		{"{\"map\": [\n{\"port\": 0}]}",
		 "c.json:2: map: each entry needs a port and an lcore"},
		{"{\"map\": [{\"core\": 0}]}", "core: unknown key"},
		{"{\"queues\": 2, " MAP "}", "c.json:1: queues: cannot go with map"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(load("--config etc/c.json", cases[i][0]), EXIT_FAILURE);
		assert_contains(complaint, cases[i][1]);
	}
}

static int
enter_folder(void **state UNUSED)
{
	return mkdtemp(folder) == NULL || chdir(folder) < 0 || mkdir("etc", 0700) < 0;
}

static int
remove_folder(void **state UNUSED)
{
	options_free(&options);
	return unlink("etc/c.json") < 0 || rmdir("etc") < 0 || rmdir(folder) < 0;
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(defaults),
		cmocka_unit_test(flags_in_every_spelling),
		cmocka_unit_test(check_works_on_either_side_of_the_dashes),
		cmocka_unit_test(a_file_holds_every_option),
		cmocka_unit_test(flags_override_the_file),
		cmocka_unit_test(bad_flags_are_wrong_usage),
		cmocka_unit_test(bad_files_name_line_key_and_cause),
	};

	return cmocka_run_group_tests(tests, enter_folder, remove_folder);
}
