/* SPDX-License-Identifier: BSD-3-Clause */
/* One DPDK port: what it can carry, and how it is configured, started and closed. */
#ifndef FWD_PORTS_PORT_H
#define FWD_PORTS_PORT_H

#include <stdatomic.h>

#include <rte_spinlock.h>

#include "fwd/config/options.h"
#include "fwd/drivers/device.h"
#include "packet/packet_parse.h"
#include "text/error.h"

/* No longer frame is forwarded. net_pcap could not write it whole, and no NIC takes more. */
#define FRAME_MAX RTE_ETHER_MAX_JUMBO_FRAME_LEN
#define FRAME_MAX_HEADER (RTE_ETHER_HDR_LEN + PACKET_MAX_TAGS * RTE_VLAN_HLEN)

/* A transmit queue needs its lock only if the port has fewer of them than there are workers. */
struct tx_queue {
	rte_spinlock_t lock;
	bool shared;
} __rte_cache_aligned;

struct port {
	uint16_t id;
	uint16_t max_segments; /* of a frame that it is sent */

	atomic_bool link_up;
	atomic_bool running; /* workers leave the port alone while this is false */

	bool promiscuous;
	bool scatters; /* the device is asked to spread a long frame over several buffers */

	uint16_t rx_queues;
	uint16_t tx_queues;
	uint16_t rx_descriptors;
	uint16_t tx_descriptors;
	struct tx_queue *tx;

	int node; /* SOCKET_ID_ANY if unknown */
	struct device device;
};

/* Acquire pairs with the store in port_start(), after the driver has set its queues up. */
static inline bool
port_is_running(const struct port *port)
{
	return atomic_load_explicit(&port->running, memory_order_acquire);
}

static inline bool
port_fits(const struct port *port, const struct rte_mbuf *mbuf)
{
	uint32_t header = packet_link_size(rte_pktmbuf_mtod(mbuf, uint8_t *), mbuf->data_len);

	return mbuf->pkt_len <= RTE_MIN(port->device.max_frame, port->device.mtu + header);
}

/* Works out the port's queues and limits from the options and from what the device offers. */
int port_plan(struct port *port, uint16_t id, const struct options *options, unsigned workers,
	      struct text_error *error);

/* How many mbufs the port can hold at once. */
unsigned port_mbufs(const struct port *port);

int port_configure(struct port *port, struct rte_mempool *pool, unsigned workers,
		   struct text_error *error);
int port_start(struct port *port, struct text_error *error);

/* Turns promiscuous mode on again if it was on, and has been turned off. */
void port_keep_promiscuous(const struct port *port);

/* Asks the driver, without waiting. */
bool port_read_link(const struct port *port);

static inline bool
port_dials(const struct port *port)
{
	return port->device.driver->dials != NULL && port->device.driver->dials(&port->device);
}

/* Takes it from the workers first. Does nothing unless it is running. */
void port_stop(struct port *port);

/* Works on a port that is only planned, too. */
void port_close(struct port *port);

#endif
