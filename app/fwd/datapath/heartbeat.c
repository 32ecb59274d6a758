/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes heartbeats and recognises them. */
#include "fwd/datapath/heartbeat.h"

#include <stdio.h>
#include <sys/utsname.h>

#include "containers/word_hash.h"
#include "fwd/datapath/batch.h"

#define HEARTBEAT_SIZE (RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN)
#define HEARTBEAT_MARK "emoma-hb"
#define BOOT_ID_SIZE 40

struct payload {
	char mark[sizeof(HEARTBEAT_MARK) - 1];
	uint8_t sender[sizeof(uint64_t)];
	uint8_t port;
};

void
heartbeats_init(struct heartbeats *heartbeats, const struct options *options)
{
	const char *socket_path = options->socket_path ?: "";
	FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
	struct utsname host = {0};
	char boot[BOOT_ID_SIZE] = "";

	if (file != NULL) {
		boot[fread(boot, 1, sizeof(boot) - 1, file)] = '\0';
		fclose(file);
	}
	uname(&host);

	uint64_t hash = hash_words(0, boot, sizeof(boot));

	hash = hash_words(hash, host.nodename, strlen(host.nodename));
	*heartbeats =
		(struct heartbeats){.sender = hash_words(hash, socket_path, strlen(socket_path))};
}

/* Each port has an address of its own, so that a learning bridge sends each frame straight across.
 */
static void
write_address(uint8_t *mac, uint64_t sender, unsigned port)
{
	uint32_t own = sender >> 32;

	mac[0] = RTE_ETHER_LOCAL_ADMIN_ADDR;
	memcpy(mac + 1, &own, sizeof(own));
	mac[MAC_SIZE - 1] = port;
}

static void
write_frame(uint8_t *frame, uint64_t sender, const struct worker_port *from)
{
	struct payload payload = {.port = from->id};

	memcpy(payload.mark, HEARTBEAT_MARK, sizeof(payload.mark));
	memcpy(payload.sender, &sender, sizeof(sender));
	memset(frame, 0, HEARTBEAT_SIZE);
	write_address(frame, sender, from->other_side);
	write_address(frame + MAC_SIZE, sender, from->id);
	memcpy(frame + 2 * MAC_SIZE, &(uint16_t){RTE_BE16(HEARTBEAT_ETHER_TYPE)},
	       RTE_ETHER_TYPE_LEN);
	memcpy(frame + RTE_ETHER_HDR_LEN, &payload, sizeof(payload));
}

/*
 * One that the driver refuses counts as sent, since a hung appliance on a virtual port takes
 * nothing. One that has no buffer does not, since that is no fault of the appliance's.
 */
static bool
send_one(const struct heartbeats *heartbeats, struct worker_port *wport)
{
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(wport->port->pool);

	if (mbuf == NULL)
		return false;
	mbuf->pkt_len = mbuf->data_len = HEARTBEAT_SIZE;
	write_frame(rte_pktmbuf_mtod(mbuf, uint8_t *), heartbeats->sender, wport);
	if (worker_port_send(wport, &mbuf, 1) == 0)
		rte_pktmbuf_free(mbuf);
	return true;
}

void
heartbeats_send(struct heartbeats *heartbeats, struct batch *batch)
{
	FOR_EACH_BIT(id, atomic_load(&heartbeats->due)) {
		struct worker_port *wport = &batch->ports[id];

		/* Without a link it could not come back, and a NIC would keep it until it is stale.
		 */
		if (worker_port_enter(batch, wport) && atomic_load(&wport->port->link_up) &&
		    send_one(heartbeats, wport))
			heartbeats->sent[id]++;
		worker_port_leave(batch);
	}
	atomic_store(&heartbeats->due, 0);
}

/* The port that it was sent from, or -1 for any other frame. An appliance may have tagged it. */
static int
origin_of(const struct rte_mbuf *mbuf, uint64_t sender)
{
	const uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
	uint32_t header = packet_link_size(frame, mbuf->data_len);
	const struct payload *payload = (const void *)(frame + header);

	if (packet_load16(frame + header - RTE_ETHER_TYPE_LEN) != RTE_BE16(HEARTBEAT_ETHER_TYPE) ||
	    mbuf->data_len < header + sizeof(*payload) ||
	    memcmp(payload->mark, HEARTBEAT_MARK, sizeof(payload->mark)) != 0 ||
	    memcmp(payload->sender, &sender, sizeof(sender)) != 0)
		return -1;
	return payload->port % PORTS_MAX;
}

void
burst_take_heartbeats(struct burst *burst)
{
	struct heartbeats *heartbeats = burst->batch->heartbeats;

	FOR_EACH_BIT(i, burst->live & ~burst_ip(burst)) {
		int origin = origin_of(burst->mbufs[i], heartbeats->sender);

		if (origin < 0)
			continue;
		if (origin == burst->from->other_side)
			heartbeats->returned[origin]++;
		else
			heartbeats->strayed_to[origin] |= RTE_BIT64(burst->from->id);
		burst->live &= ~RTE_BIT64(i);
		burst->bytes -= burst->lengths[i];
		burst->received--;
	}
}
