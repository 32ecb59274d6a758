/* SPDX-License-Identifier: BSD-3-Clause */
/* drain and enable. */
#include "ctl/command.h"

static void
print_member(const json_t *member)
{
	const char *reason = member_string(member, "down_reason");

	printf("%s of group %s is %s%s\n", member_string(member, "name"),
	       member_string(member, "group"),
	       *reason == '\0' ? "in service" : "out of service: ", reason);
}

static int
set_member(struct invocation *call, bool enabled)
{
	if (call->word_count != 1)
		return text_fail_with(EXIT_USAGE, &call->error, "syntax", NULL,
				      "give one member, such as a1/b1");

	json_t *params =
		json_pack("{so sb}", "member", port_param(call->words[0]), "enabled", enabled);

	if (params == NULL)
		return text_fail_with(EXIT_USAGE, &call->error, "bad_value", NULL,
				      "the member's name is not UTF-8");
	return call_and_print(call, "member.set", params, print_member);
}

int
command_drain(struct invocation *call)
{
	return set_member(call, false);
}

int
command_enable(struct invocation *call)
{
	return set_member(call, true);
}
