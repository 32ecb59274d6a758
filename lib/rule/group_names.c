/* SPDX-License-Identifier: BSD-3-Clause */
/* See group_names.h. */
#include "rule/group_names.h"

#include <strings.h>

#include "containers/bit_mask.h"

static char names[GROUPS_MAX][GROUP_NAME_SIZE];
static int count;

int
group_name_add(struct span name)
{
	for (int i = 0; i < count; i++) {
		if (span_equals(name, names[i]))
			return i;
	}
	if (count == GROUPS_MAX || name.length >= GROUP_NAME_SIZE)
		return -1;
	memcpy(names[count], name.text, name.length);
	return count++;
}

const char *
group_name(unsigned index)
{
	return names[index];
}

int
group_find(uint64_t groups, struct span name)
{
	FOR_EACH_BIT(i, groups) {
		if (strlen(names[i]) == name.length &&
		    strncasecmp(names[i], name.text, name.length) == 0)
			return (int)i;
	}
	return -1;
}
