/* SPDX-License-Identifier: BSD-3-Clause */
/* The spool's blocks and its temporary file. */
#include "ctl/spool.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "containers/scratch_file.h"

#define BLOCK_BYTES (SPOOL_BLOCK_RULES * sizeof(struct spooled_rule))

static int
file_failure(struct text_error *error)
{
	text_error_set(error, "spool", NULL,
		       "cannot keep the checked rules in %s: %s; set TMPDIR to a folder with room",
		       scratch_folder(), strerror(errno));
	return -EIO;
}

static int
write_last_block(struct spool *spool, struct text_error *error)
{
	if (spool->file == NULL)
		spool->file = scratch_file_open();
	if (spool->file == NULL || fwrite(spool->last_block, BLOCK_BYTES, 1, spool->file) != 1 ||
	    fflush(spool->file) != 0)
		return file_failure(error);
	return 0;
}

int
spool_add(struct spool *spool, const struct rule *rule, struct rule_place place,
	  struct text_error *error)
{
	size_t slot = spool->count % SPOOL_BLOCK_RULES;

	if (spool->last_block == NULL) {
		spool->last_block = calloc(2, BLOCK_BYTES);
		if (spool->last_block == NULL)
			return text_out_of_memory(error);
		spool->read_block = spool->last_block + SPOOL_BLOCK_RULES;
	} else if (slot == 0) {
		int ret = write_last_block(spool, error);

		if (ret < 0)
			return ret;
	}
	spool->last_block[slot].rule = *rule;
	spool->last_block[slot].place = place;
	spool->count++;
	return 0;
}

const struct spooled_rule *
spool_read(struct spool *spool, uint64_t first, size_t *count, struct text_error *error)
{
	size_t slot = first % SPOOL_BLOCK_RULES;

	if (first - slot + SPOOL_BLOCK_RULES >= spool->count) {
		*count = spool->count - first;
		return spool->last_block + slot;
	}
	*count = SPOOL_BLOCK_RULES - slot;

	ssize_t bytes = *count * sizeof(struct spooled_rule);

	if (pread(fileno(spool->file), spool->read_block, bytes,
		  first * sizeof(struct spooled_rule)) != bytes) {
		file_failure(error);
		return NULL;
	}
	return spool->read_block;
}

void
spool_free(struct spool *spool)
{
	if (spool->file != NULL)
		fclose(spool->file);
	free(spool->last_block);
}
