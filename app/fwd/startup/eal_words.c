/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the common options as the EAL would. */
#include "fwd/startup/eal_words.h"

#include <fnmatch.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <rte_bitops.h>

#include "fwd/drivers/device_args.h"
#include "fwd/drivers/driver.h"

#define DEFAULT_MEMORY_MB 64

const char *
eal_value(const struct string_list *words, size_t i, const char *name)
{
	if (strncmp(words->items[i], name, strlen(name)) != 0)
		return NULL;

	const char *rest = words->items[i] + strlen(name);

	if (*rest == '\0')
		return words->items[i + 1];
	if (name[1] != '-')
		return rest;
	return *rest == '=' ? rest + 1 : NULL;
}

/* Counts the lcores in a list such as "0-3,8" or "0@0,(1-2)@(4,5)". */
static unsigned
count_lcores(const char *list)
{
	unsigned count = 0, depth = 0;
	bool in_cpus = false;
	char *end;

	for (const char *c = list; *c != '\0'; c = end) {
		unsigned long first = strtoul(c, &end, 10), last = first;

		if (end == c) {
			depth += (*c == '(') - (*c == ')');
			in_cpus = *c == '@' || (in_cpus && (*c != ',' || depth > 0));
			end++;
			continue;
		}
		if (*end == '-')
			last = strtoul(end + 1, &end, 10);
		if (!in_cpus && last >= first && last < RTE_MAX_LCORE)
			count += last - first + 1;
	}
	return count;
}

/* One NIC, a bond or a switch of representors can make any number of ports. */
static bool
is_one_port(const char *vdev)
{
	return strncmp(vdev, "net_", strlen("net_")) == 0 &&
	       strncmp(vdev, "net_bonding", strlen("net_bonding")) != 0 &&
	       strstr(vdev, "nodeaction") == NULL;
}

static bool
is_log_option(const char *word)
{
	return fnmatch("--syslog*", word, 0) == 0 || fnmatch("--log-timestamp*", word, 0) == 0 ||
	       fnmatch("--log-color*", word, 0) == 0;
}

struct eal_outline
eal_outline(const struct options *options)
{
	const struct string_list *words = &options->eal;
	struct eal_outline outline = {
		.port_mask = options->port_mask, .hugepages = true, .memory_mb = DEFAULT_MEMORY_MB};
	unsigned lcores = sysconf(_SC_NPROCESSORS_ONLN), ports = 0;
	bool no_pci = false, countable = true;

	for (size_t i = 1; i < words->count && words->items[i] != NULL; i++) {
		no_pci |= strcmp(words->items[i], "--no-pci") == 0;
		outline.hugepages &= strcmp(words->items[i], "--no-huge") != 0;

		const char *list = eal_value(words, i, "-l") ?: eal_value(words, i, "--lcores");
		const char *mask = eal_value(words, i, "-c");
		const char *vdev = eal_value(words, i, "--vdev");
		const char *memory = eal_value(words, i, "-m");

		outline.logs_itself |= is_log_option(words->items[i]);
		if (memory != NULL)
			outline.memory_mb = strtoul(memory, NULL, 10);
		if (list != NULL)
			lcores = count_lcores(list);
		if (mask != NULL)
			lcores = __builtin_popcountll(strtoull(mask, NULL, 16));
		if (vdev != NULL)
			countable &= is_one_port(vdev) && ++ports < PORTS_MAX;
	}
	if (outline.port_mask == 0 && no_pci && countable)
		outline.port_mask = RTE_BIT64(ports) - 1;
	outline.workers = lcores > 1 ? lcores - 1 : 1;
	return outline;
}

/* A device's name has a digit or an underscore, and a NIC's interface is there to be seen. */
static bool
may_name_port(const char *name)
{
	return strpbrk(name, "0123456789_") != NULL || if_nametoindex(name) != 0;
}

void
eal_outline_names(const struct options *options, struct port_names *out)
{
	const struct string_list *words = &options->eal;
	char interface[DEVICE_VALUE_SIZE];
	unsigned port = 0;
	bool unnamed_tap = false;

	/* Without a port mask, the outline has one only if it can count the ports. */
	*out = (struct port_names){
		.incomplete = eal_outline(&(struct options){.eal = *words}).port_mask == 0};
	for (size_t i = 1; i < words->count && !out->incomplete; i++) {
		const char *vdev = eal_value(words, i, "--vdev");

		if (vdev == NULL)
			continue;
		device_text(device_arguments(vdev), "iface", "", interface);
		port_names_add(out, port, PORT_DEVICE, span_between(vdev, strchrnul(vdev, ',')));
		/*
		 * To net_vhost it is a socket's path, and net_tap makes a name up if it has none.
		 */
		port_names_add(out, port++, PORT_INTERFACE,
			       span_of(strchr(interface, '/') == NULL ? interface : ""));
		unnamed_tap |=
			interface[0] == '\0' && strncmp(vdev, "net_tap", strlen("net_tap")) == 0;
	}
	out->incomplete |= unnamed_tap;
	out->may_have = may_name_port;
	/* A virtual device may make an interface of any name. */
	for (size_t i = 1; i < words->count; i++) {
		if (strstr(words->items[i], "iface=") != NULL)
			out->may_have = NULL;
	}
}

/* The value is the end of word `i`, or all of the next. */
static int
check_vdev(struct options *options, size_t i, struct text_error *error)
{
	const char *value = eal_value(&options->eal, i, "--vdev");
	const struct driver *driver = driver_of_vdev(value ?: "");

	if (value == NULL || driver->check == NULL)
		return 0;

	char **word = &options->eal.items[i + (value == options->eal.items[i + 1])], *checked;
	struct vdev vdev = {strdup(value), options->config_path, options->check};
	int status = vdev.text != NULL ? driver->check(&vdev, error) : text_out_of_memory(error);

	if (status == 0 &&
	    asprintf(&checked, "%.*s%s", (int)(value - *word), *word, vdev.text) >= 0) {
		free(*word);
		*word = checked;
	}
	free(vdev.text);
	return status;
}

int
eal_check_vdevs(struct options *options, struct text_error *error)
{
	int status = 0;

	for (size_t i = 1; i < options->eal.count && status == 0; i++)
		status = check_vdev(options, i, error);
	return status;
}
