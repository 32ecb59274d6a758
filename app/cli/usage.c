/* SPDX-License-Identifier: BSD-3-Clause */
/* The table of flags, and the parser and help that follow it and the program's commands. */
#include "cli/usage.h"

#include <getopt.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/rule_files.h"
#include "containers/bit_mask.h"
#include "rule/field.h"
#include "text/value.h"

#define DEFAULT_TIMEOUT_S 60
#define DEFAULT_INTERVAL_MS 1000
#define MIN_INTERVAL_MS 10
#define LONGEST_WAIT_S 86400
#define MAX_TOP_ROWS 16384
#define HELP_COLUMN 26

/* getopt_long() returns a flag's id plus this, clear of every letter. */
#define FLAG_CODE_BASE 256

static const struct {
	const char *name;
	const char *placeholder;
	const char *help;
} flags[FLAG_COUNT] = {
	[FLAG_SOCKET] = {"socket", "PATH", "the forwarder's control socket"},
	[FLAG_JSON] = {"json", NULL, "print results as JSON"},
	[FLAG_TIMEOUT] = {"timeout", "SECONDS", "wait this long for an answer; 0 is for ever (60)"},
	[FLAG_TABLE] = {"table", "TABLE", "only " TABLE_NAMES},
	[FLAG_FORMAT] = {"format", "jsonl|csv", "the file format (jsonl)"},
	[FLAG_LEARNED] = {"learned", NULL, "only learned entries"},
	[FLAG_PORT] = {"port", "PORT", "with --learned, only the hosts on this port"},
	[FLAG_VLAN] = {"vlan", "N", "with --learned, only the hosts in this VLAN"},
	[FLAG_DRY_RUN] = {"dry-run", NULL, "report, but change nothing"},
	[FLAG_AS] = {"as", "src|dst|either", "the files are lists of addresses to drop"},
	[FLAG_EXCEPT] = {"except", "FILE", "with --as, addresses to leave out"},
	[FLAG_SET] = {"set", "FIELD=VALUE", "a default for rules that lack the field"},
	[FLAG_IGNORE_UNKNOWN] = {"ignore-unknown", NULL, "skip columns that are not fields"},
	[FLAG_WATCH] = {"watch", NULL, "show rates until interrupted"},
	[FLAG_INTERVAL] = {"interval", "MS", "with --watch, time between readings (1000)"},
	[FLAG_ROWS] = {"rows", "N", "how many to show (20)"},
	[FLAG_BY] = {"by", "bytes|packets", "what to rank by (bytes)"},
	[FLAG_ETCD] = {"etcd", "URL[,URL...]", "the members of the cluster"},
	[FLAG_PREFIX] = {"prefix", "PREFIX", "where in etcd the fleet's keys are (/emoma/)"},
	[FLAG_CACERT] = {"cacert", "FILE", "trust this CA instead of the system's CAs"},
	[FLAG_CERT] = {"cert", "FILE", "the client's certificate"},
	[FLAG_KEY] = {"key", "FILE", "the client's private key"},
	[FLAG_NAME] = {"name", "BOX", "what status calls this box (the host's name)"},
	[FLAG_WAIT] = {"wait", NULL, "wait for every live box"},
	[FLAG_HELP] = {"help", NULL, "show this text"},
	[FLAG_VERSION] = {"version", NULL, "show the version"},
};

static const char *const operand_texts[] = {
	[NO_OPERANDS] = "",
	[FIELD_OPERANDS] = "FIELD=VALUE...",
	[FILE_OPERANDS] = "FILE|-...",
	[TABLE_OPERANDS] = "TABLE=N...",
	[MEMBER_OPERAND] = "MEMBER",
	[EVENT_OPERANDS] = "[EVENT...]",
	[MATCH_OPERANDS] = "[FIELD=VALUE...]",
};

static void
print_entry(const char *lead, const char *name, const char *joint, const char *operand,
	    const char *help)
{
	int column = printf("  %s%s%s%s", lead, name, joint, operand != NULL ? operand : "");

	printf("%*s%s\n", HELP_COLUMN - column, "", help);
}

static unsigned
program_flags(void)
{
	unsigned taken = program.flags | TAKES(HELP) | TAKES(VERSION);

	for (size_t i = 0; i < program.command_count; i++)
		taken |= program.commands[i].flags;
	return taken;
}

/* A flag's help starts with the commands that take it, unless all of them do. */
static void
print_flag(enum flag_id id)
{
	char help[TEXT_MESSAGE_SIZE], *end = help;

	for (size_t i = 0; i < program.command_count; i++)
		if (program.commands[i].flags >> id & 1)
			end = stpcpy(stpcpy(end, end != help ? ", " : ""),
				     program.commands[i].name);
	stpcpy(stpcpy(end, end != help ? ": " : ""), flags[id].help);
	print_entry(id == FLAG_ROWS ? "-n, --" : "--", flags[id].name, " ", flags[id].placeholder,
		    help);
}

static int
print_help(struct invocation *call __attribute__((unused)))
{
	printf("Usage: %s [OPTION...] COMMAND [ARGUMENT...]\n\n%s\n\nCommands:\n", program.name,
	       program.purpose);
	for (const struct command *command = program.commands;
	     command < program.commands + program.command_count; command++)
		print_entry("", command->name, " ", operand_texts[command->operands],
			    command->help);
	puts("\nOptions:");
	FOR_EACH_BIT(id, program_flags())
		print_flag(id);
	puts("\nFields:");
	for (const struct field *field = rule_fields; field < rule_fields + FIELD_END; field++)
		if (field->role != ROLE_STATUS)
			print_entry("", field->name, "=", field->placeholder, field->help);
	printf("\nExample:\n  %s %s\n", program.name, program.example);
	return 0;
}

static int
print_version(struct invocation *call __attribute__((unused)))
{
	printf("%s " EMOMA_VERSION "\n", program.name);
	return 0;
}

/* Abbreviations that a release has accepted, and that getopt_long() would now find ambiguous. */
static const struct option short_forms[] = {
	{"s", required_argument, NULL, FLAG_CODE_BASE + FLAG_SOCKET},
	{"i", required_argument, NULL, FLAG_CODE_BASE + FLAG_INTERVAL},
	{"e", required_argument, NULL, FLAG_CODE_BASE + FLAG_ETCD},
	{"v", no_argument, NULL, FLAG_CODE_BASE + FLAG_VERSION},
};

static int
store_list_form(struct invocation *call, struct span text)
{
	if (!span_is(text, "csv") && !span_is(text, "jsonl"))
		return text_fail(&call->error, "bad_value", NULL, "\"%s\" is not jsonl or csv",
				 SPAN_SHOWN(text));
	call->list_form = span_is(text, "csv") ? RULE_AS_CSV : RULE_AS_JSON;
	return 0;
}

static int
store_list_fields(struct invocation *call, struct span text)
{
	uint32_t fields = span_is(text, "either") ? ADDRESS_FIELDS
			  : span_is(text, "src")  ? FIELD_BIT(FIELD_SRC)
			  : span_is(text, "dst")  ? FIELD_BIT(FIELD_DST)
						  : 0;

	call->list_fields |= fields;
	return fields != 0 ? 0
			   : text_fail(&call->error, "bad_value", NULL,
				       "\"%s\" is not src, dst or either", SPAN_SHOWN(text));
}

static int
store_table(struct invocation *call, struct span name)
{
	int table = table_from_text(name, &call->error);

	if (table < 0)
		return table;
	call->table = table_name(table);
	call->tables |= TABLE_BIT(table);
	return 0;
}

static int
store_value(struct invocation *call, enum flag_id id, char *value)
{
	struct span text = span_of(value);
	const char **texts[] = {&call->etcd, &call->prefix, &call->cacert,
				&call->cert, &call->key,    &call->name};
	uint64_t vlan = 0;
	int ret;

	switch (id) {
	case FLAG_SOCKET:
		call->client.path = value;
		return 0;
	case FLAG_ETCD ... FLAG_NAME:
		*texts[id - FLAG_ETCD] = value;
		return text.length != 0 ? 0
					: text_fail(&call->error, "bad_value", NULL, "is empty");
	case FLAG_TIMEOUT:
		return text_to_number(text, 0, LONGEST_WAIT_S, &call->client.timeout_s,
				      &call->error);
	case FLAG_INTERVAL:
		return text_to_number(text, MIN_INTERVAL_MS, LONGEST_WAIT_S * 1000,
				      &call->interval_ms, &call->error);
	case FLAG_ROWS:
		return text_to_number(text, 1, MAX_TOP_ROWS, &call->top_count, &call->error);
	case FLAG_BY:
		call->top_by = span_is(text, "bytes")	  ? "bytes"
			       : span_is(text, "packets") ? "packets"
							  : NULL;
		return call->top_by != NULL
			       ? 0
			       : text_fail(&call->error, "bad_value", NULL,
					   "\"%s\" is not bytes or packets", SPAN_SHOWN(text));
	case FLAG_PORT:
		call->port = value;
		return 0;
	case FLAG_VLAN:
		ret = text_to_number(text, 0, RULE_VLAN_MAX, &vlan, &call->error);
		call->vlan = vlan;
		return ret;
	case FLAG_SET:
		if (call->setting_count == ARRAY_SIZE(call->settings))
			return text_fail(&call->error, "repeated_field", NULL, "given too often");
		call->settings[call->setting_count++] = value;
		return rule_files_settings(call, &(struct port_names){.incomplete = true},
					   &(struct draft){0});
	case FLAG_TABLE:
		return store_table(call, text);
	case FLAG_AS:
		return store_list_fields(call, text);
	case FLAG_EXCEPT:
		if (call->except_count == ARRAY_SIZE(call->except_paths))
			return text_fail(&call->error, "repeated_field", NULL, "given too often");
		call->except_paths[call->except_count++] = value;
		return 0;
	default:
		return store_list_form(call, text);
	}
}

/* Returns the set of flags given. getopt_long() moves the other words to the end, from optind. */
static int
read_flags(struct invocation *call, int argc, char **argv)
{
	struct option options[FLAG_COUNT + ARRAY_SIZE(short_forms) + 1] = {0};
	int given = 0, count = 0, code;

	FOR_EACH_BIT(id, program_flags())
		options[count++] = (struct option){flags[id].name, flags[id].placeholder != NULL,
						   NULL, FLAG_CODE_BASE + id};
	for (size_t i = 0; i < ARRAY_SIZE(short_forms); i++)
		if (program_flags() >> (short_forms[i].val - FLAG_CODE_BASE) & 1)
			options[count++] = short_forms[i];
	while ((code = getopt_long(argc, argv, program_flags() & TAKES(ROWS) ? ":hn:" : ":h",
				   options, NULL)) != -1) {
		int id = code == 'h' ? FLAG_HELP : code == 'n' ? FLAG_ROWS : code - FLAG_CODE_BASE;
		char letter[] = {'-', optopt, '\0'};

		if (id < 0)
			return text_fail(&call->error, "syntax",
					 optopt > 0 && optopt < FLAG_CODE_BASE ? letter
									       : argv[optind - 1],
					 code == ':' ? "needs a value" : "unknown option");
		if (flags[id].placeholder != NULL && store_value(call, id, optarg) < 0) {
			call->error.field[0] = '\0'; /* the flag is named too */
			text_error_blame(&call->error, flags[id].name);
			return -EINVAL;
		}
		given |= 1 << id;
	}
	return given;
}

static const struct command *
find_command(const char *name, struct text_error *error)
{
	for (size_t i = 0; i < program.command_count; i++)
		if (strcmp(name, program.commands[i].name) == 0)
			return &program.commands[i];
	text_error_set(error, "syntax", name, "unknown command");
	return NULL;
}

static int
check_usage(struct invocation *call, const struct command *command, unsigned given)
{
	unsigned foreign = given & ~(program.flags | command->flags);
	bool fits = command->operands >= EVENT_OPERANDS ||
		    (call->word_count == 0) == (command->operands == NO_OPERANDS);

	if (foreign != 0)
		return text_fail(&call->error, "syntax", NULL, "%s does not take --%s",
				 command->name, flags[__builtin_ctz(foreign)].name);
	if (!fits)
		return text_fail(&call->error, "syntax", NULL, "%s takes %s", command->name,
				 command->operands == NO_OPERANDS
					 ? "options only"
					 : operand_texts[command->operands]);
	if (call->json && call->list_form == RULE_AS_CSV)
		return text_fail(&call->error, "syntax", NULL,
				 "--json cannot go with --format csv");
	if (given & (TAKES(PORT) | TAKES(VLAN)) && !call->learned)
		return text_fail(&call->error, "syntax", NULL, "--port and --vlan need --learned");
	if (given & TAKES(EXCEPT) && call->list_fields == 0)
		return text_fail(&call->error, "syntax", NULL, "--except needs --as");
	if (call->tables == 0)
		return text_fail(&call->error, "syntax", NULL,
				 "--table names no table of that --as");
	if (call->table != NULL && call->word_count != 0 && command->operands != FILE_OPERANDS)
		return text_fail(&call->error, "syntax", NULL, "--table cannot go with a match");
	if (given & TAKES(INTERVAL) && !call->watch)
		return text_fail(&call->error, "syntax", NULL, "--interval needs --watch");
	return 0;
}

/* Returns what to run, which may be the help; or on wrong usage NULL, with call->error set. */
static command_fn *
usage_parse(struct invocation *call, int argc, char **argv)
{
	call->client.timeout_s = DEFAULT_TIMEOUT_S;
	call->interval_ms = DEFAULT_INTERVAL_MS;
	call->list_form = RULE_AS_JSON;
	call->vlan = -1;

	int given = read_flags(call, argc, argv);

	if (given < 0)
		return NULL;
	if (given & (TAKES(HELP) | TAKES(VERSION)))
		return given & TAKES(HELP) ? print_help : print_version;
	if (optind >= argc) {
		text_error_set(&call->error, "syntax", NULL, "a command is needed");
		return NULL;
	}
	call->json = given & TAKES(JSON);
	call->learned = given & TAKES(LEARNED);
	call->dry_run = given & TAKES(DRY_RUN);
	call->ignore_unknown = given & TAKES(IGNORE_UNKNOWN);
	call->watch = given & TAKES(WATCH);
	call->wait = given & TAKES(WAIT);
	call->words = argv + optind + 1;
	call->word_count = argc - optind - 1;

	const struct command *command = find_command(argv[optind], &call->error);

	/* "--table src4 src6 FILE" names two tables. */
	while (command != NULL && command->operands == FILE_OPERANDS && call->table != NULL &&
	       call->word_count != 0 && access(*call->words, F_OK) != 0 &&
	       store_table(call, span_of(*call->words)) == 0) {
		call->words++;
		call->word_count--;
	}
	call->tables = (call->tables ?: ALL_TABLES) &
		       (call->list_fields != 0 ? address_tables(call->list_fields) : ALL_TABLES);
	return command != NULL && check_usage(call, command, given) == 0 ? command->run : NULL;
}

int
program_run(int argc, char **argv)
{
	struct invocation call = {.client.error = &call.error};
	command_fn *command = usage_parse(&call, argc, argv);

	if (command == NULL) {
		fprintf(stderr, "%s: %s; see %s --help\n", program.name, call.error.message,
			program.name);
		return EXIT_USAGE;
	}
	call.client.path = call.client.path ?: likely_socket();

	int ret = command(&call);

	if (ret == 0 && (fflush(stdout) != 0 || ferror(stdout)))
		ret = text_fail(&call.error, "unwritable", NULL, "cannot write the output: %s",
				strerror(errno));
	if (ret < 0 || ret == EXIT_USAGE)
		print_error(&call.error);
	client_close(&call.client);
	return ret < 0 ? EXIT_FAILURE : ret;
}
