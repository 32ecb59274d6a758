/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides whether a change will fit, before anything is written or changed. */
#ifndef FWD_CONTROL_ADMISSION_H
#define FWD_CONTROL_ADMISSION_H

#include "fwd/control/reservations.h"

struct admission {
	struct room promised; /* to changes that are admitted and not yet applied */
	unsigned changes; /* how many of those there are */
	int64_t last_added_us;

	uint64_t round; /* counts the times that a change was admitted with none before it */
	bool looks_ahead; /* changes wait for a disk, so the reservations are worth their cost */
	bool tight; /* a change has lately had to be counted exactly */
	struct reservations reservations;
};

/*
 * Admits the request or gives it a refusal. Returns false, having done neither, if the answer
 * depends on how the changes before it turn out.
 */
bool admission_decide(struct admission *admission, const struct store *store,
		      struct request *request);

/* A time by the wall clock that no other change has. */
int64_t admission_stamp(struct admission *admission, int64_t wall_us);

/* For every admitted request, once it has been applied or has failed. */
void admission_settle(struct admission *admission, const struct request *request);

#endif
