/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * An override is a library function that this program defines too. The dynamic linker finds ours
 * first, so DPDK calls it. docs/overrides.md lists them. None is weak, so that linking its library
 * statically fails with "multiple definition", instead of quietly dropping one of the two.
 */
#ifndef FWD_OS_INTERPOSE_H
#define FWD_OS_INTERPOSE_H

#include <dlfcn.h>
#include <stdatomic.h>

/* The library's own function. It is looked up once at each place of use. */
#define REAL(function)                                        \
	({                                                    \
		static void *_Atomic found;                   \
		if (found == NULL)                            \
			found = dlsym(RTLD_NEXT, #function);  \
		(__typeof__(&(function)))atomic_load(&found); \
	})

/* Why DPDK's librte_CALLER.so does not reach our override of the function, or NULL if it does. */
const char *interpose_fault(const char *caller, const char *function);

#endif
