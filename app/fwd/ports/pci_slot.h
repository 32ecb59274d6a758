/* SPDX-License-Identifier: BSD-3-Clause */
/* A PCI address as sysfs shows it: whether the NIC there has gone, and whether it is back. */
#ifndef FWD_PORTS_PCI_SLOT_H
#define FWD_PORTS_PCI_SLOT_H

#include <stdbool.h>
#include <sys/types.h>

#include <rte_ether.h>

#include "text/error.h"

#define PCI_SLOT_TEXT_SIZE 64

/* What was at the address when the NIC was opened. */
struct pci_slot {
	char address[PCI_SLOT_TEXT_SIZE]; /* empty for a device that is not on PCI */
	char driver[PCI_SLOT_TEXT_SIZE]; /* the kernel's, such as vfio-pci */
	char model[PCI_SLOT_TEXT_SIZE];
	struct rte_ether_addr mac;
	/* sysfs never reuses an inode number, so these change at each hotplug or driver binding. */
	ino_t plugging;
	ino_t binding;
	int64_t unclaimed_since_us; /* when it was first seen back and unused; 0 if it is not */
};

/* `name` is that of a DPDK device, of any kind. */
void pci_slot_note(struct pci_slot *slot, const char *name, const struct rte_ether_addr *mac);

/* Whether the NIC has been unplugged or unbound since it was noted, even if it is back. */
bool pci_slot_changed(const struct pci_slot *slot);

/*
 * Whether a NIC is at the address and bound as before; if not, `why` says what is amiss. The same
 * NIC, plugged in again and used by nobody, is bound to its former driver here.
 */
bool pci_slot_claim(struct pci_slot *slot, struct text_error *why);

#endif
