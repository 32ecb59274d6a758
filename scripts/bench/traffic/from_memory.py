"""One core's rate with no link to wait for: the forwarder's driver reads frames from memory."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from ..common.process import Failure, expect
from .forwarders import Emoma, L3fwd, TestpmdIo
from .rig import Program, Rig
from .trial import SETTLE_S
from .turns import in_turns, running, spread, spread_of_ratios

FROM_MEMORY_FORWARDERS: dict[str, Callable[[Rig], Program]] = {
    "emoma": Emoma, "io": TestpmdIo, "l3fwd": L3fwd,
    "two-workers": lambda rig: Emoma(rig, two_workers=True)}


def mpps(forwarder: Program, seconds: float) -> float:
    with running(forwarder.process):
        time.sleep(SETTLE_S)
        first, began = forwarder.counts(1).sent, time.monotonic()
        time.sleep(seconds)
        last, micros = forwarder.counts(1).sent, (time.monotonic() - began) * 1e6
    return (last - first) / micros


def check_every_packet_hit(name: str, forwarder: Program) -> None:
    """l3fwd returns a miss to port 0, and emoma-fwd counts it."""
    with running(forwarder.process):
        expect(f"packets that {name} sent back", forwarder.counts(0).sent, 0)
        if forwarder.counts(1).sent == 0:
            raise Failure(f"{name} forwards nothing")
        if isinstance(forwarder, Emoma):
            expect("misses in emoma", forwarder.flow4()["misses"], 0)


def take_turns(forwarders: Mapping[str, Program], rounds: int,
               seconds: float) -> dict[str, list[float]]:
    rates: dict[str, list[float]] = {name: [] for name in forwarders}
    for name in in_turns(list(forwarders), rounds):
        rates[name].append(mpps(forwarders[name], seconds))
    return rates


def compare(rigs: dict[str, Rig], rounds: int, seconds: float) -> list[dict[str, Any]]:
    forwarders: dict[str, Program] = {}
    for name, rig in rigs.items():
        forwarders[name] = FROM_MEMORY_FORWARDERS[name](rig)
        mpps(forwarders[name], seconds)
    rates = take_turns(forwarders, rounds, seconds)
    for name, forwarder in forwarders.items():
        check_every_packet_hit(name, forwarder)
    return [{"forwarder": name, **spread("mpps", own),
             **spread_of_ratios("emoma_x", rates["emoma"], own)} for name, own in rates.items()]
