"""Members that hang, lose their link, flap or are drained, on real interfaces."""

import select
import signal
import threading
import time
from pathlib import Path

import pytest

from captures import drops, stats_after
from frames import udp_flow
from harness import RpcError, succeeded, wait_for
from stall import stalled
from test_groups import address_pairs

pytestmark = pytest.mark.ports

HEARTBEAT = b"\x88\xb5"
FRAMES = address_pairs(90)


class Appliance(threading.Thread):
    """Carries frames between two interfaces, as far as `carries` lets it."""

    def __init__(self, a, b):
        super().__init__()
        self.sides, self.seen, self.done = [a.wire(), b.wire()], [], False
        self.carries = lambda side, frame: True
        self.start()

    def run(self):
        while not self.done:
            select.select([side.socket for side in self.sides], [], [], 0.05)
            for side in (0, 1):
                try:
                    frames = [frame for frame in self.sides[side].take()
                              if self.carries(side, frame)]
                except OSError:  # the link is down
                    continue
                self.seen += [frame for frame in frames if frame[12:14] != HEARTBEAT]
                self.sides[1 - side].offer(frames)

    def hang(self):
        self.carries = lambda side, frame: False

    def wake(self):
        self.carries = lambda side, frame: True

    def stop(self):
        self.done = True
        self.join()


class Site:
    """A wire on ports 0 and 1, with three appliances."""

    def __init__(self, network, start):
        self.network, self.start = network, start
        self.hosts = network.build(8, silent=True)
        self.ends = [host.wire() for host in self.hosts[:2]]
        self.appliances = [Appliance(*self.hosts[n:n + 2]) for n in (2, 4, 6)]
        for appliance in self.appliances:
            network.callback(appliance.stop)

    def run(self, *options, members="2/3,4/5,6/7", workers=1):
        self.fwd = self.start("--wire", "0/1", "--group", f"ips={members}", "--miss", "ips",
                              "--idle-sleep", "500", "--capacity", "4k", *options,
                              ports=self.network.ports("net_af_packet"), workers=workers,
                              prefix=self.network.switch.prefix)
        return self.fwd

    def members(self):
        return self.fwd.call("stats")["groups"][0]["members"]

    def reach(self, *reasons):
        wait_for(lambda: tuple(member["down_reason"] for member in self.members()) == reasons,
                 f"the members to be {reasons}")

    def cross(self, side=0):
        """Sends FRAMES along the wire, and tells which appliance saw each."""
        arrived = []
        for appliance in self.appliances:
            appliance.seen.clear()
        self.ends[side].send(FRAMES)
        wait_for(lambda: arrived.extend(self.ends[1 - side].take()) or len(arrived) >= len(FRAMES),
                 "the frames")
        assert sorted(arrived) == sorted(FRAMES) and self.ends[side].take() == []
        return {frame: n for n, appliance in enumerate(self.appliances) for frame in appliance.seen}


@pytest.fixture
def site(network, start):
    return Site(network, start)


def test_only_a_lost_members_connections_move_and_they_move_back(site, subscribe):
    fwd = site.run()
    fwd.add({"src": "198.18.0.0/16", "port": "ips", "count": True})
    site.reach("", "", "")
    before = site.cross()
    assert set(before.values()) == {0, 1, 2} and site.cross(1) == before
    assert fwd.rules()[0]["packets"] == 2 * len(FRAMES)
    events, appliance = subscribe(fwd, "member"), site.appliances[1]

    def goes(reason):
        assert events.take(1) == [{"type": "member", "group": "ips", "member": "4/5",
                                   "up": not reason, "down_reason": reason}]
        after = site.cross()
        assert after == before if not reason else 1 not in after.values()
        assert all(after[frame] == n for frame, n in before.items() if n != 1)

    appliance.carries = lambda side, frame: side == 0
    goes("heartbeat")
    assert 'emoma_member_up{group="ips",member="4/5"} 0' in succeeded(fwd.ctl("metrics"))
    assert "heartbeat" in succeeded(fwd.ctl("stats"))
    appliance.wake()
    goes("")
    assert "out of service: drained" in succeeded(fwd.ctl("drain", "4/5"))
    goes("drained")
    assert fwd.call("member.set", member="net_af_packet5", enabled=True)["up"]
    goes("")
    for stranger in (0, "2/5", "ips", "4/"):
        with pytest.raises(RpcError):
            fwd.call("member.set", member=stranger, enabled=False)

    site.hosts[5].run("ip link set eth0 down")
    goes("link_down")
    site.hosts[5].run("ip link set eth0 up")
    goes("flapping")
    goes("")
    stats = fwd.call("stats")
    members = stats["groups"][0]["members"]
    assert [member["failures"] for member in members] == [0, 2, 0] and drops(stats) == {}
    assert stats["packets"]["received"] == 2 * sum(member["returned"] for member in members)


@pytest.mark.parametrize("fails_open", [False, True])
def test_with_no_member_left(site, fails_open):
    fwd = site.run("--heartbeat", "20", *["--fail-open", "ips"] * fails_open)
    for appliance in site.appliances:
        appliance.hang()
    site.reach(*["heartbeat"] * 3)
    if fails_open:
        assert site.cross() == site.cross(1) == {}
        assert stats_after(fwd, 2 * len(FRAMES))["packets"]["failed_open"] == 2 * len(FRAMES)
    else:
        site.ends[0].send(FRAMES)
        assert drops(stats_after(fwd, len(FRAMES))) == {"no_member": len(FRAMES)}
        assert fwd.call("explain", rule=udp_flow(), in_port=0)["fate"]["drop"] == "no_member"
    assert "no member is left" in fwd.log


def test_a_stalled_forwarder_takes_no_member_out(site):
    fwd = site.run()
    wait_for(lambda: all(member["heartbeats_returned"] for member in site.members()), "heartbeats")
    for _ in range(4):
        fwd.process.send_signal(signal.SIGSTOP)
        time.sleep(0.5)
        fwd.process.send_signal(signal.SIGCONT)
        sent = site.members()[0]["heartbeats_sent"]
        wait_for(lambda: site.members()[0]["heartbeats_sent"] > sent, "the next heartbeat")
    assert "heartbeats do not come back" not in fwd.log


def test_one_stalled_worker_takes_no_member_out(site):
    """The first worker sends the heartbeats, and some come back by the queues of the second."""
    fwd = site.run(workers=2)
    wait_for(lambda: all(member["heartbeats_returned"] for member in site.members()), "heartbeats")
    names = [file.read_text() for file in Path(f"/proc/{fwd.process.pid}/task").glob("*/comm")]
    first, second = (name for name in names if "worker" in name)
    for worker in (first, second):
        with stalled(fwd, worker):
            time.sleep(0.8)
        assert set(site.cross().values()) == {0, 1, 2}
    assert "heartbeats do not come back" not in fwd.log


def test_the_log_says_what_to_do_about_heartbeats_that_never_return(site):
    site.appliances[0].carries = lambda side, frame: frame[12:14] != HEARTBEAT
    fwd = site.run(members="2/3,4/6,5/7")
    site.reach(*["heartbeat"] * 3)
    assert "2/3 has never returned a heartbeat from port 2 to port 3; let the appliance" in fwd.log
    assert "sent out of port 4 come back by port 5, and not by port 6; check the cables" in fwd.log
    stats = fwd.call("stats")
    assert stats["packets"]["received"] == sum(port["rx_bytes"] for port in stats["ports"]) == 0
    assert site.ends[0].take() == site.ends[1].take() == []


def test_only_its_own_heartbeats_are_taken_out_of_the_traffic(site):
    caught = []
    site.appliances[0].carries = lambda side, frame: caught.append(frame) or True
    site.run("--track")
    site.reach("", "", "")
    own = wait_for(lambda: caught, "a heartbeat")[0]
    foreign = own[:22] + bytes(8) + own[30:]
    site.ends[1].send([own, foreign])
    assert wait_for(site.ends[0].take, "the other forwarder's heartbeat") == [foreign]
    site.cross(1)
    rows = wait_for(lambda: site.fwd.call("rule.top")["top"], "tracked flows")
    assert {(row["in_port"], row["packets"]) for row in rows} == {(1, 1)}


def test_an_appliance_that_boots_gets_no_traffic_before_it_forwards(site):
    site.run()
    appliance = site.appliances[0]
    wait_for(lambda: site.members()[0]["heartbeats_returned"] > 4, "heartbeats")
    site.hosts[2].run("ip link set eth0 down")
    site.reach("link_down", "", "")
    appliance.hang()
    site.hosts[2].run("ip link set eth0 up")
    site.reach("heartbeat", "", "")
    assert site.members()[0]["failures"] == 1
    appliance.wake()
    site.reach("", "", "")


def test_the_last_member_is_not_held_out_for_flapping(site):
    fwd = site.run("--heartbeat", "30", members="2/3")
    for _ in range(3):
        site.appliances[0].hang()
        site.reach("heartbeat")
        site.appliances[0].wake()
        site.reach("")
    assert "keeps failing" not in fwd.log


def test_a_pair_without_links_is_not_blamed_for_lost_heartbeats(site):
    for host in site.hosts[2:4]:
        host.run("ip link set eth0 down")
    fwd = site.run("--heartbeat", "10", members="2/3,4/5")
    wait_for(lambda: site.members()[1]["heartbeats_sent"] > 100, "heartbeats")
    assert site.members()[0]["down_reason"] == "link_down" and "2/3 has never" not in fwd.log
