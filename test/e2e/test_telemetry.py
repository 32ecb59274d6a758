"""DPDK's own dpdk-telemetry.py, against a running forwarder."""

import json
import os
import re
import shutil
import sys

import pytest

from captures import stats_after, write_pcap, write_rules
from control import CALM
from frames import udp_flow, udp_frame
from harness import ROOT, run

pytestmark = pytest.mark.ports


def ask(fwd, folder, *commands):
    prefix = fwd.process.args[fwd.process.args.index("--file-prefix") + 1]
    result = run(sys.executable, shutil.which("dpdk-telemetry.py"), "--file-prefix", prefix,
                 input="\n".join(commands) + "\n",
                 env={**os.environ, "RUNTIME_DIRECTORY": str(folder)})
    replies = [json.loads(text).popitem()[1] for text in result.stdout.splitlines()]
    assert len(replies) == len(commands), result.stdout + result.stderr
    return replies


def test_telemetry_shows_what_stats_shows(start, folder):
    capture = write_pcap(folder / "in.pcap", [udp_frame()] * 5 + [udp_frame(dport=1)] * 2)
    fwd = start(*CALM, "--rules", write_rules(folder / "rules", [udp_flow(port=1)]),
                "--state", folder / "state",
                ports=[f"net_pcap0,rx_pcap={capture}", "net_null1,no-rx=1"])
    stats = stats_after(fwd, 7)
    expected = {
        "/emoma/tables": stats["tables"], "/emoma/tables,flow4": stats["tables"]["flow4"],
        "/emoma/packets": stats["packets"], "/emoma/workers": [1],
        "/emoma/workers,1": stats["workers"][0], "/emoma/ports": [0, 1],
        "/emoma/ports,1": stats["ports"][1], "/emoma/state": stats["state"],
        "/emoma/workers,0": None, "/emoma/tables,flow5": None,
        "/emoma/ports,net_null1": stats["ports"][1],
    }
    assert ask(fwd, folder, *expected) == list(expected.values())
    table = stats["tables"]["flow4"]
    assert (table["hits"], table["misses"], table["bucket_reads"]) == (5, 2, 7)

    known, control, sockets, info = ask(fwd, folder, "/", "/emoma/control", "/emoma/socket",
                                        "/emoma/info")
    assert (control.keys(), sockets["clients"]) == (stats["control"].keys(), 1)
    assert (info["pid"], info["ports"]) == (fwd.process.pid, [0, 1])
    documented = re.findall(r"`(/emoma/\w+)", (ROOT / "docs/protocol.md").read_text())
    assert {name for name in known if name.startswith("/emoma")} == set(documented)


def test_telemetry_leaves_out_what_it_cannot_nest(start, folder):
    fwd = start(*CALM, "--wire", "1/2", "--group", "ids=0",
                ports=[f"net_null{n},no-rx=1" for n in range(3)])
    info, = ask(fwd, folder, "/emoma/info")
    assert info["ports"] == [0, 1, 2] and not {"wires", "groups"} & info.keys()
