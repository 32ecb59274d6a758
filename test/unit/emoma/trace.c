/* SPDX-License-Identifier: BSD-3-Clause */
/* The functions that the traced build calls. See trace.h. */
#include "trace.h"
#include "trace_prefetch.h"

trace_fn *trace_hook;

#define DEFINE_HOOK(name, access, size, ...)               \
	void name(__VA_ARGS__);                            \
	void name(__VA_ARGS__)                             \
	{                                                  \
		if (trace_hook)                            \
			trace_hook(access, address, size); \
	}

#define DEFINE_HOOKS(suffix, size, ...)                                            \
	DEFINE_HOOK(__asan_load##suffix##_noabort, ACCESS_LOAD, size, __VA_ARGS__) \
	DEFINE_HOOK(__asan_store##suffix##_noabort, ACCESS_STORE, size, __VA_ARGS__)

DEFINE_HOOKS(1, 1, void *address)
DEFINE_HOOKS(2, 2, void *address)
DEFINE_HOOKS(4, 4, void *address)
DEFINE_HOOKS(8, 8, void *address)
DEFINE_HOOKS(16, 16, void *address)
DEFINE_HOOKS(N, size, void *address, size_t size)

void
trace_prefetch(const void *address, ...)
{
	if (trace_hook)
		trace_hook(ACCESS_PREFETCH, address, 1);
}
