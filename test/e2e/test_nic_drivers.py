"""NICs that cannot be emulated. Virtual ports pose as them, by way of test/faults/nic.c.

These show that the forwarder does what the drivers' source asks for, and not how a NIC answers.
"""

import json
import socket
import time

import pytest

from captures import drops, mbufs_held, read_pcap, write_pcap
from control import CALM, Faults, figure
from frames import udp_frame
from harness import BOND_MEMBER, PATIENCE, QUIET_PORTS, wait_for
from network import Network

pytestmark = pytest.mark.ports

# Of enum rte_eth_event_type.
RESET, REMOVED, RECOVERING, RECOVERED, NOT_RECOVERED = 3, 6, 12, 13, 14

# Port 2 sends without end, and its frames are flooded to the NIC, port 0, and to port 1.
BUSY_PORTS = (*QUIET_PORTS, "net_null2")
NIC = "net_null0"

# The NIC and port 1 are bonded, and the bond is the second of the two ports that are left.
BONDED = (*BUSY_PORTS, f"net_bonding0,mode=1,{BOND_MEMBER}=0,{BOND_MEMBER}=1")


class Nic(Faults):
    def set(self, name=NIC, **cues):
        for kind, value in cues.items():
            (self.folder / "new").write_text(str(value))
            (self.folder / "new").rename(self.folder / f"{kind.replace('_', '-')}-{name}")

    def unset(self, kind, name=NIC):
        (self.folder / f"{kind}-{name}").unlink()

    def calls(self, name=NIC):
        path = self.folder / f"calls-{name}"
        return path.read_text().splitlines() if path.exists() else []


@pytest.fixture
def nic(folder):
    return Nic(folder, "nic")


@pytest.fixture
def posing(start, nic):
    def start_posing(driver, *options, cues=(), prefix=(), **keywords):
        nic.set(driver=driver, **dict(cues))
        return start(*CALM, "--capacity", "1k", *options, prefix=(*prefix, *nic.prefix), **keywords)

    return start_posing


def port(fwd, number=0):
    return fwd.call("stats")["ports"][number]


def wait_until_sending(fwd, number):
    before = port(fwd, number)["tx_packets"]
    wait_for(lambda: port(fwd, number)["tx_packets"] > before, f"port {number} to send")


@pytest.mark.parametrize("driver, cues, options, workers, queues", [
    ("net_ice", {}, (), 3, (3, 3)),
    ("net_ice", {"rss": 0}, (), 3, (1, 3)),
    ("net_gve", {"rss": 0}, (), 3, (3, 3)),
    ("net_e1000_em", {}, (), 3, (1, 1)),
    ("net_ixgbe", {}, ("--queues", 20), 1, (16, 1)),
    ("net_ixgbe_vf", {}, (), 3, (2, 3)),
    ("net_i40e", {}, ("--queues", 100), 1, (64, 1)),
    ("net_iavf", {"queues": 2}, (), 5, (2, 2)),
])
def test_no_more_queues_than_it_can_use(posing, driver, cues, options, workers, queues):
    fwd = posing(driver, *options, "--rx-descriptors", 32, cues=cues, workers=workers)
    assert (port(fwd)["rx_queues"], port(fwd)["tx_queues"]) == queues
    assert ("were asked for" in fwd.log) == bool(options)


def test_workers_share_the_queues_that_a_virtual_function_was_given(posing):
    fwd = posing("net_iavf", "--miss", "flood", cues={"queues": 1}, workers=3, ports=BUSY_PORTS)
    assert "refuses 3 receive and 3 transmit queues, so it has 1 and 1" in fwd.log
    assert "trust on spoofchk off" in fwd.log
    wait_until_sending(fwd, 0)
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


@pytest.mark.parametrize("driver, cues, options, calls", [
    ("net_ena", {}, ("--mtu", 9000, "--rx-descriptors", 1000),
     ["configure rx=2 tx=2 chains=1", "mtu 9000", "queue size=1024 drops=1"]),
    ("net_e1000_igb", {}, ("--rx-descriptors", 32),
     ["configure rx=2 tx=2 chains=0", "mtu 1504", "queue size=128 drops=0"]),
    ("net_ixgbe_vf", {"mtu": 1500}, (),
     ["configure rx=2 tx=2 chains=0"] * 2 + ["mtu 1500", "queue size=1024 drops=1"]),
    ("net_bnxt", {}, (), ["configure rx=2 tx=2 chains=1", "mtu 1500", "queue size=1024 drops=1"]),
])
def test_what_the_device_is_told(posing, nic, driver, cues, options, calls):
    posing(driver, *options, cues=cues, workers=2)
    assert nic.calls() == [*calls, "start", "promiscuous"]


@pytest.mark.parametrize("driver, rings", [("net_ice", 1), ("net_vmxnet3", 2), ("net_bnxt", 5)])
def test_the_pool_covers_every_ring_that_the_driver_fills(posing, driver, rings):
    fwd = posing(driver, "--rx-descriptors", 8192, "--mtu", 9000, ports=QUIET_PORTS[:1])
    assert figure(fwd, "mbufs", "total") // 8192 == rings


def test_a_pool_that_full_transmit_queues_would_empty_gets_a_warning(posing):
    assert "would use up the rest; give --mbufs" in posing("net_ice", "--mbufs", 1024).log


def test_an_mtu_that_the_device_refuses_stops_the_start(posing):
    fwd = posing("net_gve", "--mtu", 1600, cues={"mtu": 1460}, wait=False)
    assert fwd.wait() == 1 and "cannot take --queues 1 and --mtu 1600" in fwd.log


def test_auto_reset_is_refused(posing, nic):
    """net_ring passes over arguments that it does not know."""
    nic.set("net_ring0", driver="net_iavf")
    fwd = posing("", ports=["net_ring0,auto_reset=1"], wait=False)
    assert fwd.wait() == 1 and "leave out auto_reset" in fwd.log


@pytest.mark.parametrize("driver, missed", [("net_ixgbe", 12), ("net_bnxt", 5)])
def test_a_queues_errors_are_overload_on_ixgbe_alone(posing, driver, missed):
    fwd = posing(driver, cues={"missed": 5, "queue_errors": 7})
    assert wait_for(lambda: port(fwd)["rx_missed"], "the statistics") == missed


def test_counters_never_go_back(posing, nic):
    fwd = posing("net_ice", cues={"missed": 100})
    wait_for(lambda: port(fwd)["rx_missed"] == 100, "the statistics")
    nic.set(fail_stats="")
    wait_for(lambda: "cannot read its statistics" in fwd.log, "the warning")
    assert port(fwd)["rx_missed"] == 100
    nic.set(missed=3)
    nic.unset("fail-stats")
    wait_for(lambda: port(fwd)["rx_missed"] == 103, "the count to go on")


def test_a_driver_that_does_not_answer_holds_up_nothing_else(posing, nic):
    fwd = posing("net_iavf", "--miss", "flood", ports=BUSY_PORTS)
    nic.set(hold_stats="")
    wait_for(lambda: nic.holding(f"stats-{NIC}"), "the call")
    nic.set("net_null1", missed=9)
    wait_for(lambda: port(fwd, 1)["rx_missed"] == 9, "the other port's statistics")
    nic.set("net_null1", event=RESET)
    wait_for(lambda: port(fwd, 1)["restarts"] == 1, "the other port's reset")
    wait_until_sending(fwd, 0)
    nic.unset("hold-stats")


@pytest.mark.parametrize("driver, cue", [("net_iavf", {"event": RESET}),
                                         ("net_ena", {"watchdog": 1})])
def test_a_nic_that_is_reset_comes_back(posing, nic, driver, cue):
    fwd = posing(driver, "--miss", "flood", "--mtu", 2000, ports=BUSY_PORTS)
    set_up = nic.calls()
    for restarts in (1, 2):
        nic.set(hold_reset="", **cue)
        wait_for(lambda: nic.calls().count("reset") == restarts, "the reset")
        assert (port(fwd)["link_up"], port(fwd)["down_reason"]) == (False, f"{NIC} has been reset")
        refused = port(fwd)["tx_dropped"]
        wait_until_sending(fwd, 1)
        wait_for(lambda: port(fwd)["tx_dropped"] > refused, "its packets to be counted")
        nic.unset("hold-reset")
        wait_for(lambda: port(fwd)["restarts"] == restarts, "the port to start again")
        wait_until_sending(fwd, 0)
        calls = [call for call in nic.calls() if call != "event over"]  # which is another thread's
        assert calls[-len(set_up) - 1:] == ["reset", *set_up]
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


@pytest.mark.parametrize("event", [RESET, REMOVED, NOT_RECOVERED])
def test_a_nic_that_fails_is_opened_anew_until_it_works(posing, nic, event):
    fwd = posing("net_ice", "--miss", "flood", ports=BUSY_PORTS)
    nic.set(fail_start="", fail_reset="")
    nic.set(event=event)
    wait_for(lambda: nic.calls().count("close") >= 3, "more attempts")
    assert "cannot start: Input/output error" in port(fwd)["down_reason"]
    wait_until_sending(fwd, 1)
    nic.unset("fail-start")
    wait_until_sending(fwd, 0)
    assert (port(fwd)["restarts"], port(fwd)["down_reason"]) == (1, "")


def test_a_driver_that_mends_itself_is_left_alone_meanwhile(posing, nic):
    fwd = posing("net_bnxt", "--miss", "flood", ports=BUSY_PORTS, cues={"watch_sends": 1})
    set_up = nic.calls()
    nic.set(hold_send="")
    wait_for(lambda: nic.holding(f"send-{NIC}"), "a worker to be in the driver")
    nic.set(event=RECOVERING)
    wait_for(lambda: "recovering" in port(fwd)["down_reason"], "the recovery")
    time.sleep(0.2)
    assert nic.calls() == set_up, "the driver may not free its rings yet"
    nic.unset("hold-send")
    wait_for(lambda: nic.calls() == [*set_up, "event over"], "the worker to leave")

    sent = port(fwd)["tx_packets"]
    wait_until_sending(fwd, 1)
    assert port(fwd)["tx_packets"] <= sent + 64
    nic.set(event=RECOVERED)
    wait_for(lambda: port(fwd)["tx_packets"] > sent + 64, "the port to send again")
    assert set(nic.calls()[len(set_up):]) == {"event over"}


def test_a_recovery_that_begins_during_a_failing_start_is_waited_for(posing, nic):
    fwd = posing("net_bnxt", "--miss", "flood", ports=BUSY_PORTS)
    nic.set(hold_start="", fail_start="", event=NOT_RECOVERED)
    wait_for(lambda: nic.holding(f"start-{NIC}"), "the start")
    nic.set(event=RECOVERING)
    wait_for(lambda: nic.calls().count("event over") == 2, "the event")
    nic.unset("hold-start")
    wait_for(lambda: "recovering" in port(fwd)["down_reason"], "the recovery")
    assert nic.calls().count("close") == 1
    nic.unset("fail-start")
    nic.set(event=RECOVERED)
    wait_until_sending(fwd, 0)


def test_both_members_of_a_bond_are_reset_a_moment_apart(posing, nic):
    fwd = posing("", "--miss", "flood", ports=BONDED)
    nic.set("net_null1", hold_reset="", event=RESET)
    wait_for(lambda: nic.holding("reset-net_null1"), "the first reset")
    nic.set(event=RESET)
    wait_for(lambda: "event over" in nic.calls(), "the event")
    nic.unset("hold-reset", "net_null1")
    wait_for(lambda: "reset" in nic.calls(), "the second reset")
    wait_until_sending(fwd, 1)


def test_a_bond_leaves_a_recovering_member_alone(posing, nic):
    fwd = posing("", "--miss", "flood", ports=BONDED)
    wait_until_sending(fwd, 1)
    set_up = nic.calls()
    nic.set(event=RECOVERING)
    wait_for(lambda: "recovering" in port(fwd, 1)["down_reason"], "the recovery")
    nic.set("net_null1", event=RESET)
    time.sleep(0.5)
    assert nic.calls() == [*set_up, "event over"]
    nic.set(event=RECOVERED)
    wait_for(lambda: "reset" in nic.calls("net_null1"), "the other member's reset")
    wait_until_sending(fwd, 1)


def test_a_bond_goes_on_without_a_member_that_cannot_start(posing, nic):
    fwd = posing("", "--miss", "flood", ports=BONDED)
    nic.set(fail_start="", event=RESET)
    wait_for(lambda: fwd.log.count(f"({NIC}): cannot start") >= 2, "more attempts")
    wait_until_sending(fwd, 1)
    assert port(fwd, 1)["restarts"] == 1
    nic.unset("fail-start")
    wait_for(lambda: port(fwd, 1)["restarts"] == 2, "the member to be taken back")
    wait_until_sending(fwd, 1)
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


def test_dpdks_telemetry_stays_out_of_a_device_that_is_being_reset(posing, nic, folder):
    def ask():
        telemetry.send(b"/ethdev/stats,0")
        return json.loads(telemetry.recv(99999))["/ethdev/stats"]

    posing("net_ice")
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as telemetry:
        telemetry.settimeout(PATIENCE)
        telemetry.connect(str(next(folder.glob("dpdk/*/dpdk_telemetry.v2"))))
        telemetry.recv(99999)
        nic.set(hold_reset="", event=RESET)
        wait_for(lambda: nic.holding(f"reset-{NIC}"), "the reset")
        assert ask() is None
        nic.unset("hold-reset")
        assert wait_for(ask, "an answer")["ipackets"] == 0


def test_a_worker_that_is_stuck_in_one_driver_holds_up_no_other_ports_reset(posing, nic):
    fwd = posing("net_ice", "--miss", "flood", ports=BUSY_PORTS,
                 cues={"watch_sends": 1, "hold_send": ""})
    wait_for(lambda: nic.holding(f"send-{NIC}"), "a worker to be in the driver")
    nic.set(event=RESET)
    nic.set("net_null1", event=RESET)
    wait_for(lambda: port(fwd, 1)["restarts"] == 1, "the other port's reset")
    assert "stop" not in nic.calls()
    nic.unset("hold-send")
    wait_for(lambda: port(fwd)["restarts"] == 1, "its own")


def test_a_driver_that_pads_frames_changes_no_other_ports_copy(posing, folder):
    frames = [udp_frame(size) for size in (42, 51, 52, 60)] * 50
    fwd = posing("net_bnxt", "--miss", "flood", cues={"watch_sends": 1, "pads": 1}, ports=[
        QUIET_PORTS[0], f"net_pcap0,tx_pcap={folder}/out.pcap",
        f"net_pcap1,rx_pcap={write_pcap(folder / 'in.pcap', frames)}"])
    wait_for(lambda: port(fwd)["tx_packets"] == len(frames), "the frames")
    assert drops(fwd.call("stats")) == {}
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)
    assert read_pcap(folder / "out.pcap") == frames


def test_mlx5_gets_its_interfaces_settings_back(posing, nic):
    assert posing("mlx5_pci", "--mtu", 9000).stop() == 0
    assert nic.calls()[-4:] == ["stop", "not promiscuous", "mtu 1500", "close"]


@pytest.mark.parametrize("addressed, cues, ports", [
    (True, {"found": ""}, [1]), (False, {"found": ""}, [0, 1]), (True, {}, [0, 1])])
def test_an_mlx5_that_the_kernel_uses_is_taken_only_by_name(posing, addressed, cues, ports):
    with Network() as network:
        network.build(0)
        if addressed:
            network.switch.run("ip address add 198.18.0.1/24 dev lo")
        fwd = posing("mlx5_pci", cues={"interface": 1, **cues}, prefix=network.switch.prefix)
        assert fwd.call("info")["ports"] == ports
        assert ("is left alone" in fwd.log) == (ports == [1])
