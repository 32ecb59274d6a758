/* SPDX-License-Identifier: BSD-3-Clause */
/* How other threads see the ports and their pools. Any thread may call these, at any time. */
#ifndef FWD_PORTS_PORT_REPORT_H
#define FWD_PORTS_PORT_REPORT_H

#include <stdbool.h>
#include <stdint.h>

#include "rule/port_names.h"

#define PORT_REASON_SIZE 256

struct port_set;

enum port_counter {
	PORT_RX_PACKETS, /* packets received */
	PORT_RX_BYTES, /* bytes received */
	PORT_TX_PACKETS, /* packets sent */
	PORT_TX_BYTES, /* bytes sent */
	PORT_TX_DROPPED, /* packets and flooded copies that the port did not take */
	/* The workers count those above. The driver counts the next four. */
	PORT_RX_MISSED, /* packets the device lost because its queues were full */
	PORT_RX_ERRORS, /* packets the device received in error */
	PORT_RX_NO_MBUF, /* times the driver found no free buffer */
	PORT_TX_ERRORS, /* packets the driver took and then failed to send */
	PORT_RESTARTS, /* times the device was set up again after a fault */
	PORT_COUNTER_COUNT,
};

/* As stats and telemetry give them. Clients rely on the names. */
extern const char *const port_counter_names[PORT_COUNTER_COUNT];

struct port_report {
	uint16_t id;
	char name[PORT_NAME_SIZE];
	char label[2 * PORT_NAME_SIZE]; /* for messages */
	char alias[PORT_NAME_SIZE]; /* its first, or empty */
	char driver[PORT_NAME_SIZE];
	char interface[PORT_NAME_SIZE]; /* the kernel's, or empty */
	char mac[sizeof("00:00:00:00:00:00")];
	int node; /* -1 if unknown */
	bool link_up;
	char down_reason[PORT_REASON_SIZE]; /* empty while the link is up */
	uint32_t mtu;
	unsigned rx_queues;
	unsigned tx_queues;
	uint64_t count[PORT_COUNTER_COUNT];
};

struct mbuf_report {
	unsigned total;
	unsigned in_use; /* in receive rings, waiting to be sent, or in a worker's hands */
};

/*
 * What the port's monitor last saw, so this never waits for a driver. It leaves the workers'
 * counters at 0: datapath_read_port() adds them.
 */
void port_set_read_port(struct port_set *set, uint16_t id, struct port_report *out);

void port_set_read_mbufs(const struct port_set *set, struct mbuf_report *out);

#endif
