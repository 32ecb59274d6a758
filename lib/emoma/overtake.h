/* SPDX-License-Identifier: BSD-3-Clause */
/* The lookup of a reader that does not wait for a write section which stays open. */
#ifndef EMOMA_OVERTAKE_H
#define EMOMA_OVERTAKE_H

#include "internals.h"

/* Searches the table as it was when that section began. Returns whether the key was there. */
bool lookup_before_section(const struct emoma *t, const uint64_t key[], const struct site *site,
			   uint64_t *value);

#endif
