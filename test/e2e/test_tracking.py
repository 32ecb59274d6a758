"""--track: an entry for each flow that has no rule, with whole counts, in room of its own."""

import json
import random
import re
from collections import Counter

import pytest

from captures import drops, replay, write_pcap
from control import CALM, add_many, figure, flows, in_order, refusal
from controller import looped, pass_through, settled
from frames import DESTINATION, FOUR, SIX, ether, numbered_frame, udp_flow, udp_frame
from harness import CTL, FWD, ROOT, run, succeeded, wait_for

TRACKED = {"action": "next", "count": True, "idle_timeout": 60, "learned": True}


def counts(rules):
    return {(rule["src"], rule["sport"] << 16 | rule["dport"]): (rule["packets"], rule["bytes"])
            for rule in rules}


def ageless(rule):
    return {name: value for name, value in rule.items() if name != "age"}


def pcap_ports(folder, *inputs):
    return [f"net_pcap{port},rx_pcap={write_pcap(folder / str(port), frames)},tx_pcap=/dev/null"
            for port, frames in enumerate(inputs)]


def test_counts_are_whole_with_two_workers_on_the_same_flows(start, folder):
    rng, packets, size = random.Random(1), Counter(), Counter()
    inputs = [[], []]
    for _ in range(30000):
        number, base = int(rng.paretovariate(0.2)) % 5000, rng.choice((FOUR, SIX))
        key = ("198.18.0.1" if base is FOUR else "::1", number)
        for _ in range(rng.choice((1, 1, 1, 9))):
            sent = numbered_frame(number, base, rng.randrange(40))
            rng.choice(inputs).append(sent)
            packets[key] += 1
            size[key] += len(sent)
    fwd = start("--track", "--miss", "0:1", "--miss", "1:0", ports=pcap_ports(folder, *inputs),
                workers=2)
    stats = settled(fwd, packets.total())
    assert all(worker["received"] for worker in stats["workers"]) and drops(stats) == {}
    assert (stats["packets"]["track_lost"], stats["control"]["track_refused"]) == (0, 0)
    assert counts(fwd.rules()) == {key: (packets[key], size[key]) for key in packets}
    assert stats["control"]["flows_tracked"] == len(packets)
    assert [stats["tables"][name]["rules"] for name in ("flow4", "flow6")] == [0, 0]


def test_tracking_changes_no_packets_way(folder):
    frames = [udp_frame(dport=dport, head=ether(mac)) for dport in (1, 2, 3)
              for mac in (DESTINATION, "02:00:00:00:00:09")] * 3000
    rules = [udp_flow(1, port=0), udp_flow(2, action="next", set_src_mac="02:00:00:00:00:07"),
             {"mac": DESTINATION, "port": 1, "dec_ttl": True, "count": True}]
    plain, tracked = (replay(folder, frames, rules, "--miss", "2", *more, ports=3)
                      for more in ((), ("--track",)))
    assert tracked.out == plain.out and all(plain.out)
    assert in_order(map(ageless, tracked.rules)) == in_order(
        [*plain.rules, udp_flow(3, **TRACKED, packets=6000, bytes=360000)])


def test_a_flood_fills_its_own_room_and_no_other(start, folder):
    frames = [numbered_frame(number, base) for number in range(100000) for base in (FOUR, SIX)]
    fwd = start("--track", "--track-limit", "3000", "--track-limit", "flow6=1000", "--capacity",
                "2000", "--miss", "1", ports=pcap_ports(folder, frames, []))
    stats = settled(fwd, len(frames))
    assert stats["packets"]["forwarded"] == len(frames)
    tracked = fwd.rules()
    assert len(tracked) == 3000 and stats["tables"]["flow6"]["learned"] <= 1000
    assert (sum(rule["packets"] for rule in tracked) + stats["packets"]["track_lost"]
            + stats["control"]["track_refused"]) == len(frames)

    add_many(fwd, flows(range(2000), port=1, count=True))
    taken = next(rule for rule in tracked if rule["src"] != "::1")
    match = {name: taken[name] for name in udp_flow()}
    assert refusal(fwd, "rule.add", rules=[{**match, "port": 1}]).data["reason"] == "table_full"
    assert fwd.call("rule.flush", learned=True) == {"deleted": 3000}
    assert len(fwd.rules()) == 2000


def test_room_that_is_made_is_used_again(start):
    fwd = looped(start, "--track", "--track-limit", "2")
    pass_through(fwd, numbered_frame(1), numbered_frame(2))
    assert len(fwd.rules()) == 2
    assert pass_through(fwd, numbered_frame(3))["packets"]["track_lost"] == 1
    assert fwd.call("rule.delete", rules=[udp_flow(1, sport=0)])["deleted"] == 1
    pass_through(fwd, numbered_frame(3))
    assert sorted(rule["dport"] for rule in fwd.rules()) == [2, 3]


def test_a_rule_takes_an_entrys_place_and_its_counts(start, subscribe, folder, clock):
    options = ("--track", "--track-timeout", "3", "--state", folder / "state")
    fwd = looped(start, *options)
    listener = subscribe(fwd, "removed", "learned")
    pass_through(fwd, *(udp_frame(dport=dport) for dport in (1, 2, 3) for _ in range(dport)))
    rules = [udp_flow(1, port=1, count=True), udp_flow(2, action="drop", hard_timeout=999)]
    assert fwd.add(*rules) == {"added": 2, "replaced": 0}
    stats = pass_through(fwd, udp_frame(dport=1), udp_frame(dport=2))
    assert drops(stats) == {"miss": 6, "rule": 1} and stats["tables"]["flow4"]["rules"] == 2

    # The second does not count, so what its flow had is told. The third is left to expire.
    clock.wait_for(lambda: figure(fwd, "control", "flows_aged"), "the timeout")
    events = listener.take(5)
    assert [(event["type"], event["rule"]["dport"]) for event in events[:3]] == [
        ("learned", dport) for dport in (1, 2, 3)]
    assert [(event["reason"], ageless(event["rule"])) for event in events[3:]] == [
        (reason, udp_flow(n, **{**TRACKED, "idle_timeout": 3}, packets=n, bytes=60 * n))
        for reason, n in (("deleted", 2), ("idle_timeout", 3))]
    assert in_order(fwd.rules()) == in_order([{**rules[0], "packets": 2, "bytes": 120}, rules[1]])

    pass_through(fwd, udp_frame(dport=4))
    add_many(fwd, flows(range(20000)))
    fwd.call("rule.delete", rules=flows(range(20000)))
    clock.wait_for(lambda: figure(fwd, "state", "compactions"), "a snapshot")
    assert fwd.stop() == 0
    assert sorted(rule["dport"] for rule in looped(start, *options).rules()) == [1, 2]


def test_an_entry_lasts_while_its_flow_does_and_the_flow_still_misses(start, subscribe, clock):
    fwd = looped(start, "--track", "--track-timeout", "1")
    pass_through(fwd, FOUR)
    assert len(fwd.rules()) == 1
    listener, sent = subscribe(fwd, "miss", "removed"), 1
    while (last := clock.now()) < 2.5:
        clock.warp(0.1)
        sent += bool(pass_through(fwd, FOUR))
    clock.wait_for(lambda: not fwd.rules(), "the timeout")
    while (event := listener.take(1)[0])["type"] == "miss":
        assert event["rule"] == udp_flow()
    assert clock.now() - last > 0.9 and figure(fwd, "socket", "events") > 1
    assert event["rule"]["packets"] == sent and event["rule"]["age"] >= 3
    assert figure(fwd, "control", "flows_aged") == 1


def test_flushes_end_while_new_flows_keep_coming(start, folder):
    source = write_pcap(folder / "in.pcap", map(numbered_frame, range(50000)))
    fwd = start("--track", "--mbufs", "70000",
                ports=[f"net_pcap0,rx_pcap={source},infinite_rx=1", "net_null0,no-rx=1"])
    for params in ({"learned": True}, {}, {"learned": True, "table": "flow4"}):
        wait_for(lambda: figure(fwd, "tables", "flow4", "learned") == 50000, "every flow")
        assert fwd.call("rule.flush", **params)["deleted"] >= 50000


def test_a_listing_of_tracked_flows_loads_as_no_rules(start, folder):
    fwd = looped(start, "--track")
    pass_through(fwd, FOUR, SIX)
    fwd.add(udp_flow(1, port=1))
    learned = succeeded(fwd.ctl("list", "--learned")).splitlines()
    assert sorted(json.loads(line)["src"] for line in learned) == ["198.18.0.1", "::1"]
    for form in ("csv", "jsonl"):
        (folder / "saved").write_text(succeeded(fwd.ctl("list", "--format", form)))
        assert succeeded(fwd.ctl("replace", folder / "saved")) == (
            "0 added, 0 replaced, 0 deleted, 1 unchanged, 2 learned passed over\n")
    entry = json.loads(learned[0])
    assert refusal(fwd, "rule.add", rules=[entry]).data["reason"] == "learned_entry"


def test_the_limits_follow_the_capacities_or_a_file(start, folder):
    assert start(*CALM).call("info")["track"] is None
    assert start(*CALM, "--track", "--capacity", "flow4=5k").call("info")["track"] == {
        "timeout": 60, "limit": 267264, "flow4": 5120, "flow6": 262144}
    (folder / "c.json").write_text('{"track": true, "track_limit": {"flow4": "2k", "flow6": 9}}')
    fwd = start(*CALM, "--config", folder / "c.json")
    assert "tracking     up to 2057 flows, timeout 60 s" in succeeded(fwd.ctl("info"))


@pytest.mark.parametrize("value, message", [("12M", "from 1 to 11M"), ("l2=5", "l2 has no flows")])
def test_a_wrong_limit(value, message):
    result = run(FWD, "--", "--check", "--track", "--track-limit", value)
    assert result.returncode == 2 and "track-limit" in result.stderr and message in result.stderr


def test_the_manuals_recipe_takes_a_heavy_flow_off_an_ids(start):
    script = re.search(r"```sh\n(emomactl top --json.*?)```", (ROOT / "docs/flows.md").read_text(),
                       re.S)[1]
    fwd = looped(start, "--track", "--miss", "0:1")
    heavy = udp_frame(9000)
    pass_through(fwd, *[heavy] * 120, udp_frame(dport=1))
    for _ in range(2):
        succeeded(run("bash", "-o", "pipefail", "-c",
                      f'emomactl() {{ {CTL} --socket {fwd.socket_path} "$@"; }}\n{script}'))
    stats = pass_through(fwd, heavy, udp_frame(dport=1))
    assert (drops(stats), stats["ports"][1]["tx_packets"]) == ({"rule": 1}, 122)
    assert fwd.call("rule.get", rule=udp_flow())["rule"]["packets"] == 121
    assert stats["tables"]["flow4"]["rules"] == 2
