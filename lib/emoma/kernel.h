/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Builds a code path's kernels: one for each common shape, where constant sizes
 * let the compiler unroll everything, and one for any shape. Included once by each code path,
 * which defines what lookup.h asks for, and locate_cells() for the writer.
 */
#ifndef EMOMA_KERNEL_H
#define EMOMA_KERNEL_H

#include "path.h"
#include "pipeline.h"

static always_inline void
read_key(const struct emoma *t, struct shape shape, const void *key, struct item *item)
{
	item->words[shape.cell_words - 1] = 0;
	item->site = load_key(t, shape, key, item->words);
}

static struct hash
hash_any(const struct emoma *t, const uint64_t key_words[])
{
	uint64_t words[MAX_KEY_WORDS];

	for (unsigned i = 0; i < shape_chunks(t->shape) * CHUNK_WORDS; i++)
		words[i] = key_word(t->shape, (const uint8_t *)key_words, i);
	return hash_words(t, t->shape, words);
}

/* `shape` is an expression, which may use the table `t`. */
#define DEFINE_KERNEL(name, shape)                                                             \
	static int name##_lookup(const struct emoma *t, const void *key, uint64_t *value)      \
	{                                                                                      \
		return lookup_single(t, shape, key, value);                                    \
	}                                                                                      \
	static uint64_t name##_few(const struct emoma *t, const void *keys, size_t stride,     \
				   unsigned n, uint64_t values[])                              \
	{                                                                                      \
		return n == 1 ? lookup_one(t, shape, keys, values)                             \
			      : lookup_few(t, shape, keys, stride, n, values);                 \
	}                                                                                      \
	static uint64_t name##_burst(const struct emoma *t, const void *keys, size_t stride,   \
				     unsigned n, uint64_t values[])                            \
	{                                                                                      \
		return lookup_burst(t, shape, keys, stride, n, values);                        \
	}                                                                                      \
	static size_t name##_many(const struct emoma *t, const void *keys, size_t stride,      \
				  size_t n, uint64_t values[], uint64_t found[])               \
	{                                                                                      \
		return lookup_many(t, shape, keys, stride, n, values, found);                  \
	}                                                                                      \
	static void name##_read(const struct emoma *t, const void *key, struct item *item)     \
	{                                                                                      \
		read_key(t, shape, key, item);                                                 \
	}                                                                                      \
	static void name##_locate(const struct emoma *t, uint32_t bucket, struct site sites[]) \
	{                                                                                      \
		locate_cells(t, shape, bucket, sites);                                         \
	}                                                                                      \
	static const struct kernel name = {                                                    \
		name##_lookup, name##_few,    name##_burst, name##_many,                       \
		name##_read,   name##_locate, hash_any}

#define DEFINE_KERNELS(name, shape)                              \
	DEFINE_KERNEL(name, shape_with_summaries(shape, false)); \
	DEFINE_KERNEL(name##_summaries, shape_with_summaries(shape, true))

DEFINE_KERNELS(ipv4, IPV4_SHAPE);
DEFINE_KERNELS(ipv6, IPV6_SHAPE);
DEFINE_KERNELS(mac, MAC_SHAPE);
DEFINE_KERNELS(wide, WIDE_SHAPE);
DEFINE_KERNEL(prefix4, PREFIX4_SHAPE);
DEFINE_KERNEL(prefix6, PREFIX6_SHAPE);
DEFINE_KERNELS(any, t->shape);

static struct kernel
kernel_for(struct shape shape)
{
	if (shape_equal(shape, IPV4_SHAPE))
		return shape.summaries ? ipv4_summaries : ipv4;
	if (shape_equal(shape, IPV6_SHAPE))
		return shape.summaries ? ipv6_summaries : ipv6;
	if (shape_equal(shape, WIDE_SHAPE))
		return shape.summaries ? wide_summaries : wide;
	if (shape_equal(shape, MAC_SHAPE))
		return shape.summaries ? mac_summaries : mac;
	if (shape_equal(shape, PREFIX4_SHAPE) && !shape.summaries)
		return prefix4;
	if (shape_equal(shape, PREFIX6_SHAPE) && !shape.summaries)
		return prefix6;
	return shape.summaries ? any_summaries : any;
}

#endif
