/* SPDX-License-Identifier: BSD-3-Clause */
/* One DPDK port: what it can carry, and how it is configured, started and closed. */
#ifndef FWD_DATAPATH_PORT_H
#define FWD_DATAPATH_PORT_H

#include <net/if.h>
#include <stdatomic.h>

#include <rte_ethdev.h>
#include <rte_spinlock.h>

#include "fwd/config/options.h"
#include "fwd/datapath/driver.h"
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
	const struct driver *driver;

	/* A frame must keep within all of these. */
	uint32_t mtu; /* bytes after the Ethernet header and its tags */
	uint32_t min_frame;
	uint32_t max_frame;
	uint16_t max_segments;

	atomic_bool link_up;
	atomic_bool running; /* workers leave the port alone while this is false */

	bool promiscuous;
	bool scatters; /* the device is asked to spread a long frame over several buffers */

	uint16_t rx_queues;
	uint16_t tx_queues;
	uint16_t rx_descriptors;
	uint16_t tx_descriptors;
	struct tx_queue *tx;

	uint32_t buffer_size; /* the least data room that its receive buffers must have */
	int node; /* SOCKET_ID_ANY if unknown */
	char name[RTE_ETH_NAME_MAX_LEN];
	char interface[IF_NAMESIZE]; /* with DRIVER_ON_INTERFACE */
	const char *arguments; /* the device's; may be NULL */
	struct rte_eth_dev_info info;
};

static inline bool
port_is(const struct port *port, enum driver_trait trait)
{
	return (port->driver->traits & trait) != 0;
}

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

	return mbuf->pkt_len <= RTE_MIN(port->max_frame, port->mtu + header);
}

/* Works out the port's queues and limits from the options and from what the device offers. */
int port_plan(struct port *port, uint16_t id, const struct options *options, unsigned workers,
	      struct text_error *error);

/* Says "cannot `step`", with the reason for an errno of either sign. Returns it negative. */
int port_fail(const struct port *port, const char *step, int status, struct text_error *error);

/* An ioctl on the kernel interface of a port with DRIVER_ON_INTERFACE. */
int port_ask_interface(const struct port *port, unsigned long request, struct ifreq *answer);

/* How many mbufs the port can hold at once. */
unsigned port_mbufs(const struct port *port);

int port_configure(struct port *port, struct rte_mempool *pool, unsigned workers,
		   struct text_error *error);
int port_start(struct port *port, struct text_error *error);

/* Turns promiscuous mode on again if it was on, and has been turned off. */
void port_keep_promiscuous(const struct port *port);

/* Asks the driver, without waiting. */
bool port_read_link(const struct port *port);

/* Takes it from the workers first. Does nothing unless it is running. */
void port_stop(struct port *port);

/* Works on a port that is only planned, too. */
void port_close(struct port *port);

#endif
