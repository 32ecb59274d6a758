"""The library functions that the forwarder defines are those that docs/overrides.md lists."""

import re
import shlex
from pathlib import Path

import pytest

from captures import write_pcap
from control import CALM
from frames import udp_frame
from harness import BUILD, DPDK, FWD, ROOT, eal_options, run, succeeded, wait_for

pytestmark = pytest.mark.ports

PAGE = (ROOT / "docs/overrides.md").read_text()
ROW = r"\n\| `(\w+)` \| \w+ \| `(\w+)` \| (all|before|since) ?([\d.]*) \|"
WARNING = r"the override of (\w+)\(\) has no effect on (\w+): ([^;]+);"
UNEXPORTED = "the forwarder was linked without exporting that function"

# What DPDK 26.07 calls, under a name as long as the one that it replaces.
NEWER_CALL = """
#include <pcap/pcap.h>
pcap_t *pcap_open_renamed(const char *path, char *message)
{
    return pcap_open_offline_with_tstamp_precision(path, PCAP_TSTAMP_PRECISION_NANO, message);
}
"""


def listed():
    """Maps each function that the page lists for this DPDK to its caller."""
    return {function: caller for function, caller, word, release in re.findall(ROW, PAGE)
            if word == "all" or (word == "since") == (DPDK >= tuple(map(int, release.split("."))))}


def driver_file(name):
    libdir = succeeded(run("pkg-config", "--variable=libdir", "libdpdk")).strip()
    return Path(libdir, f"librte_{name}.so").resolve()


def functions(*nm_arguments):
    symbols = succeeded(run("nm", "--defined-only", *nm_arguments))
    return set(re.findall(r" [TWi] (\w+)", symbols))


def relink(output, edit):
    """Runs the build's own link command for the forwarder, with its words edited."""
    target = str(FWD.relative_to(BUILD))
    words = shlex.split(succeeded(run("ninja", "-t", "commands", "-s", target, cwd=BUILD)))
    return run(*edit([output if word == target else word for word in words]), cwd=BUILD)


@pytest.fixture
def every_driver(folder, network):
    network.build(2)
    return {"prefix": network.switch.prefix,
            "ports": ["net_af_packet0,iface=veth0", "net_af_xdp0,iface=veth1",
                      f"net_memif0,role=server,socket={folder}/memif",
                      f"net_pcap0,tx_pcap={folder}/out.pcap"]}


def test_the_page_lists_exactly_what_the_program_overrides():
    libraries = re.findall(r"=> (/\S+)", succeeded(run("ldd", FWD)))
    theirs = functions("--dynamic", *libraries)
    assert (functions("--extern-only", FWD) & theirs) - {"_init", "_fini"} == set(listed())


def test_every_override_takes_effect(start, every_driver):
    assert re.findall(WARNING, start(*CALM, **every_driver).log) == []


def test_each_override_that_is_not_exported_is_reported(folder, every_driver):
    (folder / "hidden").write_text("{ local: %s; };" % "; ".join(listed()))
    succeeded(relink(folder / "fwd",
                     lambda words: [*words, f"-Wl,--version-script={folder}/hidden"]))

    def reported(ports):
        log = run(*every_driver["prefix"], folder / "fwd", *eal_options(ports), "--", "--socket",
                  folder / "control", "--miss", "63", env={"RUNTIME_DIRECTORY": folder}).stderr
        return sorted(re.findall(WARNING, log))

    # The start fails at --miss, after the check and before any port runs unprotected.
    assert reported(every_driver["ports"]) == sorted((*row, UNEXPORTED) for row in listed().items())
    assert {caller for _, caller, _ in reported(["net_null0"])} <= {"ethdev", "pdump"}


def test_a_driver_that_calls_another_function_is_reported(folder, start):
    private = ["unshare", "--map-root-user", "--mount"]
    if run(*private, "true").returncode != 0:
        pytest.skip("NEEDS ROOT, or user namespaces")
    driver = driver_file("net_pcap")
    (folder / "newer.so").write_bytes(
        driver.read_bytes().replace(b"pcap_open_offline\0", b"pcap_open_renamed\0"))
    succeeded(run("cc", "-shared", "-fPIC", "-xc", "-", "-lpcap", "-o", folder / "call.so",
                  input=NEWER_CALL))
    swap = f'mount --bind {folder}/newer.so {driver} && LD_PRELOAD={folder}/call.so exec "$@"'
    capture = write_pcap(folder / "in.pcap", [udp_frame()] * 3)
    fwd = start("--exit-on-idle", 1, wait=False, ports=[f"net_pcap0,rx_pcap={capture}"],
                prefix=[*private, "sh", "-c", swap, "sh"])
    assert fwd.wait() == 0 and "received 3" in fwd.log
    assert re.search(r"```text\n(.*)", PAGE)[1] in fwd.log
    assert len(re.findall(WARNING, fwd.log)) == 1


@pytest.mark.parametrize("library, function", [
    ("pcap", "pcap_dump_open"), ("xdp", "xsk_socket__create"), ("bpf", "bpf_xdp_detach"),
    ("rte_telemetry", "rte_telemetry_register_cmd")])
def test_a_static_library_fails_the_build(folder, library, function):
    static = f"-l:lib{library}.a"
    if library.startswith("rte_"):  # as `pkg-config --static libdpdk` has it
        static = f"-Wl,--whole-archive,{static},--no-whole-archive"
    result = relink(folder / "fwd", lambda words: [
        re.sub(rf"(^-l{library}|.*/lib{library}\.so)$", static, str(word)) for word in words])
    assert re.search(f"multiple definition of .{function}\\b", result.stderr), result.stderr


@pytest.mark.parametrize("mtu", [1500, 3000])
def test_packet_ports_on_one_interface_each_get_their_own_sockets(network, start, mtu):
    """The larger MTU makes each port reopen at the start, so its socket is not the first made."""
    host, = network.build(1, silent=True)
    network.switch.run(f"ip link set veth0 mtu {mtu}")
    fwd = start(*CALM, prefix=network.switch.prefix,
                ports=[f"net_af_packet{number},iface=veth0" for number in (0, 1)])
    host.wire().send([udp_frame(dport=flow) for flow in range(100)])
    # The kernel spreads the flows over the two sockets.
    wait_for(lambda: sum(port["rx_packets"] for port in fwd.call("stats")["ports"]) == 100,
             "every flow")
