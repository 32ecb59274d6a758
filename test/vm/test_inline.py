"""The inline set-up of docs/steering.md, on emulated NICs of four kinds."""

import threading
from contextlib import suppress

from captures import drops, mbufs_held
from harness import wait_for
from traffic import TAGGINGS, check_passes, frame

HEARTBEAT = b"\x88\xb5"
NICS = ["virtio", "virtio", "e1000", "e1000e", "vmxnet3", "virtio"]
# The appliances are threads of this process, which a busy machine may keep waiting.
OPTIONS = ("--wire 0/1 --group ips=2/3,4/5 --miss ips --fail-open ips --group-hash ports"
           " --heartbeat 1000 --idle-sleep 1000")


class Appliance:
    """Carries frames between two cables, unless it is hung."""

    def __init__(self, a, b):
        self.seen, self.hung = set(), False
        for ends in ((a, b), (b, a)):
            threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, entrance, way_out):
        with suppress(OSError):  # the machine has gone
            while way_out.connection.fileno() >= 0:
                for came in entrance.receive(1, timeout=1):
                    if not self.hung:
                        if came[12:14] != HEARTBEAT:
                            self.seen.add(came)
                        way_out.send([came])


def test_two_inline_appliances(boot):
    machine = boot(NICS)
    machine.reserve(512)
    machine.bind()
    lan, wan, *cables = machine.wires
    frames = [frame(size, tags) for size in (46, 1500) for tags in TAGGINGS for _ in range(8)]
    with machine.forwarder("-l 0-1", OPTIONS) as fwd:
        one, two = Appliance(*cables[:2]), Appliance(*cables[2:])

        def cross(*reasons):
            """Waits for those states, and tells which frames each appliance then sees."""
            wait_for(lambda: reasons == tuple(
                member["down_reason"] for member in fwd.stats()["groups"][0]["members"]),
                f"the members to be {reasons}")
            one.seen, two.seen = set(), set()
            check_passes(frames, lan, [wan])
            check_passes(frames, wan, [lan])
            return one.seen, two.seen

        fwd.wait_for_links()
        wait_for(lambda: all(member["heartbeats_returned"]
                             for member in fwd.stats()["groups"][0]["members"]), "heartbeats")
        first, second = cross("", "")
        assert first and second and first ^ second == set(frames)
        fwd.ctl("drain 2/3")
        assert cross("drained", "") == (set(), set(frames))
        fwd.ctl("enable 2/3")
        assert cross("", "") == (first, second)
        two.hung = True
        assert cross("", "heartbeat") == (set(frames), set())
        machine.qmp("set_link", name="nic2", up=False)
        assert cross("link_down", "heartbeat") == (set(), set())
        stats = fwd.stats()
        assert stats["packets"]["failed_open"] == 2 * len(frames) and drops(stats) == {}
        assert lan.drain() == wan.drain() == []
    assert mbufs_held(fwd.log) == 0
