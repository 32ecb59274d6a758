/* SPDX-License-Identifier: BSD-3-Clause */
/* Collects results as named tables of rows, and prints them as text, CSV or JSON. */
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "bench.h"

#define CELL_SIZE 160

static enum report_format format;
static json_t *notes, *tables;

void
report_set_format(enum report_format chosen)
{
	format = chosen;
	notes = json_object();
	tables = json_object();
}

void
report_note(const char *name, json_t *value)
{
	json_object_set_new(notes, name, value);
}

void
report_row(const char *table, json_t *row)
{
	if (!json_object_get(tables, table))
		json_object_set_new(tables, table, json_array());
	if (json_array_append_new(json_object_get(tables, table), row) < 0)
		bench_fail("cannot record a row of %s", table);
}

static void
format_value(const json_t *value, char text[CELL_SIZE])
{
	double real = json_real_value(value);

	if (json_is_string(value))
		snprintf(text, CELL_SIZE, "%s", json_string_value(value));
	else if (json_is_integer(value))
		snprintf(text, CELL_SIZE, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	else if (json_is_real(value))
		snprintf(text, CELL_SIZE, "%.*f",
			 fabs(real) >= 100  ? 0
			 : fabs(real) >= 10 ? 1
					    : 2,
			 real);
	else
		text[0] = '\0';
}

/* Adds the names in these rows to the keys of `columns`, which keeps their order. */
static void
add_columns(json_t *columns, const json_t *rows)
{
	for (size_t i = 0; i < json_array_size(rows); i++)
		json_object_update_missing(columns, json_array_get(rows, i));
}

static const json_t *
get_suffixed(const json_t *row, const char *name, const char *suffix)
{
	char key[CELL_SIZE];

	snprintf(key, sizeof(key), "%s%s", name, suffix);
	return json_object_get(row, key);
}

/* A spread shares one cell with its median. */
static void
format_cell(const json_t *row, const char *name, char text[3 * CELL_SIZE + 4])
{
	char min[CELL_SIZE], max[CELL_SIZE];

	format_value(json_object_get(row, name), text);
	format_value(get_suffixed(row, name, "_min"), min);
	format_value(get_suffixed(row, name, "_max"), max);
	if (*min && *max)
		sprintf(text + strlen(text), " (%s-%s)", min, max);
}

static bool
is_spread_end(const char *name)
{
	const char *suffix = strrchr(name, '_');

	return suffix && (strcmp(suffix, "_min") == 0 || strcmp(suffix, "_max") == 0);
}

static void
print_text_table(const char *title, const json_t *rows)
{
	json_t *columns = json_object(), *widths = json_object(), *value;
	char text[3 * CELL_SIZE + 4];
	const char *name;

	add_columns(columns, rows);
	printf("\n%s\n", title);
	json_object_foreach(columns, name, value) {
		size_t width = strlen(name);

		if (is_spread_end(name))
			continue;
		for (size_t i = 0; i < json_array_size(rows); i++) {
			format_cell(json_array_get(rows, i), name, text);
			width = strlen(text) > width ? strlen(text) : width;
		}
		json_object_set_new(widths, name, json_integer(width));
		printf("  %*s", (int)width, name);
	}
	putchar('\n');
	for (size_t i = 0; i < json_array_size(rows); i++) {
		json_object_foreach(widths, name, value) {
			format_cell(json_array_get(rows, i), name, text);
			printf("  %*s", (int)json_integer_value(value), text);
		}
		putchar('\n');
	}
	json_decref(columns);
	json_decref(widths);
}

static void
print_text(void)
{
	char text[CELL_SIZE];
	const char *name;
	json_t *value;

	json_object_foreach(notes, name, value) {
		format_value(value, text);
		printf("%s: %s\n", name, text);
	}
	json_object_foreach(tables, name, value)
		print_text_table(name, value);
}

static void
print_csv_row(const char *table, json_t *columns, const json_t *row)
{
	char text[CELL_SIZE];
	const char *name;
	json_t *unused;

	fputs(table, stdout);
	json_object_foreach(columns, name, unused) {
		const json_t *value = json_object_get(row, name);

		format_value(value, text);
		if (json_is_real(value))
			printf(",%g", json_real_value(value));
		else
			printf(strchr(text, ',') ? ",\"%s\"" : ",%s", text);
	}
	putchar('\n');
}

/* One header for all tables: a row leaves the other tables' columns empty. */
static void
print_csv(void)
{
	json_t *columns = json_object(), *value;
	const char *name;

	json_object_foreach(tables, name, value)
		add_columns(columns, value);
	fputs("table", stdout);
	json_object_foreach(columns, name, value)
		printf(",%s", name);
	putchar('\n');
	json_object_foreach(tables, name, value)
		for (size_t i = 0; i < json_array_size(value); i++)
			print_csv_row(name, columns, json_array_get(value, i));
	json_decref(columns);
}

void
report_print(void)
{
	if (format == REPORT_TEXT) {
		print_text();
	} else if (format == REPORT_CSV) {
		print_csv();
	} else {
		json_object_set(notes, "tables", tables);
		json_dumpf(notes, stdout, JSON_INDENT(1) | JSON_REAL_PRECISION(5));
		putchar('\n');
	}
	if (fflush(stdout) != 0 || ferror(stdout))
		bench_fail("cannot write the results: %m");
}
