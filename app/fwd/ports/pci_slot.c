/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads sysfs, which shows the same in a container as outside. The kernel's uevents do not. */
#include "fwd/ports/pci_slot.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "fwd/log/log.h"
#include "fwd/os/monotonic.h"

#define DEVICES "/sys/bus/pci/devices"

/* udev and network managers get this long to bind or use a NIC that has appeared. */
#define CLAIM_DELAY_US (2 * US_PER_SECOND)

struct path {
	char text[PATH_MAX];
};

static struct path
path_of(const struct pci_slot *slot, const char *name)
{
	struct path path;

	snprintf(path.text, sizeof(path.text), DEVICES "/%s/%s", slot->address, name);
	return path;
}

static ino_t
inode_of(const struct pci_slot *slot, const char *name)
{
	struct stat status;

	return lstat(path_of(slot, name).text, &status) == 0 ? status.st_ino : 0;
}

/* Gives an empty text if the file cannot be read. */
static char *
read_text(const char *folder, const char *name, char text[PCI_SLOT_TEXT_SIZE])
{
	int parent = open(folder, O_PATH | O_CLOEXEC),
	    fd = openat(parent, name, O_RDONLY | O_CLOEXEC);
	ssize_t length = fd >= 0 ? read(fd, text, PCI_SLOT_TEXT_SIZE - 1) : 0;

	text[length > 0 ? length : 0] = '\0';
	text[strcspn(text, "\n")] = '\0';
	if (fd >= 0)
		close(fd);
	if (parent >= 0)
		close(parent);
	return text;
}

static bool
write_text(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);

	if (fd < 0)
		return false;

	bool written = write(fd, text, strlen(text)) >= 0;

	close(fd);
	return written;
}

static void
read_driver(const struct pci_slot *slot, char driver[PCI_SLOT_TEXT_SIZE])
{
	char target[PATH_MAX] = "";
	const char *slash = readlink(path_of(slot, "driver").text, target, sizeof(target) - 1) > 0
				    ? strrchr(target, '/')
				    : NULL;

	snprintf(driver, PCI_SLOT_TEXT_SIZE, "%s", slash != NULL ? slash + 1 : "");
}

void
pci_slot_note(struct pci_slot *slot, const char *name, const struct rte_ether_addr *mac)
{
	*slot = (struct pci_slot){.mac = *mac};
	snprintf(slot->address, sizeof(slot->address), "%s", name);
	slot->plugging = inode_of(slot, ".");
	slot->binding = inode_of(slot, "driver");
	read_driver(slot, slot->driver);
	read_text(path_of(slot, ".").text, "modalias", slot->model);
	if (slot->binding == 0)
		slot->address[0] = '\0';
}

bool
pci_slot_changed(const struct pci_slot *slot)
{
	return slot->address[0] != '\0' && inode_of(slot, "driver") != slot->binding;
}

/* Whether the kernel has made an interface of it that has our address and is down. */
static bool
has_idle_interface(const struct pci_slot *slot)
{
	char text[PCI_SLOT_TEXT_SIZE];
	struct rte_ether_addr mac;
	glob_t found;
	bool idle =
		glob(path_of(slot, "{,virtio*/}net/*").text, GLOB_BRACE, NULL, &found) == 0 &&
		found.gl_pathc == 1 &&
		rte_ether_unformat_addr(read_text(found.gl_pathv[0], "address", text), &mac) == 0 &&
		rte_is_same_ether_addr(&mac, &slot->mac) &&
		(strtoul(read_text(found.gl_pathv[0], "flags", text), NULL, 16) & IFF_UP) == 0;

	globfree(&found);
	return idle;
}

/* virtio-pci is only a bus, on which the NIC's own driver may be missing. */
static bool
has_kernel_driver(const struct pci_slot *slot, const char *driver)
{
	glob_t found;

	if (strcmp(driver, "virtio-pci") != 0)
		return driver[0] != '\0';

	bool any = glob(path_of(slot, "virtio*/driver").text, 0, NULL, &found) == 0;

	globfree(&found);
	return any;
}

/* A NIC that was only unbound stays where its administrator put it. */
static bool
is_unclaimed(const struct pci_slot *slot, const char *driver)
{
	char model[PCI_SLOT_TEXT_SIZE];

	return inode_of(slot, ".") != slot->plugging &&
	       strcmp(read_text(path_of(slot, ".").text, "modalias", model), slot->model) == 0 &&
	       (!has_kernel_driver(slot, driver) || has_idle_interface(slot));
}

static void
bind_as_before(struct pci_slot *slot)
{
	LOG(NOTICE, "%s has been plugged in again, and nothing uses it: binding it to %s",
	    slot->address, slot->driver);
	slot->plugging = inode_of(slot, "."); /* so this is tried once */
	if (!write_text(path_of(slot, "driver_override").text, slot->driver))
		return;
	write_text(path_of(slot, "driver/unbind").text, slot->address);
	write_text("/sys/bus/pci/drivers_probe", slot->address);
	write_text(path_of(slot, "driver_override").text, "\n");
}

bool
pci_slot_claim(struct pci_slot *slot, struct text_error *why)
{
	char driver[PCI_SLOT_TEXT_SIZE];

	if (slot->address[0] == '\0')
		return true;
	read_driver(slot, driver);
	if (strcmp(driver, slot->driver) == 0)
		return true;

	if (!is_unclaimed(slot, driver))
		slot->unclaimed_since_us = 0;
	else if (slot->unclaimed_since_us == 0)
		slot->unclaimed_since_us = monotonic_us();
	else if (monotonic_us() - slot->unclaimed_since_us >= CLAIM_DELAY_US)
		bind_as_before(slot);

	if (inode_of(slot, ".") == 0)
		text_error_set(why, "port", NULL, "%s has been unplugged", slot->address);
	else
		text_error_set(why, "port", NULL,
			       "%s is not bound to %s; run 'dpdk-devbind.py -b %s %s'",
			       slot->address, slot->driver, slot->driver, slot->address);
	return false;
}
