/* SPDX-License-Identifier: BSD-3-Clause */
/* resize: gives tables other capacities, one after the other. */
#include "ctl/command.h"
#include "text/value.h"

static int
read_word(const char *word, uint64_t *capacity, struct text_error *error)
{
	struct span text = span_of(word), name = span_before(text, '=');

	if (name.length == text.length)
		return text_fail(error, "syntax", NULL, "\"%s\" is not TABLE=N, such as %s=8M",
				 SPAN_SHOWN(text), table_name(0));

	int table = table_from_text(span_trim(name), error);

	if (table < 0)
		return table;
	return text_to_count(span_after(text, name.length + 1), CAPACITY_MAX, capacity, error)
		       ?: table;
}

static void
print_resized(const json_t *result)
{
	printf("capacity %lld\n", member_integer(result, "capacity"));
}

int
command_resize(struct invocation *call)
{
	uint64_t capacity = 0;
	int ret = 0;

	for (size_t i = 0; i < call->word_count; i++) {
		if (read_word(call->words[i], &capacity, &call->error) < 0)
			return EXIT_USAGE;
	}
	for (size_t i = 0; i < call->word_count && ret == 0; i++) {
		int table = read_word(call->words[i], &capacity, &call->error);

		ret = call_and_print(call, "table.resize",
				     json_pack("{sssI}", "table", table_name(table), "capacity",
					       (json_int_t)capacity),
				     print_resized);
		if (ret < 0 && call->word_count > 1) {
			print_error(&call->error);
			for (size_t j = 0; j < call->word_count; j++)
				fprintf(stderr, "  %s: %s\n", call->words[j],
					j < i	 ? "done"
					: j == i ? "failed"
						 : "not tried");
			return EXIT_FAILURE;
		}
	}
	return ret;
}
