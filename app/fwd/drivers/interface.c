/* SPDX-License-Identifier: BSD-3-Clause */
/* Asks the kernel about a device's interface. */
#include "fwd/drivers/interface.h"

#include <sys/ioctl.h>
#include <unistd.h>

static int
ask(const struct device *device, unsigned long request, struct ifreq *answer)
{
	memset(answer, 0, sizeof(*answer));
	memcpy(answer->ifr_name, device->interface, sizeof(device->interface));

	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -errno;

	int status = ioctl(fd, request, answer) == 0 ? 0 : -errno;

	close(fd);
	return status;
}

/* The interface belongs to its administrator: its MTU is read, and never set. */
int
interface_plan(struct device *device, struct text_error *error)
{
	struct ifreq answer;

	if (if_indextoname(device->info.if_index, device->interface) == NULL)
		return device_fail(device, "find its interface", errno, error);

	int status = ask(device, SIOCGIFMTU, &answer);

	if (status != 0)
		return device_fail(device, "read its interface's MTU", status, error);
	device->plan.limits.mtu = RTE_MIN(device->plan.limits.mtu, (uint32_t)answer.ifr_mtu);
	/* Without a word, the kernel discards a frame that has more than one tag beyond its MTU. */
	device->plan.limits.max_frame =
		RTE_MIN(device->plan.limits.max_frame,
			device->plan.limits.mtu + RTE_ETHER_HDR_LEN + RTE_VLAN_HLEN);
	return 0;
}

bool
interface_read_link(const struct device *device)
{
	struct ifreq answer;

	return ask(device, SIOCGIFFLAGS, &answer) == 0 && (answer.ifr_flags & IFF_RUNNING) != 0;
}
