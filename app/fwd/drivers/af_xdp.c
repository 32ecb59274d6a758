/* SPDX-License-Identifier: BSD-3-Clause */
/* net_af_xdp: an XDP socket on each queue of a kernel interface. */
#include <linux/bpf.h>
#include <linux/capability.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "fwd/drivers/device_args.h"
#include "fwd/drivers/interface.h"
#include "fwd/drivers/xdp_sockets.h"
#include "fwd/log/log.h"

/* Its fill and completion rings hold this many each, whatever is asked for. */
#define RING_MBUFS 2048

/* A few stay with the kernel each time that a socket is closed under load. */
#define SPARE_MBUFS 1024

/* An mbuf must fit a page, with its headroom and all that its pool adds. */
#define MBUF_OVERHEAD 512

/* Its statistics overrun their arrays with more. */
#define MAX_QUEUES 16

struct state {
	uint32_t program; /* the XDP program that it works with */
	bool warned_of_tags;
};

/*
 * The driver allows only as many queues as the interface has combined channels, and a veth has none
 * of that kind. This override reports the receive channels as combined ones.
 */
int
ioctl(int fd, unsigned long request, ...)
{
	va_list arguments;

	va_start(arguments, request);

	struct ifreq *argument = va_arg(arguments, struct ifreq *);
	int status = (int)syscall(SYS_ioctl, fd, request, argument);

	va_end(arguments);
	if (status == 0 && request == SIOCETHTOOL) {
		struct ethtool_channels *channels = (void *)argument->ifr_data;

		if (channels->cmd == ETHTOOL_GCHANNELS) {
			channels->max_combined += channels->max_rx;
			channels->combined_count += channels->rx_count;
			errno = 0; /* the driver looks at it even after a success */
		}
	}
	return status;
}

static struct xdp_range
range_of(const struct device *device)
{
	return (struct xdp_range){(int)device->info.if_index,
				  device_number(device->arguments, "start_queue", 0),
				  device->info.max_rx_queues};
}

/* The interfaces of all the devices that the EAL's options name. */
static char named[RTE_MAX_ETHPORTS][DEVICE_VALUE_SIZE];
static unsigned named_count;

static void
before_open(const char *arguments)
{
	if (named_count < RTE_DIM(named))
		device_text(arguments, "iface", "", named[named_count++]);
}

static bool
shares_interface(const struct device *device)
{
	unsigned users = 0;

	for (unsigned i = 0; i < named_count; i++)
		users += device_says(device->arguments, "iface", named[i]);
	return users > 1;
}

static bool
has_own_program(const struct device *device)
{
	return !device_says(device->arguments, "xdp_prog", "");
}

/* A user who names queues may have given the others to another port, or to the kernel. */
static bool
takes_all_queues(const struct device *device)
{
	return !shares_interface(device) &&
	       device_number(device->arguments, "queue_count", 0) == 0 &&
	       device_number(device->arguments, "start_queue", UINT32_MAX) == UINT32_MAX;
}

static char *
fit_arguments(const struct device *device)
{
	uint32_t queues = RTE_MIN(device->interface->now.rx_queues, (uint32_t)MAX_QUEUES);
	char more[32] = "";

	if (takes_all_queues(device) && queues > 1)
		snprintf(more, sizeof(more), ",queue_count=%u", queues);

	char *text = interface_arguments(device, more),
	     *shared = strstr(text ?: "", "shared_umem=1");

	/* The driver cannot close shared-UMEM sockets. Separate UMEMs cover the same mbufs. */
	if (shared != NULL)
		shared[strlen("shared_umem=")] = '0';
	return text;
}

static int
plan(struct device *device, struct text_error *error)
{
	struct device_plan *plan = &device->plan;
	uint32_t first = range_of(device).first, sending = device->interface->opened.tx_queues;

	if (has_own_program(device) && device->interface->opened.xdp_program != 0)
		return text_fail(
			error, "port", NULL,
			"port %u (%s): xdp_prog cannot be attached until you run 'ip link set %s xdp off'",
			device->port, device->label, device->interface->now.name);
	interface_plan(device);
	plan->buffer_limit = (uint32_t)getpagesize() - MBUF_OVERHEAD;
	plan->limits.max_frame =
		RTE_MIN(plan->limits.max_frame, plan->buffer_limit - XDP_PACKET_HEADROOM);
	plan->buffer_size = plan->limits.max_frame + XDP_PACKET_HEADROOM;
	plan->rx_mbufs = RING_MBUFS + SPARE_MBUFS;
	plan->tx_mbufs = plan->rx_descriptors + RING_MBUFS; /* both rings get the same size */
	/* A socket on a queue that only receives takes frames, and sends nothing. */
	plan->tx_queues = RTE_MIN(plan->tx_queues, sending > first ? sending - first : 1);
	return 0;
}

/* An XDP program does not see a tag that is carried beside its frame. */
static void
warn_of_tags(const struct device *device)
{
	const struct link *link = &device->interface->now;
	struct state *state = device->own;
	bool at_risk = link->is_veth || link->strips_tags;

	if (at_risk && !state->warned_of_tags && link->is_veth)
		LOG_ALWAYS(
			WARNING,
			"port %u (%s): if the host beyond %s uses VLANs, their tags are lost unless it runs 'ethtool -K IFACE txvlan off' on its end",
			device->port, device->label, link->name);
	else if (at_risk && !state->warned_of_tags)
		LOG_ALWAYS(
			WARNING,
			"port %u (%s): VLAN tags are lost until you run 'ethtool -K %s rxvlan off'",
			device->port, device->label, link->name);
	state->warned_of_tags = at_risk;
}

static const char *
likely_cause(const struct device *device, int status)
{
	if (status == -EBUSY)
		return "; another program, perhaps a forwarder, is using it; to share an interface, give each its start_queue= and queue_count=";
	if (device->interface->now.mtu > device->info.max_mtu)
		return "; its MTU is too large for XDP, so lower it or use net_af_packet";
	return device->interface->opened.xdp_program != 0
		       ? "; it has an XDP program already, which 'ip link set IFACE xdp off' removes"
		       : "";
}

static int
after_start(struct device *device, struct text_error *error)
{
	struct link *link = &device->interface->now;
	struct xdp_range range = range_of(device);
	struct rte_eth_stats stats = {0};
	int status = xdp_sockets_read(range).status ?: link_read(range.interface, NULL, link);

	if (status != 0)
		return text_fail(error, "port", NULL,
				 "port %u (%s): cannot open an XDP socket on %s: %s%s",
				 device->port, device->label, link->name, strerror(-status),
				 likely_cause(device, status));
	((struct state *)device->own)->program = link->xdp_program;
	/* The interface's count does not say which queue a frame came on. */
	device->interface->gap.open &= range.count >= link->rx_queues;
	/* The sockets receive from when they are made, which is before the device starts. */
	rte_eth_stats_get(device->ethdev, &stats);

	struct xdp_report sockets = xdp_sockets_read(range);

	interface_end_gap(device, stats.imissed + sockets.rx_dropped + sockets.rx_waiting);
	if (range.count < link->rx_queues)
		LOG_ALWAYS(
			WARNING,
			"port %u (%s) reads %u of the %u queues of %s, and the others' frames go to the kernel: %s",
			device->port, device->label, range.count, link->rx_queues, link->name,
			takes_all_queues(device)
				? "give it no more than that with 'ethtool -L'"
				: "to read all, leave out queue_count= and start_queue=");
	warn_of_tags(device);
	return 0;
}

static bool
needs_reopening(const struct device *device)
{
	const struct link *now = &device->interface->now, *opened = &device->interface->opened;
	const struct state *state = device->own;

	return now->rx_queues != opened->rx_queues || now->tx_queues != opened->tx_queues ||
	       (state->program != 0 && now->xdp_program != state->program);
}

/* Its own errors are the packets that it did not take, and they are in tx_dropped already. */
static void
correct_stats(const struct device *device, struct rte_eth_stats *stats)
{
	struct xdp_report sockets = xdp_sockets_read(range_of(device));

	stats->imissed += sockets.rx_dropped;
	stats->oerrors = sockets.tx_dropped;
	interface_add_losses(device, stats);
}

static void
count_stranded(const struct device *device, struct rte_eth_stats *stats)
{
	struct xdp_report sockets = xdp_sockets_read(range_of(device));

	stats->imissed += sockets.rx_waiting;
	stats->oerrors += sockets.tx_waiting;
}

/*
 * The user's xdp_prog is attached before the port starts, so it may be ours even without a start.
 */
static bool
owns_program(const struct device *device)
{
	const struct state *state = device->own;

	if (state == NULL || device->interface->opened.xdp_program != 0)
		return false;
	return state->program != 0 ? device->interface->now.xdp_program == state->program
				   : has_own_program(device);
}

static void
before_close(const struct device *device)
{
	xdp_sockets_begin_close(range_of(device), owns_program(device));
}

const struct driver af_xdp_driver = {
	.name = "net_af_xdp",
	.traits = DRIVER_IN_KERNEL | DRIVER_LOCKS_POOL | DRIVER_SETS_UP_ONCE,
	.own_size = sizeof(struct state),
	.place_keys = {{.name = "iface"}, {"start_queue", "0"}},
	.capabilities =
		RTE_BIT64(CAP_NET_RAW) | RTE_BIT64(CAP_NET_ADMIN) | RTE_BIT64(CAP_SYS_ADMIN),
	.long_frame_cure = "raise the interface's MTU; a frame must fit in a page",
	.before_open = before_open,
	.fit_arguments = fit_arguments,
	.needs_reopening = needs_reopening,
	.plan = plan,
	.after_start = after_start,
	.poll = warn_of_tags,
	.correct_stats = correct_stats,
	.count_stranded = count_stranded,
	.before_close = before_close,
	.after_close = xdp_sockets_end_close,
};
