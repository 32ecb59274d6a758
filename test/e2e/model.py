"""What the manual says the forwarder does with a frame, written without reading the datapath.

It is a second opinion, so change it from the manual and never to follow the C.
"""

import ipaddress
import struct
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace

ETHERNET, SHORTEST, TAG = 14, 60, 4
TAG_TYPES = (b"\x81\x00", b"\x88\xa8")
IPV4, IPV6 = b"\x08\x00", b"\x86\xdd"
WITH_PORTS = (6, 17, 132, 136)
HOP_BY_HOP, ROUTING, FRAGMENT, AH, DESTINATION = 0, 43, 44, 51, 60
FLOW = ("proto", "src", "sport", "dst", "dport")
ICMP_ERRORS = {(4, 1): (3, 4, 5, 11, 12), (6, 58): (1, 2, 3, 4)}  # types, by version and protocol
ICMP_HEADER = 8


@dataclass
class Packet:
    """A frame as it came. A malformed one has no flow, but may have its fixed IP header."""
    in_port: int
    mac: str
    source_mac: str
    vlan: int
    version: int = None
    src: str = None
    dst: str = None
    flow: dict = None
    ttl: int = None
    ip_length: int = 0  # from the IP header to the end of the frame, which no rewrite changes
    malformed: bool = False
    quoted: dict = None  # the flow that an ICMP error is about


# The tables in the order of lookups, each with the match that a packet has there, if any.
LOOKUPS = {
    "flow4": lambda packet: packet.version == 4 and packet.flow,
    "flow6": lambda packet: packet.version == 6 and packet.flow,
    "src4": lambda packet: packet.version == 4 and {"src": packet.src},
    "src6": lambda packet: packet.version == 6 and {"src": packet.src},
    "dst4": lambda packet: packet.version == 4 and {"dst": packet.dst},
    "dst6": lambda packet: packet.version == 6 and {"dst": packet.dst},
    "l2": lambda packet: {"mac": packet.mac, "vlan": packet.vlan},
}
TRACKED_TABLES = ("flow4", "flow6")
ADDRESS_TABLES = ("src4", "src6", "dst4", "dst6")


def key_of(match):
    """The table of a rule or a match, and its key there."""
    if "mac" in match:
        return "l2", (match["mac"], match.get("vlan", 0))
    if "src" in match and "dst" in match:
        return ("flow6" if ":" in match["src"] else "flow4",
                tuple(match.get(name, 0) for name in FLOW))
    side = "src" if "src" in match else "dst"
    prefix = ipaddress.ip_network(match[side])
    return f"{side}{prefix.version}", prefix


def in_ports(rule):
    """The sorted ports of a rule's in_port, in any of its forms."""
    given = rule["in_port"]
    return sorted({*map(int, given if isinstance(given, list) else str(given).split(","))})


class Malformed(Exception):
    pass


def require(condition):
    if not condition:
        raise Malformed


def count_tags(frame, most=2):
    tags = 0
    while (tags < most and frame[12 + TAG * tags:14 + TAG * tags] in TAG_TYPES
           and len(frame) >= ETHERNET + TAG * (tags + 1)):
        tags += 1
    return tags


def flow_of(proto, src, dst, transport):
    """A fragment has None for its transport header."""
    sport = dport = 0
    if proto in WITH_PORTS and transport is not None:
        require(len(transport) >= 4)
        sport, dport = struct.unpack_from("!HH", transport)
    return {"proto": proto, "src": str(ipaddress.ip_address(src)), "sport": sport,
            "dst": str(ipaddress.ip_address(dst)), "dport": dport}


def read_ipv4(ip, packet):
    require(len(ip) >= 20 and 0x45 <= ip[0] <= 0x4f)
    packet.version, packet.ttl = 4, ip[8]
    packet.src, packet.dst = (str(ipaddress.ip_address(ip[at:at + 4])) for at in (12, 16))
    header, total = 4 * (ip[0] & 15), int.from_bytes(ip[2:4]) or len(ip)
    require(header <= min(total, len(ip)))
    fragment = int.from_bytes(ip[6:8]) & 0x3fff
    packet.flow = flow_of(ip[9], ip[12:16], ip[16:20], None if fragment else ip[header:total])
    return None if fragment else ip[header:total]


def read_ipv6(ip, packet):
    require(len(ip) >= 40 and ip[0] >> 4 == 6)
    packet.version, packet.ttl = 6, ip[7]
    packet.src, packet.dst = (str(ipaddress.ip_address(ip[at:at + 16])) for at in (8, 24))
    proto, rest = ip[6], ip[40:][:int.from_bytes(ip[4:6]) or None]
    while rest is not None and proto in (HOP_BY_HOP, ROUTING, FRAGMENT, AH, DESTINATION):
        require(len(rest) >= 8)
        size = {FRAGMENT: 8, AH: 4 * (rest[1] + 2)}.get(proto, 8 * (rest[1] + 1))
        require(len(rest) >= size)
        fragment = proto == FRAGMENT and int.from_bytes(rest[2:4]) & 0xfff9
        proto, rest = rest[0], None if fragment else rest[size:]
    packet.flow = flow_of(proto, ip[8:24], ip[24:40], rest)
    return rest


def quoted_flow(packet, transport, read):
    errors = ICMP_ERRORS.get((packet.version, packet.flow["proto"]), ())
    quoted = replace(packet, flow=None)
    if transport and transport[0] in errors:
        with suppress(Malformed):
            read(transport[ICMP_HEADER:], quoted)
    return quoted.flow


def parse(frame, in_port):
    tags = count_tags(frame)
    packet = Packet(in_port, frame[:6].hex(":"), frame[6:12].hex(":"),
                    int.from_bytes(frame[14:16]) & 0xfff if tags else 0)
    start = ETHERNET + TAG * tags
    if read := {IPV4: read_ipv4, IPV6: read_ipv6}.get(frame[start - 2:start]):
        packet.ip_length = len(frame) - start
        try:
            packet.quoted = quoted_flow(packet, read(frame[start:], packet), read)
        except Malformed:
            packet.malformed = True
    return packet


def checksum(header):
    total = sum(struct.unpack(f"!{len(header) // 2}H", header))
    while total >> 16:
        total = (total & 0xffff) + (total >> 16)
    return (total ^ 0xffff).to_bytes(2)


def lower_ttl(frame, packet):
    start = len(frame) - packet.ip_length
    frame[start + (8 if packet.version == 4 else 7)] -= 1
    if packet.version == 4:
        # RFC 1624's update keeps a right checksum right, and a wrong one wrong.
        old = int.from_bytes(frame[start + 10:start + 12])
        frame[start + 10:start + 12] = checksum(struct.pack("!HH", old ^ 0xffff, 0xfeff))


def change_tag(frame, push, pop):
    pop = pop and count_tags(frame)
    if pop and push is not None:
        frame[14:16] = (int.from_bytes(frame[14:16]) & 0xf000 | push).to_bytes(2)
    elif pop:
        del frame[12:16]
    elif push is not None:
        frame[12:12] = TAG_TYPES[0] + push.to_bytes(2)


def rewritten(frame, packet, rules):
    """The frame after these rules' rewrites. Its TTL must be high enough for them."""
    frame, arrived = bytearray(frame), len(frame)
    for rule in rules:
        for name, start in (("set_dst_mac", 0), ("set_src_mac", 6)):
            if name in rule:
                frame[start:start + 6] = bytes.fromhex(rule[name].replace(":", ""))
        if rule.get("dec_ttl") and packet.version:
            lower_ttl(frame, packet)
        change_tag(frame, rule.get("push_vlan"), rule.get("pop_vlan"))
    return bytes(frame.ljust(SHORTEST, b"\0") if len(frame) < arrived else frame)


def both_ways(rule):
    """The one or two rules that a rule stands for."""
    forth = {name: value for name, value in rule.items() if name not in ("both", "reverse_port")}
    yield forth
    if not rule.get("both"):
        return
    back = {**forth, "src": rule["dst"], "dst": rule["src"], "sport": rule["dport"],
            "dport": rule["sport"]}
    to_port = isinstance(rule.get("port"), int)  # a group is given by its name
    if to_port or "reverse_port" in rule:
        back["port"] = rule["reverse_port"] if "reverse_port" in rule else in_ports(rule)[0]
    if back.pop("in_port", None) is not None and to_port:
        back["in_port"] = rule["port"]
    yield back


def name_of(member):
    return "/".join(map(str, member))


@dataclass
class Group:
    members: list  # each is a tuple: one port, or the A and B of a pair
    wire: tuple = None  # the wire that a group of pairs serves
    fail_open: bool = False
    drained: list = field(default_factory=list)

    @property
    def in_service(self):
        return [member for member in self.members if member not in self.drained]


@dataclass
class Settings:
    ports: int
    miss: dict  # an action, a port or a group, by input port; under None for all the others
    flood_reserved: bool = False
    track: bool = False
    learn: bool = False
    mtu: int = None
    wires: list = field(default_factory=list)  # of (A, B)
    groups: dict = field(default_factory=dict)  # by name
    hash_ports: bool = False

    def across(self, port):
        """The other side of the port's wire, if it has one."""
        return next((wire[1 - wire.index(port)] for wire in self.wires if port in wire), None)

    def membership(self, port):
        """The name of the port's group and its member there, or two Nones."""
        return next(((name, member) for name, group in self.groups.items()
                     for member in group.members if port in member), (None, None))

    def is_paired(self, port):
        return len(self.membership(port)[1] or ()) == 2

    def connection(self, packet):
        """All that may pick a packet's member: its two ends, in an order that hides its direction.

        An end is a MAC address, or an IP address and a port.
        """
        if not (flow := packet.quoted or packet.flow):
            return tuple(sorted((packet.mac, packet.source_mac)))
        return tuple(sorted((flow[address], flow[port] * self.hash_ports)
                            for address, port in (("src", "sport"), ("dst", "dport"))))


@dataclass
class Lookup:
    table: str
    key: object  # in an address table, that of the longest prefix, if there is one
    found: dict
    skipped: bool  # the rule that was found is for other input ports

    @property
    def rule(self):
        """The rule that applies, if any."""
        return None if self.skipped else self.found


@dataclass
class Fate:
    """The way of one packet, and its end."""
    packet: Packet = None
    path: list = field(default_factory=list)  # of Lookups
    action: str = None
    ports: list = field(default_factory=list)
    refusing: list = field(default_factory=list)  # the ports that it has grown too long for
    drop: str = None
    frame: bytes = None  # as it leaves
    mirrors: list = field(default_factory=list)
    mirrors_lost: int = 0
    member: tuple = None  # the group and the member that it is sent to
    copied_to: list = field(default_factory=list)  # the same for its mirrored copies
    failed_open: bool = False

    @property
    def rules(self):
        return [lookup.rule for lookup in self.path if lookup.rule]

    @property
    def missed(self):
        return not self.rules or self.rules[-1].get("action") == "next"


class Model:
    def __init__(self, settings, rules, choose=lambda name, group, connection: group.in_service[0]):
        """The manual does not give the hash, so `choose` tells which member a connection has."""
        self.settings, self.choose = settings, choose
        self.tables = {table: {} for table in LOOKUPS}
        for rule in rules:
            for one in both_ways(rule):
                table, key = key_of(one)
                self.tables[table][key] = one
        self.counters = Counter()  # by their place in `stats`, such as "ports.1.tx_bytes"
        self.packets, self.bytes = Counter(), Counter()  # by table and key

    def is_tracked(self, table):
        return self.settings.track and table in TRACKED_TABLES

    def is_reserved(self, mac):
        last = 1 if self.settings.flood_reserved else 15
        return "01:80:c2:00:00:01" <= mac <= f"01:80:c2:00:00:{last:02x}"

    def fits(self, frame):
        mtu = self.settings.mtu
        return len(frame) <= (ETHERNET + TAG * count_tags(frame) + mtu if mtu else 16128)

    def prefixes_around(self, table, address):
        """The table's prefixes that hold the address, shortest first, by a scan of them all."""
        return sorted((prefix for prefix in self.tables[table] if address in prefix),
                      key=lambda prefix: prefix.prefixlen)

    def find(self, match):
        """The table for a packet's match, and the key that decides there."""
        table, key = key_of(match)
        if table in ADDRESS_TABLES:
            key = [key, *self.prefixes_around(table, key.network_address)][-1]
        return table, key

    def look_up(self, packet):
        """Yields each lookup, up to the one that decides."""
        for match_of in LOOKUPS.values():
            if match := match_of(packet):
                table, key = self.find(match)
                found = self.tables[table].get(key)
                skipped = "in_port" in (found or {}) and packet.in_port not in in_ports(found)
                yield (lookup := Lookup(table, key, found, skipped))
                if lookup.rule and lookup.rule.get("action") != "next":
                    return

    def miss_action(self, in_port):
        miss = self.settings.miss
        default = ("pass" if self.settings.across(in_port) is not None else
                   "flood" if self.settings.learn else "drop")
        action = miss.get(in_port, miss.get(None, default))
        return {"action": action} if action in ("drop", "flood", "pass") else {"port": action}

    def member_for(self, name, packet):
        group = self.settings.groups[name]
        return group.in_service and self.choose(name, group, self.settings.connection(packet))

    def pass_along(self, fate):
        port = self.settings.across(fate.packet.in_port)
        fate.ports, fate.drop = ([], "no_wire") if port is None else ([port], None)

    def send_to_group(self, fate, name):
        group, in_port = self.settings.groups[name], fate.packet.in_port
        if self.settings.membership(in_port)[0] == name:
            fate.drop = "same_port"
        elif group.wire and in_port not in group.wire:
            fate.drop = "no_wire"
        elif member := self.member_for(name, fate.packet):
            fate.member = name, member
            fate.ports = [member[group.wire.index(in_port) if group.wire else 0]]
        elif group.fail_open and self.settings.across(in_port) is not None:
            fate.failed_open = True
            self.pass_along(fate)
        else:
            fate.drop = "no_member"

    def mirror(self, fate, target):
        if target not in self.settings.groups:
            fate.mirrors.append(target)
        elif (self.settings.membership(fate.packet.in_port)[0] != target
              and (member := self.member_for(target, fate.packet))):
            fate.mirrors.append(member[0])
            fate.copied_to.append((target, member))
        else:
            fate.mirrors_lost += 1

    def decide(self, packet):
        """The fate of a packet whose size and TTL pass, which is what `explain` tells."""
        if self.settings.is_paired(packet.in_port):
            name, pair = self.settings.membership(packet.in_port)
            side = self.settings.groups[name].wire[pair.index(packet.in_port)]
            return Fate(packet, action="return", ports=[side])
        fate = Fate(packet, list(self.look_up(packet)))
        for target in (rule["mirror"] for rule in fate.rules if "mirror" in rule):
            self.mirror(fate, target)
        last = self.miss_action(packet.in_port) if fate.missed else fate.rules[-1]
        mac = [packet.mac, *(rule["set_dst_mac"] for rule in fate.rules if "set_dst_mac" in rule)]
        fate.action = last.get("action", "output")
        if fate.action == "drop":
            fate.drop = "miss" if fate.missed else "rule"
        elif fate.action == "flood" and self.is_reserved(mac[-1]):
            fate.drop = "reserved"
        elif fate.action == "flood":
            fate.ports = [port for port in range(self.settings.ports)
                          if port != packet.in_port and not self.settings.is_paired(port)]
        elif fate.action == "pass":
            self.pass_along(fate)
        elif last["port"] in self.settings.groups:
            self.send_to_group(fate, last["port"])
        elif last.get("learned") and last["port"] == packet.in_port:
            fate.drop = "same_port"
        else:
            fate.ports = [last["port"]]
        return fate

    def follow(self, frame, in_port):
        """The fate of a frame. This changes nothing."""
        if len(frame) < ETHERNET or not self.fits(frame):
            return Fate(drop="runt" if len(frame) < ETHERNET else "oversize")
        packet = parse(frame, in_port)
        fate = self.decide(packet)
        hops = sum(rule.get("dec_ttl", False) for rule in fate.rules)
        if fate.drop in (None, "reserved") and packet.version and hops and packet.ttl <= hops:
            fate.drop = "ttl"
        if not fate.drop:
            fate.frame = rewritten(frame, packet, fate.rules)
            if not self.fits(fate.frame):
                fate.drop, fate.refusing = "oversize", fate.ports
        if fate.drop:
            fate.ports = []
        return fate

    def receive(self, frame, in_port):
        """Follows a frame, counts it and learns from it."""
        fate = self.follow(frame, in_port)
        self.count(frame, in_port, fate)
        for lookup in fate.path:
            table, key = lookup.table, lookup.key
            # An empty table is not looked up, though `explain` may have it in the path.
            if self.tables[table]:
                self.counters[f"packets.{'hits' if lookup.found else 'misses'}.{table}"] += 1
            if not lookup.skipped:
                self.packets[table, key] += 1
                self.bytes[table, key] += len(frame)
            if not lookup.found and self.is_tracked(table):
                self.tables[table][key] = {**fate.packet.flow, "action": "next", "count": True,
                                           "learned": True}
        if self.settings.learn and fate.packet and fate.action != "return":
            host = {"mac": fate.packet.source_mac, "vlan": fate.packet.vlan}
            table, key = key_of(host)
            if self.tables[table].get(key, {"learned": True}).get("learned"):
                self.tables[table][key] = {**host, "port": in_port, "learned": True}
        return fate

    def count(self, frame, in_port, fate):
        self.counters.update({
            "packets.received": 1, f"ports.{in_port}.rx_packets": 1,
            f"ports.{in_port}.rx_bytes": len(frame), "packets.mirrored": len(fate.mirrors),
            "packets.mirror_lost": fate.mirrors_lost,
            "packets.malformed": int(bool(fate.path and fate.packet.malformed))})
        if fate.drop:
            self.counters.update(["packets.dropped", f"packets.drops.{fate.drop}"])
        else:
            self.counters.update({"packets.forwarded": 1,
                                  "packets.flooded": int(fate.action == "flood")})
        self.counters.update(f"ports.{port}.tx_dropped" for port in fate.refusing)
        self.count_in_groups(in_port, fate)
        for ports, sent in ((fate.mirrors, frame), (fate.ports, fate.frame)):
            for port in ports:
                self.counters.update({f"ports.{port}.tx_packets": 1,
                                      f"ports.{port}.tx_bytes": len(sent)})

    def count_in_groups(self, in_port, fate):
        for counter, ports in (("packets", fate.ports + fate.mirrors), ("returned", [in_port])):
            self.counters.update(f"groups.{name}.{name_of(member)}.{counter}"
                                 for name, member in map(self.settings.membership, ports) if name)
        if fate.failed_open and fate.ports:
            self.counters["packets.failed_open"] += 1
