"""What tshark makes of a capture, turned into the matches that the manual promises."""

from dataclasses import dataclass
from xml.etree import ElementTree

from harness import run

TAGS = {"vlan": "vlan.id", "ieee8021ad": "ieee8021ad.id"}
NEXT_HEADER = {"ipv6.hopopts": "ipv6.hopopts.nxt", "ipv6.routing": "ipv6.routing.nxt",
               "ipv6.dstopts": "ipv6.dstopts.nxt", "ipv6.fraghdr": "ipv6.fraghdr.nxt",
               "ah": "ah.next_header"}
# tshark gives UDP-Lite the field names of UDP.
PORT_FIELDS = {6: "tcp", 17: "udp", 132: "sctp", 136: "udp"}


@dataclass
class Reading:
    frame: bytes
    l2: dict
    flow: dict = None  # None unless it is IP
    ip_start: int = 0
    key_end: int = 0  # the bytes needed for the whole flow key


def _first(element, name):
    return element.find(f".//*[@name='{name}']")


def _show(element, name):
    return _first(element, name).get("show")


def _end(element):
    return int(element.get("pos")) + int(element.get("size"))


def _ipv4(ip):
    # With a source route, ip.dst is the last hop and not the header's own field.
    destination = "ip.dst" if _first(ip, "ip.cur_rt") is None else "ip.cur_rt"
    flow = {"proto": int(_show(ip, "ip.proto")), "src": _show(ip, "ip.src"),
            "dst": _show(ip, destination)}
    fragment = _show(ip, "ip.flags.mf") in ("1", "True") or _show(ip, "ip.frag_offset") != "0"
    return flow, fragment, int(ip.get("pos")) + int(_show(ip, "ip.hdr_len"))


def _ipv6(packet, ip):
    flow = {"proto": int(_show(ip, "ipv6.nxt")), "src": _show(ip, "ipv6.src"),
            "dst": _show(ip, "ipv6.dst")}
    end = _end(_first(ip, "ipv6.dst"))
    for header in packet.iter():
        name = header.get("name")
        if name in NEXT_HEADER and int(header.get("pos")) == end:
            flow["proto"], end = int(_show(header, NEXT_HEADER[name])), _end(header)
            if name == "ipv6.fraghdr" and (_show(header, "ipv6.fraghdr.more") in ("1", "True")
                                           or _show(header, "ipv6.fraghdr.offset") != "0"):
                return flow, True, end
    return flow, False, end


def _read(packet, frame):
    layers = [layer for layer in packet if layer.get("name") not in ("geninfo", "frame")]
    reading = Reading(frame, {"mac": _show(layers.pop(0), "eth.dst"), "vlan": 0})
    tags = []
    while layers and layers[0].get("name") in TAGS:
        tags.append(layers.pop(0))
    ids = [int(field.get("show")) for tag in tags for field in tag.iter()
           if field.get("name") in (*TAGS.values(), "ieee8021ad.svid", "ieee8021ad.cvid")]
    if ids:
        reading.l2["vlan"] = ids[0]
    if len(ids) > 2 or not layers or layers[0].get("name") not in ("ip", "ipv6"):
        return reading

    ip = layers[0]
    reading.ip_start = int(ip.get("pos"))
    reading.flow, fragment, reading.key_end = (
        _ipv4(ip) if ip.get("name") == "ip" else _ipv6(packet, ip))
    reading.flow.update(sport=0, dport=0)
    transport = PORT_FIELDS.get(reading.flow["proto"])
    if transport and not fragment:
        reading.flow.update(sport=int(_show(packet, f"{transport}.srcport")),
                            dport=int(_show(packet, f"{transport}.dstport")))
        reading.key_end = _end(_first(packet, f"{transport}.dstport"))
    return reading


def dissect(capture, frames):
    """A Reading for each of the capture's frames."""
    result = run("tshark", "-n", "-r", capture, "-T", "pdml", "-o", "ip.defragment:FALSE",
                 "-o", "ipv6.defragment:FALSE", "-o", "ip.tso_support:TRUE")
    assert result.returncode == 0, result.stderr
    packets = ElementTree.fromstring(result.stdout).findall("packet")
    return [_read(packet, frame) for packet, frame in zip(packets, frames, strict=True)]
