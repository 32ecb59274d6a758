"""What a group of four costs, and how long a member that hangs goes on getting traffic.

The members are null ports, so that only the forwarder's own work is measured.
"""

import json
import random
import signal
import subprocess
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..common.process import BUILD, Failure, expect, run, wait_for
from .forwarders import OpenVswitch, two_lcores
from .generators import Testpmd
from .rig import FROM_MEMORY, Program, Rig
from .trial import SETTLE_S
from .turns import in_turns, running, spread, spread_of_ratios

MEMBERS = (1, 2, 3, 4)
HEARTBEAT_S = 0.1
FRAME_BYTES = 64


class Broker(Program):
    def __init__(self, rig: Rig, name: str, eal: list[str], *options: object) -> None:
        self.socket = rig.folder / f"{name}.sock"
        self.client = [str(BUILD / "app/ctl/emomactl"), "--socket", str(self.socket), "--json"]
        super().__init__(rig, name, BUILD / "app/fwd/emoma-fwd", eal, "--socket", self.socket,
                         *options)
        wait_for("the control socket", self.socket.exists, self.process, self.log)
        self.stats()  # it answers only once its rules are loaded

    def stats(self) -> Any:
        return json.loads(run(*self.client, "stats"))


class Spreader(Broker):
    """From memory each flow has a rule. Over a link there is none, which suits the peer best."""

    def __init__(self, rig: Rig, name: str) -> None:
        options: list[object] = ["--miss", "0:four", "--capacity", 1]
        if rig.forwarder_port == FROM_MEMORY:
            rules = rig.write_flows("rules.csv", "udp,{src},{sport},{dst},{dport},"
                                    + ("four" if name == "emoma" else "1"))
            rules.write_text("proto,src,sport,dst,dport,port\n" + rules.read_text())
            options = ["--rules", rules, "--capacity", f"flow4={rig.flows}"]
        nulls = [f"--vdev=net_null{n},no-rx=1" for n in MEMBERS[rig.output_port:]]
        super().__init__(rig, name, [*two_lcores(rig), *nulls], "--group",
                         "four=" + ",".join(map(str, MEMBERS)), *options)

    def shares(self) -> list[int]:
        return [self.counts(port).sent for port in MEMBERS]


class SelectGroup(OpenVswitch):
    def __init__(self, rig: Rig) -> None:
        super().__init__(rig, with_flows=False)
        for port in MEMBERS:
            run("ovs-vsctl", "--timeout=60", "add-port", "br0", f"member{port}", "--", "set",
                "interface", f"member{port}", f"ofport_request={port + 1}", "type=dpdk",
                f'options:dpdk-devargs="net_null{port},no-rx=1"', env=self.env)
        buckets = "".join(f",bucket=output:{port + 1}" for port in MEMBERS)
        for words in (("add-group", "br0", f"group_id=1,type=select{buckets}"),
                      ("add-flow", "br0", "in_port=1,actions=group:1")):
            run("ovs-ofctl", "-O", "OpenFlow15", *words, env=self.env)

    def shares(self) -> list[int]:
        return [self.counts(port + 1).sent for port in MEMBERS]


def contender(name: str, rig: Rig, seconds: float) -> Callable[[], float]:
    """Gives the function that measures its millions of packets a second once."""
    forwarder: SelectGroup | Spreader = SelectGroup(rig) if name == "ovs" else Spreader(rig, name)
    generator = None if rig.forwarder_port == FROM_MEMORY else Testpmd(rig)

    def mpps() -> float:
        with running(forwarder.process, *[generator.program.process] if generator else []):
            if generator:
                generator.start(FRAME_BYTES, None)
            time.sleep(SETTLE_S)
            first, began = forwarder.shares(), time.monotonic()
            time.sleep(seconds)
            last, micros = forwarder.shares(), (time.monotonic() - began) * 1e6
            if generator:
                generator.stop()
        expect(f"members of {name} that got packets", sum(map(int.__gt__, last, first)),
               1 if name == "fixed-port" else len(MEMBERS))
        return (sum(last) - sum(first)) / micros

    mpps()
    return mpps


def compare(rigs: dict[str, Rig], rounds: int, seconds: float) -> list[dict[str, Any]]:
    contenders = {name: contender(name, rig, seconds) for name, rig in rigs.items()}
    rates: dict[str, list[float]] = {name: [] for name in rigs}
    for name in in_turns(list(rigs), rounds):
        rates[name].append(contenders[name]())
    return [{"forwarder": name, **spread("mpps", own),
             **spread_of_ratios("emoma_x", rates["emoma"], own)} for name, own in rates.items()]


def failover(rig: Rig, rounds: int) -> list[dict[str, Any]]:
    """A second forwarder is the appliance, under as much traffic as the first can send it."""
    def pair(role: str) -> list[str]:
        return [f"--vdev=net_memif{n},id={n},role={role},socket={rig.folder}/pair,"
                "socket-abstract=no" for n in (0, 1)]

    broker = Broker(rig, "emoma", [*two_lcores(rig), *pair("server")], "--capacity", 1, "--wire",
                    "0/1", "--group", "ips=2/3", "--miss", "ips")
    appliance = Broker(replace(rig, forwarder_port="net_memif0"), "appliance",
                       [f"--lcores=(0-1)@{rig.generator_cpu}", "--no-pci", *pair("client")],
                       "--capacity", 1, "--wire", "0/1")
    wait_for("traffic", lambda: broker.stats()["groups"][0]["members"][0]["returned"] > 0,
             broker.process, broker.log)
    monitor = rig.stack.enter_context(subprocess.Popen(
        [*broker.client, "monitor", "member"], stdout=subprocess.PIPE))
    rig.stack.callback(monitor.kill)
    wait_for("the monitor", lambda: broker.stats()["socket"]["subscribers"] == 1, broker.process,
             broker.log)

    def await_event(reason: str) -> None:
        line = monitor.stdout.readline() if monitor.stdout else b""
        if not line:
            raise Failure("emomactl monitor has ended")
        expect("the member's next state", json.loads(line)["down_reason"], reason)

    intervals = []
    for _ in range(rounds):
        time.sleep(HEARTBEAT_S * (5 + random.random()))
        appliance.process.send_signal(signal.SIGSTOP)
        began = time.monotonic()
        await_event("heartbeat")
        intervals.append((time.monotonic() - began) / HEARTBEAT_S)
        appliance.process.send_signal(signal.SIGCONT)
        await_event("")
    expect("failures of the member", broker.stats()["groups"][0]["members"][0]["failures"], rounds)
    return [{"forwarder": "emoma", **spread("intervals", intervals)}]
