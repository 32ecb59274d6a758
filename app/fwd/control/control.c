/* SPDX-License-Identifier: BSD-3-Clause */
/* The loop. Each turn does at most one request and one slice of upkeep, so neither starves. */
#include "fwd/control/control.h"

#include <semaphore.h>
#include <stdlib.h>

#include <rte_common.h>

#include "fwd/control/admission.h"
#include "fwd/control/apply.h"
#include "fwd/control/timeout_restart.h"
#include "fwd/control/top_flows.h"
#include "fwd/control/upkeep.h"

#define MAX_EXPIRIES_IN_FLIGHT 32
#define DRAIN_WAIT_MS 1
#define GRACE_WAIT_MS 1

struct control {
	struct store *store;
	struct mailbox inbox;
	struct outbox outbox;
	struct request_queue unadmitted;
	struct request_queue ready;
	unsigned queued; /* in those two */
	unsigned expiries_in_flight;
	bool awaits_workers; /* the next change needs records or actions that they may be reading */
	bool removed_rules; /* since the journal was last told to look at its size */
	struct admission admission;
	struct resizer resizer;
	struct top_flows top_flows;
	struct upkeep upkeep;
	struct control_stats stats;
	struct rule_entry expired[EXPIRY_SLICE];
	_Atomic size_t rule_count;
	atomic_bool stopping;
};

int
control_create(struct control **out, struct store *store)
{
	struct control *control = calloc(1, sizeof(*control));

	if (control == NULL)
		return -ENOMEM;
	control->store = store;
	control->upkeep = (struct upkeep){.store = store, .count = control->stats.count};
	STAILQ_INIT(&control->unadmitted);
	STAILQ_INIT(&control->ready);
	STAILQ_INIT(&control->top_flows.requests);
	resizer_init(&control->resizer, store, &control->inbox);

	int result = mailbox_init(&control->inbox, "emoma_control");

	if (result != 0)
		control_free(control);
	else
		*out = control;
	return result;
}

void
control_free(struct control *control)
{
	if (control == NULL)
		return;
	mailbox_destroy(&control->inbox);
	reservations_reset(&control->admission.reservations, NULL);
	free(control);
}

void
control_set_journal(struct control *control, struct mailbox *journal, capacity_save_fn *save,
		    void *context)
{
	resizer_set_saver(&control->resizer, save, context);
	outbox_init(&control->outbox, journal);
	control->admission.looks_ahead = true;
	control->rule_count = store_rule_count(control->store);
}

void
control_submit(struct control *control, struct request *request)
{
	mailbox_post(&control->inbox, request);
}

void
control_wake(struct control *control)
{
	mailbox_ring(&control->inbox);
}

static void
wake_caller(struct request *request)
{
	sem_post(request->owner);
}

void
control_call(struct control *control, struct request *request)
{
	sem_t finished;

	sem_init(&finished, 0, 0);
	request->done = wake_caller;
	request->owner = &finished;
	control_submit(control, request);
	while (sem_wait(&finished) != 0)
		continue;
	sem_destroy(&finished);
	request->owner = NULL;
}

size_t
control_rule_count(const struct control *control)
{
	return atomic_load_explicit(&control->rule_count, memory_order_relaxed);
}

static void
read_stats(struct control *control, struct control_stats *out)
{
	*out = control->stats;
	out->count[CONTROL_RING_DEPTH] = mailbox_depth(&control->inbox) + control->queued;
	out->count[CONTROL_RING_SIZE] = MAILBOX_SIZE;
	control_stats_read_store(out, control->store);
	resizer_read_stats(&control->resizer, out);
}

static void
publish(struct control *control)
{
	store_publish(control->store);
	atomic_store_explicit(&control->rule_count, store_rule_count(control->store),
			      memory_order_relaxed);
}

static void
finish(struct control *control, struct request *request)
{
	if (request->admitted)
		admission_settle(&control->admission, request);

	control_stats_count_request(&control->stats, request);
	publish(control);
	request->done(request);
}

static void
enqueue(struct control *control, struct request_queue *queue, struct request *request)
{
	STAILQ_INSERT_TAIL(queue, request, link);
	control->queued++;
}

static void
dequeue(struct control *control, struct request_queue *queue)
{
	STAILQ_REMOVE_HEAD(queue, link);
	control->queued--;
}

/* Returns whether there were any. */
static bool
take_requests(struct control *control)
{
	struct request *request;
	bool any = false;

	while ((request = mailbox_take(&control->inbox)) != NULL) {
		bool written = request->admitted || request_is_report(request);

		any = true;
		if (written)
			outbox_note_return(&control->outbox);
		if (request->op == OP_STATS) {
			read_stats(control, request->stats);
			finish(control, request);
		} else if (request->op == OP_TOP) {
			STAILQ_INSERT_TAIL(&control->top_flows.requests, request, link);
		} else if (request->op == OP_RESIZE) {
			STAILQ_INSERT_TAIL(&control->resizer.requests, request, link);
		} else if (!written && request_changes_rules(request)) {
			enqueue(control, &control->unadmitted, request);
		} else {
			enqueue(control, &control->ready, request);
		}
	}
	return any;
}

static void
admit_changes(struct control *control)
{
	struct request *request;

	while ((request = STAILQ_FIRST(&control->unadmitted)) != NULL &&
	       !control->resizer.holds_changes &&
	       (request->op != OP_ADD || request->add.awaited_resize <= control->resizer.ended) &&
	       admission_decide(&control->admission, control->store, request) &&
	       !resizer_makes_room(&control->resizer, request)) {
		dequeue(control, &control->unadmitted);
		if (!request->admitted)
			finish(control, request);
		else if (control->outbox.journal != NULL)
			outbox_send(&control->outbox, request);
		else
			enqueue(control, &control->ready, request);
	}
}

static void
serve_next(struct control *control)
{
	struct request *request = STAILQ_FIRST(&control->ready);

	control->awaits_workers = request != NULL && apply_would_wait(control->store, request);
	if (request == NULL || control->awaits_workers ||
	    (request->refusal == REFUSAL_NONE && !apply_request(control->store, request)))
		return;
	dequeue(control, &control->ready);
	control->removed_rules |= request_removes_rules(request);
	if (request->op == OP_ADD && request->refusal == REFUSAL_NONE)
		restart_late_timeouts(control->store, &control->admission, &control->outbox,
				      &request->add);
	if (request->op == OP_EXPIRE) {
		upkeep_remove_idle(&control->upkeep, request->expire.entries,
				   request->expire.count);
		control->expiries_in_flight--;
		free(request);
	} else if (request->op == OP_DELAY) {
		free(request);
	} else if (request->op == OP_ADD && request->refusal == REFUSAL_NO_CELL &&
		   control->outbox.journal != NULL) {
		request->op = OP_CANCEL;
		outbox_send(&control->outbox, request);
	} else {
		finish(control, request);
	}
	/* With fewer rules, the files may have become too large. */
	if (control->removed_rules && control->outbox.journal != NULL &&
	    STAILQ_EMPTY(&control->ready)) {
		control->removed_rules = false;
		publish(control);
		mailbox_ring(control->outbox.journal);
	}
}

/* With a journal, an idle rule stays until its end is on disk, so that no restart revives it. */
static bool
expire_rules(struct control *control)
{
	struct request *request = NULL;
	bool more = false;

	if (control->expiries_in_flight == MAX_EXPIRIES_IN_FLIGHT)
		return false;

	uint32_t count = upkeep_expire(&control->upkeep, control->expired, &more);

	if (count != 0 && control->outbox.journal != NULL)
		request = malloc(sizeof(*request) + count * sizeof(struct rule_entry));
	if (request == NULL) {
		upkeep_remove_idle(&control->upkeep, control->expired, count);
		return more;
	}
	*request = (struct request){.op = OP_EXPIRE, .expire = {(void *)(request + 1), count}};
	memcpy(request->expire.entries, control->expired, count * sizeof(struct rule_entry));
	control->expiries_in_flight++;
	outbox_send(&control->outbox, request);
	return more;
}

static void
advance_resizes(struct control *control)
{
	struct request *request;
	uint64_t ended;

	/* What a resize has kept waiting goes on at once, and may need the next. */
	do {
		ended = control->resizer.ended;
		admit_changes(control);
		request = resizer_advance(&control->resizer, &control->admission,
					  atomic_load(&control->stopping));
		if (request != NULL)
			finish(control, request);
	} while (request != NULL || ended != control->resizer.ended);
	admit_changes(control);
}

/* Returns whether it found a request. */
static bool
serve_requests(struct control *control)
{
	clock_update(&control->store->clock);

	bool any = take_requests(control) || !STAILQ_EMPTY(&control->ready);

	admit_changes(control);
	serve_next(control);
	/* What was just applied may be what the next change, or a resize, waited for. */
	advance_resizes(control);

	struct request *ranked = top_flows_advance(&control->top_flows, control->store,
						   atomic_load(&control->stopping));

	if (ranked != NULL)
		finish(control, ranked);
	return any;
}

/* In milliseconds; -1 if until the next request. */
static int
sleep_ms(struct control *control, bool cooling)
{
	unsigned own = control->awaits_workers || cooling ? GRACE_WAIT_MS
							  : upkeep_sleep_ms(&control->upkeep);

	return RTE_MIN(own, (unsigned)top_flows_sleep_ms(&control->top_flows, control->store));
}

void
control_run(struct control *control)
{
	struct clock *clock = &control->store->clock;

	clock_update(clock);
	clock->first_tick = clock->tick;
	while (!atomic_load(&control->stopping)) {
		/* First, so that in light traffic a listing is up to date. */
		bool more = upkeep_flows(&control->upkeep);
		bool served = serve_requests(control);

		more |= upkeep_fdb(&control->upkeep);
		more |= expire_rules(control);
		more |= resizer_is_due(&control->resizer);
		if (!served && !more)
			upkeep_scrub(&control->upkeep);
		publish(control);

		bool cooling = store_events_release(&control->store->events);

		if (!more && (STAILQ_EMPTY(&control->ready) || control->awaits_workers)) {
			mailbox_wait(&control->inbox, sleep_ms(control, cooling));
			control->stats.count[CONTROL_WAKEUPS]++;
		}
	}
}

void
control_stop(struct control *control)
{
	atomic_store(&control->stopping, true);
	mailbox_ring(&control->inbox);
}

bool
control_drain(struct control *control)
{
	store_events_release(&control->store->events);
	if ((!serve_requests(control) || control->awaits_workers) &&
	    !resizer_is_due(&control->resizer))
		mailbox_wait(&control->inbox, DRAIN_WAIT_MS);
	return control->queued + control->outbox.sent != 0 ||
	       !STAILQ_EMPTY(&control->top_flows.requests) || !resizer_is_idle(&control->resizer);
}
