"""
The soak's forwarder on kernel interfaces that flap and are remade and reconfigured.

Numbered frames are sent just before and just after each change. Every one must be delivered once,
to the right host and unchanged, or be in one of the forwarder's counters of losses.
"""

import itertools
import struct
from collections import Counter
from contextlib import suppress

from captures import mbufs_held
from harness import Forwarder, wait_for
from network import Network

DRIVERS = ("net_af_xdp", "net_af_xdp", "net_af_packet", "net_af_packet")
PARTNERS = (2, 3, 0, 1)
EXPERIMENTAL, BURST = 0x88b5, 100
PORT_LOSSES = ("rx_missed", "rx_errors", "tx_errors")


class LinkSoak(Network):
    def begin(self, folder):
        self.build(len(DRIVERS), queues=2, silent=True)
        self.fwd = Forwarder(folder, "--capacity", "1k", "--idle-sleep", 1000,
                             prefix=self.switch.prefix, memory=["--no-huge", "-m", "2048"],
                             ports=[f"{name}{n},iface=veth{n}" for n, name in enumerate(DRIVERS)])
        self.callback(self.fwd.process.kill)
        self.fwd.ready().add(*({"mac": host.mac, "port": host.veth} for host in self.hosts))
        self.wires = [host.wire(EXPERIMENTAL) for host in self.hosts]
        self.mtus = [1500] * len(DRIVERS)
        self.serials, self.changes = itertools.count(), Counter()
        self.due = [set() for _ in DRIVERS]
        self.sent = self.delivered = 0
        return self

    def send(self):
        for host, wire, partner in zip(self.hosts, self.wires, PARTNERS):
            head = bytes.fromhex((self.hosts[partner].mac + host.mac).replace(":", ""))
            taken = wire.offer(head + struct.pack("!HQ38x", EXPERIMENTAL, next(self.serials))
                               for _ in range(BURST))
            self.due[partner].update(taken)
            self.sent += len(taken)

    def losses(self):
        stats = self.fwd.call("stats")
        return stats["packets"]["dropped"] + sum(port[name] for port in stats["ports"]
                                                 for name in PORT_LOSSES)

    def balanced(self):
        for wire, due in zip(self.wires, self.due):
            with suppress(OSError):  # a socket says once that its interface went down
                for frame in wire.take():
                    assert frame in due, f"misrouted, repeated or changed: {frame.hex()}"
                    due.remove(frame)
                    self.delivered += 1
        return self.sent == self.delivered + self.losses()

    def settle(self, after):
        try:
            wait_for(self.balanced, "every frame to be accounted for")
        except AssertionError as failure:
            raise AssertionError(f"after {after}: {self.sent} sent, {self.delivered} delivered,"
                                 f" {self.losses()} counted\n{self.fwd.call('stats')}") from failure
        for due in self.due:
            due.clear()

    def port(self, number):
        return self.fwd.call("stats")["ports"][number]

    def flap(self, number, rng):
        space, name = rng.choice([(self.switch, f"veth{number}"), (self.hosts[number], "eth0")])
        space.run(f"ip link set {name} down")
        wait_for(lambda: not self.port(number)["link_up"], "the link to go down")
        self.send()
        self.settle("a link went down")
        space.run(f"ip link set {name} up")

    def remake(self, number, rng):
        self.switch.run(f"ip link delete veth{number}")
        self.send()
        self.settle("an interface was deleted")
        self.wires[number].socket.close()
        self.mtus[number] = 1500
        self.hosts[number].plug(queues=rng.randint(1, 3))
        self.wires[number] = self.hosts[number].wire(EXPERIMENTAL)
        wait_for(lambda: self.port(number)["link_up"], "the port to come back")

    def resize(self, number, rng):
        self.mtus[number] = rng.choice(sorted({1400, 1500, 3000} - {self.mtus[number]}))
        self.switch.run(f"ip link set veth{number} mtu {self.mtus[number]}")

    def readdress(self, number, rng):
        self.switch.run(f"ip link set veth{number} address 02:00:00:00:09:{rng.randrange(256):02x}")
        self.send()

    def is_back(self, number):
        port = self.port(number)
        return port["link_up"] and port["mtu"] == self.mtus[number]

    def change_one(self, _, rng):
        change = rng.choice([self.flap, self.remake, self.resize, self.readdress])
        number = rng.randrange(len(DRIVERS))
        change(number, rng)
        wait_for(lambda: self.is_back(number), f"port {number} after a {change.__name__}")
        self.settle(f"{change.__name__} of port {number}")
        self.changes[change.__name__] += 1

        before = self.delivered
        self.send()
        self.settle(f"port {number} came back from a {change.__name__}")
        assert self.delivered == before + BURST * len(DRIVERS), "a port that is up loses frames"

    def finish(self):
        losses = self.losses()
        assert self.sent == self.delivered + losses
        assert (self.fwd.stop(), mbufs_held(self.fwd.log)) == (0, 0), self.fwd.log
        print(f"interfaces, through {dict(self.changes)}: {self.sent:,} frames sent ="
              f" {self.delivered:,} delivered + {losses:,} counted as lost")
