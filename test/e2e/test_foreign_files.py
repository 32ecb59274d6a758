"""Lists of flows as other tools write them, with --set and --ignore-unknown."""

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
ZEEK_NOTICES = f"""\
#fields|ts|dst|id.orig_h|id.orig_p|id.resp_h|id.resp_p|proto|note|src|source|action
1.5|{A}|{A}|50000|{B}|80|tcp|Scan::Port_Scan|{B}|TCP|Tunnel::DISCOVER
1.6|-|-|-|-|-|-|CaptureLoss::Too_Much_Loss|{A}|-|-
"""
ZEEK_NOTICES_JSON = "\n".join(map(json.dumps, [
    {"ts": 1, "dst": A, "id.orig_h": A, "id.orig_p": 50000, "id.resp_h": B, "id.resp_p": 80,
     "proto": "tcp", "src": B},
    {"ts": 2, "id.orig_h": A, "id.resp_h": B, "proto": "icmp", "id.orig_p": 8},
    {"ts": 3, "src": A, "suppress_for": 3600}]))
SURICATA = "\n".join(map(json.dumps, [
    {"event_type": "stats", "stats": {"uptime": 8}},
    {"vlan": [7, 8], "event_type": "alert", "src_ip": A, "src_port": 50000, "dest_ip": B,
     "dest_port": 80, "proto": "TCP"},
    {"event_type": "flow", "src_ip": A6, "dest_ip": B6, "proto": "IPv6-ICMP"}]))
AWS = f"""\
version srcaddr dstaddr srcport dstport protocol packets action log-status
2 {A} {B} 50000 80 6 4 ACCEPT OK
2 - - - - - - - SKIPDATA
2 {A} {B} 0 0 1 1 REJECT OK
"""
WEB_TUPLES = f"src={A} dst={B} sport=50000 dport=80 src={B} dst=10.0.0.1 sport=80 dport=7"


@pytest.mark.parametrize("text, matches, unknown, warning", [
    (TSHARK, [WEB, DNS, PING, {**WEB, "proto": "udp", "sport": 40000, "dport": 4789},
              {**WEB, "proto": "udp", "sport": 0, "dport": 0}], "frame.number", "a protocol: 1"),
    (NFDUMP, [WEB, PING, PING6, {**ESP, "proto": 41}], "ts, td, ipkt, firstSeen, duration, flows",
     "logged one: 2"),
    (ZEEK, [WEB, PING6, ESP, DNS], "ts, service, uid", "logged one: 1"),
    (ZEEK_JSON, [PING], "ts, tunnel_parents", "logged one: 1"),
    (ZEEK_NOTICES, [WEB], "ts, dst, src, source", "a protocol: 1"),
    (ZEEK_NOTICES_JSON, [WEB, PING], "ts, src, suppress_for", "logged one: 1"),
    (SURICATA, [WEB, PING6], "event_type, stats", "a protocol: 1"),
    (AWS, [WEB, PING], "version, log-status", "REJECT, and was passed over: 2"),
], ids=["tshark", "nfdump", "zeek", "zeek-json", "notices", "notices-json", "suricata", "aws"])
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


@pytest.mark.parametrize("first", [
    f"tcp      6 431999 ESTABLISHED {WEB_TUPLES} [ASSURED] mark=0 use=1",
    f"ipv4     2 tcp      6 9 TIME_WAIT {WEB_TUPLES} zone=0 use=2",
    f"[1767225600.000001]\t    [NEW] tcp      6 120 SYN_SENT {WEB_TUPLES}",
    f" [DESTROY] tcp      6 {WEB_TUPLES}",
], ids=["list", "proc", "stamped", "event"])
def test_conntracks_connections_become_rules(start, first):
    fwd = start()
    text = (f"{first}\n"
            f"icmpv6 58 29 src={A6} dst={B6} type=128 code=0 id=1 src={B6} dst={A6} type=129\n"
            f"unknown 50 599 src={A} dst={B} packets=1 bytes=9 [UNREPLIED] src={B} dst={A}\n"
            "conntrack v1.4.7 (conntrack-tools): 3 flow entries have been shown.\n")
    assert "logged one: 1" in fwd.ctl("load", "--set", "port=1", "-", input=text).stderr
    assert in_order(fwd.rules()) == in_order({**match, "port": 1} for match in (WEB, PING6, ESP))
    cut = fwd.ctl("load", "--set", "port=1", "-", input=f"{text}tcp 6 9 src={A} dst={B} sport=5")
    assert cut.returncode == 1 and "stdin:5: expected a connection as conntrack" in cut.stderr


def test_a_mac_rule_takes_no_list_of_vlans(start):
    text = json.dumps({"mac": mac(1), "vlan": [7], "port": 1})
    result = start().ctl("load", "--ignore-unknown", "-", input=text)
    assert result.returncode == 1 and "stdin:1: vlan: takes one value" in result.stderr


def test_a_log_without_a_flow_deletes_nothing(start):
    fwd = start()
    fwd.add({**WEB, "port": 1})
    result = fwd.ctl("replace", "--ignore-unknown", "-", input=SURICATA.splitlines()[0])
    assert result.returncode == 1 and "no row of the files has a flow" in result.stderr
    assert len(fwd.rules()) == 1


@pytest.mark.parametrize("setting, column, value, shown", [
    ("action=drop", "outputPort", "1", "action=drop"), ("port=1", "action", "drop", "port"),
    ("port=1", "port", "0", "port"), ("action=drop", "action", "flood", "action=drop"),
    ("action=drop", "action", "deny", None)])
def test_a_setting_that_reaches_no_rule_of_a_file_is_reported(start, folder, setting, column, value,
                                                              shown):
    own, other = folder / "own", folder / "other"
    own.write_text(f"mac,{column}\n{mac(1)},{value}\n")
    other.write_text(f"mac,{column}\n{mac(2)},{value}\n{mac(3)},\n")
    result = start().ctl("load", "--set", setting, other, own)
    assert result.returncode == 0 and result.stderr.count("reached no rule") == bool(shown)
    assert not shown or f"{own}: --set {shown} reached no rule" in result.stderr


def test_each_empty_file_is_reported(start, folder):
    for name, text in {"a": "", "b": " \n", "c": "[]", "d": "# none\n"}.items():
        (folder / name).write_text(text)
    result = start().ctl("load", *(folder / name for name in "abcd"))
    assert result.returncode == 0
    assert [f"{folder / name} is empty" in result.stderr for name in "abcd"] == [1, 1, 0, 0]


def test_an_l3fwd_rule_for_an_absent_port_says_what_to_do(start, folder):
    (folder / "em.cfg").write_text(f"R{B} {A} 80 50000 0x06 1\nR{A} {B} 80 50000 0x06 2\n")
    fwd = start("--rules", folder / "em.cfg", wait=False)
    assert fwd.wait() == 1
    assert ("em.cfg:2: port: there is no port 2; the ports are 0, 1. l3fwd would skip this line; "
            "here, delete the rule, or start the forwarder with that port") in fwd.log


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
