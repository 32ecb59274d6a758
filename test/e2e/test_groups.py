"""Wires and groups, from file to file: who gets which frame, and what is refused."""

import base64
import json
import random
from collections import Counter

import pytest
from scapy.layers.inet import ICMP, IP, TCP, UDP, fragment
from scapy.layers.inet6 import (ICMPv6EchoRequest, ICMPv6PacketTooBig, IPv6, IPv6ExtHdrFragment,
                                fragment6)
from scapy.layers.l2 import ARP, Dot1Q

from captures import drops, read_pcap, replay, stats_after, write_pcap, write_rules
from frames import FOUR, ether, udp_flow
from harness import FWD, RpcError, eal_options, run, succeeded, wait_for
from test_reload import reload

SENSORS = ("--group", "ids=1,2,3,4", "--miss", "0:ids")
INLINE = ("--wire", "0/1", "--group", "ips=2/3,4/5", "--heartbeat", "0")
QUIET = [f"net_null{n},no-rx=1" for n in range(8)]


def between(src, dst):
    return FOUR[:26] + src.to_bytes(4, "big") + dst.to_bytes(4, "big") + FOUR[34:]


def address_pairs(count):
    """Consecutive clients of a few servers, which a weak hash would spread badly."""
    return [between(0xc6120000 + n // 4, 0xc6130000 + n % 4) for n in range(count)]


def member_of(result):
    return {frame: port for port, frames in enumerate(result.out) for frame in frames}


def connection(rng, by_ports):
    """Frames that belong together: both directions, ICMP errors about each, and fragments."""
    six = rng.random() < 0.5
    a, b, router = ((f"2001:db8::{rng.getrandbits(16):x}" if six else
                     f"198.18.{rng.getrandbits(8)}.{rng.getrandbits(8)}") for _ in range(3))
    ip, ports = IPv6 if six else IP, rng.sample(range(1, 65536), 2)
    packets = []
    for src, dst in ((a, b), (b, a)):
        packet = ip(src=src, dst=dst) / TCP(sport=ports[0], dport=ports[1])
        error = ICMPv6PacketTooBig() if six else ICMP(type=rng.choice((3, 11, 12)))
        packets += [packet, ip(src=router, dst=src) / error / bytes(packet)[:48 if six else 28]]
        ports.reverse()
        if by_ports:
            continue
        packets.append(ip(src=src, dst=dst) / (ICMPv6EchoRequest() if six else ICMP()))
        large = UDP() / bytes(2000)
        packets += (fragment6(ip(src=src, dst=dst) / IPv6ExtHdrFragment() / large, 1280) if six
                    else fragment(ip(src=src, dst=dst) / large, 1000))
    return [bytes(rng.choice((ether(), ether() / Dot1Q(vlan=5))) / packet) for packet in packets]


@pytest.mark.parametrize("by", ["addresses", "ports"])
def test_all_of_a_connection_reaches_one_member(folder, by):
    rng = random.Random(by)
    connections = [connection(rng, by == "ports") for _ in range(60)]
    for n in range(20):
        macs = [f"02:00:00:00:{n:02x}:{side:02x}" for side in (1, 2)]
        connections.append([bytes(ether(*order) / ARP(hwsrc=macs[0], psrc="198.18.0.1"))
                            for order in (macs, macs[::-1])])
    members = member_of(replay(folder, sum(connections, []), (), *SENSORS, "--group-hash", by,
                               ports=5))
    chosen = [{members[frame] for frame in frames} for frames in connections]
    assert all(len(ports) == 1 for ports in chosen)
    assert set.union(*chosen[:60]) == set.union(*chosen[60:]) == {1, 2, 3, 4}


@pytest.mark.parametrize("by, used", [("addresses", 1), ("ports", 4)])
def test_ports_spread_the_connections_of_two_hosts(folder, by, used):
    frames = [FOUR[:34] + n.to_bytes(2, "big") + FOUR[36:] for n in range(200)]
    result = replay(folder, frames, (), *SENSORS, "--group-hash", by, ports=5)
    assert len(set(member_of(result).values())) == used


def test_eight_members_get_equal_shares(folder):
    result = replay(folder, address_pairs(100000), (), "--group", "ids=1,2,3,4,5,6,7,8", "--miss",
                    "ids", ports=9)
    members = result.stats["groups"][0]["members"]
    assert [member["packets"] for member in members] == [len(out) for out in result.out[1:]]
    assert sum(map(len, result.out)) == 100000 and max(map(len, result.out)) <= 1.03 * 100000 / 8


def test_forwarders_choose_by_the_members_names_alone(folder):
    def names_chosen(ports, members):
        aliases = [f"--alias={name}={port}" for name, port in ports.items()]
        result = replay(folder, address_pairs(2000), (), *aliases, "--group", f"ids={members}",
                        "--miss", "ids", ports=4)
        return {frame: name for name, port in ports.items() for frame in result.out[port]}

    first = names_chosen({"s1": 1, "s2": 2, "s3": 3}, "s1,s2,s3")
    assert first == names_chosen({"s1": 3, "s2": 1, "s3": 2}, "s3,s1,s2")
    fewer = names_chosen({"s1": 1, "s3": 2}, "s1,s3")
    assert all(fewer[frame] == name for frame, name in first.items() if name != "s2")
    # Forwarders of two releases must agree too.
    assert Counter(first.values()) == {"s1": 662, "s2": 658, "s3": 680}


def test_a_whole_burst_is_steered_as_single_packets_are(folder):
    frames = address_pairs(500)
    rule = {"src": "198.18.0.0/16", "port": "ids", "mirror": 5}
    plain = replay(folder, frames, (), *SENSORS, ports=6)
    assert replay(folder, frames, [rule], *SENSORS[:2], ports=6).out[:5] == plain.out[:5]
    copied = replay(folder, frames, [{**rule, "port": 5, "mirror": "ids"}], *SENSORS[:2], ports=6)
    assert copied.out[:5] == plain.out[:5] and copied.out[5] == frames
    assert copied.rules == [{**rule, "port": 5, "mirror": "ids"}]


@pytest.mark.parametrize("options, action, ports, dropped", [
    ("--wire 0/1", None, {1}, {}),
    ("--wire 1/0", None, {1}, {}),
    ("--wire 0/1 --miss drop", {"action": "pass"}, {1}, {}),
    ("--wire 0/1 --miss 0:drop", None, set(), {"miss": 1}),
    ("--wire 1/2 --miss pass", None, set(), {"no_wire": 1}),
    ("", {"action": "pass"}, set(), {"no_wire": 1}),
    ("--wire 0/1 --group g=2/3", {"port": "g"}, {2}, {}),
    ("--wire 1/0 --group g=2/3", {"port": "g", "dec_ttl": True}, {3}, {}),
    ("--wire 1/4 --group g=2/3", {"port": "g"}, set(), {"no_wire": 1}),
    ("--wire 0/1 --wire 4/5 --group g@5=2/3", {"port": "g"}, set(), {"no_wire": 1}),
    ("--wire 0/1 --wire 4/5 --group g=2/3 --miss 1:g", {"port": "g"}, {2}, {}),
    ("--wire 0/1 --group g=2/3", {"action": "flood"}, {1, 4, 5}, {}),
    ("--group g=0,1 --miss g", None, set(), {"same_port": 1}),
    ("--wire 2/3 --group g=0/1", {"action": "drop", "count": True}, {2}, {}),
    ("--wire 2/3 --group g=1/0 --miss g --learn --track", None, {3}, {}),
    ("--alias pass=4 --wire 0/1 --miss pass", None, {4}, {}),
])
def test_where_a_frame_goes(folder, options, action, ports, dropped):
    result = replay(folder, [FOUR], [udp_flow(**action)] if action else [], *options.split(),
                    "--heartbeat", "0", ports=6)
    assert {port for port, out in enumerate(result.out) if out} == ports
    assert drops(result.stats) == dropped
    assert not any(rule.get("packets") or rule.get("learned") for rule in result.rules)


@pytest.mark.parametrize("options, cause", [
    ("--wire 0", "is not two ports"),
    ("--wire 0/1/2", "is not two ports"),
    ("--wire 0/0", "both sides are port 0"),
    ("--wire 0/1 --wire 1/2", "--wire 1/2: port 1 is already a side of a wire"),
    ("--wire 0/9", "--wire: there is no port 9"),
    ("--wire 0/wan", 'there is no port "wan"'),
    ("--group g", "is not NAME=MEMBER"),
    ("--group g=1,,2", "neither a port nor a pair"),
    ("--group g=1,", "neither a port nor a pair"),
    ("--group g=1,1", "port 1 is already in a group"),
    ("--group g=1,9", "--group: there is no port 9"),
    ("--group pass=1", "cannot be a group's name"),
    ("--group 7=1", "cannot be a group's name"),
    ("--group g=1 --group G=2", "already a group G"),
    ("--group g=1 --group h=g", "g is a group"),
    ("--group net_null0=1", "is the name of a port"),
    ("--group g=2/3", "needs a --wire"),
    ("--wire 0/1 --group g=2/3,4", "both ports and pairs"),
    ("--wire 0/1 --group g=1/2", "port 1 is already a side of a wire"),
    ("--wire 0/1 --group g@4=2/3", "port 4 is not a side of a wire"),
    ("--wire 0/1 --wire 4/5 --group g=2/3", "say which it serves, as g@SIDE"),
    ("--wire 0/1 --wire 4/5 --group g=2/3 --miss g", "serves one wire"),
    ("--wire 0/1 --group g=2/3 --miss 2", "a port of a pair in the group g"),
    ("--wire 0/1 --group g=2/3 --miss 3:1", "a port of a pair in the group g"),
    ("--wire 0/1 --fail-open g", "--fail-open g: there is no such --group"),
    ("--group g=1 --fail-open g", "there is no --wire"),
    ("--miss pass", "there is no --wire"),
    ("--group-hash macs", "is not addresses or ports"),
])
def test_a_wrong_wire_or_group_is_refused(options, cause):
    for check in (["--check"], []):
        result = run(FWD, *eal_options(QUIET), "--", *options.split(), *check)
        assert result.returncode != 0 and cause in result.stderr, result.stderr


def test_check_reads_a_file_of_names_that_it_cannot_look_up(folder):
    names = {name: f"0000:3b:00.{n}" for n, name in enumerate(("lan", "wan", "a1", "b1"))}
    config = {"alias": names, "wire": "lan/wan", "group": ["ips=a1/b1"], "miss": "ips",
              "fail_open": "ips", "group_hash": "ports", "heartbeat": 50}

    def check(**changes):
        (folder / "config.json").write_text(json.dumps({**config, **changes}))
        return run(FWD, "--config", folder / "config.json", "--check")

    succeeded(check())
    succeeded(check(group="ips@0000:3b:00.0=a1/b1"))
    assert "already a side of a wire" in check(group="ips=a1/wan").stderr
    assert "a port of a pair" in check(miss="b1").stderr


def test_rules_name_a_group_and_never_a_port_of_a_pair(start, folder):
    fwd = start(*INLINE, "--group", "ids=6,7", ports=QUIET)
    for fields in ({"port": 2}, {"port": "net_null3"}, {"port": 0, "mirror": 4},
                   {"port": 0, "in_port": "1,5"}, {"port": 0, "both": True, "reverse_port": 2},
                   {"port": 0, "mirror": "ips"}, {"port": 0, "in_port": "ips"}, {"port": 0xff00}):
        with pytest.raises(RpcError, match="one side of a pair|group of pairs|is a group|no port"):
            fwd.add(udp_flow(**fields))
    flow = [f"{name}={value}" for name, value in udp_flow().items()]
    succeeded(fwd.ctl("add", *flow, "both", "port=IPS", "mirror=ids"))
    assert [(rule["port"], rule["mirror"]) for rule in fwd.rules()] == [("ips", "ids")] * 2
    assert "port=ips mirror=ids" in succeeded(fwd.ctl("get", *flow))
    for form in ("csv", "jsonl"):
        (folder / "listed").write_text(succeeded(fwd.ctl("list", "--format", form)))
        assert "2 unchanged" in succeeded(fwd.ctl("replace", folder / "listed"))

    fate = fwd.call("explain", rule=udp_flow(), in_port=1)["fate"]
    member = {3: "2/3", 5: "4/5"}[fate["ports"][0]]
    assert fate["groups"][0] == {"name": "ips", "members": [member]} and len(fate["mirrors"]) == 1
    assert f"group    ips, member {member}" in succeeded(fwd.ctl("explain", *flow, "in_port=0"))
    astray = succeeded(fwd.ctl("explain", *flow, "in_port=6"))
    assert "no_wire" in astray and "no member" not in astray
    returning = fwd.call("explain", rule=udp_flow(), in_port=3)
    assert returning["path"] == [] and returning["fate"]["ports"] == [1]
    fwd.add({"src": "198.18.0.0/16", "port": "ips"})
    assert fwd.call("explain", rule={"src": "198.18.0.9/32"}, in_port=0)["fate"]["ports"] == [2, 4]


def test_stored_rules_keep_their_groups_by_name(start, folder):
    def started(*groups, **more):
        return start("--state", folder / "state", "--wire", "0/1", "--heartbeat", "0",
                     *(f"--group={group}" for group in groups), ports=QUIET, **more)

    rules = [udp_flow(1, port="ips", mirror="ids"), udp_flow(2, port="ids"), udp_flow(3, port=7),
             udp_flow(4, action="pass")]
    fwd = started("ips=2/3", "ids=4,5")
    fwd.add(*rules)
    fwd.stop()
    for groups, cause in (((), "there is no group i"),
                          (("ids=4",), "there is no group ips; start with --group ips="),
                          (("ips=2/3", "ids=4/5"), "ids is now a group of pairs"),
                          (("ips=6/7", "ids=4"), "port 7 is now one side of a pair")):
        refused = started(*groups, wait=False)
        assert refused.wait() == 1 and cause in refused.log, refused.log
    checked = run(FWD, *eal_options(QUIET), "--", "--state", folder / "state", "--check")
    assert checked.returncode == 1 and "there is no group i" in checked.stderr
    for pair, status in (("6/7", 1), ("0/1", 0)):
        checked = run(FWD, *eal_options(QUIET), "--", "--state", folder / "state", "--check",
                      "--wire=2/3", "--group=ids=4", f"--group=ips={pair}")
        assert (checked.returncode, "one side of a pair" in checked.stderr) == (status, status)
    for number, groups in enumerate((("new=6", "ids=2", "ips=4/5"), ("ips=2/3", "ids=4"))):
        fwd = started(*groups)
        assert sorted(fwd.rules(), key=lambda rule: rule["dport"]) == rules
        rules.append(udp_flow(5 + number, port="ips"))
        fwd.add(rules[-1])
        fwd.stop(9)


def test_rules_keep_their_groups_through_a_reload_a_resize_and_a_crash(start, folder):
    rules = [udp_flow(1, port="ips", count=True), {"dst": "198.18.0.0/16", "port": "ids"},
             {"mac": "02:00:00:00:00:01", "action": "pass", "mirror": "ids"}]
    file = write_rules(folder / "rules", rules[:1])

    def started():
        return start(*INLINE, "--group", "ids=6,7", "--rules", file, "--state", folder / "state",
                     "--capacity", "4k", ports=QUIET)

    fwd = started()
    write_rules(file, [udp_flow(2, port=3)])
    assert "one side of a pair" in reload(fwd)
    write_rules(file, rules)
    assert "2 added" in reload(fwd)
    listed = succeeded(fwd.ctl("list"))
    assert listed.count("ids") == 2 and "ips" in listed
    succeeded(fwd.ctl("resize", "flow4=16k", "dst4=16k", "l2=16k"))
    assert succeeded(fwd.ctl("list")) == listed
    fwd.stop(9)
    assert succeeded(started().ctl("list")) == listed


def test_a_chain_of_rules_leaves_the_choice_of_member_alone(folder):
    frames = address_pairs(300)
    plain = replay(folder, frames, (), *SENSORS, ports=6)
    rule = {"src": "198.18.0.0/16", "action": "next", "push_vlan": 7, "mirror": 5, "in_port": 0}
    for last in ([], [{"dst": "198.19.0.0/16", "port": "ids", "count": True}]):
        chained = replay(folder, frames, [rule, *last], *SENSORS, "--track", ports=6)
        assert [[frame[:12] + frame[16:] for frame in out]
                for out in chained.out[:5]] == plain.out[:5]


def test_both_directions_go_to_a_group_whatever_port_they_come_by(start):
    fwd = start(*INLINE, ports=QUIET)
    fwd.add(udp_flow(port="ips", in_port=0, both=True))
    assert {(rule["port"], rule.get("in_port")) for rule in fwd.rules()} == {("ips", 0),
                                                                             ("ips", None)}


def test_a_copy_never_goes_back_to_the_group_that_sent_the_frame(folder):
    result = replay(folder, address_pairs(50), [{"src": "198.18.0.0/16", "port": 2, "mirror": "g"}],
                    "--group", "g=0,1", ports=3)
    assert list(map(len, result.out)) == [0, 0, 50] and result.stats["packets"]["mirror_lost"] == 50


def test_a_group_fails_open_only_for_frames_from_a_wire(start):
    fwd = start("--wire", "0/1", "--group", "ids=2", "--miss", "ids", "--fail-open", "ids",
                ports=QUIET)
    fwd.call("member.set", member=2, enabled=False)
    fates = [fwd.call("explain", rule=udp_flow(), in_port=port)["fate"] for port in (1, 3)]
    assert [(fate["ports"], fate["drop"]) for fate in fates] == [([0], None), ([], "no_member")]


def test_members_are_set_in_batches_and_notifications(start, subscribe):
    fwd = start(*INLINE, ports=QUIET)
    fwd.call("member.set", member=4, enabled=False)
    events = subscribe(fwd, "member")

    def change(member, enabled, **more):
        return {"jsonrpc": "2.0", "method": "member.set", **more,
                "params": {"member": member, "enabled": enabled}}

    batch = [{"jsonrpc": "2.0", "id": 1, "method": "stats"}, change("2/3", False, id=2),
             change(3, True, id=3), change(0, True, id=4), change("5/4", True)]
    fwd.client.socket.sendall(json.dumps(batch).encode() + b"\n")
    stats, drained, enabled, refused = fwd.client.receive()
    assert [member["up"] for member in stats["result"]["groups"][0]["members"]] == [True, False]
    assert (drained["result"]["enabled"], enabled["result"]["enabled"]) == (False, True)
    assert refused["error"]["data"]["reason"] == "unknown_member"
    assert [(event["member"], event["up"]) for event in events.take(3)] == [
        ("2/3", False), ("2/3", True), ("4/5", True)]


def test_heartbeats_do_not_keep_an_idle_forwarder_running(start):
    """A net_ring port returns what it is sent, so heartbeats keep arriving."""
    fwd = start("--wire", "0/1", "--group", "ips=2/3", "--heartbeat", "5", "--exit-on-idle", "300",
                ports=["net_ring0", "net_ring1", "net_ring2", "net_ring3"], workers=2, wait=False)
    assert fwd.wait() == 0 and "come back by port 2" in fwd.log


def test_a_heartbeat_of_an_earlier_run_does_not_reach_the_wire(start, folder):
    def started(heartbeat, b):
        return start("--wire", "0/1", "--group", "ips=2/3", "--heartbeat", heartbeat,
                     socket_path=folder / "same.sock",
                     ports=[*QUIET[:2], f"net_pcap2,tx_pcap={folder}/{heartbeat}.pcap", b])

    fwd = started(10, QUIET[3])
    wait_for(lambda: fwd.call("stats")["groups"][0]["members"][0]["heartbeats_sent"], "a heartbeat")
    fwd.stop()
    held = write_pcap(folder / "held.pcap", [*read_pcap(folder / "10.pcap"), FOUR])
    wan = stats_after(started(0, f"net_pcap3,rx_pcap={held}"), 1)["ports"][1]
    assert (wan["tx_packets"], wan["tx_bytes"]) == (1, len(FOUR))


def test_a_frame_can_be_sent_to_a_port_of_a_pair_but_not_to_a_group(start):
    fwd, frame = start(*INLINE, ports=QUIET), base64.b64encode(FOUR).decode()
    assert fwd.call("packet.send", port=2, frame=frame) == {"sent": 1}
    with pytest.raises(RpcError, match="is a group"):
        fwd.call("packet.send", port="ips", frame=frame)


def test_no_table_sees_what_an_appliance_returns(folder):
    frame = bytes(ether(dst="02:00:00:00:00:09") / IP(src="198.18.0.1", dst="198.18.0.2") / UDP())
    rules = [{field: value, "action": "drop"} for field, value in
             (("mac", "02:00:00:00:00:09"), ("src", "198.18.0.0/16"), ("dst", "198.18.0.0/16"))]
    result = replay(folder, [frame], rules, "--wire", "2/3", "--group", "g=0/1", "--heartbeat", "0",
                    ports=4)
    assert result.out[2] == [frame]


def test_a_frame_that_has_nowhere_to_go_is_dropped_once(folder):
    frame = bytes(ether() / IP(src="198.18.0.1", dst="198.18.0.2", ttl=1) / UDP())
    result = replay(folder, [frame], [{"src": "198.18.0.0/16", "action": "pass", "dec_ttl": True}])
    assert drops(result.stats) == {"no_wire": 1}


def test_only_what_an_icmp_error_really_quotes_picks_its_member(folder):
    def icmp(quote, **fields):
        return bytes(ether() / IP(src="198.18.0.1", dst="198.18.0.2", **fields) / ICMP(type=3) /
                     bytes(quote))

    later_fragments = [icmp(IP(src=f"198.19.0.{n}", dst="198.18.0.1") / UDP(), frag=100)
                       for n in range(30)]
    without_ports = icmp(IP(src="198.18.0.2", dst="198.19.0.1", proto="tcp", len=40))
    padded = [without_ports + bytes([n]) * 4 for n in range(30)]
    members = member_of(replay(folder, later_fragments + padded, (), *SENSORS, "--group-hash",
                               "ports", ports=5))
    for frames in (later_fragments, padded):
        assert len({members[frame] for frame in frames}) == 1


def test_the_log_warns_that_learning_leads_frames_past_a_group(start):
    for options in ([], ["--learn"], ["--miss", "ips"], ["--learn", "--miss", "1:ips"]):
        fwd = start(*INLINE, *options, ports=QUIET)
        fwd.stop()
        assert ("and not to the group ips" in fwd.log) == (len(options) == 3)
