"""dpdk-testpmd at the other end of a shared-memory port."""

import os
import re
import signal
import subprocess

from harness import PATIENCE, eal_options

FLOWGEN_FIRST_DESTINATION = 10 << 24 | 253 << 16
FLOWGEN_MAC = "00:01:02:03:04:01"  # the destination of all its flows


def flowgen_rule(index, **fields):
    """The rule for one of the flows that --forward-mode=flowgen sends."""
    destination = ".".join(map(str, (FLOWGEN_FIRST_DESTINATION + index).to_bytes(4)))
    return {"proto": "udp", "src": "10.254.0.0", "sport": 1000, "dst": destination, "dport": 1001,
            **fields}


def memif(folder, role, name="memif0", arguments=""):
    return f"net_{name},role={role},socket={folder}/{name},socket-abstract=no{arguments}"


class Peer:
    """Forwards until it is stopped, or until the process that started it has gone."""

    def __init__(self, folder, ports, *options, prefix=(), **eal_keywords):
        self.log_path = folder / "testpmd.log"
        command = [*prefix, "dpdk-testpmd", *eal_options(ports, **eal_keywords), "--no-shconf",
                   "--", "--total-num-mbufs=4096", "--no-mlockall", "--no-flush-rx",
                   "--disable-link-check", *options]
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log,
                                            env={**os.environ, "RUNTIME_DIRECTORY": str(folder)})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def stop(self):
        """Ends it in good order, and returns how many packets it received and sent."""
        self.process.communicate(b"\n", timeout=PATIENCE)
        totals = self.log_path.read_text().split("Accumulated forward statistics")[-1]
        return tuple(int(re.search(rf"{way}-packets: (\d+)", totals)[1]) for way in ("RX", "TX"))
