/* SPDX-License-Identifier: BSD-3-Clause */
/* The entries of a block list, from a file or made up in the shape of the public ones. */
#ifndef BENCH_PREFIX_LIST_H
#define BENCH_PREFIX_LIST_H

#include "containers/buffer.h"
#include "rule/address.h"

/* Each is an array of struct ip_address, in which an entry may repeat. */
struct prefix_list {
	struct buffer of[FAMILY_COUNT];
};

static inline struct ip_address *
prefix_list_entries(const struct prefix_list *list, enum ip_family family, size_t *count)
{
	*count = buffer_length(&list->of[family]) / sizeof(struct ip_address);
	return (struct ip_address *)buffer_data(&list->of[family]);
}

void prefix_list_read(struct prefix_list *list, const char *path);

/* It has about so many entries of each family. */
void prefix_list_make(struct prefix_list *list, size_t ipv4, size_t ipv6);

void prefix_list_write(const struct prefix_list *list, const char *path);
void prefix_list_free(struct prefix_list *list);

/* Any address under the prefix. */
struct ip_address random_address_in(struct ip_address prefix, uint64_t *random);

#endif
