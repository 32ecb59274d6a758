"""Seeing what goes on: top, explain, the times in listings, and resetting counters and hosts."""

import itertools
import json
import random
import signal
import subprocess
import time

import pytest

from captures import drops, write_pcap
from control import CALM, connect, figure, flow, line, mac, refusal
from controller import encoded, looped, pass_through, settled
from frames import DESTINATION, SIX, ether, numbered_frame, udp_flow, udp_frame
from harness import CTL, Client, succeeded, wait_for


def words(rule):
    return [f"{name}={value}" for name, value in rule.items()]


def test_top_ranks_every_flow(start, folder):
    rng = random.Random(2)
    heavy = {number: (rng.randrange(2, 200), rng.randrange(1400))
             for number in rng.sample(range(70000), 60)}
    frames = [numbered_frame(number, padding=heavy.get(number, (1, 0))[1])
              for number in range(70000) for _ in range(heavy.get(number, (1, 0))[0])] + [SIX] * 300
    fwd = start(*CALM, "--track", ports=[
        f"net_pcap0,rx_pcap={write_pcap(folder / 'in.pcap', frames)},tx_pcap=/dev/null"])
    settled(fwd, len(frames))
    rules = fwd.rules()
    for by, limit in (("bytes", 7), ("packets", 50), ("bytes", 16384)):
        top = fwd.call("rule.top", by=by, limit=limit)
        assert top["seconds"] is None
        assert [row[by] for row in top["top"]] == sorted((r[by] for r in rules))[::-1][:limit]
        assert all(row["rule"][by] == row[by] for row in top["top"])
    assert [row["packets"] for row in fwd.call("rule.top", table="flow6")["top"]] == [300]

    lines = succeeded(fwd.ctl("top", "-n", "3", "--by", "packets")).splitlines()
    assert len(lines) == 4 and lines[0].split() == ["BYTES", "PACKETS", "AGE", "FLOW"]
    first = lines[1].split()
    assert first[:2] + first[3:] == [str(300 * len(SIX)), "300",
                                     *words(udp_flow(src="::1", dst="::2", in_port=0))]

    assert fwd.call("rule.reset", table="flow4") == {"reset": 70000}
    assert len(fwd.call("rule.top")["top"]) == 1
    assert fwd.call("rule.flush", learned=True, table="flow4") == {"deleted": 70000}
    assert len(fwd.rules()) == 1


def test_an_interval_ranks_by_what_it_adds(start):
    fwd = looped(start)
    fwd.add(*(udp_flow(dport, port=1, count=True) for dport in range(1, 5)))
    pass_through(fwd, *(udp_frame(dport=dport) for dport in range(1, 5) for _ in range(9)))
    with connect(fwd) as watcher:
        # The reset must wait for the reading before it.
        watcher.socket.sendall(line("info") + line("rule.top", interval=3000) + line("rule.reset"))
        watcher.receive()
        fwd.call("stats")
        fwd.call("rule.reset", rules=[udp_flow(3)])
        fwd.call("rule.delete", rules=[udp_flow(4)])
        for _ in range(3):  # so that one takes the deleted rule's record
            fwd.add(udp_flow(5, port=1, count=True))
            fwd.call("rule.delete", rules=[udp_flow(5)])
        fwd.add(udp_flow(5, port=1, count=True))
        pass_through(fwd, *(udp_frame(dport=dport) for dport in [2] + [3] * 10 + [5] * 11))
        top = watcher.receive()["result"]
        assert [(row["rule"]["dport"], row["packets"], row["bytes"]) for row in top["top"]] == [
            (5, 11, 660), (3, 10, 600), (2, 1, 60)]
        assert top["seconds"] >= 3 and watcher.receive()["result"] == {"reset": 4}


def test_many_watchers_are_served_and_none_holds_up_a_stop(start):
    fwd = start(*CALM)
    clients = [Client(fwd.socket_path) for _ in range(9)]
    for client in clients:
        client.send("rule.top", interval=50)
    assert [client.receive()["result"]["top"] for client in clients] == [[]] * 9
    for client in clients:
        client.send("rule.top", interval=10000)
    wait_for(lambda: figure(fwd, "socket", "messages") > 30, "the requests")
    fwd.process.send_signal(signal.SIGTERM)
    assert all(client.receive()["result"]["seconds"] < 10 for client in clients)
    assert fwd.stop() == 0
    for client in clients:
        client.close()


def test_watchers_that_have_gone_hold_nobody_up(start):
    fwd = start(*CALM)
    for _ in range(100):
        with connect(fwd) as client:
            client.send("rule.top", interval=10000, limit=16384)
    assert fwd.call("rule.top", interval=10)["top"] == []
    wait_for(lambda: figure(fwd, "socket", "clients") == 1, "them to be let go")


def test_top_watches_rates(start, folder):
    source = write_pcap(folder / "in.pcap", [udp_frame(dport=1)] * 9 + [udp_frame(dport=2)])
    fwd = start("--track", ports=[f"net_pcap0,rx_pcap={source},infinite_rx=1"])
    fwd.add(udp_flow(2, action="drop", count=True))
    wait_for(lambda: len(fwd.rules()) == 2, "the tracked flow")
    with subprocess.Popen([CTL, "--socket", fwd.socket_path, "top", "--watch", "--interval", "200"],
                          stdout=subprocess.PIPE, text=True) as top:
        lines = [top.stdout.readline().split() for _ in range(8)]
        top.kill()
    for screen in (lines[:4], lines[4:]):
        assert screen[0] == ["bps", "pps", "AGE", "FLOW"] and screen[1][0][-1] in "MG"
        assert [row[3:] for row in screen[1:]] == [words(udp_flow(1, in_port=0)),
                                                   words(udp_flow(2, action="drop")), []]


def test_counters_are_reset_by_match_by_table_or_all(start):
    fwd = looped(start, "--track")
    fwd.add(udp_flow(1, action="next", count=True), udp_flow(3, port=1, idle_timeout=99),
            {"mac": DESTINATION, "port": 1, "count": True})

    def packets():
        return {rule.get("dport"): rule.get("packets") for rule in fwd.rules()}

    pass_through(fwd, *(udp_frame(dport=dport) for dport in (1, 1, 2, 2, 2)))
    assert succeeded(fwd.ctl("reset", *words(udp_flow(1)))) == "1 reset\n"
    assert fwd.call("rule.reset", rules=[udp_flow(3), udp_flow(4)]) == {"reset": 0}
    assert fwd.call("rule.reset", rules=[]) == {"reset": 0}
    pass_through(fwd, udp_frame(dport=1))
    assert packets() == {1: 1, 2: 3, 3: None, None: 6}
    assert succeeded(fwd.ctl("reset", "--table", "l2")) == "1 reset\n"
    assert packets() == {1: 1, 2: 3, 3: None, None: 0}
    fwd.client.socket.sendall(b'{"jsonrpc": "2.0", "method": "rule.reset"}\n')
    assert packets() == {1: 0, 2: 0, 3: None, None: 0}
    assert {rule.get("bytes", 0) for rule in fwd.rules()} == {0}


def test_listings_show_age_and_time_left_when_asked(start):
    fwd = looped(start, "--learn", "--ageing", "50")
    rules = [udp_flow(1, port=1, idle_timeout=100), udp_flow(2, port=1, idle_timeout=900,
                                                             hard_timeout=200), udp_flow(3, port=1)]
    began = time.monotonic()
    fwd.add(*rules)
    wait_for(lambda: fwd.call("rule.get", rule=rules[1], times=True)["rule"]["age"] >= 2, "2 s")
    pass_through(fwd, udp_frame(dport=1))
    wait_for(lambda: fwd.rules(table="l2"), "the host")
    listed = {rule.get("dport"): rule
              for rule in map(json.loads, succeeded(fwd.ctl("list")).splitlines())}
    passed = time.monotonic() - began
    assert 2 <= listed[1]["age"] <= passed + 0.125 and 100 - passed < listed[1]["time_left"] <= 100
    assert listed[2]["age"] + listed[2]["time_left"] in (199, 200) and listed[3] == rules[2]
    assert listed[None]["age"] + listed[None]["time_left"] in (49, 50)
    assert " time_left=" in succeeded(fwd.ctl("get", *words(udp_flow(2))))
    assert sorted(fwd.rules(table="flow4"), key=lambda rule: rule["dport"]) == rules
    assert "time_left" not in fwd.rules(table="l2")[0]


def tagged(vlan, source, destination=DESTINATION):
    plain = udp_frame(head=ether(destination, source))
    return plain[:12] + (b"\x81\x00" + vlan.to_bytes(2) if vlan else b"") + plain[12:]


def test_hosts_are_flushed_by_port_and_vlan(start):
    fwd = start(*CALM, "--learn", "--miss", "drop", "--alias", "lan=net_ring1",
                ports=["net_ring0", "net_ring1"])
    fwd.add({"mac": mac(99), "vlan": 5, "port": 1})
    for port, vlan in itertools.product((0, 1), (0, 5, 300)):
        fwd.call("packet.send", port=port, frame=encoded(tagged(vlan, mac(1 + port))))
    wait_for(lambda: len(fwd.rules()) == 7, "the hosts")

    def left(*options):
        succeeded(fwd.ctl("flush", "--learned", *options))
        return sorted((rule["port"], rule.get("vlan", 0)) for rule in fwd.rules() if "age" in rule)

    assert left("--port", "lan", "--vlan", "5") == [(0, 0), (0, 5), (0, 300), (1, 0), (1, 300)]
    assert left("--vlan", "0") == [(0, 5), (0, 300), (1, 300)]
    assert left("--port", "0") == [(1, 300)]
    assert len(fwd.rules()) == 2
    assert fwd.ctl("flush", "--port", "0").returncode == 2


@pytest.mark.parametrize("method, params, reason, field", [
    ("rule.flush", {"port": 0}, "conflicting_fields", "port"),
    ("rule.flush", {"learned": True, "table": "flow4", "vlan": 1}, "conflicting_fields", "vlan"),
    ("rule.flush", {"learned": True, "port": 7}, "unknown_port", "port"),
    ("rule.flush", {"learned": True, "vlan": 4096}, "out_of_range", "vlan"),
    ("rule.reset", {"rules": [flow(1)], "table": "l2"}, "conflicting_fields", "table"),
    ("rule.top", {"by": "size"}, "bad_value", "by"),
    ("rule.top", {"interval": 10001}, "out_of_range", "interval"),
    ("rule.get", {"rule": flow(1, both=True)}, "conflicting_fields", "both"),
    ("rule.list", {"times": 1}, "bad_type", "times"),
    ("explain", {"rule": flow(1), "vlan": 1}, "missing_field", "mac"),
    ("explain", {"rule": flow(1), "mac": "02"}, "bad_value", "mac"),
    ("explain", {"rule": {"mac": mac(1)}, "mac": mac(1)}, "conflicting_fields", "mac"),
    ("explain", {"rule": flow(1), "in_port": "wan"}, "unknown_port", "in_port"),
])
def test_wrong_params(start, method, params, reason, field):
    fwd = start(*CALM)
    assert refusal(fwd, method, **params).data == {"reason": reason, "field": field}


def test_a_missing_reverse_port_is_blamed_in_a_file(start):
    rule = flow(1, port=1, both=True, reverse_port=7)
    fwd = start(*CALM)
    assert "stdin:1: reverse_port: " in fwd.ctl("load", "-", input=json.dumps(rule)).stderr


def test_explain_foretells_what_the_workers_do(start):
    fwd = start(*CALM, "--learn", "--track", "--miss", "0:2", "--miss", "drop",
                ports=["net_ring0", *(f"net_null{port},no-rx=1" for port in (1, 2, 3))])
    effects = [{"port": 1}, {"action": "drop", "mirror": 3}, {"action": "flood"},
               {"action": "next", "mirror": 1}]
    fwd.add(*(udp_flow(n, **effect) for n, effect in enumerate(effects)),
            udp_flow(5, action="next", set_dst_mac="01:80:c2:00:00:02"),
            {"mac": mac(1), "vlan": 7, "port": 3},
            *({"mac": mac(n), **effect} for n, effect in enumerate(effects)),
            {"mac": "01:80:c2:00:00:0e", "action": "flood"})
    before = pass_through(fwd, tagged(0, mac(8)))
    wait_for(lambda: fwd.call("rule.get", rule={"mac": mac(8)})["rule"], "the host")
    ends = set()
    destinations = [*map(mac, (0, 1, 2, 3, 4, 8)), "01:80:c2:00:00:0e"]
    for dport, to in itertools.product(range(6), destinations):
        fate = fwd.call("explain", rule=udp_flow(dport), mac=to, in_port=0)["fate"]
        after = pass_through(fwd, udp_frame(dport=dport, head=ether(to)))
        sent = [port for port in (1, 2, 3)
                if after["ports"][port]["tx_packets"] > before["ports"][port]["tx_packets"]]
        dropped = [reason for reason, count in drops(after).items()
                   if count > drops(before).get(reason, 0)]
        assert (sent, dropped) == (sorted({*fate["ports"], *fate["mirrors"]}),
                                   [fate["drop"]] if fate["drop"] else []), (dport, to)
        ends.add(fate["drop"])
        before = after
    assert ends == {None, "rule", "same_port", "reserved"}

    def told(*more):
        return succeeded(fwd.ctl("explain", *words(udp_flow(3)), *more)).splitlines()[-2:]

    assert told()[1] == "fate     depends on mac=, so give that too"
    assert told(f"mac={mac(4)}") == [
        "l2 rule  none", "fate     depends on in_port=, so give that too"]
    assert told(f"mac={mac(0)}", "vlan=7", "in_port=net_null1")[1] == (
        "fate     dropped as miss; a copy goes to port 1")
    assert told(f"mac={mac(1)}", "vlan=7")[1].startswith("fate     leaves by port 3;")
    assert told("in_port=1", f"mac={mac(2)}") == [
        f"l2 rule  mac={mac(2)} action=flood",
        "fate     leaves by ports 0, 2, 3; a copy goes to port 1"]


def test_explain_knows_a_link_that_is_down(start, folder):
    fwd = start(*CALM, "--miss", "1", ports=[
        "net_null0,no-rx=1", f"net_memif0,role=server,socket={folder}/m,socket-abstract=no"])
    fwd.add(flow(1, action="next", mirror=1))
    assert fwd.call("explain", rule=flow(1))["fate"] == {"ports": [], "mirrors": [],
                                                         "drop": "link_down"}
