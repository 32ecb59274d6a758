"""docs/steering.md, run as it is written, with Linux bridges that are stateful firewalls."""

import json
import re
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import randbytes

import pytest
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.l2 import Dot1AD, Dot1Q, Ether

from captures import drops
from guide import Box, examples
from harness import run, succeeded, wait_for
from network import Namespace

pytestmark = pytest.mark.ports

INLINE, BYPASSING, MAINTAINING, TAPPING = examples("steering.md")
CLIENTS = [f"198.18.0.{n}" for n in range(16, 28)]
CLIENTS6 = [f"2001:db8::{n}" for n in range(16, 28)]
TRUSTED, FAR, FAR6 = "198.18.0.9", "198.19.0.2", "2001:db8:1::2"
STEADY_BEATS = 16

# Only the inside may open a connection. Not every kernel tracks connections in the bridge family,
# so br_netfilter hands the packets to the inet family, and a mark tells where they came in.
FIREWALL = """
table bridge cables {
    chain entrance { type filter hook prerouting priority -300; iifname inside meta mark set 1; }
    chain hang { type filter hook forward priority -300; }
}
table inet firewall {
    set clients { type ipv4_addr; flags dynamic; }
    set refused { type ipv4_addr; flags dynamic; }
    chain forward {
        type filter hook forward priority 0; policy drop
        ct state established,related accept
        icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept
        meta mark 1 ct state new add @clients { ip saddr }
        meta mark 1 ct state new accept
        add @refused { ip saddr }
    }
}"""


def rename(namespace, old, new):
    for words in (f"{old} down", f"{old} name {new}", f"{new} up"):
        namespace.run(f"ip link set {words}")


class Firewall(Namespace):
    """A learning bridge, cabled to the forwarder's aN and bN."""

    def __init__(self, network, number):
        super().__init__(network)
        self.run("sysctl -w net.ipv6.conf.default.disable_ipv6=1"
                 " net.netfilter.nf_conntrack_tcp_loose=0")
        for port, side in ((f"a{number}", "inside"), (f"b{number}", "outside")):
            network.switch.run(f"ip link add {port} up type veth peer name {side} netns {self.pid}")
        self.boot()

    def boot(self):
        succeeded(run(*self.prefix, "nft", "-f", "-", input=FIREWALL))
        self.run("ip link add br0 up type bridge mcast_snooping 0")
        for side in ("inside", "outside"):
            self.run(f"ip link set {side} master br0 up")

    def shut_down(self):
        for side in ("inside", "outside"):
            self.run(f"ip link set {side} down")
        self.run("ip link delete br0")
        self.run("nft flush ruleset")

    def hang(self):
        self.run("nft add rule bridge cables hang drop")

    def wake(self):
        self.run("nft flush chain bridge cables hang")

    def noted(self, name):
        return set(re.findall(r"198[\d.]+", self.run(f"nft list set inet firewall {name}").stdout))


class Connection:
    def __init__(self, host, source, listener):
        self.client = host.socket(listener.family, socket.SOCK_STREAM)
        self.client.bind((source, 0))
        self.client.connect(listener.getsockname())
        self.server = host.stack.enter_context(listener.accept()[0])
        self.server.settimeout(self.client.gettimeout())

    def talk(self, size=100):
        """Sends that many bytes each way."""
        for sender, receiver in ((self.client, self.server), (self.server, self.client)):
            data = randbytes(size)
            with ThreadPoolExecutor(1) as pool, receiver.makefile("rb") as stream:
                pool.submit(sender.sendall, data)
                assert stream.read(size) == data


def listen(host, address):
    listener = host.socket(socket.AF_INET6 if ":" in address else socket.AF_INET,
                           socket.SOCK_STREAM)
    listener.bind((address, 80))
    listener.listen()
    return listener


class Site:
    """The guide's picture."""

    def __init__(self, network, folder):
        self.network = network
        self.inside, self.outside = network.build(2)
        if not shutil.which("nft") or not Path("/proc/sys/net/bridge").exists():
            pytest.skip("NEEDS NFTABLES AND BR_NETFILTER: modprobe br_netfilter")
        rename(network.switch, "veth0", "lan")
        rename(network.switch, "veth1", "wan")
        for address in (*CLIENTS, TRUSTED):
            self.inside.run(f"ip address add {address}/24 dev eth0")
        for address in CLIENTS6:
            self.inside.run(f"ip address add {address}/64 dev eth0 nodad")
        self.firewalls = [Firewall(network, number) for number in (1, 2)]
        self.listener = listen(self.outside, self.outside.ipv4)
        self.box = Box(network, folder)

    def start(self, script=INLINE):
        self.network.enter_context(self.box.forwarding(script, links=6))
        self.settle()

    def settle(self):
        """A member whose links are new may go out of service once more."""
        since = self.members()

        def steady():
            for n, now in enumerate(self.members()):
                if not now["up"] or now["failures"] != since[n]["failures"]:
                    since[n] = now
                yield now["heartbeats_returned"] >= since[n]["heartbeats_returned"] + STEADY_BEATS

        wait_for(lambda: all(list(steady())), "the members to stay in service")

    def stats(self):
        return json.loads(succeeded(self.box.run("emomactl --json stats")))

    def members(self):
        return self.stats()["groups"][0]["members"]

    def reach(self, *reasons):
        wait_for(lambda: tuple(member["down_reason"] for member in self.members()) == reasons,
                 f"the members to be {reasons}")

    def connect(self):
        """A connection from each client, and the clients that each firewall saw open one."""
        for firewall in self.firewalls:
            firewall.run("nft flush set inet firewall clients")
        connections = {client: Connection(self.inside, client, self.listener) for client in CLIENTS}
        for connection in connections.values():
            connection.talk()
        return connections, [firewall.noted("clients") for firewall in self.firewalls]


@pytest.fixture
def site(folder, network):
    return Site(network, folder)


def test_one_appliance_hangs_one_is_drained_and_both_die(site):
    one, two = site.firewalls
    site.start()
    connections, (first, second) = site.connect()
    assert first and second and first ^ second == set(CLIENTS)
    assert one.noted("refused") == two.noted("refused") == set()

    two.hang()
    site.reach("", "heartbeat")
    for client in first:
        connections[client].talk()
    assert site.connect()[1] == [set(CLIENTS), set()]
    # The other firewall has not seen this connection begin. It goes on once its own is back.
    moved = connections[min(second)]
    moved.client.sendall(b"?")
    wait_for(lambda: min(second) in one.noted("refused"), "the moved connection to be refused")
    two.wake()
    site.reach("", "")
    assert moved.server.recv(1) == b"?"

    drain, enable = MAINTAINING.splitlines()
    succeeded(site.box.run(drain))
    for client in second:
        connections[client].talk()
    assert site.connect()[1] == [set(), set(CLIENTS)]
    succeeded(site.box.run(enable))
    assert site.connect()[1] == [first, second]

    one.hang()
    two.hang()
    site.reach("heartbeat", "heartbeat")
    for connection in connections.values():
        connection.talk()
    assert site.connect()[1] == [set(), set()]
    stats = site.stats()
    assert stats["packets"]["failed_open"] and drops(stats) == {}


def test_rules_lead_a_host_past_the_appliances(site):
    site.start()
    listener = listen(site.inside, TRUSTED)
    caller = site.outside.socket(socket.AF_INET, socket.SOCK_DGRAM)
    caller.sendto(b"?", (TRUSTED, 9))
    wait_for(lambda: any(firewall.noted("refused") for firewall in site.firewalls), "a refusal")
    Connection(site.inside, site.inside.ipv4, site.listener).talk()
    shown = succeeded(site.box.run(BYPASSING))
    assert re.search(r"ips, member a./b.\n.* FLOW\n.*\nMEMBER ", shown, re.S), shown
    Connection(site.outside, site.outside.ipv4, listener).talk()
    Connection(site.inside, TRUSTED, site.listener).talk()
    assert all(TRUSTED not in firewall.noted("clients") for firewall in site.firewalls)


def test_bulk_tcp_and_fragments_over_both_ip_versions(site):
    """The hosts have a veth's usual offloads, and must first find each other by ARP and NDP."""
    site.start()
    for version, clients, listener in ((4, CLIENTS, site.listener),
                                       (6, CLIENTS6, listen(site.outside, site.outside.ipv6))):
        before = site.members()
        for client in clients:
            Connection(site.inside, client, listener).talk(200_000)
            site.inside.ping(site.outside, f"-s 8000 -I {client}", version)
        assert all(now["returned"] > then["returned"] + 100
                   for then, now in zip(before, site.members()))
    assert drops(site.stats()) == {}


@pytest.mark.parametrize("options", ["", "--group-hash ports"])
def test_path_mtu_discovery(site, options):
    """A router's ICMP error gets through only the firewall that knows the connection."""
    far, router = Namespace(site.network), site.outside
    router.run(f"ip link add narrow mtu 1280 up type veth peer name eth0 netns {far.pid}")
    router.run("sysctl -w net.ipv4.ip_forward=1 net.ipv4.icmp_ratemask=0"
               " net.ipv6.conf.all.forwarding=1")
    far.run("ip link set eth0 up")
    # A router solicits its neighbours from a link-local address.
    for interface in ("eth0", "narrow"):
        router.run(f"ip address add fe80::1/64 dev {interface} nodad")
    site.start(INLINE.replace(" &", f" {options} &"))
    for clients, near_side, far_side, server, length in (
            (CLIENTS, router.ipv4, "198.19.0.1", FAR, "24"),
            (CLIENTS6, router.ipv6, "2001:db8:1::1", FAR6, "64 nodad")):
        router.run(f"ip address add {far_side}/{length} dev narrow")
        far.run(f"ip address add {server}/{length} dev eth0")
        far.run(f"ip route add default via {far_side}")
        site.inside.run(f"ip route add default via {near_side}")
        listener = listen(far, server)
        for client in clients:
            site.inside.run(f"ip -{6 if ':' in client else 4} route flush cache")
            Connection(site.inside, client, listener).talk(5000)
            assert "mtu 1280" in site.inside.run(f"ip route get {server} from {client}").stdout
    assert all(firewall.noted("clients") and router.ipv4 not in firewall.noted("refused")
               for firewall in site.firewalls)


def test_vlan_tags(site):
    """With a veth's VLAN offload on, a bridge's tags would not reach net_af_xdp."""
    for firewall in site.firewalls:
        for side in ("inside", "outside"):
            firewall.run(f"ethtool -K {side} txvlan off tx-vlan-stag-hw-insert off")
    site.start()
    frames = [bytes(Ether(src=site.inside.mac, dst="02:00:00:00:00:99") / tags
                    / IP(src=client, dst=FAR) / UDP() / bytes(size))
              for client in CLIENTS for size in (30, 1464)
              for tags in (Dot1Q(vlan=5, prio=3), Dot1AD(vlan=7) / Dot1Q(vlan=5))]
    sender, receiver, arrived = site.inside.wire(), site.outside.wire(), []
    sender.send(frames)
    wait_for(lambda: arrived.extend(frame for frame in receiver.take() if frame[5] == 0x99)
             or len(arrived) >= len(frames), "the frames")
    assert sorted(arrived) == sorted(frames)


def test_an_appliance_that_restarts_gets_its_clients_back(site):
    site.start()
    connections, spread = site.connect()
    site.firewalls[0].shut_down()
    site.reach("link_down", "")
    for client in spread[1]:
        connections[client].talk()
    site.firewalls[0].boot()
    site.settle()
    assert site.connect()[1] == spread

    # A container comes back with new interfaces.
    for port in ("a2", "b2"):
        site.network.switch.run(f"ip link delete {port}")
    site.reach("", "link_down")
    site.firewalls[1] = Firewall(site.network, 2)
    site.settle()
    assert site.connect()[1] == spread


def test_cables_that_cross_between_appliances_are_named(site):
    for old, new in (("b1", "spare"), ("b2", "b1"), ("spare", "b2")):
        rename(site.network.switch, old, new)
    with site.box.forwarding(INLINE, links=6):
        site.reach("heartbeat", "heartbeat")
        wait_for(lambda: "check the cables" in site.box.log, "the advice")
        assert site.connect()[1] == [set(), set()]


def test_an_appliance_that_is_cabled_backwards_stays_in_service(site):
    for old, new in (("a1", "spare"), ("b1", "a1"), ("spare", "b1")):
        rename(site.network.switch, old, new)
    site.start()
    for client in CLIENTS:
        caller = site.inside.socket(socket.AF_INET, socket.SOCK_DGRAM)
        caller.bind((client, 0))
        caller.sendto(b"?", (site.outside.ipv4, 9))
    one, two = site.firewalls
    wait_for(lambda: one.noted("refused") | two.noted("clients") >= set(CLIENTS), "the datagrams")
    assert one.noted("refused")
    site.reach("", "")


def test_one_tap_and_three_sensors(folder, network):
    hosts = network.build(4, silent=True)
    for host, name in zip(hosts, ("tap", "s1", "s2", "s3")):
        rename(network.switch, host.veth, name)
    tap, *sensors = (host.wire() for host in hosts)
    link = Ether(src="02:00:00:00:00:98", dst="02:00:00:00:00:99")
    connections = [
        {bytes(link / IP(src=client, dst=FAR) / TCP(sport=40000, dport=80, flags="S")),
         bytes(link / IP(src=FAR, dst=client) / TCP(sport=80, dport=40000, flags="SA"))}
        for client in (f"198.18.1.{n}" for n in range(30))]
    box = Box(network, folder)

    def spread(watching):
        """The connections that each of those sensors sees, each of them whole."""
        seen = [[] for _ in watching]

        def all_came():
            for frames, sensor in zip(seen, watching):
                frames += sensor.take()
            return sum(map(len, seen)) >= 2 * len(connections)

        tap.send(set().union(*connections))
        wait_for(all_came, "the frames")
        whole = [{n for n, both in enumerate(connections) if both <= set(frames)}
                 for frames in seen]
        assert all(whole) and sorted(n for some in whole for n in some) == list(range(30))
        return whole

    with box.forwarding(TAPPING, links=4):
        wait_for(lambda: box.run("emomactl --json stats").stdout.count('"up":true') == 3, "members")
        sensors[0].send(connections[0])
        wait_for(lambda: drops(json.loads(box.run("emomactl --json stats").stdout)),
                 "the sensor's own frames to be dropped")
        before = spread(sensors)
        hosts[3].run("ip link set eth0 down")
        wait_for(lambda: '"down_reason":"link_down"' in box.run("emomactl --json stats").stdout,
                 "the sensor to be taken out")
        assert all(then <= now for then, now in zip(before, spread(sensors[:2])))
        assert tap.take() == []
