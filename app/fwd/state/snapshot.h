/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes all static rules to a new snapshot, and puts it in the old one's place. */
#ifndef FWD_STATE_SNAPSHOT_H
#define FWD_STATE_SNAPSHOT_H

#include "fwd/control/request.h"
#include "fwd/ports/port_identity.h"

struct snapshot {
	int folder;
	uint64_t generation; /* of the journal that has every change since the listing began */
	uint64_t rule_files;
	const struct port_roster *roster;

	/* Carries out an OP_LIST. Returns 0, or an errno to give up with. */
	int (*list)(struct request *request, void *context);
	void *context;

	uint64_t bytes;
	uint64_t weight;
	bool renamed; /* it may be the one that counts, even if writing it has failed */
};

/* The `list` for a store that no other thread is using. */
int snapshot_list_store(struct request *request, void *store);

/* Removes the older journals once the snapshot is on disk. A failure leaves them all usable. */
int snapshot_write(struct snapshot *snapshot);

#endif
