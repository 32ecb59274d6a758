"""Every emulated NIC, through each kernel driver, with few and many workers, rings and bytes."""

import re

import pytest

from captures import mbufs_held
from harness import ROOT, wait_for
from machine import GuestForwarder
from traffic import check_flooding, check_passes, frame

# A start takes seconds here, so most tests give one forwarder all of these.
NICS = ["virtio", "e1000", "e1000e", "vmxnet3"] * 2
ORDINARY = (46, 700, 1500)
CALM = "--miss flood --idle-sleep 200"


@pytest.fixture(scope="module", params=["vfio-pci", "uio_pci_generic"])
def machine(request, new_machine):
    with new_machine(NICS, request.param, cpus=5, megabytes=2048) as booted:
        booted.reserve(1280)
        booted.bind()
        yield booted


def choose(machine, *models):
    """The numbers and the wires of those NICs."""
    numbers = [n for n, model in enumerate(NICS) if model in models]
    return numbers, [machine.wires[n] for n in numbers]


@pytest.mark.parametrize("workers", [1, 2, 3, 4])
def test_default_options(machine, workers):
    with machine.forwarder(f"-l 0-{workers}", "--miss flood") as fwd:
        stats = check_flooding(fwd, machine.wires, ORDINARY)
    # Only the vmxnet3 has RSS, and its number of queues is a power of two.
    queues = [1, 1, 1, (1, 2, 2, 4)[workers - 1]]
    assert [port["rx_queues"] for port in stats["ports"]] == queues * 2
    assert mbufs_held(fwd.log) == 0 and "emoma: warning" not in fwd.log


@pytest.mark.parametrize("ring, workers, models", [
    (32, 3, NICS), (1000, 1, NICS), (32768, 2, ("virtio", "e1000", "e1000e")),
    (32768, 2, ("vmxnet3",)),  # alone, so that no other NIC's share of the pool helps it out
], ids=["small", "odd", "large", "large vmxnet3"])
def test_rings_are_gone_round(machine, ring, workers, models):
    numbers, wires = choose(machine, *models)
    with machine.forwarder(f"-l 0-{workers}", f"{CALM} --rx-descriptors {ring}"
                           f" --tx-descriptors {ring}", numbers) as fwd:
        check_flooding(fwd, wires, ORDINARY)
        frames = [frame(sport=7) for _ in range(min(ring, 4096) + 600)]
        for n, entrance in enumerate(wires[:len(wires) // 2]):
            fwd.ctl("add proto=udp src=198.18.0.1 sport=7 dst=198.18.0.2 dport=9"
                    f" port={len(wires) // 2 + n}")
            check_passes(frames, entrance, [wires[len(wires) // 2 + n]], window=100)
    assert "emoma: warning" not in fwd.log


@pytest.mark.parametrize("models, payloads", [
    (("virtio", "e1000", "e1000e"), (1501, 2030, 2034, 2035, 4082, 4083, 9000)),
    (("vmxnet3",), (1501, 2026)),  # QEMU's loses a frame that spans buffers
], ids=["others", "vmxnet3"])
def test_jumbo_frames(machine, models, payloads):
    numbers, wires = choose(machine, *models)
    with machine.forwarder("-l 0-2", f"{CALM} --mtu 9000", numbers) as fwd:
        assert {port["mtu"] for port in check_flooding(fwd, wires, payloads)["ports"]} == {9000}


def test_a_pool_that_the_driver_eats_is_refused_with_a_size_that_works(machine):
    numbers, wires = choose(machine, "vmxnet3")
    options = f"{CALM} --rx-descriptors 4096 --mbufs"
    refused = machine.forwarder("-l 0-1", f"{options} 16000", numbers)
    advised = re.search(r"leaves too few to forward with; give --mbufs (\d+)", refused.log)
    assert advised and not refused.ready, refused.log
    with machine.forwarder("-l 0-1", f"{options} {advised[1]}", numbers) as fwd:
        check_flooding(fwd, wires, ORDINARY)
    assert "emoma: warning" not in fwd.log


def test_overload_shows_in_rx_missed(machine):
    """QEMU makes its other NICs wait for room, so that they lose nothing."""
    numbers, wires = choose(machine, "vmxnet3")
    with machine.forwarder("-l 0-1", "--rx-descriptors 128 --idle-sleep 200", numbers) as fwd:
        fwd.wait_for_links()
        machine.run("kill -STOP $forwarder; sleep 0.2")
        wires[0].send([frame() for _ in range(600)])
        machine.run("sleep 1; kill -CONT $forwarder")
        wait_for(lambda: sum(map(fwd.stats()["ports"][0].get, ("rx_packets", "rx_missed"))) == 600,
                 "each frame to be received or missed")
        assert fwd.stats()["ports"][0]["rx_missed"] > 0


def test_the_nic_example(machine):
    """It names two queues a port, which the e1000e offers and cannot use."""
    numbers, wires = choose(machine, "e1000e", "vmxnet3")
    config = (ROOT / "config/nic.json").read_text()
    for n, address in zip(numbers, re.findall(r"0000:[\w:.]+", config)):
        config = config.replace(address, machine.nics[n])
    machine.write("/run/nic.json", config)
    with GuestForwarder(machine, f"--config /run/nic.json {CALM}") as fwd:
        stats = check_flooding(fwd, wires[:2], ORDINARY)
    assert [port["rx_queues"] for port in stats["ports"]] == [1, 2]
    assert "has 1 receive queues, and 2 were asked for" in fwd.log
