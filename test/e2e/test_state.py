"""--state: what comes back after a restart, and what stops one."""

import json
import os
import re
import shutil
import signal
import stat
import struct
import time
from pathlib import Path

import pytest

from captures import read_pcap, write_pcap, write_rules
from control import CALM, add_many, figure, flow, flows, in_order, mac, open_pipe
from frames import ether, udp_flow, udp_frame
from harness import QUIET_PORTS, ROOT, wait_for

KEPT = Path(__file__).parent / "state-format-1"
KEPT_2, KEPT_3 = KEPT.with_name("state-format-2"), KEPT.with_name("state-format-3")
FILE_HEADER, FRAME_HEADER = 36, 12
IPV4_RULE_BYTES = 18

EVERY_KIND = [
    flow(1), flow(2, action="drop"), flow(3, action="flood", dec_ttl=True),
    flow(4, port=0, set_src_mac=mac(1), set_dst_mac=mac(2), idle_timeout=9000, hard_timeout=8000),
    {"proto": "tcp", "src": "2001:db8::1", "sport": 1, "dst": "2001:db8::2", "dport": 65535,
     "port": 1, "count": True, "packets": 0, "bytes": 0},
    {"mac": "00:00:00:00:00:00", "port": 0}, {"mac": mac(5), "vlan": 4095, "action": "drop"},
]


@pytest.fixture
def state(folder):
    return folder / "lib/state"


@pytest.fixture
def boot(start, state):
    return lambda *options, **keywords: start(*CALM, "--state", state, *options, **keywords)


def contents(state):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in state.iterdir()}


def assert_refused(boot, state, message, *options, **keywords):
    before = contents(state)
    fwd = boot(*options, wait=False, **keywords)
    assert fwd.wait() == 1 and re.search(message, fwd.log), fwd.log
    assert contents(state) == before


def test_every_kind_of_change_is_kept(boot):
    fwd = boot()
    fwd.add(*flows(range(100)), {"mac": mac(9), "port": 1})
    fwd.call("rule.flush", table="flow4")
    fwd.add(flow(1, port=0), *EVERY_KIND)
    fwd.call("rule.delete", rules=[{"mac": mac(9)}])
    fwd.call("rule.flush", learned=True)
    for how in (signal.SIGKILL, signal.SIGTERM):
        fwd.stop(how)
        fwd = boot()
        assert in_order(fwd.rules()) == in_order(EVERY_KIND)


def test_rules_are_back_before_the_first_packet(boot, folder):
    fwd = boot()
    add_many(fwd, [*flows(range(50000)), udp_flow(port=1)])
    fwd.stop()
    capture = write_pcap(folder / "in.pcap", [udp_frame()])
    ports = [f"net_pcap0,rx_pcap={capture}", f"net_pcap1,tx_pcap={folder}/out.pcap"]
    assert boot("--exit-on-idle", "100", ports=ports, wait=False).wait() == 0
    assert read_pcap(folder / "out.pcap") == [udp_frame()]


def test_deadlines_hold_and_expired_rules_stay_gone(boot):
    fwd = boot()
    fwd.add(flow(1), flow(2))
    fwd.add(flow(1, port=1, hard_timeout=2), flow(2, port=1, idle_timeout=1),
            flow(3, port=1, hard_timeout=2), flow(4, port=1, idle_timeout=1))
    added = time.monotonic()
    fwd.add(flow(3))
    wait_for(lambda: figure(fwd, "control", "idle_expired") == 2, "the idle timeouts")
    fwd.add(flow(4, port=0, idle_timeout=1000))
    fwd.stop(signal.SIGKILL)
    time.sleep(max(0, added + 2 - time.monotonic()))
    assert in_order(boot().rules()) == in_order([flow(3), flow(4, port=0, idle_timeout=1000)])


def test_counters_and_learned_entries_are_not_kept(boot, state, folder):
    capture = write_pcap(folder / "in.pcap", [udp_frame(), udp_frame(head=ether(src=mac(7)))])
    counting = udp_flow(port=1, count=True)
    fwd = boot("--learn", "--rules", write_rules(folder / "rules", [counting]),
               ports=[f"net_pcap0,rx_pcap={capture}", QUIET_PORTS[1]])
    wait_for(lambda: len(fwd.rules(table="l2")) == 2, "the hosts")
    wait_for(lambda: fwd.call("rule.get", rule=counting)["rule"]["packets"] == 2, "the count")
    assert fwd.call("explain", rule={"mac": mac(7)})["rule"]["learned"]
    assert fwd.call("rule.delete", rules=[{"mac": mac(7)}])["deleted"] == 1
    fwd.stop()
    assert boot("--learn").rules() == [counting | {"packets": 0, "bytes": 0}]
    assert stat.S_IMODE(state.stat().st_mode) == 0o700


def test_a_restart_renews_an_idle_timeout_and_a_replacement_both_kinds(boot):
    fwd = boot()
    fwd.add(*flows([1, 2], port=1, idle_timeout=1), flow(3, port=1, hard_timeout=2))
    time.sleep(0.4)
    fwd.stop(signal.SIGKILL)
    began = time.monotonic()
    fwd = boot()
    time.sleep(0.4)
    replaced = time.monotonic()
    fwd.add(flow(2, port=1, idle_timeout=1), flow(3, port=1, hard_timeout=1))
    wait_for(lambda: fwd.call("rule.get", rule=flow(1))["rule"] is None, "the first timeout")
    assert time.monotonic() - began >= 1
    wait_for(lambda: len(fwd.rules()) < 2, "the next timeout")
    assert time.monotonic() - replaced >= 1


def test_rules_from_a_pipe_are_loaded_every_time(boot, folder):
    os.mkfifo(folder / "pipe")
    for _ in range(2):
        fwd = boot("--rules", folder / "pipe", wait=False)
        with open_pipe(folder / "pipe") as pipe:
            json.dump(flow(1), pipe)
        assert fwd.ready().call("rule.flush") == {"deleted": 1}
        fwd.stop()


def test_rules_take_the_bytes_that_the_manual_says(boot):
    fwd, host = boot(), {"mac": mac(1), "port": 1}

    def growth(*rules):
        before = figure(fwd, "state", "journal_bytes")
        fwd.add(*rules)
        return figure(fwd, "state", "journal_bytes") - before

    for rule, size in ((flow(1), IPV4_RULE_BYTES), (EVERY_KIND[4], 42), (host, 13),
                       (host | {"set_src_mac": mac(2), "set_dst_mac": mac(3)}, 13 + 2 * 6)):
        assert growth(rule, rule) - growth(rule) == size
    # A slow flush adds a frame of its own to a rule with a timeout.
    assert growth(*[host | {"idle_timeout": 999}] * 1000) // 1000 == 13 + 16


def test_the_directory_stays_in_proportion_to_the_live_rules(boot, state):
    fwd = boot()
    fwd.add(*EVERY_KIND)
    rules = flows(range(100, 20100))

    def size():
        figures = figure(fwd, "state")
        return figures["journal_bytes"] + figures["snapshot_bytes"]

    for _ in range(8):
        fwd.add(*rules)
    wait_for(lambda: size() < 3 * len(rules) * IPV4_RULE_BYTES, "compaction")
    fwd.call("rule.delete", rules=rules)
    wait_for(lambda: size() < 1000, "the last compaction")
    fwd.stop()
    assert sum(path.stat().st_size for path in state.iterdir()) < 1000
    assert in_order(boot().rules()) == in_order(EVERY_KIND)


def test_rule_files_are_taken_in_once_and_again_when_they_change(boot, state, folder):
    file = write_rules(folder / "rules.jsonl", flows(range(3), port=0))
    fwd = boot("--rules", file)
    fwd.add(flow(1), flow(9))
    fwd.call("rule.delete", rules=[flow(2)])
    fwd.stop(signal.SIGKILL)
    for options in ((), ("--rules", file)):
        fwd = boot(*options)
        assert in_order(fwd.rules()) == in_order([flow(0, port=0), flow(1), flow(9)])
        fwd.stop()
    assert "not loaded again" in fwd.log

    write_rules(file, [flow(1, action="drop"), flow(5, port=7)])
    assert_refused(boot, state, r"rules.jsonl:2: port: there is no port 7", "--rules", file)
    write_rules(file, [flow(1, action="drop")])
    boot("--rules", file).stop(signal.SIGKILL)
    assert in_order(boot().rules()) == in_order([flow(0, port=0), flow(1, action="drop"), flow(9)])


def test_only_the_final_rules_must_fit_the_capacity_and_the_ports(boot, state):
    fwd = boot(ports=[*QUIET_PORTS, "net_null2,no-rx=1"])
    fwd.add(*flows(range(1000)), *flows(range(980, 990), port=2))
    fwd.call("rule.delete", rules=flows(range(980)))
    assert_refused(boot, state, "in use by another process")
    fwd.stop()
    assert_refused(boot, state, r"20 flow4 rules are stored.*--capacity flow4=20",
                   "--capacity", "9")
    assert_refused(boot, state, r"10 stored flow4 rules .* there is no port 2")

    fwd = boot(ports=[*QUIET_PORTS, "net_null2,no-rx=1"])
    fwd.add(*flows(range(980, 990)))
    fwd.stop()
    assert in_order(boot("--capacity", "20").rules()) == in_order(flows(range(980, 1000)))


@pytest.fixture
def kept(state):
    """A copy of the directory that the first release wrote, and the rules in it."""
    shutil.copytree(KEPT / "state", state)
    return [json.loads(text) for text in (KEPT / "rules.jsonl").read_text().splitlines()]


def test_format_1_opens(boot, kept):
    fwd = boot()
    assert in_order(fwd.rules()) == in_order(kept)
    fwd.add(flow(99))
    fwd.stop()
    fwd = boot()
    assert in_order(fwd.rules()) == in_order([*kept, flow(99)])
    fwd.stop()
    assert in_order(boot(ports=QUIET_PORTS[::-1]).rules()) == swapped([*kept, flow(99)])


def swapped(rules):
    return in_order(rule | {"port": 1 - rule["port"]} if "port" in rule else rule for rule in rules)


def test_format_2_opens(boot, state):
    shutil.copytree(KEPT_2 / "state", state)
    rules = map(json.loads, (KEPT_2 / "rules.jsonl").read_text().splitlines())
    assert in_order(boot(ports=QUIET_PORTS[::-1]).rules()) == swapped(rules)


def test_format_2_opens_with_tags_mirrors_and_a_resize(boot, state):
    shutil.copytree(KEPT_2 / "resized", state)
    lines = (KEPT_2 / "rules.jsonl").read_text() + (KEPT_2 / "resized.jsonl").read_text()
    fwd = boot()
    assert in_order(fwd.rules()) == in_order(map(json.loads, lines.splitlines()))
    assert fwd.call("info")["capacity"]["flow6"] == 1234


def formats_in(state):
    return {path.name.partition(".")[0]: path.read_bytes()[8] for path in state.iterdir()}


def test_format_2_is_upgraded_and_keeps_its_capacities(boot, state):
    shutil.copytree(KEPT_2 / "resized", state)
    fwd = boot()
    rules = in_order(fwd.rules())
    fwd.call("table.resize", table="l2", capacity=77)
    fwd.stop()
    assert formats_in(state) == {"snapshot": 3, "journal": 3, "capacities": 3}
    fwd = boot()
    assert in_order(fwd.rules()) == rules
    assert fwd.call("info")["capacity"].items() >= {"flow6": 1234, "l2": 77}.items()


def test_format_3_opens(boot, state):
    shutil.copytree(KEPT_3 / "state", state)
    fwd = boot()
    rules = map(json.loads, (KEPT_3 / "rules.jsonl").read_text().splitlines())
    assert in_order(fwd.rules()) == in_order(rules)
    assert fwd.call("info")["capacity"].items() >= {"flow4": 1 << 20, "l2": 77}.items()


def add_frame(path, kind, payload):
    """Writes as the manual says that a later release would."""
    data = path.read_bytes()
    head = struct.pack("<II", len(payload), kind)
    crc = crc32c(data[12:16] + struct.pack("<Q", len(data)) + head + payload)
    path.write_bytes(data + head + struct.pack("<I", crc) + payload)


L2_ADD = bytes(8) + bytes([2, 2, 0, 0, 0, 0, 1, 0, 0])


def test_flags_may_take_four_bytes(boot, state):
    boot().stop()
    add_frame(state / "journal.1", 1, L2_ADD + struct.pack("<BIHH", 0x80, 0x44, 1, 0))
    assert boot().rules() == [{"mac": mac(1), "port": 1, "dec_ttl": True, "mirror": 0}]


@pytest.mark.parametrize("name, kind, payload", [
    ("journal.1", 1, bytes(8) + bytes([31]) + bytes(20)),
    ("journal.1", 1, L2_ADD + bytes([0x7f, 0])),
    ("journal.1", 1, L2_ADD + struct.pack("<BI", 0x81, 1 << 29)),
    ("journal.1", 3, struct.pack("<I", 1 << 31)),
    ("journal.1", 99, b""),
    ("capacities", 11, struct.pack("<BQQ", 31, 5, 5)),
], ids=["table", "action", "field", "flush", "frame", "capacity"])
def test_what_a_later_release_added_is_not_taken_for_damage(boot, state, name, kind, payload):
    fwd = boot()
    fwd.call("table.resize", table="l2", capacity=77)
    fwd.stop()
    if name == "capacities":
        cut(FILE_HEADER)(state / name)
    add_frame(state / name, kind, payload)
    assert_refused(boot, state, f"{name} has .* that this release lacks.*run a newer emoma-fwd")


def crc32c(data):
    crc = 0xffffffff
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x82f63b78 if crc & 1 else 0)
    return crc ^ 0xffffffff


def test_the_formats_are_what_the_manual_says():
    types = set()
    for path in [*(KEPT / "state").iterdir(), *KEPT_2.glob("*/*"), *KEPT_3.glob("*/*")]:
        data, offset = path.read_bytes(), FILE_HEADER
        _, version, salt, _, _, crc = struct.unpack_from("<8sIIQQI", data)
        assert (version, crc) == (int(path.parents[1].name[-1]), crc32c(data[:32]))
        while offset < len(data):
            size, kind, crc = struct.unpack_from("<III", data, offset)
            covered = data[offset:offset + 8] + data[offset + FRAME_HEADER:][:size]
            assert crc == crc32c(struct.pack("<IQ", salt, offset) + covered)
            types.add(kind)
            offset += FRAME_HEADER + size
    manual = (ROOT / "docs/state.md").read_text().partition("| type |")[2]
    assert types == set(map(int, re.findall(r"^\| (\d+) \| [a-z]+ \|", manual, re.M)))


@pytest.mark.parametrize("tear, whole", [
    (lambda data: data[:-1], True),
    (lambda data: data + bytes(4096), True),
    (lambda data: data + data[FILE_HEADER:], True),
    (lambda data: data[:-FRAME_HEADER - 1], False),
    (lambda data: data[:-200] + bytes(50) + data[-150:-FRAME_HEADER], False),
], ids=["cut seal", "zeros", "stale blocks", "cut record", "hole"])
def test_a_torn_tail_is_recovered(boot, state, tear, whole):
    fwd = boot()
    fwd.add(flow(100))
    fwd.add(*flows(range(20)))
    fwd.stop()
    journal = state / "journal.1"
    journal.write_bytes(tear(journal.read_bytes()))
    fwd = boot()
    assert "torn record" in fwd.log
    fwd.add(flow(101))
    fwd.stop()
    assert in_order(boot().rules()) == in_order(flows([100, 101, *range(20 if whole else 0)]))


def flip(offset):
    def damage(path):
        data = bytearray(path.read_bytes())
        data[offset] ^= 4
        path.write_bytes(data)
    return damage


def cut(size):
    return lambda path: path.write_bytes(path.read_bytes()[:size])


@pytest.mark.parametrize("name, damage, message", [
    ("journal.3", flip(-FRAME_HEADER - 1), "journal.3 is damaged at byte"),
    ("journal.3", flip(FILE_HEADER + 2), "journal.3 is damaged at byte 36"),
    ("journal.3", flip(13), "journal.3 is damaged at byte 0"),
    ("journal.3", cut(0), "journal.3 is damaged"),
    ("journal.3", Path.unlink, "journal.3 is missing"),
    ("journal.3", flip(8), "journal.3 has format 5, which is newer"),
    ("journal.2", cut(-FRAME_HEADER), "journal.2 before it is damaged"),
    ("journal.2", Path.unlink, "journal.2 is missing"),
    ("snapshot", flip(60), "snapshot is damaged at byte 36"),
    ("snapshot", cut(-FRAME_HEADER), "snapshot is damaged"),
    ("snapshot", flip(8), "snapshot has format 5, which is newer"),
    ("snapshot", Path.unlink, "snapshot is missing"),
])
def test_damage_stops_the_start_and_touches_nothing(boot, state, kept, name, damage, message):
    damage(state / name)
    assert_refused(boot, state, message)
