/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The drivers do not show their sockets, so they are found by the name in the device's arguments.
 */
#include "fwd/datapath/peer_socket.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "fwd/datapath/device.h"

#define MEMIF_DEFAULT_SOCKET "/run/memif.sock"

bool
peer_socket_memif_listens(const char *arguments)
{
	return device_says(arguments, "role", "server") || device_says(arguments, "role", "master");
}

static bool
starts_with(const char *text, const char *start)
{
	return strncmp(text, start, strlen(start)) == 0;
}

/* Leaves `path` alone unless the device listens on a file. */
static void
find_socket_file(const char *vdev, char path[DEVICE_VALUE_SIZE])
{
	const char *comma = strchr(vdev, ','), *arguments = comma != NULL ? comma + 1 : NULL;

	if (starts_with(vdev, "net_memif") && peer_socket_memif_listens(arguments) &&
	    device_says(arguments, "socket-abstract", "no"))
		device_text(arguments, "socket", MEMIF_DEFAULT_SOCKET, path);
	if ((starts_with(vdev, "net_vhost") || starts_with(vdev, "eth_vhost")) &&
	    device_number(arguments, "client", 0) == 0)
		device_text(arguments, "iface", "", path);
}

void
peer_socket_remove_stale(const char *vdev)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	struct stat file;

	find_socket_file(vdev, address.sun_path);
	if (lstat(address.sun_path, &file) != 0 || !S_ISSOCK(file.st_mode))
		return;

	/* A live server is not disturbed by a call of the wrong type, and gives another error. */
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return;
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) != 0 && errno == ECONNREFUSED)
		unlink(address.sun_path);
	close(fd);
}
