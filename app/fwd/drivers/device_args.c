/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads device arguments with the parser that the drivers use. */
#include "fwd/drivers/device_args.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <rte_kvargs.h>

void
device_text(const char *arguments, const char *key, const char *fallback,
	    char value[DEVICE_VALUE_SIZE])
{
	struct rte_kvargs *list = arguments != NULL ? rte_kvargs_parse(arguments, NULL) : NULL;

	snprintf(value, DEVICE_VALUE_SIZE, "%s", rte_kvargs_get(list, key) ?: fallback);
	rte_kvargs_free(list);
}

uint32_t
device_number(const char *arguments, const char *key, uint32_t fallback)
{
	char value[DEVICE_VALUE_SIZE];

	device_text(arguments, key, "", value);
	return value[0] != '\0' ? strtoul(value, NULL, 10) : fallback;
}

bool
device_says(const char *arguments, const char *key, const char *value)
{
	char given[DEVICE_VALUE_SIZE];

	device_text(arguments, key, "", given);
	return strcmp(given, value) == 0;
}

char *
device_edit_arguments(const char *lead, const char *arguments, const char *more,
		      device_edit_fn *edit, void *context)
{
	struct rte_kvargs *list = rte_kvargs_parse(arguments ?: "", NULL);
	char *text = NULL;
	size_t size;
	FILE *out = list != NULL ? open_memstream(&text, &size) : NULL;

	if (out != NULL) {
		fputs(lead, out);
		for (unsigned i = 0; i < list->count; i++) {
			const char *key = list->pairs[i].key, *value = list->pairs[i].value;

			if (edit(key, &value, context))
				fprintf(out, "%s%s%s%s", ftell(out) != 0 ? "," : "", key,
					value != NULL ? "=" : "", value ?: "");
		}
		fputs(more, out);
		fclose(out);
	}
	rte_kvargs_free(list);
	return text;
}
