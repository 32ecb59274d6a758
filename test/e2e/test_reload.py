"""SIGHUP reads the rule files again."""

import re
import signal

import pytest

from captures import drops, write_pcap, write_rules
from control import CALM, Faults, figure, flow, flows, in_order
from frames import udp_flow, udp_frame
from harness import wait_for

OUTCOME = r"(?:reloaded the rule files|nothing to reload|the reload \w+).*"


def reload(fwd):
    """Returns what the log says of it."""
    before = len(re.findall(OUTCOME, fwd.log))
    fwd.process.send_signal(signal.SIGHUP)
    return wait_for(lambda: re.findall(OUTCOME, fwd.log)[before:], "the reload")[0]


@pytest.fixture
def file(folder):
    return write_rules(folder / "rules.jsonl", flows([1, 2, 3]))


def test_without_rule_files_it_goes_on(start):
    fwd = start(*CALM)
    assert "no --rules" in reload(fwd) and fwd.add(flow(1))


def test_the_files_rules_follow_the_files_and_other_rules_stay(start, file):
    fwd = start(*CALM, "--rules", file)
    fwd.add(flow(9))
    write_rules(file, [flow(1), flow(2, port=0), flow(4), flow(5), flow(5)])
    assert reload(fwd).endswith("2 added, 3 replaced, 1 deleted")
    assert in_order(fwd.rules()) == in_order([flow(2, port=0), *flows([1, 4, 5, 9])])
    write_rules(file, flows([1]))
    reload(fwd)
    assert in_order(fwd.rules()) == in_order(flows([1, 9]))


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_with_state_it_does_what_a_restart_does(start, folder, file, stop):
    def boot():
        return start(*CALM, "--rules", file, "--state", folder / "state")

    fwd = boot()
    fwd.add(flow(1, port=0))
    assert "have not changed" in reload(fwd) and flow(1, port=0) in fwd.rules()

    write_rules(file, flows([1, 4]))
    reload(fwd)
    assert in_order(fwd.rules()) == in_order(flows([1, 2, 3, 4]))
    fwd.call("rule.delete", rules=[flow(4)])
    fwd.stop(stop)
    assert in_order(boot().rules()) == in_order(flows([1, 2, 3])), "the files are not loaded again"


@pytest.mark.parametrize("text, message", [
    ('{"mac": "02:00:00:00:00:01"}', "second.jsonl:1: port: missing"),
    ('{"mac": "02:00:00:00:00:01", "port": 7}', "second.jsonl:1: port: there is no port 7"),
    (flows([11, 12, 13]), "second.jsonl:3: table flow4 is full at 4 rules"),
    (flows([11, 12]), "table flow4 is full at 4 rules"),  # only with the rule from the socket
    (None, "second.jsonl"),
    ("", "second.jsonl is empty"),
    (" \n", "second.jsonl is empty"),
])
def test_a_bad_file_changes_nothing(start, folder, file, text, message):
    second = write_rules(folder / "second.jsonl", flows([3]))
    fwd = start(*CALM, "--rules", file, "--rules", second, "--capacity", 4)
    fwd.add(flow(9))
    write_rules(file, flows([1, 5], port=0))
    if text is None:
        second.unlink()
    elif isinstance(text, str):
        second.write_text(text)
    else:
        write_rules(second, text)
    outcome = reload(fwd)
    assert "changed nothing" in outcome and message in outcome
    assert in_order(fwd.rules()) == in_order(flows([1, 2, 3, 9]))

    write_rules(second, flows([6]))
    assert reload(fwd).endswith("2 added, 1 replaced, 2 deleted"), "it fills the table exactly"


def test_a_pipe_is_not_read_again(start):
    fwd = start(*CALM, "--rules", "/dev/null")
    assert "/dev/null is not a regular file" in reload(fwd)


def test_a_failing_disk_is_reported_and_the_next_reload_tries_again(start, folder, file):
    faults = Faults(folder, "disk")
    fwd = start(*CALM, "--rules", file, "--state", folder / "state", prefix=faults.prefix)
    write_rules(file, flows([4]))
    faults.cue("fail-fdatasync")
    assert "changed nothing: cannot write to the state directory" in reload(fwd)
    faults.clear()
    assert "1 added" in reload(fwd)


def test_the_old_files_take_back_a_reload_that_was_cut_short(start, folder, file):
    faults = Faults(folder, "disk")
    fwd = start(*CALM, "--rules", file, "--state", folder / "state", prefix=faults.prefix)
    write_rules(file, flows([1], port=0))
    faults.cue("kill-fsync", "3")  # after the rule is on disk, and before the files' digest is
    fwd.process.send_signal(signal.SIGHUP)
    assert fwd.wait() == -signal.SIGKILL
    fwd.client.close()
    write_rules(file, flows([1, 2, 3]))
    assert flow(1) in start(*CALM, "--rules", file, "--state", folder / "state").rules()


def test_many_reloads_leave_few_files_and_the_last_digest(start, folder, file):
    fwd = start(*CALM, "--rules", file, "--state", folder / "state")
    for number in range(10, 30):
        write_rules(file, [flow(number)])
        reload(fwd)
    wait_for(lambda: len(list((folder / "state").iterdir())) < 10, "a compaction")
    wait_for(lambda: figure(fwd, "state", "journal_bytes") == sum(
        path.stat().st_size for path in folder.glob("state/journal.*")), "the sizes to agree")
    fwd.call("rule.delete", rules=[flow(29)])
    fwd.stop(signal.SIGKILL)
    assert len(start(*CALM, "--rules", file, "--state", folder / "state").rules()) == 3 + 19


def test_a_large_reload_costs_an_unchanged_rule_no_packet(start, folder, file):
    capture = write_pcap(folder / "in.pcap", [udp_frame()])
    fwd = start("--rules", write_rules(file, [udp_flow(port=1), *flows(range(120000))]),
                ports=[f"net_pcap0,rx_pcap={capture},infinite_rx=1", "net_null1,no-rx=1"])
    write_rules(file, [*flows(range(120000, 240000)), udp_flow(port=1)])
    before = fwd.call("stats")["packets"]["forwarded"]
    assert reload(fwd).endswith("120000 added, 1 replaced, 120000 deleted")
    stats = fwd.call("stats")
    assert stats["packets"]["forwarded"] > before and drops(stats) == {}
