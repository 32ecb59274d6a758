"""Each cure in the manual's troubleshooting table: first the symptom, then the cure."""

import re
import signal
import socket

import pytest
from scapy.layers.inet import IP, fragment
from scapy.layers.l2 import Ether

from captures import drops, replay, stats_after, write_pcap
from control import CALM, figure
from frames import ether, udp_flow, udp_frame
from harness import ROOT, eal_options, wait_for
from peer import memif

pytestmark = pytest.mark.ports

# The start of each symptom, and the test that runs its cure.
CURES = {
    "`Cannot get hugepage": "test_the_advice_on_hugepages_makes_the_next_start_succeed",
    "`Cannot create lock": "test_another_file_prefix",
    "`device ... is missing`": "test_a_nic_must_be_bound_with_all_of_its_iommu_group",
    "`VFIO group is not viable`": "test_a_nic_must_be_bound_with_all_of_its_iommu_group",
    "drops as `miss`": "test_a_rule_for_fragments",
    "drops as `oversize`": "test_a_larger_mtu",
    "drops as `tx_full`": "test_a_longer_ring_for_bursts",
    "drops as `link_down`": "test_absent_slow_and_restarted_peer",
    "drops as `no_mbuf`": "test_more_mbufs",
    "`rx_missed` grows": "test_more_queues_and_more_flows",
    "one worker has all": "test_more_queues_and_more_flows",
    "ping works but TCP stalls": "test_af_packet_names_the_cure_for_unsegmented_tcp",
    "SCTP or tunnels fail": "test_hosts_finish_a_tunnels_checksums_themselves",
    "VLAN tags vanish": "test_an_offloaded_tag_is_carried_or_its_cure_works",
}


def test_every_row_has_a_test():
    table = (ROOT / "docs/running.md").read_text().partition("| symptom |")[2].split("\n\n")[0]
    symptoms = re.findall(r"^\| (.*?) \|", table, re.M)
    sources = "".join(path.read_text() for path in (ROOT / "test").glob("*/test_*.py"))
    assert len(symptoms) == len(CURES)
    for symptom, (start, test) in zip(symptoms, CURES.items()):
        assert symptom.startswith(start) and f"def {test}(" in sources


def test_another_file_prefix(start):
    eal = eal_options()
    start(*CALM, eal=eal)
    second = start(eal=eal, wait=False)
    assert second.wait() == 1 and "Cannot create lock on" in second.log
    start(*CALM, eal=eal_options())


def test_a_rule_for_fragments(folder):
    pieces = [bytes(ether() / piece) for piece in fragment(Ether(udp_frame(1000))[IP], 512)]
    assert drops(replay(folder, pieces, [udp_flow(port=1)]).stats) == {"miss": 2}
    assert replay(folder, pieces, [udp_flow(0, sport=0, port=1)]).out[1] == pieces


def test_a_larger_mtu(folder):
    jumbo = [udp_frame(9000)]
    assert drops(replay(folder, jumbo, (), "--miss", 1, "--mtu", 1500).stats) == {"oversize": 1}
    assert replay(folder, jumbo, (), "--miss", 1, "--mtu", 9000).out[1] == jumbo


@pytest.mark.parametrize("ring, lost", [(8, {"tx_full": 1000 - 256}), (10, {})])
def test_a_longer_ring_for_bursts(folder, start, ring, lost):
    """The frames circle on a ring port until their receiver is there, and has been stopped."""
    receiver = start(*CALM, ports=[memif(folder, "server")])
    capture = write_pcap(folder / "in.pcap", [udp_frame()] * 1000)
    fwd = start("--miss", 2, ports=[memif(folder, "client", arguments=f",rsize={ring}"),
                                    f"net_pcap0,rx_pcap={capture}", "net_ring0"])
    wait_for(lambda: figure(fwd, "ports", 0, "link_up"), "the link")
    receiver.process.send_signal(signal.SIGSTOP)
    try:
        status = f"/proc/{receiver.process.pid}/status"
        wait_for(lambda: "(stopped)" in open(status).read(), "a stop")
        fwd.add(udp_flow(port=0))
        outcomes = ("tx_packets", "tx_dropped")
        wait_for(lambda: sum(map(figure(fwd, "ports", 0).get, outcomes)) == 1000,
                 "the burst")
        assert drops(fwd.call("stats")) == lost
    finally:
        receiver.process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("mbufs, short", [(1024, True), (8192, False)])
def test_more_mbufs(folder, start, mbufs, short):
    """The frames circle on a ring port, and so keep their buffers."""
    capture = write_pcap(folder / "in.pcap", [udp_frame(4000)] * 900)
    fwd = start("--miss", 1, "--mbufs", mbufs, ports=[f"net_pcap0,rx_pcap={capture}", "net_ring0"])
    wait_for(lambda: figure(fwd, "ports", 0, "rx_no_mbuf") if short
             else figure(fwd, "ports", 0, "rx_packets") == 900, "the buffers or the capture to end")
    assert (figure(fwd, "ports", 0, "rx_no_mbuf") > 0) == short


@pytest.mark.parametrize("queues, flows, missed", [(1, 100, True), (2, 1, True), (2, 100, False)])
def test_more_queues_and_more_flows(network, start, queues, flows, missed):
    """A queue holds 512 frames. The workers are too slow because they are stopped."""
    host, = network.build(1, silent=True)
    fwd = start(*CALM, prefix=network.switch.prefix, workers=queues,
                ports=network.ports("net_af_packet", f",qpairs={queues}"))
    frames = [udp_frame(dport=1 + n) for n in range(flows)] * (600 // flows)
    fwd.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: "(stopped)" in open(f"/proc/{fwd.process.pid}/status").read(), "a stop")
    host.wire().send(frames)
    fwd.process.send_signal(signal.SIGCONT)
    wait_for(lambda: sum(map(figure(fwd, "ports", 0).get, ("rx_packets", "rx_missed"))) == 600,
             "every frame")
    stats = stats_after(fwd, figure(fwd, "ports", 0, "rx_packets"))
    assert (stats["ports"][0]["rx_missed"] > 0) == missed
    assert sum(worker["received"] > 0 for worker in stats["workers"]) == min(queues, flows)


def test_hosts_finish_a_tunnels_checksums_themselves(network, start):
    a, b = network.build(2, silent=True)
    for number, (host, other) in enumerate(((a, b), (b, a)), 1):
        host.run(f"ip link add tunnel up type vxlan id 1 dstport 4789 remote {other.ipv4}")
        host.run(f"ip address add 198.19.0.{number}/24 dev tunnel")
    start("--learn", *CALM, prefix=network.switch.prefix, ports=network.ports("net_af_xdp"))
    sender, receiver = (host.socket(socket.AF_INET, socket.SOCK_DGRAM) for host in (a, b))
    receiver.bind(("", 9))
    sender.sendto(b"before", ("198.19.0.2", 9))
    wait_for(lambda: re.search(r"UdpInCsumErrors +1", b.run("nstat -as").stdout), "the failure")
    a.run("ethtool -K eth0 tx off")
    sender.sendto(b"after", ("198.19.0.2", 9))
    assert receiver.recv(99) == b"after"
