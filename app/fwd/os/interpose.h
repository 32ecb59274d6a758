/* SPDX-License-Identifier: BSD-3-Clause */
/* For a library's function that is defined in this program too: the library's own. */
#ifndef FWD_OS_INTERPOSE_H
#define FWD_OS_INTERPOSE_H

#include <dlfcn.h>
#include <stdatomic.h>

/* It is looked up once at each place of use. */
#define REAL(function)                                        \
	({                                                    \
		static void *_Atomic found;                   \
		if (found == NULL)                            \
			found = dlsym(RTLD_NEXT, #function);  \
		(__typeof__(&(function)))atomic_load(&found); \
	})

#endif
