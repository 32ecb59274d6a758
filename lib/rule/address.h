/* SPDX-License-Identifier: BSD-3-Clause */
/* IP addresses, MAC addresses and protocols as text. Writers return the end, and add no NUL. */
#ifndef RULE_ADDRESS_H
#define RULE_ADDRESS_H

#include <limits.h>

#include "packet/key.h"
#include "text/span.h"

#define IP4_SIZE 4
#define IP6_SIZE 16
#define IP_TEXT_SIZE (INET6_ADDRSTRLEN + sizeof("/128"))

struct ip_address {
	uint8_t bytes[IP6_SIZE];
	uint8_t size; /* IP4_SIZE or IP6_SIZE */
	uint8_t length; /* of its prefix, which is all of it unless the text has one */
	bool has_length;
};

static inline unsigned
ip_bits(const struct ip_address *address)
{
	return address->size * CHAR_BIT;
}

/* Clears the bits beyond the length, and returns whether any was set. */
bool ip_clear_host_bits(struct ip_address *prefix);

/* The length of a netmask such as 255.255.255.0, or -1. */
int ip_mask_length(const struct ip_address *mask);

/* A length or a netmask may follow a slash. */
int ip_from_text(struct span text, struct ip_address *address, struct text_error *error);
char *ip_to_text(char *out, const struct ip_address *address);

/* A C string for a message. It lives until the end of the enclosing block. */
#define IP_SHOWN(address) ip_shown((char[IP_TEXT_SIZE]){0}, address)

static inline const char *
ip_shown(char text[IP_TEXT_SIZE], const struct ip_address *address)
{
	*ip_to_text(text, address) = '\0';
	return text;
}

int mac_from_text(struct span text, uint8_t mac[MAC_SIZE], struct text_error *error);
char *mac_to_text(char *out, const uint8_t mac[MAC_SIZE]);

int proto_from_text(struct span text, uint64_t *proto, struct text_error *error);

/* NULL for a protocol that goes by its number. */
const char *proto_name(uint8_t proto);

char *number_to_text(char *out, uint64_t number);

#endif
