/* SPDX-License-Identifier: BSD-3-Clause */
/* --iface: turns interfaces' names into EAL options. */
#ifndef FWD_STARTUP_IFACE_WORDS_H
#define FWD_STARTUP_IFACE_WORDS_H

#include "fwd/config/options.h"
#include "text/error.h"

/* Adds a virtual device for each, and if there were no EAL options, all else that the EAL needs. */
int iface_add_words(struct options *options, struct text_error *error);

#endif
