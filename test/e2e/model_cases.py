"""Random settings, rules and frames for the model test, made from a seed."""

import ipaddress
import random
import struct
from dataclasses import dataclass, field, replace

from model import (ADDRESS_TABLES, AH, DESTINATION, FRAGMENT, HOP_BY_HOP, ICMP_ERRORS, IPV4, IPV6,
                   LOOKUPS, ROUTING, TAG_TYPES, WITH_PORTS, Group, Settings, checksum, flow_of,
                   in_ports)

# The first and the last of these are just outside the reserved range.
NEAR_RESERVED = [f"01:80:c2:00:00:{last:02x}" for last in (0, 1, 2, 14, 15, 16)]
PORTLESS = (1, 2, 33, 47, 50, 58, 59, 255)
NOT_IP = (b"\x08\x06", b"\x88\x47", b"\x88\xcc", b"\x91\x00", b"\x00\x2e")
LONG = (100_000, 100_000_000)
SINK = "02:ff:ff:ff:ff:ff"


@dataclass
class Case:
    settings: Settings
    workers: int
    rules: list
    arrivals: list  # (input port, frame), in their order at each port
    # Lists of frames that come in by the last port, each when all before it have been learned from.
    later: list = field(default_factory=list)


@dataclass(frozen=True)
class Flow:
    proto: int
    src: bytes
    dst: bytes
    ports: bytes

    def reverse(self):
        return Flow(self.proto, self.dst, self.src, self.ports[2:] + self.ports[:2])

    def match(self, fragments):
        return flow_of(self.proto, self.src, self.dst, None if fragments else self.ports)


def octets(mac):
    return bytes.fromhex(mac.replace(":", ""))


def flipped(address, bit):
    """The address with one bit changed. Bit 0 is the first."""
    return (int.from_bytes(address) ^ 1 << 8 * len(address) - 1 - bit).to_bytes(len(address))


class Maker:
    """Draws rules and frames from the same few values, so that they often meet or nearly do."""

    ACTIONS = ("output", "output", "next", "next", "flood", "drop")

    def __init__(self, seed, learn):
        self.rng = rng = random.Random(seed)
        self.learn = learn
        # Learning adds a port that receives what it sends, which no rule may therefore name.
        self.ports = rng.randint(2, 3 if learn else 4)
        self.mtu = rng.choice((None, 1500))
        self.macs = [self.host() for _ in range(5)] + ["ff:ff:ff:ff:ff:ff"]
        self.sources = [self.host() for _ in range(9)]
        self.vlans = [0, 4095, rng.randrange(1, 4095)]
        self.flows = [flow for size in (4, 16) for flow in self.some_flows(size)]
        # Flows of no flow rule, whose addresses leave those of the others at any bit.
        self.strays = [replace(flow, src=self.near(flow.src), dst=self.near(flow.dst))
                       for flow in self.flows * 2]

    def chance(self, odds):
        return self.rng.random() < odds

    def port(self):
        return self.rng.randrange(self.ports)

    def target(self):
        """Where a rule sends frames."""
        return self.port()

    def mirror(self):
        return self.port()

    def entrance(self):
        """Where a frame comes in."""
        return self.port()

    def lookup_ports(self):
        """The ports whose frames are looked up, with the port that learning adds."""
        return range(self.ports + self.learn)

    def host(self):
        return (b"\x02" + self.rng.randbytes(5)).hex(":")

    def mac(self):
        return self.rng.choice(NEAR_RESERVED if self.chance(0.2) else self.macs)

    def near(self, address):
        return flipped(address, self.rng.randrange(8 * len(address)))

    def in_port(self):
        """One or more ports, in any form."""
        ports = self.rng.sample(self.lookup_ports(), self.rng.choice((1, 1, 2)))
        return self.rng.choice((ports, ",".join(map(str, ports)), ports[0]))

    def some_flows(self, size):
        rng = self.rng
        first = b"\x20" + rng.randbytes(size - 1)
        addresses = [first, first[:-1] + bytes([first[-1] ^ 1]), b"\x21" + first[1:]]
        ports = [rng.randbytes(2) for _ in range(2)]
        for _ in range(20):
            proto = rng.choice(PORTLESS if self.chance(0.25) else (*WITH_PORTS, 6, 17))
            yield Flow(proto, *rng.sample(addresses, 2), rng.choice(ports) + rng.choice(ports))

    def settings(self):
        rng = self.rng
        miss = {port: rng.choice(("drop", "flood", self.port(), self.port()))
                for port in (None, *range(self.ports)) if self.chance(0.7 if port is None else 0.3)}
        return Settings(self.ports + self.learn, miss, flood_reserved=self.chance(0.4),
                        track=self.chance(0.4), learn=self.learn, mtu=self.mtu)

    def rule(self, match):
        rng = self.rng
        action = rng.choice(self.ACTIONS)
        rule = {**match, **({"port": self.target()} if action == "output" else {"action": action})}
        fields = {"mirror": self.mirror(), "count": True, "idle_timeout": rng.randint(*LONG),
                  "hard_timeout": rng.randint(*LONG), "in_port": self.in_port()}
        if action != "drop":
            fields.update(set_src_mac=self.host(), set_dst_mac=self.mac(), dec_ttl=True,
                          push_vlan=rng.choice(self.vlans), pop_vlan=True)
        # Bare rules and busy ones may be stored in different ways, so both must be common.
        odds = rng.choice((0, 0.15, 0.4, 0.7))
        rule.update({name: value for name, value in fields.items() if self.chance(odds)})
        if "proto" in match and self.chance(0.25):
            rule.update(both=True, **({"reverse_port": self.target()} if "port" in rule else {}))
            has_default = "in_port" in rule and in_ports(rule) in [[n] for n in range(self.ports)]
            if has_default and self.chance(0.7):
                rule.pop("reverse_port", None)
        return rule

    def prefix(self, side, size):
        """It holds an address of some flow, or lies right beside one that does."""
        rng, bits = self.rng, 8 * size
        flows = rng.choice((self.flows, self.strays))
        address = getattr(rng.choice([flow for flow in flows if len(flow.src) == size]), side)
        length = rng.choice((bits, bits, rng.randint(1, bits), rng.randint(1, bits),
                             rng.randrange(8, bits, 8) + rng.randint(-1, 1)))
        if self.chance(0.3):
            address = flipped(address, length - 1)
        return str(ipaddress.ip_network((address, 0 if self.chance(0.04) else length), False))

    def match(self, table):
        if table in ADDRESS_TABLES:
            return {table[:3]: self.prefix(table[:3], 4 if table[3] == "4" else 16)}
        if table == "l2":
            return {"mac": self.mac(), "vlan": self.rng.choice(self.vlans)}
        flows = [flow for flow in self.flows if (len(flow.src) == 4) == (table == "flow4")]
        return self.rng.choice(flows).match(fragments=self.chance(0.2))

    def rules(self):
        """Some tables stay empty, and some matches come more than once."""
        sizes = {table: (0, 0, 3, 10, 40) if table in ADDRESS_TABLES else (0, 8, 20, 20, 40)
                 for table in LOOKUPS}
        # With no address rule at all, the forwarder may take a shorter way.
        tables = [table for table in LOOKUPS if table not in ADDRESS_TABLES]
        rules = [self.rule(self.match(table)) for table in (tables if self.chance(0.2) else LOOKUPS)
                 for _ in range(self.rng.choice(sizes[table]))]
        self.rng.shuffle(rules)
        return rules

    def ttl(self):
        return self.rng.choice((0, 1, 2, 3, 64, 64, 64, 255))

    def ipv4(self, flow, body):
        rng = self.rng
        options = b"\1" * 4 * rng.randint(1, 10) if self.chance(0.2) else b""
        fragment = rng.choice((0x2000, 1, 0x1000, 0x3fff) if self.chance(0.15) else (0, 0x4000))
        total = 0 if self.chance(0.05) else 20 + len(options) + len(body)
        header = bytearray(struct.pack("!BBHHHBBH", 0x45 + len(options) // 4, rng.getrandbits(8),
                                       total, 0, fragment, self.ttl(), flow.proto, 0))
        header += flow.src + flow.dst + options
        # The id sets the checksum, which is often one that carries when the TTL is lowered.
        wanted = rng.choice((0, 0xfefe, 0xfeff, 0xff00, 0xfffe, rng.getrandbits(16)))
        header[4:6] = checksum(header + wanted.to_bytes(2))
        header[10:12] = checksum(header)
        return bytes(header) + body

    def ipv6(self, flow, body):
        rng, proto = self.rng, flow.proto
        for _ in range(rng.choice((0, 0, 0, 1, 1, 2, 4))):
            kind = rng.choice((HOP_BY_HOP, ROUTING, FRAGMENT, AH, DESTINATION))
            more = rng.randrange(3)
            if kind == FRAGMENT:
                header = struct.pack("!BBH4x", proto, 0, rng.choice((0, 1, 8, 0x8000, 0xfff9)))
            else:
                header = bytes([proto, 2 * more if kind == AH else more]) + bytes(6 + 8 * more)
            proto, body = kind, header + body
        return struct.pack("!IHBB", 6 << 28 | rng.getrandbits(28), len(body), proto,
                           self.ttl()) + flow.src + flow.dst + body

    def spoiled(self, ip):
        """An IP packet that is cut short, or has a wrong version or length."""
        rng, ip = self.rng, bytearray(ip)
        how = rng.choice(("cut", "cut", "version", "length", "header length"))
        if how == "cut":
            return bytes(ip[:rng.randrange(min(len(ip), 80))])
        if how == "version":
            ip[0] ^= rng.choice((0x20, 0x10, 0x80))
        elif ip[0] >> 4 == 6:
            ip[4:6] = rng.choice((0, 3, 4, 9, 2000)).to_bytes(2)
        elif how == "length":
            ip[2:4] = rng.choice((1, 19, 20, 23, 24, 2000)).to_bytes(2)
            ip[10:12] = bytes(2)
            ip[10:12] = checksum(ip[:4 * (ip[0] & 15)])
        else:
            ip[0] = 0x40 | rng.randrange(5)
        return bytes(ip)

    def head(self):
        rng = self.rng
        tags = [rng.choice(TAG_TYPES) + (rng.getrandbits(4) << 12 | rng.choice(self.vlans))
                .to_bytes(2) for _ in range(rng.choice((0, 0, 0, 1, 1, 2, 2, 3)))]
        return octets(self.mac()) + octets(rng.choice(self.sources)) + b"".join(tags)

    def frame(self, head, flow):
        rng = self.rng
        if self.chance(0.03):
            return (head + IPV4)[:rng.randint(1, len(head) + 2)]
        size = rng.randrange(4, 60)
        if self.chance(0.08):
            size = rng.choice((1500 - (24 if len(flow.src) == 4 else 44) + rng.randint(-4, 9),
                               rng.randrange(60, 5000)))
        if self.chance(0.1):
            return head + rng.choice(NOT_IP) + rng.randbytes(size)
        kind, build = (IPV4, self.ipv4) if len(flow.src) == 4 else (IPV6, self.ipv6)
        ip = build(flow, flow.ports + rng.randbytes(size))
        if self.chance(0.1):
            return head + kind + self.spoiled(ip)
        return (head + kind + ip).ljust(rng.choice((0, 60)), b"\0")

    def arrivals(self, count):
        """Most frames come alone, and some in runs of one flow that fill a burst."""
        rng, made = self.rng, []
        while len(made) < count:
            port, head = self.entrance(), self.head()
            flow = rng.choice(self.strays if self.chance(0.25) else self.flows)
            flow = flow.reverse() if self.chance(0.3) else flow
            if self.chance(0.003):
                frame = self.frame(head, flow)
                made += [(port, frame + rng.randbytes(4)) for _ in range(150)]
            made += [(port, self.frame(head, flow)) for _ in range(rng.choice((1, 1, 1, 4)))]
        return made

    def greetings(self):
        """Frames from some of the hosts, which a rule for SINK drops."""
        return [octets(SINK) + octets(mac) + TAG_TYPES[0] + vlan.to_bytes(2) + NOT_IP[0] + bytes(46)
                for mac in self.macs[:-1] for vlan in self.vlans if self.chance(0.5)]


class SteeringMaker(Maker):
    """Adds one or two wires, the pairs `ips` and the single ports `ids`, on shuffled ports."""

    ACTIONS = (*Maker.ACTIONS, "output", "pass")

    def __init__(self, seed, learn):
        super().__init__(seed, learn)
        rng = self.rng
        pairs, sensors, others = rng.randint(2, 3), rng.randint(2, 3), rng.randint(1, 2)
        self.ports = 2 + 2 * pairs + sensors + others - learn
        # The port that learning adds is a side of the wire.
        free = rng.sample(range(self.ports), self.ports) + [self.ports] * learn

        def take(count):
            return tuple(rng.sample([free.pop() for _ in range(count)], count))

        self.wire = take(2)
        self.groups = {"ips": Group([take(2) for _ in range(pairs)], self.wire),
                       "ids": Group([take(1) for _ in range(sensors)])}
        self.wires = [self.wire, take(2)] if others == 2 else [self.wire]
        self.paired = [port for pair in self.groups["ips"].members for port in pair]
        for number, group in enumerate(self.groups.values()):
            group.fail_open = self.chance(0.5)
            # Captures are read from the start, so only later frames can find a member drained.
            # The groups take turns to lose every member.
            if learn:
                group.drained = rng.sample(group.members,
                                           len(group.members) if seed % 3 == number else 1)

    def lookup_ports(self):
        return [port for port in super().lookup_ports() if port not in self.paired]

    def port(self):
        return self.rng.choice([port for port in self.lookup_ports() if port < self.ports])

    def target(self):
        return self.rng.choice(("ips", "ips", "ids", self.port()))

    def mirror(self):
        return self.rng.choice(("ids", "ids", self.port()))

    def entrance(self):
        return self.rng.choice((*self.wire, self.port(), self.rng.randrange(self.ports)))

    def settings(self):
        rng, miss = self.rng, {}
        for port in (None, *self.lookup_ports()):
            actions = ["drop", "flood", "pass", "ids", self.port()]
            if port in self.wire or (port is None and len(self.wires) == 1):
                actions += ["ips"] * 4
            if self.chance(0.4):
                miss[port] = rng.choice(actions)
        return replace(super().settings(), miss=miss, wires=self.wires, groups=self.groups,
                       hash_ports=self.chance(0.5))

    def rule(self, match):
        rule = super().rule(match)
        if rule.get("both") and rule.get("port") in self.groups and self.chance(0.5):
            rule.pop("reverse_port", None)
        return rule

    def frame(self, head, flow):
        """Some are a router's ICMP errors about the flow."""
        if not self.chance(0.1):
            return super().frame(head, flow)
        rng, four = self.rng, len(flow.src) == 4
        kind, build, icmp = (IPV4, self.ipv4, (4, 1)) if four else (IPV6, self.ipv6, (6, 58))
        quote = build(flow, flow.ports + rng.randbytes(20))[:rng.choice((None, -16, -16, 12))]
        error = bytes([rng.choice(ICMP_ERRORS[icmp])]) + bytes(7) + quote
        return head + kind + build(Flow(icmp[1], self.near(flow.dst), flow.src, b""), error)

    def returns(self, count):
        """Frames that come back by the pairs, but not towards the port that learning adds."""
        side = 1 - self.wire.index(self.ports)
        return [(self.rng.choice(self.groups["ips"].members)[side], frame)
                for _, frame in self.arrivals(count)]


def make_case(seed):
    steering = seed % 24 >= 18
    maker = SteeringMaker(seed, seed % 2 == 1) if steering else Maker(seed, seed % 4 == 3)
    settings, workers, rules = maker.settings(), 1 + seed % 3, maker.rules()
    if not settings.learn:
        return Case(settings, workers, rules, maker.arrivals(1500))

    # Nobody can say which packet is the first to find a new host. So hosts speak first, then some
    # move to the last port, and the random frames come after that, from hosts that get none.
    rules = [rule for rule in rules if "mac" not in rule or maker.chance(0.3)]
    rules += [{"mac": SINK, "vlan": vlan, "action": "drop"} for vlan in maker.vlans]
    first = [(maker.port(), frame) for frame in maker.greetings()]
    return Case(settings, workers, rules, first + (maker.returns(100) if steering else []),
                [maker.greetings(), [frame for _, frame in maker.arrivals(800)]])
