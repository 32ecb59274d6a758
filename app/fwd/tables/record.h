/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A record: the counters and time of last use of one rule or tracked flow.
 *
 * A locked addition takes as long as a whole lookup, and most flows stay on one worker. So the
 * first worker to use a record claims its tally, and writes it plainly. Every other thread writes a
 * second, shared tally, with locked operations. What counts is the two together.
 */
#ifndef FWD_TABLES_RECORD_H
#define FWD_TABLES_RECORD_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* In record.value. */
#define RECORD_COUNTS (UINT32_C(1) << 31)
#define RECORD_IDLES (UINT32_C(1) << 30) /* it has an idle timeout, and so needs `last_used` */
#define RECORD_HAS_IN_PORT (UINT32_C(1) << 29)

/* In record.writers. */
#define RECORD_CLAIMANT 0x7f /* a worker's index plus 1, or 0 */
#define RECORD_SHARED 0x80 /* without it the shared tally is zero, and need not be in memory */

struct counts {
	uint64_t packets;
	uint64_t bytes;
};

struct shared_tally {
	_Atomic uint64_t packets;
	_Atomic uint64_t bytes;
	_Atomic uint32_t last_used;
};

/* Replacing a rule changes `value` in place, which is how its counters live on. */
struct record {
	/* The claimant's tally. */
	_Atomic uint64_t packets;
	_Atomic uint64_t bytes;
	_Atomic uint32_t last_used; /* a tick */

	_Atomic uint32_t value; /* below VALUE_FIRST_RECORD, with those flags */

	/* These two are the control lcore's. */
	uint32_t born; /* the tick at which it was taken */
	uint32_t event : 24; /* see store_event_await_counters() */

	_Atomic uint8_t writers;
} __attribute__((aligned(32)));

_Static_assert(sizeof(struct record) == 32, "two records are one cache line");

#define TALLY_READ(member) atomic_load_explicit(&(member), memory_order_relaxed)
#define TALLY_WRITE(member, value) atomic_store_explicit(&(member), value, memory_order_relaxed)

/* Never takes a stamp back, however old `now` is. One that is up to date stays in shared caches. */
static inline void
tick_advance(_Atomic uint32_t *stamp, uint32_t now)
{
	uint32_t seen = atomic_load_explicit(stamp, memory_order_relaxed);

	while (seen < now && !atomic_compare_exchange_weak_explicit(
				     stamp, &seen, now, memory_order_relaxed, memory_order_relaxed))
		continue;
}

static inline bool
record_is_shared(const struct record *record)
{
	return TALLY_READ(record->writers) & RECORD_SHARED;
}

/* For any thread. A `now` of 0 leaves the time of last use alone. */
static inline void
record_add_shared(struct record *record, struct shared_tally *shared, struct counts more,
		  uint32_t now)
{
	if (!record_is_shared(record))
		atomic_fetch_or_explicit(&record->writers, RECORD_SHARED, memory_order_relaxed);
	if ((more.packets | more.bytes) != 0) {
		atomic_fetch_add_explicit(&shared->packets, more.packets, memory_order_relaxed);
		atomic_fetch_add_explicit(&shared->bytes, more.bytes, memory_order_relaxed);
	}
	tick_advance(&shared->last_used, now);
}

static inline bool
record_claim(struct record *record, unsigned worker)
{
	uint8_t writers = TALLY_READ(record->writers);

	if (__builtin_expect((writers & RECORD_CLAIMANT) == worker + 1, 1))
		return true;
	return (writers & RECORD_CLAIMANT) == 0 && worker < RECORD_CLAIMANT &&
	       atomic_compare_exchange_strong_explicit(&record->writers, &writers,
						       writers | (worker + 1), memory_order_relaxed,
						       memory_order_relaxed);
}

/* A worker's use of a record that has this `value`, for one packet. */
static inline void
record_use(struct record *record, struct shared_tally *shared, uint32_t value, unsigned worker,
	   uint32_t length, uint32_t now)
{
	if (!record_claim(record, worker)) {
		record_add_shared(record, shared,
				  value & RECORD_COUNTS ? (struct counts){1, length}
							: (struct counts){0},
				  value & RECORD_IDLES ? now : 0);
	} else if (value & RECORD_COUNTS) {
		TALLY_WRITE(record->packets, TALLY_READ(record->packets) + 1);
		TALLY_WRITE(record->bytes, TALLY_READ(record->bytes) + length);
		TALLY_WRITE(record->last_used, now);
	} else if (value & RECORD_IDLES && TALLY_READ(record->last_used) != now) {
		TALLY_WRITE(record->last_used, now);
	}
}

static inline struct counts
record_read_counts(const struct record *record, const struct shared_tally *shared)
{
	struct counts counts = {TALLY_READ(record->packets), TALLY_READ(record->bytes)};

	if (record_is_shared(record)) {
		counts.packets += TALLY_READ(shared->packets);
		counts.bytes += TALLY_READ(shared->bytes);
	}
	return counts;
}

static inline uint32_t
record_read_last_use(const struct record *record, const struct shared_tally *shared)
{
	uint32_t own = TALLY_READ(record->last_used);
	uint32_t other = record_is_shared(record) ? TALLY_READ(shared->last_used) : 0;

	return own > other ? own : other;
}

#endif
