"""Takes the CPU from one thread of a forwarder, or from all, as a busy machine might."""

import ctypes
import os
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207
WAIT_FOR_THREADS = 0x40000000  # __WALL

_libc = ctypes.CDLL(None, use_errno=True)
_libc.ptrace.argtypes = [ctypes.c_long] * 4


def thread_id(fwd, name):
    """The control lcore is the main thread. DPDK's name for a worker differs between releases."""
    if name == "control":
        return fwd.process.pid
    tasks = Path(f"/proc/{fwd.process.pid}/task").iterdir()
    return next(int(task.name) for task in tasks if name in (task / "comm").read_text())


@contextmanager
def stalled(fwd, name):
    """Stops the "process", or the thread with that in its name, wherever it happens to be."""
    if name == "process":
        fwd.process.send_signal(signal.SIGSTOP)
        try:
            os.waitid(os.P_PID, fwd.process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            yield
        finally:
            fwd.process.send_signal(signal.SIGCONT)
        return

    thread = thread_id(fwd, name)
    if _libc.ptrace(PTRACE_SEIZE, thread, 0, 0) != 0:
        pytest.skip(f"NEEDS PTRACE: {os.strerror(ctypes.get_errno())}")
    try:
        _libc.ptrace(PTRACE_INTERRUPT, thread, 0, 0)
        os.waitpid(thread, WAIT_FOR_THREADS)
        yield
    finally:
        _libc.ptrace(PTRACE_DETACH, thread, 0, 0)
