/* SPDX-License-Identifier: BSD-3-Clause */
/* net_af_packet: a packet socket on a kernel interface. */
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/if_packet.h>
#include <stdlib.h>
#include <unistd.h>

#include "fwd/drivers/device_args.h"
#include "fwd/drivers/interface.h"
#include "fwd/drivers/packet_ring.h"
#include "fwd/os/interpose.h"

#define DEFAULT_FRAMESZ 2048
#define DEFAULT_FRAMECNT 512
#define LARGEST_FRAMESZ 16384
#define MAX_SOCKETS RTE_MAX_QUEUES_PER_PORT

/* The kernel puts its own header, and at least 16 bytes for Ethernet's, before the payload. */
#define SLOT_OVERHEAD (TPACKET_ALIGN(TPACKET2_HDRLEN + 16) - RTE_ETHER_HDR_LEN)

/* One device's sockets, in the order of its queues. */
struct sockets {
	struct packet_socket {
		int fd;
		struct tpacket_req shape;
		struct packet_ring *ring;
	} items[MAX_SOCKETS];
	unsigned count;
	uint64_t queued; /* frames that the kernel has put in their rings */
	uint64_t dropped;
	uint64_t refused; /* frames that the kernel would not send */
	uint64_t refused_by_qdisc; /* of those; the interface never saw them */
};

/*
 * The driver does not tell which its sockets are. It makes one for each queue and then announces
 * the port, and devices are opened one at a time. So a port's sockets are the last ones made
 * before its announcement.
 */
static struct packet_socket recent[MAX_SOCKETS]; /* a circular log */
static unsigned sockets_made;
static unsigned made_before[RTE_MAX_ETHPORTS];

static int
on_new_port(uint16_t ethdev, enum rte_eth_event_type type __rte_unused, void *argument __rte_unused,
	    void *result __rte_unused)
{
	made_before[ethdev] = sockets_made;
	return 0;
}

static int
set_filter(int fd, struct sock_filter *steps, unsigned short count)
{
	struct sock_fprog filter = {count, steps};

	return REAL(setsockopt)(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter));
}

/*
 * An override. Only this driver sets PACKET_LOSS, and it does so before the socket has a ring.
 *
 * An unbound socket receives from every interface, so a filter drops everything until the port
 * starts. The kernel must not reassemble IPv4 fragments for the socket: they would leave as one
 * frame, or not at all. Nor may it spill a full queue into another, which would reorder a flow.
 */
int
setsockopt(int fd, int level, int name, const void *value, socklen_t size)
{
	static __thread struct packet_socket *newest;
	bool is_newest = level == SOL_PACKET && newest != NULL && newest->fd == fd;
	int fanout;

	if (level == SOL_PACKET && name == PACKET_LOSS) {
		set_filter(fd, &(struct sock_filter)BPF_STMT(BPF_RET | BPF_K, 0), 1);
		newest = &recent[sockets_made++ % MAX_SOCKETS];
		newest->fd = fd;
		/* This needs DPDK's heap, so it cannot come earlier. Repeats do nothing. */
		if (rte_eth_dev_callback_register(RTE_ETH_ALL, RTE_ETH_EVENT_NEW, on_new_port,
						  NULL) != 0)
			return -1;
	} else if (is_newest && name == PACKET_TX_RING) {
		newest->shape = *(const struct tpacket_req *)value;
	} else if (is_newest && name == PACKET_FANOUT && size == sizeof(fanout)) {
		fanout = *(const int *)value &
			 ~((unsigned)(PACKET_FANOUT_FLAG_DEFRAG | PACKET_FANOUT_FLAG_ROLLOVER)
			   << 16);
		value = &fanout;
	}
	return REAL(setsockopt)(fd, level, name, value, size);
}

static int
after_open(struct device *device, struct text_error *error)
{
	struct sockets *sockets = device->own;
	unsigned end = made_before[device->ethdev], queues = device->info.max_rx_queues;

	/* The log may have overwritten them with the sockets of later ports. */
	if (end < queues || sockets_made - (end - queues) > MAX_SOCKETS)
		return device_fail(device, "find its sockets", ENODEV, error);
	for (unsigned at = end - queues; at < end; at++) {
		struct packet_socket *item = &sockets->items[sockets->count++];

		*item = recent[at % MAX_SOCKETS];
		item->ring = packet_ring_open(item->fd, &item->shape);
		if (item->ring == NULL)
			return device_fail(device, "map its socket's ring", errno, error);
	}
	return 0;
}

static void
before_close(const struct device *device)
{
	const struct sockets *sockets = device->own;

	for (unsigned i = 0; sockets != NULL && i < sockets->count; i++)
		packet_ring_close(sockets->items[i].ring);
}

/* The filter drops the frames that this machine itself sends out of the interface. */
static int
after_start(struct device *device, struct text_error *error)
{
	struct sock_filter incoming[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PKTTYPE),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, 1, 0),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sockets *sockets = device->own;
	struct rte_eth_dev_info info;
	int status = rte_eth_dev_info_get(device->ethdev, &info);

	for (uint16_t q = 0; status == 0 && q < info.nb_tx_queues; q++)
		status = packet_ring_attach(sockets->items[q].ring, device->ethdev, q);
	if (status != 0)
		return device_fail(device, "add its transmit callback", status, error);
	interface_end_gap(device, 0);
	for (unsigned i = 0; i < sockets->count; i++) {
		if (set_filter(sockets->items[i].fd, incoming, RTE_DIM(incoming)) != 0)
			return device_fail(device, "filter its socket", errno, error);
	}
	return 0;
}

/* The driver assumes that the ring's slots fill each block with no gap. */
static uint32_t
slot_size(const struct device *device, uint32_t mtu)
{
	uint32_t fitting =
		rte_align32pow2(mtu + RTE_ETHER_HDR_LEN + RTE_VLAN_HLEN + SLOT_OVERHEAD + 1);

	if (device_number(device->arguments, "blocksz", 0) != 0)
		fitting = DEFAULT_FRAMESZ;
	return device_number(
		device->arguments, "framesz",
		RTE_MAX(RTE_MIN(fitting, (uint32_t)LARGEST_FRAMESZ), (uint32_t)DEFAULT_FRAMESZ));
}

/* The loopback's MTU of 64 KB says nothing of the frames that are meant for a switch. */
static uint32_t
useful_mtu(const struct device *device, const struct link *link)
{
	uint32_t mtu = link->flags & IFF_LOOPBACK ? RTE_ETHER_MTU : link->mtu;

	return RTE_MIN(mtu, device->asked_mtu ?: mtu);
}

static char *
fit_arguments(const struct device *device)
{
	uint32_t slot = slot_size(device, useful_mtu(device, &device->interface->now));
	char more[96] = "";

	if (slot == device_number(device->arguments, "framesz", DEFAULT_FRAMESZ))
		return interface_arguments(device, "");

	int length = snprintf(more, sizeof(more), ",framesz=%u,blocksz=%u", slot,
			      RTE_MAX(slot, (uint32_t)getpagesize()));

	/* Its rings are locked in memory, of which other users than root may lock little. */
	if (geteuid() != 0 && device_number(device->arguments, "framecnt", 0) == 0)
		snprintf(more + length, sizeof(more) - length, ",framecnt=%u",
			 DEFAULT_FRAMECNT * DEFAULT_FRAMESZ / slot);
	return interface_arguments(device, more);
}

/* A frame that is too long for its slot arrives cut to fit, so one that fills it is suspect. */
static int
plan(struct device *device, struct text_error *error __rte_unused)
{
	uint32_t slot = slot_size(device, useful_mtu(device, &device->interface->opened));

	device->plan.limits.max_frame =
		RTE_MIN(device->plan.limits.max_frame, (uint32_t)(slot - SLOT_OVERHEAD - 1));
	device->plan.buffer_size = slot;
	interface_plan(device);
	return 0;
}

/*
 * Reading the kernel's counters clears them. Since DPDK 25.11 the driver reads them too, but only
 * the drops, so this comes first. And an interface that has gone down leaves an error on the
 * socket, which would fail the next send.
 */
static void
read_sockets(const struct device *device)
{
	struct sockets *sockets = device->own;
	uint64_t refused = 0;

	for (unsigned i = 0; i < sockets->count; i++) {
		struct tpacket_stats kernel = {0};

		getsockopt(sockets->items[i].fd, SOL_SOCKET, SO_ERROR, &(int){0},
			   &(socklen_t){sizeof(int)});
		getsockopt(sockets->items[i].fd, SOL_PACKET, PACKET_STATISTICS, &kernel,
			   &(socklen_t){sizeof(kernel)});
		sockets->queued += kernel.tp_packets - kernel.tp_drops;
		sockets->dropped += kernel.tp_drops;
		refused += packet_ring_flush(sockets->items[i].ring);
	}
	if (device->interface->now.has_qdisc && device_says(device->arguments, "qdisc_bypass", "0"))
		sockets->refused_by_qdisc += refused - sockets->refused;
	sockets->refused = refused;
}

static void
correct_stats(const struct device *device, struct rte_eth_stats *stats)
{
	const struct sockets *sockets = device->own;
	uint64_t own_errors = stats->oerrors;

	stats->imissed += sockets->dropped;
	interface_add_losses(device, stats);
	/* Some interfaces count the frames that they refuse, and some do not. */
	stats->oerrors =
		RTE_MAX(stats->oerrors + sockets->refused_by_qdisc, own_errors + sockets->refused);
}

static void
count_stranded(const struct device *device, struct rte_eth_stats *stats)
{
	const struct sockets *sockets = device->own;

	stats->imissed += sockets->queued - RTE_MIN(sockets->queued, stats->ipackets);
	for (unsigned i = 0; i < sockets->count; i++)
		stats->oerrors += packet_ring_waiting(sockets->items[i].ring);
}

const struct driver af_packet_driver = {
	.name = "net_af_packet",
	.traits = DRIVER_IN_KERNEL,
	.own_size = sizeof(struct sockets),
	.place_keys = {{.name = "iface"}},
	.capabilities = RTE_BIT64(CAP_NET_RAW) | RTE_BIT64(CAP_NET_ADMIN),
	.caveat = "it turns an outer 0x88a8 tag into 0x8100, which net_af_xdp does not",
	.long_frame_cure = "raise the interface's MTU, and leave out framesz= and blocksz=",
	.oversize_hint =
		"If TCP stalls, a host is sending unsegmented: use net_af_xdp, or run 'ethtool -K IFACE tso off gso off gro off' on both ends of the link",
	.after_open = after_open,
	.fit_arguments = fit_arguments,
	.plan = plan,
	.after_start = after_start,
	.poll = read_sockets,
	.correct_stats = correct_stats,
	.count_stranded = count_stranded,
	.before_close = before_close,
};
