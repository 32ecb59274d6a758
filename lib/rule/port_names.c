/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds ports by name. There are few, so it looks at them all. */
#include "rule/port_names.h"

#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "containers/bit_mask.h"
#include "rule/address.h"
#include "text/value.h"

/* lspci and DPDK's options leave this out of a PCI address. */
#define FIRST_PCI_DOMAIN "0000:"

const struct port_names listed_ports;

void
port_names_add(struct port_names *names, unsigned port, enum port_name_kind kind, struct span name)
{
	if (port >= PORTS_MAX)
		return;
	names->mask |= UINT64_C(1) << port;
	if (!port_text_is_name(name) || name.length >= PORT_NAME_SIZE ||
	    names->count == ARRAY_SIZE(names->items))
		return;

	struct port_name *item = &names->items[names->count++];

	*item = (struct port_name){.kind = kind, .port = port};
	memcpy(item->text, name.text, name.length);
}

const char *
port_name(const struct port_names *names, unsigned port, enum port_name_kind kind)
{
	for (unsigned i = 0; i < names->count; i++) {
		if (names->items[i].port == port && names->items[i].kind == kind)
			return names->items[i].text;
	}
	return "";
}

static bool
is_spelled(const char *known, struct span name, bool exactly)
{
	if (!exactly && strlen(known) == strlen(FIRST_PCI_DOMAIN) + name.length &&
	    strncmp(known, FIRST_PCI_DOMAIN, strlen(FIRST_PCI_DOMAIN)) == 0)
		known += strlen(FIRST_PCI_DOMAIN);
	return strlen(known) == name.length &&
	       (exactly ? strncmp : strncasecmp)(known, name.text, name.length) == 0;
}

static uint64_t
find(const struct port_names *names, struct span name, bool exactly)
{
	uint64_t by_kind[PORT_NAME_KINDS] = {0}, found = 0;

	for (unsigned i = 0; i < names->count; i++) {
		if (is_spelled(names->items[i].text, name, exactly))
			by_kind[names->items[i].kind] |= UINT64_C(1) << names->items[i].port;
	}
	for (int kind = 0; kind < PORT_NAME_KINDS && found == 0; kind++)
		found = by_kind[kind] & names->mask;
	return found;
}

uint64_t
ports_named(const struct port_names *names, struct span name)
{
	return find(names, name, true) ?: find(names, name, false);
}

bool
port_text_is_name(struct span text)
{
	bool hexadecimal = text.length >= 2 && span_is((struct span){text.text, 2}, "0x");

	for (size_t i = 0; i < text.length && !hexadecimal; i++) {
		if (!is_digit(text.text[i]) && strchr(".,+-eE ", text.text[i]) == NULL)
			return true;
	}
	return text.length > 0 && (text.text[0] == 'e' || text.text[0] == 'E');
}

static int
refuse_name(const struct port_names *names, struct span name, struct text_error *error)
{
	char list[TEXT_MESSAGE_SIZE] = "";
	size_t length = 0;

	FOR_EACH_BIT(port, names->mask) {
		const char *shown = port_name(names, port, PORT_ALIAS);

		shown = *shown != '\0' ? shown : port_name(names, port, PORT_INTERFACE);
		shown = *shown != '\0' ? shown : port_name(names, port, PORT_DEVICE);
		if (length < sizeof(list))
			length += snprintf(list + length, sizeof(list) - length, "%s%u (%s)",
					   length != 0 ? ", " : "", (unsigned)port, shown);
	}
	FOR_EACH_BIT(group, names->groups) {
		if (length < sizeof(list))
			length += snprintf(list + length, sizeof(list) - length, ", group %s",
					   group_name(group));
	}
	return text_fail(error, "unknown_port", NULL, "there is no port \"%s\"; the ports are %s",
			 SPAN_SHOWN(name), list);
}

static int
number_open_name(struct open_names *open, struct span name, uint64_t *port,
		 struct text_error *error)
{
	unsigned index = 0;

	while (index < open->count && !span_equals(name, open->texts[index]))
		index++;
	*port = PORTS_MAX + index;
	if (index < open->count)
		return 0;
	if (index == ARRAY_SIZE(open->texts))
		return text_fail(error, "out_of_range", NULL,
				 "the rules name more than %u different ports", index);
	*(char *)mempcpy(open->texts[open->count++], name.text, name.length) = '\0';
	return 0;
}

/* Only a name that needs no quoting in any form of a rule. */
static int
add_open_name(struct open_names *open, struct span name, uint64_t *port, struct text_error *error)
{
	bool plain = name.length < PORT_NAME_SIZE;

	for (const char *c = name.text; c < name.text + name.length; c++)
		plain &= isalnum((unsigned char)*c) || span_has(span_of("_.:-"), *c);
	if (!plain)
		return text_fail(
			error, "unknown_port", NULL,
			"\"%s\" cannot name a port: give up to %d letters, digits, '_', '.', ':' or '-'",
			SPAN_SHOWN(name), PORT_NAME_SIZE - 1);
	return number_open_name(open, name, port, error);
}

int
port_from_text(const struct port_names *names, struct span text, uint64_t max, uint64_t *port,
	       struct text_error *error)
{
	if (names != NULL && names->open != NULL)
		return port_text_is_name(text)
			       ? add_open_name(names->open, text, port, error)
			       : text_to_number(text, 0, PORTS_MAX - 1, port, error);
	if (names == NULL || !port_text_is_name(text))
		return text_to_number(text, 0, max, port, error);

	if (group_find(names->groups, text) >= 0)
		return text_fail(error, "unknown_port", NULL, "%s is a group; give a port here",
				 SPAN_SHOWN(text));

	uint64_t found = ports_named(names, text), others = found & (found - 1);

	if (found == 0 && !names->incomplete)
		return refuse_name(names, text, error);
	if (found == 0 && names->may_have != NULL && !names->may_have(SPAN_SHOWN(text)))
		return text_fail(error, "unknown_port", NULL,
				 "\"%s\" is no alias, device or interface", SPAN_SHOWN(text));
	if (others != 0)
		return text_fail(error, "unknown_port", NULL,
				 "\"%s\" could be port %d or port %d; give its number or an alias",
				 SPAN_SHOWN(text), __builtin_ctzll(found), __builtin_ctzll(others));
	*port = __builtin_ctzll(found ?: names->mask ?: 1);
	return 0;
}

/* A frame that went straight into a pair would come back onto the wire, whichever way it was going.
 */
static int
unpaired_port_from_text(const struct port_names *names, struct span text, uint64_t *port,
			struct text_error *error)
{
	if (port_from_text(names, text, UINT16_MAX, port, error) != 0)
		return -EINVAL;
	if (port_is_group(*port))
		return text_fail(error, "unknown_port", NULL, "there is no port %u",
				 (unsigned)*port);
	if (names != NULL && mask_has(names->paired, *port) &&
	    !(names->incomplete && port_text_is_name(text)))
		return text_fail(
			error, "unknown_port", NULL,
			"port %s is one side of a pair, which only its group may use; name the group, or a side of the wire",
			SPAN_SHOWN(text));
	return 0;
}

int
output_from_text(const struct port_names *names, struct span text, bool for_copy, uint64_t *port,
		 struct text_error *error)
{
	int group = -1;

	if (names != NULL && port_text_is_name(text))
		group = names == &listed_ports ? group_name_add(text)
					       : group_find(names->groups, text);

	if (group < 0)
		return unpaired_port_from_text(names, text, port, error);
	if (for_copy && mask_has(names->groups_of_pairs, group))
		return text_fail(
			error, "unknown_port", NULL,
			"%s is a group of pairs, which would put the copy on the wire; mirror to a port or a group of ports",
			group_name(group));
	*port = GROUP_FIRST + group;
	return 0;
}

int
ports_from_text(const struct port_names *names, struct span text, uint64_t *ports,
		struct text_error *error)
{
	struct open_names *open = names != NULL ? names->open : NULL;
	char list[2 * PORT_NAME_SIZE + 1], *end = list;
	uint64_t port = 0;

	*ports = 0;
	for (size_t at = 0; at <= text.length;) {
		struct span item = span_before(span_after(text, at), ',');

		at += item.length + 1;
		if (span_trim(item).length == 0)
			return text_fail(error, "bad_value", NULL,
					 "\"%s\" lacks a port beside a comma", SPAN_SHOWN(text));
		if (unpaired_port_from_text(names, span_trim(item), &port, error) != 0)
			return -EINVAL;
		if (open == NULL && port >= PORTS_MAX)
			return text_fail(error, "unknown_port", NULL, "there is no port %u",
					 (unsigned)port);
		if (open == NULL) {
			*ports |= UINT64_C(1) << port;
			continue;
		}
		end = stpcpy(end, end != list ? "," : "");
		end = port < PORTS_MAX ? number_to_text(end, port)
				       : stpcpy(end, open->texts[port - PORTS_MAX]);
		if (end - list >= PORT_NAME_SIZE)
			return text_fail(error, "too_long", NULL,
					 "a fleet's list of ports has at most %d characters",
					 PORT_NAME_SIZE - 1);
		*ports = port;
	}
	return open != NULL && span_has(text, ',')
		       ? number_open_name(open, span_between(list, end), ports, error)
		       : 0;
}

char *
ports_to_text(char *out, uint64_t ports)
{
	const char *start = out;

	FOR_EACH_BIT(port, ports)
		out = number_to_text(stpcpy(out, out != start ? "," : ""), port);
	return out;
}
