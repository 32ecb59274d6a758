/* SPDX-License-Identifier: BSD-3-Clause */
/* load: checks whole files, then adds their rules. */
#include <inttypes.h>
#include <stdlib.h>

#include "ctl/source.h"
#include "ctl/transfer.h"

/* A dry run has no spool. */
static int
keep_rule(const struct rule *rule, struct rule_place place, void *spool, struct text_error *error)
{
	return spool != NULL ? spool_add(spool, rule, place, error) : 0;
}

static void
print_summary(const struct invocation *call, const struct source *source,
	      const struct transfer *transfer)
{
	if (call->json) {
		json_t *summary = json_pack(
			"{sI sI sI sI so}", "rules", (json_int_t)source->progress.rules, "added",
			(json_int_t)transfer->added, "replaced", (json_int_t)transfer->replaced,
			"learned", (json_int_t)source->progress.learned, "account",
			transfer_account_json(transfer));

		print_json(summary);
		json_decref(summary);
		return;
	}
	if (call->dry_run)
		printf("%" PRIu64 " checked", source->progress.rules);
	else
		printf("%" PRIu64 " added, %" PRIu64 " replaced", transfer->added,
		       transfer->replaced);
	rule_files_end_summary(&source->progress);
}

static int
send_rules(struct invocation *call, const struct source *source, struct spool *spool)
{
	struct transfer transfer = {TRANSFER_ADD, spool, .paths = call->words,
				    .path_count = call->word_count};
	int ret = transfer_run(&transfer, &call->client);

	if (ret < 0) {
		print_error(&call->error);
		transfer_print_account(&transfer, "rules");
	}
	print_summary(call, source, &transfer);
	return ret < 0 ? EXIT_FAILURE : 0;
}

int
command_load(struct invocation *call)
{
	struct spool spool = {0};
	struct source source;
	int ret = source_read(call, &source, keep_rule, call->dry_run ? NULL : &spool);

	if (ret == 0)
		ret = send_rules(call, &source, &spool);
	spool_free(&spool);
	return ret;
}
