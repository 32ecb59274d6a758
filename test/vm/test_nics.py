"""Every emulated NIC, through each kernel driver, with few and many workers, rings and bytes."""

import re

import pytest

from captures import mbufs_held
from harness import ROOT, wait_for
from machine import GuestForwarder
from traffic import check_flooding, check_passes, frame

MODELS = ("virtio", "e1000", "e1000e", "vmxnet3")
PORTS = 3
ORDINARY = (46, 700, 1500)


@pytest.fixture(scope="module", params=["vfio-pci", "uio_pci_generic"])
def machine(request, new_machine):
    with new_machine([model for model in MODELS for _ in range(PORTS)], request.param, cpus=5,
                     megabytes=2048) as booted:
        booted.reserve(1024)
        booted.bind()
        yield booted


def nics(model):
    return range(MODELS.index(model) * PORTS, (MODELS.index(model) + 1) * PORTS)


def forwarder(machine, model, workers, options=""):
    for wire in machine.wires:
        wire.drain()
    return machine.forwarder(f"-l 0-{workers}", f"--miss flood {options}", nics(model))


def wires(machine, model):
    return [machine.wires[n] for n in nics(model)]


@pytest.mark.parametrize("workers", [1, 2, 3, 4])
@pytest.mark.parametrize("model", MODELS)
def test_default_options(machine, model, workers):
    with forwarder(machine, model, workers) as fwd:
        stats = check_flooding(fwd, wires(machine, model), ORDINARY)
        assert all(worker["received"] for worker in stats["workers"] if worker["rx_queues"])
    assert mbufs_held(fwd.log) == 0 and "emoma: warning" not in fwd.log


@pytest.mark.parametrize("ring, workers", [(32, 3), (1000, 1), (32768, 2)])
@pytest.mark.parametrize("model", MODELS)
def test_rings_are_gone_round(machine, model, ring, workers):
    options = f"--rx-descriptors {ring} --tx-descriptors {ring} --idle-sleep 200"
    with forwarder(machine, model, workers, options) as fwd:
        first, *others = wires(machine, model)
        check_flooding(fwd, [first, *others], ORDINARY)
        check_passes([frame(sport=7) for _ in range(min(ring, 4096) + 600)], first, others)


@pytest.mark.parametrize("model", MODELS)
def test_jumbo_frames(machine, model):
    # QEMU's vmxnet3 loses frames that span buffers.
    payloads = (1501, 2026) if model == "vmxnet3" else (1501, 2030, 2034, 2035, 4082, 4083, 9000)
    with forwarder(machine, model, 2, "--mtu 9000 --idle-sleep 200") as fwd:
        stats = check_flooding(fwd, wires(machine, model), payloads)
        assert {port["mtu"] for port in stats["ports"]} == {9000}


def test_a_pool_that_the_drivers_eat_is_refused_with_a_size_that_works(machine):
    for model in ("vmxnet3", "virtio", "e1000"):
        options = "--rx-descriptors 4096 --idle-sleep 200"
        refused = forwarder(machine, model, 1, f"{options} --mbufs 1024")
        if model == "virtio" and refused.ready:
            machine.run("kill $forwarder; wait $forwarder")
        advised = re.search(r"(?:give --mbufs|the queues can hold) (\d+)", refused.log)
        assert advised and (model == "virtio" or not refused.ready), refused.log
        with forwarder(machine, model, 1, f"{options} --mbufs {advised[1]}") as fwd:
            check_flooding(fwd, wires(machine, model), ORDINARY)
        assert "emoma: warning" not in fwd.log


@pytest.mark.parametrize("model", ["e1000", "vmxnet3"])
def test_overload_shows_in_rx_missed(machine, model):
    with forwarder(machine, model, 1, "--rx-descriptors 128 --idle-sleep 200") as fwd:
        fwd.wait_for_links()
        machine.run("kill -STOP $forwarder")
        wires(machine, model)[0].send([frame() for _ in range(600)])
        machine.run("sleep 1; kill -CONT $forwarder")

        def accounted():
            port = fwd.stats()["ports"][0]
            return port["rx_packets"] + port["rx_missed"] == 600

        wait_for(accounted, "each frame to be received or missed")


@pytest.mark.parametrize("model", ["vmxnet3", "e1000e"])
def test_the_nic_example(machine, model):
    """It names two queues a port, which only the vmxnet3 can use."""
    config = (ROOT / "config/nic.json").read_text()
    for n, address in zip(nics(model), re.findall(r"0000:[\w:.]+", config)):
        config = config.replace(address, machine.nics[n])
    machine.write("/run/nic.json", config)
    with GuestForwarder(machine, "--config /run/nic.json --miss flood") as fwd:
        check_flooding(fwd, wires(machine, model)[:2], ORDINARY)
    assert ("has 1 receive queues, and 2 were asked for" in fwd.log) == (model == "e1000e")
