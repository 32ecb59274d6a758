"""What is measured: emoma-fwd and its peers, each with one polling core and the same flows."""

import json
import re
import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from ..common import ovs
from ..common.process import BUILD, Failure, expect, run, wait_for
from .rig import BURST, RING, Counts, Program, Rig, memory_options

L3FWD_SOURCE = Path("/usr/share/dpdk/examples/l3fwd")
OVS_DPDK = "/usr/lib/openvswitch-switch-dpdk/ovs-vswitchd-dpdk"
OVS_EMC_ENTRIES = 8192
OVS_REVALIDATION_S = 1
A_DAY_MS = 86_400_000


class Forwarder(Protocol):
    process: "subprocess.Popen[bytes]"

    def counts(self) -> Counts:
        """Of its port."""

    def misses(self) -> int:
        """Packets so far that found no rule in its fast path."""


def two_lcores(rig: Rig) -> list[str]:
    """The main lcore sleeps, and shares the generator's CPU."""
    return [f"--lcores=0@{rig.generator_cpu},1@{rig.forwarder_cpu}", *rig.forwarder_ports()]


class Emoma(Program):
    def __init__(self, rig: Rig, two_workers: bool = False) -> None:
        rules = rig.write_flows("rules.csv", "udp,{src},{sport},{dst},{dport},"
                                + f"{rig.output_port},{str(rig.counted).lower()}")
        rules.write_text("proto,src,sport,dst,dport,port,count\n" + rules.read_text())
        eal = two_lcores(rig)
        if two_workers:
            eal[0] += f",2@{rig.generator_cpu}"
        self.socket = rig.folder / "control.sock"
        super().__init__(rig, "emoma", BUILD / "app/fwd/emoma-fwd", eal, "--socket",
                         self.socket, "--rules", rules, "--capacity", f"flow4={rig.flows}")
        wait_for("the control socket", self.socket.exists, self.process, self.log)
        expect("rules in emoma-fwd", self.flow4()["rules"], rig.flows)

    def flow4(self) -> dict[str, int]:
        stats = run(BUILD / "app/ctl/emomactl", "--socket", self.socket, "--json", "stats")
        return dict(json.loads(stats)["tables"]["flow4"])

    def misses(self) -> int:
        table = self.flow4()
        expect("lookups of emoma-fwd", table["hits"] + table["misses"], self.counts().received)
        return table["misses"]


class TestpmdIo(Program):
    """It does not even read the packets, so no forwarder on these ports can be faster."""

    def __init__(self, rig: Rig) -> None:
        topology = "paired" if rig.output_port else "loop"
        super().__init__(rig, "io", "dpdk-testpmd", two_lcores(rig), "--forward-mode=io",
                         f"--port-topology={topology}", "--total-num-mbufs=8192", "--no-mlockall",
                         "--no-flush-rx", "--disable-link-check", f"--burst={BURST}",
                         f"--rxd={RING}", f"--txd={RING}")
        self.wait_for_text("Press enter to exit")

    def misses(self) -> int:
        return 0


def build_l3fwd() -> Path:
    """From Debian's dpdk-doc, for this CPU, without the offloads that virtual ports lack."""
    folder = BUILD / "peers/l3fwd"
    if (folder / "l3fwd").exists():
        return folder / "l3fwd"
    if not L3FWD_SOURCE.is_dir():
        raise Failure("l3fwd's source is not installed; run: scripts/setup peers")
    shutil.copytree(L3FWD_SOURCE, folder, dirs_exist_ok=True)
    main = (folder / "main.c").read_text()
    (folder / "main.c").write_text(main.replace("RTE_ETH_MQ_RX_RSS", "RTE_ETH_MQ_RX_NONE")
                                   .replace("RTE_ETH_RX_OFFLOAD_CHECKSUM", "0"))
    sources = [folder / "main.c", *sorted(folder.glob("l3fwd_*.c"))]
    run("cc", "-O3", "-DALLOW_EXPERIMENTAL_API", f"-I{L3FWD_SOURCE.parent}/common",
        *sources, *run("pkg-config", "--cflags", "--libs", "libdpdk").split(),
        "-march=native", "-o", folder / "l3fwd")
    return folder / "l3fwd"


class L3fwd(Program):
    def __init__(self, rig: Rig) -> None:
        rules = rig.write_flows("l3fwd.cfg",
                                "R{dst} {src} {dport} {sport} 0x11 " + str(rig.output_port))
        ports = (["-p3", "--config=(0,0,0),(1,0,0)"] if rig.output_port
                 else ["-p1", "--config=(0,0,0)", "--parse-ptype"])
        super().__init__(rig, "l3fwd", build_l3fwd(),
                         [f"--lcores=0@{rig.forwarder_cpu}", *rig.forwarder_ports()],
                         *ports, "-P", "--lookup=em",
                         f"--rule_ipv4={rules}", f"--rule_ipv6={L3FWD_SOURCE}/em_default_v6.cfg")
        self.wait_for_text("Checking link status")

    def misses(self) -> int:
        """It does not count them, and returns such packets as it does the others."""
        return 0


class OpenVswitch:
    def __init__(self, rig: Rig, with_flows: bool = True) -> None:
        self.env = ovs.environment(rig.folder)
        self.control = rig.folder / "switch.ctl"
        command = [OVS_DPDK, f"--unixctl={self.control}"]
        many = rig.flows > OVS_EMC_ENTRIES
        flow_limit = 2 * rig.flows + OVS_EMC_ENTRIES
        self.process = rig.stack.enter_context(ovs.switch(rig.folder, command, {
            "dpdk-init": "true",
            "dpdk-lcore-mask": hex(1 << rig.generator_cpu),
            "pmd-cpu-mask": hex(1 << rig.forwarder_cpu),
            "dpdk-extra": " ".join(["--no-pci", *memory_options("ovs")]),
            "per-port-memory": "true",
            # The cache that suits this many flows, and no revalidation to evict them meanwhile.
            "emc-insert-inv-prob": 0 if many else 1,
            "smc-enable": str(many and with_flows).lower(),
            "flow-limit": flow_limit,
            "max-idle": A_DAY_MS,
            "max-revalidator": A_DAY_MS,
        }))
        if rig.forwarder_port.startswith("net_vhost"):
            port = ["type=dpdkvhostuser"]  # its own vhost port, whose socket has the port's name
        else:
            # Its polling thread sends on the second queue, so the link needs two.
            rig.queues = 2
            port = ["type=dpdk", f'options:dpdk-devargs="{rig.forwarder_port}"', "options:n_rxq=2"]
        run("ovs-vsctl", "--timeout=60", "add-br", "br0", "--", "set", "bridge", "br0",
            "datapath_type=netdev", "fail_mode=secure", "--", "add-port", "br0", "link", "--",
            "set", "interface", "link", "ofport_request=1", *port, env=self.env)
        expect("the error of Open vSwitch's port",
               run("ovs-vsctl", "get", "interface", "link", "error", env=self.env).strip(), "[]")
        if with_flows:
            flows = rig.write_flows("ovs.flows", "udp,nw_src={src},tp_src={sport},nw_dst={dst},"
                                                 "tp_dst={dport},actions=in_port")
            run("ovs-ofctl", "--bundle", "add-flows", "br0", flows, env=self.env)
        # The flows that it caches start at far fewer than the limit, and rise only slowly.
        time.sleep(OVS_REVALIDATION_S)
        run("ovs-appctl", "-t", self.control, "upcall/set-flow-limit", flow_limit)

    def counts(self, port: int = 1) -> Counts:
        text = run("ovs-ofctl", "dump-ports", "br0", port, env=self.env)
        return Counts(*(int(count) for count in re.findall(r"[rt]x pkts=(\d+)", text)))

    def misses(self) -> int:
        text = run("ovs-appctl", "-t", self.control, "dpif-netdev/pmd-stats-show")
        return sum(int(count) for count in re.findall(r"miss with \w+ upcall: (\d+)", text))


FORWARDERS: dict[str, Callable[[Rig], Forwarder]] = {
    "emoma": Emoma, "io": TestpmdIo, "l3fwd": L3fwd, "ovs": OpenVswitch}
