"""Kernel interfaces that are remade, renamed, reconfigured and overloaded under the forwarder."""

import json
import signal
import time

import pytest
from scapy.layers.l2 import Dot1Q

from captures import drops, mbufs_held
from control import CALM, figure, mac, thread_status
from frames import ether, udp_frame
from harness import BOND_MEMBER, wait_for

pytestmark = pytest.mark.ports

IPV4, LACP = 0x0800, 0x8809
SPREAD = """
import socket, sys
for port in range(2000, 2200):
    socket.socket(type=socket.SOCK_DGRAM).sendto(b"x", (sys.argv[1], port))
"""


@pytest.fixture(params=["net_af_xdp", "net_af_packet"])
def driver(request):
    return request.param


@pytest.fixture
def switch(network, start):
    def start_switch(driver="net_af_xdp", arguments="", **keywords):
        return start("--learn", *CALM, "--capacity", "1k", prefix=network.switch.prefix,
                     ports=network.ports(driver, arguments), **keywords)

    return start_switch


def port(fwd, number=1):
    return fwd.call("stats")["ports"][number]


def wait_until(fwd, **wanted):
    def reached():
        found = port(fwd)
        return {name: found[name] for name in wanted} == wanted

    wait_for(reached, wanted)


def settings(network):
    return [{name: link.get(name) for name in ("ifname", "flags", "promiscuity", "mtu", "xdp")}
            for link in json.loads(network.switch.run("ip -details -json link").stdout)]


def check_all_flows_pass(sender, receiver):
    wire, came = receiver.wire(IPV4), []
    sender.run(f"ip neighbour replace {receiver.ipv4} lladdr {receiver.mac} dev eth0")
    sender.python(SPREAD, receiver.ipv4)
    wait_for(lambda: came.extend(f for f in wire.take() if f[23] == 17) or len(came) >= 200,
             "every flow")
    assert len(set(came)) == len(came) == 200


def test_a_remade_interface_keeps_its_number_rules_and_counters(network, switch, driver):
    """It is done more often than the pool could bear, if each closing kept its mbufs."""
    a, b = network.build(2)
    fwd = switch(driver)
    fwd.add({"mac": b.mac, "port": 1, "count": True})
    for restarts in range(1, 9):
        a.ping(b)
        network.switch.run("ip link delete veth1")
        wait_until(fwd, link_up=False, down_reason="there is no interface veth1")
        b.plug()
        wait_until(fwd, link_up=True, restarts=restarts)
    a.ping(b)
    assert port(fwd)["rx_packets"] >= 9
    assert fwd.call("rule.get", rule={"mac": b.mac})["rule"]["packets"] >= 9
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


def test_changes_that_are_undone_before_it_looks(network, switch, driver):
    a, b = network.build(2)
    fwd = switch(driver)
    away = [(network.switch, f"ip link set veth1 netns {a.pid}"),
            (a, f"ip link set veth1 netns {network.switch.pid}"),
            (network.switch, "ip link set veth1 up")]
    flap = [(network.switch, f"ip link set veth1 {state}") for state in ("down", "up")]
    for number, steps in enumerate((flap, away), 1):
        wait_for(lambda: b.ping(a) or port(fwd)["learned"], "the host to be learned")
        fwd.process.send_signal(signal.SIGSTOP)
        for namespace, command in steps:
            namespace.run(command)
        wait_for(lambda: "state UP" in network.switch.run("ip link show veth1").stdout, "the link")
        fwd.process.send_signal(signal.SIGCONT)
        wait_for(lambda: figure(fwd, "control", "hosts_lost") >= number, "the host to go")
        wait_until(fwd, link_up=True, restarts=number - 1)
    a.ping(b)


def test_it_follows_the_interface_and_not_the_name(network, switch, driver):
    a, b = network.build(2)
    fwd = switch(driver)
    network.switch.run("ip link set veth1 down")
    wait_until(fwd, down_reason="its interface has been set down")
    for command in ("set veth1 name wan address 02:00:00:00:00:77", "set wan up",
                    "add veth1 type veth peer name other"):
        network.switch.run(f"ip link {command}")
    wait_until(fwd, link_up=True, mac="02:00:00:00:00:77", restarts=0)
    a.ping(b)
    assert port(fwd)["interface"] == "wan"
    fwd.add(*({"mac": mac(n), "port": name} for n, name in enumerate(("wan", "veth1", "veth0"))))
    rules = [fwd.call("rule.get", rule={"mac": mac(n)})["rule"] for n in range(3)]
    assert [rule["port"] for rule in rules] == [1, 1, 0]
    network.switch.run("ip link set wan mtu 1400")
    wait_until(fwd, link_up=True, mtu=1400)
    a.ping(b)


@pytest.mark.parametrize("driver, mtu", [("net_af_xdp", 3000), ("net_af_packet", 9000)])
def test_a_larger_mtu_is_carried(network, switch, driver, mtu):
    a, b = network.build(2)
    fwd = switch(driver)
    for host in (a, b):
        host.run(f"ip link set eth0 mtu {mtu}")
        network.switch.run(f"ip link set {host.veth} mtu {mtu}")
    wait_for(lambda: [(item["mtu"], item["link_up"]) for item in fwd.call("stats")["ports"]]
             == [(mtu, True)] * 2, "the new MTU")
    a.ping(b, f"-M do -s {mtu - 28}")
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


def test_an_mtu_too_large_for_xdp_is_the_reason_until_it_is_lowered(network, switch):
    a, b = network.build(2)
    fwd = switch()
    network.switch.run("ip link delete veth1")
    b.plug(mtu=9000)
    wait_for(lambda: "MTU is too large for XDP" in port(fwd)["down_reason"], "the reason")
    b.run("ip link set eth0 mtu 1500")
    network.switch.run("ip link set veth1 mtu 1500")
    wait_until(fwd, link_up=True)
    a.ping(b)
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


def test_an_xdp_program_that_was_taken_off_is_put_back(network, switch):
    a, b = network.build(2)
    fwd = switch()
    network.switch.run("ip link set veth1 xdp off")
    wait_until(fwd, link_up=True, restarts=1)
    a.ping(b)


def test_every_queue_is_read_and_their_number_may_change(network, switch):
    a, b = network.build(2, queues=4)
    fwd = switch(workers=2)
    assert port(fwd)["rx_queues"] == 4
    check_all_flows_pass(b, a)
    network.switch.run("ip link delete veth1")
    b.plug(queues=7)
    wait_until(fwd, link_up=True, rx_queues=7)
    check_all_flows_pass(b, a)
    check_all_flows_pass(a, b)
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


def test_two_ports_may_share_an_interfaces_queues(network, start):
    network.build(1, queues=2)
    fwd = start(*CALM, prefix=network.switch.prefix, ports=[
        "net_af_xdp0,iface=veth0", "net_af_xdp1,iface=veth0,start_queue=1"])
    assert [port(fwd, number)["rx_queues"] for number in (0, 1)] == [1, 1]
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


def test_a_bond_outlives_a_members_interface_and_takes_it_back(network, start):
    driver = "net_af_packet"
    a, b, c = network.build(3)
    fwd = start("--learn", *CALM, prefix=network.switch.prefix, ports=[
        *network.ports(driver), f"net_bonding0,mode=1,{BOND_MEMBER}={driver}0,"
        f"{BOND_MEMBER}={driver}1,primary={driver}0"])
    c.ping(a)
    network.switch.run("ip link delete veth0")
    c.ping(b)
    a.plug()
    wait_until(fwd, restarts=2, link_up=True)
    c.ping(a)
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


def test_a_bond_of_xdp_members_is_made_again(network, start):
    """Only in LACP's mode does the bond leave their addresses alone, which they cannot change."""
    a, _, _ = network.build(3)
    fwd = start(*CALM, prefix=network.switch.prefix, ports=[
        *network.ports("net_af_xdp"), f"net_bonding0,mode=4,{BOND_MEMBER}=0,{BOND_MEMBER}=1"])
    network.switch.run("ip link delete veth0")
    wait_until(fwd, restarts=1)
    a.plug()
    wait_until(fwd, restarts=2)
    for host in network.hosts[:2]:
        wait_for(host.wire(LACP).take, "an LACP frame")


def test_queues_that_are_not_read_get_a_warning(network, switch):
    network.build(1, queues=4)
    assert "reads 2 of the 4 queues of veth0" in switch(arguments=",queue_count=2").log


def test_an_offloaded_tag_is_carried_or_its_cure_works(network, switch, driver):
    """A bridge hands eth0 the tag beside the frame, as a VLAN interface does."""
    a, b = network.build(2)
    for command in ("add br0 up type bridge mcast_snooping 0", "add in0 up type veth peer name in1",
                    "set in1 up master br0", "set eth0 master br0"):
        a.run(f"ip link {command}")
    fwd = switch(driver)
    if driver == "net_af_xdp":
        assert "unless it runs 'ethtool -K IFACE txvlan off'" in fwd.log
        a.run("ethtool -K eth0 txvlan off")
    sender, receiver = a.wire(interface="in0"), b.wire()
    frame = udp_frame(80, head=ether("ff:ff:ff:ff:ff:ff") / Dot1Q(vlan=10))
    wait_for(lambda: sender.send([frame]) or frame in receiver.take(), "the tagged frame")


def test_the_machines_own_frames_are_not_forwarded(network, switch, driver):
    a, b = network.build(2)
    fwd = switch(driver)
    own, received = (udp_frame(dport=n, head=ether("ff:ff:ff:ff:ff:ff")) for n in (1, 2))
    far = b.wire(IPV4)
    network.switch.wire(interface="veth0").send([own] * 10)
    a.wire().send([received])
    assert wait_for(far.take, "the frame") == [received]
    assert drops(fwd.call("stats")) == {}


@pytest.mark.parametrize("remade", [False, True])
def test_what_the_kernel_drops_or_is_left_with_is_counted(network, switch, driver, remade):
    _, b = network.build(2)
    b.run("sysctl -w net.ipv6.conf.eth0.disable_ipv6=1")
    fwd = switch(driver)
    before, wire = port(fwd)["rx_packets"], b.wire()
    fwd.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: "T (stopped)" in (thread_status(fwd, "emoma-port1") / "status").read_text(),
             "it to stop")
    time.sleep(0.1)
    wire.send([udp_frame()] * 5000)
    if remade:
        network.switch.run("ip link delete veth1")
    fwd.process.send_signal(signal.SIGCONT)
    wait_for(lambda: sum(map(port(fwd).get, ("rx_packets", "rx_missed"))) - before == 5000,
             "each frame to be received or missed")
    assert port(fwd)["rx_missed"] > 0


def test_what_the_kernel_will_not_send_is_counted_and_blocks_nothing(network, switch, driver):
    """There are more frames than a ring holds, so that one is refused in every slot."""
    a, b = network.build(2, silent=True)
    b.run("ip link set eth0 mtu 600")
    fwd = switch(driver)
    sender, receiver, came = a.wire(), b.wire(IPV4), []
    for sent in range(100, 701, 100):
        sender.send([udp_frame(1000), udp_frame(100)] * 100)
        wait_for(lambda: came.extend(receiver.take()) or len(came) == sent, "the short frames")
    wait_until(fwd, tx_errors=700)


def test_a_slow_interface_holds_up_no_other_port(network, switch):
    a, b, c = network.build(3)
    network.switch.run("tc qdisc add dev veth1 root tbf rate 8kbit burst 2000 limit 9000000")
    fwd = switch("net_af_packet", ",qdisc_bypass=0")
    wire = a.wire()
    fwd.add({"mac": b.mac, "port": 1})
    wait_for(lambda: wire.send([udp_frame(1400, head=ether(b.mac))] * 100)
             or port(fwd)["tx_dropped"] > 1000, "the slow port to refuse frames")
    a.ping(c)


def test_frames_that_come_while_a_port_is_opened_anew_are_counted(network, switch, driver):
    _, b = network.build(2, silent=True)
    fwd = switch(driver)
    fwd.process.send_signal(signal.SIGSTOP)
    network.switch.run("ip link delete veth1")
    b.plug()
    sent = len(b.wire().offer([udp_frame()] * 50))
    fwd.process.send_signal(signal.SIGCONT)
    wait_until(fwd, link_up=True, restarts=1, rx_missed=50)
    assert (sent, port(fwd)["rx_packets"]) == (50, 0)


@pytest.mark.parametrize("other", [["net_af_xdp0,iface=veth0"],
                                   ["net_af_xdp0,iface=veth0", "net_af_xdp1,iface=none"]])
def test_a_start_that_fails_leaves_the_running_forwarder_alone(network, switch, start, other):
    a, b = network.build(2)
    fwd = switch()
    before = settings(network)
    second = start(prefix=network.switch.prefix, ports=other, wait=False)
    assert second.wait() == 1
    assert ("perhaps a forwarder, is using it" if len(other) == 1 else "is missing") in second.log
    assert settings(network) == before
    a.ping(b)
    assert port(fwd, 0)["restarts"] == 0


def test_a_stop_leaves_the_interfaces_as_they_were(network, switch, driver):
    a, b = network.build(2)
    network.switch.run("ip link set veth1 promisc on")
    before = settings(network)
    fwd = switch(driver)
    assert [link["promiscuity"] for link in settings(network)[1:]] == [1, 2]
    a.ping(b)
    assert fwd.stop() == 0
    assert settings(network) == before


def test_it_starts_again_after_it_was_killed(network, switch, driver):
    a, b = network.build(2)
    switch(driver).stop(signal.SIGKILL)
    assert [link["promiscuity"] for link in settings(network)] == [0, 0, 0]
    switch(driver)
    a.ping(b)


@pytest.mark.parametrize("mtu, driver", [(1500, "net_af_xdp"), (9000, "net_af_packet")])
def test_iface_makes_a_switch_with_no_eal_option(network, start, mtu, driver):
    a, b = network.build(2, mtu=mtu, queues=2)
    fwd = start("--iface", "veth0", "--iface", "veth1", "--learn", eal=[],
                prefix=network.switch.prefix)
    a.ping(b, f"-M do -s {mtu - 28}")
    assert (port(fwd)["driver"], fwd.call("info")["memory"]) == (driver, "ordinary pages")
    check_all_flows_pass(a, b)


def test_a_jumbo_interface_beside_an_ordinary_one(network, start):
    """Their drivers cannot share buffers."""
    a, b = network.build(2)
    network.switch.run("ip link set veth1 mtu 9000")
    fwd = start("--iface", "veth0", "--iface", "veth1", "--learn", eal=[],
                prefix=network.switch.prefix)
    a.ping(b)
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


def test_iface_comes_after_the_eals_own_ports(network, start, folder):
    network.build(1)
    (folder / "config.json").write_text('{"iface": ["veth0"]}')
    fwd = start("--config", folder / "config.json", prefix=network.switch.prefix)
    assert port(fwd, 2)["name"] == "net_af_xdp_veth0"


@pytest.mark.parametrize("names, message", [
    (["veth7"], "--iface veth7: No such device"),
    (["veth0", "veth0"], "--iface veth0: it is named twice"),
    (["tun0"], "--iface tun0: its frames are not Ethernet"),
])
def test_an_iface_that_cannot_be_a_port_is_refused(network, start, names, message):
    network.build(1)
    network.switch.run("ip tuntap add tun0 mode tun")
    fwd = start(*(f"--iface={name}" for name in names), eal=[], prefix=network.switch.prefix,
                wait=False)
    assert fwd.wait() == 1 and message in fwd.log


def test_frames_that_came_before_an_opening_are_not_counted_as_missed(network, switch):
    _, b = network.build(2, silent=True)
    fwd, wire = switch(), b.wire()
    wire.send([udp_frame()] * 7)
    wait_until(fwd, rx_packets=7)
    network.switch.run("ip link set veth1 xdp off")
    wait_until(fwd, link_up=True, restarts=1)
    wire.send([udp_frame()] * 5)
    wait_until(fwd, rx_packets=12, rx_missed=0)


def test_a_port_does_not_take_the_interface_of_another(network, switch, driver):
    network.build(2, silent=True)
    fwd = switch(driver)
    for change in ("delete veth1", "set veth0 down", "set veth0 name veth1", "set veth1 up"):
        network.switch.run(f"ip link {change}")
    wait_until(fwd, down_reason="the interface that is now called veth1 is another port's")
    wait_for(lambda: port(fwd, 0)["link_up"], "the other port")


def test_what_a_qdisc_refuses_adds_to_what_the_interface_drops(network, switch):
    a, b = network.build(2, silent=True)
    b.run("ip link set eth0 mtu 600")
    network.switch.run("tc qdisc add dev veth1 root tbf rate 1mbit burst 5000 limit 3000")
    fwd, sender, receiver = switch("net_af_packet", ",qdisc_bypass=0"), a.wire(), b.wire(IPV4)
    came = []
    for count in range(1, 6):
        sender.send([udp_frame(1000)])
        wait_until(fwd, tx_errors=count)
    sender.send([udp_frame(500)] * 100)
    wait_for(lambda: came.extend(receiver.take()) or len(came) + port(fwd)["tx_errors"] == 105,
             "every frame")
    assert len(came) < 100


def test_one_refused_frame_in_a_full_ring_takes_no_other_with_it(network, start):
    a, b = network.build(2, silent=True)
    b.run("ip link set eth0 mtu 600")
    fwd = start(*CALM, "--miss", "flood", prefix=network.switch.prefix,
                ports=["net_af_packet0,iface=veth0", "net_af_packet1,iface=veth1,framecnt=16"])
    sender, receiver, came = a.wire(), b.wire(IPV4), []
    sender.send([udp_frame(100)] * 5)
    wait_until(fwd, tx_packets=5)
    fwd.process.send_signal(signal.SIGSTOP)
    sender.send([udp_frame(1000)] + [udp_frame(100)] * 15)
    fwd.process.send_signal(signal.SIGCONT)
    wait_for(lambda: came.extend(receiver.take()) or len(came) == 20, "every short frame")
    wait_until(fwd, tx_errors=1)
