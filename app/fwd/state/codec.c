/* SPDX-License-Identifier: BSD-3-Clause */
/* Packs and unpacks rules. docs/state.md has the layout. */
#include "fwd/state/codec.h"

#include "containers/bit_mask.h"
#include "fwd/state/bytes.h"
#include "fwd/store/store.h"

#define TIMEOUT_SIZE 4
#define PORT_SIZE 2
#define WIDE_FLAGS_SIZE 4
#define ENTRY_MAX_SIZE (2 + WIDE_FLAGS_SIZE + sizeof(struct rule) + STAMP_SIZE)

/* In the action's byte: the flags take WIDE_FLAGS_SIZE bytes, and not one. */
#define WIDE_FLAGS 0x80

_Static_assert(CHANGE_ID_SIZE + CHANGE_MAX_RULES * ENTRY_MAX_SIZE <= FRAME_MAX_PAYLOAD,
	       "a change is one frame");

/* The field that each flag stands for, or NULL. Its value, if it has one, is stored as it lies. */
static const struct field *field_of_flag[CHAR_BIT * WIDE_FLAGS_SIZE];

__attribute__((constructor)) static void
find_stored_fields(void)
{
	for (const struct field *field = rule_fields; field < rule_fields + FIELD_END; field++) {
		if (field->role == ROLE_EFFECT && field->flag != 0)
			field_of_flag[__builtin_ctz(field->flag)] = field;
	}
}

static void
put_match(char **at, const struct rule *rule)
{
	put_number(at, rule->table, 1);
	*at = mempcpy(*at, &rule->key, table_key_size(rule->table));
}

static void
put_treatment(char **at, const struct rule *rule, int64_t added_us)
{
	uint32_t flags = rule->flags | (rule_is_timed(rule) ? RULE_STORED_TIMED : 0);

	put_number(at, rule->action | (flags > UINT8_MAX ? WIDE_FLAGS : 0), 1);
	if (flags > UINT8_MAX)
		put_number(at, flags, WIDE_FLAGS_SIZE);
	else
		put_number(at, flags, 1);
	if (rule->action == RULE_OUTPUT)
		put_number(at, rule->port, PORT_SIZE);
	FOR_EACH_BIT(bit, rule->flags)
		*at = mempcpy(*at, (const char *)rule + field_of_flag[bit]->offset,
			      field_of_flag[bit]->size);
	if (rule_is_timed(rule)) {
		put_number(at, rule->idle_timeout, TIMEOUT_SIZE);
		put_number(at, rule->hard_timeout, TIMEOUT_SIZE);
		put_number(at, added_us, STAMP_SIZE);
	}
}

static void
encode_item(struct buffer *frames, enum frame_type type, const struct rule *rule, int64_t added_us)
{
	char *start = buffer_reserve(frames, ENTRY_MAX_SIZE), *at = start;

	if (start == NULL)
		return;
	put_match(&at, rule);
	if (type == FRAME_ADD)
		put_treatment(&at, rule, added_us);
	else if (type == FRAME_EXPIRE)
		put_number(&at, added_us, STAMP_SIZE);
	frames->end += at - start;
}

static void
encode_number(struct buffer *frames, uint64_t value, size_t size)
{
	value = htole64(value);
	buffer_add(frames, &value, size);
}

/* Adds the payload, and returns its type; or 0 if a restart would not show the change. */
static enum frame_type
encode_payload(struct buffer *frames, const struct request *request)
{
	switch (request->op) {
	case OP_ADD:
		encode_number(frames, request->add.added_us, CHANGE_ID_SIZE);
		for (uint32_t i = 0; i < request->add.count; i++)
			encode_item(frames, FRAME_ADD, &request->add.rules[i],
				    request->add.added_us);
		return request->add.count != 0 ? FRAME_ADD : 0;
	case OP_DELETE:
		for (uint32_t i = 0; i < request->delete.count; i++)
			encode_item(frames, FRAME_DELETE, &request->delete.matches[i], 0);
		return request->delete.count != 0 ? FRAME_DELETE : 0;
	case OP_FLUSH:
		encode_number(frames, request->flush.cursor.tables, TABLE_SET_SIZE);
		return request->flush.learned_only ? 0 : FRAME_FLUSH;
	case OP_EXPIRE:
		for (uint32_t i = 0; i < request->expire.count; i++)
			encode_item(frames, FRAME_EXPIRE, &request->expire.entries[i].rule,
				    request->expire.entries[i].added_us);
		return FRAME_EXPIRE;
	case OP_CANCEL:
		encode_number(frames, request->add.added_us, CHANGE_ID_SIZE);
		return FRAME_CANCEL;
	case OP_DELAY:
		encode_number(frames, request->delay.added_us, CHANGE_ID_SIZE);
		encode_number(frames, request->delay.in_force_us, STAMP_SIZE);
		return FRAME_DELAY;
	default:
		return 0;
	}
}

void
encode_request(struct buffer *frames, const struct request *request)
{
	size_t start = frame_start(frames);
	enum frame_type type = encode_payload(frames, request);

	if (type != 0)
		frame_finish(frames, start, type);
	else
		frames->end = frames->start + start;
}

size_t
encode_entries(struct buffer *frames, const struct rule_entry entries[], size_t count)
{
	size_t start = frame_start(frames), written = 0;

	encode_number(frames, 0, CHANGE_ID_SIZE);
	for (size_t i = 0; i < count; i++) {
		if (!entries[i].status.learned) {
			encode_item(frames, FRAME_ADD, &entries[i].rule, entries[i].added_us);
			written++;
		}
	}
	frame_finish(frames, start, FRAME_ADD);
	return written;
}

static void
encode_text(struct buffer *frames, const char *text)
{
	encode_number(frames, strlen(text), 1);
	buffer_add_text(frames, text);
}

void
encode_roster(struct buffer *frames, const struct port_roster *roster)
{
	size_t start = frame_start(frames);

	FOR_EACH_BIT(port, roster->mask) {
		encode_number(frames, port, PORT_SIZE);
		encode_text(frames, roster->ports[port].device);
		encode_text(frames, roster->ports[port].place);
		encode_text(frames, roster->ports[port].alias);
	}
	FOR_EACH_BIT(group, roster->groups) {
		encode_number(frames, GROUP_FIRST + group, PORT_SIZE);
		encode_text(frames, roster->group_names[group]);
	}
	frame_finish(frames, start, FRAME_PORTS);
}

static bool
decode_bytes(struct decoder *decoder, void *out, size_t size)
{
	if ((size_t)(decoder->end - decoder->at) < size)
		return false;
	memcpy(out, decoder->at, size);
	decoder->at += size;
	return true;
}

static bool
decode_stamp(struct decoder *decoder, struct rule_entry *out)
{
	uint64_t stamp;

	if (!decode_number(decoder, STAMP_SIZE, &stamp) || stamp > INT64_MAX)
		return false;
	out->added_us = stamp;
	return true;
}

static bool
decode_timeouts(struct decoder *decoder, struct rule_entry *out)
{
	uint64_t idle, hard;

	if (!decode_number(decoder, TIMEOUT_SIZE, &idle) || idle > RULE_TIMEOUT_MAX_S ||
	    !decode_number(decoder, TIMEOUT_SIZE, &hard) || hard > RULE_TIMEOUT_MAX_S)
		return false;
	out->rule.idle_timeout = idle;
	out->rule.hard_timeout = hard;
	return rule_is_timed(&out->rule) && decode_stamp(decoder, out);
}

static int
decode_treatment(struct decoder *decoder, struct rule_entry *out)
{
	struct rule *rule = &out->rule;
	uint64_t action, flags;

	if (!decode_number(decoder, 1, &action) ||
	    !(action & WIDE_FLAGS ? decode_number(decoder, WIDE_FLAGS_SIZE, &flags)
				  : decode_number(decoder, 1, &flags)))
		return -EBADMSG;
	rule->action = action & ~WIDE_FLAGS;
	rule->flags = flags & ~RULE_STORED_TIMED;
	if (rule->action >= RULE_ACTION_COUNT)
		return STORED_UNKNOWN;
	if (rule->action == RULE_OUTPUT && !decode_bytes(decoder, &rule->port, PORT_SIZE))
		return -EBADMSG;
	FOR_EACH_BIT(bit, rule->flags) {
		const struct field *field = field_of_flag[bit];

		if (field == NULL)
			return STORED_UNKNOWN;
		if (!decode_bytes(decoder, (char *)rule + field->offset, field->size))
			return -EBADMSG;
	}
	if (rule->set.vlan > RULE_VLAN_MAX ||
	    (rule->flags & RULE_IN_PORT && rule->set.in_ports == 0))
		return -EBADMSG;
	return (flags & RULE_STORED_TIMED) == 0 || decode_timeouts(decoder, out) ? 0 : -EBADMSG;
}

static bool
is_sound_prefix(const struct rule *match)
{
	if (!table_has_prefixes(match->table))
		return true;

	struct ip_address prefix = rule_prefix(match);

	return rule_host_bits(match) <= ip_bits(&prefix) && !ip_clear_host_bits(&prefix);
}

int
decode_entry(struct decoder *decoder, enum frame_type type, struct rule_entry *out)
{
	uint64_t table;

	if (!decode_number(decoder, 1, &table))
		return -EBADMSG;
	if (table >= TABLE_COUNT)
		return STORED_UNKNOWN;
	*out = (struct rule_entry){.rule.table = table};
	if (!decode_bytes(decoder, &out->rule.key, table_key_size(table)) ||
	    !is_sound_prefix(&out->rule))
		return -EBADMSG;
	if (type == FRAME_ADD)
		return decode_treatment(decoder, out);
	return type == FRAME_DELETE || decode_stamp(decoder, out) ? 0 : -EBADMSG;
}

/* `out` is all zero. */
static bool
decode_text(struct decoder *decoder, char *out, size_t size)
{
	uint64_t length;

	return decode_number(decoder, 1, &length) && length < size &&
	       decode_bytes(decoder, out, length);
}

bool
decode_roster(struct decoder *decoder, struct port_roster *out)
{
	uint64_t port;

	*out = (struct port_roster){0};
	while (decoder->at != decoder->end) {
		if (!decode_number(decoder, PORT_SIZE, &port))
			return false;
		if (port_is_group(port)) {
			if (mask_has(out->groups, port - GROUP_FIRST) ||
			    !decode_text(decoder, out->group_names[port - GROUP_FIRST],
					 GROUP_NAME_SIZE))
				return false;
			out->groups |= UINT64_C(1) << (port - GROUP_FIRST);
			continue;
		}
		if (port >= PORTS_MAX || (out->mask >> port & 1) ||
		    !decode_text(decoder, out->ports[port].device, PORT_NAME_SIZE) ||
		    !decode_text(decoder, out->ports[port].place, PORT_PLACE_SIZE) ||
		    !decode_text(decoder, out->ports[port].alias, PORT_NAME_SIZE))
			return false;
		out->mask |= UINT64_C(1) << port;
	}
	return true;
}
