/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * follow: reads all the rules at one revision, sends the forwarder the difference, and then
 * watches. After any failure it begins again, from where it was if etcd's history still leads on
 * from there.
 */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "fwd/os/monotonic.h"
#include "sync/forwarder.h"
#include "sync/heartbeat.h"
#include "sync/range.h"
#include "sync/watch.h"

#define RETRY_PAUSE_US 500000
#define TICK_MS 100
#define RENEW_US (2 * US_PER_SECOND)
#define REFUSALS_US (2 * US_PER_SECOND)
#define AUDIT_US (10 * US_PER_SECOND)

/* A report is a write to etcd's disk, so a stream of changes gets no more than one in this time. */
#define PUBLISH_US 50000

/* After retrying refused rules, wait this many times as long as the retry took. */
#define REFUSALS_SHARE 10

/* Not a failure: all the rules must be read again. */
#define START_OVER 1

struct follower {
	struct fleet *fleet;
	struct text_error *error;
	struct forwarder forwarder;
	struct heartbeat heartbeat;
	struct report report;

	bool failing;
	bool must_read; /* all the rules, before the next watch */
	int64_t revision, keys; /* with the changes that have been taken in, but not yet applied */
	int64_t applied; /* a revision */
	int64_t audited; /* a revision */
	int64_t renew_us, publish_us, refusals_us, audit_us; /* when each is next due */
	char logged[TEXT_MESSAGE_SIZE]; /* the last trouble, until it is over */
};

static volatile sig_atomic_t stopping, asked_to_read;

static void
note_signal(int number)
{
	if (number == SIGHUP)
		asked_to_read = true;
	else
		stopping = true;
}

static void
note_trouble(struct follower *follower)
{
	const char *message = follower->error->message;
	/* libcurl's messages differ in how long it took. */
	const char *timing = strstr(message, " after ");
	size_t length = timing != NULL ? (size_t)(timing - message) : TEXT_MESSAGE_SIZE;

	if (!stopping &&
	    (follower->logged[0] == '\0' || strncmp(message, follower->logged, length) != 0)) {
		print_error(follower->error);
		snprintf(follower->logged, sizeof(follower->logged), "%s", message);
		if (follower->report.refused == 0)
			snprintf(follower->report.error, sizeof(follower->report.error), "%s",
				 message);
	}
}

/* A follower goes on when etcd will not take its reports, as when etcd is full. */
static int
tolerate_refusal(struct follower *follower, int ret)
{
	if (ret == ETCD_REFUSED)
		note_trouble(follower);
	return ret == ETCD_REFUSED ? 0 : ret;
}

static int
renew(struct follower *follower)
{
	int ret = heartbeat_renew(&follower->heartbeat);

	follower->renew_us = monotonic_us() + RENEW_US;
	if (ret == HEARTBEAT_REWOUND) {
		follower->must_read = true;
		follower->report.revision = 0;
	}
	return tolerate_refusal(follower, ret);
}

/* Renews the lease during long work, which goes on even if the renewal fails. */
static void
renew_if_due(void *context)
{
	struct follower *follower = context;

	if (monotonic_us() >= follower->renew_us && !stopping)
		renew(follower);
}

static int
publish(struct follower *follower)
{
	int ret = heartbeat_publish(&follower->heartbeat, &follower->report);

	follower->publish_us = monotonic_us() + (ret == 0 ? PUBLISH_US : RENEW_US);
	return tolerate_refusal(follower, ret);
}

static int
retry_refusals(struct follower *follower)
{
	int64_t start_us = monotonic_us();
	int ret = forwarder_retry_refusals(&follower->forwarder);
	int64_t pause_us = (monotonic_us() - start_us) * REFUSALS_SHARE;

	follower->refusals_us = monotonic_us() + pause_us;
	return ret;
}

/* Applies what has been taken in, and only then moves the report on. */
static int
apply(struct follower *follower)
{
	struct report *report = &follower->report;
	struct forwarder *forwarder = &follower->forwarder;
	int ret = forwarder->changes.set.count != 0 ? forwarder_apply(forwarder) : 0;
	int64_t idle_us = monotonic_us() - follower->refusals_us;

	if (ret == 0)
		follower->applied = follower->revision;
	if (ret == 0 && json_object_size(forwarder->refusals) != 0 &&
	    idle_us >= (forwarder->has_freed_room ? 0 : REFUSALS_US))
		ret = retry_refusals(follower);
	/* A refusal that a retry may be about to lift is not reported. */
	if (ret < 0 || follower->must_read ||
	    (forwarder->has_freed_room && json_object_size(forwarder->refusals) != 0))
		return ret;
	report->revision = follower->revision;
	report->keys = follower->keys;
	report->kept = forwarder->kept;
	report->refused = json_object_size(forwarder->refusals);
	report->refused_revision = report->refused != 0 ? forwarder->newest_refusal : 0;
	if (report->refused != 0)
		snprintf(report->error, sizeof(report->error), "%s",
			 forwarder->newest_cause.message);
	return 0;
}

static int
take_stored(const struct entry *entry, void *context)
{
	struct follower *follower = context;

	follower->keys++;
	return forwarder_take(&follower->forwarder, entry, STANDING_NEW);
}

static int
read_everything(struct follower *follower)
{
	struct fleet *fleet = follower->fleet;
	struct forwarder *forwarder = &follower->forwarder;
	bool written;

	forwarder_forget_refusals(forwarder);
	follower->keys = 0;
	follower->must_read = false;
	asked_to_read = false;

	int ret = fleet_read_format(fleet, &written, &follower->revision);

	if (ret == 0)
		ret = range_walk(fleet, follower->revision, take_stored, follower);
	if (ret == 0)
		ret = forwarder_compare(forwarder, written);
	if (ret == 0)
		ret = forwarder_apply(forwarder);
	follower->must_read |= ret < 0;
	if (ret < 0)
		return ret;
	follower->audited = follower->revision;
	fprintf(stderr,
		"emoma-sync: read revision %" PRId64 ": %" PRIu64 " rules sent, %" PRIu64
		" deleted, %zu refused\n",
		follower->revision, forwarder->added, forwarder->deleted,
		json_object_size(forwarder->refusals));
	if (!written) {
		text_error_set(follower->error, "unwritten", NULL,
			       "%s" KEY_FORMAT
			       " has never been written, so the box keeps the rules that it has",
			       fleet->prefix);
		note_trouble(follower);
	} else if (strstr(follower->report.error, KEY_FORMAT) != NULL) {
		follower->report.error[0] = follower->logged[0] = '\0';
	}
	return apply(follower);
}

static int
take_change(const struct entry *entry, void *context)
{
	struct follower *follower = context;
	struct span rest;

	if (!entry->deleted && fleet_key_is(follower->fleet, entry->key, KEY_FORMAT, &rest))
		return START_OVER;
	follower->revision = entry->revision;
	follower->keys += entry->deleted ? -1 : entry->created;
	return forwarder_take(&follower->forwarder, entry,
			      entry->created ? STANDING_NEW : STANDING_CHANGED);
}

/* A compaction can silently drop deletes from a lagging watch. Counting the keys detects that. */
static int
audit(struct follower *follower)
{
	struct range_summary stored;
	int ret = range_count(follower->fleet, follower->revision, &stored);

	follower->audit_us = monotonic_us() + AUDIT_US;
	if (ret == 0)
		follower->audited = follower->revision;
	return ret == ETCD_REFUSED || (ret == 0 && stored.keys != follower->keys) ? START_OVER
										  : ret;
}

static int
keep_up(struct follower *follower, struct watch *watch)
{
	struct forwarder *forwarder = &follower->forwarder;
	int ret = forwarder_check(forwarder) ?: watch_take(watch, take_change, follower);

	if (ret == 0 && !watch->mid_revision)
		ret = apply(follower);
	if (ret == 0 && monotonic_us() >= follower->renew_us)
		ret = renew(follower);
	if (ret == 0 && monotonic_us() >= follower->publish_us)
		ret = publish(follower);
	if (ret == 0 && !watch->mid_revision && follower->audited != follower->revision &&
	    monotonic_us() >= follower->audit_us)
		ret = audit(follower);
	return ret;
}

/* Returns 0 when the watch is to begin again, such as at another member. */
static int
watch_rules(struct follower *follower)
{
	const struct etcd *etcd = &follower->fleet->etcd;
	struct watch watch;
	int ret = watch_open(&watch, follower->fleet, follower->revision);

	follower->audit_us = monotonic_us() + AUDIT_US;
	while (ret == 0 && !stopping && !asked_to_read && !follower->must_read &&
	       etcd->current == watch.member) {
		watch_wait(&watch, follower->forwarder.client->fd, TICK_MS);
		ret = keep_up(follower, &watch);
		if (ret == 0 && watch.created && follower->failing) {
			fprintf(stderr, "emoma-sync: following %s again\n",
				etcd->members[watch.member]);
			follower->failing = false;
			follower->logged[0] = '\0';
		}
	}
	watch_close(&watch);

	/* Changes that were not applied have altered the refusals, so cannot just be dropped. */
	bool half_taken = follower->revision != follower->applied;

	follower->must_read |= half_taken || ret == START_OVER || ret == WATCH_COMPACTED;
	if (ret == WATCH_COMPACTED)
		print_error(follower->error);
	return ret == START_OVER || ret == WATCH_COMPACTED ? 0 : ret;
}

static int
follow_once(struct follower *follower)
{
	struct forwarder *forwarder = &follower->forwarder;

	changes_clear(&forwarder->changes);
	if (!forwarder->client->connected) {
		follower->must_read = true;
		follower->report.revision = 0;
	}

	int ret = forwarder_greet(forwarder);

	/* The report comes before the lease, so that no box is live with an earlier follower's. */
	if (ret == 0 && follower->heartbeat.lease == 0 && follower->report.revision == 0)
		ret = publish(follower);
	if (ret == 0)
		ret = renew(follower);
	if (ret == 0 && (follower->must_read || asked_to_read))
		ret = read_everything(follower);
	return ret ?: watch_rules(follower);
}

static int
choose_name(struct follower *follower)
{
	char host[HOST_NAME_MAX + 1] = "";
	const char *name = follower->fleet->call->name ?: host;
	bool plain = true;

	gethostname(host, HOST_NAME_MAX);
	snprintf(follower->heartbeat.name, sizeof(follower->heartbeat.name), "%s", name);
	for (const char *c = name; *c != '\0'; c++)
		plain &= isalnum((unsigned char)*c) || strchr("._-", *c) != NULL;
	if (plain && *name != '\0' && strlen(name) <= HOST_NAME_MAX)
		return 0;
	text_error_set(follower->error, "bad_value", "name",
		       "give up to %d letters, digits, '.', '_' or '-'", HOST_NAME_MAX);
	return EXIT_USAGE;
}

int
fleet_follow(struct fleet *fleet)
{
	struct follower follower = {
		.fleet = fleet,
		.error = &fleet->call->error,
		.forwarder = {fleet, &fleet->call->client, .meanwhile = renew_if_due,
			      .context = &follower},
		.heartbeat.fleet = fleet,
	};
	struct sigaction once = {.sa_handler = note_signal, .sa_flags = SA_RESETHAND};

	if (choose_name(&follower) != 0)
		return EXIT_USAGE;
	sigaction(SIGTERM, &once, NULL);
	sigaction(SIGINT, &once, NULL);
	sigaction(SIGHUP, &(struct sigaction){.sa_handler = note_signal}, NULL);
	fleet->etcd.retry_us = 0;
	fleet->etcd.stop = &stopping;

	while (!stopping) {
		if (follow_once(&follower) == 0)
			continue;
		note_trouble(&follower);
		follower.failing = true;
		if (!follower.forwarder.client->connected)
			heartbeat_leave(&follower.heartbeat);
		/* A report would hide from the next renewal that etcd has been restored. */
		if (!follower.forwarder.client->connected || follower.must_read)
			publish(&follower);
		usleep(RETRY_PAUSE_US);
	}
	fleet->etcd.stop = NULL;
	heartbeat_leave(&follower.heartbeat);
	free(follower.heartbeat.published);
	forwarder_free(&follower.forwarder);
	return 0;
}
