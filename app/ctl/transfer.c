/* SPDX-License-Identifier: BSD-3-Clause */
/* The request pipeline behind load and replace. */
#include "ctl/transfer.h"

#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "cli/progress.h"
#include "rule/format.h"

#define PARAMS_START "{\"rules\":["
#define PARAMS_END "]}"
#define PARAMS_SIZE (sizeof(PARAMS_START PARAMS_END) + SPOOL_BLOCK_RULES * RULE_TEXT_SIZE)

static const struct {
	const char *method;
	enum rule_form form;
	const char *doing;
} kinds[] = {
	[TRANSFER_ADD] = {"rule.add", RULE_AS_JSON, "adding"},
	[TRANSFER_DELETE] = {"rule.delete", RULE_MATCH_AS_JSON, "deleting"},
};

static const struct {
	const char *text;
	const char *json;
} fate_names[] = {
	[FATE_APPLIED] = {"applied", "applied"},
	[FATE_NOT_APPLIED] = {"not applied", "not_applied"},
	[FATE_UNKNOWN] = {"sent but not answered", "unknown"},
};

struct pipeline {
	struct transfer *transfer;
	struct client *client;
	char *params;
	uint64_t sent, answered; /* rules */
	int failure; /* the first, with `first_error` */
	struct text_error first_error;
};

static volatile sig_atomic_t interrupted;

static void
note_interrupt(int signal_number __attribute__((unused)))
{
	interrupted = true;
}

/* A second signal ends the program at once. One that the parent ignores stays ignored. */
static void
catch_interrupt(int signal_number)
{
	struct sigaction action = {.sa_handler = note_interrupt,
				   .sa_flags = SA_RESETHAND | SA_RESTART};
	struct sigaction before;

	if (sigaction(signal_number, NULL, &before) == 0 && before.sa_handler == SIG_DFL)
		sigaction(signal_number, &action, NULL);
}

static void
note_failure(struct pipeline *pipeline, int ret)
{
	if (ret < 0 && pipeline->failure == 0) {
		pipeline->failure = ret;
		pipeline->first_error = *pipeline->client->error;
	}
}

static void
settle_up_to(struct transfer *transfer, uint64_t end, enum fate fate)
{
	size_t count = transfer->stretch_count;

	if (end == (count > 0 ? transfer->stretches[count - 1].end : 0))
		return;
	if (count == 0 || transfer->stretches[count - 1].fate != fate)
		transfer->stretch_count++;
	transfer->stretches[transfer->stretch_count - 1] = (struct stretch){fate, end};
}

/* The file and line that a spooled rule came from. The line is 0 if it is not known. */
static struct rule_place
place_of(const struct transfer *transfer, uint64_t index)
{
	struct text_error ignored;
	size_t count;
	const struct spooled_rule *rule = spool_read(transfer->spool, index, &count, &ignored);

	return rule != NULL ? rule->place : (struct rule_place){0};
}

static const char *
file_of(const struct transfer *transfer, struct rule_place place)
{
	return rule_file_name(transfer->paths[place.file]);
}

static int
send_block(struct pipeline *pipeline)
{
	struct transfer *transfer = pipeline->transfer;
	char *end = stpcpy(pipeline->params, PARAMS_START);
	size_t count;
	const struct spooled_rule *rules =
		spool_read(transfer->spool, pipeline->sent, &count, pipeline->client->error);

	if (rules == NULL)
		return -EIO;
	for (size_t i = 0; i < count; i++) {
		if (i > 0)
			*end++ = ',';
		end += rule_format(end, kinds[transfer->kind].form, &rules[i].rule, NULL);
	}
	end = stpcpy(end, PARAMS_END);

	/* A request whose newline never went out is not carried out. */
	int ret = client_send(pipeline->client, kinds[transfer->kind].method, pipeline->params,
			      end - pipeline->params);

	if (ret == 0)
		pipeline->sent += count;
	return ret;
}

static void
locate_refusal(struct pipeline *pipeline, const json_t *refusal, uint64_t count)
{
	json_t *index = json_object_get(json_object_get(refusal, "data"), "index");
	uint64_t offset = json_integer_value(index);

	if (!json_is_integer(index) || offset >= count)
		return;

	struct rule_place place = place_of(pipeline->transfer, pipeline->answered + offset);

	if (place.line != 0)
		text_error_locate(pipeline->client->error, file_of(pipeline->transfer, place),
				  place.line);
}

static int
receive_answer(struct pipeline *pipeline)
{
	struct transfer *transfer = pipeline->transfer;
	uint64_t waiting = pipeline->sent - pipeline->answered;
	uint64_t count = waiting < SPOOL_BLOCK_RULES ? waiting : SPOOL_BLOCK_RULES;
	enum fate fate = FATE_UNKNOWN;
	json_t *outcome;
	int ret = client_receive(pipeline->client, &outcome);

	if (ret == 0) {
		transfer->added += member_integer(outcome, "added");
		transfer->replaced += member_integer(outcome, "replaced");
		transfer->deleted += member_integer(outcome, "deleted");
		fate = FATE_APPLIED;
	} else if (ret == CLIENT_REFUSED) {
		locate_refusal(pipeline, outcome, count);
		fate = FATE_NOT_APPLIED;
	}
	pipeline->answered += fate == FATE_UNKNOWN ? waiting : count;
	settle_up_to(transfer, pipeline->answered, fate);
	json_decref(outcome);
	return ret;
}

static int
take_step(struct pipeline *pipeline)
{
	uint64_t total = pipeline->transfer->spool->count;
	bool more = pipeline->failure == 0 && pipeline->sent < total;

	if (more && interrupted)
		return text_fail_with(-EINTR, pipeline->client->error, "interrupted", NULL,
				      "interrupted");
	if (more && pipeline->sent - pipeline->answered < TRANSFER_WINDOW * SPOOL_BLOCK_RULES)
		return send_block(pipeline);
	if (total >= PROGRESS_STRIDE)
		progress_show(kinds[pipeline->transfer->kind].doing, pipeline->answered,
			      pipeline->answered, total);
	return receive_answer(pipeline);
}

int
transfer_run(struct transfer *transfer, struct client *client)
{
	struct pipeline pipeline = {transfer, client, .params = malloc(PARAMS_SIZE)};
	uint64_t total = transfer->spool->count;

	if (pipeline.params == NULL)
		note_failure(&pipeline, text_out_of_memory(client->error));
	catch_interrupt(SIGINT);
	catch_interrupt(SIGTERM);
	while (pipeline.answered < (pipeline.failure == 0 ? total : pipeline.sent))
		note_failure(&pipeline, take_step(&pipeline));
	settle_up_to(transfer, total, FATE_NOT_APPLIED);
	progress_erase();
	free(pipeline.params);
	if (pipeline.failure < 0)
		*client->error = pipeline.first_error;
	return pipeline.failure;
}

void
transfer_print_account(const struct transfer *transfer, const char *noun)
{
	uint64_t first = 0;

	for (size_t i = 0; i < transfer->stretch_count; first = transfer->stretches[i++].end) {
		const struct stretch *stretch = &transfer->stretches[i];
		struct rule_place from = place_of(transfer, first),
				  to = place_of(transfer, stretch->end - 1);

		fprintf(stderr, "  %s: %s %" PRIu64 " to %" PRIu64, fate_names[stretch->fate].text,
			noun, first + 1, stretch->end);
		if (from.line != 0 && transfer->path_count == 1)
			fprintf(stderr, " (lines %" PRIu64 " to %" PRIu64 ")", (uint64_t)from.line,
				(uint64_t)to.line);
		else if (from.line != 0)
			fprintf(stderr, " (%s:%" PRIu64 " to %s:%" PRIu64 ")",
				file_of(transfer, from), (uint64_t)from.line, file_of(transfer, to),
				(uint64_t)to.line);
		fputc('\n', stderr);
	}
}

json_t *
transfer_account_json(const struct transfer *transfer)
{
	json_t *account = json_array();
	uint64_t first = 0;

	for (size_t i = 0; i < transfer->stretch_count; first = transfer->stretches[i++].end) {
		const struct stretch *stretch = &transfer->stretches[i];
		struct rule_place from = place_of(transfer, first),
				  to = place_of(transfer, stretch->end - 1);
		json_t *item = json_pack("{ss sI sI sI sI}", "fate", fate_names[stretch->fate].json,
					 "first_rule", (json_int_t)first + 1, "last_rule",
					 (json_int_t)stretch->end, "first_line",
					 (json_int_t)from.line, "last_line", (json_int_t)to.line);

		if (transfer->path_count > 1) {
			json_object_set_new(item, "first_file",
					    json_string(file_of(transfer, from)));
			json_object_set_new(item, "last_file", json_string(file_of(transfer, to)));
		}
		json_array_append_new(account, item);
	}
	return account;
}
