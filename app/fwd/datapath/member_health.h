/* SPDX-License-Identifier: BSD-3-Clause */
/* Decides whether a member is sound, from readings that the member monitor takes. */
#ifndef FWD_DATAPATH_MEMBER_HEALTH_H
#define FWD_DATAPATH_MEMBER_HEALTH_H

#include "fwd/os/monotonic.h"
#include "fwd/ports/groups.h"

#define HEARTBEATS_LOST_LIMIT 3

/*
 * Under overload a queue on the way may drop a heartbeat. So many frames that come back within one
 * interval stand in for it. An appliance that has hung does not make that many of its own.
 */
#define FRAMES_FOR_A_HEARTBEAT 32

/* A member that fails within FLAP_WINDOW_US of its return is held out, twice as long each time. */
#define FLAP_WINDOW_US (60 * US_PER_SECOND)
#define FIRST_HOLD_US (2 * US_PER_SECOND)
#define LONGEST_HOLD_US (64 * US_PER_SECOND)

/* The running totals of one direction through a pair. */
struct path_counts {
	uint64_t sent, returned; /* heartbeats */
	uint64_t frames; /* all others that came back */
};

struct path_health {
	struct path_counts alive; /* at its last sign of life */
	uint64_t frames; /* when the last heartbeat was judged */
	bool dead;
	bool unproven; /* no heartbeat has come back since a link was lost */
};

/* For each reading while a link is down, before path_health_update(). */
void path_health_lose_link(struct path_health *path, struct path_counts now);

/* Notes any sign of life. With `judge`, the heartbeats sent so far have had their time. */
void path_health_update(struct path_health *path, struct path_counts now, bool judge);

struct flap_damper {
	bool was_sound;
	bool has_failed;
	int64_t sound_since_us;
	int64_t hold_us; /* for which it must be sound before it serves again */
};

/* Returns whether a member that is sound must still be held out. */
bool flap_damper_holds(struct flap_damper *damper, bool sound, int64_t now_us);

#endif
