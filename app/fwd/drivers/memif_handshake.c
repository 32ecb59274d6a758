/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The driver has no hook for its handshake, so recvmsg() is overridden to read each message before
 * the driver does. The layouts are those of version 2 of the memif protocol.
 */
#include "fwd/drivers/memif_handshake.h"

#include <dirent.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "containers/bit_mask.h"
#include "fwd/os/interpose.h"

#define MAX_ENDS 64
#define MAX_CALLS 256
#define MAX_REGIONS 256
#define REASON_SIZE 96
#define FAULT_SIZE 192
#define RING_IS_FROM_CLIENT 1

/* From a ring's start to the length of its first buffer: two cache lines, flags and a region. */
#define FIRST_LENGTH_OFFSET (2 * RTE_CACHE_LINE_SIZE + 4)

enum {
	HELLO = 2,
	INIT,
	ADD_REGION,
	ADD_RING,
	CONNECT,
	CONNECTED,
	DISCONNECT
};

#pragma pack(push, 1)
struct message {
	uint16_t type;
	union {
		struct {
			char name[32];
			uint16_t min_version, max_version, max_region;
			uint16_t last_ring[2];
		} hello;
		struct {
			uint16_t version;
			uint32_t id;
		} init;
		struct {
			uint16_t flags, index, region;
			uint32_t offset;
		} add_ring;
		struct {
			uint32_t code;
			char reason[REASON_SIZE];
		} disconnect;
		char room[126];
	};
};
#pragma pack(pop)

/* The state of one client's handshake with a server port. */
struct call {
	int fd;
	const struct memif_end *end; /* NULL if no call is under way */
	int regions[MAX_REGIONS]; /* descriptors */
	unsigned region_count;
	unsigned rings[2];
	uint32_t buffer; /* 0 if it is not known, as with a zero-copy client */
};

static struct memif_end ends[MAX_ENDS];
static struct call calls[MAX_CALLS];
static ino_t connections[MAX_ENDS]; /* the inode of each client port's socket */
static __thread uint64_t watched;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char faults[MAX_ENDS][FAULT_SIZE]; /* under that lock */

void
memif_handshake_watch(const struct memif_end *end)
{
	ends[end->port] = *end;
	watched |= UINT64_C(1) << end->port;
}

const char *
memif_handshake_fault(const struct device *device)
{
	static __thread char copy[FAULT_SIZE];

	pthread_mutex_lock(&lock);
	memcpy(copy, faults[device->port], sizeof(copy));
	pthread_mutex_unlock(&lock);
	return copy[0] != '\0' ? copy : NULL;
}

static void
set_fault(uint64_t ports, const char *lead, const char *reason)
{
	char shown[REASON_SIZE];

	text_printable(shown, sizeof(shown), reason, strnlen(reason, REASON_SIZE));
	pthread_mutex_lock(&lock);
	FOR_EACH_BIT(port, ports)
		snprintf(faults[port], FAULT_SIZE, "%s%s", lead, shown);
	pthread_mutex_unlock(&lock);
}

/* The ports of that role whose socket this connection is on. */
static uint64_t
ports_on(int fd, bool as_server)
{
	struct sockaddr_un address = {0};
	socklen_t size = sizeof(address) - 1;
	uint64_t ports = 0;

	if ((as_server ? getsockname : getpeername)(fd, (struct sockaddr *)&address, &size) != 0 ||
	    address.sun_family != AF_UNIX)
		return 0;
	FOR_EACH_BIT(port, watched) {
		if (ends[port].is_server == as_server &&
		    strcmp(ends[port].socket, address.sun_path + (address.sun_path[0] == '\0')) ==
			    0)
			ports |= UINT64_C(1) << port;
	}
	return ports;
}

static ino_t
inode_of(int fd)
{
	struct stat status;

	return fstat(fd, &status) == 0 ? status.st_ino : 0;
}

/* The mask of the client port that made this connection, or 0 if that is not known. */
static uint64_t
owner_of(int fd)
{
	FOR_EACH_BIT(port, ports_on(fd, false)) {
		if (connections[port] == inode_of(fd))
			return UINT64_C(1) << port;
	}
	return 0;
}

/* Several ports may call one server. The connection that no port owns yet is the new one. */
int
memif_handshake_connected(struct device *device, struct text_error *error __rte_unused)
{
	DIR *fds = opendir("/proc/self/fd");

	/* Without it, a fault is shown on all the ports that call this server. */
	if (fds == NULL)
		return 0;
	for (const struct dirent *entry; (entry = readdir(fds)) != NULL;) {
		int fd = (int)strtol(entry->d_name, NULL, 10);

		if ((ports_on(fd, false) >> device->port & 1) != 0 && owner_of(fd) == 0) {
			connections[device->port] = inode_of(fd);
			break;
		}
	}
	closedir(fds);
	return 0;
}

/* The peer and the driver are each told that the other has hung up. */
static void
refuse(int fd, uint64_t ports, struct message *message, const char *reason)
{
	*message = (struct message){.type = DISCONNECT};
	snprintf(message->disconnect.reason, REASON_SIZE, "%s", reason);
	send(fd, message, sizeof(*message), MSG_DONTWAIT | MSG_NOSIGNAL);
	set_fault(ports, "its peer was refused: ", reason);
}

static bool
find_misfit(const struct call *call, char reason[REASON_SIZE])
{
	const struct memif_end *end = call->end;

	if (call->rings[0] != end->queues || call->rings[1] != end->queues)
		snprintf(
			reason, REASON_SIZE,
			"the client's queues are %u in and %u out, and the server's %u; see --queues",
			call->rings[0], call->rings[1], end->queues);
	else if (call->buffer != 0 &&
		 (call->buffer < end->least_buffer || call->buffer > end->largest_buffer))
		snprintf(reason, REASON_SIZE,
			 "the client has bsize=%u and the server bsize=%u; give both the same",
			 call->buffer, end->least_buffer);
	else
		return false;
	return true;
}

static void
begin_call(struct call *call, int fd, uint32_t id)
{
	*call = (struct call){.fd = fd};
	FOR_EACH_BIT(port, ports_on(fd, true)) {
		if (ends[port].id == id)
			call->end = &ends[port];
	}
}

static void
add_ring(struct call *call, struct message *message, int passed)
{
	bool from_client = message->add_ring.flags & RING_IS_FROM_CLIENT;

	call->rings[from_client]++;
	if (call->buffer == 0 && call->region_count != 0 && message->add_ring.region == 0 &&
	    pread(call->regions[0], &call->buffer, sizeof(call->buffer),
		  (off_t)message->add_ring.offset + FIRST_LENGTH_OFFSET) != sizeof(call->buffer))
		call->buffer = 0;
	if (message->add_ring.index < call->end->queues)
		return;

	char reason[REASON_SIZE];

	snprintf(reason, sizeof(reason),
		 "the client has more queues than the server's %u; see --queues",
		 call->end->queues);
	refuse(call->fd, UINT64_C(1) << call->end->port, message, reason);
	close(passed);
}

static void
follow_client(struct call *call, struct message *message, int passed)
{
	uint64_t port = UINT64_C(1) << call->end->port;
	char reason[REASON_SIZE];

	if (message->type == ADD_REGION && call->region_count < MAX_REGIONS)
		call->regions[call->region_count++] = passed;
	else if (message->type == ADD_RING)
		add_ring(call, message, passed);
	else if (message->type == CONNECT && find_misfit(call, reason))
		refuse(call->fd, port, message, reason);
	else if (message->type == CONNECT)
		set_fault(port, "", "");
	/* The driver closes only the regions that it has mapped, which it does as it connects. */
	while (message->type == DISCONNECT && call->region_count != 0)
		close(call->regions[--call->region_count]);
	if (message->type == CONNECT || message->type == DISCONNECT)
		call->end = NULL;
}

static void
follow_server(int fd, struct message *message)
{
	uint64_t ports = owner_of(fd) ?: ports_on(fd, false);
	char reason[REASON_SIZE];

	if (message->type == CONNECTED)
		set_fault(ports, "", "");
	else if (message->type == DISCONNECT)
		set_fault(ports, "its peer hung up: ", message->disconnect.reason);
	if (message->type != HELLO || ports == 0)
		return;

	unsigned offered = RTE_MIN(message->hello.last_ring[0], message->hello.last_ring[1]) + 1U;
	unsigned needed = 0;

	FOR_EACH_BIT(port, ports)
		needed = RTE_MAX(needed, ends[port].queues);
	if (offered < needed) {
		snprintf(reason, sizeof(reason),
			 "the client has %u queues and the server %u; see --queues", needed,
			 offered);
		refuse(fd, ports, message, reason);
	}
}

static int
passed_descriptor(struct msghdr *header)
{
	int fd = -1;

	for (struct cmsghdr *item = CMSG_FIRSTHDR(header); item != NULL;
	     item = CMSG_NXTHDR(header, item)) {
		if (item->cmsg_level == SOL_SOCKET && item->cmsg_type == SCM_RIGHTS)
			memcpy(&fd, CMSG_DATA(item), sizeof(fd));
	}
	return fd;
}

ssize_t
recvmsg(int fd, struct msghdr *header, int flags)
{
	ssize_t size = REAL(recvmsg)(fd, header, flags);

	if (watched == 0 || size != sizeof(struct message) || header->msg_iovlen != 1)
		return size;

	struct message *message = header->msg_iov[0].iov_base;
	struct call *call = &calls[fd % MAX_CALLS];

	if (message->type == INIT)
		begin_call(call, fd, message->init.id);
	else if (message->type != HELLO && call->fd == fd && call->end != NULL)
		follow_client(call, message, passed_descriptor(header));
	else
		follow_server(fd, message);
	if (message->type == HELLO && call->fd == fd)
		call->end = NULL; /* a client that vanished had this number before */
	return size;
}
