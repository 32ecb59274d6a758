/* SPDX-License-Identifier: BSD-3-Clause */
/* Finds a driver by its name. meson.build has the list, and passes it here as EACH_DRIVER. */
#include "fwd/drivers/driver.h"

#include <string.h>

#define DRIVER(name) extern const struct driver name##_driver;
EACH_DRIVER
#undef DRIVER

#define DRIVER(name) &name##_driver,
static const struct driver *const drivers[] = {EACH_DRIVER NULL};

const struct driver *
driver_find(const char *name)
{
	static const struct driver unknown = {.name = ""};

	for (const struct driver *const *driver = drivers; *driver != NULL; driver++) {
		if (strcmp((*driver)->name, name) == 0 ||
		    ((*driver)->alias != NULL && strcmp((*driver)->alias, name) == 0))
			return *driver;
	}
	return &unknown;
}

bool
driver_link_always_up(const struct device *device __attribute__((unused)))
{
	return true;
}

static bool
starts_with(const char *text, const char *start)
{
	return start != NULL && strncmp(text, start, strlen(start)) == 0;
}

const struct driver *
driver_of_vdev(const char *vdev)
{
	for (const struct driver *const *driver = drivers; *driver != NULL; driver++) {
		if (starts_with(vdev, (*driver)->name) || starts_with(vdev, (*driver)->alias))
			return *driver;
	}
	return driver_find("");
}
