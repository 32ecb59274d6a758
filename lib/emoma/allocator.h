/* SPDX-License-Identifier: BSD-3-Clause */
/* The default allocator. */
#ifndef EMOMA_ALLOCATOR_H
#define EMOMA_ALLOCATOR_H

#include "emoma.h"

/* `numa` is as in emoma_params. Returns -EINVAL for a node that this process may not use. */
int allocator_default(unsigned numa, struct emoma_allocator *allocator);

#endif
