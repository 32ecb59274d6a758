/* SPDX-License-Identifier: BSD-3-Clause */
/* The waiter pays for the memory barrier, with membarrier(2), so that the workers need none. */
#include "fwd/drivers/quiesce.h"

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#define POLL_US 50

static struct quiesce_mark marks[RTE_MAX_LCORE];

struct quiesce_mark *
quiesce_mark_for(unsigned worker)
{
	marks[worker].needs_fence =
		syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) != 0;
	return &marks[worker];
}

void
quiesce_wait(uint64_t ports)
{
	atomic_thread_fence(memory_order_seq_cst);
	syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0);

	for (unsigned i = 0; i < RTE_DIM(marks); i++) {
		uint64_t place = atomic_load_explicit(&marks[i].place, memory_order_acquire);
		uint64_t inside = place & QUIESCE_PORT_BITS;

		if (inside == 0 || (ports >> (inside - 1) & 1) == 0)
			continue;
		while (atomic_load_explicit(&marks[i].place, memory_order_acquire) == place)
			usleep(POLL_US);
	}
}
