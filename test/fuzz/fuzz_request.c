/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Lines from a client, read, carried out and answered. The short cut for bulk changes must agree
 * with jansson, and every reply must be one line of JSON.
 */
#include "fwd/control/admission.h"
#include "fwd/rpc/message.h"
#include "fwd/rpc/methods.h"
#include "fwd/rpc/reply.h"
#include "small_store.h"

static struct port_set ports = {.options = &small_options, .mask = SMALL_PORT_MASK};
static struct sources sources = {.options = &small_options, .ports = &ports};

static void
compare_readers(struct span line)
{
	struct call_queue calls = STAILQ_HEAD_INITIALIZER(calls);
	struct call *plain = message_read_plain(line, NULL);

	if (plain == NULL)
		return;
	REQUIRE(message_read_any(line, NULL, &calls) == 0);

	struct call *any = STAILQ_FIRST(&calls);

	REQUIRE(any->code == 0 && STAILQ_NEXT(any, link) == NULL);
	REQUIRE(any->method == plain->method && any->wants_reply == plain->wants_reply);
	REQUIRE(!any->wants_reply || strcmp(any->id, plain->id) == 0);
	REQUIRE(any->params.rule_count == plain->params.rule_count);
	REQUIRE(memcmp(any->params.rules, plain->params.rules,
		       any->params.rule_count * sizeof(struct rule)) == 0);
	call_free(any);
	call_free(plain);
}

static void
carry_out(struct store *store, struct call *call)
{
	struct admission admission = {0};
	struct request *request = &call->request;

	REQUIRE(method_prepare(call, &sources));
	if (request->op == OP_STATS)
		call->wants_reply = false; /* its result needs ports and workers */
	if (request_changes_rules(request))
		REQUIRE(admission_decide(&admission, store, request));
	while (request->refusal == REFUSAL_NONE && !apply_request(store, request))
		continue;
}

static void
answer(struct store *store, struct span line)
{

	struct call_queue calls = STAILQ_HEAD_INITIALIZER(calls);
	struct replies replies = {0};
	struct call *call;

	REQUIRE(message_read(line, NULL, &calls) == 0);
	while ((call = STAILQ_FIRST(&calls)) != NULL) {
		STAILQ_REMOVE_HEAD(&calls, link);
		if (!call->finished)
			carry_out(store, call);
		reply_write(&replies, call);
		call_free(call);
	}

	const char *text = buffer_data(&replies.text);
	size_t length = buffer_length(&replies.text);

	REQUIRE(!replies.text.failed && !replies.batch_open);
	if (length != 0) {
		json_t *reply = json_loadb(text, length, 0, NULL);

		REQUIRE(reply != NULL && memchr(text, '\n', length) == text + length - 1);
		json_decref(reply);
	}
	buffer_clear(&replies.text);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct store *store = small_store();

	for (size_t start = 0, length; start < size; start += length + 1) {
		const uint8_t *newline = memchr(data + start, '\n', size - start);

		length = (newline != NULL ? (size_t)(newline - data) : size) - start;

		/* A copy that ends with its newline, so that ASan sees any read past that. */
		char *text = malloc(length + 1);

		memcpy(text, data + start, length);
		text[length] = '\n';
		compare_readers((struct span){text, length});
		answer(store, (struct span){text, length});
		free(text);
	}
	small_store();
	return 0;
}
