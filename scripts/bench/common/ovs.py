"""Open vSwitch from a private folder, in a network namespace of its own."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .process import Failure, connect, daemon, run

ISOLATED = ("unshare", "--net", *(("--map-root-user",) if os.geteuid() else ()))


def environment(folder: Path) -> dict[str, str]:
    """For its daemons and its tools alike."""
    return {**os.environ, "PATH": os.environ["PATH"] + ":/usr/sbin",
            "RUNTIME_DIRECTORY": str(folder),
            **{f"OVS_{name}DIR": str(folder) for name in ("RUN", "LOG", "DB", "SYSCONF")}}


@contextmanager
def switch(folder: Path, command: list[str],
           settings: dict[str, object]) -> Iterator["subprocess.Popen[bytes]"]:
    """Starts the database with these other_config settings, and then the switch daemon."""
    if shutil.which("ovs-ofctl") is None:
        raise Failure("Open vSwitch is not installed; run: scripts/setup peers")
    env = environment(folder)
    run("ovsdb-tool", "create", env=env)
    with daemon(folder / "db.log", *ISOLATED, "ovsdb-server", f"--remote=punix:{folder}/db.sock",
                env=env) as database:
        connect(folder / "db.sock", database, folder / "db.log").close()
        run("ovs-vsctl", "--no-wait", "init", env=env)
        for name, value in settings.items():
            run("ovs-vsctl", "--no-wait", "set", "Open_vSwitch", ".",
                f'other_config:{name}="{value}"', env=env)
        with daemon(folder / "switch.log", *ISOLATED, *command, "--disable-system",
                    "--disable-system-route", env=env) as process:
            yield process
