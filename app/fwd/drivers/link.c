/* SPDX-License-Identifier: BSD-3-Clause */
/* Asks through rtnetlink, and through ethtool's ioctl for what that does not tell. */
#include "fwd/drivers/link.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/filter.h>
#include <linux/if_link.h>
#include <linux/if_packet.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <stdalign.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <rte_string_fns.h>

#define MESSAGE_BYTES 32768

/* Returns the socket, or closes it and returns -1 with errno as it was. */
static int
keep_if(bool succeeded, int fd)
{
	int saved = errno;

	if (succeeded || fd < 0)
		return fd;
	close(fd);
	errno = saved;
	return -1;
}

static const struct nlattr *
find_nested(const struct nlattr *parent, int type)
{
	const struct nlattr *attribute;

	mnl_attr_for_each_nested(attribute, parent) {
		if (mnl_attr_get_type(attribute) == type)
			return attribute;
	}
	return NULL;
}

static void
read_counters(const struct nlattr *attribute, struct link *link)
{
	struct link_losses *losses = &link->losses;
	struct rtnl_link_stats64 stats = {0};

	memcpy(&stats, mnl_attr_get_payload(attribute),
	       RTE_MIN(sizeof(stats), (size_t)mnl_attr_get_payload_len(attribute)));
	link->rx_packets = stats.rx_packets;
	losses->rx_missed = stats.rx_missed_errors;
	losses->rx_errors = stats.rx_errors;
	losses->tx_errors = stats.tx_errors + stats.tx_dropped;
}

static int
read_attribute(const struct nlattr *attribute, void *context)
{
	struct link *link = context;
	const struct nlattr *inner;
	int type = mnl_attr_get_type(attribute);

	if (type == IFLA_IFNAME)
		rte_strlcpy(link->name, mnl_attr_get_str(attribute), sizeof(link->name));
	else if (type == IFLA_ADDRESS && mnl_attr_get_payload_len(attribute) == sizeof(link->mac))
		memcpy(&link->mac, mnl_attr_get_payload(attribute), sizeof(link->mac));
	else if (type == IFLA_QDISC)
		link->has_qdisc = strcmp(mnl_attr_get_str(attribute), "noqueue") != 0;
	else if (type == IFLA_MTU)
		link->mtu = mnl_attr_get_u32(attribute);
	else if (type == IFLA_STATS64)
		read_counters(attribute, link);
	else if (type == IFLA_CARRIER_UP_COUNT)
		link->times_up = mnl_attr_get_u32(attribute);
	else if (type == IFLA_XDP && (inner = find_nested(attribute, IFLA_XDP_PROG_ID)) != NULL)
		link->xdp_program = mnl_attr_get_u32(inner);
	else if (type == IFLA_LINKINFO && (inner = find_nested(attribute, IFLA_INFO_KIND)) != NULL)
		link->is_veth = strcmp(mnl_attr_get_str(inner), "veth") == 0;
	return MNL_CB_OK;
}

static int
read_reply(const struct nlmsghdr *message, void *context)
{
	const struct ifinfomsg *head = mnl_nlmsg_get_payload(message);
	struct link *link = context;

	*link = (struct link){
		.index = head->ifi_index, .type = head->ifi_type, .flags = head->ifi_flags};
	return mnl_attr_parse(message, sizeof(*head), read_attribute, link);
}

/* Bypasses the override of ioctl() in af_xdp.c. A request that fails stays zeroed. */
static void
ask_ethtool(int fd, const struct link *link, void *request)
{
	struct ifreq addressed = {.ifr_data = request};

	memcpy(addressed.ifr_name, link->name, sizeof(link->name));
	syscall(SYS_ioctl, fd, SIOCETHTOOL, &addressed);
}

static void
read_settings(int fd, struct link *link)
{
	struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};
	struct ethtool_value offloads = {.cmd = ETHTOOL_GFLAGS};

	ask_ethtool(fd, link, &channels);
	ask_ethtool(fd, link, &offloads);
	link->rx_queues = channels.combined_count + channels.rx_count ?: 1;
	link->tx_queues = channels.combined_count + channels.tx_count ?: 1;
	link->strips_tags = (offloads.data & ETH_FLAG_RXVLAN) != 0;
}

int
link_read(int index, const char *name, struct link *out)
{
	alignas(struct nlmsghdr) char bytes[MESSAGE_BYTES];
	struct nlmsghdr *request = mnl_nlmsg_put_header(bytes);
	struct ifinfomsg *head = mnl_nlmsg_put_extra_header(request, sizeof(*head));

	if (index == 0 && (name[0] == '\0' || strlen(name) >= IF_NAMESIZE))
		return -ENODEV;
	request->nlmsg_type = RTM_GETLINK;
	request->nlmsg_flags = NLM_F_REQUEST;
	head->ifi_index = index;
	if (index == 0)
		mnl_attr_put_strz(request, IFLA_IFNAME, name);

	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
	ssize_t size = fd >= 0 && send(fd, request, request->nlmsg_len, 0) >= 0
			       ? recv(fd, bytes, sizeof(bytes), 0)
			       : -1;

	fd = keep_if(size >= 0 && mnl_cb_run(bytes, size, 0, 0, read_reply, out) >= 0, fd);
	if (fd < 0)
		return -errno;
	read_settings(fd, out);
	close(fd);
	return 0;
}

/* The filter keeps a busy machine's other interfaces from filling the socket. */
int
link_watch(int index)
{
	struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK};
	struct sock_filter only_ours[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
			 NLMSG_HDRLEN + offsetof(struct ifinfomsg, ifi_index)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, rte_be_to_cpu_32(index), 0, 1),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog filter = {RTE_DIM(only_ours), only_ours};
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);

	return keep_if(fd >= 0 &&
			       setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter,
					  sizeof(filter)) == 0 &&
			       bind(fd, (struct sockaddr *)&address, sizeof(address)) == 0,
		       fd);
}

unsigned
link_take_events(int watch)
{
	struct {
		struct nlmsghdr message;
		struct ifinfomsg head;
	} start;
	unsigned events = 0;

	for (;;) {
		if (recv(watch, &start, sizeof(start), 0) < 0) {
			if (errno != ENOBUFS)
				return events;
			events |= LINK_WAS_REMOVED; /* some were lost, so the worst is assumed */
		} else if (start.head.ifi_family != AF_UNSPEC) {
			continue; /* it has joined or left a bridge */
		} else if (start.message.nlmsg_type == RTM_DELLINK) {
			events |= LINK_WAS_REMOVED;
		} else if ((start.head.ifi_flags & IFF_RUNNING) == 0) {
			events |= LINK_WAS_DOWN;
		}
	}
}

int
link_hold_promiscuous(int index)
{
	struct packet_mreq request = {.mr_ifindex = index, .mr_type = PACKET_MR_PROMISC};
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);

	return keep_if(fd >= 0 && setsockopt(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request,
					     sizeof(request)) == 0,
		       fd);
}
