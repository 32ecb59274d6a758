/* SPDX-License-Identifier: BSD-3-Clause */
/* See writer.h. */
#include "writer.h"

#include <rte_cycles.h>
#include <rte_launch.h>
#include <rte_lcore.h>
#include <rte_pause.h>

#define WRITER_LCORE 1

static int
write_steadily(void *argument)
{
	struct writer *writer = argument;
	uint64_t interval = rte_get_tsc_hz() / writer->rate, due = rte_rdtsc();
	double start = seconds_now();

	atomic_store(&writer->running, true);
	/* Evenly spaced, which disturbs readers more than batches would. */
	for (; writer->updates % 2 || !atomic_load(&writer->stop); writer->updates++) {
		for (due += interval; rte_rdtsc() < due;)
			rte_pause();
		if (writer->updates % 2)
			contender_insert(writer->target, writer->next++);
		else
			contender_delete(writer->target, writer->oldest++);
	}
	writer->seconds += seconds_now() - start;
	return 0;
}

void
writer_start(struct writer *writer, uint64_t rate)
{
	writer->rate = rate;
	atomic_store(&writer->running, false);
	atomic_store(&writer->stop, false);
	if (rte_eal_remote_launch(write_steadily, writer, WRITER_LCORE) < 0)
		bench_fail("cannot start the writer");
	while (!atomic_load(&writer->running))
		rte_pause();
}

void
writer_stop(struct writer *writer)
{
	atomic_store(&writer->stop, true);
	rte_eal_wait_lcore(WRITER_LCORE);
}
