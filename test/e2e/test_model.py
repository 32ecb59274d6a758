"""Random rules and frames go through the forwarder and through model.py, which must agree.

EMOMA_MODEL_SEEDS=7 runs that seed in place of the usual ones, and 100-400,7 runs all of those.
The last six of every 24 seeds have wires and groups.
"""

import ipaddress
import json
import os
import random
import struct
from collections import Counter, defaultdict
from contextlib import suppress
from copy import copy
from dataclasses import replace

import pytest

from captures import mbufs_held, read_pcap, write_pcap, write_rules
from control import CALM
from controller import encoded, settled
from harness import wait_for
from model import (ADDRESS_TABLES, FLOW, IPV4, IPV6, LOOKUPS, SHORTEST, WITH_PORTS, Model,
                   both_ways, count_tags, in_ports, key_of, name_of)
from model_cases import NOT_IP, make_case, octets

USUAL_SEEDS = range(6, 24)
TRACK_TIMEOUT = 100000
MATCH_FIELDS = (*FLOW, "mac", "vlan")

# These depend on how the threads happen to run. Every other counter of a packet is compared.
UNSTEADY = {"packets.bursts", "packets.track_reports", "packets.learn_events",
            "packets.learn_skipped", "packets.source_lookups"}
PORT_COUNTERS = ("rx_packets", "rx_bytes", "tx_packets", "tx_bytes", "tx_dropped")


def chosen_seeds():
    spans = [part.split("-") for part in os.environ.get("EMOMA_MODEL_SEEDS", "").split(",") if part]
    return [seed for span in spans for seed in range(int(span[0]), int(span[-1]) + 1)]


def predict(model, arrivals):
    """Gives the model these packets, and returns the input port, frame and fate of each."""
    return [(port, frame, model.receive(frame, port)) for port, frame in arrivals]


def predict_looped(model, frames):
    """The same for frames that are sent to the last port, which takes only those that fit."""
    port = model.settings.ports - 1
    trips = predict(model, [(port, frame) for frame in frames if model.follow(frame, port).packet])
    model.counters.update({f"ports.{port}.tx_packets": len(trips),
                           f"ports.{port}.tx_bytes": sum(len(frame) for _, frame, _ in trips)})
    return trips


def predict_all(model, case):
    trips = predict(model, case.arrivals)
    for frames in case.later:
        trips += predict_looped(model, frames)
    return trips


def steering_options(settings):
    words = [f"--wire={name_of(wire)}" for wire in settings.wires]
    for name, group in settings.groups.items():
        side = f"@{group.wire[0]}" if group.wire and len(settings.wires) > 1 else ""
        words += [f"--group={name}{side}={','.join(map(name_of, group.members))}"]
        words += ["--fail-open", name] * group.fail_open
    return (words + ["--heartbeat", 0] * bool(settings.groups)
            + ["--group-hash", "ports"] * settings.hash_ports)


def options(settings):
    words = [*CALM, "--capacity", "4k", *steering_options(settings)]
    for port, action in settings.miss.items():
        words += ["--miss", action if port is None else f"{port}:{action}"]
    return (words + ["--flood-reserved"] * settings.flood_reserved
            + ["--learn", "--ageing", 0] * settings.learn
            + ["--track", "--track-timeout", TRACK_TIMEOUT] * settings.track
            + ["--mtu", settings.mtu] * bool(settings.mtu))


def capture_ports(folder, ports, arrivals):
    for port in ports:
        write_pcap(folder / f"in{port}", [frame for at, frame in arrivals if at == port])
    return [f"net_pcap{n},rx_pcap={folder}/in{n},tx_pcap={folder}/out{n}" for n in ports]


def plain_frame(connection):
    """The simplest frame between these two ends."""
    if isinstance(connection[0], str):
        return b"".join(map(octets, connection)) + NOT_IP[0] + bytes(46)
    addresses = b"".join(ipaddress.ip_address(address).packed for address, _ in connection)
    head = (IPV4 + struct.pack("!BxH4xBB2x", 0x45, 28, 64, 17) if len(addresses) == 8 else
            IPV6 + struct.pack("!IHBB", 6 << 28, 8, 17, 64))
    return bytes(12) + head + addresses + struct.pack("!HHH2x", *(n for _, n in connection), 8)


def ask_for_members(folder, start, case):
    """Returns the model's `choose`, from a forwarder that gets one plain frame of each connection.

    That one has no rules, and only the members that are in service, in the opposite order. The
    manual promises that it chooses alike, for every frame of the connection and either direction.
    """
    settings = case.settings
    groups = {name: replace(group, members=group.in_service[::-1], drained=[])
              for name, group in settings.groups.items() if group.in_service}
    if not groups:
        return None
    frames = {plain_frame(connection): connection for connection in {
        settings.connection(fate.packet)
        for _, _, fate in predict_all(Model(settings, case.rules), case) if fate.packet}}
    miss = dict(zip(settings.wires[0], groups))
    arrivals = [(port, frame) for port in miss for frame in frames]
    fwd = start(*options(replace(settings, groups=groups, miss=miss, learn=False, track=False)),
                ports=capture_ports(folder, range(settings.ports), arrivals))
    settled(fwd, len(arrivals))
    assert fwd.stop() == 0
    chosen = {(name, frames[frame]): member for name, group in groups.items()
              for member in group.members for port in member
              for frame in read_pcap(folder / f"out{port}")}
    assert len(chosen) == len(arrivals), "a connection reached no member"
    return lambda name, _, connection: chosen[name, connection]


def catch_up(fwd, model):
    """Returns the stats, once the forwarder has had the model's packets and learned from them."""
    def hosts(rules):
        return {key_of(rule): rule["port"] for rule in rules if rule.get("learned")}

    settled(fwd, model.counters["packets.received"])
    wanted = hosts(model.tables["l2"].values())
    with suppress(AssertionError):  # The comparison below says more than a timeout does.
        wait_for(lambda: hosts(fwd.rules(table="l2")) == wanted, "the hosts")
    assert hosts(fwd.rules(table="l2")) == wanted, "the learned hosts and their ports"
    return fwd.call("stats")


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
    for group in stats["groups"]:
        got.update({f"groups.{group['name']}.{member['name']}.{name}": member[name]
                    for member in group["members"] for name in ("packets", "returned")})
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
    if rule and "in_port" in rule:
        ports = in_ports(rule)
        rule.update(in_port=ports[0] if len(ports) == 1 else ",".join(map(str, ports)))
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


def check_fate(told, model, fate, about):
    """Explain is given no source MAC and no quote, so without a flow it names every member."""
    fates = [fate]
    if not fate.packet.flow:
        fates = []
        for turn in range(max((len(group.members) for group in model.settings.groups.values()),
                              default=1)):
            other = copy(model)
            other.choose = lambda _, group, __: group.in_service[turn % len(group.in_service)]
            fates.append(other.decide(fate.packet))
    used = {rule.get(name) for name in ("port", "mirror") for rule in fate.rules
            + [model.miss_action(fate.packet.in_port)] * (fate.missed and fate.action != "return")}
    # A member of a group that is used is named too if a flood or a plain port reaches it.
    members = {(name, name_of(member)) for one in fates
               for name, member in map(model.settings.membership, one.ports + one.mirrors)
               if name and name in used}
    assert members == {(group["name"], member) for group in told.pop("groups", [])
                       for member in group["members"]}, about
    assert told == {"ports": sorted({port for one in fates for port in one.ports}),
                    "mirrors": sorted({port for one in fates for port in one.mirrors}),
                    "drop": fate.drop}, about


def check_explain(fwd, model, packet, omitted):
    """Explain may ask for an omitted param if that could matter. What it tells must be right."""
    l2 = {"mac": packet.mac, "vlan": packet.vlan}
    params = {"rule": packet.flow or l2, **(l2 if packet.flow and omitted != "mac" else {}),
              **({} if omitted == "in_port" else {"in_port": packet.in_port})}
    told = fwd.call("explain", **params)
    if packet.flow and omitted == "mac" and model.is_reserved(packet.mac):
        packet = replace(packet, mac="02:00:00:00:00:00")
    fate = model.decide(packet if packet.flow else replace(packet, version=None))
    about = f"explain {json.dumps(params)} gave {json.dumps(told)}"

    lookups = [lookup for lookup in fate.path
               if lookup.table not in ADDRESS_TABLES or model.tables[lookup.table]]
    path = [(lookup.table, lookup.found and key_of(lookup.found),
             as_listed(model, lookup.table, lookup.key), lookup.skipped and omitted != "in_port")
            for lookup in lookups]
    got = [(step["table"], step["rule"] and key_of_listed(step["rule"]), fields_of(step["rule"]),
            step.get("skipped", False)) for step in told["path"]]
    assert told.get("returns", False) == (fate.action == "return"), about
    by_port = [place for place, lookup in enumerate(lookups) if "in_port" in (lookup.found or {})]
    if omitted == "in_port" and by_port:
        assert (got, told["fate"], told["needs"]) == (path[:by_port[0] + 1], None, omitted), about
    elif told["fate"] is None:
        assert omitted and told["needs"] == omitted, about
        assert got == path[:len(got)], about
        assert (fate.path[-1].table == "l2" if omitted == "mac" else
                fate.missed or fate.action in ("flood", "pass") or fate.rules[-1].get("learned")
                or any(rule.get(name) in model.settings.groups for rule in fate.rules
                       for name in ("port", "mirror"))), about
    else:
        assert got == path and told["needs"] is None, about
        check_fate(told["fate"], model, fate, about)


def check_longest_prefix(fwd, model, match):
    table, key = model.find(match)
    told = fwd.call("explain", rule=match)
    assert (told["table"], told["rule"] and key_of(told["rule"])) == (
        table, (table, key) if key in model.tables[table] else None), match


@pytest.mark.parametrize("seed", chosen_seeds() or USUAL_SEEDS, ids="seed{}".format)
def test_the_forwarder_does_what_the_model_does(folder, start, seed):
    case = make_case(seed)
    print(f"EMOMA_MODEL_SEEDS={seed} repeats this: {case.workers} workers, {case.settings}")
    model = Model(case.settings, case.rules, ask_for_members(folder, start, case))
    trips = predict(model, case.arrivals)
    ports = range(case.settings.ports - bool(case.later))
    devices = capture_ports(folder, ports, case.arrivals)
    fwd = start("--rules", write_rules(folder / "rules", case.rules or [[]]),
                *options(case.settings), workers=case.workers,
                ports=devices + ["net_ring0"] * bool(case.later))
    stats = catch_up(fwd, model)
    for group in case.settings.groups.values():
        for member in group.drained:
            fwd.call("member.set", member=name_of(member), enabled=False)
    for frames in case.later:
        for port, frame, fate in predict_looped(model, frames):
            assert fwd.call("packet.send", port=port, frame=encoded(frame)) == {"sent": 1}
            trips.append((port, frame, fate))
        stats = catch_up(fwd, model)
    listed = fwd.rules()

    rng = random.Random(seed)
    packets = {str(replace(fate.packet, source_mac="", ttl=0, ip_length=0)): fate.packet
               for _, _, fate in trips if fate.packet and not fate.packet.quoted}
    for packet in packets.values():
        check_explain(fwd, model, packet, None)
        if rng.random() < 0.2 and not case.settings.is_paired(packet.in_port):
            check_explain(fwd, model, packet, rng.choice(("mac", "in_port")))
    for side, address in sorted({(side, getattr(packet, side)) for packet in packets.values()
                                 for side in ("src", "dst") if packet.version}):
        check_longest_prefix(fwd, model, {side: address})

    assert fwd.stop() == 0 and mbufs_held(fwd.log) == 0, fwd.log
    for port in ports:
        check_frames(port, read_pcap(folder / f"out{port}"), trips)
    check_counters(stats, model)
    check_rules(listed, model)


def prefix_features(model, packet, lookup):
    table, prefix = lookup.table, lookup.key
    _, address = key_of(LOOKUPS[table](packet))
    nested = len(model.prefixes_around(table, address.network_address)) > 1
    yield f"{table} {'address' if prefix == address else 'prefix' if prefix.prefixlen else 'all'}"
    yield from (f"{table} {name}" for name, reached in {
        "nested": nested,
        "exception": nested and lookup.found.get("action") == "next",
        "skipped above a shorter prefix": nested and lookup.skipped,
        "malformed": packet.malformed,
        "fragment": packet.flow and packet.flow["proto"] in WITH_PORTS and not packet.flow["sport"],
    }.items() if reached)


def steering_features(settings, fate):
    packet = fate.packet
    how = (f"{fate.member[0]} from side {settings.wires[0].index(packet.in_port)}"
           if fate.member and packet.in_port in settings.wires[0] else fate.action)
    yield f"steering: {how}, {'drop as ' + fate.drop if fate.drop else 'sent'}"
    if fate.drop:
        return
    yield from (f"{'group' if fate.member else fate.action} with {name}" for name, reached in {
        "learning": settings.learn,
        "tracking": settings.track,
        "two wires": len(settings.wires) == 2,
        "hashed ports": settings.hash_ports,
        "hashed addresses": not settings.hash_ports,
        "a miss": fate.missed,
        "next": len(fate.rules) > 1,
        "in_port": any("in_port" in rule for rule in fate.rules),
        "a rewrite": any("push_vlan" in rule for rule in fate.rules),
        "a mirror to a group": fate.copied_to,
        "a lost mirror": fate.mirrors_lost,
        "an ICMP error": packet.quoted,
        "no flow": not packet.flow,
        "a drained member": fate.member and settings.groups[fate.member[0]].drained,
        "fail-open": fate.failed_open,
    }.items() if reached)


def features(case):
    """Yields the name of each thing that one of the case's packets puts to use."""
    model, settings = Model(case.settings, case.rules), case.settings
    trips = predict_all(model, case)
    yield from (f"{case.workers} workers", f"{settings.ports} ports")
    yield from ["no address rule"] * (not any(model.tables[table] for table in ADDRESS_TABLES))
    given = [key_of(rule) for rule in case.rules]
    backwards = {key_of(back): rule for rule in case.rules for back in [*both_ways(rule)][1:]}

    for port, frame, fate in trips:
        yield f"drop as {fate.drop}"
        if not (packet := fate.packet):
            continue
        if settings.groups:
            yield from steering_features(settings, fate)
        if fate.action == "return":
            continue
        for lookup in fate.path:
            table, key, rule = lookup.table, lookup.key, lookup.found
            if rule and table in ADDRESS_TABLES:
                yield from prefix_features(model, packet, lookup)
            if lookup.skipped:
                yield f"{table} skipped"
                yield from ["a skipped counter"] * ("count" in rule)
                yield from ["skipped while tracking"] * model.is_tracked(table)
            elif not rule:
                yield f"{table} {'miss' if model.tables[table] else 'empty'}"
            elif rule.get("learned"):
                yield f"{table} learned"
            else:
                yield f"{table} {rule.get('action', 'output')}"
                yield from (f"{table} {name}" for name in rule if not fate.drop)
                yield from ["a replaced rule"] * (given.count((table, key)) > 1)
                yield from ["several in_ports"] * ("in_port" in rule and len(in_ports(rule)) > 1)
                if (table, key) not in given:
                    named = ("both", "in_port", "port", "reverse_port")
                    yield " ".join(name for name in named if name in backwards[table, key])
        if fate.missed:
            yield f"miss {fate.action}{' by port' * (port in settings.miss)}"
        yield from (name for name, reached in {
            "two rules with next": [rule.get("action") for rule in fate.rules] == ["next"] * 2,
            "four rules": len(fate.rules) == 4,
            "two mirrors": len(fate.mirrors) == 2,
            "a mirrored drop": fate.mirrors and fate.drop,
            "a changed tag": fate.frame and packet.vlan and any(
                rule.keys() >= {"push_vlan", "pop_vlan"} for rule in fate.rules),
            "padded": (fate.frame and len(frame) < SHORTEST + 4
                       and count_tags(fate.frame, 3) < count_tags(frame, 3)),
            "grown too long": fate.refusing,
            "flood-reserved": fate.action == "flood" and fate.ports and fate.frame.startswith(
                bytes.fromhex("0180c2000002")),
            f"{count_tags(frame, 3)} tags": True,
            f"TTL {packet.ttl}": any(rule.get("dec_ttl") for rule in fate.rules),
            f"malformed IPv{packet.version}": packet.malformed,
            "not IP": not (packet.flow or packet.malformed),
        }.items() if reached)
        if packet.flow and fate.path[0].rule:
            ip, proto = frame[-packet.ip_length:], packet.flow["proto"]
            kind = "ports" if packet.flow["sport"] else "fragment"
            yield f"IPv{packet.version} {kind if proto in WITH_PORTS else 'portless'}"
            if packet.version == 6:
                yield f"next header {ip[6]}"
            elif ip[0] != 0x45:
                yield "IPv4 options"


def test_the_usual_seeds_reach_all_that_is_claimed():
    fields = ("set_src_mac", "set_dst_mac", "dec_ttl", "push_vlan", "pop_vlan", "mirror", "count",
              "idle_timeout", "hard_timeout", "in_port")
    outcomes = ("output", "drop", "flood", "next", "miss", "empty", "skipped")
    prefixes = ("address", "prefix", "all", "nested", "exception", "malformed", "fragment",
                "skipped above a shorter prefix")
    reasons = ("miss", "rule", "runt", "oversize", "ttl", "same_port", "reserved", "no_wire",
               "no_member")
    steered = ("learning", "tracking", "a miss", "next", "in_port", "a rewrite",
               "a mirror to a group", "no flow")
    claimed = {
        *(f"{how} with {name}" for how in ("group", "pass", "flood") for name in steered),
        *(f"group with {name}" for name in ("hashed ports", "hashed addresses", "an ICMP error",
                                            "a drained member", "two wires")),
        *(f"steering: {name} from side {n}, sent" for name in ("ips", "ids") for n in (0, 1)),
        *(f"steering: {how}, drop as no_wire" for how in ("output", "pass")),
        "steering: output, drop as same_port", "output with fail-open", "return with learning",
        "return with tracking", "pass with two wires", "pass with a lost mirror",
        *(f"{table} {name}" for table in LOOKUPS for name in fields + outcomes),
        *(f"{table} learned" for table in LOOKUPS if table not in ADDRESS_TABLES),
        *(f"{table} {name}" for table in ADDRESS_TABLES for name in prefixes),
        *(f"drop as {reason}" for reason in reasons),
        *(f"miss {how}{by}" for how in ("output", "drop", "flood") for by in ("", " by port")),
        *(f"IPv{n} {kind}" for n in (4, 6) for kind in ("ports", "portless", "fragment")),
        *(f"next header {n}" for n in (0, 43, 44, 51, 60, *WITH_PORTS)),
        *(f"{n} workers" for n in (1, 2, 3)), *(f"{n} ports" for n in (2, 3, 4)),
        *(f"{n} tags" for n in range(4)), *(f"TTL {n}" for n in (0, 1, 2, 255)),
        "both", "both port reverse_port", "both in_port", "both in_port port",
        "both in_port port reverse_port", "several in_ports", "a skipped counter",
        "skipped while tracking", "no address rule", "four rules",
        "a replaced rule", "two rules with next", "two mirrors",
        "a mirrored drop", "a changed tag", "grown too long", "flood-reserved", "IPv4 options",
        "malformed IPv4", "malformed IPv6", "not IP", "padded"}
    assert claimed - {name for seed in USUAL_SEEDS for name in features(make_case(seed))} == set()
