"""Drives emoma-fwd, and on request its peers, with a traffic generator for a bounded time.

Prints the packets a second that come back, and the loss, by frame size and number of flows.
Needs root, for hugepages, and two CPUs.
"""

import argparse
import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..common.process import BUILD, ROOT, Failure, expect
from .forwarders import FORWARDERS
from .generators import PKTGEN_MAX_FLOWS, Pktgen, Testpmd
from .rig import RING, Rig
from .trial import Pair, Result

HUGEPAGES_MB = {"emoma": 128, "io": 64, "l3fwd": 640, "ovs": 512, "testpmd": 64, "pktgen": 1800}
TABLE_BYTES_PER_FLOW = 24
MAX_FLOWS = 1 << 24
# The search starts above the rate at saturation, which overload can hold down.
SEARCH_HEADROOM = 1.25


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
    parser.add_argument("--peers", type=lambda text: text.split(","), default=[],
                        help="any of io,l3fwd,ovs; the last two need `scripts/setup peers`")
    parser.add_argument("--seconds", type=float, default=1, help="of one trial; default 1")
    parser.add_argument("--rounds", type=int, default=5, help="of interleaved trials; default 5")
    parser.add_argument("--pktgen", type=Path, metavar="BINARY",
                        help="use this Pktgen-DPDK over vhost, not testpmd over memif, and search "
                        "for the loss-free rate too")
    parser.add_argument("--nic", metavar="GENERATOR,FORWARDER", type=lambda text: text.split(","),
                        help="use two cabled NIC ports, by PCI address, bound to a DPDK driver")
    parser.add_argument("--in-order", action="store_true",
                        help="load the rules in the order that their packets come, not shuffled")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--reserved", action="store_true", help="hugepages are already reserved")
    args = parser.parse_args()
    args.flows = args.flows or ([1024, PKTGEN_MAX_FLOWS] if args.pktgen else [1 << 10, 1 << 20])
    most_flows = PKTGEN_MAX_FLOWS if args.pktgen else MAX_FLOWS
    args.names = list(dict.fromkeys(["emoma", *args.peers]))
    for wrong, message in [
            (set(args.names) - set(FORWARDERS), "--peers takes io, l3fwd and ovs"),
            (not all(1 <= n <= most_flows for n in args.flows), f"--flows takes 1 to {most_flows}"),
            (not all(64 <= n <= 1518 for n in args.frames), "--frames takes 64 to 1518"),
            (not 0 < args.seconds <= 600, "--seconds takes more than 0, up to 600"),
            (not 1 <= args.rounds <= 99, "--rounds takes 1 to 99"),
            (args.pktgen and not os.access(args.pktgen, os.X_OK), f"cannot run {args.pktgen}"),
            (args.nic and len(args.nic) != 2, "--nic takes two PCI addresses"),
            (args.nic and args.peers, "one program at a time can own a NIC: leave out --peers")]:
        if wrong:
            parser.error(message)
    return args


def link_ends(args: argparse.Namespace, folder: Path) -> list[str]:
    """The generator's and the forwarder's."""
    if args.nic:
        return list(args.nic)
    if args.pktgen:
        return [f"net_virtio_user0,path={folder}/link,queue_size={RING},speed=40000",
                f"net_vhost0,iface={folder}/link"]
    return [f"net_memif0,role={role},socket={folder}/link,socket-abstract=no"
            for role in ("client", "server")]


def start_pair(args: argparse.Namespace, stack: ExitStack, name: str, flows: int) -> Pair:
    print(f"... {name} with {flows} flows", file=sys.stderr)
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="emoma-")))
    cpus = sorted(os.sched_getaffinity(0))
    ends = link_ends(args, folder)
    rig = Rig(stack, folder, flows, not args.in_order, cpus[-2 % len(cpus)], cpus[-1],
              ends[0], ends[1])
    forwarder = FORWARDERS[name](rig)
    generator: Pktgen | Testpmd = Pktgen(rig, args.pktgen) if args.pktgen else Testpmd(rig)
    pair = Pair(name, forwarder, generator, exact=not args.nic)
    stack.callback(pair.signal, signal.SIGCONT)
    with pair.running():
        pair.warm_up(min(args.frames), flows, min(args.seconds, 0.5))
    return pair


def spread(name: str, samples: list[float]) -> dict[str, float]:
    return {name: statistics.median(samples), f"{name}_min": min(samples),
            f"{name}_max": max(samples)}


def measure(args: argparse.Namespace, pairs: list[Pair], frame: int) -> list[dict[str, Any]]:
    results: dict[str, list[Result]] = {pair.name: [] for pair in pairs}
    for turn in range(args.rounds):
        for pair in pairs[turn % len(pairs):] + pairs[:turn % len(pairs)]:
            with pair.running():
                results[pair.name].append(pair.trial(frame, args.seconds))
            expect(f"misses in {pair.name}", results[pair.name][-1].misses, 0)

    rows = []
    for pair in pairs:
        own = results[pair.name]
        row = {"frame": frame, "forwarder": pair.name, **spread("mpps", [r.mpps for r in own]),
               "loss_percent": 100 * sum(r.lost for r in own) / sum(r.sent for r in own),
               **spread("emoma_x", [a.mpps / b.mpps for a, b in zip(results["emoma"], own)])}
        if args.pktgen:
            with pair.running():
                row["loss_free_mpps"] = pair.loss_free_mpps(
                    frame, args.seconds, SEARCH_HEADROOM * max(r.mpps for r in own))
        rows.append(row)
    return rows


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
            pairs = [start_pair(args, stack, name, flows) for name in args.names]
            for frame in args.frames:
                print(f"... {flows} flows, {frame}-byte frames", file=sys.stderr)
                rows += [{"flows": flows, **row} for row in measure(args, pairs, frame)]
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
