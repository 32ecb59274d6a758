/* SPDX-License-Identifier: BSD-3-Clause */
/* Lists in the form that `ipset save` writes and `ipset restore` reads. */
#include "rule/address_list.h"
#include "text/value.h"

enum command {
	COMMAND_NONE,
	COMMAND_CREATE,
	COMMAND_ADD,
	COMMAND_OTHER, /* it adds no address */
};

static struct span
take_word(struct span *line)
{
	struct span word;

	do
		word = span_next_word(line);
	while (span_equals(word, "-exist") || span_equals(word, "-!"));
	return word;
}

/* Takes the command and the set's name. */
static enum command
take_command(struct span *line, struct span *name)
{
	struct span word = take_word(line);

	word = span_equals(word, "ipset") ? take_word(line) : word;
	*name = take_word(line);
	if (span_equals(word, "COMMIT"))
		return COMMAND_OTHER;
	if (name->length == 0 || is_like_entry(*name) || span_has(*name, '='))
		return COMMAND_NONE;
	if (span_equals(word, "create") || span_equals(word, "-N"))
		return COMMAND_CREATE;
	if (span_equals(word, "add") || span_equals(word, "-A"))
		return COMMAND_ADD;
	return span_equals(word, "flush") || span_equals(word, "swap") ||
			       span_equals(word, "destroy")
		       ? COMMAND_OTHER
		       : COMMAND_NONE;
}

bool
is_ipset_line(struct span line)
{
	return take_command(&line, &(struct span){0}) != COMMAND_NONE;
}

/* Passes the words up to and including this option. A comment's words are no options. */
static bool
take_option(struct span *line, const char *name)
{
	bool quoted = false;

	for (struct span word; (word = span_next_word(line)).length != 0;) {
		if (!quoted && span_equals(word, name))
			return true;
		quoted ^= span_count(word, '"') % 2;
	}
	return false;
}

static int
read_create(struct reader *reader, struct span name, struct span line)
{
	struct ipset *ipset = &reader->list->ipset;
	struct span type = span_next_word(&line), rest = line;
	enum ip_family family = take_option(&rest, "inet6") ? FAMILY_IPV6 : FAMILY_IPV4;
	uint64_t netmask = 0;

	if (span_has(type, ',') || span_starts_with(type, "list:"))
		return text_fail(
			reader->input.error, "bad_value", NULL,
			"a set of type %s is no list of addresses; save one of type hash:ip or hash:net",
			SPAN_SHOWN(type));
	if (++ipset->sets[family] == 2)
		READER_WARN(reader,
			    "here begins a second set; the entries of all sets are loaded alike");
	if (take_option(&line, "netmask") &&
	    text_to_number(span_next_word(&line), 1,
			   (family == FAMILY_IPV6 ? IP6_SIZE : IP4_SIZE) * CHAR_BIT, &netmask,
			   reader->input.error) != 0)
		return -EINVAL;
	ipset->netmask = netmask;
	ipset->any_netmask |= netmask != 0;
	text_printable(ipset->name, sizeof(ipset->name), name.text, name.length);
	return 0;
}

static int
read_add(struct reader *reader, struct span name, struct span line)
{
	struct text_input *input = &reader->input;
	const struct ipset *ipset = &reader->list->ipset;
	unsigned netmask = ipset->netmask;
	struct span whole = span_between(name.text, line.text + line.length);
	struct list_entry entry;

	if (ipset->any_netmask && !span_equals(name, ipset->name))
		return text_fail(
			input->error, "syntax", NULL,
			"a set has a netmask, so each set's entries must follow its own create line");
	if (list_entry_from_text(span_next_word(&line), &entry, input->error) != 0)
		return reader_fault(reader, -EINVAL, input->line);
	if (take_option(&line, "nomatch")) {
		text_error_set(input->error, "bad_value", NULL,
			       "a nomatch entry is an exception; move it to a file for --except");
		return reader_fault(reader, -EINVAL, input->line);
	}
	if (netmask != 0 && netmask < entry.first.length && entry_is_address(&entry)) {
		entry.first.length = netmask;
		ip_clear_host_bits(&entry.first);
	}
	return address_list_add_line(reader, whole, entry);
}

int
read_ipset_line(struct reader *reader, struct span line)
{
	struct span rest = line, name;

	switch (take_command(&rest, &name)) {
	case COMMAND_CREATE:
		return read_create(reader, name, rest);
	case COMMAND_ADD:
		return read_add(reader, name, rest);
	case COMMAND_OTHER:
		return 0;
	default:
		text_error_set(reader->input.error, "syntax", NULL,
			       "expected ipset's create or add, found: %s", SPAN_SHOWN(line));
		return reader_fault(reader, -EINVAL, reader->input.line);
	}
}
