"""A power cut at every moment, on a disk that keeps only what was flushed. Each sync is needed."""

import shutil
import signal

import pytest

from control import CALM, Faults, figure, flow, flows
from forgetful_disk import ForgetfulDisk
from harness import wait_for

SMALL = {"ports": ["net_null0,no-rx=1"], "memory": ("--no-huge", "-m", "64")}
OPTIONS = (*CALM, "--capacity", "1k", "--state")


class Story:
    """Adds rules 0, 1, 2... one by one, so that a number says which there are."""

    def __init__(self, start, folder, faults, disk):
        self.start, self.folder, self.faults, self.disk = start, folder, faults, disk
        self.rules = 0
        disk.accept(0)
        self.boot()

    def boot(self):
        self.fwd = self.start(*OPTIONS, self.folder / "disk/var/state",
                              prefix=self.faults.prefix, **SMALL)

    def add(self):
        self.disk.accept(self.rules, self.rules + 1)
        self.fwd.add(flow(self.rules, port=0))
        self.rules += 1
        self.disk.accept(self.rules)

    def compact(self):
        """Deleting rules that are not there fills the journal all the same."""
        self.fwd.call("rule.delete", rules=flows(range(1000, 18000)))

    def restart_after_kill(self):
        assert self.fwd.wait() == -signal.SIGKILL
        self.fwd.client.close()
        self.boot()

    def check_every_cut(self):
        assert self.fwd.stop() == 0
        assert not self.disk.has_unflushed_bytes()
        for tree, demands in self.disk.outcomes.items():
            for path, data in tree:
                (self.folder / "cut" / path).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / "cut" / path).write_bytes(data)
            print({path: len(data) for path, data in tree})
            fwd = self.start(*OPTIONS, self.folder / "cut/var/state", **SMALL)
            found = sorted(fwd.rules(), key=lambda rule: rule["src"])
            fwd.stop(signal.SIGKILL)
            assert found == [flow(number, port=0) for number in range(len(found))]
            assert all(len(found) in acceptable for acceptable in demands)
            shutil.rmtree(self.folder / "cut")


@pytest.fixture
def story(start, folder):
    (folder / "disk").mkdir()
    faults = Faults(folder, "disk")
    with ForgetfulDisk(folder / "disk", faults) as disk:
        yield Story(start, folder, faults, disk)


def test_the_first_start_and_a_compaction_with_changes_around_it(story):
    story.add()
    story.faults.cue("hold-sync_file_range")
    story.compact()
    wait_for(lambda: story.faults.holding("sync_file_range"), "the snapshot")
    story.add()
    (story.faults.folder / "hold-sync_file_range").unlink()
    wait_for(lambda: figure(story.fwd, "state", "compactions"), "the compaction")
    story.add()
    story.check_every_cut()


def test_a_restart_shows_no_rule_that_a_cut_could_take_back(story):
    story.add()
    story.disk.fatal_calls = ("fdatasync", "fdatasync")
    with pytest.raises(ConnectionError):
        story.add()
    story.restart_after_kill()
    assert len(story.fwd.rules()) == 2
    story.disk.accept(2)
    story.check_every_cut()


def test_a_restart_removes_no_journal_that_a_cut_could_make_necessary(story):
    story.add()
    story.disk.fatal_calls = ("renameat", "fsync")
    story.compact()
    story.restart_after_kill()
    story.add()
    story.check_every_cut()
