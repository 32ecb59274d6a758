/* SPDX-License-Identifier: BSD-3-Clause */
/* The results of a run, as named tables of rows. */
#ifndef BENCH_REPORT_H
#define BENCH_REPORT_H

#include <jansson.h>

enum report_format {
	REPORT_TEXT,
	REPORT_CSV,
	REPORT_JSON,
};

void report_set_format(enum report_format format);

/* Records a condition of the run, such as the kind of memory. Takes the reference. */
void report_note(const char *name, json_t *value);

/* Adds a flat object to the named table, and takes the reference. */
void report_row(const char *table, json_t *row);

/* Writes everything to stdout. main() does this when a sub-command succeeds. */
void report_print(void);

#endif
