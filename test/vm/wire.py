"""The far end of an emulated NIC's cable, which is a Unix socket."""

import queue
import struct
import threading
from contextlib import suppress

from harness import PATIENCE

LENGTH = struct.Struct("!I")


class Wire:
    def __init__(self, connection):
        self.connection = connection
        self.arrived = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self):
        with suppress(OSError), self.connection.makefile("rb") as stream:
            while len(head := stream.read(LENGTH.size)) == LENGTH.size:
                self.arrived.put(stream.read(*LENGTH.unpack(head)))

    def send(self, frames):
        self.connection.sendall(b"".join(LENGTH.pack(len(frame)) + frame for frame in frames))

    def receive(self, count, timeout=PATIENCE / 3):
        """That many frames, or fewer if the next one does not come."""
        frames = []
        with suppress(queue.Empty):
            while len(frames) < count:
                frames.append(self.arrived.get(timeout=timeout))
        return frames

    def drain(self):
        """Whatever has come so far."""
        return self.receive(self.arrived.qsize())
