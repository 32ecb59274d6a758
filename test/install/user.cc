// SPDX-License-Identifier: BSD-3-Clause
// A C++ program that knows libemoma only as it is installed.
#include <cstdio>

#include <emoma.h>

int
main()
{
	constexpr uint32_t keys = 10000;
	emoma_params params{};
	uint32_t found = 0;

	params.key_size = sizeof(uint32_t);
	params.value_size = sizeof(uint32_t);
	params.cells = emoma_cells_for(keys);

	emoma *table = emoma_create(&params);

	if (table == nullptr)
		return 1;
	for (uint32_t key = 0; key < keys; key++)
		emoma_insert(table, &key, 3 * key);
	for (uint32_t key = 0; key < 2 * keys; key++) {
		uint64_t value;

		found += emoma_lookup(table, &key, &value) == 0 && value == 3 * key;
	}
	emoma_free(table);
	std::printf("libemoma %s found %u keys\n", emoma_version(), found);
	return found != keys;
}
