/* SPDX-License-Identifier: BSD-3-Clause */
/* Timeouts run from when workers see their rules, however long the change took to get there. */
#ifndef FWD_CONTROL_TIMEOUT_RESTART_H
#define FWD_CONTROL_TIMEOUT_RESTART_H

#include "fwd/control/admission.h"
#include "fwd/control/outbox.h"

/*
 * For an add that has just been applied: starts its timeouts again if they began too soon. If the
 * time stored with it is over a tick old, the journal gets an OP_DELAY; free that on its return.
 */
void restart_late_timeouts(struct store *store, struct admission *admission, struct outbox *outbox,
			   const struct add_request *add);

#endif
