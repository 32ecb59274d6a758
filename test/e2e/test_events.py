"""Events on the control socket, packet.send, emomactl monitor and the example controller."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from scapy.layers.inet import UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import ARP

from captures import mbufs_held, read_pcap, write_pcap
from control import CALM, connect, figure, flow, flows, in_order, line, mac, refusal
from controller import Subscriber, encoded, looped, send
from frames import DESTINATION, SOURCE, ether, udp_flow, udp_frame
from harness import CTL, ROOT, wait_for
from peer import Peer, memif


def test_a_flow_with_no_rule_is_reported_once_whatever_forwards_it(start, subscribe):
    fwd = looped(start)
    fwd.add(udp_flow(1, action="next"), {"mac": DESTINATION, "port": 1})
    plain, framed = subscribe(fwd, "miss"), subscribe(fwd, "miss", frames=True)
    six = bytes(ether() / IPv6(src="::1", dst="::2") / UDP(sport=1, dport=2))
    arp = bytes(ether(mac(5)) / ARP(psrc="192.0.2.1", pdst="192.0.2.2", hwsrc=SOURCE))
    known_arp = bytes(ether()) + arp[14:]
    reported = [udp_frame(5000), six, arp, arp[:-1] + b"\3"]
    fwd.client.socket.sendall(b"".join(
        line("packet.send", port=0, frame=encoded(frame))
        for frame in [udp_frame(dport=1), known_arp[:12] + arp[12:], *reported * 3,
                      udp_frame(dport=2)]))
    matches = [udp_flow(), {"proto": "udp", "src": "::1", "sport": 1, "dst": "::2", "dport": 2},
               {"mac": mac(5)}, {"mac": mac(5)}, udp_flow(2)]
    frames = [*reported, udp_frame(dport=2)]
    expected = [{"type": "miss", "in_port": 0, "length": len(frame), "rule": match}
                for frame, match in zip(frames, matches)]
    assert plain.take(5) == expected
    assert framed.take(5) == [{**event, "frame": encoded(frame)}
                              for event, frame in zip(expected, frames)]
    assert [fwd.client.receive()["result"] for _ in range(15)] == [{"sent": 1}] * 15

    wait_for(lambda: send(fwd, six) or figure(fwd, "socket", "events") > 10, "a second report")
    assert plain.take(1) == [expected[1]]


def test_each_way_for_a_rule_to_end_is_told(start, subscribe, folder, clock):
    fwd = start(*CALM, "--state", folder / "state")
    listener = subscribe(fwd, "removed")
    ends = {"deleted": flow(1), "idle_timeout": flow(2, port=1, idle_timeout=1),
            "hard_timeout": flow(3, port=1, hard_timeout=1), "flushed": {"mac": mac(1), "port": 0}}
    fwd.add(*ends.values(), flow(1))
    fwd.call("rule.delete", rules=[flow(1), flow(9)])
    fwd.call("rule.flush", table="l2")
    clock.wait_for(lambda: not fwd.rules(), "the timeouts")
    assert in_order(listener.take(4)) == in_order(
        [{"type": "removed", "reason": reason, "rule": rule} for reason, rule in ends.items()])

    listener.call("subscribe", events=[])
    fwd.add(flow(1))
    fwd.call("rule.flush")
    counts = listener.call("stats")["socket"]
    assert (counts["events"], counts["subscribers"], listener.events) == (4, 0, [])


def test_a_subscriber_gets_all_removals_from_its_start_to_the_forwarders_stop(start, subscribe):
    fwd = start(*CALM)
    subscribe(fwd, "removed").client.socket.shutdown(socket.SHUT_WR)
    with connect(fwd) as client:
        fwd.add(*flows(range(50000)))
        fwd.call("rule.flush")
        late = Subscriber(client, ["removed"])
        fwd.add(*flows(range(20000), action="drop"))
        fwd.call("rule.flush")
        fwd.process.terminate()
        assert {event["rule"].get("action") for event in late.take(20000)} == {"drop"}
    assert fwd.wait() == 0


def test_final_counters_are_exact_with_several_workers(start, subscribe, folder):
    capture = write_pcap(folder / "in.pcap", [udp_frame()])
    fwd = start("--capacity", "1k", workers=2, ports=[
        *(f"net_pcap{n},rx_pcap={capture},infinite_rx=1" for n in range(2)), "net_null0,no-rx=1"])
    listener, rounds = subscribe(fwd, "removed"), 150
    for _ in range(rounds):
        fwd.add(udp_flow(port=2, count=True))
        fwd.call("rule.delete", rules=[udp_flow()])
    packets = sum(event["rule"]["packets"] for event in listener.take(rounds))
    assert packets == figure(fwd, "ports", 2, "tx_packets") > 0


def test_hosts_and_links_are_told_of(network, start, subscribe):
    a, _ = network.build(2, silent=True)
    fwd = start(*CALM, "--learn", prefix=network.switch.prefix,
                ports=network.ports("net_af_packet"))
    hosts, links = subscribe(fwd, "learned", "removed"), subscribe(fwd, "link")
    a.wire().send([udp_frame()])
    host = {"mac": SOURCE, "port": 0, "learned": True, "age": 0}
    assert hosts.take(1) == [{"type": "learned", "rule": host}]
    a.run("ip link set eth0 down")
    assert links.take(1) == [{"type": "link", "port": 0, "link_up": False,
                              "down_reason": "no carrier"}]
    gone, = hosts.take(1)
    assert (gone["reason"], gone["rule"]["mac"]) == ("flushed", SOURCE)
    a.run("ip link set eth0 up")
    assert links.take(1) == [{"type": "link", "port": 0, "link_up": True, "down_reason": ""}]


def test_a_subscriber_that_does_not_read_holds_little_and_is_told_what_it_lost(start, subscribe):
    fwd, count = start(*CALM), 400000
    stalled = subscribe(fwd, "removed")
    for _ in range(4):
        fwd.add(*flows(range(count // 4)))
        fwd.call("rule.flush")
    wait_for(lambda: figure(fwd, "socket", "events_lost") > count / 4, "the log to overflow")
    assert figure(fwd, "socket", "buffered_bytes") < 70 << 20
    assert stalled.call("rule.add", rules=[flow(1)])["added"] == 1 and len(stalled.events) < 9999
    while len(stalled.events) + stalled.lost < count:
        stalled.read()
    assert count - len(stalled.events) == stalled.lost == figure(fwd, "socket", "events_lost") > 0
    assert figure(fwd, "socket", "events") == len(stalled.events)


def test_a_flood_of_new_flows_is_forwarded_past_a_stalled_subscriber(start, subscribe, folder):
    fwd = start("--miss", 1, ports=[memif(folder, "server"), "net_null0,no-rx=1"])
    stalled = subscribe(fwd, "miss", frames=True)
    with Peer(folder, [memif(folder, "client")], "--forward-mode=flowgen",
              "--flowgen-flows=1000000"):
        wait_for(lambda: figure(fwd, "socket", "events_lost") > 0, "the backlog to fill")
        before = figure(fwd, "packets", "forwarded")
        wait_for(lambda: figure(fwd, "packets", "forwarded") > before + 100000, "more packets")
        assert figure(fwd, "socket", "buffered_bytes") < 20 << 20
        while stalled.lost == 0:
            stalled.read()


def test_a_subscriber_lasts_until_it_hangs_up_and_no_event_splits_a_batch(start, subscribe):
    fwd = start(*CALM)
    listener = subscribe(fwd, "removed")
    batch = b",".join(line(method, rules=[flow(1)]).strip()
                      for method in ("rule.add", "rule.delete") * 500)
    listener.client.socket.sendall(b"[" + batch + b"]\n")
    listener.client.socket.shutdown(socket.SHUT_WR)
    while not isinstance(replies := listener.read(), list):
        pass
    assert len(replies) == 1000 and len(listener.take(500)) == 500
    fwd.add(flow(2))
    fwd.call("rule.flush")
    assert listener.take(1)[0]["rule"] == flow(2)
    listener.client.close()
    wait_for(lambda: figure(fwd, "socket", "clients") == 1, "the subscriber to go")
    assert figure(fwd, "socket", "subscribers") == 0


def test_frames_are_sent_whole_or_counted(start, folder):
    fwd = start(*CALM, "--alias", "out=0",
                ports=[f"net_pcap0,tx_pcap={folder}/out", memif(folder, "server")])
    frames = [udp_frame()[:14], *(udp_frame(size) for size in (60, 61, 62, 2048, 2049, 9000))]
    send(fwd, *frames)
    fwd.client.socket.sendall(json.dumps({"jsonrpc": "2.0", "method": "packet.send", "params": {
        "port": "out", "frame": encoded(frames[1])}}).encode() + b"\n")
    assert fwd.call("packet.send", port=1, frame=encoded(frames[1])) == {"sent": 0}
    assert figure(fwd, "ports", 1, "tx_dropped") == 1
    fwd.stop()
    assert (read_pcap(folder / "out"), mbufs_held(fwd.log)) == ([*frames, frames[1]], 0)


def test_faulty_params_are_refused(start):
    fwd, frame = start(*CALM), encoded(udp_frame())
    for method, params, reason, field in [
        ("subscribe", {}, "missing_field", "events"),
        ("subscribe", {"events": "miss"}, "bad_type", "events"),
        ("subscribe", {"events": ["miss", "hit"]}, "bad_value", "events"),
        ("subscribe", {"events": ["miss"], "frames": 1}, "bad_type", "frames"),
        ("packet.send", {"port": 2, "frame": frame}, "unknown_port", "port"),
        ("packet.send", {"port": -1, "frame": frame}, "unknown_port", "port"),
        ("packet.send", {"port": "wan", "frame": frame}, "unknown_port", "port"),
        ("packet.send", {"port": 0, "frame": frame + "!"}, "bad_value", "frame"),
        ("packet.send", {"port": 0, "frame": encoded(bytes(13))}, "out_of_range", "frame"),
        ("packet.send", {"port": 0, "frame": encoded(bytes(70000))}, "out_of_range", "frame"),
    ]:
        assert refusal(fwd, method, **params).data == {"reason": reason, "field": field}
    assert figure(fwd, "socket", "subscribers") == 0


@pytest.fixture
def subscribed():
    """Starts a program, and waits until it has subscribed."""
    with ExitStack() as stack:
        def start_program(fwd, *command):
            program = stack.enter_context(
                subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
            stack.callback(program.kill)
            wait_for(lambda: figure(fwd, "socket", "subscribers") == 1, "the subscription")
            return program

        yield start_program


def test_monitor_prints_events_until_the_forwarder_goes(start, subscribed):
    fwd = looped(start)
    assert fwd.ctl("monitor", "hit").returncode == 2
    monitor = subscribed(fwd, CTL, "--socket", fwd.socket_path, "monitor", "miss")
    fwd.add(flow(1))
    fwd.call("rule.flush")
    send(fwd, udp_frame(60))
    words = " ".join(f"{name}={value}" for name, value in udp_flow().items())
    assert monitor.stdout.readline() == f"miss in_port=0 length=60 {words}\n"
    fwd.stop()
    assert (monitor.stdout.read(), monitor.wait()) == ("", 1)


@pytest.mark.ports
def test_the_firewall_admits_only_what_is_begun_inside(network, start, subscribed):
    inside, outside = network.build(2)
    fwd = start(*CALM, prefix=network.switch.prefix, ports=network.ports("net_af_xdp"))
    firewall = subscribed(fwd, sys.executable, ROOT / "config/firewall.py", fwd.socket_path,
                          "veth0", "veth1")
    servers = [host.socket(socket.AF_INET, socket.SOCK_STREAM) for host in (inside, outside)]
    for server in servers:
        server.bind(("", 80))
        server.listen()
    inside.ping(outside)

    client = inside.socket(socket.AF_INET, socket.SOCK_STREAM)
    client.connect((outside.ipv4, 80))
    with servers[1].accept()[0] as served:
        served.sendall(bytes(1000))
        assert client.recv(1000, socket.MSG_WAITALL) == bytes(1000)
        total_retransmits = client.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 104)[100:]
        assert total_retransmits == bytes(4)

    intruder = outside.socket(socket.AF_INET, socket.SOCK_STREAM)
    intruder.settimeout(0.5)
    with pytest.raises(TimeoutError):
        intruder.connect((inside.ipv4, 80))

    fwd.call("rule.flush", table="flow4")
    totals = [json.loads(firewall.stdout.readline()) for _ in range(4)]
    assert [rule["bytes"] > 1000 for rule in totals if rule.get("sport") == 80] == [True]
