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

struct digest {
	uint32_t crc;
	uint64_t bytes;
	const struct port_names *names;
	bool mentioned[ARRAY_SIZE(((struct port_names *)NULL)->items)];
};

/* UTF-16, which has NULs, is taken to mention every alias. */
static void
find_aliases(struct digest *digest, const char *text, size_t size)
{
	for (unsigned i = 0; i < digest->names->count; i++) {
		const struct port_name *name = &digest->names->items[i];

		if (name->kind == PORT_ALIAS && !digest->mentioned[i])
			digest->mentioned[i] =
				strlen(text) < size || strcasestr(text, name->text) != NULL;
	}
}

static bool
add_file(struct digest *digest, const char *path)
{
	/* A name may lie across two chunks, so the end of each stays before the next. */
	char text[PORT_NAME_SIZE + DIGEST_CHUNK_BYTES + 1], *chunk = text + PORT_NAME_SIZE;
	FILE *file = is_stream(path) ? NULL : fopen(path, "re");

	if (file == NULL)
		return false;
	memset(text, ' ', PORT_NAME_SIZE);
	while (!feof(file) && !ferror(file)) {
		size_t size = fread(chunk, 1, DIGEST_CHUNK_BYTES, file);

		digest->crc = checksum(digest->crc, chunk, size);
		digest->bytes += size;
		chunk[size] = '\0';
		find_aliases(digest, text, PORT_NAME_SIZE + size);
		memmove(text, text + size, PORT_NAME_SIZE);
	}

	bool whole = !ferror(file);

	fclose(file);
	return whole;
}

uint64_t
rule_digest(const struct string_list *files, const struct port_names *names,
	    const struct port_roster *roster)
{
	struct digest digest = {.bytes = files->count, .names = names};

	for (size_t i = 0; i < files->count; i++) {
		if (!add_file(&digest, files->items[i]))
			return NO_DIGEST;
	}
	for (unsigned i = 0; i < names->count; i++) {
		const struct port_name *name = &names->items[i];

		if (!digest.mentioned[i] || !mask_has(roster->mask, name->port))
			continue;

		struct port_identity port = roster->ports[name->port];
		const char *device = port.place[0] != '\0' ? port.place : port.device;

		digest.crc ^= checksum(checksum(0, name->text, strlen(name->text) + 1), device,
				       strlen(device));
	}
	return digest.bytes << 32 | digest.crc;
}
