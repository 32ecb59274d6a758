/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the dynamic symbol tables of the libraries that are loaded. */
#include "fwd/os/interpose.h"

#include <limits.h>
#include <link.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

/* An entry of the dynamic section, or NULL. Whether it has been relocated depends on the CPU. */
static const void *
find_table(const struct link_map *library, ElfW(Sxword) tag)
{
	for (const ElfW(Dyn) *entry = library->l_ld; entry->d_tag != DT_NULL; entry++) {
		ElfW(Addr) address = entry->d_un.d_ptr;

		if (entry->d_tag == tag) /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
			return (void *)(address < library->l_addr ? library->l_addr + address
								  : address);
	}
	return NULL;
}

static bool
imports(const struct link_map *library, const char *function)
{
	const ElfW(Sym) *symbols = find_table(library, DT_SYMTAB);
	const char *names = find_table(library, DT_STRTAB);
	const uint32_t *hash = find_table(library, DT_GNU_HASH) ?: find_table(library, DT_HASH);

	if (symbols == NULL || names == NULL || hash == NULL)
		return false;
	/* In both kinds of hash table, the second word is an index above all undefined symbols. */
	for (uint32_t i = 0; i < hash[1]; i++) {
		if (symbols[i].st_shndx == SHN_UNDEF &&
		    strcmp(names + symbols[i].st_name, function) == 0)
			return true;
	}
	return false;
}

const char *
interpose_fault(const char *caller, const char *function)
{
	const struct link_map *library = _r_debug.r_map;
	char name[NAME_MAX];

	snprintf(name, sizeof(name), "librte_%s.so", caller);
	while (library != NULL && strstr(library->l_name, name) == NULL)
		library = library->l_next;
	if (library == NULL)
		return "it is not a shared library";
	if (!imports(library, function))
		return "this build of DPDK does not call that function";
	if (dlsym(RTLD_DEFAULT, function) == dlsym(RTLD_NEXT, function))
		return "the forwarder was linked without exporting that function";
	return NULL;
}
