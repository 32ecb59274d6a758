"""Starts the real programs and talks to them."""

import itertools
import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("EMOMA_BUILD", ROOT / "build")).resolve()
FWD = BUILD / "app/fwd/emoma-fwd"
CTL = BUILD / "app/ctl/emomactl"
BENCH = BUILD / "app/bench/emoma-bench"

DPDK = tuple(map(int, subprocess.check_output(["pkg-config", "--modversion", "libdpdk"],
                                              text=True).split(".")[:2]))
BOND_MEMBER = "member" if DPDK >= (23, 11) else "slave"

# Long enough for a busy machine: reaching it means a hang.
PATIENCE = int(os.environ.get("EMOMA_PATIENCE", 60))

# Two ports on which nothing ever arrives.
QUIET_PORTS = ("net_null0,no-rx=1", "net_null1,no-rx=1")

_serial = itertools.count()


def wait_for(condition, what, timeout=PATIENCE):
    """Polls until condition() is true, and returns its result."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return result


def run(*command, **options):
    """Runs a program to its end and captures its text."""
    options.setdefault("timeout", 5 * PATIENCE)
    return subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          **options)


def run_bench(*words):
    """Runs emoma-bench on ordinary pages.

    As root it would choose the hugepages that another test has reserved, and that test may use them
    or give them back at any moment. In a user namespace of its own it is not root.
    """
    disguise = ("unshare", "--user")
    return run(*(disguise if run(*disguise, "true").returncode == 0 else ()), BENCH, *words)


def succeeded(result):
    """The output of a program that run() saw exit with 0."""
    assert result.returncode == 0, f"{result.args}:\n{result.stdout}{result.stderr}"
    return result.stdout


def eal_options(ports=QUIET_PORTS, workers=1, memory=("--no-huge", "-m", "512")):
    """EAL options for virtual ports only, with every lcore free to use every CPU we have."""
    cpus = ",".join(str(cpu) for cpu in sorted(os.sched_getaffinity(0)) if cpu < 128)
    return ["--lcores", f"(0-{workers})@({cpus})", "--no-pci", *memory,
            "--file-prefix", f"emoma-test-{os.getpid()}-{next(_serial)}",
            *(f"--vdev={port}" for port in ports)]


class RpcError(Exception):
    def __init__(self, error):
        super().__init__(error)
        self.code = error["code"]
        self.message = error["message"]
        self.data = error.get("data", {})


class Client:
    """One connection to the control socket."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise
        self.lines = self.socket.makefile("rb")
        self.ids = itertools.count(1)

    def send(self, method, **params):
        request = {"jsonrpc": "2.0", "id": next(self.ids), "method": method, "params": params}
        self.socket.sendall(json.dumps(request).encode() + b"\n")

    def receive(self):
        line = self.lines.readline()
        if not line:
            raise ConnectionError("the forwarder closed the connection")
        return json.loads(line)

    def call(self, method, **params):
        self.send(method, **params)
        reply = self.receive()
        if "error" in reply:
            raise RpcError(reply["error"])
        return reply["result"]

    def close(self):
        self.lines.close()
        self.socket.close()


class Forwarder:
    """An emoma-fwd process. `prefix` runs it under another command that execs it."""

    def __init__(self, folder, *options, prefix=(), eal=None, socket_path=None, clock=None,
                 program=FWD, **eal_keywords):
        name = f"fwd{next(_serial)}"
        self.socket_path = socket_path or Path(folder) / f"{name}.sock"
        self.log_path = Path(folder) / f"{name}.log"
        self.client = None
        self.clock = clock
        if clock:
            prefix = (*prefix, *clock.prefix)
        command = [*prefix, program, *(eal_options(**eal_keywords) if eal is None else eal), "--",
                   "--socket", self.socket_path, *options]
        # DPDK leaves run-time files behind; this keeps them in the test's folder.
        environment = {**os.environ, "RUNTIME_DIRECTORY": str(folder)}
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen([str(word) for word in command], stdout=log,
                                            stderr=log, stdin=subprocess.DEVNULL, env=environment)

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def ready(self):
        """Waits until it answers on its socket."""
        def connect():
            assert self.process.poll() is None, f"the forwarder exited:\n{self.log}"
            try:
                return Client(self.socket_path)
            except (FileNotFoundError, ConnectionRefusedError):
                return None

        self.client = wait_for(connect, "the control socket")
        self.call("info")
        return self

    def call(self, method, **params):
        return self.client.call(method, **params)

    def add(self, *rules):
        return self.call("rule.add", rules=list(rules))

    def rules(self, **params):
        """Every rule, over as many pages as it takes."""
        found = []
        while True:
            page = self.call("rule.list", **params)
            found += page["rules"]
            if page["cursor"] is None:
                return found
            params["cursor"] = page["cursor"]

    def ctl(self, *words, **options):
        return run(CTL, "--socket", self.socket_path, *words, **options)

    def wait(self):
        """Waits for it to exit by itself, and returns its status."""
        if self.clock:  # it gives a slow subscriber some time before it leaves
            self.clock.wait_for(lambda: self.process.poll() is not None, "the forwarder to exit")
        return self.process.wait(PATIENCE)

    def stop(self, how=signal.SIGTERM):
        if self.client:
            self.client.close()
            self.client = None
        self.process.send_signal(how)
        try:
            return self.wait()
        finally:
            self.process.kill()
