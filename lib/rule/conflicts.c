/* SPDX-License-Identifier: BSD-3-Clause */
/* Each partition is a chain of blocks, newest first, so the winning rule is found first. */
#include "rule/conflicts.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "containers/scratch_file.h"

#define PART_BITS 7
#define BLOCK_TRACES 340 /* 8 KB */
#define FIRST_SLOT_COUNT 1024

struct trace {
	uint64_t match;
	uint64_t effect;
	struct rule_place place; /* line 0 marks a free slot */
};

struct block {
	uint64_t earlier; /* the number of the part's block before it, from 1; or 0 */
	uint64_t count;
	struct trace traces[BLOCK_TRACES];
};

struct conflicts {
	FILE *file;
	uint64_t written; /* blocks */
	int failure;
	struct block parts[1 << PART_BITS];
};

struct winners {
	struct trace *slots;
	size_t slot_count; /* a power of two */
	size_t count;
};

struct conflicts *
conflicts_new(void)
{
	return calloc(1, sizeof(struct conflicts));
}

static void
set_aside(struct conflicts *conflicts, struct block *block)
{
	if (conflicts->failure == 0) {
		errno = ENOSPC; /* a short write sets none */
		conflicts->file = conflicts->file ?: scratch_file_open();
		if (conflicts->file == NULL ||
		    write(fileno(conflicts->file), block, sizeof(*block)) != sizeof(*block))
			conflicts->failure = -errno;
	}
	block->earlier = ++conflicts->written;
	block->count = 0;
}

void
conflicts_add(struct conflicts *conflicts, const struct rule *rule, struct rule_place place)
{
	uint64_t match = rule_match_hash(rule);
	struct block *block = &conflicts->parts[match >> (64 - PART_BITS)];

	if (block->count == BLOCK_TRACES)
		set_aside(conflicts, block);
	block->traces[block->count++] = (struct trace){match, rule_effect_hash(rule), place};
	__builtin_prefetch(&block->traces[block->count], 1);
}

/* The slot with this match, or the free slot where it belongs. */
static struct trace *
find_slot(const struct winners *winners, uint64_t match)
{
	for (size_t i = match >> 24;; i++) {
		struct trace *slot = &winners->slots[i & (winners->slot_count - 1)];

		if (slot->place.line == 0 || slot->match == match)
			return slot;
	}
}

static int
make_room_for_block(struct winners *winners)
{
	if (winners->count + BLOCK_TRACES <= winners->slot_count / 2)
		return 0;

	struct winners old = *winners;
	size_t slot_count = 2 * old.slot_count ?: FIRST_SLOT_COUNT;
	struct trace *slots = calloc(slot_count, sizeof(*slots));

	if (slots == NULL)
		return -ENOMEM;
	*winners = (struct winners){slots, slot_count, old.count};
	for (size_t i = 0; i < old.slot_count; i++) {
		if (old.slots[i].place.line != 0)
			*find_slot(winners, old.slots[i].match) = old.slots[i];
	}
	free(old.slots);
	return 0;
}

static bool
is_before(struct rule_place a, struct rule_place b)
{
	return a.file != b.file ? a.file < b.file : a.line < b.line;
}

static void
note_conflict(struct conflict_report *report, struct conflict conflict)
{
	size_t at = report->count < RULE_DIAGNOSTICS_SHOWN ? report->count : RULE_DIAGNOSTICS_SHOWN;

	report->count++;
	for (; at > 0 && is_before(conflict.loser, report->first[at - 1].loser); at--) {
		if (at < RULE_DIAGNOSTICS_SHOWN)
			report->first[at] = report->first[at - 1];
	}
	if (at < RULE_DIAGNOSTICS_SHOWN)
		report->first[at] = conflict;
}

static void
search_block(const struct block *block, struct winners *winners, struct conflict_report *report)
{
	for (size_t i = block->count; i-- > 0;) {
		const struct trace *trace = &block->traces[i];
		struct trace *winner = find_slot(winners, trace->match);

		if (winner->place.line == 0) {
			*winner = *trace;
			winners->count++;
		} else if (winner->effect != trace->effect) {
			note_conflict(report, (struct conflict){trace->place, winner->place});
		}
	}
}

static int
search_part(FILE *file, struct block *block, struct winners *winners,
	    struct conflict_report *report)
{
	if (winners->count != 0)
		memset(winners->slots, 0, winners->slot_count * sizeof(*winners->slots));
	winners->count = 0;
	while (make_room_for_block(winners) == 0) {
		search_block(block, winners, report);
		if (block->earlier == 0)
			return 0;
		if (pread(fileno(file), block, sizeof(*block),
			  (block->earlier - 1) * sizeof(*block)) != sizeof(*block))
			return -EIO;
	}
	return -ENOMEM;
}

int
conflicts_finish(struct conflicts *conflicts, struct conflict_report *report)
{
	struct winners winners = {0};
	int ret = conflicts->failure;

	report->count = 0;
	for (size_t part = 0; ret == 0 && part < 1 << PART_BITS; part++)
		ret = search_part(conflicts->file, &conflicts->parts[part], &winners, report);
	if (conflicts->file != NULL)
		fclose(conflicts->file);
	free(winners.slots);
	free(conflicts);
	return ret;
}
