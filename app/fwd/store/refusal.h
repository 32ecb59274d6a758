/* SPDX-License-Identifier: BSD-3-Clause */
/* Why a well-formed request was not carried out, and how to say so. */
#ifndef FWD_STORE_REFUSAL_H
#define FWD_STORE_REFUSAL_H

#include "rule/room.h"
#include "text/error.h"

enum refusal {
	REFUSAL_NONE,
	REFUSAL_UNKNOWN_PORT,
	REFUSAL_TABLE_FULL,
	REFUSAL_MUST_GROW, /* only between admission and the resizer: it fits a larger table */
	REFUSAL_NO_CELL, /* below its capacity: all but impossible, with a secret hash seed */
	REFUSAL_RECORDS_FULL,
	REFUSAL_ACTIONS_FULL,
	REFUSAL_NO_MEMORY,
	REFUSAL_BAD_CURSOR,
	REFUSAL_BELOW_RULES, /* a resize to fewer rules than there are */
	REFUSAL_NO_TABLE_MEMORY,
	REFUSAL_STOPPING,
	REFUSAL_DISK, /* the request has the errno */
};

/* For a result of room_shortage(). */
enum refusal refusal_of_shortage(int shortage);

/* For the refusals that one rule causes. */
void refusal_explain(enum refusal refusal, const struct rule *rule, const struct room *limits,
		     uint64_t port_mask, struct text_error *error);

#endif
