/* SPDX-License-Identifier: BSD-3-Clause */
/* Converts between a rule and its key and value in etcd. */
#include "sync/layout.h"

#include <inttypes.h>
#include <stdio.h>

#include "fwd/os/monotonic.h"
#include "rule/draft.h"
#include "text/value.h"

#define DEADLINE_WORD "deadline="

int
layout_check_rule(const struct rule *rule, struct text_error *error)
{
	if (rule->idle_timeout == 0)
		return 0;
	return text_fail(
		error, "bad_value", "idle_timeout",
		"a fleet has none, as no box sees all of a flow's packets; use hard_timeout, or give the rule to one box with emomactl");
}

struct span
layout_write(char text[RULE_VALUE_SIZE], const struct fleet_rule *rule,
	     const struct port_names *ports, struct span *match)
{
	*match = (struct span){text, rule_format(text, RULE_MATCH_AS_WORDS, &rule->rule, NULL)};

	/* The match's words come first. */
	char *end = text + rule_format_named(text, RULE_AS_WORDS, &rule->rule, NULL, ports);

	if (rule->deadline != 0)
		end += sprintf(end, " " DEADLINE_WORD "%" PRId64, rule->deadline);
	return span_between(text + match->length + 1, end);
}

static int
read_words(struct draft *draft, struct span words, uint64_t *deadline, struct text_error *error)
{
	for (struct span word; (word = span_next_word(&words)).length != 0;) {
		if (deadline == NULL || !span_starts_with(word, DEADLINE_WORD)) {
			if (draft_set_word(draft, word, error) < 0)
				return -EINVAL;
			continue;
		}

		int ret =
			*deadline != 0
				? text_fail(error, "repeated_field", NULL, "given twice; keep one")
				: text_to_number(span_after(word, strlen(DEADLINE_WORD)), 1,
						 layout_deadline(RULE_TIMEOUT_MAX_S + 60), deadline,
						 error);

		if (ret < 0) {
			text_error_blame(error, "deadline");
			return ret;
		}
	}
	return 0;
}

static int
check_spelling(struct span match, const struct rule *rule, struct text_error *error)
{
	char text[RULE_TEXT_SIZE];

	if (rule->flags & RULE_BOTH)
		return text_fail(error, "bad_value", "both",
				 "give each direction a key of its own");
	rule_format(text, RULE_MATCH_AS_WORDS, rule, NULL);
	if (!span_equals(match, text))
		return text_fail(error, "bad_value", NULL,
				 "the key must be written \"" KEY_RULES "%s\"", text);
	return 0;
}

int
layout_read_match(struct span match, struct rule *rule, struct text_error *error)
{
	struct draft draft;

	draft_start(&draft, RULE_MATCH_ONLY, NULL);

	int ret =
		read_words(&draft, match, NULL, error) ?: draft_to_rule(&draft, rule, NULL, error);

	return ret ?: check_spelling(match, rule, error);
}

int
layout_read(struct span match, struct span value, const struct port_names *ports,
	    struct fleet_rule *rule, struct text_error *error)
{
	uint64_t deadline = 0;
	struct draft draft;

	draft_start(&draft, RULE_WHOLE, ports);

	int ret = read_words(&draft, match, NULL, error);

	if (ret == 0)
		ret = read_words(&draft, value, &deadline, error);
	if (ret == 0)
		ret = draft_to_rule(&draft, &rule->rule, NULL, error);
	if (ret == 0)
		ret = check_spelling(match, &rule->rule, error);
	if (ret == 0)
		ret = layout_check_rule(&rule->rule, error);
	rule->deadline = deadline;
	if (ret == 0 && rule->rule.hard_timeout != 0 && deadline == 0)
		return text_fail(
			error, "missing_field", "hard_timeout",
			"etcd does not say when a key was written; add deadline=UNIX_TIME");
	return ret;
}

uint32_t
layout_time_left(int64_t deadline)
{
	int64_t left = deadline - clock_read_us(CLOCK_REALTIME) / US_PER_SECOND;

	return left < 0 ? 0 : left < RULE_TIMEOUT_MAX_S ? left : RULE_TIMEOUT_MAX_S;
}

int64_t
layout_deadline(uint32_t timeout)
{
	return clock_read_us(CLOCK_REALTIME) / US_PER_SECOND + 1 + timeout;
}
