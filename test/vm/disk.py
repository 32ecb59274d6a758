"""A disk, served to QEMU by the NBD protocol, that loses in a power cut what was not flushed."""

import random
import socket
import struct
import threading
from contextlib import suppress

OPTION_MAGIC, REPLY_MAGIC = b"IHAVEOPT", 0x3e889045565a9
OPTION_EXPORT_NAME, OPTION_UNSUPPORTED = 1, 0x80000001
HAS_FLAGS, TAKES_FLUSH = 1, 4
READ, WRITE, DISCONNECT, FLUSH = range(4)
REQUEST, REPLY = struct.Struct("!IHHQQI"), struct.Struct("!IIQ")


class Disk:
    """After a cut it goes on serving, so that the machine can unmount it; restore() ends that."""

    def __init__(self, path, contents):
        self.seen, self.durable = bytearray(contents), bytearray(contents)
        self.unflushed = []
        self.flushes_left = None
        self.after_cut = None
        self.random = random.Random(1)
        self.server = socket.socket(socket.AF_UNIX)
        self.server.bind(str(path))
        self.server.listen()
        self.options = ["-drive",
                        f"file=nbd+unix:///?socket={path},format=raw,if=virtio,cache=none"]
        threading.Thread(target=self._serve, daemon=True).start()

    def cut_during_flush(self, number):
        self.flushes_left = number

    def cut(self):
        """Each write that was not flushed is lost, or by chance is not."""
        left = bytearray(self.durable)
        for offset, data in list(self.unflushed):
            if self.random.random() < 0.3:
                left[offset:offset + len(data)] = data
        self.flushes_left, self.after_cut = None, left

    def restore(self):
        self.seen, self.durable = self.after_cut, bytearray(self.after_cut)
        self.unflushed, self.after_cut = [], None

    def _flush(self):
        if self.flushes_left is not None:
            self.flushes_left -= 1
            if self.flushes_left == 0:
                self.cut()
        for offset, data in self.unflushed:
            self.durable[offset:offset + len(data)] = data
        self.unflushed = []

    def _greet(self, stream):
        stream.write(b"NBDMAGIC" + OPTION_MAGIC + struct.pack("!H", 1))
        stream.flush()
        stream.read(4)
        while True:
            _, option, length = struct.unpack("!8sII", stream.read(16))
            stream.read(length)
            if option == OPTION_EXPORT_NAME:
                break
            stream.write(struct.pack("!QIII", REPLY_MAGIC, option, OPTION_UNSUPPORTED, 0))
            stream.flush()
        stream.write(struct.pack("!QH124x", len(self.seen), HAS_FLAGS | TAKES_FLUSH))
        stream.flush()

    def _serve(self):
        with suppress(OSError), self.server, self.server.accept()[0] as connection:
            stream = connection.makefile("rwb")
            self._greet(stream)
            while len(head := stream.read(REQUEST.size)) == REQUEST.size:
                _, _, kind, handle, offset, length = REQUEST.unpack(head)
                if kind == DISCONNECT:
                    return
                if kind == WRITE:
                    self.seen[offset:offset + length] = data = stream.read(length)
                    self.unflushed.append((offset, data))
                elif kind == FLUSH:
                    self._flush()
                stream.write(REPLY.pack(0x67446698, 0, handle))
                stream.write(self.seen[offset:offset + length] if kind == READ else b"")
                stream.flush()
