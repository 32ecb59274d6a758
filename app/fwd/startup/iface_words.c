/* SPDX-License-Identifier: BSD-3-Clause */
/* Chooses a driver for each interface, one worker, and ordinary memory. */
#include "fwd/startup/iface_words.h"

#include <net/if_arp.h>
#include <sched.h>
#include <stdarg.h>

#include "fwd/config/option_value.h"
#include "fwd/drivers/link.h"
#include "fwd/startup/memory_budget.h"
#include "fwd/startup/rights.h"

/* With more, a frame and XDP's own headroom and tail do not fit a page. */
#define XDP_MAX_MTU 3300

/* For the buffers of an interface that has, or comes to have, many queues or a large MTU. It is
 * only address space until it is used. */
#define SPARE_MB_PER_INTERFACE 1024

__attribute__((format(printf, 3, 4))) static int
add_word(struct options *options, struct text_error *error, const char *format, ...)
{
	va_list arguments;
	char *word;

	va_start(arguments, format);

	int length = vasprintf(&word, format, arguments);

	va_end(arguments);
	if (length < 0)
		return text_out_of_memory(error);

	int status = string_list_add(&options->eal, span_of(word), error);

	free(word);
	return status;
}

static int
add_device(struct options *options, size_t place, struct text_error *error)
{
	const char *name = options->interfaces.items[place];
	struct link link, earlier;
	int status = link_read(0, name, &link);

	if (status != 0)
		return text_fail(error, "bad_value", NULL,
				 "--iface %s: %s; 'ip link' lists the interfaces", name,
				 strerror(-status));
	if (link.type != ARPHRD_ETHER && link.type != ARPHRD_LOOPBACK)
		return text_fail(error, "bad_value", NULL,
				 "--iface %s: its frames are not Ethernet", name);
	if (strpbrk(link.name, ",=[]") != NULL)
		return text_fail(error, "bad_value", NULL,
				 "--iface %s: DPDK cannot take such a name", name);
	for (size_t i = 0; i < place; i++) {
		if (link_read(0, options->interfaces.items[i], &earlier) == 0 &&
		    earlier.index == link.index)
			return text_fail(error, "bad_value", NULL, "--iface %s: it is named twice",
					 name);
	}

	bool xdp = link.mtu <= XDP_MAX_MTU && rights_suffice(driver_find("net_af_xdp"));

	return add_word(options, error, "--vdev=net_af_%s_%s,iface=%s", xdp ? "xdp" : "packet",
			link.name, link.name);
}

/* Both lcores may use every CPU that the process may, and the kernel keeps them apart. */
static int
add_lcores(struct options *options, struct text_error *error)
{
	char list[RTE_MAX_LCORE * sizeof(",1023")] = "";
	size_t length = 0;
	cpu_set_t cpus;

	if (sched_getaffinity(0, sizeof(cpus), &cpus) != 0)
		return text_fail(error, "bad_value", NULL, "cannot find the CPUs: %s",
				 strerror(errno));
	for (int cpu = 0; cpu < RTE_MAX_LCORE; cpu++) {
		if (CPU_ISSET(cpu, &cpus))
			length += snprintf(list + length, sizeof(list) - length, ",%d", cpu);
	}
	return add_word(options, error, "--lcores=(0-1)@(%s)", list + 1);
}

static int
add_environment(struct options *options, struct text_error *error)
{
	static const char *const fixed[] = {"--no-pci", "--no-huge", "--no-shconf"};
	struct memory_budget budget;
	int status = add_lcores(options, error);

	for (size_t i = 0; i < RTE_DIM(fixed) && status == 0; i++)
		status = add_word(options, error, "%s", fixed[i]);
	if (status != 0)
		return status;
	memory_budget(options, NULL, &budget);
	return add_word(options, error, "-m%zu",
			budget.total_mb + options->interfaces.count * SPARE_MB_PER_INTERFACE);
}

int
iface_add_words(struct options *options, struct text_error *error)
{
	bool alone = options->eal.count == 1 && options->interfaces.count != 0;
	int status = 0;

	options->chose_memory = alone;
	for (size_t i = 0; i < options->interfaces.count && status == 0; i++)
		status = add_device(options, i, error);
	return status == 0 && alone ? add_environment(options, error) : status;
}
