/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * State directories. So that the fuzzer gets past the checksums, its input is a recipe:
 *
 *   4 bytes   the damage: which file, how (0 cuts it off, others are xor'ed in), and where
 *   frames    a type byte, a size byte and a payload each; FRAME_END goes on to the next file
 *
 * A directory must be refused with a message, or give rules that a snapshot keeps as they are.
 */
#include <fcntl.h>
#include <unistd.h>

#include "fwd/state/restore.h"
#include "fwd/state/snapshot.h"
#include "fwd/state/state_files.h"
#include "rule/format.h"
#include "small_store.h"

#define DAMAGE_SIZE 4
#define MOST_RULES (TABLE_COUNT * SMALL_CAPACITY)

static const char *const names[] = {SNAPSHOT_NAME, "journal.1", "journal.2"};
static char path[] = "/dev/shm/emoma-fuzz-XXXXXX";
static int folder = -1;
static const struct port_roster roster = {.mask = SMALL_PORT_MASK,
					  .ports = {{.device = "a"}, {.device = "b"}}};

static void
empty_folder(void)
{
	files_tidy(folder, 0, 0);
	unlinkat(folder, SNAPSHOT_NAME, 0);
}

static void
remove_folder(void)
{
	empty_folder();
	rmdir(path);
}

/* Returns how much of the recipe it used. */
static size_t
write_file(size_t number, const uint8_t *recipe, size_t size)
{
	struct appender file;
	struct buffer frames = {0};
	size_t used = 0;

	REQUIRE(appender_create(&file, folder, names[number], number ? FILE_JOURNAL : FILE_SNAPSHOT,
				number ? number : 1, 0) == 0);
	for (uint8_t type = 0; type != FRAME_END && size - used >= 2;) {
		size_t start = frame_start(&frames), length = recipe[used + 1];

		type = recipe[used];
		used += 2;
		length = length < size - used ? length : size - used;
		buffer_add(&frames, recipe + used, length);
		frame_finish(&frames, start, type);
		used += length;
	}
	REQUIRE(appender_write(&file, &frames, false) == 0);
	appender_close(&file);
	buffer_clear(&frames);
	return used;
}

static void
damage(const uint8_t how[DAMAGE_SIZE])
{
	int fd = how[0] < 3 ? openat(folder, names[how[0]], O_RDWR) : -1;
	off_t offset = how[2] | how[3] << 8;
	uint8_t byte = 0;

	if (fd < 0)
		return;
	REQUIRE(pread(fd, &byte, 1, offset) >= 0);
	byte ^= how[1];
	REQUIRE(how[1] == 0 ? ftruncate(fd, offset) == 0 : pwrite(fd, &byte, 1, offset) == 1);
	close(fd);
}

static uint32_t
list_all(struct store *store, struct rule_entry entries[MOST_RULES])
{
	struct request list = {.op = OP_LIST,
			       .list = {{.tables = ALL_TABLES}, MOST_RULES, .entries = entries}};

	apply_request(store, &list);
	REQUIRE(list.list.cursor.tables == 0);
	return list.list.count;
}

static int
restore_into(struct store *store)
{
	struct contents contents;
	struct journal_tail tail;
	struct text_error error = {0};
	int result = restore(folder, path, store, &(struct renumbering){.present = &roster},
			     &contents, &tail, &(struct capacities){0}, &error);

	REQUIRE(result == 0 || strstr(error.message, path) != NULL);
	return result;
}

static void
check_round_trip(struct store *store)
{
	struct snapshot snapshot = {folder, 1, .roster = &roster, .list = snapshot_list_store,
				    .context = store};
	struct rule_entry before[MOST_RULES] = {0}, after[MOST_RULES] = {0};
	uint32_t count = list_all(store, before);
	struct appender journal;
	char text[2][RULE_TEXT_SIZE];

	empty_folder();
	REQUIRE(journal_create(&journal, folder, 1, 0) == 0 && snapshot_write(&snapshot) == 0);
	appender_close(&journal);
	REQUIRE(restore_into(small_store()) == 0 && list_all(store, after) == count);
	for (uint32_t i = 0; i < count; i++) {
		REQUIRE(port_mask_allows(SMALL_PORT_MASK, &before[i].rule));
		rule_format(text[0], RULE_AS_JSON, &before[i].rule, NULL);
		rule_format(text[1], RULE_AS_JSON, &after[i].rule, NULL);
		REQUIRE(strcmp(text[0], text[1]) == 0);
		REQUIRE(before[i].added_us == after[i].added_us);
	}
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct store *store = small_store();

	if (folder < 0) {
		REQUIRE(mkdtemp(path) != NULL && (folder = open(path, O_RDONLY)) >= 0);
		atexit(remove_folder);
	}
	empty_folder();
	for (size_t number = 0, used = DAMAGE_SIZE; number < 3 && used < size; number++)
		used += write_file(number, data + used, size - used);
	if (size > DAMAGE_SIZE)
		damage(data);
	if (restore_into(store) == 0)
		check_round_trip(store);
	small_store();
	return 0;
}
