/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Boost's unordered_flat_map, a fast table for one thread, as a contender. Keys and values are
 * packed as tightly as in emoma, and the hash is one multiply a chunk.
 */
#include <cstring>

#include <boost/unordered/unordered_flat_map.hpp>

extern "C" {
#include "contender.h"
}

namespace
{

template <size_t size> struct packed {
	uint8_t data[size];

	bool operator==(const packed &other) const
	{
		return memcmp(data, other.data, size) == 0;
	}
};

template <size_t size> struct folding_hash {
	using is_avalanching = void;

	static uint64_t word(const packed<size> &key, size_t at)
	{
		uint64_t value;

		memcpy(&value, key.data + std::min(at, size - sizeof(value)), sizeof(value));
		return value;
	}

	size_t operator()(const packed<size> &key) const
	{
		uint64_t hash = UINT64_C(0x9e3779b97f4a7c15);

		for (size_t at = 0; at < size; at += 2 * sizeof(hash)) {
			unsigned __int128 product =
				(unsigned __int128)(word(key, at) ^ UINT64_C(0xbf58476d1ce4e5b9)) *
				(word(key, at + sizeof(hash)) ^ hash);

			hash = (uint64_t)product ^ (uint64_t)(product >> 64);
		}
		return hash;
	}
};

/* Takes DPDK's heap, and notes the size of the map's one allocation. */
template <typename item> struct heap_allocator {
	using value_type = item;
	size_t *bytes;

	explicit heap_allocator(size_t *noted) : bytes(noted)
	{
	}
	template <typename other>
	heap_allocator(const heap_allocator<other> &from) : bytes(from.bytes)
	{
	}

	item *allocate(size_t count)
	{
		emoma_allocator heap = eal_allocator();
		void *memory = heap.alloc(count * sizeof(item), 64, heap.context);

		if (memory == nullptr)
			throw std::bad_alloc();
		*bytes = count * sizeof(item);
		return static_cast<item *>(memory);
	}

	void deallocate(item *memory, size_t count)
	{
		emoma_allocator heap = eal_allocator();

		heap.free(memory, count * sizeof(item), heap.context);
	}
};

template <size_t key_size, size_t value_size> struct sized_map {
	using key_type = packed<key_size>;
	using allocator = heap_allocator<std::pair<const key_type, packed<value_size>>>;

	size_t bytes = 0;
	boost::unordered_flat_map<key_type, packed<value_size>, folding_hash<key_size>,
				  std::equal_to<key_type>, allocator>
		map{allocator(&bytes)};

	static int insert(const contender *c, const void *key, uint64_t value)
	{
		auto &map = static_cast<sized_map *>(c->table)->map;

		memcpy(map[*static_cast<const key_type *>(key)].data, &value, value_size);
		return 0;
	}

	/* The map has no call for a burst, so this is a loop. */
	static uint64_t lookup(const contender *c, const uint8_t *keys, unsigned n,
			       uint64_t values[])
	{
		const auto &map = static_cast<sized_map *>(c->table)->map;
		const size_t stride = c->kind->stride;
		uint64_t found = 0;

		for (unsigned i = 0; i < n; i++) {
			auto place =
				map.find(*reinterpret_cast<const key_type *>(keys + i * stride));

			if (place != map.end()) {
				values[i] = 0;
				memcpy(&values[i], place->second.data, value_size);
				found |= UINT64_C(1) << i;
			}
		}
		return found;
	}

	static void create(size_t keys, contender *c)
	{
		auto *table = new sized_map;

		table->map.reserve(keys);
		c->table = table;
		c->bytes = table->bytes;
		c->lookup = lookup;
		c->insert = insert;
		c->free = [](contender *old) { delete static_cast<sized_map *>(old->table); };
	}
};

} // namespace

contender
contender_boost(const key_kind *kind, size_t cells, size_t keys)
{
	contender c = {};

	strcpy(c.name, "boost");
	c.kind = kind;
	c.cells = cells;
	c.has_answers = true;
	if (kind->key_size == 8)
		sized_map<8, 8>::create(keys, &c);
	else if (kind->key_size == 13)
		sized_map<13, 3>::create(keys, &c);
	else if (kind->key_size == 16)
		sized_map<16, 8>::create(keys, &c);
	else
		sized_map<37, 3>::create(keys, &c);
	return c;
}
