"""The short test on a PCI NIC that scripts/test runs. scripts/test-slow runs this folder's rest."""

from captures import mbufs_held
from traffic import check_flooding, check_passes, frame


def test_a_pci_nic_forwards_by_rule_and_floods(boot):
    machine = boot(["virtio"] * 3)
    machine.reserve(256)
    machine.bind()
    with machine.forwarder("-l 0-1", "--miss flood --idle-sleep 1000") as fwd:
        check_flooding(fwd, machine.wires, (46, 1500))
        fwd.ctl("add proto=udp src=198.18.0.1 sport=7 dst=198.18.0.2 dport=9 port=2")
        check_passes([frame(sport=7) for _ in range(100)], machine.wires[0], [machine.wires[2]])
        assert machine.wires[1].drain() == []
    assert mbufs_held(fwd.log) == 0
