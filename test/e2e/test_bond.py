"""net_bonding, over kernel interfaces."""

import pytest

from captures import mbufs_held
from control import CALM
from frames import ether, udp_frame
from harness import BOND_MEMBER, FWD, QUIET_PORTS, eal_options, run, wait_for
from network import Network

pytestmark = pytest.mark.ports

IPV4, LACP = 0x0800, 0x8809


def bond(mode, *members):
    return f"net_bonding0,mode={mode}," + ",".join(f"{BOND_MEMBER}={name}" for name in members)


@pytest.fixture
def network():
    with Network() as built:
        built.build(3)
        yield built


@pytest.fixture
def bonded(network, start):
    """The links to the first two hosts are bonded, as port 3."""
    return lambda mode, *options: start(
        *options, "--capacity", "1k", prefix=network.switch.prefix,
        ports=[*network.ports("net_af_packet"), bond(mode, "net_af_packet0", "1")])


@pytest.mark.parametrize("mode", [0, 1, 2])
def test_members_are_not_ports_and_a_flood_leaves_once(network, bonded, mode):
    fwd = bonded(mode, *CALM, "--miss", "flood")
    assert fwd.call("info")["ports"] == [2, 3]
    wait_for(lambda: fwd.call("stats")["ports"][1]["link_up"], "the bond's link")
    a, b, c = (host.wire(IPV4) for host in network.hosts)
    frames = [udp_frame(dport=n, head=ether("ff:ff:ff:ff:ff:ff")) for n in range(20)]
    c.send(frames)
    came = []
    wait_for(lambda: came.extend(a.take() + b.take()) or len(came) >= 20, "the frames")
    a.send(frames[:1])
    assert wait_for(c.take, "the answer") == frames[:1]
    assert sorted(came + a.take() + b.take()) == sorted(frames)
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


def test_lacp_speaks_on_an_idle_link_while_the_worker_sleeps(network, bonded):
    wires = [host.wire(LACP) for host in network.hosts[:2]]
    bonded(4, "--idle-sleep", 1000000)
    for wire in wires:
        wait_for(wire.take, "an LACP frame")


def test_two_lacp_bonds_agree_and_carry_traffic(network, start):
    """Nothing is sent until they have agreed, so that LACP runs on idle links."""
    for n in range(2):
        network.switch.run(f"ip link add left{n} up type veth peer name right{n}")
        network.switch.run(f"ip link set right{n} up")
    for n, side in enumerate(("left", "right")):
        start(*CALM, "--learn", "--capacity", "1k", prefix=network.switch.prefix, ports=[
            f"net_af_packet0,iface={side}0", f"net_af_packet1,iface={side}1",
            f"net_af_packet2,iface=veth{n}", bond(4, "0", "1")])
    network.hosts[0].ping(network.hosts[1])


@pytest.mark.parametrize("members, options, message", [
    (["net_null0"], ("-p", "0x1"), "port 0 is a member of a bond"),
    (["net_null0"], ("--miss", "0"), "--miss: there is no port 0"),
    (["net_null7"], (), "its member net_null7 is not a port"),
    (["net_null0", "0"], (), "named as a member twice"),
])
def test_a_bond_that_cannot_be_is_explained(start, members, options, message):
    fwd = start(*options, ports=[*QUIET_PORTS, bond(1, *members)], wait=False)
    assert fwd.wait() == 1 and message in fwd.log


def test_check_does_not_take_members_for_ports():
    result = run(FWD, *eal_options([*QUIET_PORTS, bond(1, "net_null0")]), "--", "--check")
    assert result.returncode == 0 and "Port numbers were not checked" in result.stdout
