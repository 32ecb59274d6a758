/* SPDX-License-Identifier: BSD-3-Clause */
/* The interface belongs to its administrator: its settings are followed, and never changed. */
#include "fwd/drivers/interface.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "fwd/drivers/device_args.h"

/* For each device: the interfaces that it began with and has now, in the high and the low half. */
static _Atomic uint64_t holdings[RTE_MAX_ETHPORTS];

/* Two ports on one interface would echo its frames, so that is allowed only if it began so. */
static bool
is_held_by_another(const struct device *device, int index)
{
	for (size_t i = 0; i < RTE_DIM(holdings); i++) {
		uint64_t holding = holdings[i];

		if ((int)(uint32_t)holding == index &&
		    (int)(holding >> 32) != device->interface->first_index)
			return true;
	}
	return false;
}

int
interface_attach(struct device *device, struct text_error *error)
{
	struct interface *interface = device->interface ?: calloc(1, sizeof(*interface));
	int index = (int)device->info.if_index;

	if (interface == NULL)
		return text_out_of_memory(error);

	struct link fitted = interface->now;

	device->interface = interface;
	if (interface->first_index == 0) {
		interface->first_index = index;
		interface->first_ethdev = device->ethdev;
	}
	holdings[interface->first_ethdev] =
		(uint64_t)interface->first_index << 32 | (uint32_t)index;
	interface->gap.missed = 0;
	interface->promiscuous = -1;
	interface->watch = link_watch(index);

	int status = interface->watch >= 0 ? link_read(index, NULL, &interface->now) : -errno;

	if (status != 0)
		return device_fail(device, "follow its interface", status, error);
	interface->opened = interface->now;
	/* If it has changed since the arguments were fitted to it, that must count as a change. */
	if (fitted.index != 0) {
		interface->opened.mtu = fitted.mtu;
		interface->opened.rx_queues = fitted.rx_queues;
	}
	interface->promiscuous = link_hold_promiscuous(index);
	if (interface->promiscuous < 0)
		return device_fail(device, "make its interface promiscuous", errno, error);

	/* Otherwise the driver, as it starts, clears the flag that the administrator has set. */
	if (interface->now.flags & IFF_PROMISC)
		rte_eth_promiscuous_enable(device->ethdev);
	return 0;
}

void
interface_detach(struct device *device)
{
	struct interface *interface = device->interface;

	if (interface == NULL)
		return;
	if (interface->watch >= 0)
		close(interface->watch);
	if (interface->promiscuous >= 0)
		close(interface->promiscuous);
	interface->watch = interface->promiscuous = -1;
}

enum interface_change
interface_follow(struct device *device)
{
	struct interface *interface = device->interface;
	unsigned events = link_take_events(interface->watch);
	struct link now;
	int status = link_read(interface->opened.index, NULL, &now);

	/* What it has said since, on its way up, must not be taken for a loss at the next turn. */
	if (status == 0 && (now.flags & ~interface->now.flags & IFF_RUNNING))
		events |= link_take_events(interface->watch);
	if (status == 0)
		interface->now = now;
	if (status == -ENODEV || (events & LINK_WAS_REMOVED)) {
		interface->now.index = status == 0 ? now.index : 0;
		return INTERFACE_ALTERED;
	}
	if (interface->now.mtu != interface->opened.mtu ||
	    (device->driver->needs_reopening != NULL && device->driver->needs_reopening(device)))
		return INTERFACE_ALTERED;
	return events & LINK_WAS_DOWN ? INTERFACE_FLAPPED : INTERFACE_SAME;
}

bool
interface_is_back(struct device *device, bool *differs, struct text_error *why)
{
	struct link *last = &device->interface->now, now;
	char given[DEVICE_VALUE_SIZE];

	device_text(device->arguments, "iface", "", given);
	if ((last->index == 0 || link_read(last->index, NULL, &now) != 0) &&
	    link_read(0, given, &now) != 0 && link_read(0, last->name, &now) != 0) {
		text_error_set(why, "port", NULL, "there is no interface %s", given);
		last->index = 0;
		return false;
	}
	if (is_held_by_another(device, now.index)) {
		text_error_set(why, "port", NULL,
			       "the interface that is now called %s is another port's", now.name);
		last->index = 0;
		return false;
	}
	*differs = now.index != last->index || now.flags != last->flags || now.mtu != last->mtu ||
		   now.rx_queues != last->rx_queues;
	/*
	 * An interface that was up before, as in another namespace, has old packets in its count.
	 */
	if (now.index != last->index)
		device->interface->gap.first_packet = now.times_up > 1 ? now.rx_packets : 0;
	*last = now;
	return true;
}

static bool
rename_interface(const char *key, const char **value, void *name)
{
	if (strcmp(key, "iface") == 0)
		*value = name;
	return true;
}

char *
interface_arguments(const struct device *device, const char *more)
{
	return device_edit_arguments("", device->arguments, more, rename_interface,
				     device->interface->now.name);
}

void
interface_plan(struct device *device)
{
	struct frame_limits *limits = &device->plan.limits;

	limits->mtu = RTE_MIN(limits->mtu, device->interface->opened.mtu);
	/* Without a word, the kernel discards a frame that has more than one tag beyond its MTU. */
	limits->max_frame =
		RTE_MIN(limits->max_frame, limits->mtu + RTE_ETHER_HDR_LEN + RTE_VLAN_HLEN);
}

static uint64_t
since(uint64_t now, uint64_t before)
{
	return now - RTE_MIN(now, before);
}

void
interface_begin_gap(struct device *device)
{
	struct interface *interface = device->interface;
	struct link now = interface->now;

	if (now.index != 0)
		link_read(now.index, NULL, &now);
	interface->gap.open = true;
	interface->gap.first_packet = now.rx_packets;
}

void
interface_end_gap(struct device *device, uint64_t counted)
{
	struct gap *gap = &device->interface->gap;
	struct link now;

	if (gap->open && link_read(device->interface->now.index, NULL, &now) == 0)
		gap->missed = since(now.rx_packets, gap->first_packet + counted);
	gap->open = false;
}

void
interface_add_losses(const struct device *device, struct rte_eth_stats *stats)
{
	const struct link_losses *now = &device->interface->now.losses,
				 *before = &device->interface->opened.losses;

	stats->imissed += since(now->rx_missed, before->rx_missed) + device->interface->gap.missed;
	stats->ierrors += since(now->rx_errors, before->rx_errors);
	stats->oerrors += since(now->tx_errors, before->tx_errors);
}

const char *
interface_down_reason(const struct device *device)
{
	unsigned flags = device->interface->now.flags;

	if ((flags & IFF_UP) == 0)
		return "its interface has been set down";
	return flags & IFF_RUNNING ? "" : "no carrier";
}
