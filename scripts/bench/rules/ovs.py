"""Loads flows into Open vSwitch with a dummy datapath."""

import tempfile
import time
from pathlib import Path

from ..common import ovs
from ..common.process import expect, run


def add_flows_seconds(parent: Path, flows: Path, count: int, *options: str) -> float:
    """How long `ovs-ofctl add-flows` takes on a fresh, empty bridge."""
    folder = Path(tempfile.mkdtemp(dir=parent))
    env = ovs.environment(folder)
    with ovs.switch(folder, ["ovs-vswitchd", "--enable-dummy=override"], {}):
        run("ovs-vsctl", "--timeout=60", "add-br", "br0", "--",
            "set", "bridge", "br0", "datapath_type=dummy", "fail_mode=secure", env=env)
        began = time.monotonic()
        run("ovs-ofctl", *options, "add-flows", "br0", flows, env=env)
        seconds = time.monotonic() - began
        totals = run("ovs-ofctl", "dump-aggregate", "br0", env=env)
    expect("flows in Open vSwitch", int(totals.rpartition("flow_count=")[2]), count)
    return seconds
