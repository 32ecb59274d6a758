/* SPDX-License-Identifier: BSD-3-Clause */
/* screen_group() for a code path that has none of its own. */
#ifndef EMOMA_SCREEN_ONE_H
#define EMOMA_SCREEN_ONE_H

#include "burst.h"

#define SCREEN_GROUP 1

static always_inline unsigned
screen_group(const struct burst *burst, unsigned i)
{
	return summary_admits(burst->summary[i], burst->bits[i], burst->tag[i]);
}

#endif
