/* SPDX-License-Identifier: BSD-3-Clause */
/* The follower's client of its forwarder: it sends the changes, and remembers what was refused. */
#include "sync/forwarder.h"

#include <poll.h>
#include <stdlib.h>

#include "cli/listing.h"

#define REQUEST_RULES 4096
#define CAUSES_LOGGED 20

/* The time that a rule has left is in whole seconds both here and in the forwarder. */
#define DEADLINE_SLACK_S 1

static int
hang_up_after(struct forwarder *forwarder, int ret)
{
	if (ret < 0)
		client_close(forwarder->client);
	return ret;
}

int
forwarder_greet(struct forwarder *forwarder)
{
	json_t *info;
	int ret = client_call(forwarder->client, "info", NULL, &info);

	if (ret == 0)
		port_names_from_info(info, &forwarder->ports);
	json_decref(info);
	return hang_up_after(forwarder, ret);
}

int
forwarder_check(struct forwarder *forwarder)
{
	/* The forwarder sends only replies, so a readable socket means that it has closed. */
	if (poll(&(struct pollfd){.fd = forwarder->client->fd, .events = POLLIN}, 1, 0) <= 0)
		return 0;
	return hang_up_after(forwarder,
			     text_fail(forwarder->client->error, "connection", NULL,
				       "the forwarder at %s has hung up", forwarder->client->path));
}

/* The cause is in the client's error. `value` is NULL for a delete. */
static int
refuse(struct forwarder *forwarder, struct span match, const struct span *value, int64_t revision,
       enum standing standing)
{
	const json_t *known = json_object_getn(forwarder->refusals, match.text, match.length);
	struct text_error *cause = forwarder->client->error;

	if (json_integer_value(json_array_get(known, 0)) > revision)
		return 0;
	if (revision >= forwarder->newest_refusal || forwarder->causes_to_log != 0)
		fleet_blame_key(cause, match.length != 0 ? match : span_of(KEY_RULES));
	if (revision >= forwarder->newest_refusal) {
		forwarder->newest_refusal = revision;
		forwarder->newest_cause = *cause;
	}
	if (forwarder->causes_to_log != 0) {
		forwarder->causes_to_log--;
		print_error(cause);
	}
	forwarder->refusals = forwarder->refusals ?: json_object();
	if (json_object_setn_new_nocheck(
		    forwarder->refusals, match.text, match.length,
		    json_pack("[Ioi]", (json_int_t)revision,
			      value != NULL ? json_stringn_nocheck(value->text, value->length)
					    : json_null(),
			      standing)) < 0)
		return text_out_of_memory(cause);
	return 0;
}

static int
take_rule(struct forwarder *forwarder, struct span match, const struct span *value,
	  int64_t revision, enum standing standing)
{
	struct text_error *error = forwarder->client->error, ignored;
	struct change change = {value != NULL ? CHANGE_PUT : CHANGE_DELETE, .revision = revision};
	struct fleet_rule found = {.deadline = 0};

	if (value != NULL && layout_read(match, *value, &forwarder->ports, &found, error) < 0) {
		if (refuse(forwarder, match, value, revision, STANDING_CHANGED) < 0)
			return -ENOMEM;
		change.kind = CHANGE_NOTHING;
	}
	if (change.kind != CHANGE_PUT && layout_read_match(match, &found.rule, &ignored) < 0)
		return 0;
	change.deadline = found.deadline;
	return changes_put(&forwarder->changes, &found.rule, change, standing) < 0
		       ? text_out_of_memory(error)
		       : 0;
}

int
forwarder_take(struct forwarder *forwarder, const struct entry *entry, enum standing standing)
{
	struct span match;

	if (forwarder->changes.set.count % REQUEST_RULES == REQUEST_RULES - 1)
		forwarder->meanwhile(forwarder->context);
	if (!fleet_key_is(forwarder->fleet, entry->key, KEY_RULES, &match))
		return 0;
	if (json_object_size(forwarder->refusals) != 0 &&
	    json_object_deln(forwarder->refusals, match.text, match.length) == 0)
		forwarder->has_freed_room = true;
	return take_rule(forwarder, match, entry->deleted ? NULL : &entry->value, entry->revision,
			 standing);
}

struct comparison {
	struct forwarder *forwarder;
	bool whole;
	uint64_t listed;
};

static bool
is_in_force(const struct rule *wanted, int64_t deadline, const struct rule *rule,
	    const struct rule_status *status)
{
	struct rule timed = *wanted;

	if (deadline == 0)
		return rule_equal(wanted, rule);
	timed.hard_timeout = rule->hard_timeout;
	return rule_equal(&timed, rule) && status->has_time_left &&
	       llabs((int64_t)status->time_left - layout_time_left(deadline)) <= DEADLINE_SLACK_S;
}

static int
compare_rule(const struct rule *rule, const struct rule_status *status, void *context)
{
	struct comparison *comparison = context;
	struct forwarder *forwarder = comparison->forwarder;
	struct wanted_rule *wanted =
		status->learned ? NULL : rule_set_find(&forwarder->changes.set, rule);

	if (++comparison->listed % REQUEST_RULES == 0)
		forwarder->meanwhile(forwarder->context);
	if (wanted != NULL) {
		const struct change *change = changes_detail(&forwarder->changes, wanted);
		bool same = change->kind == CHANGE_PUT &&
			    is_in_force(&wanted->rule, change->deadline, rule, status);

		wanted->standing = same ? STANDING_UNCHANGED : STANDING_CHANGED;
		return 0;
	}
	/* No rule of the fleet has an idle timeout, so one that does is a local controller's. */
	if (status->learned || rule->idle_timeout != 0)
		return 0;
	if (!comparison->whole) {
		forwarder->kept++;
		return 0;
	}
	if (changes_put(&forwarder->changes, rule, (struct change){CHANGE_DELETE, .revision = 0},
			STANDING_CHANGED) < 0)
		return text_out_of_memory(forwarder->client->error);
	return 0;
}

int
forwarder_compare(struct forwarder *forwarder, bool whole)
{
	forwarder->kept = 0;
	return hang_up_after(forwarder, listing_walk(forwarder->client, NULL, true, compare_rule,
						     &(struct comparison){forwarder, whole, 0}));
}

/* The changes of one kind, on their way to the forwarder. */
struct sending {
	struct forwarder *forwarder;
	enum change_kind kind;
	struct wanted_rule *next; /* the first that is yet to be looked at */
	struct text_error full[TABLE_COUNT]; /* of each table that has turned out to be full */
	size_t count;
	struct wanted_rule *request[REQUEST_RULES];
	struct buffer params;
};

static int
refuse_change(struct forwarder *forwarder, struct wanted_rule *wanted)
{
	struct change *change = changes_detail(&forwarder->changes, wanted);
	struct fleet_rule refused = {wanted->rule, change->deadline};
	char text[RULE_VALUE_SIZE];
	struct span match, value = layout_write(text, &refused, NULL, &match);
	bool is_put = change->kind == CHANGE_PUT;

	change->kind = CHANGE_NOTHING;
	return refuse(forwarder, match, is_put ? &value : NULL, change->revision, wanted->standing);
}

/* A deadline becomes the time that is left, or once it has passed, a delete. */
static int
fill_request(struct sending *sending, size_t most)
{
	struct forwarder *forwarder = sending->forwarder;

	for (sending->count = 0; sending->next != NULL && sending->count < most;
	     sending->next = rule_set_next(&forwarder->changes.set, sending->next)) {
		struct wanted_rule *wanted = sending->next;
		struct change *change = changes_detail(&forwarder->changes, wanted);
		const struct text_error *full = &sending->full[wanted->rule.table];

		if (change->kind != sending->kind || wanted->standing == STANDING_UNCHANGED)
			continue;
		if (change->kind == CHANGE_PUT && change->deadline != 0 &&
		    (wanted->rule.hard_timeout = layout_time_left(change->deadline)) == 0) {
			change->kind =
				wanted->standing == STANDING_NEW ? CHANGE_NOTHING : CHANGE_DELETE;
		} else if (full->reason != NULL && wanted->standing == STANDING_NEW) {
			*forwarder->client->error = *full;
			if (refuse_change(forwarder, wanted) < 0)
				return -ENOMEM;
		} else {
			sending->request[sending->count++] = wanted;
		}
	}
	return 0;
}

static int
send_request(struct sending *sending, json_t **outcome)
{
	struct client *client = sending->forwarder->client;
	struct buffer *params = &sending->params;
	bool puts = sending->kind == CHANGE_PUT;
	char text[RULE_TEXT_SIZE];

	buffer_take(params, buffer_length(params));
	for (size_t i = 0; i < sending->count; i++) {
		buffer_add_text(params, i == 0 ? "{\"rules\":[" : ",");
		buffer_add(params, text,
			   rule_format(text, puts ? RULE_AS_JSON : RULE_MATCH_AS_JSON,
				       &sending->request[i]->rule, NULL));
	}
	buffer_add_text(params, "]}");
	if (params->failed)
		return text_out_of_memory(client->error);
	return client_send(client, puts ? "rule.add" : "rule.delete", buffer_data(params),
			   buffer_length(params))
		       ?: client_receive(client, outcome);
}

/* Nothing of the request was applied. Takes out the rule at fault, or all if none is named. */
static int
take_refusal(struct sending *sending, const json_t *refusal)
{
	const json_t *data = json_object_get(refusal, "data"),
		     *index = json_object_get(data, "index");
	struct text_error *error = sending->forwarder->client->error, cause = *error;
	bool names_one =
		json_is_integer(index) && (size_t)json_integer_value(index) < sending->count;
	size_t first = names_one ? json_integer_value(index) : 0;
	int ret = 0;

	/* Deletes or a resize may make room, but nothing before this sending ends. */
	if (strcmp(member_string(data, "reason"), "table_full") == 0 && first == 0)
		sending->full[sending->request[0]->rule.table] = cause;
	sending->next = sending->request[0];
	/* The rules before it may be all that fits, so it is refused only once it is the first. */
	if (first != 0)
		return 0;
	for (size_t i = 0; ret == 0 && i < (names_one ? 1 : sending->count); i++) {
		*error = cause;
		ret = refuse_change(sending->forwarder, sending->request[i]);
	}
	return ret;
}

/* After a refusal requests start small again, so that many refusals do not each cost a long one. */
static int
send_changes(struct forwarder *forwarder, enum change_kind kind)
{
	struct sending sending = {
		forwarder, kind,
		.next = rule_set_order(&forwarder->changes.set,
				       kind == CHANGE_PUT ? ORDER_OF_ADDS : ORDER_OF_DELETES)};
	size_t most = REQUEST_RULES;
	int ret;

	while ((ret = fill_request(&sending, most)) == 0 && sending.count != 0) {
		json_t *outcome = NULL;

		ret = send_request(&sending, &outcome);
		if (ret == CLIENT_REFUSED) {
			size_t index = member_integer(json_object_get(outcome, "data"), "index");

			most = index < sending.count ? index ?: 1 : 1;
			ret = take_refusal(&sending, outcome);
		} else {
			most = 2 * most < REQUEST_RULES ? 2 * most : REQUEST_RULES;
			forwarder->added += member_integer(outcome, "added") +
					    member_integer(outcome, "replaced");
			forwarder->deleted += member_integer(outcome, "deleted");
		}
		json_decref(outcome);
		if (ret < 0)
			break;
		forwarder->meanwhile(forwarder->context);
	}
	buffer_clear(&sending.params);
	return hang_up_after(forwarder, ret);
}

/* Adds come before deletes, so that traffic moving to another rule is never without one. */
int
forwarder_apply(struct forwarder *forwarder)
{
	forwarder->added = forwarder->deleted = 0;

	int ret = send_changes(forwarder, CHANGE_PUT) ?: send_changes(forwarder, CHANGE_DELETE);

	forwarder->has_freed_room |= forwarder->deleted != 0;
	forwarder->causes_to_log = CAUSES_LOGGED;
	changes_clear(&forwarder->changes);
	return ret;
}

int
forwarder_retry_refusals(struct forwarder *forwarder)
{
	json_t *refusals = json_incref(forwarder->refusals), *refusal;
	const char *match;
	size_t length;
	int ret = forwarder_greet(forwarder);

	forwarder_forget_refusals(forwarder);
	forwarder->causes_to_log = 0;
	json_object_keylen_foreach(refusals, match, length, refusal) {
		const json_t *value = json_array_get(refusal, 1);
		struct span text = {json_string_value(value), json_string_length(value)};

		if (ret == 0)
			ret = take_rule(forwarder, (struct span){match, length},
					json_is_null(value) ? NULL : &text,
					json_integer_value(json_array_get(refusal, 0)),
					json_integer_value(json_array_get(refusal, 2)));
	}
	json_decref(refusals);
	ret = ret ?: forwarder_apply(forwarder);
	forwarder->has_freed_room = forwarder->deleted != 0;
	return hang_up_after(forwarder, ret);
}

void
forwarder_forget_refusals(struct forwarder *forwarder)
{
	json_decref(forwarder->refusals);
	forwarder->refusals = NULL;
	forwarder->newest_refusal = 0;
	forwarder->causes_to_log = CAUSES_LOGGED;
}

void
forwarder_free(struct forwarder *forwarder)
{
	forwarder_forget_refusals(forwarder);
	changes_clear(&forwarder->changes);
}
