/* SPDX-License-Identifier: BSD-3-Clause */
/* Which fields go together, and where each lies in struct rule. */
#include "rule/draft.h"

#include <arpa/inet.h>
#include <limits.h>

#include "containers/bit_mask.h"
#include "rule/column.h"

#define FIELD_RANGE(first, end) (FIELD_BIT(end) - FIELD_BIT(first))
#define KEY_FIELDS FIELD_RANGE(0, FIELD_KEY_END)

/* The effects that a rule may leave out. Their rows say where struct rule keeps them. */
#define OPTIONAL_EFFECTS                                 \
	(FIELD_RANGE(FIELD_SET_SRC_MAC, FIELD_PACKETS) | \
	 FIELD_RANGE(FIELD_MIRROR, FIELD_TIME_LEFT) |    \
	 FIELD_RANGE(FIELD_IN_PORT, FIELD_LISTED_END))

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a number's first bytes are copied");

int
draft_refuse_repeat(enum field_id id, struct text_error *error)
{
	return text_fail(error, "repeated_field", rule_fields[id].name, "given twice; keep one");
}

int
draft_set(struct draft *draft, enum field_id id, struct span text, struct text_error *error)
{
	if (draft->named & FIELD_BIT(id))
		return draft_refuse_repeat(id, error);
	draft->named |= FIELD_BIT(id);

	text = span_trim(text);
	if (text.length == 0 ||
	    (draft->part == RULE_MATCH_ONLY && rule_fields[id].role != ROLE_MATCH))
		return 0;
	draft->given |= FIELD_BIT(id);
	return field_from_text(id, text, draft->ports, &draft->values[id], error);
}

int
draft_value_of_word(enum field_id id, struct span word, struct span *value,
		    struct text_error *error)
{
	size_t name_length = span_before(word, '=').length;

	if (name_length < word.length)
		*value = span_trim(span_after(word, name_length + 1));
	else
		*value = span_of(rule_fields[id].type == TYPE_BOOL ? "true" : "");
	/* vlan=$unset must not quietly mean vlan 0. */
	if (value->length == 0)
		return text_fail(error, "bad_value", rule_fields[id].name,
				 "needs a value after '='");
	return 0;
}

int
draft_refuse_word(struct span word, struct text_error *error)
{
	return text_fail(error, "syntax", NULL, "\"%s\" is not FIELD=VALUE", SPAN_SHOWN(word));
}

int
draft_set_word(struct draft *draft, struct span word, struct text_error *error)
{
	int id = column_require_field(span_trim(span_before(word, '=')), error);
	struct span value;

	if (id < 0)
		return span_has(word, '=') ? id : draft_refuse_word(word, error);
	return draft_value_of_word(id, word, &value, error) ?: draft_set(draft, id, value, error);
}

static uint64_t
number_of(const struct draft *draft, enum field_id id)
{
	return draft_has(draft, id) ? draft->values[id].number : 0;
}

static const char *
first_name(uint32_t fields)
{
	return rule_fields[__builtin_ctz(fields)].name;
}

static int
check_ports(const struct draft *draft, struct text_error *error)
{
	static const enum field_id ports[] = {FIELD_SPORT, FIELD_DPORT};
	uint8_t proto = number_of(draft, FIELD_PROTO);

	for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
		const char *name = rule_fields[ports[i]].name;

		if (proto_has_ports(proto) && !draft_has(draft, ports[i]))
			return text_fail(
				error, "missing_field", name,
				"missing; a %s rule needs sport and dport, as nothing is a wildcard",
				proto_name(proto));
		if (!proto_has_ports(proto) && number_of(draft, ports[i]) != 0)
			return text_fail(
				error, "conflicting_fields", name,
				"only tcp, udp, sctp and udplite are matched by port; leave it out");
	}
	return 0;
}

/* Of the tables whose keys have the first field that is given, the one that fits the rest best. */
static enum table_id
choose_table(const struct draft *draft, uint32_t given)
{
	enum field_id address = draft_has(draft, FIELD_SRC) ? FIELD_SRC : FIELD_DST;
	size_t address_size = draft_has(draft, address) ? draft->values[address].ip.size : 0;
	unsigned best = 0, best_faults = UINT_MAX;

	for (int table = 0; table < TABLE_COUNT; table++) {
		const struct table_info *info = &table_info[table];
		unsigned faults = mask_count(given & ~table_fields(table)) +
				  mask_count(info->required & ~given) +
				  (info->key[address].size != address_size);

		/* An address with more beside it was meant to be a flow. */
		if (table_has_prefixes(table) && given != info->required)
			continue;
		if (table_fields(table) & given & -given && faults < best_faults) {
			best = table;
			best_faults = faults;
		}
	}
	return best;
}

static int
check_match(const struct draft *draft, enum table_id table, struct text_error *error)
{
	const struct table_info *info = &table_info[table];
	uint32_t given = draft->given & KEY_FIELDS, foreign = given & ~table_fields(table);
	const struct ip_address *src = &draft->values[FIELD_SRC].ip;
	const struct ip_address *dst = &draft->values[FIELD_DST].ip;

	if (foreign != 0)
		return text_fail(
			error, "conflicting_fields", first_name(foreign),
			"cannot go with %s; a rule matches a flow, an address, or a MAC and VLAN",
			first_name(given));
	if (info->required & ~given)
		return text_fail(error, "missing_field", first_name(info->required & ~given),
				 "missing; %s", info->needs);
	if (draft_has(draft, FIELD_SRC) && draft_has(draft, FIELD_DST) && src->size != dst->size)
		return text_fail(error, "mixed_families", "dst",
				 "is IPv%d but src is IPv%d; a flow has one family",
				 dst->size == IP4_SIZE ? 4 : 6, src->size == IP4_SIZE ? 4 : 6);
	FOR_EACH_BIT(id, given & ADDRESS_FIELDS) {
		const struct ip_address *address = &draft->values[id].ip;

		if (!table_has_prefixes(table) && address->length != ip_bits(address))
			return text_fail(
				error, "bad_value", rule_fields[id].name,
				"\"%s\" is a prefix, which must be a rule's only match; a flow has single addresses",
				IP_SHOWN(address));
	}
	return info->step == STEP_FLOW ? check_ports(draft, error) : 0;
}

static int
make_prefix(const struct draft *draft, struct rule *rule, struct text_error *error)
{
	enum field_id id = table_address_field(rule->table);
	struct ip_address prefix = draft->values[id].ip;

	if (ip_clear_host_bits(&prefix))
		return text_fail(error, "bad_value", rule_fields[id].name,
				 "\"%s\" has bits set beyond its length; did you mean %s?",
				 IP_SHOWN(&draft->values[id].ip), IP_SHOWN(&prefix));
	rule_set_prefix(rule, rule->table, &prefix);
	return 0;
}

static int
make_key(const struct draft *draft, struct rule *rule, struct text_error *error)
{
	uint32_t given = draft->given & KEY_FIELDS;

	if (given == 0)
		return text_fail(error, "missing_field", NULL,
				 "a rule needs a match: " TABLE_MATCHES);
	rule->table = choose_table(draft, given);
	if (check_match(draft, rule->table, error) != 0)
		return -EINVAL;
	if (table_has_prefixes(rule->table))
		return make_prefix(draft, rule, error);
	FOR_EACH_BIT(id, given) {
		union field_value value = draft->values[id];

		if (rule_fields[id].type == TYPE_NUMBER)
			value.number = htons(value.number);
		memcpy(RULE_KEY_PART(rule, id), &value, table_info[rule->table].key[id].size);
	}
	return 0;
}

static int
make_effect(const struct draft *draft, struct rule *rule, struct text_error *error)
{
	rule->action = number_of(draft, FIELD_ACTION);
	if (rule->action == RULE_OUTPUT && !draft_has(draft, FIELD_PORT))
		return text_fail(
			error, "missing_field", "port",
			"missing; give the port to output to, or the action " RULE_PORTLESS_ACTIONS);
	if (rule->action != RULE_OUTPUT && draft_has(draft, FIELD_PORT))
		return text_fail(error, "conflicting_fields", "port",
				 "cannot go with the action %s; leave one out",
				 rule_action_name(rule->action));
	rule->port = number_of(draft, FIELD_PORT);

	FOR_EACH_BIT(id, draft->given & OPTIONAL_EFFECTS) {
		const struct field *field = &rule_fields[id];

		if (field->type != TYPE_BOOL || draft->values[id].number != 0)
			rule->flags |= field->flag;
		memcpy((char *)rule + field->offset, &draft->values[id], field->size);
	}
	if (rule->flags & RULE_IN_PORT && draft->ports != NULL && draft->ports->open != NULL)
		rule->flags |= RULE_OPEN_IN_PORT;
	return 0;
}

/*
 * The port that the reverse flow leaves by, or -1. By default a group gets both directions, and
 * otherwise the reverse flow leaves by the port that the flow comes in by.
 */
static int
reverse_port_of(const struct draft *draft, const struct rule *rule)
{
	const struct open_names *open = draft->ports != NULL ? draft->ports->open : NULL;
	uint64_t in = rule->set.in_ports;

	if (draft_has(draft, FIELD_REVERSE_PORT))
		return number_of(draft, FIELD_REVERSE_PORT);
	if (port_is_group(rule->port))
		return rule->port;
	if (rule->flags & RULE_OPEN_IN_PORT && open != NULL)
		return in < PORTS_MAX || !strchr(open->texts[in - PORTS_MAX], ',') ? (int)in : -1;
	return mask_count(in) == 1 ? __builtin_ctzll(in) : -1;
}

static int
make_reverse(const struct draft *draft, struct rule *rule, struct text_error *error)
{
	bool both = number_of(draft, FIELD_BOTH);
	bool needs_port = both && draft->part == RULE_WHOLE && rule->action == RULE_OUTPUT;

	if (both && table_info[rule->table].step != STEP_FLOW)
		return text_fail(error, "conflicting_fields", "both",
				 "only a flow has a reverse, not an address or a MAC");
	if (needs_port && reverse_port_of(draft, rule) < 0)
		return text_fail(error, "missing_field", "reverse_port",
				 "missing; give the port that the reverse flow leaves by");
	if (!needs_port && draft_has(draft, FIELD_REVERSE_PORT))
		return text_fail(error, "conflicting_fields", "reverse_port",
				 "goes only with both=true and a port; leave it out");
	rule->flags |= both ? RULE_BOTH : 0;
	rule->reverse_port = needs_port ? reverse_port_of(draft, rule) : 0;

	/* Once the rule is split, nobody can tell that it was this field. */
	if (draft_has(draft, FIELD_REVERSE_PORT) && draft->ports != NULL &&
	    draft->ports->mask != 0 && !port_is_group(rule->reverse_port) &&
	    !mask_has(draft->ports->mask, rule->reverse_port))
		return text_fail(error, "unknown_port", "reverse_port", "there is no port %u",
				 rule->reverse_port);

	struct rule first = *rule, second;

	if (both && !rule_split(&first, &second) && first.port != second.port)
		return text_fail(error, "conflicting_fields", "reverse_port",
				 "this flow is its own reverse, so it has one port");
	return 0;
}

int
draft_to_rule(const struct draft *draft, struct rule *rule, struct rule_status *status,
	      struct text_error *error)
{
	memset(rule, 0, sizeof(*rule));

	int ret = make_key(draft, rule, error);

	if (ret == 0 && draft->part == RULE_WHOLE)
		ret = make_effect(draft, rule, error);
	if (ret == 0 && draft->given & (FIELD_BIT(FIELD_BOTH) | FIELD_BIT(FIELD_REVERSE_PORT)))
		ret = make_reverse(draft, rule, error);
	if (ret < 0)
		return ret;

	bool learned = number_of(draft, FIELD_LEARNED);

	if (learned && table_info[rule->table].learns == LEARNS_FLOWS && rule->action != RULE_NEXT)
		return text_fail(
			error, "conflicting_fields", "learned",
			"a learned flow has the action next; leave this out to make it a rule");
	if (learned && status == NULL)
		return text_fail(
			error, "learned_entry", "learned",
			"a learned entry cannot be added; leave this out to make it a rule");
	if (status != NULL)
		*status = (struct rule_status){
			.packets = number_of(draft, FIELD_PACKETS),
			.bytes = number_of(draft, FIELD_BYTES),
			.age = number_of(draft, FIELD_AGE),
			.time_left = number_of(draft, FIELD_TIME_LEFT),
			.has_age = draft_has(draft, FIELD_AGE),
			.has_time_left = draft_has(draft, FIELD_TIME_LEFT),
			.learned = learned,
		};
	return 0;
}

static void
give_unless_zero(struct draft *draft, enum field_id id, uint64_t number)
{
	if (number != 0)
		draft_give(draft, id)->number = number;
}

/* An optional field is left out when it is 0, but a protocol that has ports always shows them. */
static void
give_match(struct draft *draft, const struct rule *rule)
{
	const struct table_info *info = &table_info[rule->table];
	bool has_ports =
		info->step == STEP_FLOW && proto_has_ports(*RULE_KEY_PART(rule, FIELD_PROTO));

	if (table_has_prefixes(rule->table)) {
		draft_give(draft, table_address_field(rule->table))->ip = rule_prefix(rule);
		return;
	}
	FOR_EACH_BIT(id, table_fields(rule->table)) {
		union field_value *value = &draft->values[id];

		value->number = 0;
		memcpy(value, RULE_KEY_PART(rule, id), info->key[id].size);
		if (rule_fields[id].type == TYPE_IP) {
			value->ip.size = info->key[id].size;
			value->ip.has_length = false;
		}
		if (rule_fields[id].type == TYPE_NUMBER)
			value->number = ntohs(value->number);
		if (info->required & FIELD_BIT(id) || has_ports || value->number != 0)
			draft_give(draft, id);
	}
}

static void
give_effect(struct draft *draft, const struct rule *rule)
{
	if (rule->action == RULE_OUTPUT)
		draft_give(draft, FIELD_PORT)->number = rule->port;
	else
		draft_give(draft, FIELD_ACTION)->number = rule->action;
	FOR_EACH_BIT(id, OPTIONAL_EFFECTS) {
		const struct field *field = &rule_fields[id];
		union field_value value = {.number = field->type == TYPE_BOOL};

		if (field->flag != 0 && (rule->flags & field->flag) == 0)
			continue;
		memcpy(&value, (const char *)rule + field->offset, field->size);
		if (field->flag != 0 || value.number != 0)
			*draft_give(draft, id) = value;
	}
}

static void
give_status(struct draft *draft, const struct rule *rule, const struct rule_status *status)
{
	if (rule->flags & RULE_COUNT && !status->has_no_counts) {
		draft_give(draft, FIELD_PACKETS)->number = status->packets;
		draft_give(draft, FIELD_BYTES)->number = status->bytes;
	}
	give_unless_zero(draft, FIELD_LEARNED, status->learned);
	if (status->learned || status->has_age)
		draft_give(draft, FIELD_AGE)->number = status->age;
	if (status->has_time_left)
		draft_give(draft, FIELD_TIME_LEFT)->number = status->time_left;
}

void
draft_from_rule(struct draft *draft, enum rule_part part, const struct rule *rule,
		const struct rule_status *status)
{
	draft_start(draft, part, NULL);
	give_match(draft, rule);
	give_unless_zero(draft, FIELD_BOTH, (rule->flags & RULE_BOTH) != 0);
	if (part == RULE_MATCH_ONLY)
		return;
	give_effect(draft, rule);
	if (rule->flags & RULE_BOTH && rule->action == RULE_OUTPUT)
		draft_give(draft, FIELD_REVERSE_PORT)->number = rule->reverse_port;

	if (status != NULL)
		give_status(draft, rule, status);
}
