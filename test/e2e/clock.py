"""A clock that stands still until the test moves it, like Open vSwitch's time/stop and time/warp.

A test on this clock need not sleep through a timeout, and no timeout can end while a busy machine
keeps the test waiting. Ask for the `clock` fixture, and each forwarder from `start` runs on it.
"""

import mmap
import struct
import time

from harness import BUILD, wait_for

# Less than a tick, and no divisor of one, so that the forwarder sees each tick at varying points.
STEP_SECONDS = 0.06


class Clock:
    """Writes the file that test/faults/clock.c reads."""

    def __init__(self, folder):
        path = folder / "clock"
        path.write_bytes(struct.pack("3q", 0, time.monotonic_ns(), time.time_ns()))
        with open(path, "r+b") as file:
            self.words = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
        # The shell keeps any library that an earlier part of the command has preloaded.
        self.prefix = ("env", f"EMOMA_CLOCK={path}", "ASAN_OPTIONS=verify_asan_link_order=0",
                       "sh", "-c", 'LD_PRELOAD="$LD_PRELOAD $0" exec "$@"',
                       BUILD / "test/faults/libclock_faults.so")

    def now(self):
        """The seconds that it has been moved by."""
        return self.words[0] / 1e9

    def warp(self, seconds):
        """Moves it in one jump. A worker that has a backlog takes a long jump for a stall."""
        self.words[0] += round(seconds * 1e9)

    def wait_for(self, condition, what):
        """Moves it in steps until condition() is true, and returns that result."""
        # The second look wakes the control lcore, which can then act before the next step.
        return wait_for(lambda: condition() or self.warp(STEP_SECONDS) or condition(), what)

    def run_for(self, seconds):
        """Moves it in steps, which threads that are running can follow."""
        end = self.now() + seconds
        self.wait_for(lambda: self.now() >= end, "the clock")
