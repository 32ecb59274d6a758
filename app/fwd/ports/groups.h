/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Which members of each group are in service, and which of them each connection goes to.
 *
 * A connection's hash picks one of a group's slots. Each slot ranks the members by a hash of the
 * slot and the member's name, and holds the best one that is in service. This is rendezvous hashing
 * (Thaler and Ravishankar, 1998): only the slots of a member that goes or comes change, and the
 * result does not depend on the order of the members or of what has happened to them.
 */
#ifndef FWD_PORTS_GROUPS_H
#define FWD_PORTS_GROUPS_H

#include <pthread.h>
#include <stdatomic.h>

#include "fwd/config/options.h"

/* With so many, the shares of eight members differ by about 1%. */
#define GROUP_SLOT_BITS 16
#define GROUP_SLOTS (1U << GROUP_SLOT_BITS)

#define MEMBER_CHANGES_KEPT 256

/* Why a member is out of service. The first that applies is reported. */
enum member_state {
	MEMBER_UP,
	MEMBER_DRAINED,
	MEMBER_LINK_DOWN,
	MEMBER_NO_HEARTBEAT,
	MEMBER_FLAPPING,
};

struct member_change {
	uint8_t member;
	uint8_t state; /* enum member_state */
};

/* A member is known by its port, and a pair by its A. */
struct groups {
	const struct topology *topology;
	/*
	 * For each group, the member of each slot, or NO_SIDE. A slot goes from its old member to
	 * its new one in one store, so workers need no lock.
	 */
	_Atomic uint8_t *slots[GROUPS_MAX];

	pthread_mutex_t lock; /* guards the rest */
	uint64_t serving;
	uint64_t drained;
	uint64_t examined; /* a link that is not yet up at the start is no failure */
	uint8_t health[PORTS_MAX]; /* enum member_state, whether or not it is drained */
	uint32_t failures[PORTS_MAX];
	uint64_t change_count;
	struct member_change changes[MEMBER_CHANGES_KEPT];
};

/* Every member starts in service. Call groups_destroy() after a failure too. */
int groups_init(struct groups *groups, const struct topology *topology);
void groups_destroy(struct groups *groups);

/* Any thread but a worker may call the rest. A change is in force when its call returns. */
void groups_set_health(struct groups *groups, unsigned member, enum member_state health);
void groups_set_drained(struct groups *groups, unsigned member, bool drained);

struct member_report {
	enum member_state state;
	bool drained;
	uint32_t failures;
};

struct member_report groups_read_member(struct groups *groups, unsigned member);
uint64_t groups_serving(struct groups *groups);

/* Takes the change at *next and advances it. It adds to *lost those that are no longer kept. */
bool groups_take_change(struct groups *groups, uint64_t *next, struct member_change *change,
			uint64_t *lost);

/* As `down_reason` has it; "" for MEMBER_UP. */
const char *member_state_name(enum member_state state);

#endif
