"""The forwarder as a switch between real Linux hosts."""

import hashlib
import json
import random
import select

import pytest
from scapy.layers.l2 import Dot1AD, Dot1Q

from captures import drops, mbufs_held, stats_after
from control import figure, mac
from frames import ether, udp_frame
from harness import DPDK, PATIENCE, ROOT, wait_for

pytestmark = pytest.mark.ports

IPV4, TCP_PORT = 0x0800, 5001
TRANSFER_BYTES = 4 << 20

RECEIVE = f"""
import hashlib, socket
server = socket.create_server(("", {TCP_PORT}), family=socket.AF_INET6, dualstack_ipv6=True)
print("listening")
print(hashlib.file_digest(server.accept()[0].makefile("rb"), "sha256").hexdigest())
"""
SEND = f"""
import random, socket, sys
socket.create_connection((sys.argv[1], {TCP_PORT})).sendall(
    random.Random(1).randbytes({TRANSFER_BYTES}))
"""
ECHO = f"""
import socket, threading
server = socket.create_server(("", {TCP_PORT}))
print("listening")
def echo(peer):
    while data := peer.recv(99):
        peer.sendall(data)
while True:
    threading.Thread(target=echo, args=server.accept()[:1]).start()
"""
TALK = f"""
import socket, sys
peer = socket.create_connection((sys.argv[1], {TCP_PORT}), source_address=("", int(sys.argv[2])))
for line in sys.stdin:
    peer.sendall(line.encode())
    print(peer.recv(99).decode(), end="")
"""
# Prints the type of each outer tag, which the kernel takes off and reports beside the frame.
LISTEN = """
import socket, struct
SOL_PACKET, PACKET_AUXDATA, ETH_P_ALL = 263, 8, 3
wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ALL))
wire.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
print("listening")
while True:
    *_, tag_type = struct.unpack("IIIHHHH", wire.recvmsg(99, 99)[1][0][2])
    if tag_type:
        print(f"{tag_type:x}")
"""
INJECT = """
import socket, sys
wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
for line in sys.stdin:
    wire.sendto(bytes.fromhex(line), ("eth0", 0))
"""


@pytest.fixture
def switch(network, start):
    """Starts a learning switch on the network's links. It stops before they go."""
    def start_switch(*options, driver="net_af_xdp", arguments=""):
        return start("--learn", "--idle-sleep", 500, "--capacity", "1k", *options,
                     prefix=network.switch.prefix, ports=network.ports(driver, arguments))

    return start_switch


def read_line(process, timeout=PATIENCE):
    ready, _, _ = select.select([process.stdout], [], [], timeout)
    return process.stdout.readline().strip() if ready else None


def check_transfer(sender, receiver, address):
    server = receiver.python(RECEIVE)
    assert read_line(server) == "listening"
    sender.python(SEND, address)
    sent = random.Random(1).randbytes(TRANSFER_BYTES)
    assert read_line(server) == hashlib.sha256(sent).hexdigest()


def learned(fwd):
    return {(rule["mac"], rule.get("vlan", 0)): rule["port"]
            for rule in fwd.rules() if rule.get("learned")}


def wait_until_learned(fwd, mac, port, vlan=0):
    wait_for(lambda: learned(fwd).get((mac, vlan)) == port, f"{mac} to be learned on port {port}")


def inject(host, *frames):
    process = host.python(INJECT)
    process.communicate("".join(frame.hex() + "\n" for frame in frames), timeout=PATIENCE)
    assert process.returncode == 0


def test_three_hosts_with_default_settings(network, switch):
    a, b, c = network.build(3)
    fwd = switch()
    for source, target in ((a, b), (b, c), (c, a)):
        for version in (4, 6):
            source.ping(target, version=version)
            source.ping(target, "-s 5000", version)
        neighbours = json.loads(source.run("ip -json neighbour").stdout)
        assert {n["dst"] for n in neighbours if n.get("lladdr") == target.mac} == {
            target.ipv4, target.ipv6}
    for port, host in enumerate((a, b, c)):
        wait_until_learned(fwd, host.mac, port)

    before = fwd.call("stats")
    check_transfer(a, b, b.ipv4)
    check_transfer(b, a, a.ipv6)
    after = fwd.call("stats")
    sent = [new["tx_bytes"] - old["tx_bytes"] for old, new in zip(before["ports"], after["ports"])]
    assert min(sent[:2]) > TRANSFER_BYTES
    assert sent[2] < 1500, "the third host sees at most a little neighbour discovery"
    assert after["packets"]["checksums"] > 0
    assert "oversize" not in drops(after)


def test_host_moves_to_another_port(network, switch):
    a, b, c = network.build(3)
    fwd = switch()
    b.ping(a)
    wait_until_learned(fwd, b.mac, 1)

    b.run("ip link set eth0 down")
    c.run(f"ip link set eth0 address {b.mac}")
    c.run("ip -4 address flush dev eth0")
    c.run(f"ip address add {b.ipv4}/24 dev eth0")
    c.ping(a)
    wait_until_learned(fwd, b.mac, 2)
    a.ping(b)


def test_drop_rule_stops_one_connection_until_it_expires(network, switch):
    a, b, _ = network.build(3)
    fwd = switch()
    assert read_line(b.python(ECHO)) == "listening"
    stopped, other = (a.python(TALK, b.ipv4, port) for port in (40001, 40002))

    def say(connection, word, timeout=PATIENCE):
        connection.stdin.write(word + "\n")
        return read_line(connection, timeout)

    assert (say(stopped, "one"), say(other, "one")) == ("one", "one")
    rule = {"proto": "tcp", "src": a.ipv4, "sport": 40001, "dst": b.ipv4, "dport": TCP_PORT,
            "action": "drop"}
    fwd.add(rule)
    say(stopped, "two", timeout=0)
    wait_for(lambda: drops(fwd.call("stats")).get("rule", 0) >= 2, "TCP to try again")
    assert say(other, "two") == "two"
    assert read_line(stopped, timeout=0) is None

    fwd.add(rule | {"hard_timeout": 1})
    assert read_line(stopped) == "two"
    assert fwd.call("rule.get", rule=rule) == {"rule": None}


def test_learning_by_vlan_and_what_is_not_learned(network, switch):
    a, b, _ = network.build(3)
    for host in network.hosts:
        host.run("sysctl -w net.ipv6.conf.eth0.disable_ipv6=1")
    fwd = switch(driver="net_af_packet")
    roamer, pinned, nobody = (f"02:00:00:00:02:{n:02x}" for n in range(3))
    fwd.add({"mac": pinned, "port": 2})

    inject(a, *(udp_frame(head=ether(nobody, source))
                for source in ("00:00:00:00:00:00", "01:00:5e:00:00:01", pinned, roamer)))
    inject(b, udp_frame(head=ether(nobody, roamer) / Dot1Q(vlan=10)))
    wait_until_learned(fwd, roamer, 0)
    wait_until_learned(fwd, roamer, 1, vlan=10)
    assert learned(fwd) == {(roamer, 0): 0, (roamer, 10): 1}

    before = stats_after(fwd, 5)
    inject(a, *(udp_frame(head=head) for head in (
        ether(roamer), ether(roamer) / Dot1Q(vlan=10), ether(pinned))))
    after = stats_after(fwd, 8)
    assert drops(after) == {"same_port": 1}
    assert [new["tx_packets"] - old["tx_packets"]
            for old, new in zip(before["ports"], after["ports"])] == [0, 1, 1]


@pytest.mark.parametrize("driver", ["net_af_xdp", "net_af_packet"])
def test_link_that_goes_down_spares_the_others_and_comes_back(network, switch, driver):
    a, b, c = network.build(3)
    fwd = switch(driver=driver)
    a.ping(c)
    fwd.add({"mac": c.mac, "port": 2})

    network.switch.run("ip link set veth2 down")
    wait_for(lambda: "link down" in fwd.log, "the link to go down")
    inject(a, *[udp_frame(head=ether(c.mac, a.mac))] * 100)
    wait_for(lambda: drops(fwd.call("stats")).get("link_down", 0) >= 100, "the drops")
    a.ping(b)

    network.switch.run("ip link set veth2 up")
    wait_for(lambda: fwd.call("stats")["ports"][2]["link_up"], "the link to come up")
    a.ping(c)
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


def test_hosts_on_a_lost_link_are_forgotten_so_that_their_frames_are_flooded(network, switch):
    a, b, c = network.build(3)
    fwd = switch("--ageing", 0, "--capacity", "8k")
    fwd.add({"mac": mac(1), "port": 1})
    for first in range(5000, 6500, 100):
        b.wire().send(udp_frame(head=ether(mac(1), mac(n))) for n in range(first, first + 100))
        wait_until_learned(fwd, mac(first + 99), 1)
    a.ping(b)
    wait_until_learned(fwd, a.mac, 0)

    b.run("ip link set eth0 down")
    wait_for(lambda: figure(fwd, "control", "hosts_lost") == 1501, "the hosts to be forgotten")
    assert {rule["mac"] for rule in fwd.rules()} - {c.mac} == {a.mac, mac(1)}
    elsewhere, frame = c.wire(IPV4), udp_frame(head=ether(b.mac, a.mac))
    a.wire().send([frame])
    assert wait_for(elsewhere.take, "the flood") == [frame]


def test_af_packet_names_the_cure_for_unsegmented_tcp(network, switch):
    a, b = network.build(2)
    fwd = switch(driver="net_af_packet")
    server = b.python(RECEIVE)
    assert read_line(server) == "listening"
    sender = a.python(SEND, b.ipv4)
    wait_for(lambda: "tso off gso off" in fwd.log, "the advice")
    for process in (sender, server):
        process.kill()
        process.wait()

    a.run("ethtool -K eth0 tso off gso off gro off")
    check_transfer(a, b, b.ipv6)


@pytest.mark.parametrize("driver, whole", [("net_af_xdp", True), ("net_af_packet", False)])
def test_fragments_and_service_tags_by_driver(network, switch, driver, whole):
    """What the log and the manual say of each driver is so."""
    a, b = network.build(2)
    fwd = switch(driver=driver)
    assert ("0x88a8" in fwd.log) != whole

    listener = b.python(LISTEN)
    assert read_line(listener) == "listening"
    inject(a, udp_frame(head=ether() / Dot1AD(vlan=5) / Dot1Q(vlan=6)))
    assert read_line(listener) == ("88a8" if whole else "8100")

    a.ping(b, "-s 5000")


def test_tap_ports(network, start):
    """The forwarder makes the interfaces, which then move to the hosts."""
    a, b = network.build(2)
    start("--learn", "--idle-sleep", 500, prefix=network.switch.prefix,
          ports=[f"net_tap{n},iface=tap{n}" for n in range(2)])
    for number, host in enumerate((a, b)):
        host.run("ip link delete eth0")
        network.switch.run(f"ip link set tap{number} netns {host.pid} up")
        host.run(f"ip address add {host.ipv4}/24 dev tap{number}")
    a.ping(b, "-s 5000")
    check_transfer(a, b, b.ipv4)


def test_tap_takes_a_jumbo_mtu_or_stops_the_start(network, start):
    network.build(0)
    fwd = start("--mtu", 9000, prefix=network.switch.prefix, ports=["net_tap0,iface=tap0"],
                wait=DPDK >= (23, 11))
    if DPDK >= (23, 11):
        assert "mtu 9000" in network.switch.run("ip link show tap0").stdout
    else:
        assert fwd.wait() == 1
        assert "port 0 (net_tap0): cannot take --queues 1 and --mtu 9000" in fwd.log


def test_af_packet_never_forwards_a_frame_that_the_kernel_cut(network, switch):
    a, _ = network.build(2, mtu=9000)
    fwd = switch("--mtu", 9000, driver="net_af_packet", arguments=",framesz=2048")
    assert "raise the interface's MTU, and leave out framesz=" in fwd.log
    mtu = fwd.call("stats")["ports"][0]["mtu"]
    inject(a, *(udp_frame(size) for size in (mtu + 14, mtu + 15, 2048, 9000)))
    wait_for(lambda: drops(fwd.call("stats")) == {"oversize": 3}, "the long frames to be dropped")
    assert "mtu 9000" in network.switch.run("ip link show veth0").stdout


def test_jumbo_frames_between_hosts(network, switch):
    a, b = network.build(2, mtu=9000)
    switch(driver="net_af_packet", arguments=",framesz=16384,blocksz=16384,framecnt=64")
    a.ping(b, "-M do -s 8972")


def test_kernel_example(network, start):
    a, b = network.build(2)
    start("--config", ROOT / "config/kernel.json", eal=[], prefix=network.switch.prefix)
    check_transfer(a, b, b.ipv4)
