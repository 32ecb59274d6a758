/* SPDX-License-Identifier: BSD-3-Clause */
/* Names are compared by their letters and digits: "Source IP", src_ip and srcIP are all known. */
#include "rule/column.h"

#include <ctype.h>
#include <netinet/in.h>

#define NAME_SIZE 32

static const struct {
	const char *names; /* each between spaces */
	struct column column;
} spellings[] = {
	{" protocol ipprotocol protocolnumber l4proto l4protocol nwproto networktransport ",
	 {.field = FIELD_PROTO}},
	{" source srcip sourceip srcaddr sourceaddr srcaddress sourceaddress srcipaddr srcipaddress"
	 " sourceipaddress srchost sourcehost saddr sip nwsrc ipv4srcaddr ipv6srcaddr src4addr src6addr ",
	 {.field = FIELD_SRC}},
	{" dest destination dstip destip destinationip dstaddr destaddr destinationaddr dstaddress"
	 " destaddress destinationaddress dstipaddr dstipaddress destipaddress destinationipaddress"
	 " dsthost desthost destinationhost daddr dip nwdst ipv4dstaddr ipv6dstaddr dst4addr dst6addr ",
	 {.field = FIELD_DST}},
	{" srcport sourceport sourceportnumber l4srcport spt tpsrc ", {.field = FIELD_SPORT}},
	{" dstport destport destinationport destinationportnumber l4dstport dpt tpdst ",
	 {.field = FIELD_DPORT}},
	{" macaddr macaddress dstmac destmac destinationmac destinationmacaddress dmac ",
	 {.field = FIELD_MAC}},
	{" vid ", {.field = FIELD_VLAN}},
	{" output outport outputport egressport ", {.field = FIELD_PORT}},
	{" comment comments note notes remark remarks description ", {.field = COLUMN_COMMENT}},

	{" pr ", {FIELD_PROTO, .traits = OF_FLOW_LOG}},
	{" sa ", {FIELD_SRC, .traits = OF_FLOW_LOG}},
	{" da ", {FIELD_DST, .traits = OF_FLOW_LOG}},
	{" sp ", {FIELD_SPORT, .traits = OF_FLOW_LOG}},
	{" dp ", {FIELD_DPORT, .traits = OF_FLOW_LOG}},
	{" idorigh ", {FIELD_SRC, .traits = OF_FLOW_LOG | OF_CONNECTION}},
	{" idresph ", {FIELD_DST, .traits = OF_FLOW_LOG | OF_CONNECTION}},
	{" idorigp ", {FIELD_SPORT, .traits = OF_FLOW_LOG | OF_CONNECTION}},
	{" idrespp ", {FIELD_DPORT, .traits = OF_FLOW_LOG | OF_CONNECTION}},
	/* These give away nfdump, Suricata, an AWS VPC flow log and Zeek's notices. */
	{" firstseen eventtype logstatus suppressfor ", {COLUMN_UNKNOWN, .traits = OF_FLOW_LOG}},

	{" ipproto ", {FIELD_PROTO, .traits = OF_DISSECTOR | OVERRIDES}}, /* Zeek has it too */
	{" ipv6nxt ", {FIELD_PROTO, .traits = OF_DISSECTOR}},
	{" ipsrc ipv6src ", {FIELD_SRC, .traits = OF_DISSECTOR}},
	{" ipdst ipv6dst ", {FIELD_DST, .traits = OF_DISSECTOR}},
	{" ethdst ", {FIELD_MAC, .traits = OF_DISSECTOR}},
	{" vlanid ", {FIELD_VLAN, .traits = OF_DISSECTOR}},
	{" tcpsrcport ", {FIELD_SPORT, OF_DISSECTOR, IPPROTO_TCP}},
	{" tcpdstport ", {FIELD_DPORT, OF_DISSECTOR, IPPROTO_TCP}},
	{" udpsrcport ", {FIELD_SPORT, OF_DISSECTOR, IPPROTO_UDP}},
	{" udpdstport ", {FIELD_DPORT, OF_DISSECTOR, IPPROTO_UDP}},
	{" sctpsrcport ", {FIELD_SPORT, OF_DISSECTOR, IPPROTO_SCTP}},
	{" sctpdstport ", {FIELD_DPORT, OF_DISSECTOR, IPPROTO_SCTP}},
};

struct column
column_find_other(struct span name)
{
	char bare[NAME_SIZE] = " ";
	size_t length = 1;

	if (span_equals(name, "#")) /* rows' numbers */
		return (struct column){.field = COLUMN_COMMENT};
	for (size_t i = 0; i < name.length; i++) {
		uint8_t c = name.text[i];

		if (length == NAME_SIZE - sizeof(" ") || !(isalnum(c) || strchr(" _-.", c) != NULL))
			return (struct column){.field = COLUMN_UNKNOWN};
		if (isalnum(c))
			bare[length++] = tolower(c);
	}
	bare[length] = ' ';
	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
		struct column column = spellings[i].column;

		/* Under a spreadsheet's ip_src, a list is several hosts and not nested headers. */
		if (column.proto == 0 && !span_has(name, '.'))
			column.traits &= ~OF_DISSECTOR;
		if (strstr(spellings[i].names, bare) != NULL)
			return column;
	}
	return (struct column){.field = name.length == 0 ? COLUMN_UNNAMED : COLUMN_UNKNOWN};
}

int
column_refuse(struct span name, const char *advice, struct text_error *error)
{
	int meant = column_find(name).field;

	if (name.length == 0)
		return text_fail(error, "unknown_field", NULL, "a field has no name");
	for (int id = 0; meant >= FIELD_END && id < FIELD_END; id++) {
		if (span_resembles(name, rule_fields[id].name))
			meant = id;
	}
	if (meant < FIELD_END)
		return text_fail(error, "unknown_field", SPAN_SHOWN(name),
				 "unknown field; did you mean %s?", rule_fields[meant].name);
	return text_fail(error, "unknown_field", SPAN_SHOWN(name), "unknown field; %s", advice);
}
