/* SPDX-License-Identifier: BSD-3-Clause */
/* Copies each frame into buffers of its port's pool. */
#include "fwd/datapath/injection.h"

#include "fwd/datapath/stages.h"
#include "fwd/os/private_ring.h"

int
injector_init(struct injector *injector)
{
	injector->asked = private_ring_new("emoma_to_send", sizeof(void *), INJECTIONS_MAX);
	injector->done = private_ring_new("emoma_sent", sizeof(void *), INJECTIONS_MAX);
	return injector->asked != NULL && injector->done != NULL ? 0 : -ENOMEM;
}

void
injector_destroy(struct injector *injector)
{
	free(injector->asked);
	free(injector->done);
}

void
injector_ask(struct injector *injector, struct injection *injection)
{
	rte_ring_sp_enqueue(injector->asked, injection);
}

struct injection *
injector_take_done(struct injector *injector)
{
	void *injection;

	if (rte_ring_sc_dequeue(injector->done, &injection) == 0 ||
	    (injector->closed && rte_ring_sc_dequeue(injector->asked, &injection) == 0))
		return injection;
	return NULL;
}

static struct rte_mbuf *
make_packet(struct rte_mempool *pool, const uint8_t *frame, uint32_t length)
{
	struct rte_mbuf *head = NULL;

	for (uint32_t done = 0; done < length;) {
		struct rte_mbuf *part = rte_pktmbuf_alloc(pool);

		if (part == NULL) {
			rte_pktmbuf_free(head);
			return NULL;
		}
		part->pkt_len = part->data_len =
			RTE_MIN(length - done, (uint32_t)rte_pktmbuf_tailroom(part));
		memcpy(rte_pktmbuf_mtod(part, void *), frame + done, part->data_len);
		done += part->data_len;
		if (head == NULL)
			head = part;
		else
			rte_pktmbuf_chain(head, part);
	}
	return head;
}

static bool
inject(struct batch *batch, const struct injection *injection)
{
	struct worker_port *wport = &batch->ports[injection->port];
	struct extra_packet extra = {.port = injection->port};

	if (worker_port_enter(batch, wport))
		extra.mbuf = make_packet(wport->port->pool, injection->frame, injection->length);
	worker_port_leave(batch);
	if (extra.mbuf != NULL)
		return burst_transmit_extras(batch->bursts, &extra, 1) != 0;
	worker_port_add(wport, PORT_TX_DROPPED, 1);
	return false;
}

void
injector_serve(struct injector *injector, struct batch *batch)
{
	void *taken[BURST_SIZE];
	unsigned count = rte_ring_sc_dequeue_burst(injector->asked, taken, BURST_SIZE, NULL);

	for (unsigned i = 0; i < count; i++) {
		struct injection *injection = taken[i];

		injection->sent = inject(batch, injection);
		rte_ring_sp_enqueue(injector->done, injection);
	}
}
