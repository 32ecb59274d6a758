"""Capture files, and replaying them through the forwarder from file to file."""

import json
import re
import struct
import tempfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from scapy.utils import RawPcapReader

from harness import Forwarder, wait_for

PCAP_HEADER = struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 262144, 1)
RECORD = struct.Struct("<IIII")


def write_pcap(path, frames):
    with open(path, "wb") as file:
        file.write(PCAP_HEADER)
        for frame in map(bytes, frames):
            file.write(RECORD.pack(0, 0, len(frame), len(frame)) + frame)
    return path


def read_pcap(path):
    """The frames of a little-endian pcap file, none of which may be cut short."""
    data, offset, frames = Path(path).read_bytes(), len(PCAP_HEADER), []
    while offset < len(data):
        _, _, stored, length = RECORD.unpack_from(data, offset)
        offset += RECORD.size + stored
        assert stored == length and offset <= len(data), "a frame went out truncated"
        frames.append(data[offset - stored:offset])
    return frames


def read_any_capture(path):
    """The frames of any file that scapy reads, each up to 64 KB of it."""
    with closing(RawPcapReader(str(path))) as reader:
        return [frame for frame, _ in reader]


def write_rules(path, rules):
    path.write_text("".join(json.dumps(rule) + "\n" for rule in rules))
    return path


def mbufs_held(log):
    return int(re.search(r"(\d+) of \d+ mbufs still held", log)[1])


def drops(stats):
    """The reasons for which packets were dropped, after a check that each was counted once."""
    packets = stats["packets"]
    assert packets["received"] == packets["forwarded"] + packets["dropped"]
    assert packets["dropped"] == sum(packets["drops"].values())
    return {reason: count for reason, count in packets["drops"].items() if count}


def stats_after(fwd, received):
    """The forwarder's stats, once it has received that many packets."""
    def reached():
        return fwd.call("stats")["packets"]["received"] >= received

    wait_for(reached, f"{received} packets")
    return fwd.call("stats")


@dataclass
class Replay:
    out: list  # for each port, the frames that left by it
    stats: dict
    rules: list
    log: str


def replay(folder, frames, rules=(), *options, ports=2, capture=None, other_ports=()):
    """Sends the frames in at port 0, from `capture` if they are in a file already."""
    folder = Path(tempfile.mkdtemp(dir=folder))
    capture = capture or write_pcap(folder / "in.pcap", frames)
    devices = [f"net_pcap{port},tx_pcap={folder}/out{port}.pcap" for port in range(ports)]
    devices[0] += f",rx_pcap={capture}"
    fwd = Forwarder(folder, "--rules", write_rules(folder / "rules.jsonl", rules),
                    "--capacity", "16k", *options, ports=[*devices, *other_ports])
    try:
        stats = stats_after(fwd.ready(), len(frames))
        listed = fwd.rules()
    finally:
        status = fwd.stop()
    assert status == 0, fwd.log
    assert stats["packets"]["received"] == len(frames)
    assert mbufs_held(fwd.log) == 0
    out = [read_pcap(folder / f"out{port}.pcap") for port in range(ports)]
    for sent, port in zip(out, stats["ports"]):
        assert (port["tx_packets"], port["tx_bytes"]) == (len(sent), sum(map(len, sent)))
    return Replay(out, stats, listed, fwd.log)
