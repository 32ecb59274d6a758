/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Builds a code path's kernels: one for each shape that the forwarder uses, where constant sizes
 * let the compiler unroll everything, and one for any shape. Included once by each code path,
 * which defines what lookup.h asks for, and locate_cells() for the writer.
 */
#ifndef EMOMA_KERNEL_H
#define EMOMA_KERNEL_H

#include "lookup.h"
#include "path.h"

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
	static uint64_t name##_burst(const struct emoma *t, const void *keys, size_t stride,   \
				     unsigned n, uint64_t values[])                            \
	{                                                                                      \
		return lookup_burst(t, shape, keys, stride, n, values);                        \
	}                                                                                      \
	static void name##_read(const struct emoma *t, const void *key, struct item *item)     \
	{                                                                                      \
		read_key(t, shape, key, item);                                                 \
	}                                                                                      \
	static void name##_locate(const struct emoma *t, uint32_t bucket, struct site sites[]) \
	{                                                                                      \
		locate_cells(t, shape, bucket, sites);                                         \
	}                                                                                      \
	static const struct kernel name = {name##_lookup, name##_burst, name##_read,           \
					   name##_locate, hash_any}

#define IPV4_SHAPE ((struct shape){13, 2})
#define IPV6_SHAPE ((struct shape){37, 5})
#define MAC_SHAPE ((struct shape){8, 2})

DEFINE_KERNEL(ipv4, IPV4_SHAPE);
DEFINE_KERNEL(ipv6, IPV6_SHAPE);
DEFINE_KERNEL(mac, MAC_SHAPE);
DEFINE_KERNEL(any, t->shape);

static bool
shape_equal(struct shape a, struct shape b)
{
	return a.key_size == b.key_size && a.cell_words == b.cell_words;
}

static struct kernel
kernel_for(struct shape shape)
{
	if (shape_equal(shape, IPV4_SHAPE))
		return ipv4;
	if (shape_equal(shape, IPV6_SHAPE))
		return ipv6;
	return shape_equal(shape, MAC_SHAPE) ? mac : any;
}

#endif
