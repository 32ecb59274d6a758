/* SPDX-License-Identifier: BSD-3-Clause */
/* Aliases and devices' names last for a run. An interface may be renamed at any time. */
#include "fwd/ports/port_naming.h"

#include "fwd/drivers/device_args.h"

void
ports_preview_names(struct port_names *out)
{
	char name[RTE_ETH_NAME_MAX_LEN];
	struct rte_eth_dev_info info;
	uint16_t id;

	*out = (struct port_names){0};
	RTE_ETH_FOREACH_DEV(id) {
		if (rte_eth_dev_get_name_by_port(id, name) != 0 ||
		    rte_eth_dev_info_get(id, &info) != 0)
			continue;
		port_names_add(out, id, PORT_DEVICE, span_of(name));
		if (strcmp(name, rte_dev_name(info.device)) != 0)
			port_names_add(out, id, PORT_OTHER_NAME,
				       span_of(rte_dev_name(info.device)));
		if (info.if_index != 0 && if_indextoname(info.if_index, name) != NULL)
			port_names_add(out, id, PORT_INTERFACE, span_of(name));
	}
}

void
port_label_device(const struct port_names *names, struct device *device)
{
	const char *name = port_name(names, device->port, PORT_ALIAS);

	if (name[0] == '\0' && device_is(device, DRIVER_ON_INTERFACE))
		name = port_name(names, device->ethdev, PORT_INTERFACE);
	snprintf(device->label, sizeof(device->label), "%.31s%s%s", name,
		 name[0] != '\0' ? ", " : "", device->name);
}

/* The name that an interface had at the start goes on working, for the rule files that have it. */
void
port_set_read_names(struct port_set *set, struct port_names *out)
{
	struct port_report report;

	*out = set->names;
	for (unsigned i = 0; i < out->count; i++) {
		if (out->items[i].kind == PORT_INTERFACE)
			out->items[i].kind = PORT_OTHER_NAME;
	}
	FOR_EACH_BIT(id, set->mask) {
		port_set_read_port(set, id, &report);
		port_names_add(out, id, PORT_INTERFACE, span_of(report.interface));
	}
}

uint32_t
port_set_renames(const struct port_set *set)
{
	uint32_t renames = 0;

	FOR_EACH_BIT(id, set->mask)
		renames += atomic_load(&set->ports[id].renames);
	return renames;
}

static void
add_to_place(char place[PORT_PLACE_SIZE], const char *key, const char *value)
{
	size_t length = strlen(place);

	snprintf(place + length, PORT_PLACE_SIZE - length, "%s%s=%s", length != 0 ? "," : "", key,
		 value);
}

/* Returns whether the device's arguments say what it is attached to. */
static bool
read_place(const struct device *device, char place[PORT_PLACE_SIZE])
{
	const struct place_key *keys = device->driver->place_keys;
	char value[DEVICE_VALUE_SIZE];
	bool any = false;

	for (size_t i = 0; i < RTE_DIM(device->driver->place_keys) && keys[i].name != NULL; i++) {
		const char *fallback = keys[i].fallback ?: "";

		device_text(device->arguments, keys[i].name, fallback, value);
		/* Later defaults are left out, so that af_packet and af_xdp give the same text. */
		if (value[0] != '\0' && (!any || strcmp(value, fallback) != 0))
			add_to_place(place, keys[i].name, value);
		any |= value[0] != '\0';
	}
	return any;
}

struct port_identity
port_set_identify(const struct port_set *set, unsigned id)
{
	const struct port *port = &set->ports[id];
	struct port_identity out = {0};

	rte_strlcpy(out.device, port_main_device(port)->name, sizeof(out.device));
	rte_strlcpy(out.alias, port_name(&set->names, id, PORT_ALIAS), sizeof(out.alias));
	read_place(port_main_device(port), out.place);
	for (unsigned i = 1; i < port->device_count; i++) {
		if (!read_place(&port->devices[i].device, out.place))
			add_to_place(out.place, "member", port->devices[i].device.name);
	}
	return out;
}

void
port_set_read_roster(const struct port_set *set, struct port_roster *out)
{
	*out = (struct port_roster){.mask = set->mask};
	roster_add_groups(out, &set->names);
	FOR_EACH_BIT(id, set->mask) {
		out->ports[id] = port_set_identify(set, id);
		if (device_is(port_main_device(&set->ports[id]), DRIVER_DISCARDS))
			out->discarding |= RTE_BIT64(id);
	}
}
