/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads and writes addresses and protocols. Listings are long, so nothing here calls printf. */
#include "rule/address.h"

#include <arpa/inet.h>

#include "text/value.h"

#define IP6_GROUPS 8

static const char hex_digits[] = "0123456789abcdef";

/* A number's first name is the one that is written. */
static const struct {
	const char *name;
	uint8_t number;
} protocols[] = {
	{"tcp", IPPROTO_TCP},
	{"udp", IPPROTO_UDP},
	{"sctp", IPPROTO_SCTP},
	{"udplite", IPPROTO_UDPLITE},
	{"udp-lite", IPPROTO_UDPLITE},
	{"icmp", IPPROTO_ICMP},
	{"icmpv6", IPPROTO_ICMPV6},
	{"icmp6", IPPROTO_ICMPV6},
	{"ipv6-icmp", IPPROTO_ICMPV6},
	{"igmp", IPPROTO_IGMP},
	{"ipip", IPPROTO_IPIP},
	{"dccp", IPPROTO_DCCP},
	{"gre", IPPROTO_GRE},
	{"esp", IPPROTO_ESP},
	{"ah", IPPROTO_AH},
	{"ospf", 89},
	{"pim", IPPROTO_PIM},
	{"vrrp", 112},
	{"l2tp", 115},
};

char *
number_to_text(char *out, uint64_t number)
{
	size_t length = 1;

	for (uint64_t rest = number; rest >= 10; rest /= 10)
		length++;
	for (size_t i = length; i-- > 0; number /= 10)
		out[i] = '0' + number % 10;
	return out + length;
}

/* It has no branch, since none could be predicted. */
static char *
octet_to_text(char *out, unsigned octet)
{
	*out = '0' + octet / 100;
	out += octet >= 100;
	*out = '0' + octet / 10 % 10;
	out += octet >= 10;
	*out = '0' + octet % 10;
	return out + 1;
}

static bool
has_padded_octet(struct span text)
{
	for (size_t i = 0; i + 1 < text.length; i++)
		if ((i == 0 || text.text[i - 1] == '.') && text.text[i] == '0' &&
		    is_digit(text.text[i + 1]))
			return true;
	return false;
}

static int
refuse_ip(struct span text, struct text_error *error)
{
	const char *cause = "is not an IPv4 or IPv6 address";

	if (span_has(text, '*') || span_is(text, "any"))
		cause = "is a wildcard; give one address, or as a rule's only match a prefix";
	else if (span_has(text, '%'))
		cause = "has a zone; give the address alone";
	else if (!span_has(text, ':') && has_padded_octet(text))
		cause = "could be decimal or octal; drop the leading zeros";
	return text_fail(error, "bad_value", NULL, "\"%s\" %s", SPAN_SHOWN(text), cause);
}

bool
ip_clear_host_bits(struct ip_address *prefix)
{
	uint8_t cleared = 0;

	for (unsigned byte = prefix->length / CHAR_BIT; byte < prefix->size; byte++) {
		uint8_t host = UINT8_MAX >>
			       (byte * CHAR_BIT < prefix->length ? prefix->length % CHAR_BIT : 0);

		cleared |= prefix->bytes[byte] & host;
		prefix->bytes[byte] &= ~host;
	}
	return cleared != 0;
}

int
ip_mask_length(const struct ip_address *mask)
{
	struct ip_address ones = *mask;

	ones.length = 0;
	for (unsigned byte = 0; byte < mask->size; byte++)
		ones.length += __builtin_popcount(mask->bytes[byte]);
	return mask->size == IP4_SIZE && !ip_clear_host_bits(&ones) ? ones.length : -1;
}

static bool
read_ip(struct span text, struct ip_address *address)
{
	char string[INET6_ADDRSTRLEN];
	bool ip6 = span_has(text, ':');

	if (ip6 && text.text[0] == '[' && text.text[text.length - 1] == ']')
		text = (struct span){text.text + 1, text.length - 2};
	if (text.length >= sizeof(string) || span_has(text, '\0'))
		return false;
	*(char *)mempcpy(string, text.text, text.length) = '\0';
	address->size = ip6 ? IP6_SIZE : IP4_SIZE;
	address->length = ip_bits(address);
	return inet_pton(ip6 ? AF_INET6 : AF_INET, string, address->bytes) == 1;
}

/* What follows the slash, or -1. */
static int
read_length(struct span text, const struct ip_address *address)
{
	struct ip_address mask;
	int length = 0;

	if (span_has(text, '.'))
		return address->size == IP4_SIZE && read_ip(text, &mask) ? ip_mask_length(&mask)
									 : -1;
	for (size_t i = 0; i < text.length; i++) {
		length = 10 * length + text.text[i] - '0';
		if (!is_digit(text.text[i]) || length > address->length)
			return -1;
	}
	return text.length != 0 ? length : -1;
}

int
ip_from_text(struct span text, struct ip_address *address, struct text_error *error)
{
	struct span bare = span_before(text, '/');

	if (!read_ip(bare, address))
		return refuse_ip(text, error);
	address->has_length = bare.length < text.length;
	if (!address->has_length)
		return 0;

	int length = read_length(span_after(text, bare.length + 1), address);

	if (length < 0)
		return text_fail(error, "bad_value", NULL,
				 "\"%s\" needs a length from 0 to %u after the slash",
				 SPAN_SHOWN(text), ip_bits(address));
	address->length = length;
	return 0;
}

static unsigned
ip6_group(const uint8_t *bytes, int group)
{
	return bytes[2 * group] << 8 | bytes[2 * group + 1];
}

/* RFC 5952: "::" stands for the first of the longest runs of two or more zero groups. */
static char *
ip6_to_text(char *out, const uint8_t *bytes)
{
	int gap_start = -1, gap_end = -1;

	for (int group = 0, run = 0; group < IP6_GROUPS; group++) {
		run = ip6_group(bytes, group) == 0 ? run + 1 : 0;
		if (run >= 2 && run > gap_end - gap_start) {
			gap_end = group + 1;
			gap_start = gap_end - run;
		}
	}
	for (int group = 0; group < IP6_GROUPS; group++) {
		unsigned value = ip6_group(bytes, group);

		if (group == gap_start) {
			out = mempcpy(out, "::", 2);
			group = gap_end - 1;
			continue;
		}
		if (group > 0 && group != gap_end)
			*out++ = ':';
		for (int shift = 12; shift >= 0; shift -= 4)
			if (value >> shift != 0 || shift == 0)
				*out++ = hex_digits[value >> shift & 0xf];
	}
	return out;
}

static char *
ip4_to_text(char *out, const uint8_t *bytes)
{
	for (int i = 0; i < IP4_SIZE; i++) {
		if (i > 0)
			*out++ = '.';
		out = octet_to_text(out, bytes[i]);
	}
	return out;
}

char *
ip_to_text(char *out, const struct ip_address *address)
{
	out = (address->size == IP6_SIZE ? ip6_to_text : ip4_to_text)(out, address->bytes);
	return address->has_length ? octet_to_text(stpcpy(out, "/"), address->length) : out;
}

struct mac_style {
	char separator;
	unsigned group_bytes;
	unsigned least_digits;
};

static bool
read_mac(struct span text, const struct mac_style *style, uint8_t mac[MAC_SIZE])
{
	const char *c = text.text, *end = c + text.length;

	for (unsigned byte = 0; byte < MAC_SIZE; byte += style->group_bytes) {
		unsigned value = 0, digits = 0;

		if (byte > 0 && (c == end || *c++ != style->separator))
			return false;
		for (; c < end && digits < 2 * style->group_bytes && hex_digit(*c) >= 0; digits++)
			value = value * 16 + hex_digit(*c++);
		if (digits < style->least_digits)
			return false;
		for (unsigned i = style->group_bytes; i-- > 0; value >>= 8)
			mac[byte + i] = value;
	}
	return c == end;
}

int
mac_from_text(struct span text, uint8_t mac[MAC_SIZE], struct text_error *error)
{
	static const struct mac_style styles[] = {
		{':', 1, 1}, /* 02:00:5e:00:53:01, and BSD's 2:0:5e:0:53:1 */
		{'-', 1, 2}, /* 02-00-5E-00-53-01 */
		{'.', 2, 4}, /* 0200.5e00.5301 */
		{'-', 2, 4}, /* 0200-5e00-5301 */
	};

	for (size_t i = 0; i < ARRAY_SIZE(styles); i++)
		if (read_mac(text, &styles[i], mac))
			return 0;
	return text_fail(error, "bad_value", NULL,
			 "\"%s\" is not a MAC address such as 02:00:5e:00:53:01", SPAN_SHOWN(text));
}

char *
mac_to_text(char *out, const uint8_t mac[MAC_SIZE])
{
	for (int i = 0; i < MAC_SIZE; i++) {
		if (i > 0)
			*out++ = ':';
		*out++ = hex_digits[mac[i] >> 4];
		*out++ = hex_digits[mac[i] & 0xf];
	}
	return out;
}

int
proto_from_text(struct span text, uint64_t *proto, struct text_error *error)
{
	if (text.length > 0 && (is_digit(text.text[0]) || text.text[0] == '-'))
		return text_to_number(text, 0, UINT8_MAX, proto, error);

	for (size_t i = 0; i < ARRAY_SIZE(protocols); i++) {
		if (span_is(text, protocols[i].name)) {
			*proto = protocols[i].number;
			return 0;
		}
	}
	return text_fail(error, "bad_value", NULL,
			 "\"%s\" is not a protocol; give tcp, udp, icmp... or a number",
			 SPAN_SHOWN(text));
}

const char *
proto_name(uint8_t proto)
{
	for (size_t i = 0; i < ARRAY_SIZE(protocols); i++)
		if (protocols[i].number == proto)
			return protocols[i].name;
	return NULL;
}
