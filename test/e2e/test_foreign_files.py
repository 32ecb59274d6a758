"""Lists of flows as tshark, nfdump and Zeek write them, with --set and --ignore-unknown."""

import json

import pytest

from control import in_order, mac
from harness import succeeded

A, B, A6, B6 = "192.0.2.1", "192.0.2.2", "2001:db8::a", "2001:db8::b"
WEB = {"proto": "tcp", "src": A, "sport": 50000, "dst": B, "dport": 80}
DNS = {"proto": "udp", "src": A6, "sport": 50001, "dst": B6, "dport": 53}
PING = {"proto": "icmp", "src": A, "dst": B}
PING6 = {"proto": "icmpv6", "src": A6, "dst": B6}
ESP = {"proto": "esp", "src": A, "dst": B}

# Below, a bar stands for a tab.
TSHARK = f"""\
frame.number|ip.proto|ipv6.nxt|ip.src|ipv6.src|ip.dst|ipv6.dst|tcp.srcport|tcp.dstport|\
udp.srcport|udp.dstport
1|6||{A}||{B}||50000|80||
2||17||{A6}||{B6}|||50001|53
3||||||||||
4|1,17||{A},{B}||{B},{A}||||7|9
5|17,6||{A},10.0.0.1||{B},10.0.0.2||1|2|40000|4789
6|17||{A}||{B}|||||
7||0||{A6}||{B6}|||50001|53
"""
NFDUMP = f"""\
ts,td,sa,da,sp,dp,pr,ipkt
2026-01-01 00:00:00,0.1,{A},{B},50000,80,TCP,4
2026-01-01 00:00:00,0.1,{A},{B},0,2048,ICMP,1
2026-01-01 00:00:00,0.1,{A},{B},0,0,IPv6,1
Summary,,,,,,,
flows,bytes,packets,avg_bps,avg_pps,avg_bpp
3,500,6,0,0,83
firstSeen,duration,proto,srcAddr,srcPort,dstAddr,dstPort,packets,bytes,flows
2026-01-01 00:00:00.000,0.1,58,{A6},0,{B6},1.4,1,80,1
No matching flows
"""
ZEEK = f"""\
#separator \\x09
#fields|ts|id.orig_h|id.orig_p|id.resp_h|id.resp_p|proto|service
#types|time|addr|port|addr|port|enum|string
1.5|{A}|50000|{B}|80|tcp|-
1.6|{A6}|128|{B6}|129|icmp|-
1.6|{A}|0|{B}|0|unknown_transport|-
#close|2026-01-01-00-00-00
#fields|ts|uid|id.orig_h|id.orig_p|id.resp_h|id.resp_p|proto|vlan|ip_proto
1.7|C1|{A}|0|{B}|0|unknown_transport|-|50
1.8|C2|{A6}|50001|{B6}|53|udp|7|17
"""
ZEEK_JSON = json.dumps({"ts": 1.5, "id.orig_h": A, "id.orig_p": 8, "id.resp_h": B, "id.resp_p": 0,
                        "proto": "icmp", "tunnel_parents": ["C1", {"a": []}], "ip_proto": 1})


@pytest.mark.parametrize("text, matches, unknown, warning", [
    (TSHARK, [WEB, DNS, PING, {**WEB, "proto": "udp", "sport": 40000, "dport": 4789},
              {**WEB, "proto": "udp", "sport": 0, "dport": 0}], "frame.number", "a protocol: 1"),
    (NFDUMP, [WEB, PING, PING6, {**ESP, "proto": 41}], "ts, td, ipkt, firstSeen, duration, flows",
     "logged one: 2"),
    (ZEEK, [WEB, PING6, ESP, DNS], "ts, service, uid", "logged one: 1"),
    (ZEEK_JSON, [PING], "ts, tunnel_parents", "logged one: 1"),
], ids=["tshark", "nfdump", "zeek", "zeek-json"])
def test_a_tools_flows_become_rules(start, folder, text, matches, unknown, warning):
    fwd, file = start(), folder / "flows"
    file.write_text(text.replace("|", "\t"))
    refused = fwd.ctl("load", "--set", "action=drop", file)
    assert refused.returncode == 1 and f" {unknown.split(',')[0]}: unknown field" in refused.stderr
    assert "port: missing" in fwd.ctl("load", "--ignore-unknown", file).stderr

    result = fwd.ctl("replace", "--set", "action=drop", "--ignore-unknown", file, file)
    assert result.returncode == 0 and "replaces" not in result.stderr
    assert result.stderr.count(f"not fields: {unknown}\n") == 1
    assert in_order(fwd.rules()) == in_order([{**match, "action": "drop"} for match in matches])
    assert f"{warning}\n" in fwd.ctl("load", "--set", "port=1", "--ignore-unknown", file).stderr


def test_tsharks_ports_belong_to_their_protocol(start):
    fwd, header = start(), "ip.src,ip.dst,tcp.srcport,tcp.dstport"
    succeeded(fwd.ctl("load", "--set", "port=1", "-", input=f"{header}\n{A},{B},50000,80\n"))
    assert fwd.rules() == [{**WEB, "port": 1}]
    udp = fwd.ctl("load", "--set", "port=1", "-", input=f"{header},ip.proto\n{A},{B},,,17\n")
    assert udp.returncode == 1 and "stdin:2: sport: missing" in udp.stderr
    nested = fwd.ctl("load", "--set", "port=1", "-", input=f'{header}\n"{A},{B}","{B},{A}",1,2\n')
    assert nested.returncode == 1 and "stdin:2: proto: missing" in nested.stderr
    grouped = fwd.ctl("load", "--set", "port=1", "-", input=f'{header}\n{A},{B},"50,000",80\n')
    assert grouped.returncode == 1 and "stdin:2: sport: has a comma" in grouped.stderr


@pytest.mark.parametrize("setting, effect", [("action=drop", {"action": "drop"}),
                                             ("port=wan", {"port": 1})])
def test_set_gives_only_what_a_rule_lacks(start, setting, effect):
    fwd = start("--alias", "wan=1")
    text = f"mac,vlan,action,port\n{mac(1)},,,\n{mac(2)},0,,0\n{mac(3)},7,flood,\n"
    succeeded(fwd.ctl("load", "--set", setting, "--set", "vlan=5", "-", input=text))
    succeeded(fwd.ctl("load", "--set", setting, "-", input=f"MAC Address\n{mac(4)}\n"))
    assert "and no rule" in fwd.ctl("replace", "--set", setting, "-", input="source\n").stderr
    assert in_order(fwd.rules()) == in_order([
        {"mac": mac(1), "vlan": 5, **effect}, {"mac": mac(2), "port": 0},
        {"mac": mac(3), "vlan": 7, "action": "flood"}, {"mac": mac(4), **effect}])
