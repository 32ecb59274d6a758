"""Open vSwitch with a dummy datapath, from a private folder, in a network namespace of its own."""

import os
import shutil
import tempfile
import time
from pathlib import Path

from .programs import Failure, connect, daemon, expect, run


def add_flows_seconds(parent: Path, flows: Path, count: int, *options: str) -> float:
    """How long `ovs-ofctl add-flows` takes on a fresh, empty bridge."""
    if shutil.which("ovs-ofctl") is None:
        raise Failure("Open vSwitch is not installed; run: scripts/setup peers")
    folder = Path(tempfile.mkdtemp(dir=parent))
    env = {**os.environ, "PATH": os.environ["PATH"] + ":/usr/sbin",
           **{f"OVS_{name}DIR": str(folder) for name in ("RUN", "LOG", "DB", "SYSCONF")}}
    isolated = ("unshare", "--net", "--map-root-user")
    run("ovsdb-tool", "create", env=env)
    with daemon(folder / "db.log", *isolated, "ovsdb-server", f"--remote=punix:{folder}/db.sock",
                env=env) as database:
        connect(folder / "db.sock", database, folder / "db.log").close()
        run("ovs-vsctl", "--no-wait", "init", env=env)
        with daemon(folder / "switch.log", *isolated, "ovs-vswitchd", "--enable-dummy=override",
                    "--disable-system", "--disable-system-route", env=env):
            run("ovs-vsctl", "--timeout=60", "add-br", "br0", "--",
                "set", "bridge", "br0", "datapath_type=dummy", "fail_mode=secure", env=env)
            began = time.monotonic()
            run("ovs-ofctl", *options, "add-flows", "br0", flows, env=env)
            seconds = time.monotonic() - began
            totals = run("ovs-ofctl", "dump-aggregate", "br0", env=env)
    expect("flows in Open vSwitch", int(totals.rpartition("flow_count=")[2]), count)
    return seconds
