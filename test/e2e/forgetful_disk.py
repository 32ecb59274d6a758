"""Works out every folder that a power cut could leave, from what test/faults/disk.c reports.

It grants only what POSIX does. Flushing a file saves its bytes and not its name; flushing a folder
saves its names. Whatever changed since may be found in any of its versions, whatever became of the
rest.
"""

import itertools
import os
import signal
import socket
import threading
from contextlib import ExitStack, suppress


class ForgetfulDisk(ExitStack):
    def __init__(self, top, faults):
        super().__init__()
        self.lock = threading.Lock()
        # By inode, with the flushed version first.
        self.files, self.folders, self.descriptors = {}, {}, {}
        self.top = self._track(top)
        self.acceptable = None
        # For each tree of files that could be left: a set of the `acceptable` values of the time.
        self.outcomes = {}
        # The process is killed at the second of these two calls.
        self.fatal_calls, self.last_call = None, None
        self.server = self.enter_context(socket.socket(socket.AF_UNIX))
        self.server.bind(str(faults.folder / "watcher"))
        self.server.listen()
        self.callback(self.server.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=self._watch, daemon=True).start()

    def accept(self, *results):
        """From now on, a start after a cut must find one of these."""
        with self.lock:
            self.acceptable = results
            self._look()

    def has_unflushed_bytes(self):
        with self.lock:
            self._look()
            return any(len(versions) > 1 for versions in self.files.values())

    def _track(self, path, folder=None):
        """Each stays open, so that no other file is given its inode."""
        descriptor = os.open(path, os.O_RDONLY, dir_fd=folder)
        self.callback(os.close, descriptor)
        inode = os.fstat(descriptor).st_ino
        self.descriptors[inode] = descriptor
        if os.path.isdir(descriptor):
            self.folders.setdefault(inode, {})
        else:
            self.files.setdefault(inode, [b""])
        return inode

    def _note_changes(self, inode):
        def note(versions, now):
            if versions[-1] != now:
                versions.append(now)

        descriptor = self.descriptors[inode]
        if inode in self.files:
            note(self.files[inode], os.pread(descriptor, 1 << 20, 0))
            return
        now = {}
        for name in os.listdir(descriptor):
            with suppress(FileNotFoundError):
                found = os.stat(name, dir_fd=descriptor).st_ino
                now[name] = found if found in self.descriptors else self._track(name, descriptor)
                self._note_changes(now[name])
        for name in {*now, *self.folders[inode]}:
            note(self.folders[inode].setdefault(name, [None]), now.get(name))

    def _trees(self, inode, path):
        """Each is a tuple of paths and their bytes."""
        if inode is None:
            return {()}
        if inode in self.files:
            return {((path, data),) for data in self.files[inode]}
        choices = [set().union(*(self._trees(target, f"{path}/{name}") for target in targets))
                   for name, targets in sorted(self.folders[inode].items())]
        return {sum(chosen, ()) for chosen in itertools.product(*choices)}

    def _look(self):
        self._note_changes(self.top)
        for tree in self._trees(self.top, "."):
            self.outcomes.setdefault(tree, set()).add(self.acceptable)

    def _before(self, call, link):
        self._look()
        calls, self.last_call = (self.last_call, call), call
        if calls == self.fatal_calls:
            self.fatal_calls = None
            os.kill(int(link.split("/")[2]), signal.SIGKILL)
        elif call in ("fsync", "fdatasync"):
            inode = os.stat(link).st_ino
            for versions in [self.files.get(inode, []), *self.folders.get(inode, {}).values()]:
                del versions[:-1]

    def _watch(self):
        with suppress(OSError):
            while True:
                with self.server.accept()[0] as caller, caller.makefile() as lines, self.lock:
                    self._before(*lines.readline().split())
