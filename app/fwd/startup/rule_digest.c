/* SPDX-License-Identifier: BSD-3-Clause */
/* The files' length and their CRC-32C. A state directory stores it. */
#include "fwd/startup/rule_digest.h"

#include <stdio.h>
#include <sys/stat.h>

#include "fwd/state/bytes.h"

#define DIGEST_CHUNK_BYTES 65536

static bool
is_stream(const char *path)
{
	struct stat status;

	return strcmp(path, "-") == 0 || (stat(path, &status) == 0 && !S_ISREG(status.st_mode));
}

int
rule_digest_check(const struct string_list *files, struct text_error *error)
{
	for (size_t i = 0; i < files->count; i++) {
		if (is_stream(files->items[i]))
			return text_fail(error, "bad_value", NULL,
					 "%s is not a regular file, so it cannot be read again",
					 files->items[i]);
	}
	return 0;
}

static bool
add_to_digest(const char *path, uint32_t *crc, uint64_t *bytes)
{
	char chunk[DIGEST_CHUNK_BYTES];
	FILE *file = is_stream(path) ? NULL : fopen(path, "re");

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

uint64_t
rule_digest(const struct string_list *files)
{
	uint32_t crc = 0;
	uint64_t bytes = files->count;

	for (size_t i = 0; i < files->count; i++) {
		if (!add_to_digest(files->items[i], &crc, &bytes))
			return NO_DIGEST;
	}
	return bytes << 32 | crc;
}
