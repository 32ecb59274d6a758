/* SPDX-License-Identifier: BSD-3-Clause */
/* The default allocator. */
#ifndef EMOMA_MEMORY_H
#define EMOMA_MEMORY_H

#include "emoma.h"

/* `numa` is as in emoma_params. Returns -EINVAL for a node that this process may not use. */
int memory_default_allocator(unsigned numa, struct emoma_allocator *allocator);

#endif
