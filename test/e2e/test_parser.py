"""Each frame leaves by the port that tshark's reading of it predicts, unchanged and in order."""

import os
import random
from pathlib import Path

import pytest
from scapy.layers.inet import IP, TCP, UDP, fragment
from scapy.layers.inet6 import IPv6, IPv6ExtHdrDestOpt, PadN

from captures import drops, read_any_capture, replay, write_pcap
from dissect import dissect
from frames import Maker, ether

FLOW_PORTS = (0, 1, 2)
L2_PORT = 3
MISS_PORT = 4
ETHERNET_HEADER = 14
TAG = 4
LONGEST_FRAME = 16128


def key(match):
    return tuple(match.items())


class Prediction:
    """A rule for each flow and each destination, so that a wrong key shows as a wrong port."""

    def __init__(self, readings):
        flows = dict.fromkeys(key(reading.flow) for reading in readings if reading.flow)
        self.ports = {flow: FLOW_PORTS[i % len(FLOW_PORTS)] for i, flow in enumerate(flows)}
        self.ports |= {key(reading.l2): L2_PORT for reading in readings}
        self.frames = []
        self.out = [[] for _ in range(MISS_PORT + 1)]

    def expect(self, frame, match):
        """No match means that the frame is dropped."""
        self.frames.append(frame)
        if match:
            self.out[self.ports.get(key(match), MISS_PORT)].append(frame)

    def check(self, folder, capture=None):
        rules = [dict(match, port=port) for match, port in self.ports.items()]
        result = replay(folder, self.frames, rules, "--miss", MISS_PORT, ports=len(self.out),
                        capture=capture)
        assert result.out == self.out
        return result.stats


def check_whole_frames(folder, capture, frames):
    readings = dissect(capture, frames)
    prediction = Prediction(readings)
    for reading in readings:
        prediction.expect(reading.frame, reading.flow or reading.l2)
    stats = prediction.check(folder, capture)
    assert drops(stats) == {}
    assert stats["packets"]["malformed"] == 0


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_every_truncation_of_every_kind_of_frame(folder, seed):
    rng = random.Random(seed)
    frames = list(Maker(rng).frames())
    readings = dissect(write_pcap(folder / "whole.pcap", frames), frames)
    cuts = [(reading, length) for reading in readings for length in range(len(reading.frame) + 1)]
    rng.shuffle(cuts)

    prediction, malformed = Prediction(readings), 0
    for reading, length in cuts:
        match = reading.l2
        if length < ETHERNET_HEADER:
            match = None
        elif length < ETHERNET_HEADER + TAG:
            match = {**reading.l2, "vlan": 0}
        if reading.flow and length >= reading.key_end:
            match = reading.flow
        elif reading.flow and length >= reading.ip_start:
            malformed += 1
        prediction.expect(reading.frame[:length], match)

    stats = prediction.check(folder)
    assert drops(stats) == {"runt": ETHERNET_HEADER * len(frames)}
    assert stats["packets"]["malformed"] == malformed > 0


def test_long_frames_and_fragmented_datagrams(folder):
    addresses = {"src": "198.18.0.1", "dst": "198.18.0.2"}
    headers_past_one_buffer = IPv6(src="2001:db8::1", dst="2001:db8::2")
    for _ in range(3):
        headers_past_one_buffer /= IPv6ExtHdrDestOpt(options=[PadN(optdata=bytes(250))] * 4)
    packets = [*fragment(IP(**addresses) / UDP(sport=7, dport=9) / bytes(9000), 1480),
               IP(**addresses, len=0) / TCP() / random.Random(1).randbytes(1976),
               IP(**addresses) / TCP(sport=99) / random.Random(2).randbytes(7252),
               headers_past_one_buffer / UDP(sport=7, dport=9)]
    frames = [bytes(ether() / packet) for packet in packets] * 30
    check_whole_frames(folder, write_pcap(folder / "long.pcap", frames), frames)


# The public captures are not part of the project; where they are present, they are replayed too.
if "EMOMA_CAPTURES" in os.environ:
    CAPTURES = sorted(Path(os.environ["EMOMA_CAPTURES"]).glob("*.pcap*"))
    assert CAPTURES, "EMOMA_CAPTURES names a folder without captures"

    @pytest.mark.parametrize("capture", CAPTURES, ids=lambda path: path.name)
    def test_public_capture(folder, capture):
        frames = read_any_capture(capture)
        if max(map(len, frames)) <= LONGEST_FRAME:
            check_whole_frames(folder, capture, frames)
        else:
            result = replay(folder, frames, (), "--miss", 1, capture=capture)
            assert (result.out, drops(result.stats)) == ([[], []], {"oversize": len(frames)})
