/* SPDX-License-Identifier: BSD-3-Clause */
/* All writing of state files goes through here, so that a failed write leaves nothing behind. */
#include "fwd/state/state_files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#define JOURNAL_PREFIX "journal."
#define FILE_MODE 0600

struct file_name
journal_name(uint64_t generation)
{
	struct file_name name;

	snprintf(name.text, sizeof(name.text), JOURNAL_PREFIX "%" PRIu64, generation);
	return name;
}

int
journals_visit(int folder, journal_visit_fn *visit, void *context)
{
	struct dirent **names;
	int count = scandirat(folder, ".", &names, NULL, NULL);
	int result = 0;

	if (count < 0)
		return -errno;
	for (int i = 0; i < count; i++) {
		const char *name = names[i]->d_name, *dot = strchr(name, '.');
		uint64_t generation = dot != NULL ? strtoull(dot + 1, NULL, 10) : 0;

		if (result == 0 && strcmp(name, journal_name(generation).text) == 0)
			result = visit(folder, generation, context);
		free(names[i]);
	}
	free(names);
	return result;
}

static int
remove_if_outside(int folder, uint64_t generation, void *context)
{
	const uint64_t *range = context;

	if (generation < range[0] || generation > range[1])
		unlinkat(folder, journal_name(generation).text, 0);
	return 0;
}

void
files_tidy(int folder, uint64_t first, uint64_t last)
{
	uint64_t range[] = {first, last};

	journals_visit(folder, remove_if_outside, range);
	unlinkat(folder, NEW_SNAPSHOT_NAME, 0);
}

static int
write_at(int fd, const char *bytes, size_t size, uint64_t offset)
{
	for (size_t done = 0; done < size;) {
		ssize_t count = pwrite(fd, bytes + done, size - done, offset + done);

		if (count < 0 && errno != EINTR)
			return -errno;
		done += count > 0 ? count : 0;
	}
	return 0;
}

int
appender_create(struct appender *file, int folder, const char *name, enum file_kind kind,
		uint64_t generation, uint64_t rule_files)
{
	struct file_header header = {STATE_FORMAT, 0, generation, rule_files};
	char bytes[FILE_HEADER_SIZE];

	*file = (struct appender){.fd = -1, .size = FILE_HEADER_SIZE};
	if (getrandom(&header.salt, sizeof(header.salt), 0) < 0)
		return -errno;
	file->salt = header.salt;
	file->fd = openat(folder, name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, FILE_MODE);
	if (file->fd < 0)
		return -errno;
	file_header_write(bytes, kind, &header);
	return write_at(file->fd, bytes, sizeof(bytes), 0);
}

void
appender_close(struct appender *file)
{
	if (file->fd >= 0)
		close(file->fd);
	file->fd = -1;
}

int
appender_cut(struct appender *file)
{
	file->dirty = ftruncate(file->fd, file->size) != 0 || fdatasync(file->fd) != 0;
	return file->dirty ? -errno : 0;
}

int
appender_write(struct appender *file, struct buffer *frames, bool durably)
{
	int result = file->dirty ? appender_cut(file) : 0;

	if (result != 0)
		return result;
	if (frames->failed)
		return -ENOMEM;
	frames_sign(frames, file->salt, file->size);
	result = write_at(file->fd, buffer_data(frames), buffer_length(frames), file->size);
	if (result == 0 && durably && fdatasync(file->fd) != 0)
		result = -errno;
	if (result == 0)
		file->size += buffer_length(frames);
	else
		appender_cut(file);
	return result;
}

int
appender_mark(struct appender *file, enum frame_type type, bool durably)
{
	struct buffer frame = {0};

	frame_finish(&frame, frame_start(&frame), type);

	int result = appender_write(file, &frame, durably);

	buffer_clear(&frame);
	return result;
}

int
journal_create(struct appender *file, int folder, uint64_t generation, uint64_t rule_files)
{
	struct file_name name = journal_name(generation);
	int result = appender_create(file, folder, name.text, FILE_JOURNAL, generation, rule_files);

	if (result == 0 && (fsync(file->fd) != 0 || fsync(folder) != 0))
		result = -errno;
	if (result != 0) {
		appender_close(file);
		unlinkat(folder, name.text, 0);
	}
	return result;
}
