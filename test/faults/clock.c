/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Preloaded into the forwarder, this stops its monotonic and wall clocks, which then move only when
 * the test moves them. Both are read from the file that EMOMA_CLOCK names; see test/e2e/clock.py.
 *
 * Sleeps keep their real length, so the threads go on polling. DPDK's timers and alarms use the
 * cycle counter and CLOCK_MONOTONIC_RAW, which run on.
 */
#include <fcntl.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>

#include "cue.h"

#define NS_PER_SECOND INT64_C(1000000000)

struct clock_file {
	_Atomic int64_t passed_ns; /* the only member that changes */
	int64_t monotonic_origin_ns;
	int64_t wall_origin_ns;
};

/* Until it is mapped, other libraries' constructors get the real time. */
static struct clock_file *file;

__attribute__((constructor)) static void
map_file(void)
{
	int fd = open(getenv("EMOMA_CLOCK") ?: "", O_RDONLY);

	file = mmap(NULL, sizeof(*file), PROT_READ, MAP_SHARED, fd, 0);
	if (file == MAP_FAILED) {
		perror("cannot map the file that EMOMA_CLOCK names");
		abort();
	}
	close(fd);
}

static bool
is_stopped(clockid_t id)
{
	return file != NULL && (id == CLOCK_MONOTONIC || id == CLOCK_REALTIME);
}

static int64_t
stopped_ns(clockid_t id)
{
	return atomic_load(&file->passed_ns) +
	       (id == CLOCK_REALTIME ? file->wall_origin_ns : file->monotonic_origin_ns);
}

static int64_t
to_ns(const struct timespec *time)
{
	return time->tv_sec * NS_PER_SECOND + time->tv_nsec;
}

static struct timespec
from_ns(int64_t ns)
{
	return (struct timespec){ns / NS_PER_SECOND, ns % NS_PER_SECOND};
}

/* dlsym() takes a lock, which a thread that a test has stalled must not be left holding. */
static __typeof__(&sem_clockwait) real_sem_clockwait;

__attribute__((constructor)) static void
find_real_calls(void)
{
	real_sem_clockwait = REAL(sem_clockwait);
}

static int
real_clock_gettime(clockid_t id, struct timespec *now)
{
	return (int)syscall(SYS_clock_gettime, id, now);
}

int
clock_gettime(clockid_t id, struct timespec *now)
{
	if (!is_stopped(id))
		return real_clock_gettime(id, now);
	*now = from_ns(stopped_ns(id));
	return 0;
}

/* The kernel compares a deadline with the real clock, so it is given one that is as far away. */
int
sem_clockwait(sem_t *semaphore, clockid_t id, const struct timespec *deadline)
{
	struct timespec real = *deadline;

	if (is_stopped(id) && real_clock_gettime(id, &real) == 0)
		real = from_ns(to_ns(&real) + to_ns(deadline) - stopped_ns(id));
	return real_sem_clockwait(semaphore, id, &real);
}
