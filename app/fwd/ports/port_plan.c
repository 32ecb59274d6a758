/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides a port's queues, frame sizes and buffers. It changes nothing on the device. */
#include <rte_devargs.h>

#include "fwd/log/log.h"
#include "fwd/ports/port.h"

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
	if (device_is(&port->device, DRIVER_FIXED_QUEUES))
		return port->device.info.max_rx_queues;
	if (device_is(&port->device, DRIVER_AGREED_QUEUES))
		return 1;
	return RTE_MIN(workers, port->device.info.max_rx_queues);
}

static int
plan_queues(struct port *port, const struct options *options, unsigned workers,
	    struct text_error *error)
{
	unsigned wanted = rx_queues_wanted(port, options, workers);
	unsigned offered = port->device.info.max_rx_queues;

	if (wanted > offered && options->map.count != 0) {
		text_error_set(error, "port", NULL,
			       "port %u (%s) has %u receive queues, but the map names %u", port->id,
			       port->device.name, offered, wanted);
		return -EINVAL;
	}
	if (wanted > offered || (wanted < offered && device_is(&port->device, DRIVER_FIXED_QUEUES)))
		LOG_ALWAYS(WARNING, "port %u (%s) has %u receive queues, and %u were asked for%s",
			   port->id, port->device.name, offered, wanted,
			   wanted < offered ? ": packets on the others will not be read" : "");

	port->rx_queues = RTE_MIN(wanted, offered);
	port->tx_queues = device_is(&port->device, DRIVER_PAIRED_QUEUES)
				  ? port->rx_queues
				  : RTE_MIN(workers, port->device.info.max_tx_queues);
	if (port->tx_queues == 0)
		return device_fail(&port->device, "send", ENOTSUP, error);

	port->rx_descriptors = options->rx_descriptors;
	port->tx_descriptors = options->tx_descriptors;

	int status = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &port->rx_descriptors,
						      &port->tx_descriptors);

	return status == 0 ? 0 : device_fail(&port->device, "size its queues", status, error);
}

static bool
should_scatter(const struct port *port)
{
	return !device_is(&port->device, DRIVER_NO_MTU) &&
	       port->device.max_frame > RTE_MBUF_DEFAULT_DATAROOM &&
	       (port->device.info.rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER) != 0 &&
	       (port->device.info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0;
}

static void
plan_buffers(struct port *port)
{
	port->scatters = should_scatter(port);
	port->max_segments = 1;
	if (device_is(&port->device, DRIVER_CHAINS))
		port->max_segments = UINT16_MAX;
	else if (port->scatters)
		port->max_segments =
			RTE_MIN(port->device.info.tx_desc_lim.nb_mtu_seg_max ?: UINT16_MAX,
				port->tx_descriptors);
	else
		port->device.buffer_size = RTE_MAX(port->device.buffer_size,
						   port->device.max_frame + RTE_ETHER_CRC_LEN);

	port->device.buffer_size =
		RTE_MAX(port->device.buffer_size, port->device.info.min_rx_bufsize);
	port->device.buffer_size = RTE_ALIGN_CEIL(port->device.buffer_size, BUFFER_UNIT);
}

static int
plan_frames(struct port *port, const struct options *options, struct text_error *error)
{
	struct device *device = &port->device;
	uint32_t own_mtu = device_is(device, DRIVER_NO_MTU)
				   ? FRAME_MAX - RTE_ETHER_HDR_LEN
				   : RTE_MIN(RTE_ETHER_MTU, device->info.max_mtu ?: RTE_ETHER_MTU);

	device->mtu = options->mtu ?: own_mtu;
	device->min_frame = RTE_ETHER_HDR_LEN;
	device->max_frame = RTE_MIN(device->mtu + FRAME_MAX_HEADER, (uint32_t)FRAME_MAX);
	if (device->driver->plan_frames != NULL && device->driver->plan_frames(device, error) != 0)
		return -ENODEV;
	device->mtu = RTE_MIN(device->mtu, device->max_frame - RTE_ETHER_HDR_LEN);
	plan_buffers(port);

	if (device->mtu < options->mtu)
		LOG_ALWAYS(WARNING, "port %u (%s) has an MTU of %u, not %u: %s", port->id,
			   device->name, device->mtu, options->mtu,
			   device->driver->long_frame_cure ?: "it can carry no more");
	return 0;
}

int
port_plan(struct port *port, uint16_t id, const struct options *options, unsigned workers,
	  struct text_error *error)
{
	port->id = port->device.id = id;
	port->node = rte_eth_dev_socket_id(id);

	int status = rte_eth_dev_get_name_by_port(id, port->device.name);

	if (status == 0)
		status = rte_eth_dev_info_get(id, &port->device.info);
	if (status != 0)
		return device_fail(&port->device, "read its properties", status, error);

	const struct rte_devargs *devargs = rte_dev_devargs(port->device.info.device);

	port->device.arguments = devargs != NULL ? devargs->args : NULL;
	port->device.driver = driver_find(port->device.info.driver_name);
	if (port->device.driver->caveat != NULL)
		LOG_ALWAYS(WARNING, "port %u (%s): %s", id, port->device.name,
			   port->device.driver->caveat);

	status = plan_queues(port, options, workers, error);
	return status != 0 ? status : plan_frames(port, options, error);
}
