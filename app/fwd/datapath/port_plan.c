/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides a port's queues, frame sizes and buffers. It changes nothing on the device. */
#include <sys/ioctl.h>

#include <rte_devargs.h>

#include "fwd/datapath/port.h"
#include "fwd/log/log.h"

/* Some NICs round a buffer's size down to a multiple of this. */
#define BUFFER_UNIT 1024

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

	int status = port_ask_interface(port, SIOCGIFMTU, &answer);

	if (status != 0)
		return port_fail(port, "read its interface's MTU", status, error);
	port->mtu = RTE_MIN(port->mtu, (uint32_t)answer.ifr_mtu);
	return 0;
}

static bool
should_scatter(const struct port *port)
{
	return !port_is(port, DRIVER_NO_MTU) && port->max_frame > RTE_MBUF_DEFAULT_DATAROOM &&
	       (port->info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER) != 0 &&
	       (port->info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;
}

static void
plan_buffers(struct port *port)
{
	port->scatters = should_scatter(port);
	port->max_segments = 1;
	if (port_is(port, DRIVER_CHAINS))
		port->max_segments = UINT16_MAX;
	else if (port->scatters)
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
