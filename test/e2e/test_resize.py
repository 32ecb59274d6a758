"""Tables that grow and shrink while they are in use."""

import os
import random
import signal
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from captures import drops, write_pcap, write_rules
from control import (CALM, Faults, add_many, connect, figure, flow, flows, in_order, line, mac,
                     memory_mb, refusal, send_and_settle)
from controller import looped, pass_through, settled
from frames import FOUR, SIX, ether, numbered_frame, udp_flow, udp_frame
from harness import FWD, PATIENCE, run, succeeded, wait_for


def resize(caller, capacity, table="flow4"):
    assert caller.call("table.resize", table=table, capacity=capacity) == {"capacity": capacity}


def capacity(fwd, table="flow4"):
    return fwd.call("info")["capacity"][table]


def test_packets_changes_and_a_listing_go_on_through_resizes(start, folder):
    source = write_pcap(folder / "in.pcap", [udp_frame(dport=dport) for dport in range(500)])
    lasting = [udp_flow(dport, port=1, count=True, idle_timeout=2) for dport in range(500)]
    rules = write_rules(folder / "rules", [*lasting, *flows(range(60000))])
    fwd = start("--capacity", "64k", "--rules", rules, "--state", folder / "state", workers=2,
                ports=[f"net_pcap0,rx_pcap={source},infinite_rx=1", "net_null0,no-rx=1"])
    fwd.add(flow(1 << 20, port=1, hard_timeout=1))
    rng, passing, listed, page = random.Random(1), set(), Counter(), {"cursor": None}

    def keep_resizing():
        with connect(fwd) as client:
            while not page.get("last"):
                resize(client, rng.choice((62000, 70000, 200000, 1 << 20)))

    with ThreadPoolExecutor() as threads:
        resizing = threads.submit(keep_resizing)
        try:
            while page["cursor"] or not listed:
                some = set(rng.sample(range(100000, 101000), 300))
                assert fwd.add(*flows(some))["added"] == len(some - passing)
                gone = set(rng.sample(range(100000, 101000), 300))
                fwd.call("rule.delete", rules=flows(gone))
                passing = (passing | some) - gone
                page = fwd.call("rule.list", cursor=page["cursor"], limit=1500)
                listed.update(in_order({name: rule[name] for name in udp_flow()}
                                       for rule in page["rules"]))
            wait_for(lambda: figure(fwd, "tables", "flow4", "resizes") >= 20
                     and figure(fwd, "uptime") > 3, "many resizes")
        finally:
            page = {"last": True}
    resizing.result()

    matches = [{name: rule[name] for name in udp_flow()} for rule in lasting + flows(range(60000))]
    assert {listed[match] for match in in_order(matches)} == {1}
    before, rules, stats = fwd.call("stats"), fwd.rules(), fwd.call("stats")
    assert drops(stats) == {} and stats["control"]["hard_expired"] == 1
    assert len(rules) == 60500 + len(passing)
    assert (before["packets"]["received"] <= sum(rule.get("packets", 0) for rule in rules)
            <= stats["packets"]["received"] + 128)
    table = stats["tables"]["flow4"]
    assert table["inserts"] - table["deletes"] == len(rules)


def test_a_resize_does_not_give_way_to_a_busy_neighbour_after_every_slice(start):
    """The table is copied in over 1000 slices, and each turn of the neighbour lasts for many."""
    def turns_lost():
        status = Path(f"/proc/{fwd.process.pid}/status").read_text()
        return int(status.split("nonvoluntary_ctxt_switches:")[1].split()[0])

    fwd, cpu = start(*CALM, "--capacity", "flow4=1M"), min(os.sched_getaffinity(0))
    os.sched_setaffinity(fwd.process.pid, {cpu})
    with subprocess.Popen(["timeout", str(PATIENCE), "taskset", "-c", str(cpu),
                           "sh", "-c", "echo; while :; do :; done"],
                          stdout=subprocess.PIPE) as neighbour:
        try:
            neighbour.stdout.readline()
            before = turns_lost()
            resize(fwd, 1000)
            assert turns_lost() - before < 100
        finally:
            neighbour.terminate()


def test_a_resize_that_an_option_has_overridden_does_not_come_back(start, folder):
    def capacity_with(asked, resized=None):
        fwd = start("--capacity", f"flow4={asked}", "--state", folder / "state")
        if resized:
            fwd.call("table.resize", table="flow4", capacity=resized)
        capacity = fwd.call("info")["capacity"]["flow4"]
        fwd.stop()
        return capacity

    assert capacity_with(100, resized=800) == capacity_with(100) == 800
    assert [capacity_with(200), capacity_with(100)] == [200, 100]


def test_a_resize_of_several_tables_says_how_far_it_came(start):
    fwd = start(*CALM, "--capacity", "100")
    fwd.add(*flows(range(10)))
    result = fwd.ctl("resize", "l2=7", "flow4=5", "flow6=7")
    assert result.returncode == 1 and "holds 10 rules" in result.stderr
    assert result.stderr.endswith("  l2=7: done\n  flow4=5: failed\n  flow6=7: not tried\n")
    assert fwd.call("info")["capacity"].items() >= {"flow4": 100, "flow6": 100, "l2": 7}.items()


def test_the_new_capacity_is_the_limit(start):
    fwd = start(*CALM, "--capacity", "100")
    fwd.add(*flows(range(100), port=1, count=True))
    assert succeeded(fwd.ctl("resize", "flow4=256k", "l2=3")) == "capacity 262144\ncapacity 3\n"
    add_many(fwd, flows(range(100, 1 << 18), port=1, count=True))
    assert "full at 262144 rules" in refusal(fwd, "rule.add", rules=[flow(1 << 20)]).message
    fwd.call("rule.flush")
    fwd.client.socket.sendall(line("rule.add", rules=flows(range(7))) + line(
        "table.resize", table="flow4", capacity=7) + line("rule.add", rules=[flow(7)]))
    assert [list(fwd.client.receive())[-1] for _ in range(3)] == ["result", "result", "error"]
    assert fwd.call("info")["capacity"].items() >= {"flow4": 7, "flow6": 100, "l2": 3}.items()


def test_a_resize_that_cannot_be_changes_nothing(start):
    fwd = start(*CALM, "--capacity", "1000")
    fwd.add(*flows(range(500)))
    before = fwd.call("stats")["tables"]
    for table, wanted, reason, message in [
            ("flow4", 499, "table_full", "flow4 holds 500 rules, which is more than 499"),
            ("flow4", 0, "out_of_range", "from 1 to 2147483648"), ("l3", 5, "bad_value", "flow4")]:
        error = refusal(fwd, "table.resize", table=table, capacity=wanted)
        assert error.data["reason"] == reason and message in error.message
    assert [fwd.ctl("resize", *words).returncode for words in (
        [], ["flow4"], ["flow4=2k", "l2=3G"], ["flow4=1"])] == [2, 2, 2, 1]
    assert fwd.call("stats")["tables"] == before


def with_meminfo(folder):
    """A prefix under which the forwarder takes this folder's meminfo for the machine's."""
    (folder / "meminfo").write_text("MemAvailable: 204800 kB\n")
    mount = f'mount --bind {folder}/meminfo /proc/meminfo && exec "$@"'
    return ["unshare", "-rm", "sh", "-c", mount, "-"]


def test_a_table_that_cannot_grow_refuses_and_loses_nothing(start, folder):
    rules = write_rules(folder / "rules", flows(range(1000)))
    fwd = start(*CALM, "--capacity", "2k", "--max-capacity", "1M", "--rules", rules,
                prefix=with_meminfo(folder))
    (folder / "meminfo").write_text("MemAvailable: 1 kB\n")
    write_rules(rules, flows(range(5000, 10000)))
    fwd.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "changed nothing: table flow4 cannot grow" in fwd.log, "the reload")
    for _ in range(3):
        assert refusal(fwd, "rule.add", rules=flows(range(3000))).data["reason"] == "table_full"
    assert len(fwd.rules()) == 1000 and fwd.log.count("will try again") == 1


def test_little_address_space_will_do(folder):
    rules = write_rules(folder / "rules", flows(range(10), port=1, count=True))
    succeeded(run("prlimit", "--as=1500000000", FWD, "--", "--check", "--rules", rules))


def test_more_than_the_machine_has_is_refused(start, folder):
    fwd = start(*CALM, "--capacity", "1k", prefix=with_meminfo(folder))
    error = refusal(fwd, "table.resize", table="flow4", capacity=16 << 20)
    assert error.data["reason"] == "out_of_memory" and "316 MB of ordinary pages" in error.message
    assert capacity(fwd) == 1024
    resize(fwd, 1 << 20)


def test_ordinary_memory_is_given_back(start):
    fwd = start(*CALM, "--capacity", "flow4=8M")
    sizes = [memory_mb(fwd, "VmRSS")]
    for wanted in (1 << 10, 32 << 20, 1 << 10):
        resize(fwd, wanted)
        sizes.append(memory_mb(fwd, "VmRSS"))
    assert [size - sizes[1] for size in sizes] == pytest.approx([175, 0, 699, 0], abs=8)
    assert memory_mb(fwd, "VmHWM") < sizes[2] + 8


def test_hugepages_are_taken_and_given_back(start, hugepages):
    fwd = start(*CALM, "--capacity", "1k", "--max-capacity", "2G", memory=["--in-memory"])
    before = memory_mb(fwd, "HugetlbPages")
    resize(fwd, 8 << 20)
    assert memory_mb(fwd, "HugetlbPages") - before == pytest.approx(175, abs=4)
    error = refusal(fwd, "table.resize", table="flow6", capacity=1 << 31)
    assert error.data["reason"] == "out_of_memory" and "MB of hugepages" in error.message
    resize(fwd, 1 << 10)
    assert memory_mb(fwd, "HugetlbPages") <= before + 2


@pytest.mark.parametrize("stored", [False, True])
def test_a_table_grows_by_itself_up_to_its_limit(start, folder, stored):
    fwd = start(*CALM, "--capacity", "10", "--max-capacity", "flow4=150000",
                *(["--state", folder / "state"] if stored else []))
    fwd.client.socket.sendall(b"".join(line("rule.add", rules=[flow(n)]) for n in range(200)))
    assert [fwd.client.receive()["result"]["added"] for _ in range(200)] == [1] * 200
    assert 200 <= capacity(fwd) <= 640
    add_many(fwd, flows(range(200, 150000), port=1, count=True), 90000)
    assert "full at 150000" in refusal(fwd, "rule.add", rules=[flow(1 << 20)]).message
    assert "full at 10" in refusal(fwd, "rule.add", rules=[
        {"mac": mac(n), "port": 1} for n in range(11)]).message
    assert figure(fwd, "tables", "flow4", "rules") == 150000


def test_a_crowded_table_grows_before_it_is_full_and_a_tight_one_stays(start):
    fwd = start(*CALM, "--capacity", "1000", "--max-capacity", "1M")
    fwd.add(*flows(range(870)))
    assert figure(fwd, "tables", "flow4", "resizing_to") + capacity(fwd) == 1000
    fwd.add(*flows(range(900)))
    wait_for(lambda: capacity(fwd) == 2000, "the table to grow")
    resize(fwd, 900)
    assert figure(fwd, "tables", "flow4", "resizing_to") + capacity(fwd) == 900


def test_files_make_a_table_grow(start, folder):
    rules = write_rules(folder / "rules", flows(range(3000)))
    fwd = start(*CALM, "--capacity", "10", "--max-capacity", "64k", "--rules", rules)
    assert len(fwd.rules()) == 3000
    write_rules(rules, flows(range(1, 20000)))
    fwd.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "17000 added, 2999 replaced, 1 deleted" in fwd.log, "the reload")
    write_rules(rules, flows(range(60000)))
    assert succeeded(fwd.ctl("replace", rules)).startswith("40001 added")


def test_tracked_flows_and_hosts_make_a_table_grow(start, folder):
    frames = [numbered_frame(number, base) for number in range(30000) for base in (FOUR, SIX)]
    frames += [bytes(ether(src=mac(number))) + bytes(46) for number in range(2, 3002)]
    fwd = start("--track", "--learn", "--capacity", "100", "--max-capacity", "flow4=1M",
                "--max-capacity", "flow6=20000", "--max-capacity", "l2=1M", ports=[
                    f"net_pcap0,rx_pcap={write_pcap(folder / 'in', frames)},tx_pcap=/dev/null"])
    settled(fwd, len(frames))
    wait_for(lambda: figure(fwd, "tables", "l2", "learned") == 3001, "the hosts")
    tables = fwd.call("stats")["tables"]
    assert (tables["flow4"]["learned"], tables["flow6"]["learned"]) == (30000, 20000)


def test_learned_entries_outlast_a_shrink(start):
    fwd = looped(start, "--track", "--learn", "--miss", "1")
    pass_through(fwd, *(udp_frame(dport=n, head=ether(src=mac(n))) for n in range(1, 301)))
    wait_for(lambda: len(fwd.rules()) == 600, "the entries")
    for table in ("flow4", "l2"):
        resize(fwd, 50, table)
    fwd.add(*flows(range(50)), *({"mac": mac(1000 + n), "port": 0} for n in range(50)))
    stats = pass_through(fwd, udp_frame(dport=999, head=ether(src=mac(999))))
    assert (stats["packets"]["track_lost"], stats["packets"]["learn_skipped"]) == (1, 1)
    assert len(fwd.rules()) == 700
    resize(fwd, 100, "flow6")
    pass_through(fwd, SIX)
    assert len(fwd.rules(table="flow6")) == 1


def test_a_restart_keeps_a_resize_until_the_option_changes(start, folder):
    def restart(fwd, wanted):
        assert fwd is None or fwd.stop() == 0
        return start(*CALM, "--state", folder / "state", "--capacity", wanted)

    fwd = restart(None, "100")
    resize(fwd, 5000)
    resize(fwd, 7, "l2")
    fwd.add(*flows(range(3000)))
    for wanted, expected in [("100", (5000, 7)), ("4000", (4000, 4000)), ("200", (4000, 200))]:
        fwd = restart(fwd, wanted)
        assert (capacity(fwd), capacity(fwd, "l2")) == expected and len(fwd.rules()) == 3000
    fwd.call("rule.delete", rules=flows(range(10, 3000)))
    resize(fwd, 10)
    fwd = restart(fwd, "200")
    assert capacity(fwd) == len(fwd.rules()) == 10

    assert fwd.stop() == 0
    file = folder / "state/capacities"
    file.write_bytes(file.read_bytes()[:-1] + b"\1")
    fwd = start("--state", folder / "state", wait=False)
    assert fwd.wait() == 1 and "capacities is damaged" in fwd.log


@pytest.mark.parametrize("call", ["pwrite", "fdatasync", "renameat", "fsync"])
@pytest.mark.parametrize("wanted", [60, 5000])
def test_a_kill_at_each_step_on_disk_loses_nothing(start, folder, call, wanted):
    faults, options = Faults(folder, "disk"), (*CALM, "--state", folder / "state", "--capacity", 99)
    fwd = start(*options, prefix=faults.prefix)
    fwd.add(*flows(range(50)))
    faults.cue(f"kill-{call}", "1")
    fwd.client.send("table.resize", table="flow4", capacity=wanted)
    assert fwd.wait() == -signal.SIGKILL
    fwd = start(*options)
    assert len(fwd.rules()) == 50 and capacity(fwd) in (99, wanted)


def test_kills_at_random_while_a_table_grows_and_shrinks(start, folder):
    options = (*CALM, "--state", folder / "state", "--capacity", "10", "--max-capacity", "4M")
    rng, acknowledged = random.Random(3), 0
    for _ in range(8):
        fwd = start(*options)
        assert figure(fwd, "tables", "flow4", "rules") >= acknowledged
        with connect(fwd) as resizer:
            resizer.socket.sendall(b"".join(
                line("table.resize", table="flow4",
                     capacity=rng.choice((acknowledged + 1, 1 << 20)))
                for _ in range(50)))
            end = time.monotonic() + rng.uniform(0.05, 0.3)
            while time.monotonic() < end:
                fwd.add(*flows(range(acknowledged, acknowledged + 500)))
                acknowledged += 500
            fwd.stop(signal.SIGKILL)
    assert in_order(start(*options).rules()) == in_order(flows(range(acknowledged)))


def test_a_slow_or_failing_disk_holds_up_only_the_resize(start, folder):
    faults = Faults(folder, "disk")
    fwd = start(*CALM, "--state", folder / "state", "--capacity", "100", prefix=faults.prefix)
    faults.cue("hold-renameat")
    with connect(fwd) as resizer, connect(fwd) as adder:
        resizer.send("table.resize", table="flow4", capacity=10)
        wait_for(lambda: faults.holding("renameat"), "the write")
        assert figure(fwd, "tables", "flow4", "resizing_to") == 10
        fwd.add(*flows(range(10)))
        # It does not fit if the shrink succeeds, so it waits to see.
        adder.send("rule.add", rules=[flow(10)])
        wait_for(lambda: figure(fwd, "control", "ring_depth") == 1, "the add")
        faults.cue("fail-fsync")
        (faults.folder / "hold-renameat").unlink()
        assert resizer.receive()["error"]["data"]["reason"] == "disk_error"
        assert adder.receive()["result"]["added"] == 1
    faults.clear()
    assert capacity(fwd) == 100 and fwd.stop() == 0
    fwd = start(*CALM, "--state", folder / "state", "--capacity", "100")
    assert (len(fwd.rules()), capacity(fwd)) == (11, 100)


def test_a_shrink_waits_for_the_adds_on_their_way_to_the_disk(start, folder):
    faults = Faults(folder, "disk")
    fwd = start(*CALM, "--state", folder / "state", prefix=faults.prefix)
    faults.cue("hold-fdatasync")
    with connect(fwd) as first, connect(fwd) as resizer, connect(fwd) as later:
        first.send("rule.add", rules=flows(range(20)))
        wait_for(lambda: faults.holding("fdatasync"), "the write")
        send_and_settle(fwd, [resizer], [line("table.resize", table="flow4", capacity=10)])
        send_and_settle(fwd, [later], [line("rule.add", rules=[flow(20)])])
        assert figure(fwd, "control", "ring_depth") == 1
        faults.clear()
        assert "holds 20 rules" in resizer.receive()["error"]["message"]
        assert [client.receive()["result"]["added"] for client in (first, later)] == [20, 1]


def test_a_table_grows_by_itself_though_that_cannot_be_saved(start, folder):
    faults = Faults(folder, "disk")
    fwd = start(*CALM, "--state", folder / "state", "--capacity", "10", "--max-capacity", "1k",
                prefix=faults.prefix)
    faults.cue("fail-renameat")
    assert fwd.add(*flows(range(100)))["added"] == 100 and figure(fwd, "state", "failures")


def test_rule_files_load_after_a_shrink_and_their_growth_is_kept(start, folder):
    rules, state = write_rules(folder / "rules", flows(range(5))), ("--state", folder / "state")
    fwd = start(*CALM, *state, "--capacity", "100", "--rules", rules)
    resize(fwd, 5)
    for count, more in ((90, ()), (900, ("--max-capacity", "1M"))):
        assert fwd.stop() == 0
        fwd = start(*CALM, *state, "--capacity", "100", *more, "--rules",
                    write_rules(rules, flows(range(count))))
    grown = capacity(fwd)
    assert fwd.stop() == 0
    fwd = start(*CALM, *state, "--capacity", "100")
    assert (len(fwd.rules()), capacity(fwd)) == (900, grown)


def test_resizes_that_make_no_room_keep_no_add_waiting(start):
    fwd = start(*CALM, "--capacity", "1")
    fwd.add(flow(1))
    with connect(fwd) as one, connect(fwd) as other:
        for client in (one, other):
            client.socket.sendall(line("table.resize", table="flow4", capacity=1) * 1000)
        assert refusal(fwd, "rule.add", rules=[flow(2)]).data["reason"] == "table_full"
        assert figure(fwd, "tables", "flow4", "resizes") < 2000


def test_a_stop_ends_the_resizes(start):
    fwd = start(*CALM)
    fwd.client.socket.sendall(b"[" + b",".join(
        [line("table.resize", table="flow4", capacity=16 << 20).strip()] * 1000) + b"]\n")
    wait_for(lambda: "now has room" in fwd.log, "the first")
    fwd.process.send_signal(signal.SIGTERM)
    replies = fwd.client.receive()
    assert "result" in replies[0] and replies[-1]["error"]["data"]["reason"] == "stopping"
    assert fwd.wait() == 0 and not Path(fwd.socket_path).exists()
