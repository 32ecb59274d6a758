/* SPDX-License-Identifier: BSD-3-Clause */
/* IP addresses, MAC addresses and protocols as text. Writers return the end, and add no NUL. */
#ifndef RULE_ADDRESS_H
#define RULE_ADDRESS_H

#include "packet/key.h"
#include "text/span.h"

#define IP4_SIZE 4
#define IP6_SIZE 16

struct ip_address {
	uint8_t bytes[IP6_SIZE];
	uint8_t size; /* IP4_SIZE or IP6_SIZE */
};

int ip_from_text(struct span text, struct ip_address *address, struct text_error *error);
char *ip_to_text(char *out, const struct ip_address *address);

int mac_from_text(struct span text, uint8_t mac[MAC_SIZE], struct text_error *error);
char *mac_to_text(char *out, const uint8_t mac[MAC_SIZE]);

int proto_from_text(struct span text, uint64_t *proto, struct text_error *error);

/* NULL for a protocol that goes by its number. */
const char *proto_name(uint8_t proto);

char *number_to_text(char *out, uint64_t number);

#endif
