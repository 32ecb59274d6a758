/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the rule files, and knows them again by a digest of their bytes. */
#include "fwd/startup/preload.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>

#include "fwd/log/log.h"
#include "fwd/state/bytes.h"
#include "rule/rule_file.h"

#define DIGEST_CHUNK_BYTES 65536
#define NO_DIGEST 0

/* A pipe cannot be read twice, so it has no digest and always counts as new. */
static bool
add_to_digest(const char *path, uint32_t *crc, uint64_t *bytes)
{
	struct stat status;
	char chunk[DIGEST_CHUNK_BYTES];
	bool regular =
		strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
	FILE *file = regular ? fopen(path, "re") : NULL;

	if (file == NULL)
		return false;
	while (!feof(file) && !ferror(file)) {
		size_t size = fread(chunk, 1, sizeof(chunk), file);

		*crc = checksum(*crc, chunk, size);
		*bytes += size;
	}

	bool whole = !ferror(file);

	fclose(file);
	return whole;
}

static uint64_t
digest_files(const struct string_list *files)
{
	uint32_t crc = 0;
	uint64_t bytes = files->count;

	for (size_t i = 0; i < files->count; i++) {
		if (!add_to_digest(files->items[i], &crc, &bytes))
			return NO_DIGEST;
	}
	return bytes << 32 | crc;
}

static int
put_rule(const struct rule *rule, void *context, struct text_error *error)
{
	struct store *store = context;
	enum refusal refusal = store_put(store, rule, store->clock.wall_us);

	if (refusal == REFUSAL_NONE)
		return 0;
	refusal_explain(refusal, rule, store->capacity, store->port_mask, error);
	return -EINVAL;
}

static int
load_file(const char *path, struct store *store, struct text_error *error)
{
	struct rule_file_progress progress = {0};

	if (rule_file_read(path, put_rule, store, &progress, error) != 0)
		return -EINVAL;
	if (progress.learned != 0)
		LOG_ALWAYS(NOTICE, "%s: passed over %" PRIu64 " learned entries", path,
			   progress.learned);
	return 0;
}

int
preload(const struct string_list *files, struct store *store, struct state *state,
	struct text_error *error)
{
	if (files->count == 0)
		return 0;

	uint64_t digest = state != NULL ? digest_files(files) : NO_DIGEST;

	if (digest != NO_DIGEST && digest == state_rule_files(state)) {
		LOG_ALWAYS(
			NOTICE,
			"the rule files have not changed since the state took them in, so they are not loaded again");
		return 0;
	}
	for (size_t i = 0; i < files->count; i++) {
		if (load_file(files->items[i], store, error) != 0)
			return -EINVAL;
	}
	return state != NULL ? state_save(state, digest, error) : 0;
}
