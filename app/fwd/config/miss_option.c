/* SPDX-License-Identifier: BSD-3-Clause */
/* The form is [IN:]ACTION, where a port may be a PCI address, with colons of its own. */
#include "fwd/config/miss_option.h"

#include "fwd/config/port_words.h"
#include "text/value.h"

/* In `shape`, an x stands for a hexadecimal digit. */
static bool
starts_like(struct span text, const char *shape)
{
	for (size_t i = 0; shape[i] != '\0'; i++) {
		if (i == text.length ||
		    (shape[i] == 'x' ? hex_digit(text.text[i]) < 0 : text.text[i] != shape[i]))
			return false;
	}
	return true;
}

static struct span
first_port(struct span text)
{
	static const char *const addresses[] = {"xxxxx:xx:xx.", "xxxx:xx:xx.", "xx:xx."};
	size_t length = 0;

	for (size_t i = 0; i < ARRAY_SIZE(addresses) && length == 0; i++)
		length = starts_like(text, addresses[i]) ? strlen(addresses[i]) : 0;
	return (struct span){text.text, length + span_before(span_after(text, length), ':').length};
}

static int
action_from_text(struct options *options, struct span text, struct miss_action *miss,
		 struct text_error *error)
{
	uint64_t port;

	*miss = (struct miss_action){.action = span_is(text, "drop")	? RULE_DROP
					       : span_is(text, "flood") ? RULE_FLOOD
									: RULE_OUTPUT};
	if (miss->action != RULE_OUTPUT)
		return 0;
	if (port_word_from_text(options, text, &port, error) != 0)
		return text_fail(error, "bad_value", NULL,
				 "\"%s\" is not drop, flood, pass, a group or a port from 0 to %d",
				 SPAN_SHOWN(text), PORTS_MAX - 1);
	miss->port = port;
	return 0;
}

/* Flags are read before the file and again after it, so one that is repeated moves to the end. */
static int
add_port_miss(struct options *options, struct port_miss added, struct text_error *error)
{
	size_t kept = 0;

	for (size_t i = 0; i < options->port_miss_count; i++) {
		if (options->port_misses[i].in != added.in)
			options->port_misses[kept++] = options->port_misses[i];
	}
	if (kept == ARRAY_SIZE(options->port_misses))
		return text_fail(error, "out_of_range", NULL, "too many ports are named");
	options->port_misses[kept] = added;
	options->port_miss_count = kept + 1;
	return 0;
}

int
miss_from_text(struct options *options, struct span text, struct text_error *error)
{
	struct span in = first_port(text);
	struct miss_action miss;
	uint64_t port;

	if (in.length == text.length) {
		options->miss_given = true;
		return action_from_text(options, text, &options->miss, error);
	}
	return port_word_from_text(options, span_trim(in), &port, error)
		?: action_from_text(options, span_trim(span_after(text, in.length + 1)), &miss, error)
		?: add_port_miss(options, (struct port_miss){port, miss}, error);
}

/* A port may be called "pass", as it could be before there was such an action. */
static int
resolve_action(struct options *options, const struct port_names *names, struct miss_action *miss,
	       struct text_error *error)
{
	if (miss->port < PORTS_MAX)
		return 0;

	struct span word = span_of(options->port_words.items[miss->port - PORTS_MAX]);
	int group = group_find(names->groups, word);

	if (group >= 0) {
		miss->port = GROUP_FIRST + group;
		return 0;
	}
	if (!span_is(word, rule_action_name(RULE_PASS)) || ports_named(names, word) != 0)
		return port_word_resolve(options, names, &miss->port, error);
	*miss = (struct miss_action){.action = RULE_PASS};
	if (options->topology.wires == 0)
		return text_fail(error, "conflicting_fields", NULL,
				 "frames can pass only along a wire, and there is no --wire");
	return 0;
}

int
miss_name_ports(struct options *options, const struct port_names *names, struct text_error *error)
{
	int ret = resolve_action(options, names, &options->miss, error);

	for (size_t i = 0; ret == 0 && i < options->port_miss_count; i++) {
		struct port_miss *item = &options->port_misses[i];

		ret = port_word_resolve(options, names, &item->in, error)
			      ?: resolve_action(options, names, &item->miss, error);
	}
	return ret;
}

static bool
is_stray(uint16_t port, uint64_t mask)
{
	return port < PORTS_MAX && !mask_has(mask, port);
}

int
miss_stray_port(const struct options *options, uint64_t mask)
{
	if (options->miss.action == RULE_OUTPUT && is_stray(options->miss.port, mask))
		return options->miss.port;
	for (size_t i = 0; i < options->port_miss_count; i++) {
		const struct port_miss *item = &options->port_misses[i];

		if (is_stray(item->in, mask))
			return item->in;
		if (item->miss.action == RULE_OUTPUT && is_stray(item->miss.port, mask))
			return item->miss.port;
	}
	return -1;
}

struct miss_action
miss_for_port(const struct options *options, unsigned port)
{
	for (size_t i = options->port_miss_count; i-- > 0;) {
		if (options->port_misses[i].in == port)
			return options->port_misses[i].miss;
	}
	if (!options->miss_given && mask_has(options->topology.wired, port))
		return (struct miss_action){.action = RULE_PASS};
	return options->miss;
}
