/* SPDX-License-Identifier: BSD-3-Clause */
/* Works a group's slots out again, and logs it, whenever a member goes or comes. */
#include "fwd/ports/groups.h"

#include <ctype.h>
#include <stdlib.h>

#include <rte_bitops.h>

#include "containers/bit_mask.h"
#include "containers/word_hash.h"
#include "fwd/log/log.h"

const char *
member_state_name(enum member_state state)
{
	static const char *const names[] = {
		[MEMBER_UP] = "",
		[MEMBER_DRAINED] = "drained",
		[MEMBER_LINK_DOWN] = "link_down",
		[MEMBER_NO_HEARTBEAT] = "heartbeat",
		[MEMBER_FLAPPING] = "flapping",
	};

	return names[state];
}

static uint64_t
mix(uint64_t seed, uint64_t word)
{
	uint64_t hash = hash_words(seed, &word, sizeof(word));

	return (hash ^ hash >> 32) * GOLDEN_RATIO_64;
}

static uint64_t
seed_of(const char *name)
{
	uint64_t seed = 0;

	for (; *name != '\0'; name++)
		seed = mix(seed, tolower((unsigned char)*name));
	return seed;
}

static void
fill_slots(struct groups *groups, unsigned group)
{
	uint64_t members = groups->topology->groups[group].members & groups->serving;
	uint64_t seeds[PORTS_MAX];

	FOR_EACH_BIT(member, members)
		seeds[member] = seed_of(groups->topology->member_names[member]);
	for (unsigned slot = 0; slot < GROUP_SLOTS; slot++) {
		uint64_t best = 0;
		uint8_t chosen = NO_SIDE;

		FOR_EACH_BIT(member, members) {
			uint64_t rank = mix(seeds[member], slot);

			chosen = rank >= best ? member : chosen;
			best = MAX(best, rank);
		}
		atomic_store_explicit(&groups->slots[group][slot], chosen, memory_order_relaxed);
	}
}

int
groups_init(struct groups *groups, const struct topology *topology)
{
	*groups = (struct groups){.topology = topology};
	pthread_mutex_init(&groups->lock, NULL);
	FOR_EACH_BIT(group, topology->group_mask) {
		groups->slots[group] = malloc(GROUP_SLOTS);
		if (groups->slots[group] == NULL)
			return -ENOMEM;
		groups->serving |= topology->groups[group].members;
		fill_slots(groups, group);
	}
	return 0;
}

void
groups_destroy(struct groups *groups)
{
	for (unsigned group = 0; group < GROUPS_MAX; group++)
		free((void *)groups->slots[group]);
	pthread_mutex_destroy(&groups->lock);
}

static enum member_state
state_of(const struct groups *groups, unsigned member)
{
	return groups->drained & RTE_BIT64(member) ? MEMBER_DRAINED : groups->health[member];
}

static void
log_change(const struct groups *groups, unsigned member, enum member_state state)
{
	static const char *const causes[] = {
		[MEMBER_DRAINED] = "it has been drained",
		[MEMBER_LINK_DOWN] = "a link is down",
		[MEMBER_NO_HEARTBEAT] = "its heartbeats do not come back",
		[MEMBER_FLAPPING] = "it keeps failing, and must first stay sound for a while",
	};
	const struct topology *topology = groups->topology;
	const struct port_group *group = &topology->groups[topology->group_of[member]];
	const char *name = group_name(topology->group_of[member]);

	if (state == MEMBER_UP)
		LOG_ALWAYS(NOTICE, "group %s: %s is in service", name,
			   topology->member_names[member]);
	else
		LOG_ALWAYS(WARNING, "group %s: %s is out of service: %s%s", name,
			   topology->member_names[member], causes[state],
			   group->members & groups->serving ? ""
			   : group->fails_open ? "; no member is left, so frames pass uninspected"
					       : "; no member is left, so frames are dropped");
}

static void
follow_change(struct groups *groups, unsigned member, enum member_state was)
{
	enum member_state state = state_of(groups, member);

	if (state == was)
		return;
	if (state == MEMBER_UP || was == MEMBER_UP) {
		groups->serving ^= RTE_BIT64(member);
		groups->failures[member] += state != MEMBER_UP && state != MEMBER_DRAINED &&
					    mask_has(groups->examined, member);
		fill_slots(groups, groups->topology->group_of[member]);
	}
	groups->changes[groups->change_count++ % MEMBER_CHANGES_KEPT] =
		(struct member_change){member, state};
	log_change(groups, member, state);
}

void
groups_set_health(struct groups *groups, unsigned member, enum member_state health)
{
	pthread_mutex_lock(&groups->lock);

	enum member_state was = state_of(groups, member);

	groups->health[member] = health;
	follow_change(groups, member, was);
	groups->examined |= RTE_BIT64(member);
	pthread_mutex_unlock(&groups->lock);
}

void
groups_set_drained(struct groups *groups, unsigned member, bool drained)
{
	pthread_mutex_lock(&groups->lock);

	enum member_state was = state_of(groups, member);

	groups->drained = (groups->drained & ~RTE_BIT64(member)) | (uint64_t)drained << member;
	follow_change(groups, member, was);
	pthread_mutex_unlock(&groups->lock);
}

struct member_report
groups_read_member(struct groups *groups, unsigned member)
{
	pthread_mutex_lock(&groups->lock);

	struct member_report report = {state_of(groups, member), mask_has(groups->drained, member),
				       groups->failures[member]};

	pthread_mutex_unlock(&groups->lock);
	return report;
}

uint64_t
groups_serving(struct groups *groups)
{
	pthread_mutex_lock(&groups->lock);

	uint64_t serving = groups->serving;

	pthread_mutex_unlock(&groups->lock);
	return serving;
}

bool
groups_take_change(struct groups *groups, uint64_t *next, struct member_change *change,
		   uint64_t *lost)
{
	pthread_mutex_lock(&groups->lock);

	uint64_t waiting = groups->change_count - *next;

	if (waiting > MEMBER_CHANGES_KEPT) {
		*lost += waiting - MEMBER_CHANGES_KEPT;
		*next += waiting - MEMBER_CHANGES_KEPT;
	}
	if (waiting != 0)
		*change = groups->changes[(*next)++ % MEMBER_CHANGES_KEPT];
	pthread_mutex_unlock(&groups->lock);
	return waiting != 0;
}
