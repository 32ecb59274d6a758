"""Frames through emulated NICs, checked byte for byte."""

import itertools
import random
import struct

from captures import drops
from harness import wait_for

TAGGINGS = (b"", bytes.fromhex("8100a064"), bytes.fromhex("88a800c881000064"))
DESTINATIONS = ("020000000099", "ffffffffffff", "01005e000001")
SHORTEST_PAYLOAD = 46

# Fewer than the smallest ring holds, even as jumbo frames, so that the emulation drops none.
WINDOW = 16

_serial = itertools.count(1)


def frame(payload=SHORTEST_PAYLOAD, tags=b"", destination=DESTINATIONS[0], sport=None):
    """A UDP frame unlike any other. Unless `sport` is given, it has a flow of its own."""
    serial = next(_serial)
    ip = struct.pack("!BBHHHBBH4B4B", 0x45, 0, payload, serial & 0xffff, 0, 64, 17, 0,
                     198, 18, 0, 1, 198, 18, 0, 2)
    udp = struct.pack("!HHHH", sport or 1024 + serial % 60000, 9, payload - len(ip), 0)
    return (bytes.fromhex(destination + "020000000001") + tags + b"\x08\x00" + ip + udp
            + random.Random(serial).randbytes(payload - len(ip) - len(udp)))


def assortment(payloads, flows=16):
    """Every size under every tagging, to each kind of address, and some more flows."""
    kinds = zip(itertools.product(payloads, TAGGINGS), itertools.cycle(DESTINATIONS + ("0a" * 6,)))
    return [*(frame(size, tags, destination) for (size, tags), destination in kinds),
            *(frame() for _ in range(flows))]


def check_passes(frames, entrance, exits, window=WINDOW):
    """Different flows may overtake each other, so the order is not compared."""
    for first in range(0, len(frames), window):
        sent = frames[first:first + window]
        entrance.send(sent)
        for wire in exits:
            came = wire.receive(len(sent))
            lost, strange = set(sent) - set(came), set(came) - set(sent)
            assert ([len(f) for f in lost], [len(f) for f in strange]) == ([], [])


def check_flooding(fwd, wires, payloads):
    """With --miss flood: sends frames in at each port in turn, so that every worker has to send."""
    before = fwd.wait_for_links()["packets"]["forwarded"]
    total = 0
    for entrance in wires:
        frames = assortment(payloads)
        check_passes(frames, entrance, [wire for wire in wires if wire is not entrance])
        total += len(frames)
    stats = wait_for(lambda: (now := fwd.stats())["packets"]["received"] >= before + total and now,
                     "the counters")
    assert (stats["packets"]["forwarded"] - before, drops(stats)) == (total, {})
    assert [wire.drain() for wire in wires] == [[]] * len(wires)
    return stats
