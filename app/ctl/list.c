/* SPDX-License-Identifier: BSD-3-Clause */
/* list: writes the rules in a form that loads again. */
#include <string.h>

#include "cli/listing.h"
#include "ctl/command.h"

struct output {
	struct invocation *call;
	bool header_due;
};

/* Called only after a reply, so that a failed command does not look like an empty listing. */
static void
print_header(struct output *output)
{
	char text[RULE_TEXT_SIZE];

	if (output->header_due) {
		rule_format_csv_header(text);
		puts(text);
		output->header_due = false;
	}
}

static int
print_rule(const struct rule *rule, const struct rule_status *status, void *context)
{
	struct output *output = context;
	char text[RULE_TEXT_SIZE];

	if (output->call->learned && !status->learned)
		return 0;
	print_header(output);

	size_t length = rule_format(text, output->call->list_form, rule, status);

	text[length++] = '\n';
	if (fwrite_unlocked(text, 1, length, stdout) != length)
		return text_fail(&output->call->error, "unwritable", NULL,
				 "cannot write the listing: %s", strerror(errno));
	return 0;
}

/* Without --track only hosts are learned, and the flow tables may be very large. */
static int
narrow_to_hosts(struct invocation *call, const char **table)
{
	json_t *info;
	int ret = client_call(&call->client, "info", NULL, &info);

	if (!json_is_object(json_object_get(info, "track")))
		*table = table_name(__builtin_ctz(tables_that_learn(LEARNS_HOSTS)));
	json_decref(info);
	return ret;
}

int
command_list(struct invocation *call)
{
	struct output output = {call, .header_due = call->list_form == RULE_AS_CSV};
	const char *table = call->table;
	int ret = 0;

	if (call->learned && table == NULL)
		ret = narrow_to_hosts(call, &table);
	if (ret == 0)
		ret = listing_walk(&call->client, table, true, print_rule, &output);

	if (ret == 0)
		print_header(&output);
	return ret;
}
