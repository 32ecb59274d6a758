/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A device that a port is made of, through its whole life: it can be closed and released to the
 * system, and opened again. Most ports have one part. A bond has itself and each member.
 */
#ifndef FWD_PORTS_PART_H
#define FWD_PORTS_PART_H

#include "fwd/drivers/device.h"
#include "fwd/ports/pci_slot.h"

/* What a driver or the EAL has reported of a part. */
enum part_event {
	PART_NEEDS_RESET = 1 << 0,
	PART_RECOVERING = 1 << 1, /* its driver is mending it, and it must be left alone */
	PART_RECOVERED = 1 << 2, /* this and PART_FAILED end that */
	PART_FAILED = 1 << 3,
	PART_REMOVED = 1 << 4, /* the kernel is waiting for it, or has taken it already */
	PART_ALTERED = 1 << 5, /* its interface has changed or gone */
};

struct part {
	struct device device;
	/* What the EAL probes, which may have several ports. */
	const char *bus;
	char bus_name[RTE_DEV_NAME_MAX_LEN];
	struct pci_slot slot;
	unsigned events; /* under its port's lock */
	bool removed; /* it is not to be opened until its slot has changed */
	bool reopened; /* and has not been started since */
	int64_t next_attempt_us; /* to open it */
	int64_t pause_us;
	struct rte_eth_stats last_stats;
};

static inline bool
part_is_open(const struct part *part)
{
	return part->device.ethdev != DEVICE_CLOSED;
}

static inline bool
part_events_mean_recovering(unsigned events)
{
	return (events & (PART_RECOVERING | PART_REMOVED)) == PART_RECOVERING;
}

/* Takes over a port that the EAL has opened. Call part_destroy() whether or not this fails. */
int part_adopt(struct part *part, uint16_t ethdev, uint16_t port, struct text_error *error);
void part_destroy(struct part *part);

/* For a part that has been adopted to be used, and not only to be looked at. */
int part_put_to_use(struct part *part, struct text_error *error);

/* Its NUMA node, or SOCKET_ID_ANY. */
int part_node(const struct part *part);

/* Asks the driver for device.info. */
int part_read_info(struct part *part, struct text_error *error);

/*
 * For a part that is closed. `arguments` may be NULL, and its driver may fit them to its interface.
 */
int part_open(struct part *part, const char *arguments, struct text_error *error);

/* For a part that has been stopped. Both do nothing if it is closed. */
void part_close(struct part *part);
void part_release(struct part *part); /* also lets go of the device, if no other part is on it */

/* Lets go of the PCI devices that have no part on them, so that they can be unplugged. */
void parts_release_unused(void);

#endif
