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
				 "\"%s\" is not drop, flood or a port from 0 to %d",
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

int
miss_name_ports(struct options *options, const struct port_names *names, struct text_error *error)
{
	int ret = port_word_resolve(options, names, &options->miss.port, error);

	for (size_t i = 0; ret == 0 && i < options->port_miss_count; i++) {
		struct port_miss *item = &options->port_misses[i];

		ret = port_word_resolve(options, names, &item->in, error)
			      ?: port_word_resolve(options, names, &item->miss.port, error);
	}
	return ret;
}

static bool
is_stray(uint16_t port, uint64_t mask)
{
	return port < PORTS_MAX && (mask >> port & 1) == 0;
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
	return options->miss;
}
