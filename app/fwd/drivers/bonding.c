/* SPDX-License-Identifier: BSD-3-Clause */
/* net_bonding: several ports as one. It sets its members up itself, all alike. */
#include <stdlib.h>

#include <rte_kvargs.h>

#include "compat/dpdk_compat.h"
#include "fwd/drivers/device.h"
#include "fwd/drivers/device_args.h"

#define MODE_LACP 4
#define FIRST_REWRITING_MODE 5

/* A member is named by its PCI address, its name or its id. Returns DEVICE_CLOSED for none. */
static uint16_t
find_member(const char *name)
{
	struct rte_dev_iterator iterator;
	uint16_t ethdev;
	char *end;
	unsigned long number = strtoul(name, &end, 10);

	if (end != name && *end == '\0')
		return number < RTE_MAX_ETHPORTS && rte_eth_dev_is_valid_port(number)
			       ? number
			       : DEVICE_CLOSED;
	if (rte_eth_dev_get_port_by_name(name, &ethdev) == 0)
		return ethdev;
	RTE_ETH_FOREACH_MATCHING_DEV(ethdev, name, &iterator) {
		rte_eth_iterator_cleanup(&iterator);
		return ethdev;
	}
	return DEVICE_CLOSED;
}

static int
find_members(const struct device *device, uint16_t ethdevs[], struct text_error *error)
{
	struct rte_kvargs *list = rte_kvargs_parse(device->arguments ?: "", NULL);
	int count = 0;

	for (unsigned i = 0; list != NULL && i < list->count && count >= 0; i++) {
		const struct rte_kvargs_pair *pair = &list->pairs[i];

		if (strcmp(pair->key, DPDK_BOND_MEMBER_KEY) != 0 || count == RTE_MAX_ETHPORTS)
			continue;
		ethdevs[count] = find_member(pair->value ?: "");
		if (ethdevs[count++] == DEVICE_CLOSED)
			count = text_fail(error, "port", NULL,
					  "port %u (%s): its member %s is not a port", device->port,
					  device->label, pair->value ?: "");
	}
	rte_kvargs_free(list);
	if (count == 0)
		return text_fail(error, "port", NULL,
				 "port %u (%s) has no members: name each with %s=DEVICE",
				 device->port, device->label, DPDK_BOND_MEMBER_KEY);
	return count;
}

static bool
outlasts_members(const char *key, const char **value, void *context __rte_unused)
{
	return strcmp(key, DPDK_BOND_MEMBER_KEY) != 0 &&
	       (strcmp(key, "primary") != 0 || find_member(*value) != DEVICE_CLOSED);
}

static char *
arguments_for(const struct device *device, const struct device *const members[], unsigned count)
{
	char named[RTE_MAX_ETHPORTS * (sizeof(",member=") + RTE_ETH_NAME_MAX_LEN)] = "";
	size_t length = 0;

	for (unsigned i = 0; i < count; i++)
		length += snprintf(named + length, sizeof(named) - length, "%s%s=%s",
				   i != 0 ? "," : "", DPDK_BOND_MEMBER_KEY, members[i]->name);
	return device_edit_arguments(named, device->arguments, "", outlasts_members, NULL);
}

/* It takes its members, and so learns what they offer, when it is first configured. */
static int
after_open(struct device *device, struct text_error *error)
{
	int status = rte_eth_dev_configure(device->ethdev, 1, 1, &(struct rte_eth_conf){0});

	return status == 0 ? 0 : device_fail(device, "take its members", status, error);
}

static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	uint32_t mode = device_number(device->arguments, "mode", 0);

	if (mode == MODE_LACP)
		device->plan.traits |= DRIVER_NEEDS_TX_CALLS;
	if (mode >= FIRST_REWRITING_MODE)
		device->plan.limits.min_shared = UINT32_MAX;
	return 0;
}

const struct driver bonding_driver = {
	.name = "net_bonding",
	.after_open = after_open,
	.plan = plan,
	.find_members = find_members,
	.arguments_for = arguments_for,
};
