"""The test bed: one generator and one forwarder, each on a CPU, joined by one link.

The forwarder sends every packet back by the port it came in on.
"""

import json
import os
import random
import socket
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any, NamedTuple

from ..common.process import BUILD, POLL_S, connect, daemon, wait_for

# testpmd's flowgen mode cannot send other flows than these; config/pktgen sends the same.
SOURCE, SOURCE_PORT = "10.254.0.0", 1000
FIRST_DESTINATION, DESTINATION_PORT = IPv4Address("10.253.0.0"), 1001
BURST = 64
RING = 1024
# In place of a link: frames that the forwarder's own driver copies from an array.
FROM_MEMORY = "net_null0,size=60"


class Counts(NamedTuple):
    received: int
    sent: int


@dataclass
class Rig:
    stack: ExitStack
    folder: Path
    flows: int
    # Generators send the flows in turn. A table that stores rules as they come would read them
    # from consecutive addresses, as it never could with real traffic, unless they are shuffled.
    shuffled: bool
    generator_cpu: int
    forwarder_cpu: int
    # The link's two ends, as DPDK device arguments or PCI addresses.
    generator_port: str
    forwarder_port: str
    queues: int = 1
    counted: bool = False
    sources: Path | None = None  # from memory: four bytes for each flow

    @property
    def output_port(self) -> int:
        """Where the rules send. From memory it is another port, so that a miss shows."""
        return int(self.forwarder_port == FROM_MEMORY)

    def forwarder_ports(self) -> list[str]:
        return port_options(self.forwarder_port) + ["--vdev=net_null1,no-rx=1"] * self.output_port

    def environment(self) -> dict[str, str]:
        replay = {"LD_PRELOAD": str(BUILD / "app/bench/traffic/from_memory.so"),
                  "EMOMA_FLOWS": str(self.flows),
                  **({"EMOMA_SOURCES": str(self.sources)} if self.sources else {})}
        return {**os.environ, "RUNTIME_DIRECTORY": str(self.folder),
                **(replay if self.forwarder_port == FROM_MEMORY else {})}

    def destinations(self) -> Iterator[str]:
        first = int(FIRST_DESTINATION)
        addresses = list(range(first, first + self.flows))
        if self.shuffled:
            random.Random(1).shuffle(addresses)
        return (socket.inet_ntoa(address.to_bytes(4, "big")) for address in addresses)

    def write_flows(self, name: str, line: str) -> Path:
        """A file with a line for each flow."""
        fixed = line.format(src=SOURCE, sport=SOURCE_PORT, dst="\0", dport=DESTINATION_PORT)
        before, after = fixed.split("\0")
        with open(self.folder / name, "w", encoding="ascii") as file:
            file.writelines(f"{before}{address}{after}\n" for address in self.destinations())
        return self.folder / name


def port_options(port: str) -> list[str]:
    """EAL options that give a program this port and no other."""
    return ["--no-pci", f"--vdev={port}"] if port.startswith("net_") else ["-a", port]


def memory_options(name: str) -> list[str]:
    return ["--in-memory", "--single-file-segments", f"--file-prefix={name}"]


class Program:
    """A DPDK program whose ports are read through DPDK's telemetry."""

    def __init__(self, rig: Rig, name: str, binary: object, eal: list[str], *options: object,
                 stdin: int = subprocess.PIPE) -> None:
        self.log = rig.folder / f"{name}.log"
        self.process = rig.stack.enter_context(daemon(
            self.log, "stdbuf", "-oL", binary, *eal, *memory_options(name), "--", *options,
            stdin=stdin, cwd=rig.folder, env=rig.environment()))
        self.telemetry = rig.stack.enter_context(connect(
            rig.folder / f"dpdk/{name}/dpdk_telemetry.v2", self.process, self.log,
            socket.SOCK_SEQPACKET))
        self.reply_size = json.loads(self.telemetry.recv(1024))["max_output_len"]

    def ask(self, command: str) -> Any:
        self.telemetry.send(command.encode())
        return json.loads(self.telemetry.recv(self.reply_size))[command.partition(",")[0]]

    def counts(self, port: int = 0) -> Counts:
        stats = self.ask(f"/ethdev/stats,{port}")
        return Counts(stats["ipackets"], stats["opackets"])

    def type(self, *lines: str) -> None:
        assert self.process.stdin is not None
        self.process.stdin.write("".join(f"{line}\n" for line in lines).encode())
        self.process.stdin.flush()

    def wait_for_text(self, text: str, times: int = 1, pause_s: float = POLL_S) -> None:
        wait_for(f"'{text}'", lambda: self.log.read_bytes().count(text.encode()) >= times,
                 self.process, self.log, pause_s)

    def wait_for_link(self) -> None:
        wait_for("the link", lambda: self.ask("/ethdev/link_status,0")["status"] == "UP",
                 self.process, self.log)
