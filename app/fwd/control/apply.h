/* SPDX-License-Identifier: BSD-3-Clause */
/* Carries out requests on the store. */
#ifndef FWD_CONTROL_APPLY_H
#define FWD_CONTROL_APPLY_H

#include "fwd/control/request.h"
#include "fwd/control/store.h"

/* Of an admitted request. It applies all the rules, or none with REFUSAL_NO_CELL. */
void apply_add(struct store *store, struct request *request);
void apply_delete(struct store *store, struct request *request);

/* Does a few milliseconds' work. Call it until request->walk has no table left. */
void apply_flush_slice(struct store *store, struct request *request);

void apply_lookup(const struct store *store, struct request *request);
void apply_list(const struct store *store, struct request *request);

#endif
