"""Runts, jumbo frames and oversize frames: counted, never cut, never a crash."""

import pytest
from scapy.layers.l2 import Dot1AD, Dot1Q

from captures import drops, replay
from frames import ether, udp_frame

pytestmark = pytest.mark.ports


def test_every_size_around_a_buffer_boundary_leaves_whole(folder):
    longest = udp_frame(16128)
    sizes = [14, 15, 41, 42, 43, 1514, 1515, 9018, 16127, 16128]
    sizes += [boundary + step for boundary in (2048, 4096, 4224) for step in (-1, 0, 1)]
    frames = [longest[:size] for size in sizes] * 20
    result = replay(folder, frames, (), "--miss", "flood", ports=3)
    assert result.out == [[], frames, frames]


def test_runts_and_giants_are_counted_and_spare_their_neighbours(folder):
    good = udp_frame()
    giants = [good.ljust(size, b"x") for size in (16129, 65535, 65536, 65600, 80066, 131071)] * 30
    frames = [frame for bad in (b"", good[:13], *giants) for frame in (bad, good)]
    result = replay(folder, frames, (), "--miss", 1)
    assert result.out[1] == [good] * (len(frames) // 2)
    assert drops(result.stats) == {"runt": 2, "oversize": len(giants)}
    assert result.log.count("too long for a port's MTU") <= 1


def test_mtu_counts_the_payload_after_the_tags(folder):
    heads = (ether(), ether() / Dot1Q(), ether() / Dot1AD() / Dot1Q())
    fitting = [udp_frame(len(head) + 9000, head=head) for head in heads]
    result = replay(folder, fitting + [frame + b"x" for frame in fitting], (),
                    "--miss", 1, "--mtu", 9000)
    assert (result.out[1], drops(result.stats)) == (fitting, {"oversize": 3})


def test_flooded_frame_leaves_by_the_ports_that_can_take_it(folder):
    absent = f"net_memif0,role=server,socket={folder}/memif,socket-abstract=no"
    frames = [udp_frame(60), udp_frame(9000)] * 100
    result = replay(folder, frames, (), "--miss", "flood", other_ports=[absent])
    assert (result.out[1], drops(result.stats)) == (frames, {})
    assert result.stats["ports"][2]["tx_dropped"] == len(frames)
