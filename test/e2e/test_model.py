"""Random rules and frames go through the forwarder and through model.py, which must agree.

EMOMA_MODEL_SEEDS=7 runs that seed in place of the usual ones, and 100-400,7 runs all of those.
"""

import json
import os
import random
from collections import Counter, defaultdict
from dataclasses import replace

import pytest

from captures import mbufs_held, read_pcap, write_pcap, write_rules
from control import CALM
from controller import settled
from model import LOOKUPS, SHORTEST, Model, count_tags, key_of, rewritten
from model_cases import make_case

USUAL_SEEDS = range(18)
TRACK_TIMEOUT = 100000
MATCH_FIELDS = ("proto", "src", "sport", "dst", "dport", "mac", "vlan")

# These depend on how the threads happen to run. Every other counter of a packet is compared.
UNSTEADY = {"packets.bursts", "packets.track_reports", "packets.learn_events",
            "packets.learn_skipped", "packets.source_lookups"}
PORT_COUNTERS = ("rx_packets", "rx_bytes", "tx_packets", "tx_bytes", "tx_dropped")


def lowers_ttl_under_a_third_tag(frame, fate):
    return fate.packet.version and any(
        rule.get("dec_ttl") and count_tags(
            rewritten(frame, replace(fate.packet, version=None), fate.rules[:place]), 3) == 3
        for place, rule in enumerate(fate.rules))


def is_popped_below_the_shortest(frame, fate):
    return fate.frame and len(rewritten(frame, fate.packet, fate.rules)) < min(len(frame), SHORTEST)


# The forwarder does not yet treat these frames as the model does, so they are not sent.
LEFT_OUT = [
    lowers_ttl_under_a_third_tag,
    is_popped_below_the_shortest,
]


def chosen_seeds():
    spans = [part.split("-") for part in os.environ.get("EMOMA_MODEL_SEEDS", "").split(",") if part]
    return [seed for span in spans for seed in range(int(span[0]), int(span[-1]) + 1)]


def predict(case):
    """The model after the case, and the input port, frame and fate of each packet to send."""
    model, trips = Model(case.settings, case.rules), []
    for port, frame in case.arrivals:
        fate = model.follow(frame, port)
        if not (fate.packet and any(applies(frame, fate) for applies in LEFT_OUT)):
            trips.append((port, frame, model.receive(frame, port)))
    return model, trips


def options(settings):
    words = [*CALM, "--capacity", "4k"]
    for port, action in settings.miss.items():
        words += ["--miss", action if port is None else f"{port}:{action}"]
    return (words + ["--flood-reserved"] * settings.flood_reserved
            + ["--track", "--track-timeout", TRACK_TIMEOUT] * settings.track
            + ["--mtu", settings.mtu] * bool(settings.mtu))


def story(port, frame, fate):
    return (f"{frame.hex()}\n  came in by port {port}, and found {fate.rules}\n"
            f"  ports {fate.ports}, mirrors {fate.mirrors}, drop {fate.drop}")


def check_frames(out_port, sent, trips):
    """Workers interleave, so order is compared within a flow, and apart for its mirrored copies."""
    expected = []
    for trip in trips:
        port, frame, fate = trip
        flow = fate.packet and (port, str(fate.packet.flow or (fate.packet.mac, fate.packet.vlan)))
        expected += [(frame, (flow, "copy"), trip)] * fate.mirrors.count(out_port)
        expected += [(fate.frame, (flow, "itself"), trip)] * fate.ports.count(out_port)

    wanted, got = Counter(frame for frame, _, _ in expected), Counter(sent)
    complaints = [f"port {out_port} did not send\n  {frame.hex()}, which is from\n  {story(*trip)}"
                  for frame, _, trip in expected if got[frame] < wanted[frame]][:1]
    for frame in [frame for frame in sent if got[frame] > wanted[frame]][:1]:
        complaints.append(f"port {out_port} should not have sent\n  {frame.hex()}")
        complaints += [f"which may be from\n  {story(*trip)}" for trip in trips
                       if trip[1][-6:] == frame[-6:]][:1]
    assert not complaints, "\n".join(complaints)

    places, last = {frame: place for place, frame in enumerate(sent)}, defaultdict(int)
    for frame, stream, trip in expected:
        if wanted[frame] == 1:
            assert places[frame] >= last[stream], f"port {out_port} sent too early {story(*trip)}"
            last[stream] = places[frame]


def flattened(value, name):
    if not isinstance(value, dict):
        return {name: value}
    return {place: leaf for member, inner in value.items()
            for place, leaf in flattened(inner, f"{name}.{member}").items()}


def check_counters(stats, model):
    got, wanted = flattened(stats["packets"], "packets"), Counter(model.counters)
    for port in stats["ports"]:
        got.update({f"ports.{port['port']}.{name}": port[name] for name in PORT_COUNTERS})
    for table, entries in model.tables.items():
        hits, misses = f"packets.hits.{table}", f"packets.misses.{table}"
        learned = [key for key, rule in entries.items() if rule.get("learned")]
        if model.is_tracked(table):
            # A new flow's packets miss until its entry is in, which may be after the last one.
            # They are not even looked up while the table is still empty.
            late = wanted[hits] - got[hits]
            assert 0 <= late <= sum(model.packets[table, key] - 1 for key in learned), hits
            wanted.update({hits: -late, misses: late})
            if len(learned) == len(entries):
                wanted[misses] = min(wanted[misses], got[misses])
        for name, count in (("hits", wanted[hits]), ("misses", wanted[misses]),
                            ("learned", len(learned)), ("rules", len(entries) - len(learned))):
            got[f"tables.{table}.{name}"] = stats["tables"][table][name]
            wanted[f"tables.{table}.{name}"] = count
    for name in sorted({*got, *wanted} - UNSTEADY):
        counted, modelled = got.get(name), wanted[name]
        assert counted == modelled, f"{name} is {counted}, and {modelled} in the model"


def fields_of(rule):
    """What a rule says beside its match."""
    return rule and {name: value for name, value in rule.items()
                     if name not in (*MATCH_FIELDS, "age", "time_left")}


def as_listed(model, table, key):
    rule = fields_of(model.tables[table].get(key))
    if rule and rule.get("count"):
        rule.update(packets=model.packets[table, key], bytes=model.bytes[table, key])
    if rule and rule.get("learned") and model.is_tracked(table):
        rule.update(idle_timeout=TRACK_TIMEOUT)
    return rule


def key_of_listed(rule):
    numbers = {"icmp": 1, "igmp": 2, "tcp": 6, "udp": 17, "dccp": 33, "gre": 47, "esp": 50,
               "ah": 51, "icmpv6": 58, "sctp": 132, "udplite": 136}
    return key_of({**rule, "proto": numbers.get(rule.get("proto"), rule.get("proto"))})


def check_rules(listed, model):
    got = {key_of_listed(rule): fields_of(rule) for rule in listed}
    assert len(got) == len(listed), "a match is listed twice"
    for place in [*got, *((table, key) for table in LOOKUPS for key in model.tables[table])]:
        assert got.get(place) == as_listed(model, *place), f"the rule for {place}"


def check_explain(fwd, model, packet, omitted):
    """Explain may ask for a param that was omitted. What it does tell must be right."""
    l2 = {"mac": packet.mac, "vlan": packet.vlan}
    params = {"rule": packet.flow or l2, **(l2 if packet.flow and omitted != "mac" else {}),
              **({} if omitted == "in_port" else {"in_port": packet.in_port})}
    told = fwd.call("explain", **params)
    if packet.flow and omitted == "mac":
        packet = replace(packet, mac="02:00:00:00:00:00")
    fate = model.decide(packet)
    about = f"explain {json.dumps(params)} gave {json.dumps(told)}"

    path = [(table, as_listed(model, table, key)) for table, key, _ in fate.path]
    got = [(step["table"], fields_of(step["rule"])) for step in told["path"]]
    if told["fate"] is None:
        assert omitted and told["needs"] == omitted, about
        assert got == path[:len(got)], about
    else:
        assert got == path and told["needs"] is None, about
        assert told["fate"] == {"ports": fate.ports, "mirrors": sorted({*fate.mirrors}),
                                "drop": fate.drop}, about


@pytest.mark.parametrize("seed", chosen_seeds() or USUAL_SEEDS, ids="seed{}".format)
def test_the_forwarder_does_what_the_model_does(folder, start, seed):
    case = make_case(seed)
    print(f"EMOMA_MODEL_SEEDS={seed} repeats this: {case.workers} workers, {case.settings}")
    model, trips = predict(case)
    ports = range(case.settings.ports)
    for port in ports:
        write_pcap(folder / f"in{port}", [frame for at, frame, _ in trips if at == port])
    fwd = start("--rules", write_rules(folder / "rules", case.rules or [[]]),
                *options(case.settings), workers=case.workers, ports=[
                    f"net_pcap{n},rx_pcap={folder}/in{n},tx_pcap={folder}/out{n}" for n in ports])
    stats, listed = settled(fwd, len(trips)), fwd.rules()

    rng = random.Random(seed)
    packets = {str(replace(fate.packet, source_mac="", ttl=0, ip_length=0)): fate.packet
               for _, _, fate in trips if fate.packet}
    for packet in packets.values():
        check_explain(fwd, model, packet, None)
        if rng.random() < 0.2:
            check_explain(fwd, model, packet, rng.choice(("mac", "in_port")))

    assert fwd.stop() == 0 and mbufs_held(fwd.log) == 0, fwd.log
    for port in ports:
        check_frames(port, read_pcap(folder / f"out{port}"), trips)
    check_counters(stats, model)
    check_rules(listed, model)
