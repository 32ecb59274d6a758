"""The control lcore: whole batches, listings, timeouts, learning and its own background work."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from captures import stats_after, write_pcap, write_rules
from control import (CALM, add_many, connect, figure, flow, flows, in_order, line, mac, memory_mb,
                     refusal)
from frames import ether, udp_flow, udp_frame
from harness import wait_for


@pytest.fixture(params=["without state", "with state"])
def either(request, folder):
    return (*CALM, "--state", folder / "state") if request.param == "with state" else CALM


def endless_traffic(folder, frames):
    capture = write_pcap(folder / "endless.pcap", frames)
    return [f"net_pcap0,rx_pcap={capture},infinite_rx=1", "net_null1,no-rx=1"]


def frames_from(hosts):
    frame = udp_frame(head=ether("ff:ff:ff:ff:ff:ff"))
    return [frame[:6] + bytes.fromhex(mac(host).replace(":", "")) + frame[12:] for host in hosts]


def test_a_batch_that_does_not_fit_changes_nothing(start, either):
    fwd = start(*either, "--capacity", "100")
    fwd.add(*flows(range(90), port=0))
    replacing = flows(range(50), port=1, count=True, dec_ttl=True)
    batch = [*replacing, *flows(range(90, 100)), *flows(range(90, 100)), flow(100), flow(101)]
    error = refusal(fwd, "rule.add", rules=batch)
    assert (error.code, error.data) == (-32000, {"reason": "table_full", "index": 70})
    assert in_order(fwd.rules()) == in_order(flows(range(90), port=0))
    stats = fwd.call("stats")
    assert (stats["control"]["records"], stats["control"]["actions"]) == (0, 0)
    assert stats["tables"]["flow4"]["refusals"] == 1

    assert fwd.add(*batch[:70]) == {"added": 10, "replaced": 60}
    assert fwd.add(flow(3, port=0), flow(3, action="drop")) == {"added": 0, "replaced": 2}
    assert fwd.call("rule.get", rule=flow(3)) == {"rule": flow(3, action="drop")}
    assert fwd.call("rule.delete", rules=flows([3, 3])) == {"deleted": 1, "missing": 1}
    assert fwd.add(flow(200, port=0), flow(200)) == {"added": 1, "replaced": 1}
    assert fwd.call("rule.get", rule=flow(200)) == {"rule": flow(200)}


def test_pipelined_changes_meet_the_capacity_exactly(start, either):
    fwd = start(*either, "--capacity", "20")
    rng, model, expected, text = random.Random(1), set(), [], b""
    for _ in range(600):
        numbers = rng.choices(range(40), k=rng.randrange(1, 6))
        adding = rng.random() < 0.6
        after = model | set(numbers) if adding else model - set(numbers)
        text += line("rule.add" if adding else "rule.delete", rules=flows(numbers))
        expected.append(abs(len(after) - len(model)) if len(after) <= 20 else None)
        model = after if len(after) <= 20 else model
    with ThreadPoolExecutor() as sender:
        sender.submit(fwd.client.socket.sendall, text)
        results = [fwd.client.receive().get("result", {}) for _ in expected]
    assert [result.get("added", result.get("deleted")) for result in results] == expected
    assert None in expected and in_order(fwd.rules()) == in_order(flows(model))


def test_a_listing_under_churn_has_each_stable_rule_once(start):
    fwd = start(*CALM, "--capacity", "8000")
    stable = [*flows(range(4000)), *({"mac": mac(n), "port": 0} for n in range(300))]
    fwd.add(*stable, *flows(range(4000, 8000), port=0))

    def buckets_read():
        return [fwd.call("explain", rule=rule)["bucket_read"] for rule in stable[:200]]

    before, seen, cursor, oldest = buckets_read(), [], None, 4000
    while True:
        page = fwd.call("rule.list", limit=100, cursor=cursor)
        seen += page["rules"]
        if (cursor := page["cursor"]) is None:
            break
        fwd.call("rule.delete", rules=flows(range(oldest, oldest + 500)))
        fwd.add(*flows(range(oldest + 4000, oldest + 4500), port=0))
        oldest += 500
    counts = Counter(in_order(seen))
    assert set(counts.values()) == {1} and set(in_order(stable)) <= set(counts)
    moved = sum(old != new for old, new in zip(before, buckets_read()))
    assert moved >= 10, "too few stable rules moved during the listing"


def test_explain_follows_the_filter_to_the_rule(start):
    fwd = start(*CALM, "--capacity", "500", "--miss", "1")
    fwd.add(*flows(range(500)))
    places = Counter()
    for rule in flows(range(500)):
        how = fwd.call("explain", rule=rule)
        block, bits, positive = (how["filter"][name] for name in ("block", "bits", "positive"))
        assert (how["table"], how["rule"], how["next"]) == ("flow4", rule, None)
        assert positive == (block & bits == bits)
        assert how["place"] == "stash" or how["bucket_read"] == how[f"{how['place']}_bucket"]
        places[how["place"]] += 1
    assert places["first"] > places["second"] > 0
    for rule, following in ((flow(500), "l2"), ({"mac": mac(1)}, "miss")):
        how = fwd.call("explain", rule=rule)
        assert (how["place"], how["rule"], how["next"]) == ("absent", None, following)
        assert how["miss"] == {"action": "output", "port": 1}


def test_scrubbing_gains_and_then_the_control_lcore_sleeps(start):
    fwd = start(*CALM, "--capacity", "20000")
    fwd.add(*flows(range(20000)))
    fwd.call("rule.delete", rules=flows(range(10000)))

    def asleep():
        before = figure(fwd, "control", "wakeups")
        time.sleep(0.2)
        return figure(fwd, "control", "wakeups") - before <= 2

    wait_for(asleep, "the control lcore to sleep")
    table = figure(fwd, "tables", "flow4")
    assert table["scrubbed"] > 1000 and table["in_second"] < 2000
    assert in_order(fwd.rules()) == in_order(flows(range(10000, 20000)))


def test_actions_are_shared_and_cost_no_memory_until_used(start):
    small, large = start(*CALM, "--capacity", "1"), start(*CALM, "--capacity", "flow4=8M")
    assert memory_mb(large, "RssAnon") - memory_mb(small, "RssAnon") < 10
    large.add(*(flow(n, port=1, set_dst_mac=mac(n % 3)) for n in range(1000)), flow(1000))
    control = figure(large, "control")
    assert (control["actions"], control["records"]) == (3, 0)
    assert large.call("rule.flush", table="l2") == {"deleted": 0}
    assert large.call("rule.flush") == {"deleted": 1001}
    assert figure(large, "control", "actions") == 0


def test_counters_outlive_a_replacement_but_not_a_delete(start, folder):
    fwd = start(ports=endless_traffic(folder, [udp_frame(100)]))

    def counted(rule):
        found = fwd.call("rule.get", rule=rule)["rule"]
        return found["packets"], found["bytes"]

    fwd.add(udp_flow(action="drop", count=True))
    wait_for(lambda: counted(udp_flow())[0] > 0, "packets")
    fwd.add(udp_flow(port=1, count=True, hard_timeout=1000))
    wait_for(lambda: figure(fwd, "packets", "forwarded") > 0, "the new action")
    hits = figure(fwd, "tables", "flow4", "hits")
    assert counted(udp_flow())[0] >= hits
    fwd.call("rule.delete", rules=[udp_flow()])
    for number in range(20):
        fwd.add(flow(number, action="drop", count=True))
        assert counted(flow(number)) == (0, 0)


def test_timeouts_follow_traffic_and_are_never_early(start, folder, either, clock):
    busy, doomed = udp_flow(1, port=1, idle_timeout=1), udp_flow(2, port=1, hard_timeout=2)
    renewed = flow(2, port=1, hard_timeout=1000)
    fwd = start(*either, ports=endless_traffic(folder, [udp_frame(dport=1), udp_frame(dport=2)]))
    clock.warp(0.12)  # late in a tick, where rounding down would cost the most
    began = clock.now()
    fwd.add(busy, doomed, flow(1, port=1, idle_timeout=1), flow(2, port=1, hard_timeout=1), renewed)
    for rule, seconds in ((flow(1), 1), (doomed, 2)):
        clock.wait_for(lambda: fwd.call("rule.get", rule=rule)["rule"] is None, "a timeout")
        assert clock.now() - began >= seconds
    assert in_order(fwd.rules()) == in_order([busy, renewed])
    control = figure(fwd, "control")
    assert (control["idle_expired"], control["hard_expired"], control["records"]) == (1, 1, 2)


def test_requests_are_served_while_a_million_rules_expire(start, folder):
    count, rules = 1000000, folder / "timed.csv"
    rules.write_text("mac,port,idle_timeout\n" + "".join(f"{mac(n)},1,1\n" for n in range(count)))
    fwd = start(*CALM, "--capacity", "l2=1M", "--rules", rules, "--state", folder / "state")
    left = []
    while not left or left[-1]:
        fwd.add(flow(1))
        left.append(figure(fwd, "tables", "l2", "rules"))
    assert any(0 < rules < count for rules in left)
    assert figure(fwd, "control", "idle_expired") == count


def test_stats_answer_during_a_large_flush_and_changes_wait_for_it(start):
    fwd, rules = start(*CALM), flows(range(150000))

    def caught_half_way():
        add_many(fwd, rules)
        with connect(fwd) as flusher:
            flusher.socket.sendall(line("rule.flush") + line("rule.add", rules=[flow(1)]))
            left = [len(rules)]
            while left[-1] > 1:
                left.append(figure(fwd, "tables", "flow4", "rules"))
            assert flusher.receive()["result"] == {"deleted": len(rules)}
            assert flusher.receive()["result"] == {"added": 1, "replaced": 0}
        assert fwd.rules() == [flow(1)]
        return any(1 < count < len(rules) for count in left)

    wait_for(caught_half_way, "an answer in the middle of a flush")


def test_learning_has_a_limit_per_port_and_room_of_its_own(start, folder):
    ports = [f"net_pcap{port},rx_pcap={write_pcap(folder / f'{port}.pcap', frames_from(hosts))}"
             for port, hosts in enumerate((range(1000), range(2000, 2003)))]
    static = write_rules(folder / "rules.jsonl", [{"mac": mac(2000), "action": "drop"}])
    fwd = start(*CALM, "--learn", "--learn-limit", "10", "--capacity", "l2=3", "--rules", static,
                ports=ports)
    stats_after(fwd, 1003)
    wait_for(lambda: [port["learned"] for port in figure(fwd, "ports")] == [10, 2], "learning")
    host = fwd.call("rule.get", rule={"mac": mac(2001)})["rule"]
    assert (host["port"], host["learned"]) == (1, True) and host["age"] < 60

    statics = [{"mac": mac(number), "port": 0} for number in (2001, 3000)]
    assert fwd.add(*statics) == {"added": 2, "replaced": 0}
    assert refusal(fwd, "rule.add", rules=[{"mac": mac(2002), "port": 0}]).data["index"] == 0
    assert fwd.call("rule.flush", learned=True) == {"deleted": 11}
    assert in_order(fwd.rules()) == in_order([*statics, {"mac": mac(2000), "action": "drop"}])


def test_silent_hosts_age_and_talking_ones_stay(start, folder, clock):
    once = write_pcap(folder / "once.pcap", frames_from(range(100, 105)))
    ports = [endless_traffic(folder, frames_from([1]))[0], f"net_pcap1,rx_pcap={once}"]
    static = {"mac": mac(100), "port": 0}
    fwd = start("--learn", "--ageing", "1", "--rules", write_rules(folder / "rules", [static]),
                ports=ports)
    clock.wait_for(lambda: figure(fwd, "control", "hosts_aged") >= 4, "ageing")
    assert sorted(rule["mac"] for rule in fwd.rules()) == [mac(1), mac(100)]
    assert figure(fwd, "control", "hosts_learned") == 5


def test_a_flood_of_new_hosts_does_not_starve_the_socket(start, folder):
    fwd = start("--learn", "--learn-limit", "4000",
                ports=endless_traffic(folder, frames_from(range(6000))))
    for number in range(30):
        wait_for(lambda: figure(fwd, "tables", "l2", "learned") == 4000, "the limit")
        assert fwd.add(flow(number))["added"] == 1
        assert fwd.call("rule.flush", learned=True)["deleted"] >= 4000
    assert figure(fwd, "packets", "forwarded") > 30 * 4000
