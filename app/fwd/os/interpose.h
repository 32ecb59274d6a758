/* SPDX-License-Identifier: BSD-3-Clause */
/* For a library's function that is defined in this program too: the library's own. */
#ifndef FWD_OS_INTERPOSE_H
#define FWD_OS_INTERPOSE_H

#include <dlfcn.h>

#define REAL(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

#endif
