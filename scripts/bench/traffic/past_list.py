"""What a block list costs the packets that are not on it, from memory."""

import bisect
import ipaddress
import itertools
import json
import random
from pathlib import Path
from typing import Any

from ..common.process import BUILD, expect, run, wait_for
from .forwarders import two_lcores
from .from_memory import take_turns
from .rig import Program, Rig
from .turns import running, spread, spread_of_ratios


class Filter(Program):
    """emoma-fwd with no flow rule, which passes whatever it does not block."""

    def __init__(self, rig: Rig) -> None:
        self.socket = rig.folder / "control.sock"
        super().__init__(rig, "emoma", BUILD / "app/fwd/emoma-fwd", two_lcores(rig), "--socket",
                         self.socket, "--miss", rig.output_port, "--capacity", 1)
        wait_for("the control socket", self.socket.exists, self.process, self.log)

    def ctl(self, *words: object) -> str:
        return run(BUILD / "app/ctl/emomactl", "--socket", self.socket, *words)


def write_unlisted(path: Path, count: int, prefixes: list[str]) -> Path:
    """Random addresses that no prefix covers."""
    ranges = sorted((int(network[0]), int(network[-1]))
                    for network in map(ipaddress.IPv4Network, prefixes))
    firsts = [first for first, _ in ranges]
    lasts = [last for _, last in ranges]
    reached: list[int] = list(itertools.accumulate([-1, *lasts], lambda a, b: max(a, b)))
    rng = random.Random(1)
    addresses = (address for address in iter(lambda: rng.getrandbits(32), None)
                 if address > reached[bisect.bisect(firsts, address)])
    path.write_bytes(b"".join(address.to_bytes(4, "big")
                              for address in itertools.islice(addresses, count)))
    return path


def compare(rigs: dict[str, Rig], file: Path, rounds: int, seconds: float) -> list[dict[str, Any]]:
    """The list has an address or a prefix a line, as `emoma-bench addresses --write` gives it."""
    prefixes = [line for line in file.read_text().split() if ":" not in line]
    first = rigs["emoma"]
    sources = write_unlisted(first.folder / "sources", first.flows, prefixes)
    filters = {}
    for name, rig in rigs.items():
        rig.sources = sources
        filters[name] = Filter(rig)
        with running(filters[name].process):
            if name == "emoma":
                filters[name].ctl("replace", "--as", "src", file)
    rates = take_turns(filters, rounds, seconds)
    with running(filters["emoma"].process):
        table = json.loads(filters["emoma"].ctl("--json", "stats"))["tables"]["src4"]
    expect("packets that were blocked, and any looked up", (table["hits"], table["misses"] > 0),
           (0, True))
    return [{"forwarder": name, **spread("mpps", own),
             **spread_of_ratios("emoma_x", rates["emoma"], own)} for name, own in rates.items()]
