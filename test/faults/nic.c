/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Preloaded into the forwarder to make a virtual port pose as a NIC that cannot be emulated, and
 * misbehave on cue. Each call that sets a port up is added to the file calls-PORT. The cues:
 *
 *   hold-CALL-PORT, fail-CALL-PORT   as in disk.c, for start, reset, stats and send
 *   driver-PORT                      the name of the driver that it poses as
 *   NAME-PORT                        a number: see cue_number()'s callers
 *   event-PORT                       an enum rte_eth_event_type, which is raised once
 *   watchdog-PORT                    an rte_timer asks for a reset, once
 */
#include <pthread.h>
#include <stdarg.h>

#include <rte_alarm.h>
#include <rte_ethdev.h>
#include <rte_timer.h>

#include "cue.h"

#define EVENT_POLL_US 10000
#define TEXT_SIZE 96
#define PADDED_FRAME 52

struct text {
	char bytes[TEXT_SIZE];
};

static rte_eth_dev_cb_fn listener;
static void *listener_argument;
static bool has_read_info;

/* Since DPDK 24.11, telemetry reads statistics under the lock that asking for a name takes. */
static __thread bool reading_stats;

static struct text
name_of(uint16_t port)
{
	static struct text names[RTE_MAX_ETHPORTS];
	struct text name = {""};

	if (reading_stats)
		return names[port];
	if (rte_eth_dev_get_name_by_port(port, name.bytes) == 0)
		names[port] = name;
	return name;
}

static struct text
cue_text(const char *kind, uint16_t port)
{
	FILE *file = open_cue(kind, name_of(port).bytes, "r");
	struct text text = {""};

	if (file != NULL) {
		text.bytes[fread(text.bytes, 1, TEXT_SIZE - 1, file)] = '\0';
		fclose(file);
	}
	return text;
}

static long
cue_number(const char *kind, uint16_t port, long fallback)
{
	struct text text = cue_text(kind, port);

	return text.bytes[0] != '\0' ? strtol(text.bytes, NULL, 0) : fallback;
}

/* Returns the number, or -1, and empties the cue. */
static long
take_cue(const char *kind, uint16_t port)
{
	long number = cue_number(kind, port, -1);

	if (number >= 0)
		cued(kind, name_of(port).bytes, "w");
	return number;
}

static bool
fails(const char *call, uint16_t port)
{
	char cue[2 * TEXT_SIZE];

	snprintf(cue, sizeof(cue), "%s-%s", call, name_of(port).bytes);
	return should_fail(cue);
}

static __attribute__((format(printf, 2, 3))) void
note(uint16_t port, const char *format, ...)
{
	FILE *file = open_cue("calls", name_of(port).bytes, "a");
	va_list arguments;

	va_start(arguments, format);
	vfprintf(file, format, arguments);
	va_end(arguments);
	fputc('\n', file);
	fclose(file);
}

int
rte_eth_dev_info_get(uint16_t port, struct rte_eth_dev_info *info)
{
	static struct text drivers[RTE_MAX_ETHPORTS];
	int status = REAL(rte_eth_dev_info_get)(port, info);

	if (status != 0 || cue_text("driver", port).bytes[0] == '\0')
		return status;
	has_read_info = true;
	drivers[port] = cue_text("driver", port);
	info->driver_name = drivers[port].bytes;
	info->max_rx_pktlen = RTE_ETHER_MAX_JUMBO_FRAME_LEN;
	info->max_mtu = UINT16_MAX;
	info->rx_offload_capa |= RTE_ETH_RX_OFFLOAD_SCATTER;
	info->tx_offload_capa |= RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
	info->flow_type_rss_offloads = cue_number("rss", port, (long)info->flow_type_rss_offloads);
	info->if_index = cue_number("interface", port, 0);
	return 0;
}

/* The EAL has no arguments for a device that it has found by itself. */
const struct rte_devargs *
rte_dev_devargs(const struct rte_device *device)
{
	/* It is cued by the time the forwarder reads a port's properties, and not while the EAL
	 * starts. */
	bool found = has_read_info && cued("found", rte_dev_name(device), "r");

	return found ? NULL : REAL(rte_dev_devargs)(device);
}

int
rte_eth_dev_configure(uint16_t port, uint16_t rx_queues, uint16_t tx_queues,
		      const struct rte_eth_conf *conf)
{
	if (RTE_MAX(rx_queues, tx_queues) > cue_number("queues", port, UINT16_MAX))
		return -ENOSPC;
	note(port, "configure rx=%u tx=%u chains=%d", rx_queues, tx_queues,
	     (conf->txmode.offloads & RTE_ETH_TX_OFFLOAD_MULTI_SEGS) != 0);
	return REAL(rte_eth_dev_configure)(port, rx_queues, tx_queues, conf);
}

int
rte_eth_dev_set_mtu(uint16_t port, uint16_t mtu)
{
	if (mtu > cue_number("mtu", port, UINT16_MAX))
		return -EINVAL;
	note(port, "mtu %u", mtu);
	return 0;
}

int
rte_eth_rx_queue_setup(uint16_t port, uint16_t queue, uint16_t size, unsigned node,
		       const struct rte_eth_rxconf *conf, struct rte_mempool *pool)
{
	if (queue == 0)
		note(port, "queue size=%u drops=%u", size, conf != NULL && conf->rx_drop_en);
	return REAL(rte_eth_rx_queue_setup)(port, queue, size, node, conf, pool);
}

static uint16_t
on_send(uint16_t port, uint16_t queue __rte_unused, struct rte_mbuf *mbufs[], uint16_t count,
	void *argument __rte_unused)
{
	for (unsigned i = 0; i < count && cue_number("pads", port, 0); i++)
		rte_pktmbuf_append(mbufs[i], PADDED_FRAME - RTE_MIN(mbufs[i]->pkt_len,
								    (uint32_t)PADDED_FRAME));
	return fails("send", port) ? 0 : count;
}

static void
on_watchdog(struct rte_timer *timer __rte_unused, void *port)
{
	if (take_cue("watchdog", (uintptr_t)port) >= 0)
		listener((uintptr_t)port, RTE_ETH_EVENT_INTR_RESET, listener_argument, NULL);
}

int
rte_eth_dev_start(uint16_t port)
{
	static struct rte_timer watchdogs[RTE_MAX_ETHPORTS];

	if (fails("start", port))
		return -EIO;
	note(port, "start");
	rte_timer_subsystem_init();
	rte_timer_reset(&watchdogs[port], rte_get_timer_hz() / 100, PERIODICAL, rte_lcore_id(),
			on_watchdog, (void *)(uintptr_t)port);
	if (take_cue("watch-sends", port) >= 0)
		rte_eth_add_tx_callback(port, 0, on_send, NULL);
	return REAL(rte_eth_dev_start)(port);
}

int
rte_eth_dev_reset(uint16_t port)
{
	note(port, "reset");
	return fails("reset", port) ? -EIO : 0;
}

#define NOTED(call, word)                \
	int call(uint16_t port)          \
	{                                \
		note(port, word);        \
		return REAL(call)(port); \
	}

NOTED(rte_eth_dev_stop, "stop")
NOTED(rte_eth_promiscuous_enable, "promiscuous")
NOTED(rte_eth_promiscuous_disable, "not promiscuous")

/* DPDK frees the ports' names with the last port, even while another thread is reading one. */
static pthread_mutex_t closing = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

int
rte_eth_dev_close(uint16_t port)
{
	note(port, "close");
	pthread_mutex_lock(&closing);

	int status = REAL(rte_eth_dev_close)(port);

	pthread_mutex_unlock(&closing);
	return status;
}

int
rte_eth_stats_get(uint16_t port, struct rte_eth_stats *stats)
{
	int status = REAL(rte_eth_stats_get)(port, stats);

	reading_stats = true;
	if (fails("stats", port))
		status = -EIO;
	stats->imissed = cue_number("missed", port, 0);
	reading_stats = false;
	return status;
}

int
rte_eth_xstats_get(uint16_t port, struct rte_eth_xstat *values, unsigned size)
{
	int count = REAL(rte_eth_xstats_get)(port, values, size);
	uint64_t id;

	if (values != NULL && rte_eth_xstats_get_id_by_name(port, "rx_q0_errors", &id) == 0 &&
	    id < size)
		values[id].value = cue_number("queue-errors", port, 0);
	return count;
}

static void
raise_events(void *argument)
{
	long event = -1;
	uint16_t port = 0;

	if (pthread_mutex_trylock(&closing) == 0) {
		RTE_ETH_FOREACH_DEV(port) {
			event = take_cue("event", port);
			if (event >= 0)
				break;
		}
		pthread_mutex_unlock(&closing);
	}
	if (event >= 0) {
		listener(port, event, listener_argument, NULL);
		note(port, "event over");
	}
	rte_eal_alarm_set(EVENT_POLL_US, raise_events, argument);
}

int
rte_eth_dev_callback_register(uint16_t port, enum rte_eth_event_type type,
			      rte_eth_dev_cb_fn function, void *argument)
{
	/* A bond listens to its members too, one by one. */
	if (port == RTE_ETH_ALL && listener == NULL) {
		listener = function;
		listener_argument = argument;
		rte_eal_alarm_set(EVENT_POLL_US, raise_events, NULL);
	}
	return REAL(rte_eth_dev_callback_register)(port, type, function, argument);
}
