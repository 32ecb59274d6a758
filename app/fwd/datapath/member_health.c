/* SPDX-License-Identifier: BSD-3-Clause */
/* See member_health.h. */
#include "fwd/datapath/member_health.h"

#include <sys/param.h>

/*
 * A heartbeat that had no link to cross says nothing about the appliance. Nor does the link's
 * return, since one that boots has its links long before it forwards.
 */
void
path_health_lose_link(struct path_health *path, struct path_counts now)
{
	path->alive = now;
	path->unproven = now.returned != 0;
}

void
path_health_update(struct path_health *path, struct path_counts now, bool judge)
{
	bool busy = !path->dead && !path->unproven &&
		    now.frames - MAX(path->frames, path->alive.frames) >= FRAMES_FOR_A_HEARTBEAT;

	if (busy || now.returned != path->alive.returned) {
		path->alive = now;
		path->dead = path->unproven = false;
	}
	if (judge) {
		path->frames = now.frames;
		path->dead |= now.sent - path->alive.sent >= HEARTBEATS_LOST_LIMIT;
	}
}

bool
flap_damper_holds(struct flap_damper *damper, bool sound, int64_t now_us)
{
	int64_t sound_us = now_us - damper->sound_since_us;

	if (sound && !damper->was_sound) {
		damper->sound_since_us = now_us;
		sound_us = 0;
	} else if (!sound && damper->was_sound) {
		bool flaps = damper->has_failed && sound_us < damper->hold_us + FLAP_WINDOW_US;

		damper->hold_us =
			flaps ? MIN(MAX(2 * damper->hold_us, FIRST_HOLD_US), LONGEST_HOLD_US) : 0;
		damper->has_failed = true;
	}
	damper->was_sound = sound;
	return sound && sound_us < damper->hold_us;
}
