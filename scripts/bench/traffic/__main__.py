"""Drives emoma-fwd, and on request its peers, with a traffic generator for a bounded time.

Prints the packets a second that come back, and the loss, by frame size and number of flows.
Needs root, for hugepages, and two CPUs.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..common.process import BUILD, ROOT, Failure, expect
from . import from_memory, groups, latency, past_list
from .forwarders import FORWARDERS
from .generators import PKTGEN_MAX_FLOWS, Pktgen, Testpmd
from .rig import FROM_MEMORY, RING, Rig
from .trial import Pair, Result
from .turns import in_turns, spread, spread_of_ratios

HUGEPAGES_MB = {"emoma": 128, "io": 64, "l3fwd": 640, "ovs": 512, "testpmd": 64, "pktgen": 1800,
                "two-workers": 128, "no-list": 128, "fixed-port": 128}
TABLE_BYTES_PER_FLOW = 24
MAX_FLOWS = 1 << 24
# The search starts above the rate at saturation, which overload can hold down.
SEARCH_HEADROOM = 1.25
# Searches agree if the lowest result is this share of the highest.
REPEATABLE = 0.9


def numbers(text: str) -> list[int]:
    if not re.fullmatch(r"\d+[kM]?(,\d+[kM]?)*", text):
        raise argparse.ArgumentTypeError("give numbers with commas between; k is 1024, M is 1024k")
    return [int(word.rstrip("kM")) << {"k": 10, "M": 20}.get(word[-1], 0)
            for word in text.split(",")]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/throughput", description=__doc__)
    parser.add_argument("--flows", type=numbers, help="default 1k,1M; with Pktgen 1k,16k")
    parser.add_argument("--frames", type=numbers, default=[64, 512, 1518],
                        help="bytes, with the checksum; default 64,512,1518")
    parser.add_argument("--peers", type=lambda text: text.replace(",", " ").split(), default=[],
                        help="any of io,l3fwd,ovs; the last two need `scripts/setup peers`. "
                        "From memory, two-workers is emoma-fwd on both CPUs")
    parser.add_argument("--count", action="store_true", help="emoma-fwd's rules count packets")
    parser.add_argument("--seconds", type=float, default=1, help="of one trial; default 1")
    parser.add_argument("--rounds", type=int, default=5, help="of interleaved trials; default 5")
    parser.add_argument("--pktgen", type=Path, metavar="BINARY",
                        help="use this Pktgen-DPDK over vhost, not testpmd over memif, and search "
                        "for the loss-free rate too, once in each round")
    parser.add_argument("--nic", metavar="GENERATOR,FORWARDER", type=lambda text: text.split(","),
                        help="use two cabled NIC ports, by PCI address, bound to a DPDK driver")
    parser.add_argument("--from-memory", action="store_true",
                        help="with no link or generator: a core reads 64-byte frames from an array")
    parser.add_argument("--past-list", type=Path, metavar="FILE",
                        help="from memory, with no flow rules: packets from random sources that "
                        "are not in this block list, with the list loaded and without")
    parser.add_argument("--group", action="store_true",
                        help="send to a group of four null ports; from memory its peer is a rule's "
                        "fixed port, and otherwise --peers ovs is a select group")
    parser.add_argument("--failover", action="store_true",
                        help="time, in heartbeat intervals, until a member that hangs is taken out")
    parser.add_argument("--latency", action="store_true",
                        help="time round trips of one 64-byte frame, and of 64 sent together")
    parser.add_argument("--in-order", action="store_true",
                        help="load the rules in the order that their packets come, not shuffled")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--reserved", action="store_true", help="hugepages are already reserved")
    args = parser.parse_args()
    args.from_memory |= bool(args.past_list or args.failover)
    args.flows = args.flows or ([1024, PKTGEN_MAX_FLOWS] if args.pktgen else [1 << 10, 1 << 20])
    most_flows = PKTGEN_MAX_FLOWS if args.pktgen else MAX_FLOWS
    args.names = list(dict.fromkeys(["emoma", *args.peers]))
    known = [*from_memory.FROM_MEMORY_FORWARDERS] if args.from_memory else [*FORWARDERS]
    for wrong, message in [
            (set(args.names) - set(known), f"--peers takes {', '.join(known[1:])}"),
            (not all(1 <= n <= most_flows for n in args.flows), f"--flows takes 1 to {most_flows}"),
            (not all(64 <= n <= 1518 for n in args.frames), "--frames takes 64 to 1518"),
            (not 0 < args.seconds <= 600, "--seconds takes more than 0, up to 600"),
            (not 1 <= args.rounds <= 99, "--rounds takes 1 to 99"),
            (args.pktgen and not os.access(args.pktgen, os.X_OK), f"cannot run {args.pktgen}"),
            (args.nic and len(args.nic) != 2, "--nic takes two PCI addresses"),
            (args.from_memory + args.latency + bool(args.pktgen or args.nic) > 1,
             "--from-memory and --latency each have a link and a generator of their own"),
            (args.past_list and args.peers, "--past-list has its own peer: leave out --peers"),
            (args.group and (args.past_list or args.failover or args.latency or args.pktgen
                             or args.nic or args.peers not in ([], ["ovs"])),
             "--group goes only with --from-memory, or with --peers ovs"),
            (args.failover and (args.peers or args.past_list), "--failover has no peer"),
            (args.nic and args.peers, "one program at a time can own a NIC: leave out --peers")]:
        if wrong:
            parser.error(message)
    args.names += ["no-list"] * bool(args.past_list)
    args.names += ["fixed-port"] * (args.group and args.from_memory)
    return args


def link_ends(args: argparse.Namespace, folder: Path) -> list[str]:
    """The generator's and the forwarder's."""
    if args.from_memory:
        return ["", FROM_MEMORY]
    if args.nic:
        return list(args.nic)
    if args.pktgen:
        return [f"net_virtio_user0,path={folder}/link,queue_size={RING},speed=40000",
                f"net_vhost0,iface={folder}/link"]
    return [f"net_memif0,role={role},socket={folder}/link,socket-abstract=no"
            for role in ("client", "server")]


def make_rig(args: argparse.Namespace, stack: ExitStack, flows: int) -> Rig:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="emoma-")))
    cpus = sorted(os.sched_getaffinity(0))
    ends = link_ends(args, folder)
    return Rig(stack, folder, flows, not args.in_order, cpus[-2 % len(cpus)], cpus[-1],
               ends[0], ends[1], counted=args.count)


def start_pair(args: argparse.Namespace, name: str, rig: Rig) -> Pair:
    print(f"... {name} with {rig.flows} flows", file=sys.stderr)
    forwarder = FORWARDERS[name](rig)
    generator: Pktgen | Testpmd = Pktgen(rig, args.pktgen) if args.pktgen else Testpmd(rig)
    pair = Pair(name, forwarder, generator, exact=not args.nic)
    with pair.running():
        pair.warm_up(min(args.frames), rig.flows, min(args.seconds, 0.5))
    return pair


def measure(args: argparse.Namespace, pairs: list[Pair], frame: int) -> list[dict[str, Any]]:
    print(f"... {frame}-byte frames", file=sys.stderr)
    results: dict[str, list[Result]] = {pair.name: [] for pair in pairs}
    for pair in in_turns(pairs, args.rounds):
        with pair.running():
            results[pair.name].append(pair.trial(frame, args.seconds))
        expect(f"misses in {pair.name}", results[pair.name][-1].misses, 0)

    rates = {name: [result.mpps for result in own] for name, own in results.items()}
    rows = {name: {"frame": frame, "forwarder": name, **spread("mpps", rates[name]),
                   "loss_percent": 100 * sum(r.lost for r in own) / sum(r.sent for r in own),
                   **spread_of_ratios("emoma_x", rates["emoma"], rates[name])}
            for name, own in results.items()}
    if args.pktgen:
        # One stall of a CPU fails a trial, so one search says little.
        found: dict[str, list[float]] = {name: [] for name in rows}
        for pair in in_turns(pairs, args.rounds):
            with pair.running():
                found[pair.name].append(pair.loss_free_mpps(
                    frame, args.seconds, SEARCH_HEADROOM * max(rates[pair.name])))
        for name, row in rows.items():
            row.update(spread("loss_free_mpps", found[name]))
    return list(rows.values())


def compare(args: argparse.Namespace, rigs: dict[str, Rig]) -> list[dict[str, Any]]:
    if args.failover:
        return groups.failover(rigs["emoma"], args.rounds)
    if args.group:
        return groups.compare(rigs, args.rounds, args.seconds)
    if args.past_list:
        return past_list.compare(rigs, args.past_list, args.rounds, args.seconds)
    if args.from_memory:
        return from_memory.compare(rigs, args.rounds, args.seconds)
    if args.latency:
        return latency.compare(rigs, args.rounds)
    pairs = [start_pair(args, name, rig) for name, rig in rigs.items()]
    return [row for frame in args.frames for row in measure(args, pairs, frame)]


def warn_of_spread(rows: list[dict[str, Any]]) -> None:
    for row in rows:
        if row.get("loss_free_mpps_min", 0) < REPEATABLE * row.get("loss_free_mpps_max", 0):
            print(f"throughput: the loss-free rate of {row['forwarder']} is not repeatable on this "
                  f"machine: {row['loss_free_mpps_min']:.2f} to {row['loss_free_mpps_max']:.2f} "
                  f"Mpps with {row['flows']} flows and {row['frame']}-byte frames", file=sys.stderr)


def print_table(rows: list[dict[str, Any]]) -> None:
    def cell(row: dict[str, Any], name: str) -> str:
        if f"{name}_min" in row:
            return f"{row[name]:.2f} ({row[name + '_min']:.2f}-{row[name + '_max']:.2f})"
        return f"{row[name]:.3f}" if isinstance(row[name], float) else str(row[name])

    names = [name for name in rows[0] if not name.endswith(("_min", "_max"))]
    lines = [names, *([cell(row, name) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    for line in lines:
        print("  ".join(text.rjust(width) for text, width in zip(line, widths)))


def prepare(args: argparse.Namespace) -> None:
    """Builds, and runs this command again with hugepages."""
    if "EMOMA_BUILD" not in os.environ:
        for command in (["scripts/setup", "build", "demo"], ["scripts/build", str(BUILD)]):
            if subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=False).returncode != 0:
                raise Failure(f"{command[0]} failed")
    generator = HUGEPAGES_MB["pktgen" if args.pktgen else "testpmd"]
    megabytes = (sum(HUGEPAGES_MB[name] + generator for name in args.names)
                 + HUGEPAGES_MB["emoma"] * args.failover
                 + (max(args.flows) * TABLE_BYTES_PER_FLOW >> 20))
    wrapper = str(ROOT / "scripts/with-hugepages")
    os.execv(wrapper, [wrapper, str(megabytes), str(ROOT / "scripts/throughput"), "--reserved",
                       *sys.argv[1:]])


def main() -> None:
    args = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if not args.reserved:
        prepare(args)
    rows = []
    for flows in args.flows:
        with ExitStack() as stack:
            rigs = {name: make_rig(args, stack, flows) for name in args.names}
            rows += [{"flows": flows, **row} for row in compare(args, rigs)]
    warn_of_spread(rows)
    if args.json:
        print(json.dumps(rows, indent=1))
    else:
        print_table(rows)


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"throughput: {failure}")
    except KeyboardInterrupt:
        sys.exit("throughput: interrupted")
