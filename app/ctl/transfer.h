/* SPDX-License-Identifier: BSD-3-Clause */
/* Sends a spool as pipelined requests, and keeps an exact account of what became of each rule. */
#ifndef CTL_TRANSFER_H
#define CTL_TRANSFER_H

#include "cli/client.h"
#include "ctl/spool.h"

/* Requests in flight: enough for parsing, insertion and the disk all to have work. */
#define TRANSFER_WINDOW 16

enum transfer_kind {
	TRANSFER_ADD,
	TRANSFER_DELETE,
};

enum fate {
	FATE_APPLIED,
	FATE_NOT_APPLIED,
	FATE_UNKNOWN, /* sent, but the connection ended before the answer */
};

/* Consecutive rules with the same outcome. A stretch starts where the previous one ends. */
struct stretch {
	enum fate fate;
	uint64_t end; /* the index after its last rule */
};

struct transfer {
	enum transfer_kind kind;
	struct spool *spool;
	char *const *paths; /* of the user's files, for messages */
	size_t path_count;

	/* What was applied before the first failure, the requests then in flight, and the rest. */
	struct stretch stretches[TRANSFER_WINDOW + 2];
	size_t stretch_count;
	uint64_t added, replaced, deleted;
};

/*
 * Stops sending at the first refusal, or at SIGINT or SIGTERM, and then waits for the answers that
 * are still due. The client's error is that of the first failure.
 */
int transfer_run(struct transfer *transfer, struct client *client);

/* Says on stderr what became of each stretch. `noun` is what its rules are called. */
void transfer_print_account(const struct transfer *transfer, const char *noun);

/* The same as a new JSON array. */
json_t *transfer_account_json(const struct transfer *transfer);

#endif
