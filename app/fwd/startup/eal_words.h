/* SPDX-License-Identifier: BSD-3-Clause */
/* What the EAL's options tell, without starting it. */
#ifndef FWD_STARTUP_EAL_WORDS_H
#define FWD_STARTUP_EAL_WORDS_H

#include "fwd/config/options.h"
#include "text/error.h"

struct eal_outline {
	uint64_t port_mask; /* 0 if it depends on the machine's devices */
	unsigned workers;
	bool hugepages;
	size_t memory_mb; /* all that it will have, if it has no hugepages */
	bool logs_itself; /* an option asks for a form of log that only DPDK's own stream has */
};

/* For --check, and for advice when the EAL does not start. */
struct eal_outline eal_outline(const struct options *options);

/* The names that the ports will have, as far as the options tell. */
void eal_outline_names(const struct options *options, struct port_names *out);

/* The value if word `i` is this option, as "-lX", "-l X", "--name=X" or "--name X"; or NULL. */
const char *eal_value(const struct string_list *words, size_t i, const char *name);

/* Lets each virtual device's driver refuse it or correct it. */
int eal_check_vdevs(struct options *options, struct text_error *error);

#endif
