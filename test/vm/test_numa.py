"""Two NUMA nodes, with CPUs 0-1 and 2-3, and a NIC on each."""

import json
import re

import pytest

from machine import HUGEPAGES
from traffic import check_flooding

CALM = "--miss flood --idle-sleep 1000 --capacity flow4=4M"
TABLE_MB = 79


@pytest.fixture(scope="module")
def machine(new_machine):
    nodes = " ".join(
        f"-object memory-backend-ram,id=memory{n},size=1G"
        f" -numa node,nodeid={n},cpus={2 * n}-{2 * n + 1},memdev=memory{n}"
        f" -device pxb-pcie,id=bus{n},bus_nr={64 * (n + 1)},numa_node={n},bus=pcie.0"
        for n in range(2))
    with new_machine(["virtio"] * 2, cpus="4,sockets=2,cores=2", megabytes=2048, pluggable=True,
                     buses=["bus0", "bus1"], extra=nodes.split()) as booted:
        booted.bind()
        yield booted


def pages(machine, name):
    return [int(machine.run(f"cat {HUGEPAGES.format(node).replace('nr_hugepages', name)}"))
            for node in range(2)]


def reported_node(fwd):
    node = json.loads(fwd.ctl("--json info"))["node"]
    assert f"on node {node};" in fwd.log
    return node


@pytest.mark.parametrize("lcores, node", [("0-3", 0), ("2,3,0,1 --main-lcore 2", 1)])
def test_tables_lie_with_the_one_worker_that_polls(machine, lcores, node):
    """The two idle workers are on the other node, which has no hugepages at all."""
    machine.reserve(*(400 * (n == node) for n in range(2)))
    with machine.forwarder(f"-l {lcores}", CALM, [node]) as fwd:
        assert reported_node(fwd) == node
        assert 400 - 2 * pages(machine, "free_hugepages")[node] > TABLE_MB
    assert "emoma: warning" not in fwd.log


def test_the_node_of_ordinary_pages_is_the_true_one(machine):
    with machine.forwarder("-l 0,2 --no-huge -m 300 --no-pci --vdev net_null0,no-rx=1", CALM,
                           []) as fwd:
        heap = machine.run("grep nohuge /proc/$forwarder/numa_maps")
        assert sum(map(int, re.findall(r"N1=(\d+)", heap))) * 4 > TABLE_MB * 1024
        assert reported_node(fwd) == 1
    assert "emoma: warning" not in fwd.log


@pytest.mark.parametrize("reserved, lcores", [((0, 0), "0-3"), ((800, 8), "0-1"), ((8, 40), "0-3")])
def test_the_advice_on_hugepages_makes_the_next_start_succeed(machine, reserved, lcores):
    machine.reserve(*reserved)
    refused = machine.forwarder(f"-l {lcores}", CALM)
    commands = re.findall(r"'(echo \d+ >\S+)'", refused.log)
    assert commands and not refused.ready, refused.log
    machine.run(" && ".join(commands))
    assert all(2 * now >= before for now, before in zip(pages(machine, "nr_hugepages"), reserved))
    with machine.forwarder(f"-l {lcores}", CALM) as fwd:
        check_flooding(fwd, machine.wires, [46])
