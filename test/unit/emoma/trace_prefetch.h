/* SPDX-License-Identifier: BSD-3-Clause */
/* Put before each source of the traced build, since sanitizers do not report prefetches. */
#ifndef TEST_EMOMA_TRACE_PREFETCH_H
#define TEST_EMOMA_TRACE_PREFETCH_H

void trace_prefetch(const void *address, ...);

#define __builtin_prefetch trace_prefetch

#endif
