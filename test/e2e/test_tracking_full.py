"""At --track-limit: heavy flows still get entries, and top and the log tell of the others."""

import subprocess
from contextlib import closing

import pytest

from captures import stats_after, write_pcap
from control import figure, flows
from controller import looped, pass_through, send, settled
from frames import DESTINATION, FOUR, SIX, ether, numbered_frame, udp_frame
from harness import CTL, succeeded, wait_for

HEAVY = 60000
BASES = pytest.mark.parametrize("base", [FOUR, SIX], ids=["ipv4", "ipv6"])


def replayed(start, folder, inputs, *options):
    """A forwarder that has had these frames, with a worker for each list of them."""
    queues = ",".join(f"rx_pcap={write_pcap(folder / f'in{n}', frames)}"
                      for n, frames in enumerate(inputs))
    fwd = start("--track", "--idle-sleep", "1000", "--capacity", "2k", "--miss", "1", *options,
                ports=[f"net_pcap0,{queues}", "net_null0,no-rx=1"], workers=len(inputs))
    return fwd, settled(fwd, sum(map(len, inputs)))


def circling(start, *options):
    """Its frames go round through port 0 until their TTL is spent."""
    fwd = looped(start, "--track", *options)
    fwd.add({"mac": DESTINATION, "port": 0, "dec_ttl": True})
    return fwd


def circle(fwd, numbers, packets, base=FOUR):
    """Gives each of these flows so many packets, and returns the stats."""
    received, ttl = figure(fwd, "packets", "received"), 22 if base is FOUR else 21
    for left in range(packets, 0, -250):
        for frame in (numbered_frame(number, base) for number in numbers):
            send(fwd, frame[:ttl] + bytes([min(left, 250)]) + frame[ttl + 1:])
    return settled(fwd, received + packets * len(numbers))


def tracked(fwd):
    return {rule["dport"]: rule["packets"] for rule in fwd.rules() if rule.get("learned")}


def uncounted(stats):
    return stats["packets"]["track_lost"] + stats["control"]["track_refused"]


@BASES
@pytest.mark.parametrize("run, workers", [(20000, 1), (1, 1), (1, 3)])
def test_a_heavy_flow_gets_in_during_a_flood(start, folder, base, run, workers):
    frames = [numbered_frame(number, base) for number in range(100000, 106000)]
    for first in range(200000, 220000, run):
        frames += [numbered_frame(number, base) for number in range(first, first + run)]
        frames += [numbered_frame(HEAVY, base)] * run
    fwd, stats = replayed(start, folder, [frames[n::workers] for n in range(workers)],
                          "--track-limit", "1000")
    best = fwd.call("rule.top", limit=1)["top"][0]["rule"]
    assert (best["sport"], best["dport"]) == (0, HEAVY)
    listed = fwd.rules()
    assert len(listed) == 1000 and stats["control"]["flows_evicted"] == 1
    assert sum(rule["packets"] for rule in listed) + 1 + uncounted(stats) == len(frames)


def test_a_flood_of_one_packet_flows_evicts_nothing(start, folder):
    frames = [numbered_frame(number, base) for number in range(100000) for base in (FOUR, SIX)]
    _, stats = replayed(start, folder, [frames], "--track-limit", "100")
    assert (stats["control"]["flows_tracked"], stats["control"]["flows_evicted"]) == (100, 0)


@BASES
@pytest.mark.parametrize("limits, other_goes", [(["flow4=3", "flow6=3"], False), (["4"], True)],
                         ids=["per-table", "total"])
def test_the_lightest_flow_makes_way(start, subscribe, clock, base, limits, other_goes):
    fwd = circling(start, *(word for limit in limits for word in ("--track-limit", limit)))
    rules = flows(range(100), port=1, count=True)
    fwd.add(*rules)
    circle(fwd, [1], 1, SIX if base is FOUR else FOUR)
    circle(fwd, [2, 3, 4], 1, base)
    for number, packets in ((2, 19), (3, 1), (4, 4999)):
        before = circle(fwd, [number], packets, base)
    listener = subscribe(fwd, "removed")

    # Workers report only a sample, until the flow has an entry.
    stats = circle(fwd, [HEAVY], 3000, base)
    assert stats["packets"]["track_reports"] - before["packets"]["track_reports"] < 150
    event, = listener.take(1)
    gone, packets = (1, 1) if other_goes else (3, 2)
    assert (event["reason"], event["rule"]["dport"], event["rule"]["packets"]) == (
        "evicted", gone, packets)
    expected = {1: 1, 2: 20, 3: 2, 4: 5000, HEAVY: 3000 - uncounted(stats)}
    del expected[gone]
    assert tracked(fwd) == expected and stats["packets"]["track_lost"] > 100
    assert stats["tables"]["flow4"]["rules"] == len(rules)
    assert "emoma_flows_evicted_total 1\n" in succeeded(fwd.ctl("metrics"))

    # From now on, every packet of it is counted.
    circle(fwd, [HEAVY], 100, base)
    assert tracked(fwd)[HEAVY] == expected[HEAVY] + 100


def test_flows_of_like_weight_stay_until_they_are_idle(start, clock):
    fwd = circling(start, "--track-limit", "2")
    circle(fwd, [1, 2], 1)
    circle(fwd, [1, 2], 50000)
    assert circle(fwd, [3], 50000)["control"]["flows_evicted"] == 0
    clock.wait_for(lambda: circle(fwd, [1], 1) and clock.now() > 4, "a few seconds")
    assert circle(fwd, [4], 1200)["control"]["flows_evicted"] == 0
    clock.warp(7)
    circle(fwd, [1], 1)
    clock.run_for(1)
    circle(fwd, [3], 1200)
    assert tracked(fwd).keys() == {1, 3}


def test_a_flow_that_has_just_got_in_is_not_the_next_to_go(start, folder, clock):
    frames = [numbered_frame(number) for number in range(4) for _ in range(40)]
    for number in range(HEAVY, HEAVY + 4):
        frames += [numbered_frame(number)] * 530 + [numbered_frame(number + 100)]
    frames += [numbered_frame(number) for number in range(HEAVY, HEAVY + 4)] * 2000
    fwd, stats = replayed(start, folder, [frames], "--track-limit", "4")
    assert sorted(tracked(fwd)) == [*range(HEAVY, HEAVY + 4)]
    assert stats["control"]["flows_evicted"] == 4


def test_top_and_the_log_say_that_tracking_is_full(start, clock):
    fwd = looped(start, "--track", "--track-limit", "flow4=2", "--track-timeout", "0")
    pass_through(fwd, numbered_frame(1))
    assert fwd.call("rule.top")["untracked"] == {"packets": 0, "full": []}
    assert fwd.ctl("top").stderr == ""

    send(fwd, *map(numbered_frame, range(2, 102)))
    settled(fwd, 101)
    assert fwd.call("rule.top")["untracked"] == {"packets": 99, "full": ["flow4"]}
    assert fwd.call("rule.top", table="flow6")["untracked"]["full"] == []
    assert fwd.call("rule.top", table="l2")["untracked"] is None
    told = fwd.ctl("top")
    assert "full in flow4. 99 packets" in told.stderr and "--track-limit" in told.stderr
    assert len(succeeded(told).splitlines()) == 3

    clock.wait_for(lambda: "flow tracking is full" in fwd.log, "a warning")
    pass_through(fwd, numbered_frame(200))
    clock.run_for(1)
    assert fwd.log.count("flow tracking is full") == 1
    clock.warp(60)
    clock.wait_for(lambda: "100 packets have not been counted" in fwd.log, "a reminder")


def test_top_watch_warns_in_each_frame(start):
    fwd = looped(start, "--track", "--track-limit", "1")
    send(fwd, numbered_frame(1), numbered_frame(2))
    settled(fwd, 2)
    with subprocess.Popen([CTL, "--socket", fwd.socket_path, "top", "--watch", "--interval", "100"],
                          stdout=subprocess.PIPE, text=True) as watcher, closing(watcher.stdout):
        lines = [watcher.stdout.readline() for _ in range(12)]
        watcher.terminate()
    assert sum("Tracking is full in flow4 and flow6" in line for line in lines) == 2


def test_the_log_says_that_a_port_can_learn_no_more(start):
    fwd = looped(start, "--learn", "--learn-limit", "2")
    send(fwd, *(udp_frame(head=ether(src=f"02:00:00:00:01:0{n}")) for n in range(3)))
    stats_after(fwd, 3)
    wait_for(lambda: "port 0 has reached its limit of learned MAC" in fwd.log, "a warning")
    assert fwd.log.count("raise --learn-limit") == 1


def test_a_reset_does_not_make_a_heavy_flow_look_light(start, clock):
    fwd = circling(start, "--track-limit", "2")
    circle(fwd, [1, 2], 1)
    circle(fwd, [1], 50000)
    for _ in range(2):
        fwd.call("rule.reset")
    circle(fwd, [2], 1)
    circle(fwd, [3], 3000)
    assert tracked(fwd).keys() == {1, 3} and tracked(fwd)[1] == 0
