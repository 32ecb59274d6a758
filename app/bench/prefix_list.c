/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * In the union of the public IPv4 lists, 96% of the entries are single addresses, which come in
 * clusters. The IPv6 bogons are all that lies between the allocations.
 */
#include "prefix_list.h"

#include "bench.h"
#include "rule/rule_file.h"

#define PREFIX_PERCENT 4
#define NEIGHBOUR_PERCENT 50
#define SUBNET_LENGTH 24
/* Listed addresses lie in about one /16 in three. */
#define NETWORKS 24000
#define NETWORK_LENGTH 16

/* The registries' blocks, and the shortest allocation in them. */
#define REGISTRIES 6
#define REGISTRY_LENGTH 20
#define MIN_ALLOCATION 29
#define SITE_LENGTH 48

static void
add(struct prefix_list *list, struct ip_address prefix)
{
	struct buffer *entries = &list->of[prefix.size == IP4_SIZE ? FAMILY_IPV4 : FAMILY_IPV6];

	ip_clear_host_bits(&prefix);
	prefix.has_length = prefix.length != ip_bits(&prefix);
	buffer_add(entries, &prefix, sizeof(prefix));
	if (entries->failed)
		bench_fail("no memory for the list");
}

static int
take_rule(const struct rule *rule, void *list, struct text_error *error)
{
	(void)error;
	add(list, rule_prefix(rule));
	return 0;
}

void
prefix_list_read(struct prefix_list *list, const char *path)
{
	struct rule_file_params params = {take_rule, list, .list_fields = FIELD_BIT(FIELD_DST)};
	struct text_error error;

	if (rule_files_read((char *[]){(char *)path}, 1, &params, NULL, &error) != 0)
		bench_fail("%s", error.message);
}

struct ip_address
random_address_in(struct ip_address prefix, uint64_t *random)
{
	struct ip_address noise = prefix, network;

	for (unsigned i = 0; i < prefix.size; i++)
		noise.bytes[i] = random_below(random, UINT8_MAX + 1);
	network = noise;
	ip_clear_host_bits(&network);
	ip_clear_host_bits(&prefix);
	for (unsigned i = 0; i < prefix.size; i++)
		prefix.bytes[i] |= noise.bytes[i] ^ network.bytes[i];
	prefix.length = ip_bits(&prefix);
	return prefix;
}

static void
make_ipv4(struct prefix_list *list, size_t count, uint64_t *random)
{
	struct ip_address address = {.size = IP4_SIZE};

	for (size_t i = 0; i < count; i++) {
		address.length = SUBNET_LENGTH;
		if (i == 0 || random_below(random, 100) >= NEIGHBOUR_PERCENT) {
			uint64_t network = mix64(random_below(random, NETWORKS));

			memcpy(address.bytes, &network, IP4_SIZE);
			address.length = NETWORK_LENGTH;
		}
		address = random_address_in(address, random);

		struct ip_address entry = address;

		/* Half of the prefixes join a few neighbours. The others are /24s and ever fewer
		 * larger ones. */
		if (random_below(random, 100) < PREFIX_PERCENT) {
			unsigned steps = __builtin_ctzll(mix64(i + 1) | UINT16_MAX << 15);

			entry.length = (i % 2 ? SUBNET_LENGTH : ip_bits(&entry) - 1) - steps;
		}
		add(list, entry);
	}
}

/* NOLINTBEGIN(misc-no-recursion): no deeper than SITE_LENGTH */
static void
make_bogons(struct prefix_list *list, struct ip_address block, size_t entries, uint64_t *random)
{
	if (entries == 1) {
		add(list, block);
	} else if (entries != 0 && block.length < SITE_LENGTH) {
		/* As a rule one half is free, or else allocated, and the other is split further. */
		bool forks = block.length < MIN_ALLOCATION ||
			     entries > (size_t)(SITE_LENGTH - block.length);
		size_t first = forks ? entries / 4 + random_below(random, entries / 2 + 1) : 1;
		struct ip_address halves[] = {block, block};

		halves[random_below(random, 2)].bytes[block.length / CHAR_BIT] |=
			0x80 >> block.length % CHAR_BIT;
		halves[0].length = halves[1].length = block.length + 1;
		make_bogons(list, halves[0], first, random);
		make_bogons(list, halves[1], entries - first, random);
	}
}
/* NOLINTEND(misc-no-recursion) */

void
prefix_list_make(struct prefix_list *list, size_t ipv4, size_t ipv6)
{
	uint64_t random = 1;

	make_ipv4(list, ipv4, &random);
	for (unsigned i = 0; ipv6 != 0 && i < REGISTRIES; i++)
		make_bogons(list,
			    (struct ip_address){
				    {0x20 + 2 * i, 0x01}, IP6_SIZE, .length = REGISTRY_LENGTH},
			    ipv6 / REGISTRIES, &random);
	/* Only 2000::/3 is given out at all. */
	for (unsigned length = 1; ipv6 != 0 && length <= 3; length++)
		add(list, (struct ip_address){
				  {length < 3 ? 0x100 >> length : 0}, IP6_SIZE, .length = length});
}

void
prefix_list_write(const struct prefix_list *list, const char *path)
{
	FILE *file = fopen(path, "we");

	for (int family = 0; file != NULL && family < FAMILY_COUNT; family++) {
		size_t count;
		const struct ip_address *entries = prefix_list_entries(list, family, &count);

		for (size_t i = 0; i < count; i++)
			fprintf(file, "%s\n", IP_SHOWN(&entries[i]));
	}
	if (file == NULL || ferror(file) || fclose(file) != 0)
		bench_fail("cannot write %s: %m", path);
}

void
prefix_list_free(struct prefix_list *list)
{
	for (int family = 0; family < FAMILY_COUNT; family++)
		buffer_clear(&list->of[family]);
}
