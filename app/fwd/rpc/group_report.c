/* SPDX-License-Identifier: BSD-3-Clause */
/* A member's packets are those of its ports, so they cost the workers nothing more. */
#include "fwd/rpc/group_report.h"

#include "fwd/rpc/json_build.h"
#include "rule/event_type.h"

static json_t *
sides_to_json(const struct topology *topology, unsigned a)
{
	unsigned b = topology->other_side[a];

	return a == b ? json_pack("[i]", a) : json_pack("[ii]", a, b);
}

static json_t *
with_member(json_t *object, const struct sources *sources, unsigned member)
{
	const struct topology *topology = &sources->options->topology;
	const struct datapath *datapath = sources->datapath;
	struct member_report report = groups_read_member(&sources->ports->groups, member);
	uint64_t packets = 0, returned = 0, beats_sent = 0, beats_returned = 0;

	FOR_EACH_BIT(id, RTE_BIT64(member) | RTE_BIT64(topology->other_side[member])) {
		packets += datapath_read_port_counter(datapath, id, PORT_TX_PACKETS);
		returned += datapath_read_port_counter(datapath, id, PORT_RX_PACKETS);
		beats_returned += datapath->heartbeats.returned[id];
		beats_sent += datapath->heartbeats.sent[id];
	}
	object = with(object, "name", printable_to_json(topology->member_names[member]));
	object = with(object, "ports", sides_to_json(topology, member));
	object = with(object, "up", json_boolean(report.state == MEMBER_UP));
	object = with(object, "enabled", json_boolean(!report.drained));
	object = with(object, "down_reason", json_string(member_state_name(report.state)));
	object = with(object, "packets", json_integer(packets));
	object = with(object, "returned", json_integer(returned));
	object = with(object, "failures", json_integer(report.failures));
	object = with(object, "heartbeats_sent", json_integer(beats_sent));
	return with(object, "heartbeats_returned", json_integer(beats_returned));
}

json_t *
member_to_json(const struct sources *sources, unsigned member)
{
	const char *group = group_name(sources->options->topology.group_of[member]);

	return with_member(json_pack("{ss}", "group", group), sources, member);
}

json_t *
groups_to_json(const struct sources *sources)
{
	const struct topology *topology = &sources->options->topology;
	json_t *groups = json_array();

	FOR_EACH_BIT(index, topology->group_mask) {
		json_t *members = json_array();

		FOR_EACH_BIT(member, topology->groups[index].members)
			members = with_item(members, with_member(json_object(), sources, member));
		groups = with_item(groups, json_pack("{ss so}", "name", group_name(index),
						     "members", members));
	}
	return groups;
}

json_t *
member_change_to_json(const struct topology *topology, struct member_change change)
{
	return json_pack("{ss ss so sb ss}", "type", event_type_name(EVENT_MEMBER), "group",
			 group_name(topology->group_of[change.member]), "member",
			 printable_to_json(topology->member_names[change.member]), "up",
			 change.state == MEMBER_UP, "down_reason", member_state_name(change.state));
}

json_t *
with_topology(json_t *info, const struct options *options)
{
	const struct topology *topology = &options->topology;
	json_t *wires = json_array(), *groups = json_array();

	FOR_EACH_BIT(a, topology->wires)
		wires = with_item(wires, sides_to_json(topology, a));
	FOR_EACH_BIT(index, topology->group_mask) {
		const struct port_group *group = &topology->groups[index];
		json_t *members = json_array();

		FOR_EACH_BIT(member, group->members)
			members = with_item(members, sides_to_json(topology, member));
		groups = with_item(groups,
				   json_pack("{ss so so sb}", "name", group_name(index), "members",
					     members, "wire",
					     group->of_pairs ? sides_to_json(topology, group->wire)
							     : json_null(),
					     "fail_open", group->fails_open));
	}
	info = with(with(info, "wires", wires), "groups", groups);
	info = with(info, "group_hash", json_string(options->hash_ports ? "ports" : "addresses"));
	return with(info, "heartbeat", json_integer(options->heartbeat_ms));
}
