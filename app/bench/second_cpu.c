/* SPDX-License-Identifier: BSD-3-Clause */
/* Runs the writer or the second reader on the worker lcore. */
#include "second_cpu.h"

#include <stdatomic.h>

#include <rte_cycles.h>
#include <rte_launch.h>
#include <rte_pause.h>

#include "passes.h"

#define SECOND_LCORE 1

/* The job sets it once it has begun, and goes on until it is cleared. */
static atomic_bool running;

static struct {
	const struct contender *contender;
	const struct stream *stream;
	unsigned burst;
} reader;

static void
launch(lcore_function_t *job, void *argument)
{
	if (rte_eal_remote_launch(job, argument, SECOND_LCORE) < 0)
		bench_fail("cannot start a job on the second CPU");
	while (!running)
		rte_pause();
}

static int
write_steadily(void *argument)
{
	struct writer *writer = argument;
	uint64_t interval = rte_get_tsc_hz() / writer->rate, due = rte_rdtsc();
	double start = seconds_now();

	running = true;
	/* Evenly spaced, which disturbs readers more than batches would. */
	for (; writer->updates % 2 || running; writer->updates++) {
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
	launch(write_steadily, writer);
}

/* Goes through the stream from the back, a part at a time, and checks its answers too. */
static int
read_until_stopped(void *unused __rte_unused)
{
	const struct stream *stream = reader.stream;

	running = true;
	for (size_t at = 0; running;) {
		at = (at ?: stream->length) - MAX_CALL;
		pass_rate(reader.contender,
			  &(struct stream){stream->kind, MAX_CALL,
					   stream->keys + at * stream->kind->stride,
					   stream->values + at, stream->hits + at / 64},
			  reader.burst);
	}
	return 0;
}

void
second_reader_start(const struct contender *c, const struct stream *stream, unsigned burst)
{
	reader.contender = c;
	reader.stream = stream;
	reader.burst = burst;
	launch(read_until_stopped, NULL);
}

void
second_cpu_stop(void)
{
	running = false;
	rte_eal_wait_lcore(SECOND_LCORE);
}
