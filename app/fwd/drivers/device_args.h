/* SPDX-License-Identifier: BSD-3-Clause */
/* A device as the EAL's options name it: "net_memif0,role=server". Needs no running EAL. */
#ifndef FWD_DRIVERS_DEVICE_ARGS_H
#define FWD_DRIVERS_DEVICE_ARGS_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define DEVICE_VALUE_SIZE 108 /* bytes; a Unix socket's name is the longest */

/* What follows the name's comma, or NULL. */
static inline const char *
device_arguments(const char *vdev)
{
	const char *comma = strchr(vdev, ',');

	return comma != NULL ? comma + 1 : NULL;
}

/* `arguments` is what follows the name's comma, or NULL. Gives `fallback` if `key` is not there. */
void device_text(const char *arguments, const char *key, const char *fallback,
		 char value[DEVICE_VALUE_SIZE]);
uint32_t device_number(const char *arguments, const char *key, uint32_t fallback);
bool device_says(const char *arguments, const char *key, const char *value);

/* May point `value`, which is NULL for a bare key, elsewhere. Returns whether to keep the pair. */
typedef bool device_edit_fn(const char *key, const char **value, void *context);

/* `lead` and the edited pairs, joined by commas, and then `more`. To be freed; NULL on failure. */
char *device_edit_arguments(const char *lead, const char *arguments, const char *more,
			    device_edit_fn *edit, void *context);

#endif
