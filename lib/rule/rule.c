/* SPDX-License-Identifier: BSD-3-Clause */
/* Compares, splits and hashes rules. */
#include "rule/rule.h"

#include <string.h>

#include "containers/bit_mask.h"
#include "containers/word_hash.h"

bool
rule_equal(const struct rule *a, const struct rule *b)
{
	return memcmp((const void *)a, (const void *)b, sizeof(*a)) == 0;
}

static void
swap_key_parts(struct rule *to, const struct rule *from, enum field_id a, enum field_id b)
{
	size_t size = table_info[from->table].key[a].size;

	memcpy(RULE_KEY_PART(to, a), RULE_KEY_PART(from, b), size);
	memcpy(RULE_KEY_PART(to, b), RULE_KEY_PART(from, a), size);
}

bool
rule_split(struct rule *rule, struct rule *reverse)
{
	uint16_t reverse_port = rule->reverse_port;

	if ((rule->flags & RULE_BOTH) == 0)
		return false;
	rule->flags &= ~RULE_BOTH;
	rule->reverse_port = 0;
	memcpy(reverse, rule, sizeof(*rule));
	reverse->port = reverse_port;
	/* The answers come in where the flow goes out. */
	if (rule->flags & RULE_IN_PORT && rule->action == RULE_OUTPUT &&
	    !port_is_group(rule->port)) {
		reverse->set.in_ports = rule->flags & RULE_OPEN_IN_PORT
						? rule->port
						: UINT64_C(1) << rule->port % PORTS_MAX;
	} else {
		reverse->flags &= ~(RULE_IN_PORT | RULE_OPEN_IN_PORT);
		reverse->set.in_ports = 0;
	}
	swap_key_parts(reverse, rule, FIELD_SRC, FIELD_DST);
	swap_key_parts(reverse, rule, FIELD_SPORT, FIELD_DPORT);
	return memcmp(&reverse->key, &rule->key, table_key_size(rule->table)) != 0;
}

const char *
rule_stray_port(const struct rule *rule, uint64_t port_mask, uint16_t *port)
{
	FOR_EACH_BIT(id, rule_port_fields(rule)) {
		*port = RULE_PORT(rule, id);
		if (!mask_has(port_mask, *port) && !port_is_group(*port))
			return rule_fields[id].name;
	}

	uint64_t stray = rule->set.in_ports & ~port_mask;

	if (stray == 0 && (rule->flags & RULE_ABSENT_IN_PORT) == 0)
		return NULL;
	*port = stray != 0 ? __builtin_ctzll(stray) : UINT16_MAX;
	return rule_fields[FIELD_IN_PORT].name;
}

void
rule_set_prefix(struct rule *rule, enum table_id table, const struct ip_address *prefix)
{
	uint8_t *key = memset(&rule->key, 0, sizeof(rule->key));

	rule->table = table;
	*(uint8_t *)mempcpy(key, prefix->bytes, prefix->size) = ip_bits(prefix) - prefix->length;
}

struct ip_address
rule_prefix(const struct rule *rule)
{
	unsigned bits = table_info[rule->table].address_bits;
	struct ip_address prefix = {
		.size = bits / CHAR_BIT, .length = bits - rule_host_bits(rule), .has_length = true};

	memcpy(prefix.bytes, &rule->key, prefix.size);
	return prefix;
}

uint64_t
rule_match_hash(const struct rule *rule)
{
	return hash_words(rule->table * GOLDEN_RATIO_64, &rule->key, sizeof(rule->key));
}

uint64_t
rule_effect_hash(const struct rule *rule)
{
	return hash_words(0, (const char *)rule + sizeof(rule->key),
			  sizeof(*rule) - sizeof(rule->key));
}
