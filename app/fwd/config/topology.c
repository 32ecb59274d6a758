/* SPDX-License-Identifier: BSD-3-Clause */
/* A wire is A/B. A group is NAME=MEMBER,... or NAME@SIDE=MEMBER,..., where SIDE names its wire. */
#include "fwd/config/topology.h"

#include <inttypes.h>
#include <stdio.h>

#include "fwd/config/miss_option.h"
#include "fwd/config/port_words.h"

#define BIT(port) (UINT64_C(1) << (port))
#define GROUP_FORM "NAME=MEMBER,..., such as ids=s1,s2 or ips=a1/b1,a2/b2"

/* NOLINTBEGIN(bugprone-macro-parentheses): `item` is a name to declare */
#define FOR_EACH_MEMBER(item, list)                                                  \
	for (struct span item = span_before(list, ','); item.text != NULL;           \
	     item = item.text + item.length == (list).text + (list).length           \
			    ? (struct span){0}                                       \
			    : span_before(span_between(item.text + item.length + 1,  \
						       (list).text + (list).length), \
					  ','))
/* NOLINTEND(bugprone-macro-parentheses) */

/* What lies before and after a separator. Without one, `after` is empty. */
struct halves {
	struct span before, after;
	bool parted;
};

struct resolver {
	struct options *options;
	const struct port_names *names;
	struct text_error *error;
};

static struct halves
split(struct span text, char separator)
{
	struct span before = span_before(text, separator);
	bool parted = before.length < text.length;

	return (struct halves){span_trim(before),
			       span_trim(span_after(text, before.length + parted)), parted};
}

static bool
is_pair(struct halves sides)
{
	return sides.before.length != 0 && sides.after.length != 0 && !span_has(sides.after, '/');
}

int
wire_check_text(struct span text, struct text_error *error)
{
	if (!is_pair(split(text, '/')) || span_has(text, ','))
		return text_fail(error, "syntax", NULL,
				 "\"%s\" is not two ports with a '/' between, such as lan/wan",
				 SPAN_SHOWN(text));
	return 0;
}

int
group_check_text(struct span text, struct text_error *error)
{
	struct halves group = split(text, '='), head = split(group.before, '@');
	bool of_pairs = span_has(span_before(group.after, ','), '/');

	if (group.after.length == 0 || (head.parted && head.after.length == 0))
		return text_fail(error, "syntax", NULL, "\"%s\" is not " GROUP_FORM,
				 SPAN_SHOWN(text));
	if (check_own_name(head.before, "a group's name", RULE_ACTION_COUNT, error) != 0)
		return -EINVAL;
	FOR_EACH_MEMBER(item, group.after)
	{
		struct halves sides = split(item, '/');

		if (sides.parted ? !is_pair(sides) : sides.before.length == 0)
			return text_fail(error, "syntax", NULL,
					 "the member \"%s\" is neither a port nor a pair A/B",
					 SPAN_SHOWN(item));
		if (sides.parted != of_pairs)
			return text_fail(
				error, "conflicting_fields", NULL,
				"%s has both ports and pairs; the members of a group are all of one kind",
				SPAN_SHOWN(head.before));
	}
	if (head.parted && !of_pairs)
		return text_fail(error, "conflicting_fields", NULL,
				 "only a group of pairs serves a wire; leave out @%s",
				 SPAN_SHOWN(head.after));
	return 0;
}

static int
find_port(const struct resolver *resolver, struct span text, uint8_t *out)
{
	const struct port_names *names = resolver->names;
	uint64_t word;

	if (port_word_from_text(resolver->options, text, &word, resolver->error) != 0)
		return -EINVAL;

	uint16_t port = word;

	if (port_word_resolve(resolver->options, names, &port, resolver->error) != 0)
		return -EINVAL;
	*out = port;
	return 0;
}

static int
take_port(const struct resolver *resolver, struct span text, uint64_t *role, uint8_t *port)
{
	struct topology *topology = &resolver->options->topology;

	if (find_port(resolver, text, port) != 0)
		return -EINVAL;
	if (topology->wired & BIT(*port))
		return text_fail(resolver->error, "conflicting_fields", NULL,
				 "port %s is already a side of a wire", SPAN_SHOWN(text));
	if (topology->grouped & BIT(*port))
		return text_fail(resolver->error, "conflicting_fields", NULL,
				 "port %s is already in a group", SPAN_SHOWN(text));
	*role |= BIT(*port);
	return 0;
}

/* Returns the first port. A single port is its own other side. */
static int
take_sides(const struct resolver *resolver, struct halves sides, uint64_t *role)
{
	struct topology *topology = &resolver->options->topology;
	uint8_t a, b;

	if (take_port(resolver, sides.before, role, &a) != 0)
		return -EINVAL;
	b = a;
	if (sides.parted && find_port(resolver, sides.after, &b) != 0)
		return -EINVAL;
	if (sides.parted && a == b)
		return text_fail(resolver->error, "conflicting_fields", NULL,
				 "both sides are port %s; give two ports",
				 SPAN_SHOWN(sides.before));
	if (sides.parted && take_port(resolver, sides.after, role, &b) != 0)
		return -EINVAL;
	topology->other_side[a] = b;
	topology->other_side[b] = a;
	return a;
}

static int
add_wire(const struct resolver *resolver, struct span text)
{
	struct topology *topology = &resolver->options->topology;
	int a = take_sides(resolver, split(text, '/'), &topology->wired);

	if (a < 0)
		return a;
	topology->wires |= BIT(a);
	return 0;
}

/* The A of the wire that this port is a side of. */
static uint8_t
wire_of(const struct topology *topology, uint8_t side)
{
	return topology->wires & BIT(side) ? side : topology->other_side[side];
}

static int
add_group(const struct resolver *resolver, struct span text, struct port_names *names)
{
	struct topology *topology = &resolver->options->topology;
	struct halves parts = split(text, '='), head = split(parts.before, '@');
	uint8_t side;

	if (group_find(names->groups, head.before) >= 0)
		return text_fail(resolver->error, "repeated_field", NULL,
				 "there is already a group %s", SPAN_SHOWN(head.before));
	if (ports_named(names, head.before) != 0)
		return text_fail(resolver->error, "conflicting_fields", NULL,
				 "%s is the name of a port; give the group another",
				 SPAN_SHOWN(head.before));

	int index = group_name_add(head.before);

	if (index < 0)
		return text_fail(resolver->error, "out_of_range", NULL,
				 "there can be at most %d groups", GROUPS_MAX);

	struct port_group *group = &topology->groups[index];

	*group = (struct port_group){.wire = NO_SIDE};
	names->groups |= topology->group_mask |= BIT(index);
	FOR_EACH_MEMBER(item, parts.after)
	{
		struct halves sides = split(item, '/');
		int a = take_sides(resolver, sides, &topology->grouped);

		if (a < 0)
			return a;
		group->members |= BIT(a);
		group->of_pairs = sides.parted;
		topology->group_of[a] = topology->group_of[topology->other_side[a]] = index;
		topology->paired |= sides.parted ? BIT(a) | BIT(topology->other_side[a]) : 0;
		snprintf(topology->member_names[a], MEMBER_NAME_SIZE, "%.*s%s%.*s",
			 (int)sides.before.length, sides.before.text, sides.parted ? "/" : "",
			 (int)sides.after.length, sides.after.text);
	}
	names->groups_of_pairs |= group->of_pairs ? BIT(index) : 0;
	names->paired = topology->paired & ~topology->unchecked;
	if (!head.parted)
		return 0;
	if (find_port(resolver, head.after, &side) != 0)
		return -EINVAL;
	/* Where --check cannot look a name up, it may be another name for a side. */
	if (!mask_has(topology->wired, side) && topology->wired != 0 &&
	    (topology->unchecked & (topology->wired | BIT(side))) != 0) {
		topology->unsettled |= BIT(index);
		return 0;
	}
	if ((topology->wired & BIT(side)) == 0)
		return text_fail(resolver->error, "bad_value", NULL,
				 "port %s is not a side of a wire", SPAN_SHOWN(head.after));
	group->wire = wire_of(topology, side);
	return 0;
}

static int
add_fail_open(const struct resolver *resolver, struct span name)
{
	struct topology *topology = &resolver->options->topology;
	int index = group_find(topology->group_mask, name);

	if (index < 0)
		return text_fail(resolver->error, "bad_value", NULL, "there is no such --group");
	if (topology->wires == 0)
		return text_fail(resolver->error, "conflicting_fields", NULL,
				 "frames can pass only along a wire, and there is no --wire");
	topology->groups[index].fails_open = true;
	return 0;
}

static int
blame(struct text_error *error, const char *option, const char *value)
{
	char place[TEXT_MESSAGE_SIZE];

	snprintf(place, sizeof(place), "--%s %s", option, SPAN_SHOWN(span_of(value)));
	text_error_locate(error, place, 0);
	return -EINVAL;
}

int
topology_resolve(struct options *options, struct port_names *names, struct text_error *error)
{
	const struct resolver resolver = {options, names, error};

	for (size_t i = 0; i < options->wires.count; i++) {
		if (add_wire(&resolver, span_of(options->wires.items[i])) != 0)
			return blame(error, "wire", options->wires.items[i]);
	}
	for (size_t i = 0; i < options->groups.count; i++) {
		if (add_group(&resolver, span_of(options->groups.items[i]), names) != 0)
			return blame(error, "group", options->groups.items[i]);
	}
	for (size_t i = 0; i < options->fail_open.count; i++) {
		if (add_fail_open(&resolver, span_of(options->fail_open.items[i])) != 0)
			return blame(error, "fail-open", options->fail_open.items[i]);
	}
	return 0;
}

static bool
misses_go_to(const struct options *options, unsigned port, unsigned group)
{
	struct miss_action miss = miss_for_port(options, port);

	return miss.action == RULE_OUTPUT && miss.port == GROUP_FIRST + group;
}

static int
choose_wire(struct options *options, unsigned index, struct text_error *error)
{
	struct topology *topology = &options->topology;
	struct port_group *group = &topology->groups[index];
	const char *name = group_name(index);
	uint64_t wires = group->wire != NO_SIDE ? BIT(group->wire) : 0;

	FOR_EACH_BIT(side, topology->wired)
		wires |= misses_go_to(options, side, index) ? BIT(wire_of(topology, side)) : 0;
	if (mask_count(wires) > 1)
		return text_fail(
			error, "conflicting_fields", NULL,
			"--group %s: a group of pairs serves one wire, and this one is given the frames of several; see --miss",
			name);
	wires = wires ?: topology->wires;
	if (wires == 0)
		return text_fail(error, "missing_field", NULL,
				 "--group %s: a group of pairs needs a --wire to serve", name);
	if (mask_count(wires) > 1)
		return text_fail(
			error, "missing_field", NULL,
			"--group %s: there are several wires; say which it serves, as %s@SIDE=...",
			name, name);
	group->wire = __builtin_ctzll(wires);
	return 0;
}

int
topology_settle(struct options *options, const struct port_names *names, struct text_error *error)
{
	const struct topology *topology = &options->topology;

	FOR_EACH_BIT(index, names->groups_of_pairs & ~topology->unsettled) {
		if (choose_wire(options, index, error) != 0)
			return -EINVAL;
	}

	int stray = miss_stray_port(options, ~topology->paired);

	if (stray >= 0)
		return text_fail(
			error, "conflicting_fields", NULL,
			"--miss: it names a port of a pair in the group %s; name the group, or a side of the wire",
			group_name(topology->group_of[stray]));
	return 0;
}

int
topology_check_ports(const struct topology *topology, uint64_t mask, struct text_error *error)
{
	uint64_t stray = (topology->wired | topology->grouped) & ~topology->unchecked & ~mask;

	if (stray == 0)
		return 0;
	return text_fail(error, "unknown_port", NULL,
			 "%s: there is no port %d: the ports in use have the mask 0x%" PRIx64,
			 stray & -stray & topology->wired ? "--wire" : "--group",
			 __builtin_ctzll(stray), mask);
}
