/* SPDX-License-Identifier: BSD-3-Clause */
/* Packs and unpacks rules. docs/state.md has the layout. */
#include "fwd/state/codec.h"

#include "containers/bit_mask.h"
#include "fwd/state/bytes.h"
#include "fwd/store/store.h"

#define TIMEOUT_SIZE 4
#define PORT_SIZE 2
#define VLAN_SIZE 2
#define ENTRY_MAX_SIZE                                                                          \
	(1 + FLOW6_KEY_SIZE + 2 + 2 * PORT_SIZE + VLAN_SIZE + 2 * MAC_SIZE + 2 * TIMEOUT_SIZE + \
	 STAMP_SIZE)

/* The stored flags are a rule's own, and this one. */
#define STORED_TIMED (1 << 7)
#define STORED_RULE_FLAGS (RULE_EDITS | RULE_COUNT)

_Static_assert(CHANGE_ID_SIZE + CHANGE_MAX_RULES * ENTRY_MAX_SIZE <= FRAME_MAX_PAYLOAD,
	       "a change is one frame");
_Static_assert(TABLE_FLOW4 == 0 && TABLE_FLOW6 == 1 && TABLE_L2 == 2 && RULE_OUTPUT == 0 &&
		       RULE_DROP == 1 && RULE_FLOOD == 2 && RULE_NEXT == 3 &&
		       RULE_ACTION_COUNT == 4 && RULE_SET_SRC_MAC == 1 && RULE_SET_DST_MAC == 2 &&
		       RULE_DEC_TTL == 4 && RULE_COUNT == 8 && RULE_PUSH_VLAN == 16 &&
		       RULE_POP_VLAN == 32 && RULE_MIRROR == 64,
	       "these numbers are stored: another needs a new format");

static void
put_match(char **at, const struct rule *rule)
{
	put_number(at, rule->table, 1);
	*at = mempcpy(*at, &rule->key, table_key_size(rule->table));
}

static void
put_treatment(char **at, const struct rule *rule, int64_t added_us)
{
	put_number(at, rule->action, 1);
	put_number(at, rule->flags | (rule_is_timed(rule) ? STORED_TIMED : 0), 1);
	if (rule->action == RULE_OUTPUT)
		put_number(at, rule->port, PORT_SIZE);
	if (rule->flags & RULE_SET_SRC_MAC)
		*at = mempcpy(*at, rule->set.src_mac, MAC_SIZE);
	if (rule->flags & RULE_SET_DST_MAC)
		*at = mempcpy(*at, rule->set.dst_mac, MAC_SIZE);
	if (rule->flags & RULE_PUSH_VLAN)
		put_number(at, rule->set.vlan, VLAN_SIZE);
	if (rule->flags & RULE_MIRROR)
		put_number(at, rule->set.mirror, PORT_SIZE);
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

void
encode_request(struct buffer *frames, const struct request *request)
{
	static const enum frame_type types[] = {
		[OP_ADD] = FRAME_ADD,	    [OP_DELETE] = FRAME_DELETE, [OP_FLUSH] = FRAME_FLUSH,
		[OP_EXPIRE] = FRAME_EXPIRE, [OP_CANCEL] = FRAME_CANCEL, [OP_DELAY] = FRAME_DELAY,
	};
	enum frame_type type = types[request->op];

	if (type == FRAME_FLUSH ? request->learned_only
				: type != FRAME_DELAY && request->count == 0)
		return;

	size_t start = frame_start(frames);

	if (type == FRAME_FLUSH)
		encode_number(frames, request->walk.tables, TABLE_SET_SIZE);
	if (type == FRAME_ADD || type == FRAME_CANCEL || type == FRAME_DELAY)
		encode_number(frames, request->added_us, CHANGE_ID_SIZE);
	if (type == FRAME_DELAY)
		encode_number(frames, request->in_force_us, STAMP_SIZE);
	for (uint32_t i = 0; (type == FRAME_ADD || type == FRAME_DELETE) && i < request->count; i++)
		encode_item(frames, type, &request->rules[i], request->added_us);
	for (uint32_t i = 0; type == FRAME_EXPIRE && i < request->count; i++)
		encode_item(frames, type, &request->entries[i].rule, request->entries[i].added_us);
	frame_finish(frames, start, type);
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

static bool
decode_treatment(struct decoder *decoder, struct rule_entry *out)
{
	struct rule *rule = &out->rule;
	uint64_t action, flags, port = 0, vlan = 0, mirror = 0;

	if (!decode_number(decoder, 1, &action) || action >= RULE_ACTION_COUNT ||
	    !decode_number(decoder, 1, &flags) ||
	    (action == RULE_OUTPUT && !decode_number(decoder, PORT_SIZE, &port)))
		return false;
	rule->action = action;
	rule->flags = flags & STORED_RULE_FLAGS;
	rule->port = port;
	if ((flags & RULE_SET_SRC_MAC) && !decode_bytes(decoder, rule->set.src_mac, MAC_SIZE))
		return false;
	if ((flags & RULE_SET_DST_MAC) && !decode_bytes(decoder, rule->set.dst_mac, MAC_SIZE))
		return false;
	if ((flags & RULE_PUSH_VLAN) &&
	    (!decode_number(decoder, VLAN_SIZE, &vlan) || vlan > RULE_VLAN_MAX))
		return false;
	if ((flags & RULE_MIRROR) && !decode_number(decoder, PORT_SIZE, &mirror))
		return false;
	rule->set.vlan = vlan;
	rule->set.mirror = mirror;
	return (flags & STORED_TIMED) == 0 || decode_timeouts(decoder, out);
}

bool
decode_entry(struct decoder *decoder, enum frame_type type, struct rule_entry *out)
{
	uint64_t table;

	if (!decode_number(decoder, 1, &table) || table >= TABLE_COUNT)
		return false;
	*out = (struct rule_entry){.rule.table = table};
	if (!decode_bytes(decoder, &out->rule.key, table_key_size(table)))
		return false;
	if (type == FRAME_ADD)
		return decode_treatment(decoder, out);
	return type == FRAME_DELETE || decode_stamp(decoder, out);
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
		if (!decode_number(decoder, PORT_SIZE, &port) || port >= PORTS_MAX ||
		    (out->mask >> port & 1) ||
		    !decode_text(decoder, out->ports[port].device, PORT_NAME_SIZE) ||
		    !decode_text(decoder, out->ports[port].place, PORT_PLACE_SIZE) ||
		    !decode_text(decoder, out->ports[port].alias, PORT_NAME_SIZE))
			return false;
		out->mask |= UINT64_C(1) << port;
	}
	return true;
}
