/* SPDX-License-Identifier: BSD-3-Clause */
/* The driver has no hooks, so the functions of libxdp and libbpf that it calls are overridden. */
#include "fwd/drivers/xdp_sockets.h"

#include <net/if.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include <bpf/libbpf.h>
#include <xdp/xsk.h>

#include "containers/buffer.h"
#include "fwd/os/interpose.h"

/* The kernel frees a queue a moment after its last socket has closed. */
#define BUSY_ATTEMPTS 50
#define BUSY_PAUSE_US 10000

/* By then a NIC that writes straight into the mbufs has stopped, too. */
#define RELEASE_US 100000

struct xdp_socket {
	LIST_ENTRY(xdp_socket) link;
	int interface;
	uint32_t queue;
	int status;
	struct xsk_socket *socket;
	struct xsk_umem *umem;
	char *first_mbuf; /* what an address of 0 in a ring stands for */
	struct xsk_ring_prod fill, tx;
	struct xsk_ring_cons completion, rx;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, xdp_socket) sockets; /* under that lock */

/* The driver makes a socket straight after its umem. */
static __thread struct xdp_socket newest;

static __thread struct {
	bool under_way;
	bool owns_program;
	bool zero_copy;
	struct buffer mbufs; /* their addresses */
} closing;

static bool
is_in(const struct xdp_socket *item, struct xdp_range range)
{
	return item->interface == range.interface && item->queue - range.first < range.count;
}

int
xsk_umem__create(struct xsk_umem **umem, void *area, __u64 size, struct xsk_ring_prod *fill,
		 struct xsk_ring_cons *completion, const struct xsk_umem_config *config)
{
	int status = REAL(xsk_umem__create)(umem, area, size, fill, completion, config);

	/* The headroom is the pool's header, the mbuf, and the mbuf's own headroom. */
	if (status == 0 && config != NULL && (config->flags & XDP_UMEM_UNALIGNED_CHUNK_FLAG))
		newest = (struct xdp_socket){
			.umem = *umem,
			.first_mbuf = (char *)area + config->frame_headroom - RTE_PKTMBUF_HEADROOM -
				      sizeof(struct rte_mbuf),
			.fill = *fill,
			.completion = *completion,
		};
	return status;
}

/* A failure is kept from the driver, which would go on to write to memory that it has freed. */
int
xsk_socket__create(struct xsk_socket **socket, const char *name, __u32 queue, struct xsk_umem *umem,
		   struct xsk_ring_cons *rx, struct xsk_ring_prod *tx,
		   const struct xsk_socket_config *config)
{
	struct xdp_socket *item = umem == newest.umem ? malloc(sizeof(*item)) : NULL;
	int interface = (int)if_nametoindex(name), status, attempts = 0;

	while ((status = REAL(xsk_socket__create)(socket, name, queue, umem, rx, tx, config)) ==
		       -EBUSY &&
	       ++attempts < BUSY_ATTEMPTS)
		usleep(BUSY_PAUSE_US);
	if (item == NULL || interface == 0) {
		free(item);
		return status;
	}
	*item = newest;
	newest.umem = NULL;
	item->interface = interface;
	item->queue = queue;
	item->status = status;
	item->socket = *socket = status == 0 ? *socket : NULL;
	item->rx = *rx;
	item->tx = *tx;
	pthread_mutex_lock(&lock);
	LIST_INSERT_HEAD(&sockets, item, link);
	pthread_mutex_unlock(&lock);
	return 0;
}

/* Takes a socket off the list: the one that has this umem, or else one in the range. Or NULL. */
static struct xdp_socket *
take_socket(const struct xsk_umem *umem, struct xdp_range range)
{
	struct xdp_socket *item;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(item, &sockets, link) {
		if (item->umem == umem || is_in(item, range)) {
			LIST_REMOVE(item, link);
			break;
		}
	}
	pthread_mutex_unlock(&lock);
	return item;
}

void
xsk_socket__delete(struct xsk_socket *socket)
{
	if (!closing.under_way)
		REAL(xsk_socket__delete)(socket);
}

int
xsk_umem__delete(struct xsk_umem *umem)
{
	if (closing.under_way)
		return 0;
	/* The driver is deleting a socket by itself, as it does when it cannot set a queue up. */
	free(take_socket(umem, (struct xdp_range){0}));
	return REAL(xsk_umem__delete)(umem);
}

/* The driver would detach any XDP program, even that of another running forwarder. */
int
bpf_xdp_detach(int interface, __u32 flags, const struct bpf_xdp_attach_opts *options)
{
	return closing.owns_program ? bpf_xdp_attach(interface, -1, flags, options) : 0;
}

static uint32_t
position(const __u32 *shared)
{
	return __atomic_load_n(shared, __ATOMIC_ACQUIRE);
}

/* After an error some kernels do not move the transmit ring on, past frames that they have sent. */
static uint32_t
first_unsent(const struct xdp_socket *item)
{
	uint32_t taken = position(item->tx.consumer),
		 completed = position(item->completion.producer);

	return (int32_t)(completed - taken) > 0 ? completed : taken;
}

struct xdp_report
xdp_sockets_read(struct xdp_range range)
{
	struct xdp_report report = {0};
	struct xdp_socket *item;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(item, &sockets, link) {
		struct xdp_statistics kernel = {0};

		if (!is_in(item, range))
			continue;
		report.status = report.status ?: item->status;
		if (item->socket == NULL)
			continue;
		getsockopt(xsk_socket__fd(item->socket), SOL_XDP, XDP_STATISTICS, &kernel,
			   &(socklen_t){sizeof(kernel)});
		report.rx_dropped += kernel.rx_ring_full;
		report.tx_dropped += kernel.tx_invalid_descs;
		report.rx_waiting += position(item->rx.producer) - position(item->rx.consumer);
		report.tx_waiting += position(item->tx.producer) - first_unsent(item);
	}
	pthread_mutex_unlock(&lock);
	return report;
}

/* Both kinds of entry start with an address. */
#define COLLECT(item, which, first, entry_type)                                              \
	for (uint32_t at = (first), end = position((item)->which.producer); at != end; at++) \
	collect(item, (const __u64 *)((entry_type *)(item)->which.ring + (at & (item)->which.mask)))

static void
collect(const struct xdp_socket *item, const __u64 *address)
{
	void *mbuf = item->first_mbuf + xsk_umem__extract_addr(*address);

	buffer_add(&closing.mbufs, &mbuf, sizeof(mbuf));
}

static int
compare_addresses(const void *first, const void *second)
{
	return memcmp(first, second, sizeof(void *));
}

/*
 * The kernel may move an mbuf from one ring to the next meanwhile. In this order it is then seen
 * twice, and never missed. A flooded mbuf may rightly be in two sockets, so repeats are dropped for
 * each.
 */
static void
collect_mbufs(const struct xdp_socket *item)
{
	size_t before = buffer_length(&closing.mbufs), count = 0;

	COLLECT(item, fill, position(item->fill.consumer), __u64);
	if (item->socket != NULL) {
		COLLECT(item, rx, position(item->rx.consumer), struct xdp_desc);
		COLLECT(item, tx, first_unsent(item), struct xdp_desc);
		COLLECT(item, completion, position(item->completion.consumer), __u64);
	}

	size_t found = (buffer_length(&closing.mbufs) - before) / sizeof(void *);

	if (found == 0)
		return;

	void **mbufs = (void **)(buffer_data(&closing.mbufs) + before);

	qsort(mbufs, found, sizeof(*mbufs), compare_addresses);
	for (size_t i = 0; i < found; i++) {
		if (count == 0 || mbufs[i] != mbufs[count - 1])
			mbufs[count++] = mbufs[i];
	}
	closing.mbufs.end -= (found - count) * sizeof(*mbufs);
}

void
xdp_sockets_begin_close(struct xdp_range range, bool owns_program)
{
	struct xdp_socket *item;

	closing.owns_program = owns_program;
	while ((item = take_socket(NULL, range)) != NULL) {
		struct xdp_options options = {0};

		getsockopt(xsk_socket__fd(item->socket), SOL_XDP, XDP_OPTIONS, &options,
			   &(socklen_t){sizeof(options)});
		closing.zero_copy |= (options.flags & XDP_OPTIONS_ZEROCOPY) != 0;
		closing.under_way = true;
		collect_mbufs(item);
		REAL(xsk_socket__delete)(item->socket);
		REAL(xsk_umem__delete)(item->umem);
		free(item);
	}
}

void
xdp_sockets_end_close(void)
{
	struct rte_mbuf **mbufs = (struct rte_mbuf **)buffer_data(&closing.mbufs);

	if (closing.zero_copy)
		usleep(RELEASE_US);
	for (size_t i = 0; i < buffer_length(&closing.mbufs) / sizeof(void *); i++)
		rte_pktmbuf_free(mbufs[i]);
	buffer_clear(&closing.mbufs);
	memset(&closing, 0, sizeof(closing));
}
