/* SPDX-License-Identifier: BSD-3-Clause */
/* Sends a datagram to systemd, as sd_notify(3) does. */
#include "fwd/startup/notify.h"

#include <errno.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "fwd/log/log.h"

static int
send_state(const char *path, const char *state)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	size_t length = strlen(path);

	if (length >= sizeof(address.sun_path))
		return -ENAMETOOLONG;
	memcpy(address.sun_path, path, length + 1);
	if (path[0] == '@')
		address.sun_path[0] = '\0'; /* the abstract namespace */

	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;

	ssize_t sent = sendto(fd, state, strlen(state), 0, (struct sockaddr *)&address,
			      offsetof(struct sockaddr_un, sun_path) + length);
	int status = sent < 0 ? -errno : 0;

	close(fd);
	return status;
}

void
notify_service_manager(const char *state)
{
	const char *path = getenv("NOTIFY_SOCKET");
	int status = path != NULL && path[0] != '\0' ? send_state(path, state) : 0;

	if (status != 0)
		LOG(WARNING, "cannot send %s to %s: %s", state, path, strerror(-status));
}
