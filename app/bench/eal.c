/* SPDX-License-Identifier: BSD-3-Clause */
/* DPDK's start-up and memory, for benchmarks. */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <rte_malloc.h>
#include <rte_version.h>

#include "bench.h"

#define HUGEPAGE_MB 2
#define SPARE_MB 64

/* Copies what follows the colon on the first line of a /proc file that starts with `label`. */
static void
read_labelled(const char *path, const char *label, char *value, size_t size)
{
	FILE *file = fopen(path, "re");
	char line[256];

	snprintf(value, size, "unknown");
	if (!file)
		return;
	while (fgets(line, sizeof(line), file)) {
		const char *colon = strchr(line, ':');

		if (colon && strncmp(line, label, strlen(label)) == 0) {
			colon += 1 + strspn(colon + 1, " \t");
			snprintf(value, size, "%.*s", (int)strcspn(colon, "\n"), colon);
			break;
		}
	}
	fclose(file);
}

static bool
hugepages_suffice(size_t megabytes)
{
	char pages[32], kilobytes[32];

	read_labelled("/proc/meminfo", "HugePages_Free", pages, sizeof(pages));
	read_labelled("/proc/meminfo", "Hugepagesize", kilobytes, sizeof(kilobytes));
	return geteuid() == 0 &&
	       strtoull(pages, NULL, 10) * strtoull(kilobytes, NULL, 10) >= megabytes * KILO;
}

/* The last CPU that we may use, which sees the fewest interrupts, and the one before it. */
static void
choose_lcores(char *map, size_t size)
{
	int last = -1, before = -1;
	cpu_set_t allowed;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	for (int cpu = 0; cpu < RTE_MAX_LCORE; cpu++) {
		if (CPU_ISSET(cpu, &allowed)) {
			before = last < 0 ? cpu : last;
			last = cpu;
		}
	}
	snprintf(map, size, "0@%d,1@%d", last, before);
}

void
eal_start(size_t bytes)
{
	size_t megabytes = RTE_ALIGN_CEIL(bytes / MEGA + SPARE_MB, HUGEPAGE_MB);
	bool huge = hugepages_suffice(megabytes);
	char lcores[32], memory[32], cpu[128];
	char *arguments[] = {
		"emoma-bench",
		"--no-pci",
		"--no-telemetry",
		"--log-level=*:error",
		"--lcores",
		lcores,
		"-m",
		memory,
		huge ? "--in-memory" : "--no-huge",
		/* One mapping for all pages: a file for each would pass the limit on open files. */
		huge ? "--single-file-segments" : "--no-shconf",
	};

	choose_lcores(lcores, sizeof(lcores));
	snprintf(memory, sizeof(memory), "%zu", megabytes);
	if (!huge)
		bench_progress(
			"using 4 KB pages; for real figures, run as root with %zu MB of hugepages",
			megabytes);
	rte_openlog_stream(stderr);
	if (rte_eal_init(COUNT_OF(arguments), arguments) < 0)
		bench_fail("cannot start DPDK with %zu MB: %s", megabytes, rte_strerror(rte_errno));

	read_labelled("/proc/cpuinfo", "model name", cpu, sizeof(cpu));
	report_note("cpu", json_string(cpu));
	report_note("dpdk", json_string(rte_version()));
	report_note("memory", json_string(huge ? "hugepages" : "4 KB pages"));
}

void *
eal_alloc(size_t bytes)
{
	void *memory = rte_zmalloc(NULL, bytes, RTE_CACHE_LINE_SIZE);

	if (!memory)
		bench_fail("DPDK has no %zu bytes left", bytes);
	return memory;
}

static void *
heap_alloc(size_t size, size_t align, void *context __rte_unused)
{
	return rte_malloc(NULL, size, align);
}

static void
heap_free(void *memory, size_t size __rte_unused, void *context __rte_unused)
{
	rte_free(memory);
}

struct emoma_allocator
eal_allocator(void)
{
	return (struct emoma_allocator){heap_alloc, heap_free, NULL};
}
