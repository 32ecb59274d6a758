"""Rules for an address or a prefix, and in_port, wherever rules work. See also test_model.py."""

import signal

import pytest
from scapy.layers.inet import IP, UDP

from captures import drops, replay, write_pcap, write_rules
from control import CALM, add_many, figure, flows, in_order, refusal
from controller import looped, pass_through
from frames import FOUR, ether, udp_flow
from harness import QUIET_PORTS, succeeded, wait_for

RULES = [{"src": "0.0.0.0/0", "port": 1}, {"src": "198.18.0.0/15", "action": "drop"},
         {"src": "198.18.0.1/32", "action": "next", "in_port": "0,1"},
         {"dst": "2001:db8::/127", "port": 0, "dec_ttl": True, "in_port": 1}]


def frame_from(src, dst="198.18.0.2"):
    return bytes(ether() / IP(src=src, dst=dst) / UDP(sport=7, dport=9))


@pytest.mark.parametrize("rule, reason, field", [
    ({"src": "192.0.2.1/24"}, "bad_value", "src"),
    ({"dst": "192.0.2.0/33"}, "bad_value", "dst"),
    ({"dst": "192.0.2.0/"}, "bad_value", "dst"),
    ({"dst": "192.0.2.0/255.0.255.0"}, "bad_value", "dst"),
    ({"src": "192.0.2.1", "both": True}, "conflicting_fields", "both"),
    ({"src": "192.0.2.1", "dst": "192.0.2.2"}, "missing_field", "proto"),
    ({"src": "192.0.2.1", "sport": 1}, "missing_field", "proto"),
    (udp_flow(src="192.0.2.0/24"), "bad_value", "src"),
    ({"src": "192.0.2.1", "in_port": "0,2"}, "unknown_port", "in_port"),
    ({"src": "192.0.2.1", "in_port": 64}, "unknown_port", "in_port"),
    ({"src": "192.0.2.1", "in_port": "0,"}, "bad_value", "in_port"),
    ({"src": "192.0.2.1", "in_port": []}, "bad_type", "in_port"),
    (udp_flow(in_port="0,1", both=True), "missing_field", "reverse_port"),
])
def test_refusals(start, rule, reason, field):
    data = refusal(start(*CALM), "rule.add", rules=[{"port": 1, **rule}]).data
    assert (data["reason"], data["field"]) == (reason, field)


def test_listings_give_the_length_and_load_again(start, folder):
    fwd = start(*CALM, "--alias", "wan=1")
    fwd.add(*RULES[:2], {"src": "198.18.0.1", "action": "next", "in_port": ["wan", 0]})
    succeeded(fwd.ctl("load", "-", input='{"dst": "2001:db8::/127", "port": 0, "dec_ttl": true, '
                                         '"in_port": ["wan"]}'))
    for form in ("jsonl", "csv"):
        listing = succeeded(fwd.ctl("list", "--format", form))
        assert fwd.call("rule.flush") == {"deleted": 4}
        succeeded(fwd.ctl("load", "-", input=listing))
        assert in_order(fwd.rules()) == in_order(RULES)


def test_both_turns_in_port_round(start):
    fwd = start(*CALM)
    fwd.add(udp_flow(both=True, in_port=0, port=1))
    assert {(rule["sport"], rule["in_port"], rule["port"]) for rule in fwd.rules()} == {
        (7, 0, 1), (9, 1, 0)}


@pytest.mark.parametrize("match", [udp_flow(), {"src": "198.18.0.0/24"}, {"dst": "198.18.0.2"},
                                   {"mac": FOUR[:6].hex(":")}], ids=["flow", "src", "dst", "l2"])
def test_a_rule_for_another_port_is_passed_over(start, match):
    fwd = looped(start, "--miss", "1")
    dropped = 0
    for more in ({}, {"count": True}, {"idle_timeout": 600}):
        for in_port in (1, 0, "0,1"):
            fwd.add({**match, "action": "drop", "in_port": in_port, **more})
            dropped += in_port != 1
            assert pass_through(fwd, FOUR)["packets"]["dropped"] == dropped
        assert fwd.rules()[0].get("packets") == (2 if "count" in more else None)


def test_a_rule_at_every_step_mirrors_and_rewrites(folder):
    matches = [udp_flow(), {"src": "0.0.0.0/0"}, {"dst": "0.0.0.0/0"}, {"mac": FOUR[:6].hex(":")}]
    rules = [{**match, "action": "next", "mirror": 2, "dec_ttl": True, "push_vlan": vlan}
             for vlan, match in enumerate(matches)]
    out = replay(folder, [FOUR] * 200, rules, "--miss", "1", ports=3).out
    assert [(frame[15:28:4], frame[38]) for frame in out[1]] == [(bytes([3, 2, 1, 0]), 60)] * 200
    assert out[2] == [FOUR] * 800


def test_the_tables_grow_by_themselves_and_are_restored(start, folder):
    options = (*CALM, "--capacity", "100", "--max-capacity", "200", "--max-capacity", "dst4=10",
               "--state", folder / "state")
    fwd = start(*options)
    assert figure(fwd, "tables", "src4", "memory_bytes") < 50_000
    rules = RULES + [{"src": f"10.{n >> 8}.{n & 255}.0/{24 + n % 9}", "port": 0}
                     for n in range(20000)]
    fwd.add(*rules)
    too_many = [{"dst": f"10.0.0.{n}", "port": 0} for n in range(11)]
    assert refusal(fwd, "rule.add", rules=too_many).data["reason"] == "table_full"
    for how in (signal.SIGKILL, signal.SIGTERM):
        fwd.stop(how)
        fwd = start(*options)
        assert in_order(fwd.rules()) == in_order(rules)
        assert fwd.call("explain", rule={"src": "10.0.1.77"})["rule"]["src"] == "10.0.1.0/25"


def test_many_prefixes_fit_where_address_space_is_limited(start):
    fwd = start(*CALM, prefix=["prlimit", "--as=5000000000"])
    assert fwd.call("info")["limits"] == start(*CALM).call("info")["limits"]
    add_many(fwd, [{"src": f"{1 + (n >> 12)}.{n >> 4 & 255}.{n % 16 * 16}.0/24", "port": 0}
                   for n in range(140000)])


def test_a_stored_in_port_follows_its_device(start, folder):
    state = (*CALM, "--state", folder / "state")
    ports = [f"net_pcap{n},tx_pcap={folder}/out{n}" for n in range(3)]
    fwd = start(*state, ports=ports)
    fwd.add({"src": "192.0.2.0/24", "action": "drop", "in_port": "1,2"})
    fwd.stop()
    fwd = start(*state, ports=ports[:2], wait=False)
    assert fwd.wait() == 1 and "in_port=1,2" in fwd.log and "net_pcap2" in fwd.log
    assert start(*state, ports=ports[::-1]).rules()[0]["in_port"] == "0,1"


def test_counters_timeouts_events_top_and_metrics(clock, start, subscribe):
    fwd = looped(start, "--miss", "1")
    events = subscribe(fwd, "removed")
    fwd.add({"src": "198.18.0.0/24", "action": "drop", "count": True, "hard_timeout": 600})
    assert drops(pass_through(fwd, FOUR, FOUR)) == {"rule": 2}
    assert "src=198.18.0.0/24" in succeeded(fwd.ctl("top", "--table", "src4"))
    assert 'emoma_table_hits_total{table="src4"} 2' in succeeded(fwd.ctl("metrics"))
    shown = succeeded(fwd.ctl("stats"))
    assert "src4" in shown and "dst4" not in shown
    clock.warp(599)
    clock.wait_for(lambda: not fwd.rules(), "the ban to end")
    removed, = events.take(1)
    assert (removed["rule"]["src"], removed["rule"]["packets"]) == ("198.18.0.0/24", 2)
    assert pass_through(fwd, FOUR)["packets"]["forwarded"] == 1


def test_a_controller_hears_of_exceptions_and_not_of_blocked_flows(start, subscribe):
    fwd = looped(start)
    events = subscribe(fwd, "miss")
    fwd.add({"src": "198.18.0.0/24", "action": "drop"}, {"src": "198.18.0.9", "action": "next"},
            {"dst": "198.18.0.3", "action": "drop"})
    for src, dst in (("198.18.0.1", "198.18.0.2"), ("198.18.0.9", "198.18.0.3"),
                     ("198.18.0.9", "198.18.0.2"), ("198.18.1.1", "198.18.0.2")):
        pass_through(fwd, frame_from(src, dst))
    assert [(event["rule"]["src"], event["rule"]["dst"]) for event in events.take(2)] == [
        ("198.18.0.9", "198.18.0.2"), ("198.18.1.1", "198.18.0.2")]


def test_explain_shows_the_prefix_and_the_port_that_decide(start):
    fwd = start(*CALM)
    fwd.add({"src": "198.18.0.0/24", "action": "drop", "in_port": 1})
    assert "depends on in_port=" in succeeded(fwd.ctl("explain", "src=198.18.0.5"))
    told = succeeded(fwd.ctl("explain", "src=198.18.0.5", "in_port=1"))
    assert "rule     src=198.18.0.0/24" in told and "dropped as rule" in told
    told = succeeded(fwd.ctl("explain", "src=198.18.0.5", "in_port=0"))
    assert "skipped" in told and "dropped as miss" in told


@pytest.mark.parametrize("how", ["replace", "reload"])
@pytest.mark.parametrize("flow_count", [0, 100], ids=["alone", "beside a full flow table"])
def test_a_change_of_rules_never_misroutes(start, folder, how, flow_count):
    """One host is always dropped and one always forwarded. Each in turn is the exception."""
    def rules(turn):
        filler = [{"src": f"10.{turn}.{n >> 8}.{n & 255}/32", "action": "drop"}
                  for n in range(9000)]
        around, exception = [
            ({"src": "198.18.0.0/16", "action": "drop"}, {"src": "198.18.1.0/24", "port": 1}),
            ({"src": "198.18.0.0/15", "port": 1}, {"src": "198.18.0.0/24", "action": "drop"}),
        ][turn % 2]
        # One order is wrong for adds, and the other for deletes.
        return [*[around, *filler, exception][::1 if turn % 4 < 2 else -1],
                *flows(range(turn * flow_count, (turn + 1) * flow_count), port=1)]

    file = write_rules(folder / "rules", rules(0))
    captures = [write_pcap(folder / f"in{n}", [frame_from(f"198.18.{n}.1")] * 64) for n in (0, 1)]
    fwd = start("--rules", file, "--miss", "2", "--capacity", "flow4=100", ports=[
        f"net_pcap0,rx_pcap={captures[0]},infinite_rx=1", QUIET_PORTS[1], "net_null2,no-rx=1",
        f"net_pcap1,rx_pcap={captures[1]},infinite_rx=1"])
    for turn in range(1, 9):
        write_rules(file, rules(turn))
        if how == "replace":
            succeeded(fwd.ctl("replace", file))
        else:
            fwd.process.send_signal(signal.SIGHUP)
            wait_for(lambda: fwd.log.count("reloaded the rule files") == turn, "the reload")
        assert figure(fwd, "tables", "src4", "rules") == 9002
    stats = fwd.call("stats")
    assert stats["packets"]["misses"]["src4"] == 0 and stats["ports"][2]["tx_packets"] == 0
    # Both ports give a whole burst at each poll, so any surplus of drops is the exception's.
    assert abs(stats["packets"]["forwarded"] - stats["packets"]["dropped"]) <= 256
    assert stats["packets"]["forwarded"] > 0


@pytest.mark.parametrize("how", ["replace", "reload"])
def test_shorter_prefixes_are_deleted_first(start, folder, subscribe, how):
    rules = [{"src": f"10.0.0.0/{length}", "port": 1} for length in range(8, 33)]
    file = write_rules(folder / "rules", rules[::-1])
    fwd = start(*CALM, "--rules", file)
    events = subscribe(fwd, "removed")
    file.write_text("[]")
    if how == "replace":
        succeeded(fwd.ctl("replace", file))
    else:
        fwd.process.send_signal(signal.SIGHUP)
    assert [event["rule"] for event in events.take(len(rules))] == rules


def test_l3fwd_routes(start, folder):
    (folder / "routes").write_text("# routes\nR198.18.0.0/16 0\nR198.18.0.9/24 1\n"
                                   "R2001:0200:0000:0000:0000:0000:0000:0000/64 1\n")
    fwd = start(*CALM)
    result = fwd.ctl("load", "--set", "dec_ttl=true", "--set", "set_dst_mac=02:00:00:00:00:09",
                     folder / "routes")
    assert "routes:3: 198.18.0.9/24 has bits set" in result.stderr
    assert {"dst": "2001:200::/64", "port": 1, "dec_ttl": True,
            "set_dst_mac": "02:00:00:00:00:09"} in fwd.rules()
    out = replay(folder, [FOUR, frame_from("10.0.0.1", "198.18.7.7")], fwd.rules()).out
    assert [[(frame[5], frame[22], frame[32]) for frame in port] for port in out] == [
        [(9, 63, 7)], [(9, 63, 0)]]
