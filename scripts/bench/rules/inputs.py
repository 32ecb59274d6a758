"""The same TCP flows in each form that is loaded."""

import itertools
import socket
import struct
from collections.abc import Iterator
from pathlib import Path

REQUEST_RULES = 4096
# A worker can read new flows faster than they are tracked, and then some need another packet.
CAPTURE_PASSES = 4

JSON = '{"proto":"tcp","src":"%s","sport":%d,"dst":"198.18.0.2","dport":443,"port":1}\n'
TIMED = JSON.replace("}", ',"idle_timeout":1}')
OPENFLOW = "tcp,nw_src=%s,tp_src=%d,nw_dst=198.18.0.2,tp_dst=443,actions=output:1\n"

PLAIN = '{"jsonrpc":"2.0","id":1,"method":"rule.add","params":{"rules":[%s]}}\n'
# With the params first the forwarder cannot take its short cut, and jansson reads it all.
UNUSUAL = '{"params":{"rules":[%s]},"jsonrpc":"2.0","id":1,"method":"rule.add"}\n'


def flows(form: str, count: int) -> Iterator[str]:
    for number in range(count):
        # An odd factor scatters the addresses and repeats none.
        source = (number * 2654435761 & 0xffffffff).to_bytes(4, "big")
        yield form % (socket.inet_ntoa(source), 1024 + number % 60000)


def write_flows(path: Path, form: str, count: int) -> Path:
    with open(path, "w", encoding="ascii") as file:
        file.writelines(flows(form, count))
    return path


def write_requests(path: Path, envelope: str, rules: Path) -> Path:
    with open(rules, encoding="ascii") as lines, open(path, "w", encoding="ascii") as file:
        while batch := [line[:-1] for line in itertools.islice(lines, REQUEST_RULES)]:
            file.write(envelope % ",".join(batch))
    return path


def frame(number: int, padding: int = 0) -> bytes:
    """Of the UDP flow whose two ports are that number."""
    ethernet = bytes.fromhex("020000000002 020000000001 0800")
    ip = bytes.fromhex("4500002e 00000000 40110000 c6120001 c6120002")
    udp = number.to_bytes(4, "big") + bytes.fromhex("001a0000")
    return ethernet + ip + udp + bytes(18 + padding)


def write_capture(path: Path, count: int) -> Path:
    """CAPTURE_PASSES frames of each flow, in many sizes, so that some flows are heavier."""
    with open(path, "wb") as file:
        file.write(struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 1))
        for number in [*range(count)] * CAPTURE_PASSES:
            data = frame(number, 200 * number // count)
            file.write(struct.pack("<IIII", 0, 0, len(data), len(data)) + data)
    return path
