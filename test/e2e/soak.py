"""
A long run with everything happening at once, which scripts/soak starts.

Ports 0 and 1 replay captures in a loop. Every port writes into a pipe, whose reader compares each
frame with the few that the rules allow there. Meanwhile rules come, change and expire, hosts are
learned, move and age, tables are resized, and clients and a memif peer come and go.
Beside it run soak_groups.py and soak_links.py.
"""

import itertools
import os
import random
import re
import socket
import struct
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from captures import drops, mbufs_held, write_rules
from frames import ether, udp_flow, udp_frame
from harness import Client, Forwarder
from peer import FLOWGEN_MAC, Peer, memif
from soak_groups import GroupSoak
from soak_links import LinkSoak
from soak_pipes import Pipes

HOST_PORTS, RULE_PORTS, MISS_PORT, PEER_PORT = (0, 1), (2, 3), 4, 5
STABLE, CHURNED, HOSTS, BACKGROUND = range(1000), range(1000, 3000), range(600), range(3000, 12000)
LEARN_LIMIT = 300
NOWHERE = "02:00:00:00:ff:ff"
REPORT_SECONDS = 30
MEMORY_SLACK_KB = 4096


def mac(group, number):
    return struct.pack("!BBI", 2, group, number).hex(":")


def port_of(flow):
    return RULE_PORTS[flow % len(RULE_PORTS)]


def flow_frame(flow, dst=NOWHERE):
    return udp_frame(dport=flow, head=ether(dst))


class Traffic:
    """What goes in, and for each port the frames that may come out."""

    def __init__(self):
        self.inputs = {port: [] for port in HOST_PORTS}
        self.allowed = {port: set() for port in (*HOST_PORTS, *RULE_PORTS, MISS_PORT)}
        self.stable = [flow_frame(flow) for flow in STABLE]
        for flow, frame in zip(STABLE, self.stable):
            self.inputs[0].append(frame)
            self.allowed[port_of(flow)].add(frame)
        for flow in CHURNED:
            frame = flow_frame(flow)
            self.inputs[1].append(frame)
            self.allowed[port_of(flow)] |= {frame, flow_frame(flow, mac(1, flow))}
            self.allowed[MISS_PORT].add(frame)
        for host in HOSTS:
            self.add_host(host)

    def add_host(self, host):
        """Every hundredth host is on both ports, and so keeps moving."""
        homes = HOST_PORTS if host % 100 == 0 else [HOST_PORTS[host % 2]]
        to_host = udp_frame(dport=65000, head=ether(mac(2, host)))
        from_host = udp_frame(dport=65001, head=ether(NOWHERE, mac(2, host)))
        self.allowed[MISS_PORT] |= {to_host, from_host}
        self.inputs[0].append(to_host)
        for port in homes:
            self.inputs[port].append(from_host)
        if 1 in homes:
            self.allowed[1].add(to_host)


def churn_rules(fwd, rng):
    def random_rule(flow):
        extras = ({}, {"count": True}, {"hard_timeout": 1}, {"idle_timeout": 1},
                  {"set_dst_mac": mac(1, flow)}, {"set_dst_mac": mac(1, flow), "count": True})
        return udp_flow(flow, port=port_of(flow), **rng.choice(extras))

    client = Client(fwd.socket_path)
    for flows in (CHURNED, BACKGROUND):
        client.call("rule.add", rules=[random_rule(flow) for flow in rng.sample(flows, 200)])
        client.call("rule.delete", rules=[udp_flow(flow) for flow in rng.sample(flows, 100)])
    client.call("rule.add", rules=[stable_rule(flow) for flow in rng.sample(STABLE, 20)])
    client.close()
    time.sleep(0.02)


def resize(fwd, rng):
    for table, least in (("flow4", len(BACKGROUND) + len(CHURNED) + len(STABLE)), ("l2", 1)):
        ctl(fwd, "resize", f"{table}={rng.randrange(least, 65536)}")
    time.sleep(rng.uniform(0, 0.3))


def stable_rule(flow):
    return udp_flow(flow, port=port_of(flow), count=flow % 4 < 2)


def visit(fwd, rng):
    """One client of each temper."""
    with socket.socket(socket.AF_UNIX) as rude:
        rude.connect(str(fwd.socket_path))
        rude.sendall(rng.choice([b'{"jsonrpc": "2.0", "id": 1, "method": "rule.list"}\n' * 5,
                                 b'{"jsonrpc": "2.0", "id', b"nonsense\n"]))
    listed = Counter(line.split(",")[4] for line in ctl(fwd, "list", "--table", "flow4", "--format",
                                                        "csv").splitlines())
    assert all(listed[str(flow)] == 1 for flow in STABLE), "a listing lost or repeated a rule"
    ctl(fwd, "metrics")
    time.sleep(0.5)


def ctl(fwd, *words):
    result = fwd.ctl(*words)
    assert result.returncode == 0, result.stderr
    return result.stdout


def come_and_go(fwd, rng):
    """The peer's address is learned while it sends. It ages, and then is lost with the link."""
    folder = fwd.socket_path.parent
    with Peer(folder, [memif(folder, "client")], "--forward-mode=flowgen") as peer:
        time.sleep(2)
        peer.freeze()
        time.sleep(3)
        peer.thaw()
        time.sleep(0.5)
        if rng.random() < 0.5:
            peer.stop()
    time.sleep(1)


def resident_kb(fwd):
    status = Path(f"/proc/{fwd.process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0])


def exercise(fwd, seconds, *more_jobs):
    """Returns the resident memory, second by second."""
    start, memory = time.monotonic(), []
    deadline = start + seconds

    def repeat(activity):
        rng = random.Random(activity.__name__)
        while time.monotonic() < deadline:
            activity(fwd, rng)

    activities = (churn_rules, resize, visit, come_and_go, *more_jobs)
    with ThreadPoolExecutor(len(activities)) as threads:
        jobs = [threads.submit(repeat, activity) for activity in activities]
        try:
            for second in itertools.count(1):
                time.sleep(max(0, start + second - time.monotonic()))
                stats = fwd.call("stats")
                memory.append(resident_kb(fwd))
                assert set(drops(stats)) <= {"same_port", "tx_full", "link_down"}
                if second % REPORT_SECONDS == 0:
                    print(f"{second:5} s: {stats['packets']['received']:,} packets,"
                          f" {stats['control']['added']:,} rules added, {memory[-1]:,} kB resident")
                if any(job.done() for job in jobs):
                    break
        finally:
            deadline = 0
    for job in jobs:
        job.result()
    return memory


def check_frames(traffic, counts, stats, log):
    for port, allowed in traffic.allowed.items():
        strays = counts[port].keys() - allowed
        assert not strays, f"misrouted to port {port}: {[frame.hex() for frame in strays][:3]}"
    laps = [counts[port_of(flow)].get(frame, 0) for flow, frame in zip(STABLE, traffic.stable)]
    assert 0 < min(laps) >= max(laps) - 1, "a flow whose rule never went lost packets"

    received, forwarded, dropped = map(int, re.search(
        r"received (\d+), forwarded (\d+), dropped (\d+)", log).groups())
    checked = sum(sum(frames.values()) for frames in counts.values())
    assert received == forwarded + dropped
    assert forwarded == checked + stats["ports"][PEER_PORT]["tx_packets"]
    assert mbufs_held(log) == 0
    print(f"{received:,} packets received = {forwarded:,} forwarded + {dropped:,} dropped;"
          f" {checked:,} frames compared, none misrouted; no mbuf lost")


def check_activity(stats, memory):
    figures = {name: stats["control"][name] for name in (
        "added", "replaced", "deleted", "idle_expired", "hard_expired", "hosts_learned",
        "hosts_moved", "hosts_aged", "hosts_lost")}
    figures["resizes"] = sum(table["resizes"] for table in stats["tables"].values())
    figures["connections"] = stats["socket"]["connections"]
    print(", ".join(f"{name} {count:,}" for name, count in figures.items()))
    assert all(figures.values()), "something that should have happened never did"

    # The first third is for the tables' pages and the allocator's arenas to fill.
    third = len(memory) // 3
    middle, last = max(memory[third:2 * third]), max(memory[2 * third:])
    print(f"peak resident memory: {middle:,} kB in the second third, {last:,} kB in the last")
    assert last <= middle + MEMORY_SLACK_KB, "memory grows"


def soak(folder, seconds, *more_jobs):
    traffic = Traffic()
    rules = [*map(stable_rule, STABLE), {"mac": FLOWGEN_MAC, "port": PEER_PORT}]

    with Pipes(folder / "pipes", traffic.allowed, traffic.inputs) as pipes:
        fwd = Forwarder(folder, "--rules", write_rules(folder / "rules.jsonl", rules),
                        "--state", folder / "state", "--capacity", "64k", "--miss", MISS_PORT,
                        "--learn", "--ageing", 2, "--learn-limit", LEARN_LIMIT,
                        ports=[*pipes.devices, memif(folder, "server")], workers=2)
        try:
            memory = exercise(fwd.ready(), seconds, *more_jobs)
            stats = fwd.call("stats")
        finally:
            status = fwd.stop()
        assert status == 0, fwd.log
        counts = pipes.counts()
    check_frames(traffic, counts, stats, fwd.log)
    check_activity(stats, memory)


if __name__ == "__main__":
    with (tempfile.TemporaryDirectory(prefix="emoma-") as scratch, GroupSoak() as groups,
          LinkSoak() as links):
        others = [groups.begin(Path(scratch))]
        if os.geteuid() == 0:
            others.append(links.begin(Path(scratch)))
        else:
            print("SKIPPED the kernel interfaces. NEEDS ROOT: makes network namespaces")
        soak(Path(scratch), int(sys.argv[1]), *(other.change_one for other in others))
        for other in others:
            other.finish()
    print("soak: passed")
