/* SPDX-License-Identifier: BSD-3-Clause */
/* Applies stored frames to a store. */
#ifndef FWD_STATE_REPLAY_H
#define FWD_STATE_REPLAY_H

#include "fwd/state/frame.h"
#include "fwd/state/renumbering.h"
#include "fwd/store/store.h"

/*
 * Only the final rules must fit the capacity and the ports: on the way there may have been more, or
 * others. So rules that the store refuses are set aside, and changes apply to them too.
 */
struct replay {
	struct store *store;
	struct renumbering *renumbering;
	bool begun; /* a frame has been applied */
	void *aside[TABLE_COUNT]; /* tsearch() trees of struct rule_entry */
	void *amendments; /* a tsearch() tree of what later frames say of earlier changes */
};

/* Each frame of the journals goes here before any is applied. 0, -EBADMSG or -ENOMEM. */
int replay_preview(struct replay *replay, const struct frame *frame);

/* Returns how many rules the frame names, or -EBADMSG, STORED_UNKNOWN or -ENOMEM. */
int replay_apply(struct replay *replay, const struct frame *frame);

/* Puts back what was set aside, or says why it does not fit. */
int replay_finish(struct replay *replay, struct text_error *error);

void replay_destroy(struct replay *replay);

#endif
