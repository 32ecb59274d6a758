/* SPDX-License-Identifier: BSD-3-Clause */
/* Pairs stored ports with present ones, by the surest likeness first. */
#include "fwd/state/renumbering.h"

#include <stdio.h>
#include <strings.h>

#include "containers/bit_mask.h"
#include "fwd/log/log.h"

#define BIT(port) (UINT64_C(1) << (port))

enum likeness {
	SAME_PLACE_AND_NAME,
	SAME_PLACE,
	/* With any of the rest, it is another device, which stands in. */
	SAME_ALIAS,
	SAME_NAME,
	SAME_NUMBER,
	LEADS_NOWHERE,
	LIKENESS_COUNT,
};

static bool
is_shared(const char *was, const char *is)
{
	return was[0] != '\0' && strcmp(was, is) == 0;
}

static bool
are_alike(const struct renumbering *plan, unsigned old, unsigned new, enum likeness likeness)
{
	const struct port_identity *was = &plan->stored.ports[old],
				   *is = &plan->present->ports[new];

	switch (likeness) {
	case SAME_PLACE_AND_NAME:
		return strcmp(was->place, is->place) == 0 && is_shared(was->device, is->device);
	case SAME_PLACE:
		return is_shared(was->place, is->place);
	case SAME_ALIAS:
		return is_shared(was->alias, is->alias);
	case SAME_NAME:
		return is_shared(was->device, is->device);
	case SAME_NUMBER:
		return old == new;
	default:
		return (plan->present->discarding & BIT(new)) != 0;
	}
}

static const struct port_roster *
present_groups(const struct renumbering *plan)
{
	return plan->regrouped ?: plan->present;
}

void
renumbering_plan(struct renumbering *plan)
{
	uint64_t unpaired = plan->stored.mask, free = plan->present->mask;

	plan->stood_in = 0;
	for (int likeness = 0; likeness < LIKENESS_COUNT; likeness++) {
		FOR_EACH_BIT(old, unpaired) {
			FOR_EACH_BIT(new, free) {
				if ((unpaired & BIT(old)) == 0 ||
				    !are_alike(plan, old, new, likeness))
					continue;
				plan->to[old] = new;
				plan->stood_in |= likeness > SAME_PLACE ? BIT(old) : 0;
				unpaired &= ~BIT(old);
				free &= ~BIT(new);
			}
		}
	}
	/* A port that the directory does not describe can only be known by its number. */
	FOR_EACH_BIT(old, unpaired | ~plan->stored.mask) {
		bool taken = (unpaired | (plan->present->mask & ~free)) & BIT(old);

		plan->to[old] = taken ? PORTS_MAX + old : old;
	}
	for (unsigned old = 0; old < GROUPS_MAX; old++) {
		plan->group_to[old] = ABSENT_GROUP + old;
		FOR_EACH_BIT(new, mask_has(plan->stored.groups, old) ? present_groups(plan)->groups
								     : 0) {
			if (strcasecmp(plan->stored.group_names[old],
				       present_groups(plan)->group_names[new]) == 0)
				plan->group_to[old] = GROUP_FIRST + new;
		}
	}
}

static uint16_t
renumbered(const struct renumbering *plan, uint16_t port, enum field_id field)
{
	if (!port_is_group(port))
		return port < PORTS_MAX ? plan->to[port] : UINT16_MAX;

	uint16_t to = plan->group_to[port - GROUP_FIRST];

	if (field == FIELD_MIRROR && port_is_group(to) &&
	    mask_has(present_groups(plan)->groups_of_pairs, to - GROUP_FIRST))
		return ABSENT_GROUP + (port - GROUP_FIRST);
	return to;
}

void
renumber_rule(const struct renumbering *plan, struct rule *rule)
{
	uint64_t in_ports = 0;

	FOR_EACH_BIT(id, rule_port_fields(rule))
		RULE_PORT(rule, id) = renumbered(plan, RULE_PORT(rule, id), id);
	FOR_EACH_BIT(old, rule->set.in_ports) {
		if (plan->to[old] >= PORTS_MAX) {
			rule->flags |= RULE_ABSENT_IN_PORT;
			return;
		}
		in_ports |= BIT(plan->to[old]);
	}
	rule->set.in_ports = in_ports;
}

bool
renumbering_keeps_numbers(const struct renumbering *plan)
{
	FOR_EACH_BIT(old, plan->stored.mask) {
		if (plan->to[old] < PORTS_MAX ? plan->to[old] != old
					      : plan->present->mask & BIT(old))
			return false;
	}
	/* Unlike a port, a group that the directory does not name cannot be known by its number. */
	FOR_EACH_BIT(group, plan->present->groups) {
		if (plan->group_to[group] != GROUP_FIRST + group)
			return false;
	}
	return true;
}

struct description {
	char text[PORT_NAME_SIZE + PORT_PLACE_SIZE];
};

static struct description
describe(const struct port_identity *port)
{
	struct description out;

	snprintf(out.text, sizeof(out.text), "%s%s%s", port->device,
		 port->place[0] != '\0' ? "," : "", port->place);
	return out;
}

static void
log_pair(const struct renumbering *plan, unsigned old)
{
	unsigned new = plan->to[old];
	const struct port_identity *was = &plan->stored.ports[old],
				   *is = &plan->present->ports[new];

	if (plan->stood_in & BIT(old))
		LOG_ALWAYS(
			WARNING,
			"the stored rules for port %u were for %s, which is absent: port %u (%s) stands in for it",
			old, describe(was).text, new, describe(is).text);
	else if (new != old)
		LOG_ALWAYS(NOTICE,
			   "%s was port %u and is now port %u: its stored rules have followed it",
			   describe(is).text, old, new);
	FOR_EACH_BIT(other, plan->present->mask & ~BIT(new)) {
		if (is_shared(was->alias, plan->present->ports[other].alias))
			LOG_ALWAYS(
				WARNING,
				"the alias %s has moved to port %u, but the stored rules stay with their device, on port %u",
				was->alias, (unsigned)other, new);
	}
}

void
renumbering_settle(const struct renumbering *plan, uint64_t used, struct port_roster *next)
{
	*next = *plan->present;
	FOR_EACH_BIT(old, plan->stored.mask) {
		unsigned new = plan->to[old];

		if (new >= PORTS_MAX || (used & BIT(new)) == 0)
			continue;
		log_pair(plan, old);
		/* A port that leads nowhere only keeps the rules until their device is back. */
		if ((plan->stood_in & BIT(old)) && (next->discarding & BIT(new)))
			next->ports[new] = plan->stored.ports[old];
	}
}

static void
explain_absent_port(const struct renumbering *plan, unsigned port, struct text_error *error)
{
	unsigned absent = 0;

	FOR_EACH_BIT(old, plan->stored.mask)
		absent += plan->to[old] >= PORTS_MAX;
	text_error_set(
		error, "unknown_port", NULL,
		"their device %s is absent, and there is no port %u to take its place; start with that device, or add a --vdev net_null to stand in for %s",
		describe(&plan->stored.ports[port]).text, port,
		absent > 1 ? "each absent device" : "it");
}

static void
explain_absent_group(const struct renumbering *plan, unsigned old, struct text_error *error)
{
	const char *name = plan->stored.group_names[old];

	if (port_is_group(plan->group_to[old]))
		text_error_set(
			error, "unknown_port", NULL,
			"%s is now a group of pairs, which cannot be mirrored to; start as before, and delete them",
			name);
	else
		text_error_set(
			error, "unknown_port", NULL,
			"there is no group %s; start with --group %s=..., and delete them if it is to go",
			name, name);
}

bool
renumbering_explain(const struct renumbering *plan, struct rule *rule, struct text_error *error)
{
	uint64_t named = rule->flags & RULE_ABSENT_IN_PORT ? 0 : rule->set.in_ports;
	bool absent = false;

	FOR_EACH_BIT(old, rule->set.in_ports & ~named) {
		if (plan->to[old] >= PORTS_MAX) {
			explain_absent_port(plan, old, error);
			absent = true;
		}
	}
	FOR_EACH_BIT(id, rule_port_fields(rule)) {
		unsigned port = RULE_PORT(rule, id);

		if (port < PORTS_MAX) {
			named |= BIT(port);
		} else if (port < ABSENT_GROUP) {
			explain_absent_port(plan, RULE_PORT(rule, id) = port - PORTS_MAX, error);
			absent = true;
		} else if (port < ABSENT_GROUP + GROUPS_MAX) {
			explain_absent_group(plan, port - ABSENT_GROUP, error);
			RULE_PORT(rule, id) =
				GROUP_FIRST +
				group_name_add(
					span_of(plan->stored.group_names[port - ABSENT_GROUP]));
			absent = true;
		}
	}
	if (absent || (named & plan->present->paired) == 0)
		return absent;
	text_error_set(
		error, "unknown_port", NULL,
		"port %d is now one side of a pair, which only its group may use; start without that group, and delete them",
		__builtin_ctzll(named & plan->present->paired));
	return true;
}

bool
rosters_equal(const struct port_roster *a, const struct port_roster *b)
{
	bool equal = a->mask == b->mask && a->groups == b->groups;

	FOR_EACH_BIT(group, a->groups)
		equal &= strcmp(a->group_names[group], b->group_names[group]) == 0;

	FOR_EACH_BIT(port, a->mask) {
		equal &= strcmp(a->ports[port].device, b->ports[port].device) == 0 &&
			 strcmp(a->ports[port].place, b->ports[port].place) == 0 &&
			 strcmp(a->ports[port].alias, b->ports[port].alias) == 0;
	}
	return equal;
}
