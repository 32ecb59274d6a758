"""What the tests of the socket, the control lcore and the state directory share."""

import itertools
import json
import os
import re
from contextlib import closing, suppress
from pathlib import Path

import pytest

from harness import BUILD, Client, RpcError, wait_for

# Idle workers sleep, which leaves the CPUs to the threads under test.
CALM = ("--idle-sleep", "1000")


def flow(number, **fields):
    address = ".".join(map(str, (10 << 24 | number).to_bytes(4, "big")))
    return {"proto": "udp", "src": address, "sport": 7, "dst": "198.18.0.2", "dport": 9,
            **(fields or {"port": 1})}


def flows(numbers, **fields):
    return [flow(number, **fields) for number in numbers]


def mac(number):
    return (2 << 40 | number).to_bytes(6, "big").hex(":")


def in_order(rules):
    return sorted(json.dumps(rule, sort_keys=True) for rule in rules)


def add_many(fwd, rules, size=50000):
    for first in range(0, len(rules), size):
        fwd.add(*rules[first:first + size])


def refusal(caller, method, **params):
    with pytest.raises(RpcError) as caught:
        caller.call(method, **params)
    return caught.value


def connect(fwd):
    return closing(Client(fwd.socket_path))


def line(method, id=1, **params):
    return json.dumps({"jsonrpc": "2.0", "id": id, "method": method,
                       "params": params}).encode() + b"\n"


def figure(fwd, *path):
    value = fwd.call("stats")
    for name in path:
        value = value[name]
    return value


def send_and_settle(fwd, clients, lines):
    """Each client sends the lines. Returns once the control lcore has judged all that it can."""
    # Each look at the count of messages adds one to it.
    goals = itertools.count(figure(fwd, "socket", "messages") + len(clients) * len(lines) + 1)
    for client in clients:
        client.socket.sendall(b"".join(lines))
    wait_for(lambda: figure(fwd, "socket", "messages") >= next(goals), "the lines to be read")
    fwd.call("stats")
    fwd.call("stats")


def open_pipe(path):
    """Opens a named pipe for writing once it has a reader. A plain open() could hang."""
    def attempt():
        with suppress(OSError):
            return open(os.open(path, os.O_WRONLY | os.O_NONBLOCK), "w")

    return wait_for(attempt, f"a reader of {path}")


def thread_status(fwd, name):
    """The /proc folder of the forwarder's thread of that name."""
    tasks = Path(f"/proc/{fwd.process.pid}/task").iterdir()
    return next(task for task in tasks if (task / "comm").read_text().strip() == name)


def cpu_seconds(task):
    fields = (task / "stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def memory_mb(fwd, name):
    status = Path(f"/proc/{fwd.process.pid}/status").read_text()
    return int(re.search(rf"{name}:\s*(\d+)", status)[1]) / 1024


class Faults:
    """Gives cues to test/faults/disk.c or nic.c in the forwarders that start under `prefix`."""

    def __init__(self, folder, library):
        self.folder = folder / "faults"
        self.folder.mkdir()
        self.prefix = ("env", f"EMOMA_FAULTS={self.folder}",
                       "ASAN_OPTIONS=verify_asan_link_order=0",
                       f"LD_PRELOAD={BUILD}/test/faults/lib{library}_faults.so")

    def cue(self, name, text=""):
        (self.folder / name).write_text(text)

    def holding(self, call):
        return (self.folder / f"held-{call}").exists()

    def clear(self):
        for cue in list(self.folder.iterdir()):
            cue.unlink()
