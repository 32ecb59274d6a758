"""--state when the process is killed and when the disk is slow, full or failing."""

import itertools
import os
import random
import select
import signal
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from control import CALM, Faults, connect, figure, flow, flows, in_order, line, mac, refusal
from harness import BUILD, wait_for

GROUPS, GROUP_SIZE = 7, 400


@pytest.fixture
def faults(folder):
    return Faults(folder, "disk")


@pytest.fixture
def boot(start, folder, faults):
    return lambda *options: start(*CALM, "--capacity", "8k", "--state", folder / "state", *options,
                                  prefix=faults.prefix)


def group_rules(number):
    """Change `number` rewrites a whole group of rules, and leaves its number in each."""
    first = number % GROUPS * GROUP_SIZE
    return flows(range(first, first + GROUP_SIZE), port=1, set_dst_mac=mac(number))


def deletes(number):
    return number % 5 == 4


def rules_after(changes):
    return in_order(rule for number in range(max(0, changes - GROUPS), changes)
                    if not deletes(number) for rule in group_rules(number))


def change_until_killed(fwd, done):
    """Goes on from `done` changes, a few at a time. Returns the counts acknowledged and sent."""
    sent = done
    with suppress(ConnectionError), connect(fwd) as client:
        for _ in range(5000):
            sent += 1
            client.socket.sendall(line("rule.delete" if deletes(sent - 1) else "rule.add",
                                       rules=group_rules(sent - 1)))
            if sent - done > 3:
                assert "result" in client.receive()
                done += 1
    assert fwd.wait() == -signal.SIGKILL
    fwd.client.close()
    return done, sent


def changes_kept(fwd, acknowledged, sent):
    rules = in_order(fwd.rules())
    kept = [count for count in range(acknowledged, sent + 1) if rules == rules_after(count)]
    assert kept, f"the rules are those of no moment from change {acknowledged} to {sent}"
    return kept[0]


def test_sigkill_at_each_step_of_writing_and_compacting(boot, faults):
    fwd, done = boot(), 0
    writing = [("pwrite", 5), ("pwrite", 6), ("fdatasync", 3)]
    compacting = [("fsync", 1), ("fsync", 2), ("fsync", 3), ("sync_file_range", 1),
                  ("sync_file_range", 1), ("renameat", 1), ("unlinkat", 1)]
    for call, nth in writing + compacting:
        faults.cue(f"kill-{call}", str(nth))
        progress = change_until_killed(fwd, done)
        faults.clear()
        fwd = boot()
        done = changes_kept(fwd, *progress)
    assert done > 100


def test_sigkill_at_random_moments(boot):
    fwd, done, rng = boot(), 0, random.Random(1)
    for _ in range(6):
        threading.Timer(rng.uniform(0.05, 0.5), fwd.process.kill).start()
        progress = change_until_killed(fwd, done)
        fwd = boot()
        done = changes_kept(fwd, *progress)


@pytest.mark.parametrize("call", ["pwrite", "fsync", "renameat"])
def test_sigkill_in_the_very_first_start(start, folder, faults, boot, call):
    faults.cue(f"kill-{call}", "2" if call == "fsync" else "1")
    first = start("--state", folder / "state", prefix=faults.prefix, wait=False)
    assert first.wait() == -signal.SIGKILL
    faults.clear()
    assert boot().add(flow(1))["added"] == 1


def test_nothing_is_acknowledged_or_seen_before_it_is_on_disk(boot, faults):
    fwd = boot()
    fwd.add(flow(1, port=1, hard_timeout=1))
    faults.cue("hold-fdatasync")
    with connect(fwd) as writer:
        for number in range(2, 52):
            writer.send("rule.add", rules=[flow(number)])
        wait_for(lambda: faults.holding("fdatasync"), "the flush")
        # The control lcore goes on: it answers, and it ends a rule whose time is up.
        wait_for(lambda: fwd.rules() == [], "the hard timeout")
        assert select.select([writer.socket], [], [], 0)[0] == []
        faults.clear()
        assert all("result" in writer.receive() for _ in range(50))
    assert figure(fwd, "state", "commits") <= 5


def test_changes_go_on_while_a_snapshot_is_written(boot, faults):
    fwd = boot()
    faults.cue("hold-sync_file_range")
    for done in itertools.count():
        fwd.call("rule.delete" if deletes(done) else "rule.add", rules=group_rules(done))
        if faults.holding("sync_file_range"):
            break
    for done in range(done + 1, done + 4):
        fwd.call("rule.delete" if deletes(done) else "rule.add", rules=group_rules(done))
    faults.clear()
    wait_for(lambda: figure(fwd, "state", "compactions"), "the compaction")
    fwd.stop(signal.SIGKILL)
    assert in_order(boot().rules()) == rules_after(done + 1)


def test_a_request_that_failed_does_not_come_back(boot, faults):
    fwd = boot()
    fwd.add(flow(1))
    faults.cue("fail-fdatasync")
    assert refusal(fwd, "rule.add", rules=[flow(1, port=0)]).data == {"reason": "disk_error"}
    assert refusal(fwd, "rule.flush").data == {"reason": "disk_error"}
    assert fwd.rules() == [flow(1)]
    fwd.stop(signal.SIGKILL)
    faults.clear()

    fwd = boot()
    faults.cue("fail-fdatasync")
    faults.cue("fail-ftruncate")
    error = refusal(fwd, "rule.add", rules=flows(range(9)))
    assert "could not take the request back" in error.message
    faults.clear()
    fwd.add(flow(20))
    fwd.stop(signal.SIGKILL)
    assert in_order(boot().rules()) == in_order(flows([1, 20]))


def test_a_batch_is_rolled_back_when_the_table_itself_refuses(boot, start_defaults):
    start_defaults["program"] = BUILD / "test/faults/emoma-fwd-faults"
    fwd = boot()
    del start_defaults["program"]
    fwd.add(flow(1), flow(2, port=1, idle_timeout=999))
    before = in_order(fwd.rules())
    batch = [*flows([0, 1, 2, 3, 3], port=0, count=True, dec_ttl=True),
             {"mac": "02:ba:dc:e1:10:00", "port": 1, "count": True}, flow(4)]
    assert refusal(fwd, "rule.add", rules=batch).data == {"reason": "table_full", "index": 5}
    assert in_order(fwd.rules()) == before
    assert [figure(fwd, "control", pool) for pool in ("records", "actions")] == [1, 0]
    fwd.stop(signal.SIGKILL)
    assert in_order(boot().rules()) == before


@pytest.fixture
def small_disk(folder):
    """A 256 KB tmpfs in a new mount namespace: a prefix to enter it, and a way in from here."""
    (folder / "disk").mkdir()
    script = f"mount -t tmpfs -o size=256k none {folder}/disk && echo && exec cat"
    with subprocess.Popen(["unshare", "--mount", "sh", "-c", script], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("NEEDS ROOT: mounts a small tmpfs")
        yield (("nsenter", "--target", holder.pid, "--mount"),
               Path(f"/proc/{holder.pid}/root{folder}/disk"))


def test_a_full_disk_fails_requests_and_nothing_else(small_disk, start, folder):
    prefix, disk = small_disk

    def boot():
        return start("--state", folder / "disk/state", "--miss", "1", prefix=prefix,
                     ports=["net_null0", "net_null1,no-rx=1"])

    fwd = boot()
    fwd.add(flow(0), *flows(range(1, 500), port=1, idle_timeout=1))
    with suppress(OSError):
        (disk / "ballast").write_bytes(os.urandom(256 << 10))
    error = refusal(fwd, "rule.add", rules=flows(range(1000), port=0))
    assert (error.code, error.data) == (-32000, {"reason": "disk_full"})
    forwarded = figure(fwd, "packets", "forwarded")
    wait_for(lambda: fwd.rules() == [flow(0)], "the idle timeouts")
    wait_for(lambda: figure(fwd, "packets", "forwarded") > forwarded, "more packets")

    (disk / "ballast").unlink()
    fwd.add(flow(2000))
    with suppress(OSError):
        (disk / "ballast").write_bytes(os.urandom(256 << 10))
    fwd.stop(signal.SIGKILL)
    assert in_order(boot().rules()) == in_order(flows([0, 2000]))


def test_a_full_disk_stops_a_start_with_a_new_group(small_disk, start, folder):
    """Rules that named it would be acknowledged, and no later start could read them."""
    prefix, disk = small_disk

    def boot(*groups, **keywords):
        return start(*CALM, "--state", folder / "disk/state", *groups, prefix=prefix, **keywords)

    boot("--group=old=0").stop()
    with suppress(OSError):
        (disk / "ballast").write_bytes(os.urandom(256 << 10))
    fwd = boot("--group=old=0", "--group=new=1", wait=False)
    assert fwd.wait() == 1 and "No space left" in fwd.log
    assert boot().rules() == []


def test_a_full_disk_stops_the_start_only_if_the_ports_have_moved(small_disk, start, folder):
    prefix, disk = small_disk

    def boot(*numbers, **keywords):
        return start(*CALM, "--state", folder / "disk/state", prefix=prefix, **keywords,
                     ports=[f"net_null{number},no-rx=1" for number in numbers])

    fwd = boot(0, 1)
    fwd.add(flow(0))
    fwd.stop()
    with suppress(OSError):
        (disk / "ballast").write_bytes(os.urandom(256 << 10))
    fwd = boot(1, 0, wait=False)
    assert fwd.wait() == 1 and "No space left" in fwd.log
    fwd = boot(0, 1, 2)
    assert "keep the ports' numbers as they are" in fwd.log
    (disk / "ballast").unlink()
    fwd.add(flow(1, port=2))
    fwd.stop(signal.SIGKILL)
    assert in_order(boot(1, 0, 2).rules()) == in_order([flow(0, port=0), flow(1, port=2)])
