"""
The soak's forwarder in a wire, whose members are drained and enabled under traffic.

Both sides of the wire replay a capture in a loop. An inline appliance is a memif cable from its
pair's A to its B, which also carries the heartbeats. The wire and the sensors write into pipes.
Every frame must be delivered where it belongs, or be counted as dropped.
"""

import re
from collections import Counter
from contextlib import ExitStack

from captures import drops, mbufs_held, write_rules
from frames import udp_frame
from harness import Forwarder, wait_for
from soak_pipes import Pipes

WIRE, SENSORS, PAIRS = (0, 1), (2, 3), ((4, 5), (6, 7), (8, 9))
MEMBERS = {"ips": [f"{a}/{b}" for a, b in PAIRS], "ids": [str(port) for port in SENSORS]}
# The third byte of a connection's addresses says what is done with it.
INSPECTED, MIRRORED, DIVERTED = range(3)
RULES = [{"src": f"198.18.{MIRRORED}.0/24", "action": "pass", "mirror": "ids"},
         {"src": f"198.18.{DIVERTED}.0/24", "port": "ids"}]
CONNECTIONS = 60
STRETCH = 20_000  # packets, which is far more than a burst or the cables hold


def frames_of(kind, side):
    plain = udp_frame()
    ends = [(bytes([198, 18, kind, host]), bytes([198, 18, kind, 255 - host]))
            for host in range(CONNECTIONS)]
    return [plain[:26] + pair[side] + pair[1 - side] + plain[34:] for pair in ends]


def members_of(stats):
    return {member["name"]: member for group in stats["groups"] for member in group["members"]}


class GroupSoak(ExitStack):
    def begin(self, folder):
        inputs = {side: [frame for kind in (INSPECTED, MIRRORED, DIVERTED)
                         for frame in frames_of(kind, side)] for side in WIRE}
        self.pipes = self.enter_context(Pipes(folder / "group-pipes", WIRE + SENSORS, inputs))
        cables = [f"net_memif{port},role={role},socket={folder}/cable{a},socket-abstract=no"
                  for a, b in PAIRS for port, role in ((a, "server"), (b, "client"))]
        self.fwd = Forwarder(
            folder, "--wire", "0/1", "--miss", "ips", "--fail-open", "ips", "--track",
            *(f"--group={name}={','.join(members)}" for name, members in MEMBERS.items()),
            "--capacity", "4k", "--rules", write_rules(folder / "group-rules.jsonl", RULES),
            ports=self.pipes.devices + cables)
        self.callback(self.fwd.process.kill)
        self.fwd.ready()
        for name in MEMBERS["ips"]:
            wait_for(lambda: (pair := members_of(self.stats())[name])["up"] and pair["returned"],
                     f"the cable of {name}")
        self.drained, self.changes = set(), Counter()
        return self

    def stats(self):
        return self.fwd.call("stats")

    def after_a_stretch(self):
        goal = self.stats()["packets"]["received"] + STRETCH
        wait_for(lambda: self.stats()["packets"]["received"] >= goal, "more traffic")
        return self.stats()

    def set_member(self, name, enabled):
        self.fwd.call("member.set", member=name, enabled=enabled)
        (self.drained.discard if enabled else self.drained.add)(name)
        self.changes["enable" if enabled else "drain"] += 1

    def check_members(self):
        """Members in service get traffic, drained ones get none, and no sound one is taken out."""
        before, after = self.after_a_stretch(), self.after_a_stretch()
        for name, member in members_of(after).items():
            drained = name in self.drained
            assert member["down_reason"] == ("drained" if drained else ""), member
            assert (member["packets"] == members_of(before)[name]["packets"]) == drained, member
        was, now = before["packets"], after["packets"]
        assert (now["failed_open"] > was["failed_open"]) == (self.drained >= {*MEMBERS["ips"]})
        assert (now["drops"]["no_member"] > was["drops"]["no_member"]) == (
            self.drained >= {*MEMBERS["ids"]})
        assert set(drops(after)) <= {"no_member", "tx_full", "link_down"}
        return after

    def change_one(self, _, rng):
        name = rng.choice(MEMBERS["ips"] + MEMBERS["ids"])
        self.set_member(name, enabled=name in self.drained)
        self.check_members()

    def check_frames(self, counts, stats):
        for side in WIRE:
            inspected, mirrored = (frames_of(kind, 1 - side) for kind in (INSPECTED, MIRRORED))
            assert counts[side].keys() == {*inspected, *mirrored}, f"misrouted to port {side}"
            laps = [counts[side][frame] for frame in inspected + mirrored]
            # The cables can be full, or not yet connected, and such losses are counted.
            lost = sum(stats["ports"][pair[1 - side]]["tx_dropped"] for pair in PAIRS)
            assert sum(max(0, max(laps) - 1 - lap) for lap in laps) <= lost, "frames were lost"
        allowed = {frame for kind in (MIRRORED, DIVERTED) for side in WIRE
                   for frame in frames_of(kind, side)}
        for port in SENSORS:
            assert counts[port].keys() <= allowed, f"misrouted to port {port}"
            assert sum(counts[port].values()) == members_of(stats)[str(port)]["packets"]

    def finish(self):
        """With every member drained, the cables run empty and their counters stand still."""
        for name in MEMBERS["ips"] + MEMBERS["ids"]:
            self.set_member(name, enabled=False)
        stats = self.check_members()
        assert (self.fwd.stop(), mbufs_held(self.fwd.log)) == (0, 0), self.fwd.log
        counts = self.pipes.counts()
        self.check_frames(counts, stats)

        pairs = [members_of(stats)[name] for name in MEMBERS["ips"]]
        for pair in pairs:
            assert 0 < pair["packets"] == pair["returned"] and pair["heartbeats_returned"], pair
        received, dropped = map(int, re.search(r"received (\d+), forwarded \d+, dropped (\d+)",
                                               self.fwd.log).groups())
        sent = received - sum(pair["returned"] for pair in pairs)
        copies = stats["packets"]["mirrored"]
        delivered = sum(sum(frames.values()) for frames in counts.values()) - copies
        assert sent == delivered + dropped, (sent, delivered, dropped)
        print(f"groups, through {dict(self.changes)}: {sent:,} frames sent = {delivered:,}"
              f" delivered + {dropped:,} counted as dropped; {copies:,} copies mirrored")
