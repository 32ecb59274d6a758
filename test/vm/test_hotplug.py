"""NICs that lose their link, are unplugged or unbound, and return."""

import threading
import time
from contextlib import contextmanager

import pytest

from captures import drops, mbufs_held
from harness import BOND_MEMBER as MEMBER, PATIENCE, wait_for
from traffic import check_passes, frame

RULE = "add proto=udp src=198.18.0.1 sport={0} dst=198.18.0.2 dport=9 port={0}"


@pytest.fixture(scope="module", params=["vfio-pci", "uio_pci_generic"])
def machine(request, new_machine):
    with new_machine(["virtio", "virtio", "e1000e", "vmxnet3", "virtio"], request.param,
                     pluggable=True) as booted:
        booted.reserve(400)
        booted.bind()
        yield booted


def wait_for_port(fwd, port, condition, what):
    def reached():
        found = next(item for item in fwd.stats()["ports"] if item["port"] == port)
        return condition(found) and found

    # Under UIO, the e1000e's driver spends most of a minute on a NIC that has gone. That is
    # polling, so on a busy host it takes several times as long.
    return wait_for(reached, f"port {port} {what}", 10 * PATIENCE)


def wait_until_down(fwd, port, reason):
    return wait_for_port(fwd, port, lambda item: reason in item["down_reason"], f"to say {reason}")


def check_carries(fwd, wires, port, wire=None):
    """Both ways between port 0 and that port."""
    far = wires[port if wire is None else wire]
    wait_for_port(fwd, port, lambda item: item["link_up"], "to be up")
    check_passes([frame(sport=port) for _ in range(20)], wires[0], [far])
    check_passes([frame() for _ in range(20)], far, [wires[0]])


@contextmanager
def steady_traffic(wires, doomed):
    """Port 1 must lose nothing, while the doomed ports are being sent frames too."""
    stop, sent = threading.Event(), []

    def pump():
        while not stop.wait(0.02):
            sent.append(frame(sport=1))
            wires[0].send([sent[-1], *(frame(sport=port) for port in doomed)])

    thread = threading.Thread(target=pump)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
    assert sent and wires[1].receive(len(sent)) == sent
    time.sleep(0.2)
    for port in doomed:
        wires[port].drain()


def test_nics_come_and_go_and_the_others_go_on(machine):
    wires, doomed = machine.wires, (2, 3, 4)
    with machine.forwarder("-l 0-1", "--miss 0 --idle-sleep 500") as fwd:
        for port in range(1, 5):
            fwd.ctl(RULE.format(port))
            check_carries(fwd, wires, port)

        machine.qmp("set_link", name="nic2", up=False)
        wait_until_down(fwd, 2, "no carrier")
        machine.qmp("set_link", name="nic2", up=True)
        check_carries(fwd, wires, 2)

        with steady_traffic(wires, doomed):
            machine.unplug(*doomed)
            for port in doomed:
                assert wait_until_down(fwd, port, "unplugged")["rx_packets"] >= 20
        assert set(drops(fwd.stats())) <= {"link_down", "tx_full"}

        # In another order, so that DPDK gives them other ids. Nobody binds them.
        for port in reversed(doomed):
            wait_until_down(fwd, port, "has been unplugged")
            machine.plug(port)
            check_carries(fwd, wires, port)
        assert [(port["restarts"], port["rx_packets"]) for port in fwd.stats()["ports"][1:]] == [
            (0, 20), (1, 60), (1, 40), (1, 40)]

        # A NIC that its administrator has taken away is not taken back unasked.
        machine.run(f"echo {machine.nics[3]} >/sys/bus/pci/devices/{machine.nics[3]}/driver/unbind")
        wait_until_down(fwd, 3, f"dpdk-devbind.py -b {machine.driver} {machine.nics[3]}")
        time.sleep(3)
        assert "port 3 is down: " in fwd.ctl("stats")
        machine.bind(machine.nics[3])
        check_carries(fwd, wires, 3)
    assert mbufs_held(fwd.log) == 0


def test_a_bond_outlives_a_member_and_takes_it_back(machine):
    """The NICs that the forwarder does not use can be unplugged too."""
    wires, first, second = machine.wires, machine.nics[1], machine.nics[4]
    bond = f"net_bonding0,mode=1,{MEMBER}={first},{MEMBER}={second},primary={first}"
    with machine.forwarder(f"-l 0-1 --vdev {bond}", "-p 0x21 --miss 0 --idle-sleep 500") as fwd:
        fwd.ctl(RULE.format(5))
        check_carries(fwd, wires, 5, wire=1)
        machine.unplug(1, 2)
        wait_for_port(fwd, 5, lambda item: item["restarts"] == 1, "to start again")
        check_carries(fwd, wires, 5, wire=4)
        machine.plug(1)
        wait_for_port(fwd, 5, lambda item: item["restarts"] == 2, "to start again")
        check_carries(fwd, wires, 5, wire=1)
