import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from clock import Clock
from control import connect
from controller import Subscriber
from harness import ROOT, Forwarder
from network import Network


@pytest.fixture
def folder():
    """A scratch folder whose path is short enough for Unix sockets."""
    path = Path(tempfile.mkdtemp(prefix="emoma-"))
    yield path
    shutil.rmtree(path)


@pytest.fixture
def network():
    with Network() as built:
        yield built


@pytest.fixture
def start_defaults():
    """Keywords that other fixtures have `start` pass to every Forwarder."""
    return {}


@pytest.fixture
def clock(folder, start_defaults):
    """Puts the forwarders from `start` on a clock that only the test moves."""
    return start_defaults.setdefault("clock", Clock(folder))


@pytest.fixture
def start(folder, start_defaults):
    """Starts forwarders, and checks that those still running at the end stop cleanly."""
    started = []

    def start_forwarder(*options, wait=True, **keywords):
        started.append(Forwarder(folder, *options, **start_defaults, **keywords))
        return started[-1].ready() if wait else started[-1]

    yield start_forwarder
    endings = [(fwd.stop(), fwd.log) for fwd in started if fwd.process.returncode is None]
    for status, log in endings:
        assert status == 0, log


@pytest.fixture
def subscribe():
    with ExitStack() as stack:
        yield lambda fwd, *events, **more: Subscriber(stack.enter_context(connect(fwd)),
                                                      list(events), **more)


@pytest.fixture
def hugepages():
    """Reserves 2 GB of hugepages for one test."""
    with subprocess.Popen([ROOT / "scripts/with-hugepages", "2048", "sh", "-c", "echo; cat"],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True) as holder:
        if not holder.stdout.readline():
            pytest.skip(f"NEEDS HUGEPAGES: {holder.stderr.read().strip()}")
        yield
