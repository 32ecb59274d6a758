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
 *
 * The writer may lose its CPU with a section open. So before each store it notes the former value,
 * and a reader that has waited a moment reads the table as it was when the section opened.
 */
#ifndef EMOMA_SYNC_H
#define EMOMA_SYNC_H

#include "internals.h"

/* A section takes less time than this many pauses, unless the writer has lost its CPU. */
#define PATIENCE_PAUSES 16

#define load_relaxed(object) atomic_load_explicit(object, memory_order_relaxed)
#define store_relaxed(object, value) atomic_store_explicit(object, value, memory_order_relaxed)

/*
 * Opens a section. A reader that loads the odd sequence rounds it down and trusts the section
 * before, so this release too pairs with the acquire in read_begin().
 */
static inline void
write_begin(struct emoma *t)
{
	/*
	 * Pairs with the fence in read_undisturbed(). Without it a reader that is still in the last
	 * section could find its notes gone, and then its sequence unchanged.
	 */
	atomic_thread_fence(memory_order_release);
	t->formers_noted = 0;
	store_relaxed(&t->former_count, 0);
	atomic_store_explicit(&t->sequence, load_relaxed(&t->sequence) + 1, memory_order_release);
}

static inline void
note_former(struct emoma *t, const volatile void *address, uint64_t value)
{
	struct former *former = &t->formers[t->formers_noted++];

	store_relaxed(&former->address, address);
	store_relaxed(&former->value, value);
}

/* For each thing that a section is about to store to, before the write_stamp() for that store. */
#define write_note(t, object) note_former(t, object, load_relaxed(object))

static inline void
write_stamp(struct emoma *t, uint32_t bucket)
{
	/* Pairs with the acquire in read_former(), which then sees the notes. */
	atomic_store_explicit(&t->former_count, t->formers_noted, memory_order_release);
	store_relaxed(&t->stamps[bucket % STRIPES], load_relaxed(&t->sequence));
	/*
	 * Pairs with the fences in read_undisturbed() and read_former(). Without it a reader could
	 * see the stores that follow, then the old sequence, stamp or notes, and trust a
	 * half-written cell.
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

/*
 * Counts a retry, and gives the open section a moment to end. Returns its sequence if it has not,
 * and otherwise 0. The acquire pairs with the release in write_begin().
 */
static inline uint64_t
read_prepare_retry(const struct emoma *t)
{
	uint64_t sequence = atomic_load_explicit(&t->sequence, memory_order_acquire);

	atomic_fetch_add_explicit((shared_word *)&t->retries, 1, memory_order_relaxed);
	for (unsigned pauses = 0; sequence % 2 && load_relaxed(&t->sequence) == sequence;
	     pauses++) {
		if (pauses == PATIENCE_PAUSES)
			return sequence;
#if defined(__x86_64__)
		__builtin_ia32_pause();
#elif defined(__aarch64__)
		__asm__ volatile("yield");
#endif
	}
	return 0;
}

/* What `address` held when the open section began, given what has just been loaded from it. */
static inline uint64_t
read_former(const struct emoma *t, const volatile void *address, uint64_t loaded)
{
	/*
	 * Pairs with the fence in write_stamp(). Without it a reader could load a new value, and
	 * then a count that leaves out the note of the old one.
	 */
	atomic_thread_fence(memory_order_acquire);

	unsigned count = atomic_load_explicit(&t->former_count, memory_order_acquire);

	for (unsigned i = 0; i < count; i++) {
		if (load_relaxed(&t->formers[i].address) == address)
			return load_relaxed(&t->formers[i].value);
	}
	return loaded;
}

/* It counts only if read_undisturbed() then finds the same section still open. */
#define load_former(t, object) read_former(t, object, load_relaxed(object))

#endif
