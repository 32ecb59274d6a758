"""The package that scripts/package has built, under real systemd, as docs/install.md says."""

import json
from pathlib import Path

import pytest

from harness import ROOT, wait_for
from traffic import check_passes, frame

RULE = "proto=udp src=198.18.0.1 sport={} dst=198.18.0.2 dport=9 port=1"
FILE = "proto,src,sport,dst,dport,port\nudp,198.18.0.1,{},198.18.0.2,9,{}\n"
MASKED = ("getty.target systemd-logind.service systemd-firstboot.service systemd-binfmt.service"
          " systemd-hwdb-update.service systemd-journal-catalog-update.service ldconfig.service"
          " systemd-tmpfiles-setup.service systemd-udevd.service systemd-udev-trigger.service")


@pytest.fixture(scope="module")
def machine(new_machine):
    """The package is installed and enabled before systemd starts, as if in an earlier boot."""
    package = next((ROOT / "build-package").glob("emoma_*.deb"), None)
    if package is None:
        pytest.skip("NEEDS THE PACKAGE: run scripts/package")
    with new_machine(["virtio"] * 2) as booted:
        # None of the real machine's own services and mounts.
        booted.run("mount -t tmpfs none /etc/systemd/system; mount -t tmpfs none /etc/init.d;"
                   " rm -rf /.dockerenv /etc/rc?.d /etc/fstab /var/log/journal;"
                   " rm -f /usr/sbin/policy-rc.d;"
                   f" echo {'1' * 32} >/etc/machine-id; systemctl mask {MASKED}")
        # Reading the real machine's list of packages would take minutes.
        booted.run("mount -t tmpfs none /var/lib/dpkg; mkdir /var/lib/dpkg/{info,updates};"
                   f" touch /var/lib/dpkg/status; dpkg --force-depends --install {package}")
        booted.write("/etc/dpdk/dpdk.conf", "NR_2M_PAGES=200\n")
        booted.write("/etc/dpdk/interfaces",
                     "".join(f"pci {nic} vfio-pci\n" for nic in booted.nics))
        booted.write("/etc/emoma/rules.csv", FILE.format(1, 1))
        booted.write("/etc/emoma/emoma.json", json.dumps({
            "eal": ["-l", "0-1", *(f"-a{nic}" for nic in booted.nics)], "rules": "rules.csv",
            "idle-sleep": 1000}))
        booted.run("systemctl enable dpdk emoma")
        booted.run(f"exec {Path(__file__).with_name('systemd.sh')}")
        booted.attempt("export SYSTEMD_PAGER=; systemctl is-system-running --wait")
        yield booted


def check_forwards(machine, *sports):
    wait_for(lambda: "is down" not in machine.run("emomactl stats"), "the links")
    check_passes([frame(sport=sport) for sport in sports], machine.wires[0], [machine.wires[1]])


def show(machine, name):
    return machine.run(f"systemctl show --value -p {name} emoma").strip()


def journal(machine, options=""):
    return machine.run(f"journalctl --sync; journalctl -u emoma -o cat {options}")


def test_it_starts_at_boot_and_logs_each_line_once(machine):
    assert show(machine, "ActiveState") == "active", journal(machine)
    check_forwards(machine, 1)
    lines = [line for line in journal(machine).splitlines() if line.startswith("emoma:")]
    assert len(lines) == len(set(lines)) and any("is ready" in line for line in lines)
    assert journal(machine).count("Detected CPU lcores") == 1
    assert "is ready" not in journal(machine, "-p warning")


def test_reload(machine):
    process = show(machine, "MainPID")
    machine.write("/etc/emoma/rules.csv", FILE.format(2, 1))
    machine.run("systemctl reload emoma")
    wait_for(lambda: "reloaded the rule files: 1 added" in journal(machine), "the reload")
    check_forwards(machine, 1, 2)

    machine.write("/etc/emoma/rules.csv", FILE.format(3, "one"))
    assert machine.attempt("systemctl reload emoma")[1] != 0
    assert "rules.csv:2: port" in journal(machine)
    machine.write("/etc/emoma/rules.csv", FILE.format(2, 1))
    assert show(machine, "MainPID") == process
    check_forwards(machine, 1, 2)


def test_restart_and_crash_keep_the_rules(machine):
    machine.run(f"emomactl add {RULE.format(7)}; systemctl restart emoma")
    check_forwards(machine, 1, 7)
    machine.run(f"kill -9 {show(machine, 'MainPID')}")
    wait_for(lambda: (show(machine, "NRestarts"), show(machine, "ActiveState")) == ("1", "active"),
             "systemd to start it again")
    check_forwards(machine, 1, 7)


def test_the_hardened_unit_still_allows_kernel_interfaces_and_dumpcap(machine):
    assert float(machine.run("systemd-analyze security emoma").split("emoma.service: ")[-1]
                 .split()[0]) < 6
    machine.run("modprobe veth; ip link add veth0 up type veth peer name veth1;"
                " ip link set veth1 up; sed -i 's/\"-l\"/\"--vdev=net_af_xdp0,iface=veth0\","
                " \"--vdev=net_af_packet0,iface=veth1\", &/' /etc/emoma/emoma.json")
    assert machine.attempt("systemctl restart emoma")[1] == 0, journal(machine)
    machine.run(f"emomactl add {RULE.format(8)}; emomactl add mac=02:00:00:00:00:99 port=2")
    machine.run("dpdk-dumpcap -p -i 0 -f udp -c 1 -w /run/out.pcapng & capture=$!")

    def captured():
        machine.wires[0].send([frame()])
        return machine.attempt("kill -0 $capture")[1] != 0

    wait_for(captured, "dpdk-dumpcap")
    machine.run("wait $capture")
    ports = json.loads(machine.run("emomactl --json stats"))["ports"]
    assert ports[2]["tx_packets"] > 0 and ports[3]["rx_packets"] > 0
    machine.run("systemctl stop emoma")
    assert show(machine, "Result") == "success"
