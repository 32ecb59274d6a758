/* SPDX-License-Identifier: BSD-3-Clause */
/* status and --wait: compares each box's report with etcd's revision. */
#include "sync/status.h"

#include <stdlib.h>
#include <unistd.h>

#include "fwd/os/monotonic.h"
#include "sync/range.h"

#define FIRST_PAUSE_US 2000
#define LONGEST_PAUSE_US 200000

/*
 * A box's revision is that of the last change to the rules that it has seen, and a delete leaves no
 * trace in etcd. But a box that has every put, and as many keys, has every delete too.
 */
static bool
has_reached(const json_t *box, const struct range_summary *goal)
{
	int64_t revision = member_integer(box, "revision");

	return revision >= goal->revision || (revision != 0 && revision >= goal->last_put &&
					      member_integer(box, "keys") == goal->keys);
}

static const char *
state_of(const json_t *box, bool live, const struct range_summary *goal)
{
	if (!live)
		return "down";
	if (!has_reached(box, goal))
		return "behind";
	if (member_integer(box, "refused") != 0)
		return "refusing";
	return member_integer(box, "kept") != 0 ? "keeping" : "current";
}

static bool
is_in_state(const json_t *box, const char *state)
{
	return strcmp(member_string(box, "state"), state) == 0;
}

/* A box as status shows it, from the report that its follower wrote to etcd. */
static json_t *
box_from_report(const char *name, struct span text)
{
	json_t *report = json_loadb(text.text, text.length, 0, NULL);
	const char *error = member_string(report, "error");
	char shown[TEXT_MESSAGE_SIZE];
	json_t *box = json_pack(
		"{ss sI sI sI sI sI ss}", "name", name, "revision",
		member_integer(report, "revision"), "keys", member_integer(report, "keys"),
		"refused", member_integer(report, "refused"), "refused_revision",
		member_integer(report, "refused_revision"), "kept", member_integer(report, "kept"),
		"error", text_printable(shown, sizeof(shown), error, strlen(error)));

	json_decref(report);
	return box;
}

/* Adds a box for each key of that kind, unless there is one of its name already. */
static int
add_boxes(struct fleet *fleet, const json_t *outcome, const char *kind, json_t *boxes)
{
	const json_t *pairs = json_object_get(json_object_get(outcome, "response_range"), "kvs");
	char shown[TEXT_EXCERPT_SIZE * 2];
	struct entry entry;
	struct span name;

	for (size_t i = 0; i < json_array_size(pairs); i++) {
		if (entry_from_json(json_array_get(pairs, i), &fleet->decoded, &entry,
				    fleet->etcd.error) < 0)
			return -EINVAL;
		if (!fleet_key_is(fleet, entry.key, kind, &name))
			continue;
		text_printable(shown, sizeof(shown), name.text, name.length);
		if (json_object_get(boxes, shown) == NULL)
			json_object_set_new(boxes, shown, box_from_report(shown, entry.value));
		if (json_object_set(json_object_get(boxes, shown), "live",
				    json_boolean(strcmp(kind, KEY_LIVE) == 0)) < 0)
			return text_out_of_memory(fleet->etcd.error);
	}
	return 0;
}

/* Gives a new object, with each box by its name. */
static int
read_boxes(struct fleet *fleet, const struct range_summary *goal, json_t **boxes)
{
	json_t *answer, *box;
	const char *name;
	int ret = etcd_call(&fleet->etcd, "kv/txn",
			    json_pack("{s[{so}{so}]}", "success", "request_range",
				      fleet_range(fleet, KEY_BOXES, KEY_BOXES_END), "request_range",
				      fleet_range(fleet, KEY_LIVE, KEY_LIVE_END)),
			    &answer);
	const json_t *outcomes = json_object_get(answer, "responses");

	*boxes = json_object();
	if (ret == 0)
		ret = add_boxes(fleet, json_array_get(outcomes, 0), KEY_BOXES, *boxes);
	if (ret == 0)
		ret = add_boxes(fleet, json_array_get(outcomes, 1), KEY_LIVE, *boxes);
	json_decref(answer);
	json_object_foreach(*boxes, name, box) {
		if (json_object_set_new(
			    box, "state",
			    json_string(state_of(box, json_is_true(json_object_get(box, "live")),
						 goal))) < 0)
			ret = ret ?: text_out_of_memory(fleet->etcd.error);
	}
	return ret;
}

static size_t
count_in_state(json_t *boxes, const char *state)
{
	size_t count = 0;
	const char *name;
	json_t *box;

	json_object_foreach(boxes, name, box)
		count += is_in_state(box, state);
	return count;
}

/* Until no live box is behind, or the time is up. */
static int
await_boxes(struct fleet *fleet, const struct range_summary *goal, json_t **boxes)
{
	int64_t start_us = monotonic_us();

	for (unsigned pause_us = FIRST_PAUSE_US;;
	     pause_us += pause_us < LONGEST_PAUSE_US ? pause_us / 2 : 0) {
		int ret = read_boxes(fleet, goal, boxes);

		if (ret < 0 || count_in_state(*boxes, "behind") == 0 ||
		    monotonic_us() - start_us > fleet->etcd.retry_us)
			return ret;
		json_decref(*boxes);
		usleep(pause_us);
	}
}

/* Says what is amiss with a box, if anything. Returns whether that fails the wait. */
static bool
complain_of(const json_t *box, int64_t first)
{
	const char *error = member_string(box, "error"),
		   *fault = "is down, and gets the change when it is back";
	bool fails = is_in_state(box, "behind");
	struct text_error diagnostic;

	if (is_in_state(box, "current"))
		return false;
	if (fails) {
		fault = "has not applied the change in time";
	} else if (is_in_state(box, "keeping")) {
		fault = "keeps rules that etcd does not have";
	} else if (is_in_state(box, "refusing")) {
		fails = member_integer(box, "refused_revision") >= first;
		fault = fails ? "has refused a rule" : "still refuses an earlier rule";
	}
	text_error_set(&diagnostic, "box", NULL, "%s %s%s%s", member_string(box, "name"), fault,
		       *error != '\0' ? "; its last error: " : "", error);
	print_finding(fails ? RULE_ERROR : RULE_WARNING, &diagnostic);
	return fails;
}

int
status_wait(struct fleet *fleet, int64_t first, int64_t last)
{
	struct range_summary goal = {.revision = last, .last_put = last};
	json_t *boxes = NULL, *box;
	const char *name;
	int ret = last == 0 ? range_summarise(fleet, &goal) : 0;

	ret = ret ?: await_boxes(fleet, &goal, &boxes);
	if (ret == 0 && json_object_size(boxes) == 0) {
		text_error_set(fleet->etcd.error, "box", NULL, "no box follows %s", fleet->prefix);
		print_finding(RULE_WARNING, fleet->etcd.error);
	}
	json_object_foreach(boxes, name, box) {
		if (ret >= 0 && complain_of(box, first))
			ret = EXIT_FAILURE;
	}
	json_decref(boxes);
	return ret;
}

int
status_count_kept(struct fleet *fleet, int64_t *kept)
{
	json_t *boxes, *box;
	const char *name;
	int ret = read_boxes(fleet, &(struct range_summary){0}, &boxes);

	*kept = 0;
	json_object_foreach(boxes, name, box)
		*kept += member_integer(box, "kept");
	json_decref(boxes);
	return ret;
}

static bool
all_live_are_current(json_t *boxes)
{
	size_t current = count_in_state(boxes, "current");

	return current != 0 && current + count_in_state(boxes, "down") == json_object_size(boxes);
}

static void
print_boxes(json_t *boxes)
{
	size_t current = count_in_state(boxes, "current");
	int width = strlen("BOX");
	const char *name;
	json_t *box;

	json_object_foreach(boxes, name, box)
		width = (int)strlen(name) > width ? (int)strlen(name) : width;
	printf("%-*s  STATE     REVISION  REFUSED  LAST ERROR\n", width, "BOX");
	json_object_foreach(boxes, name, box) {
		const char *error = member_string(box, "error");

		printf("%-*s  %-8s %9lld %8lld%s%s\n", width, name, member_string(box, "state"),
		       member_integer(box, "revision"), member_integer(box, "refused"),
		       *error != '\0' ? "  " : "", error);
	}
	printf("The rules are in force on %zu of %zu boxes.\n", current, json_object_size(boxes));
}

static int
print_boxes_as_json(struct fleet *fleet, json_t *boxes, const struct range_summary *goal)
{
	size_t count = json_object_size(boxes);
	json_t *list = json_array(), *box;
	const char *name;

	json_object_foreach(boxes, name, box)
		json_array_append(list, box);

	json_t *status =
		json_pack("{sIsbso}", "revision", (json_int_t)goal->revision, "in_force",
			  count != 0 && count_in_state(boxes, "current") == count, "boxes", list);
	bool whole = status != NULL && json_array_size(list) == count;

	if (whole)
		print_json(status);
	json_decref(status);
	return whole ? 0 : text_out_of_memory(fleet->etcd.error);
}

int
fleet_status(struct fleet *fleet)
{
	struct range_summary goal;
	json_t *boxes = NULL;
	int ret = range_summarise(fleet, &goal)
			  ?: (fleet->call->wait ? await_boxes : read_boxes)(fleet, &goal, &boxes);

	if (ret == 0 && fleet->call->json)
		ret = print_boxes_as_json(fleet, boxes, &goal);
	else if (ret == 0)
		print_boxes(boxes);
	if (ret == 0 && fleet->call->wait && !all_live_are_current(boxes))
		ret = EXIT_FAILURE;
	json_decref(boxes);
	return ret;
}
