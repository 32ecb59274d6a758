"""--state at its limits: a full table, a full disk, a large flush, and clients that outrun it."""

import signal
import time
from contextlib import ExitStack, suppress

import pytest

from control import (CALM, Faults, connect, figure, flow, flows, in_order, line, mac, refusal,
                     send_and_settle)
from harness import wait_for
from stall import stalled

CAPACITY = 100


@pytest.fixture
def faults(folder):
    return Faults(folder, "disk")


@pytest.fixture
def boot(start, folder, faults):
    yield lambda: start(*CALM, "--capacity", f"flow4={CAPACITY}", "--state", folder / "state",
                        prefix=faults.prefix)
    faults.clear()


@pytest.fixture
def full(boot):
    """A forwarder whose table is full, and which has had to find that out."""
    fwd = boot()
    fwd.add(*flows(range(CAPACITY)))
    fwd.add(flow(0))
    return fwd


def hosts(count, **fields):
    return [{"mac": mac(number), "port": 1, **fields} for number in range(count)]


def outcome(reply):
    return reply["error"]["data"]["reason"] if "error" in reply else reply["result"]


ADDED, REPLACED = {"added": 1, "replaced": 0}, {"added": 0, "replaced": 1}
DELETED = {"deleted": 1, "missing": 0}


@pytest.mark.parametrize("step, outcomes, rule_after", [
    (lambda n: [line("rule.add", rules=[flow(n, port=0)])], [REPLACED], lambda n: flow(n, port=0)),
    (lambda n: [line("rule.delete", rules=[flow(n)]), line("rule.add", rules=[flow(1000 + n)])],
     [DELETED, ADDED], lambda n: flow(1000 + n)),
    (lambda n: [line("rule.add", rules=[flow(n)]), line("rule.add", rules=[flow(1000 + n)])],
     [REPLACED, "table_full"], flow),
], ids=["replacements", "deletes and adds", "replacements and refusals"])
def test_changes_to_a_full_table_share_a_flush(full, faults, step, outcomes, rule_after):
    lines = [text for number in range(CAPACITY) for text in step(number)]
    commits = figure(full, "state", "commits")
    faults.cue("hold-fdatasync")
    with connect(full) as client:
        send_and_settle(full, [client], lines)
        faults.clear()
        assert [outcome(client.receive()) for _ in lines] == outcomes * CAPACITY
    assert figure(full, "state", "commits") - commits <= 2
    assert in_order(full.rules()) == in_order(map(rule_after, range(CAPACITY)))


def test_an_add_fails_with_the_delete_that_was_to_make_room_for_it(full, boot, faults):
    faults.cue("fail-fdatasync")
    faults.cue("hold-ftruncate")
    with connect(full) as client:
        client.send("rule.delete", rules=[flow(0)])
        wait_for(lambda: faults.holding("ftruncate"), "the failure")
        send_and_settle(full, [client], [line("rule.add", rules=[flow(1000)])])
        (faults.folder / "fail-fdatasync").unlink()
        faults.clear()
        assert [outcome(client.receive()) for _ in range(2)] == ["disk_error"] * 2
    assert in_order(full.rules()) == in_order(flows(range(CAPACITY)))
    full.stop(signal.SIGKILL)
    assert in_order(boot().rules()) == in_order(flows(range(CAPACITY)))


def test_an_add_is_not_refused_for_room_that_a_flush_is_about_to_make(full, faults):
    faults.cue("hold-fdatasync")
    with connect(full) as client:
        send_and_settle(full, [client], [line("rule.flush"), line("rule.add", rules=[flow(1000)])])
        faults.clear()
        assert [outcome(client.receive()) for _ in range(2)] == [{"deleted": CAPACITY}, ADDED]


def test_expiries_that_a_full_disk_refused_are_not_all_tried_each_time(boot, faults):
    fwd, count, expiry_bytes = boot(), 40000, 17
    fwd.add(*hosts(count, idle_timeout=1))
    faults.cue("fail-pwrite")
    wait_for(lambda: figure(fwd, "control", "idle_expired") == count, "the idle timeouts")
    faults.cue("sizes-pwrite")
    for _ in range(3):
        refusal(fwd, "rule.add", rules=[flow(1)])
    sizes = list(map(int, (faults.folder / "sizes-pwrite").read_text().split()))
    assert len(sizes) >= 3 and max(sizes) < count * expiry_bytes / 10

    faults.clear()
    fwd.add(flow(2))
    fwd.stop(signal.SIGKILL)
    assert boot().rules() == [flow(2)]


def test_a_flush_is_followed_by_compaction_however_long_it_takes(boot, faults, folder):
    fwd = boot()
    fwd.add(*hosts(20000))
    faults.cue("hold-fdatasync")
    fwd.client.send("rule.flush")
    wait_for(lambda: faults.holding("fdatasync"), "the flush")
    # The journal thread looks at its files while the rules are still there.
    with stalled(fwd, "control"):
        faults.clear()
        time.sleep(0.5)
    assert fwd.client.receive()["result"] == {"deleted": 20000}
    wait_for(lambda: figure(fwd, "state", "compactions"), "the compaction")
    assert sum(path.stat().st_size for path in (folder / "state").iterdir()) < 1000


def outrun_the_disk(fwd, faults, stack, text):
    """Clients send this to a stalled disk, until the limit has made the forwarder drop some."""
    limit = fwd.call("info")["limits"]["buffered_bytes"]
    faults.cue("hold-fdatasync")
    for _ in range(200):
        client = stack.enter_context(connect(fwd))
        with suppress(ConnectionError):
            client.socket.sendall(text)
        assert figure(fwd, "socket", "buffered_bytes") <= limit
        if "disconnecting" in fwd.log:
            for _ in range(10):
                with suppress(ConnectionError):
                    stack.enter_context(connect(fwd)).socket.sendall(text)
            assert figure(fwd, "socket", "buffered_bytes") <= limit
            return
    pytest.fail("the limit was not reached")


def test_changes_that_wait_for_the_disk_stay_within_buffered_bytes(boot, faults):
    fwd = boot()
    text = b'{"jsonrpc":"2.0","id":"%s","method":"rule.add","params":{"rules":[%s]}}\n' % (
        b"x" * (15 << 20), b'{"mac":"02:00:00:00:00:01","port":1}')
    with ExitStack() as stack:
        outrun_the_disk(fwd, faults, stack, text)
        assert fwd.rules() == []
        # Room is made for clients that hold less, so not all of it may have gone to the disk.
        modest = [stack.enter_context(connect(fwd)) for _ in range(4)]
        for client in modest:
            client.socket.sendall(b" " * (7 << 20))
        assert all(client.call("info") for client in modest)


def test_refusals_that_wait_behind_a_change_stay_within_buffered_bytes(boot, faults):
    # The room for all of a request's rules is taken before the first is found to be wrong.
    text = line("rule.add", rules=[flow(1)]) + line("rule.add", rules=[0] * 100000)
    with ExitStack() as stack:
        outrun_the_disk(boot(), faults, stack, text)
