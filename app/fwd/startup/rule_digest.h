/* SPDX-License-Identifier: BSD-3-Clause */
/* Knows rule files again by a digest of their bytes. */
#ifndef FWD_STARTUP_RULE_DIGEST_H
#define FWD_STARTUP_RULE_DIGEST_H

#include "fwd/config/options.h"
#include "fwd/ports/port_identity.h"

#define NO_DIGEST 0

/* No files have this one. It stands while the rules are partly those of new files. */
#define UNSETTLED_DIGEST 1

/*
 * It covers the device that each alias in the files stands for.
 * NO_DIGEST if one cannot be read, or is a pipe, which cannot be read twice.
 */
uint64_t rule_digest(const struct string_list *files, const struct port_names *names,
		     const struct port_roster *roster);

/* Fails, and names the file, if one is such a pipe. */
int rule_digest_check(const struct string_list *files, struct text_error *error);

#endif
