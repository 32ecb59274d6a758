"""The manual's cures for a NIC that DPDK cannot take."""


def test_a_nic_must_be_bound_with_all_of_its_iommu_group(boot):
    """The functions of one device share a group."""
    machine = boot(extra=["-device", "e1000,addr=10.0,multifunction=on,romfile=",
                          "-device", "e1000,addr=10.1,romfile="])
    machine.reserve(256)
    first, second = machine.nics

    def attempt():
        return machine.forwarder("-l 0-1", "--alias wan=00:10.0 --idle-sleep 1000", nics=[0])

    assert f"device {first} is missing" in attempt().log
    machine.bind(first)
    machine.run("modprobe uio_pci_generic")
    machine.run(f"cd /sys/bus/pci; echo uio_pci_generic >devices/{second}/driver_override;"
                f" echo {second} >drivers_probe; cd /")
    assert "VFIO group is not viable" in attempt().log
    machine.bind(*machine.run(f"ls /sys/bus/pci/devices/{first}/iommu_group/devices").split())
    with attempt() as fwd:
        assert [port["alias"] for port in fwd.stats()["ports"]] == ["wan"]
