/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The quirks of a DPDK driver (PMD) that rte_eth_dev_info does not report, or reports wrongly. Each
 * driver that has some is listed in driver_table.c, and has a file here if it needs code.
 */
#ifndef FWD_DRIVERS_DRIVER_H
#define FWD_DRIVERS_DRIVER_H

#include <stdbool.h>
#include <stdint.h>

#include "text/error.h"

struct device;
struct rte_eth_stats;

enum driver_trait {
	/* No device reads its buffers, so they need not be contiguous in physical memory. */
	DRIVER_SOFTWARE = 1 << 0,
	/* It has no MTU to set, and the frame size it reports is not its limit. */
	DRIVER_NO_MTU = 1 << 1,
	/* It chains buffers for long frames, and sends chains, without being asked to. */
	DRIVER_CHAINS = 1 << 2,
	/* Its arguments fix the receive queues: one that is not polled loses packets. */
	DRIVER_FIXED_QUEUES = 1 << 3,
	/* It must have as many transmit queues as receive queues. */
	DRIVER_PAIRED_QUEUES = 1 << 4,
	/* Its peer must have the same number of queues, so it gets one unless told otherwise. */
	DRIVER_AGREED_QUEUES = 1 << 5,
	/* It refuses packets exactly while its peer is away, so there is no link to wait for. */
	DRIVER_HAS_PEER = 1 << 6,
	/* It uses an existing kernel interface, whose frames may have unfinished checksums. */
	DRIVER_ON_INTERFACE = 1 << 7,
	/* It cannot be closed safely until the EAL's interrupt thread has ended. */
	DRIVER_CLOSES_LAST = 1 << 8,
	/* The number of its receive queues must be a power of two. */
	DRIVER_POWER_OF_TWO_QUEUES = 1 << 9,
	/* Its host spreads flows over the receive queues, even if it offers no RSS. */
	DRIVER_SPREADS_FLOWS = 1 << 10,
	/* With rx_drop_en, it does not count the packets that a full queue drops. */
	DRIVER_HIDES_QUEUE_DROPS = 1 << 11,
	/* It has no promiscuous mode, because its network sends it only what is routed to it. */
	DRIVER_NEVER_PROMISCUOUS = 1 << 12,
	/* It sends packets of its own, but only when it is called to send. */
	DRIVER_NEEDS_TX_CALLS = 1 << 13,
	/* It may reset itself to get more queues, and reports that as if it were a fault. */
	DRIVER_RESETS_TO_CONFIGURE = 1 << 14,
	/* It has the kernel lock the whole pool of packet buffers in memory, for each queue. */
	DRIVER_LOCKS_POOL = 1 << 15,
	/* Its queues can be set up only once each time that it is opened. */
	DRIVER_SETS_UP_ONCE = 1 << 16,
	/* Its MTU leaves room for one tag, so it is told a larger one to carry two. */
	DRIVER_ROOM_FOR_ONE_TAG = 1 << 17,
	/* It discards all that it is sent, so it can stand in for any device. */
	DRIVER_DISCARDS = 1 << 18,
	/* Its link counts as up, and the driver must not be asked. */
	DRIVER_LINK_ALWAYS_UP = 1 << 19,
};

/* What the drivers have in common whose packets never leave memory. */
#define DRIVER_IN_MEMORY (DRIVER_SOFTWARE | DRIVER_NO_MTU | DRIVER_CHAINS)

#define DRIVER_VF_CAVEAT \
	"a virtual function sees and sends other hosts' frames only if its host has run 'ip link set PF vf N trust on spoofchk off', and cannot tell whether it has"

/* A virtual device, before the EAL has started. */
struct vdev {
	char *text; /* its name and its arguments; check() may replace it with another */
	const char *config_path; /* NULL if there is no configuration file */
	bool only_checking; /* --check: there is time for a closer look */
};

/* Every member but the name is optional. A function that can fail returns a negative errno. */
struct driver {
	const char *name; /* as in rte_eth_dev_info */
	const char *alias; /* another name that it goes by, there or in --vdev */
	const char *log_name; /* of its log type; needed with dials() */
	unsigned traits;
	uint16_t max_queues; /* each way, if it offers more than it can use; or 0 */
	size_t own_size; /* of the zeroed device->own that it gets each time that it is opened */
	uint64_t capabilities; /* a bit for each Linux capability that it needs */
	/* The arguments that say what it is attached to, and so identify it whatever its name. */
	struct place_key {
		const char *name;
		const char *fallback; /* its value when it is left out, if it has one */
	} place_keys[3];
	const char *caveat; /* what users must know of it */
	const char *long_frame_cure; /* how to make it carry longer frames */
	const char *oversize_hint; /* another cause of frames that are too long, and its cure */

	/* Refuses a --vdev that is sure to fail, or corrects it. It changes nothing else. */
	int (*check)(struct vdev *vdev, struct text_error *error);

	/* Runs before the EAL opens a --vdev. `arguments` may be NULL. */
	void (*before_open)(const char *arguments);
	/* For a device that the EAL found by itself: why it must be left alone, or NULL. */
	const char *(*belongs_elsewhere)(const struct device *device);
	/* Runs each time that it has been opened, before its properties are read. */
	int (*after_open)(struct device *device, struct text_error *error);

	/* The arguments that suit its interface as that is now. To be freed; NULL on failure. */
	char *(*fit_arguments)(const struct device *device);

	/* Whether its interface has changed, beyond its MTU, so that it must be opened anew. */
	bool (*needs_reopening)(const struct device *device);
	/* Corrects device->plan. */
	int (*plan)(struct device *device, struct text_error *error);
	/* Runs before any worker can use the port. */
	int (*before_use)(const struct device *device, struct text_error *error);
	/* Runs each time that it has been started, before the workers are offered it. */
	int (*after_start)(struct device *device, struct text_error *error);

	/* Once no worker uses it: adds the frames that are in its rings, and will now be lost. */
	void (*count_stranded)(const struct device *device, struct rte_eth_stats *stats);

	/* These run once it has been stopped, on one thread, to undo what closing it does not. */
	void (*before_close)(const struct device *device);
	void (*after_close)(void);

	/* Once it has been closed for good: fails if it did not do all its work. */
	int (*check_outcome)(const struct device *device, uint64_t rx_errors,
			     struct text_error *error);

	/* While the port runs, its monitor calls these two about ten times a second. */
	void (*poll)(const struct device *device);
	void (*correct_stats)(const struct device *device, struct rte_eth_stats *stats);

	/* While its link is down: a better reason than that it has no peer or carrier, or NULL. */
	const char *(*down_reason)(const struct device *device);

	/*
	 * Whether it is a client that connects once, as it starts, and must restart to reconnect.
	 */
	bool (*dials)(const struct device *device);

	/* For a bond: fills in its members' port ids, and returns how many there are. */
	int (*find_members)(const struct device *device, uint16_t ethdevs[],
			    struct text_error *error);
	/* For a bond: its arguments with only these members. To be freed; NULL on failure. */
	char *(*arguments_for)(const struct device *device, const struct device *const members[],
			       unsigned count);
};

/* Never NULL: an unknown driver is treated as an ordinary NIC's, with no quirks. */
const struct driver *driver_find(const char *name);

/* The driver for the value of a --vdev. Never NULL. */
const struct driver *driver_of_vdev(const char *vdev);

/* Once the EAL has started: warns of each override of a library function that has no effect. */
void driver_check_overrides(void);

#endif
