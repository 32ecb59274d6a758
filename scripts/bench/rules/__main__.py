"""Measures how fast rules are loaded, restored and listed, through the real programs."""

import argparse
import json
import os
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from ..common.process import ROOT, Failure, expect, run
from . import fleet, inputs, lists, ovs
from .programs import Forwarder, forwarder, jansson_seconds

Figures = dict[str, float]
# Writes its input files, and gives the function that measures one round.
Test = Callable[[Path, int], Callable[[], Figures]]

SMALL_SHARE = 10


@contextmanager
def loading(folder: Path, count: int) -> Iterator[Forwarder]:
    """A forwarder with a new state directory, which must end with `count` rules."""
    shutil.rmtree(folder / "state", ignore_errors=True)
    with forwarder(folder, count, "--state", folder / "state") as fwd:
        yield fwd
        expect("rules loaded", fwd.rule_count(), count)


def send_seconds(folder: Path, requests: Path, count: int) -> float:
    with loading(folder, count) as fwd:
        return fwd.send_requests(requests, count)


def load_seconds(folder: Path, rules: Path, count: int) -> float:
    with loading(folder, count) as fwd:
        return fwd.ctl("load", rules).seconds


def start_seconds(folder: Path, capacity: int, count: int, *options: object) -> float:
    with forwarder(folder, capacity, *options) as fwd:
        expect("rules at the start", fwd.rule_count(), count)
        return fwd.start_seconds


def socket_test(folder: Path, count: int) -> Callable[[], Figures]:
    """loading with --state, beside jansson alone parsing the same rules"""
    rules = inputs.write_flows(folder / "rules.jsonl", inputs.JSON, count)
    plain = inputs.write_requests(folder / "plain", inputs.PLAIN, rules)
    unusual = inputs.write_requests(folder / "unusual", inputs.UNUSUAL, rules)

    def one_round() -> Figures:
        jansson = jansson_seconds(rules, count)
        ours = {"socket": send_seconds(folder, plain, count),
                "socket without the short cut": send_seconds(folder, unusual, count),
                "emomactl load": load_seconds(folder, rules, count)}
        return {**{f"{name}, rules/s": count / seconds
                   for name, seconds in {"jansson": jansson, **ours}.items()},
                **{f"{name}, x jansson": jansson / seconds for name, seconds in ours.items()}}
    return one_round


def ovs_test(folder: Path, count: int) -> Callable[[], Figures]:
    """emomactl load with --state, beside the faster of ovs-ofctl add-flows and its --bundle"""
    rules = inputs.write_flows(folder / "rules.jsonl", inputs.JSON, count)
    flows = inputs.write_flows(folder / "flows", inputs.OPENFLOW, count)

    def one_round() -> Figures:
        single = ovs.add_flows_seconds(folder, flows, count)
        bundled = ovs.add_flows_seconds(folder, flows, count, "--bundle")
        ours = load_seconds(folder, rules, count)
        return {"add-flows, rules/s": count / single,
                "add-flows --bundle, rules/s": count / bundled,
                "emomactl load, rules/s": count / ours,
                "emomactl load, x ovs-ofctl": min(single, bundled) / ours}
    return one_round


def restart_test(folder: Path, count: int) -> Callable[[], Figures]:
    """from exec to the first reply with all rules in place: from --state, and from JSON"""
    rules = inputs.write_flows(folder / "rules.jsonl", inputs.JSON, count)

    def one_round() -> Figures:
        empty = start_seconds(folder, count, 0)
        loaded = empty + load_seconds(folder, rules, count)
        state = start_seconds(folder, count, count, "--state", folder / "state")
        file = start_seconds(folder, count, count, "--rules", rules)
        return {"start with no rules, s": empty, "restart from state, s": state,
                "start with --rules, s": file, "start and emomactl load, s": loaded,
                "restart, x --rules": file / state, "restart, x emomactl load": loaded / state,
                "restart, x --rules, less the empty start": (file - empty) / (state - empty)}
    return one_round


def load_and_list(folder: Path, rules: Path, count: int) -> Figures:
    """Loads JSON Lines and lists CSV, then loads that listing and lists JSON Lines."""
    figures = {}
    for given, wanted, header_lines in (("jsonl", "csv", 1), ("csv", "jsonl", 0)):
        listing = folder / f"listing.{wanted}"
        with loading(folder, count) as fwd:
            before = fwd.peak_mb()
            usages = {f"load {given}": fwd.ctl("load", rules),
                      f"list {wanted}": fwd.ctl("list", "--format", wanted, output=listing)}
            growth = fwd.peak_mb() - before
        figures[f"load {given} and list {wanted}, forwarder's growth, MB"] = growth
        with open(listing, "rb") as lines:
            expect("lines listed", sum(1 for _ in lines), count + header_lines)
        for name, usage in usages.items():
            figures |= {f"{name}, s": usage.seconds, f"{name}, emomactl's peak, MB": usage.peak_mb}
        rules = listing
    return figures


def scale_test(folder: Path, count: int) -> Callable[[], Figures]:
    """time and peak memory of load and list, with a tenth of the rules and with all"""
    files = {size: inputs.write_flows(folder / f"{size}.jsonl", inputs.JSON, size)
             for size in (count // SMALL_SHARE, count)}

    def one_round() -> Figures:
        return {f"{size}: {name}": value for size, file in files.items()
                for name, value in load_and_list(folder, file, size).items()}
    return one_round


def waits_until_empty(fwd: Forwarder, name: str, probe: Callable[[], object]) -> Figures:
    waits: list[float] = []
    while not waits or fwd.rule_count() != 0:
        began = time.monotonic()
        probe()
        waits.append(1000 * (time.monotonic() - began))
    return {f"{name}, median, ms": statistics.median(waits), f"{name}, longest, ms": max(waits)}


def stall_test(folder: Path, count: int) -> Callable[[], Figures]:
    """how long requests wait while all rules expire at once, and while they are flushed"""
    timed = inputs.write_flows(folder / "timed.jsonl", inputs.TIMED, count)
    rules = inputs.write_flows(folder / "rules.jsonl", inputs.JSON, count)
    host = {"mac": "02:00:00:00:00:01", "port": 1}

    def one_round() -> Figures:
        shutil.rmtree(folder / "state", ignore_errors=True)
        with forwarder(folder, count, "--rules", timed, "--state", folder / "state") as fwd:
            figures = waits_until_empty(fwd, "rule.add with --state, during expiry",
                                        lambda: fwd.call("rule.add", rules=[host]))
            expect("rules expired", fwd.call("stats")["control"]["idle_expired"], count)
        with forwarder(folder, count, "--rules", rules) as fwd, ThreadPoolExecutor() as pool:
            flush = pool.submit(fwd.ctl, "flush")
            figures |= waits_until_empty(fwd, "info, during a flush", lambda: fwd.call("info"))
            return {**figures, "the flush, s": flush.result().seconds}
    return one_round


def admit_test(folder: Path, count: int) -> Callable[[], Figures]:
    """from a flow's first packet to its rules being in force, through config/firewall.py"""
    def one_round() -> Figures:
        waits = json.loads(run("unshare", "--net", sys.executable, "-m", "bench.rules.admission",
                               folder, count, cwd=ROOT / "scripts"))
        return {f"{name}, p{rank}, ms": 1000 * statistics.quantiles(samples, n=100)[rank - 1]
                for name, samples in waits.items() for rank in (50, 99)}
    return one_round


def top_test(folder: Path, count: int) -> Callable[[], Figures]:
    """emomactl top, with every flow tracked and counted"""
    capture = inputs.write_capture(folder / "flows.pcap", count)

    def one_round() -> Figures:
        with forwarder(folder, 2 * count, "--track",
                       ports=[f"net_pcap0,rx_pcap={capture},tx_pcap={os.devnull}"]) as fwd:
            while ((stats := fwd.call("stats"))["control"]["track_ring_depth"]
                   or stats["packets"]["received"] < count * inputs.CAPTURE_PASSES):
                time.sleep(0.1)
            expect("flows tracked", stats["tables"]["flow4"]["learned"], count)
            return {"top, s": fwd.ctl("top").seconds, "list, s": fwd.ctl("list").seconds}
    return one_round


TESTS: dict[str, tuple[Test, int]] = {
    "socket": (socket_test, 1_000_000),
    "ovs": (ovs_test, 100_000),
    "restart": (restart_test, 1_000_000),
    "scale": (scale_test, 10_000_000),
    "stall": (stall_test, 1_000_000),
    "admit": (admit_test, 1000),
    "top": (top_test, 1_000_000),
    "list": (lists.list_test, 450_000),
    "long-list": (lists.long_list_test, 10_000_000),
    "catch-up": (fleet.catch_up_test, 1_000_000),
    "spread": (fleet.spread_test, 200),
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/bench-rules", description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="\n".join(f"{name:8} {test.__doc__} ({count} rules)"
                         for name, (test, count) in TESTS.items()))
    parser.add_argument("test", choices=TESTS)
    parser.add_argument("--rules", type=int, help="how many IPv4 rules")
    parser.add_argument("--rounds", type=int, default=5, help="each runs every contender (5)")
    parser.add_argument("--folder", default="/var/tmp",
                        help="for scratch files and the state; it should be on a disk (/var/tmp)")
    parser.add_argument("--json", action="store_true", help="print JSON")
    arguments = parser.parse_args()
    if arguments.rounds < 1 or (arguments.rules is not None and arguments.rules < SMALL_SHARE):
        parser.error(f"it takes at least 1 round and {SMALL_SHARE} rules")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    test, count = TESTS[arguments.test]
    with tempfile.TemporaryDirectory(prefix="emoma-", dir=arguments.folder) as folder:
        one_round = test(Path(folder).resolve(), arguments.rules or count)
        rounds = [one_round() for _ in range(arguments.rounds)]
    samples = {name: [figures[name] for figures in rounds] for name in rounds[0]}
    summary = {name: {"median": statistics.median(values), "min": min(values), "max": max(values)}
               for name, values in samples.items()}
    if arguments.json:
        print(json.dumps(summary))
        return
    print(f"{'':62}{'median':>12}{'min':>12}{'max':>12}")
    for name, spread in summary.items():
        digits = 0 if name.endswith("/s") else 2
        print(f"{name:62}" + "".join(f"{value:12,.{digits}f}" for value in spread.values()))


try:
    main()
except (Failure, OSError) as failure:
    sys.exit(f"bench-rules: {failure}")
