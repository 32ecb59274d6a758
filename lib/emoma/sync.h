/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * How readers and the writer meet.
 *
 * The writer changes the table in sections, each of which takes it from one valid state to the
 * next. `sequence` is odd during a section. Before a section changes anything that belongs to a
 * bucket number, it stores its sequence in that number's stripe of `stamps`. To a bucket number
 * belong: that bucket's cells, its filter block, the whereabouts of keys whose first bucket it is,
 * and the stash slot with that number.
 *
 * A reader notes the sequence, reads, and looks at the sequence again. If it is the same and even,
 * the whole burst is good. If not, a key's answer is still good unless one of the two stripes it
 * rests on has a later stamp. Sequences have 64 bits and do not wrap.
 */
#ifndef EMOMA_SYNC_H
#define EMOMA_SYNC_H

#include "internals.h"

#define load_relaxed(object) atomic_load_explicit(object, memory_order_relaxed)
#define store_relaxed(object, value) atomic_store_explicit(object, value, memory_order_relaxed)

/*
 * Opens a section. A reader that loads the odd sequence rounds it down and trusts the section
 * before, so this release too pairs with the acquire in read_begin().
 */
static inline void
write_begin(struct emoma *t)
{
	atomic_store_explicit(&t->sequence, load_relaxed(&t->sequence) + 1, memory_order_release);
}

static inline void
write_stamp(struct emoma *t, uint32_t bucket)
{
	store_relaxed(&t->stamps[bucket % STRIPES], load_relaxed(&t->sequence));
	/*
	 * Pairs with the fence in read_undisturbed(). Without it a reader could see the stores that
	 * follow, then the old sequence or stamp, and trust a half-written cell.
	 */
	atomic_thread_fence(memory_order_release);
}

/* Closes the open section. The release pairs with the acquire in read_begin(). */
static inline void
write_end(struct emoma *t)
{
	atomic_store_explicit(&t->sequence, load_relaxed(&t->sequence) + 1, memory_order_release);
}

/* Returns the sequence at which the last section closed. Everything up to it is visible. */
static always_inline uint64_t
read_begin(const struct emoma *t)
{
	return atomic_load_explicit(&t->sequence, memory_order_acquire) & ~UINT64_C(1);
}

static always_inline bool
read_undisturbed(const struct emoma *t, uint64_t begun)
{
	/*
	 * Pairs with the fence in write_stamp(). Without it the sequence and stamps could be read
	 * before the cells, and miss a section that moved the key in between.
	 */
	atomic_thread_fence(memory_order_acquire);
	return load_relaxed(&t->sequence) == begun;
}

/* Only after read_undisturbed() has said no. */
static always_inline bool
read_is_stale(const struct emoma *t, uint64_t begun, uint32_t first, uint32_t source)
{
	return (load_relaxed(&t->stamps[first % STRIPES]) > begun) ||
	       (load_relaxed(&t->stamps[source % STRIPES]) > begun);
}

/* Counts a retry and lets the open section end: reading during it would be in vain. */
static inline void
read_prepare_retry(const struct emoma *t)
{
	uint64_t sequence = load_relaxed(&t->sequence);

	atomic_fetch_add_explicit((shared_word *)&t->retries, 1, memory_order_relaxed);
	while (sequence % 2 && load_relaxed(&t->sequence) == sequence) {
#if defined(__x86_64__)
		__builtin_ia32_pause();
#elif defined(__aarch64__)
		__asm__ volatile("yield");
#endif
	}
}

#endif
