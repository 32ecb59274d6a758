/* SPDX-License-Identifier: BSD-3-Clause */
/* What the readers of the file formats share. Private to this folder. */
#ifndef RULE_READER_H
#define RULE_READER_H

#include "rule/diagnostics.h"
#include "rule/line_kind.h"
#include "rule/may_be_rule.h"
#include "text/input.h"

struct reader {
	struct text_input input;
	const struct rule_file_params *params;
	struct rule_file_progress *progress;
	struct diagnostics *diagnostics;
	uint64_t first_line; /* that is neither blank nor a comment */
	bool is_l3fwd; /* the present file */
	struct address_list *list; /* NULL unless the files are lists of addresses */
};

/* Hands the visitor a rule that started on `line`. A fault is dealt with as by reader_fault(). */
int reader_emit(struct reader *reader, const struct draft *draft, uint64_t line);

/* The same for a finished rule, whose line is in `progress`. */
int reader_visit(struct reader *reader, const struct rule *rule, bool *refused);

/* Notes a fault that spoils one rule only. Returns 0 if the reading is to go on, or else `code`. */
int reader_fault(struct reader *reader, int code, uint64_t line);

/* Warns of the present line. */
#define READER_WARN(reader, ...)                                                            \
	do {                                                                                \
		struct text_error warning_;                                                 \
		text_error_set(&warning_, "doubtful", NULL, __VA_ARGS__);                   \
		diagnostics_add_doubt((reader)->diagnostics, &warning_,                     \
				      (struct rule_place){(reader)->input.line,             \
							  (reader)->progress->place.file}); \
	} while (0)

/* With a warning if any was set. */
void reader_clear_host_bits(struct reader *reader, struct ip_address *prefix);

/* Like text_input_peek_line(), after passing blank and comment lines. Cuts off a last comment. */
int reader_peek_line(struct reader *reader, struct span *line);

/* Each reads to the end of the file, or fails with the faulty line in input.line. */
int read_json_rules(struct reader *reader);
int read_csv_rules(struct reader *reader);
int read_json_list(struct reader *reader);
int read_text_list(struct reader *reader);

/* Each reads the rule on one line, and returns what reader_fault() does. */
int read_conntrack_line(struct reader *reader, struct span line);
int read_l3fwd_line(struct reader *reader, struct span line);
int read_words_line(struct reader *reader, struct span line);

/* The same for a line of `ipset save`, which adds to the list. */
int read_ipset_line(struct reader *reader, struct span line);
bool is_ipset_line(struct span line);
bool is_conntrack_line(struct span line);

#endif
