/* SPDX-License-Identifier: BSD-3-Clause */
/* Keeps names and aliases as text, and looks them up later. */
#include "fwd/config/port_words.h"

#include <ctype.h>
#include <stdio.h>

#include "fwd/config/option_value.h"
#include "text/value.h"

#define ALIAS_MAX_LENGTH (GROUP_NAME_SIZE - 1)
#define MAX_PORT_WORDS 1024

int
port_word_from_text(struct options *options, struct span text, uint64_t *port,
		    struct text_error *error)
{
	struct string_list *words = &options->port_words;
	size_t place = 0;

	if (!port_text_is_name(text))
		return text_to_number(text, 0, PORTS_MAX - 1, port, error);
	while (place < words->count && !span_equals(text, words->items[place]))
		place++;
	if (place == MAX_PORT_WORDS)
		return text_fail(error, "out_of_range", NULL, "too many ports are named");
	*port = PORTS_MAX + place;
	return place < words->count ? 0 : string_list_add(words, text, error);
}

int
port_word_resolve(struct options *options, const struct port_names *names, uint16_t *port,
		  struct text_error *error)
{
	uint64_t number;

	if (*port < PORTS_MAX)
		return 0;
	if (port_from_text(names, span_of(options->port_words.items[*port - PORTS_MAX]),
			   PORTS_MAX - 1, &number, error) != 0)
		return -EINVAL;
	/* Where --check cannot know the devices, each name is taken for a port of its own. */
	if (names->incomplete) {
		number = PORTS_MAX - 1 - *port % PORTS_MAX;
		options->topology.unchecked |= UINT64_C(1) << number;
	}
	*port = number;
	return 0;
}

int
check_own_name(struct span name, const char *purpose, enum rule_action actions,
	       struct text_error *error)
{
	bool fit = name.length > 0 && name.length <= ALIAS_MAX_LENGTH &&
		   isalpha((unsigned char)name.text[0]);

	for (size_t i = 0; i < name.length; i++)
		fit &= isalnum((unsigned char)name.text[i]) ||
		       span_has(span_of("_.-"), name.text[i]);
	for (enum rule_action action = 0; action < actions; action++)
		fit &= !span_is(name, rule_action_name(action));
	if (fit)
		return 0;
	return text_fail(
		error, "bad_value", NULL,
		"\"%s\" cannot be %s: give a letter and up to %d more letters, digits, '_', '.' or '-', and no action's name",
		SPAN_SHOWN(name), purpose, ALIAS_MAX_LENGTH - 1);
}

int
alias_add(struct options *options, struct span name, struct span device, struct text_error *error)
{
	char alias[ALIAS_MAX_LENGTH + 1 + PORT_NAME_SIZE];

	/* Later actions are left out, so that an alias that once was valid stays so. */
	if (check_own_name(name, "an alias", RULE_PASS, error) != 0)
		return -EINVAL;
	if (device.length == 0 || device.length >= PORT_NAME_SIZE)
		return text_fail(error, "bad_value", NULL, "give " ALIAS_FORM);
	if (options->aliases.count == PORT_ALIASES_MAX)
		return text_fail(error, "out_of_range", NULL, "there can be at most %d aliases",
				 PORT_ALIASES_MAX);
	snprintf(alias, sizeof(alias), "%.*s=%.*s", (int)name.length, name.text, (int)device.length,
		 device.text);
	for (size_t i = 0; i < options->aliases.count; i++) {
		if (strncasecmp(options->aliases.items[i], alias, name.length + 1) == 0)
			return text_fail(error, "repeated_field", NULL,
					 "\"%s\" is given twice; a name has one port",
					 SPAN_SHOWN(name));
	}
	return string_list_add(&options->aliases, span_of(alias), error);
}

static int
alias_resolve(const char *alias, struct port_names *names, struct text_error *error)
{
	struct span name = span_before(span_of(alias), '='),
		    device = span_of(alias + name.length + 1);
	uint64_t port;

	if (port_from_text(names, device, PORTS_MAX - 1, &port, error) != 0)
		return -EINVAL;
	if ((names->mask >> port & 1) == 0 && !names->incomplete)
		return text_fail(error, "unknown_port", NULL, "there is no port %u",
				 (unsigned)port);

	uint64_t others = ports_named(names, name) & ~(UINT64_C(1) << port);

	if (others != 0)
		return text_fail(error, "conflicting_fields", NULL, "that is a name of port %d",
				 __builtin_ctzll(others));
	port_names_add(names, port, PORT_ALIAS, name);
	return 0;
}

int
aliases_resolve(const struct options *options, struct port_names *names, struct text_error *error)
{
	char place[TEXT_MESSAGE_SIZE];

	for (size_t i = 0; i < options->aliases.count; i++) {
		if (alias_resolve(options->aliases.items[i], names, error) != 0) {
			snprintf(place, sizeof(place), "--alias %s", options->aliases.items[i]);
			text_error_locate(error, place, 0);
			return -EINVAL;
		}
	}
	return 0;
}
