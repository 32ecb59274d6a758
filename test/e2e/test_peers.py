"""Peers on shared-memory ports that are fast, slow, absent or restarted."""

import os
import signal
import socket
from contextlib import suppress

import pytest

from captures import drops, mbufs_held, read_pcap, write_pcap, write_rules
from control import CALM
from controller import encoded
from frames import udp_flow, udp_frame
from harness import DPDK, ROOT, run, wait_for
from network import Network
from peer import FLOWGEN_MAC, Peer, flowgen_rule, memif

pytestmark = pytest.mark.ports

FLOWGEN = "--forward-mode=flowgen"
MILLION = 1 << 20
RING_BITS = 14


def port_stats(fwd, port):
    assert fwd.process.poll() is None, fwd.log
    return fwd.call("stats")["ports"][port]


def wait_for_more(fwd, port, counter, amount=10000):
    goal = port_stats(fwd, port)[counter] + amount
    wait_for(lambda: port_stats(fwd, port)[counter] >= goal, f"port {port}'s {counter} to grow")


def wait_for_drops(fwd, reason):
    before = drops(fwd.call("stats")).get(reason, 0)
    wait_for(lambda: drops(fwd.call("stats")).get(reason, 0) > before, f"drops as {reason}")


def test_a_million_flows_never_miss_while_other_rules_change(folder, hugepages, start):
    rules = folder / "rules.csv"
    with open(rules, "w") as file:
        print("proto,src,sport,dst,dport,port", file=file)
        file.writelines("{proto},{src},{sport},{dst},{dport},0\n".format_map(flowgen_rule(index))
                        for index in range(MILLION))
    fwd = start("--rules", rules, "--capacity", f"flow4={MILLION + 4096}",
                ports=[memif(folder, "server")], memory=["--in-memory"])
    assert fwd.call("info")["memory"] == "hugepages"

    others = (flowgen_rule(index, action="drop") for index in range(MILLION, 16 * MILLION))
    # Long rings keep the traffic moving when the two programs have to share a CPU.
    with Peer(folder, [memif(folder, "client", arguments=f",rsize={RING_BITS}")], FLOWGEN,
              f"--flowgen-flows={MILLION}") as peer:
        wait_for_more(fwd, 0, "rx_packets")

        def churn():
            batch = [next(others) for _ in range(4096)]
            assert fwd.add(*batch) == {"added": 4096, "replaced": 0}
            assert fwd.call("rule.delete", rules=batch) == {"deleted": 4096, "missing": 0}
            stats = fwd.call("stats")
            return (stats["packets"]["forwarded"] > 3 * MILLION
                    and stats["tables"]["flow4"]["deletes"] > 100000)

        wait_for(churn, "each flow to pass three times")
        received, sent = peer.stop()

    stats = fwd.call("stats")
    packets, in_rings = stats["packets"], 1 << RING_BITS
    assert stats["tables"]["flow4"]["misses"] == 0
    assert stats["tables"]["flow4"]["hits"] == packets["received"]
    assert set(drops(stats)) <= {"tx_full", "link_down"}
    assert 0 <= sent - packets["received"] <= in_rings
    assert 0 <= packets["forwarded"] - received <= in_rings


def links(folder, kind):
    """The forwarder's end and the peer's."""
    if kind == "vhost":
        return f"net_vhost0,iface={folder}/vhost", f"net_virtio_user0,path={folder}/vhost"
    ours, theirs = ("server", "client") if kind == "memif-server" else ("client", "server")
    return memif(folder, ours), memif(folder, theirs)


@pytest.mark.parametrize("kind", ["memif-server", "memif-client", "vhost"])
def test_absent_slow_and_restarted_peer(folder, start, kind):
    """Port 0 sends without end to the peer on port 1, and to port 2, which must never stall."""
    capture = write_pcap(folder / "in.pcap", [udp_frame(dport=1), udp_frame(dport=2)])
    rules = [udp_flow(1, port=1), udp_flow(2, port=2), {"mac": FLOWGEN_MAC, "port": 2}]
    device, peer_end = links(folder, kind)
    fwd = start("--rules", write_rules(folder / "rules.jsonl", rules), "--capacity", "1k",
                ports=[f"net_pcap0,rx_pcap={capture},infinite_rx=1", device, "net_null0,no-rx=1"])

    for ending in ("kill", "stop", "kill"):
        wait_for(lambda: not port_stats(fwd, 1)["link_up"], "the link to be down")
        wait_for_drops(fwd, "link_down")
        wait_for_more(fwd, 2, "tx_packets")

        with Peer(folder, [peer_end], FLOWGEN) as peer:
            wait_for_more(fwd, 1, "rx_packets")
            wait_for_more(fwd, 1, "tx_packets")
            peer.freeze()
            wait_for_drops(fwd, "tx_full")
            wait_for_more(fwd, 2, "tx_packets")
            peer.thaw()
            wait_for_more(fwd, 1, "tx_packets")
            getattr(peer, ending)()
        if kind == "memif-client":  # testpmd would not start on its stale socket
            (folder / "memif0").unlink(missing_ok=True)

    assert set(drops(fwd.call("stats"))) == {"link_down", "tx_full"}
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


@pytest.mark.parametrize("kind", ["memif-server", "vhost"])
def test_restart_on_the_socket_that_a_killed_forwarder_left(folder, start, kind):
    device, peer_end = links(folder, kind)
    first = start(ports=[device])
    assert start(ports=[device], wait=False).wait() == 1, "a live socket is not taken over"
    first.stop(signal.SIGKILL)
    second = start(ports=[device])
    with Peer(folder, [peer_end], FLOWGEN):
        wait_for_more(second, 0, "rx_packets")


def test_memif_server_stops_cleanly_while_a_client_keeps_calling(folder, start):
    fwd = start(ports=[memif(folder, "server")])
    os.link(folder / "memif0", folder / "alias")  # outlives the driver's own name for it
    fwd.process.terminate()
    while fwd.process.poll() is None:
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as caller, suppress(OSError):
            caller.connect(str(folder / "alias"))
            caller.recv(128)  # the greeting
    assert fwd.wait() == 0, fwd.log


def test_memif_peers_that_vanish_in_the_middle_of_bursts(folder, start):
    """The worker spends its time copying long frames, so each peer's rings go from under it."""
    fwd = start("--miss", 0, "--capacity", "1k", ports=[memif(folder, "server")])
    for _ in range(6):
        with Peer(folder, [memif(folder, "client")], FLOWGEN, "--txpkts=2000"):
            wait_for_more(fwd, 0, "tx_packets")
        wait_for(lambda: not port_stats(fwd, 0)["link_up"], "the link to go down")
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


@pytest.mark.parametrize("bsize", [2048, 9216])
def test_memif_is_sent_only_frames_that_fit_one_buffer(folder, start, bsize):
    link = f",bsize={bsize},rsize=3"
    frames = [udp_frame(size) for size in (60, 2048, 2049, 61, 9000)]
    fitting = [frame for frame in frames if len(frame) <= bsize]
    receiver = start("--miss", 1, "--capacity", "1k", ports=[
        memif(folder, "server", arguments=link), f"net_pcap0,tx_pcap={folder}/out.pcap"])

    # The frames circle on a ring port until the link is up and a rule lets them out.
    capture = write_pcap(folder / "in.pcap", frames * 100)
    sender = start("--miss", 2, "--capacity", "1k", ports=[
        memif(folder, "client", arguments=link), f"net_pcap0,rx_pcap={capture}", "net_ring0"])
    wait_for(lambda: port_stats(sender, 0)["link_up"], "the link")
    wait_for(lambda: port_stats(sender, 1)["rx_packets"] == 500, "the capture to be read")
    sender.add(udp_flow(port=0))

    wait_for(lambda: sum(map(port_stats(sender, 0).get, ("tx_packets", "tx_dropped"))) == 500,
             "the frames to leave the ring")
    sent = port_stats(sender, 0)["tx_packets"]
    wait_for(lambda: port_stats(receiver, 1)["tx_packets"] == sent, "the frames to arrive")

    # A receiver that had no CPU got only one ringful, which may lack a size. The ring is now empty
    # and has room for one of each, and these would also show any damage that the overrun did.
    for frame in frames:
        assert sender.call("packet.send", port=2, frame=encoded(frame)) == {"sent": 1}
    wait_for(lambda: sum(map(port_stats(sender, 0).get, ("tx_packets", "tx_dropped"))) == 505
             and port_stats(receiver, 1)["tx_packets"] == sent + len(fitting), "one of each")
    arrived = read_pcap(folder / "out.pcap")
    assert set(arrived) == set(fitting) and arrived[sent:] == fitting
    assert drops(sender.call("stats")).get("oversize", 0) == 101 * (len(frames) - len(fitting))


def test_memif_example(folder, start):
    """Its socket is abstract, so a private network namespace keeps it from any other."""
    with Network() as network:
        network.build(0)
        fwd = start("--config", ROOT / "config/memif.json", eal=[], prefix=network.switch.prefix)
        with Peer(folder, [f"net_memif{n},id={n},socket=emoma-memif" for n in range(2)],
                  FLOWGEN, prefix=network.switch.prefix):
            fwd.add({"mac": FLOWGEN_MAC, "action": "flood"})
            for port in range(2):
                wait_for_more(fwd, port, "tx_packets")


@pytest.mark.parametrize("ours, theirs, options, reason", [
    (("--queues", 2), "", (), "the client's queues are 1 in and 1 out, and the server's 2"),
    ((), "", ("--rxq=2", "--txq=2"), "the client has more queues than the server's 1"),
    ((), ",bsize=512", (), "the client has bsize=512 and the server bsize=2048"),
    *[((), ",bsize=9216", (), "the client has bsize=9216")] * (DPDK >= (23, 11)),
])
def test_a_memif_client_that_does_not_fit_is_refused_by_name(folder, start, ours, theirs, options,
                                                             reason):
    fwd = start(*CALM, *ours, ports=[memif(folder, "server")])
    with Peer(folder, [memif(folder, "client", arguments=theirs)], FLOWGEN, *options):
        wait_for(lambda: reason in port_stats(fwd, 0)["down_reason"], "the refusal")
    wait_for(lambda: "memif_region" not in run("ls", "-l", f"/proc/{fwd.process.pid}/fd").stdout,
             "the client's memory to be let go")
    assert reason in fwd.log and port_stats(fwd, 0)["rx_packets"] == 0

    queues = ours[1] if ours else 1
    with Peer(folder, [memif(folder, "client")], FLOWGEN, f"--rxq={queues}", f"--txq={queues}"):
        wait_for_more(fwd, 0, "rx_packets")
    wait_for(lambda: port_stats(fwd, 0)["down_reason"] == "no peer", "the refusal to be forgotten")


def test_memif_clients_on_one_socket_each_have_their_own_fault(folder, start):
    def end(number, role, more=""):
        return f"net_memif{number},role={role},id={number},socket={folder}/shared{more}"

    start(*CALM, ports=[end(1, "server")])
    client = start(*CALM, ports=[end(1, "client", ",bsize=512"), end(2, "client")])
    wait_for(lambda: "bsize=512" in port_stats(client, 0)["down_reason"]
             and "ID not found" in port_stats(client, 1)["down_reason"], "each one's reason")


def test_a_memif_client_says_why_its_server_hung_up(folder, start):
    start(*CALM, "--queues", 2, ports=[memif(folder, "server")])
    client = start(*CALM, ports=[memif(folder, "client")])
    wait_for(lambda: "its peer hung up: the client's queues are 1" in client.log, "the reason")
