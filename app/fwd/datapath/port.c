/* SPDX-License-Identifier: BSD-3-Clause */
/* Sets a port up through ethdev, asking it only for what it offers. */
#include "fwd/datapath/port.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <rte_devargs.h>
#include <rte_malloc.h>

#include "fwd/datapath/grace.h"
#include "fwd/log/log.h"

#define RSS_WANTED (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP)

/* Some NICs round a buffer's size down to a multiple of this. */
#define BUFFER_UNIT 1024

static int
port_fail(const struct port *port, const char *step, int status, struct text_error *error)
{
	text_error_set(error, "port", NULL, "port %u (%s): cannot %s: %s", port->id, port->name,
		       step, rte_strerror(abs(status)));
	return -abs(status);
}

static int
ask_interface(const struct port *port, unsigned long request, struct ifreq *answer)
{
	memset(answer, 0, sizeof(*answer));
	memcpy(answer->ifr_name, port->interface, sizeof(port->interface));

	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;

	int status = ioctl(fd, request, answer) == 0 ? 0 : -errno;

	close(fd);
	return status;
}

static unsigned
rx_queues_wanted(const struct port *port, const struct options *options, unsigned workers)
{
	unsigned mapped = 0;

	for (size_t i = 0; i < options->map.count; i++)
		mapped += options->map.items[i].port == port->id;
	if (mapped != 0)
		return mapped;
	if (options->queues != 0)
		return options->queues;
	if (port_is(port, DRIVER_FIXED_QUEUES))
		return port->info.max_rx_queues;
	if (port_is(port, DRIVER_AGREED_QUEUES))
		return 1;
	return RTE_MIN(workers, port->info.max_rx_queues);
}

static int
plan_queues(struct port *port, const struct options *options, unsigned workers,
	    struct text_error *error)
{
	unsigned wanted = rx_queues_wanted(port, options, workers);
	unsigned offered = port->info.max_rx_queues;

	if (wanted > offered && options->map.count != 0) {
		text_error_set(error, "port", NULL,
			       "port %u (%s) has %u receive queues, but the map names %u", port->id,
			       port->name, offered, wanted);
		return -EINVAL;
	}
	if (wanted > offered || (wanted < offered && port_is(port, DRIVER_FIXED_QUEUES)))
		LOG_ALWAYS(WARNING, "port %u (%s) has %u receive queues, and %u were asked for%s",
			   port->id, port->name, offered, wanted,
			   wanted < offered ? ": packets on the others will not be read" : "");

	port->rx_queues = RTE_MIN(wanted, offered);
	port->tx_queues = port_is(port, DRIVER_PAIRED_QUEUES)
				  ? port->rx_queues
				  : RTE_MIN(workers, port->info.max_tx_queues);
	if (port->tx_queues == 0)
		return port_fail(port, "send", ENOTSUP, error);

	port->rx_descriptors = options->rx_descriptors;
	port->tx_descriptors = options->tx_descriptors;

	int status = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &port->rx_descriptors,
						      &port->tx_descriptors);

	return status == 0 ? 0 : port_fail(port, "size its queues", status, error);
}

/* The interface belongs to its administrator: its MTU is read, and never set. */
static int
follow_interface(struct port *port, struct text_error *error)
{
	struct ifreq answer;

	if (if_indextoname(port->info.if_index, port->interface) == NULL)
		return port_fail(port, "find its interface", errno, error);

	int status = ask_interface(port, SIOCGIFMTU, &answer);

	if (status != 0)
		return port_fail(port, "read its interface's MTU", status, error);
	port->mtu = RTE_MIN(port->mtu, (uint32_t)answer.ifr_mtu);
	return 0;
}

/* Whether the device is asked to spread a long frame over several buffers. */
static bool
scatters(const struct port *port)
{
	return !port_is(port, DRIVER_NO_MTU) && port->max_frame > RTE_MBUF_DEFAULT_DATAROOM &&
	       (port->info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER) != 0 &&
	       (port->info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;
}

static void
plan_buffers(struct port *port)
{
	port->max_segments = 1;
	if (port_is(port, DRIVER_CHAINS))
		port->max_segments = UINT16_MAX;
	else if (scatters(port))
		port->max_segments = RTE_MIN(port->info.tx_desc_lim.nb_mtu_seg_max ?: UINT16_MAX,
					     port->tx_descriptors);
	else
		port->buffer_size = RTE_MAX(port->buffer_size, port->max_frame + RTE_ETHER_CRC_LEN);

	port->buffer_size = RTE_MAX(port->buffer_size, port->info.min_rx_bufsize);
	port->buffer_size = RTE_ALIGN_CEIL(port->buffer_size, BUFFER_UNIT);
}

static int
plan_frames(struct port *port, const struct options *options, struct text_error *error)
{
	uint32_t own_mtu = port_is(port, DRIVER_NO_MTU)
				   ? FRAME_MAX - RTE_ETHER_HDR_LEN
				   : RTE_MIN(RTE_ETHER_MTU, port->info.max_mtu ?: RTE_ETHER_MTU);

	port->mtu = options->mtu ?: own_mtu;
	if (port_is(port, DRIVER_ON_INTERFACE) && follow_interface(port, error) != 0)
		return -ENODEV;

	port->min_frame = RTE_ETHER_HDR_LEN;
	port->max_frame = RTE_MIN(port->mtu + FRAME_MAX_HEADER, (uint32_t)FRAME_MAX);
	if (port->driver->refine != NULL)
		port->driver->refine(port);
	port->mtu = RTE_MIN(port->mtu, port->max_frame - RTE_ETHER_HDR_LEN);
	plan_buffers(port);

	if (port->mtu < options->mtu)
		LOG_ALWAYS(WARNING, "port %u (%s) has an MTU of %u, not %u: %s", port->id,
			   port->name, port->mtu, options->mtu,
			   port->driver->long_frame_cure ?: "it can carry no more");
	return 0;
}

int
port_plan(struct port *port, uint16_t id, const struct options *options, unsigned workers,
	  struct text_error *error)
{
	port->id = id;
	port->node = rte_eth_dev_socket_id(id);

	int status = rte_eth_dev_get_name_by_port(id, port->name);

	if (status == 0)
		status = rte_eth_dev_info_get(id, &port->info);
	if (status != 0)
		return port_fail(port, "read its properties", status, error);

	const struct rte_devargs *devargs = rte_dev_devargs(port->info.device);

	port->arguments = devargs != NULL ? devargs->args : NULL;
	port->driver = driver_find(port->info.driver_name);
	if (port->driver->caveat != NULL)
		LOG_ALWAYS(WARNING, "port %u (%s): %s", id, port->name, port->driver->caveat);

	status = plan_queues(port, options, workers, error);
	return status != 0 ? status : plan_frames(port, options, error);
}

unsigned
port_mbufs(const struct port *port)
{
	return port->rx_queues * (port->rx_descriptors + port->driver->held_mbufs) +
	       port->tx_queues * port->tx_descriptors;
}

/* MBUF_FAST_FREE is never asked for: a flooded mbuf has several references. */
static int
configure_device(const struct port *port, struct text_error *error)
{
	struct rte_eth_conf conf = {0};
	uint64_t rss = RSS_WANTED & port->info.flow_type_rss_offloads;
	char step[64];

	if (!port_is(port, DRIVER_NO_MTU))
		conf.rxmode.mtu = port->mtu;
	if (scatters(port)) {
		conf.rxmode.offloads = RTE_ETH_RX_OFFLOAD_SCATTER;
		conf.txmode.offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
	}
	if (port->rx_queues > 1 && rss != 0) {
		conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		conf.rx_adv_conf.rss_conf.rss_hf = rss;
	}

	int status = rte_eth_dev_configure(port->id, port->rx_queues, port->tx_queues, &conf);

	snprintf(step, sizeof(step), "take --queues %u and --mtu %u", port->rx_queues, port->mtu);
	return status == 0 ? 0 : port_fail(port, step, status, error);
}

static int
set_up_queues(struct port *port, struct rte_mempool *pool, unsigned workers)
{
	struct rte_eth_rxconf rx_conf = port->info.default_rxconf;
	int status = 0;

	port->tx = rte_calloc_socket("tx_queues", port->tx_queues, sizeof(*port->tx),
				     RTE_CACHE_LINE_SIZE, pool->socket_id);
	if (port->tx == NULL)
		return -ENOMEM;

	/* One full queue must not hold up a NIC's others. Drivers without the setting ignore it. */
	rx_conf.rx_drop_en |= port->rx_queues > 1;
	for (uint16_t q = 0; q < port->rx_queues && status == 0; q++)
		status = rte_eth_rx_queue_setup(port->id, q, port->rx_descriptors, pool->socket_id,
						&rx_conf, pool);

	for (uint16_t q = 0; q < port->tx_queues && status == 0; q++) {
		rte_spinlock_init(&port->tx[q].lock);
		port->tx[q].shared = q + port->tx_queues < workers;
		status = rte_eth_tx_queue_setup(port->id, q, port->tx_descriptors, pool->socket_id,
						NULL);
	}
	return status;
}

int
port_configure(struct port *port, struct rte_mempool *pool, unsigned workers,
	       struct text_error *error)
{
	int status = configure_device(port, error);

	if (status != 0)
		return status;
	status = set_up_queues(port, pool, workers);
	if (status != 0)
		return port_fail(port, "set up its queues", status, error);

	/* Headers are parsed in software, so the driver may save itself the work. */
	rte_eth_dev_set_ptypes(port->id, RTE_PTYPE_UNKNOWN, NULL, 0);
	return 0;
}

int
port_start(struct port *port, struct text_error *error)
{
	int status = rte_eth_dev_start(port->id);

	if (status != 0)
		return port_fail(port, "start", status, error);

	/* On some NICs, and on virtual functions, promiscuous mode does not cover multicast. */
	if (!port_is(port, DRIVER_SOFTWARE))
		rte_eth_allmulticast_enable(port->id);
	status = rte_eth_promiscuous_enable(port->id);
	port->promiscuous = status == 0;
	if (status != 0 && !(status == -ENOTSUP && port_is(port, DRIVER_SOFTWARE)))
		LOG_ALWAYS(
			WARNING,
			"port %u (%s) refuses promiscuous mode (%s): it may receive only frames sent to its own address",
			port->id, port->name, rte_strerror(abs(status)));

	atomic_store(&port->running, true);
	atomic_store(&port->link_up, port_read_link(port));
	return 0;
}

bool
port_read_link(const struct port *port)
{
	struct rte_eth_link link;
	struct ifreq answer;

	if (!port_is_running(port))
		return false;
	if (port_is(port, DRIVER_NO_LINK))
		return true;
	/* These drivers say "up" whatever the interface does. */
	if (port_is(port, DRIVER_ON_INTERFACE))
		return ask_interface(port, SIOCGIFFLAGS, &answer) == 0 &&
		       (answer.ifr_flags & IFF_RUNNING) != 0;

	int status = rte_eth_link_get_nowait(port->id, &link);

	return status == -ENOTSUP || (status == 0 && link.link_status == RTE_ETH_LINK_UP);
}

static void
warn_of_failure(const struct port *port, const char *step, int status)
{
	if (status != 0)
		LOG(WARNING, "port %u (%s) did not %s: %s", port->id, port->name, step,
		    rte_strerror(abs(status)));
}

/* dpdk-dumpcap turns it off when it exits, whatever it found. */
void
port_keep_promiscuous(const struct port *port)
{
	if (port->promiscuous && rte_eth_promiscuous_get(port->id) == 0)
		warn_of_failure(port, "return to promiscuous mode",
				rte_eth_promiscuous_enable(port->id));
}

void
port_stop(struct port *port)
{
	if (!atomic_exchange(&port->running, false))
		return;
	grace_wait();
	warn_of_failure(port, "stop", rte_eth_dev_stop(port->id));
}

void
port_close(struct port *port)
{
	port_stop(port);
	warn_of_failure(port, "close", rte_eth_dev_close(port->id));
}
