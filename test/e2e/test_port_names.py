"""Aliases, devices' names and interfaces' names, and stored rules that follow their devices."""

import json
import signal

import pytest

from captures import read_pcap, write_pcap
from control import CALM, Faults, figure, flow, mac, refusal
from frames import udp_frame
from harness import BOND_MEMBER, FWD, eal_options, run, succeeded, wait_for
from peer import memif

pytestmark = pytest.mark.ports

ALIASES = ("--alias", "wan=net_null1", "--alias=lan=0")


def ports_of(fwd):
    """For the rule with each mac(n), in order: the name of its port's device."""
    names = {port["port"]: port["name"] for port in figure(fwd, "ports")}
    return [names[rule["port"]] for rule in sorted(fwd.rules(), key=lambda rule: rule["mac"])]


def test_a_name_does_for_a_number_in_every_kind_of_rule(folder, start):
    file = folder / "rules.csv"
    file.write_text(f"mac,port\n{mac(0)},wan\n{mac(1)}, LAN\n")
    fwd = start(*CALM, *ALIASES, "--rules", file)
    fwd.add({"mac": mac(2), "port": "wan"}, {"mac": mac(3), "port": "net_null0"})
    fwd.call("rule.add", rules=[{"mac": mac(4), "port": "wan", "vlan": None}])
    succeeded(fwd.ctl("add", f"mac={mac(5)}", "port=lan"))
    succeeded(fwd.ctl("load", "-", input=f'{{"mac": "{mac(6)}", "port": "wan"}}'))
    file.write_text(file.read_text() + f"{mac(7)},lan\n")
    fwd.process.send_signal(signal.SIGHUP)
    wait_for(lambda: len(fwd.rules()) == 8, "the reload")
    assert ports_of(fwd) == ["net_null1", "net_null0"] * 4
    assert "3 unchanged" in succeeded(fwd.ctl("replace", file))


def test_an_unknown_name_is_refused_with_the_names_there_are(start):
    fwd = start(*CALM, *ALIASES)
    message = 'port: there is no port "dmz"; the ports are 0 (lan), 1 (wan)'
    error = refusal(fwd, "rule.add", rules=[flow(1), flow(2, port="dmz")])
    assert error.data == {"reason": "unknown_port", "index": 1, "field": "port"}
    assert message in error.message
    for result in (fwd.ctl("add", f"mac={mac(1)}", "port=dmz"),
                   fwd.ctl("load", "-", input=f"mac,port\n{mac(1)},dmz")):
        assert result.returncode == 1 and message in result.stderr
    assert fwd.rules() == []


def test_names_show_in_stats_metrics_and_the_log(folder, start):
    fwd = start(*CALM, "--alias", "wan=net_memif0", "--mtu", 9000,
                ports=["net_null0,no-rx=1", memif(folder, "server")])
    assert [(port["port"], port["alias"]) for port in figure(fwd, "ports")] == [(0, ""), (1, "wan")]
    assert fwd.call("info")["port_names"] == {"net_null0": 0, "net_memif0": 1, "wan": 1}
    assert "\n1     wan " in succeeded(fwd.ctl("stats"))
    assert 'driver="net_memif",alias="wan"} 1' in succeeded(fwd.ctl("metrics"))
    assert "port 1: wan, net_memif0" in fwd.log and "port 1 (wan, net_memif0) has an MTU" in fwd.log


def test_options_take_names(folder, start):
    config = folder / "config.json"
    config.write_text(json.dumps({
        "alias": {"in": "net_pcap_a", "out": "net_pcap_b"}, "miss": "out",
        "map": [{"port": "in", "lcore": 2}, {"port": "net_pcap_b", "lcore": 1}]}))
    capture = write_pcap(folder / "in.pcap", [udp_frame()])
    ports = ["net_null0", f"net_pcap_a,rx_pcap={capture}", f"net_pcap_b,tx_pcap={folder}/out.pcap"]
    fwd = start("--config", config, "--exit-on-idle", 1, ports=ports, workers=2, wait=False)
    assert fwd.wait() == 0 and "1 polls 2:0; 2 polls 1:0" in fwd.log
    assert read_pcap(folder / "out.pcap") == [udp_frame()]


@pytest.mark.parametrize("options, status, message", [
    (["--alias", "wan"], 2, "--alias: give NAME=DEVICE"),
    (["--alias", "7=0"], 2, "cannot be an alias"),
    (["--alias", "drop=0"], 2, "cannot be an alias"),
    (["--alias", "a=0", "--alias", "A=1"], 2, "is given twice"),
    (["--alias", "wan=net_null7"], 1, '--alias wan=net_null7: there is no port "net_null7"'),
    (["--alias", "wan=5"], 1, "there is no port 5"),
    (["--alias", "net_null0=1"], 1, "that is a name of port 0"),
    (["--miss", "flod"], 1, '--miss: there is no port "flod"'),
    (["--miss", "net_null1", "-p", "1"], 1, "port 1 is not among the ports in use"),
    (["--map", "(0,0,1),(net_null0,0,1)"], 1, "queue 0 of port 0 is named twice"),
])
def test_a_start_and_a_check_refuse_a_wrong_name(start, options, status, message):
    for check in ((), ("--check",)):
        fwd = start(*options, *check, wait=False)
        assert fwd.wait() == status and message in fwd.log


def test_check_says_when_it_cannot_know_the_names(folder):
    (folder / "rules.csv").write_text(f"mac,port\n{mac(0)},wan\n")
    words = ["--", "--check", "--rules", folder / "rules.csv"]
    assert "names of ports were not checked" in succeeded(run(
        FWD, "-l", "0-1", *words, "--alias", "wan=0000:3b:00.0", "--miss", "0000:3b:00.1"))
    assert 'there is no port "wan"' in run(FWD, *eal_options(), *words).stderr


@pytest.fixture
def boot(start, folder):
    """Each letter is a device, and a digit is a net_null."""
    def boot_with(devices, *options, **keywords):
        ports = [f"net_null{name},no-rx=1" if name.isdigit()
                 else f"net_pcap_{name},tx_pcap=/dev/null" for name in devices]
        return start(*CALM, "--capacity", "1k", "--state", folder / "state", *options, ports=ports,
                     **keywords)

    fwd = boot_with("abc", "--alias", "wan=net_pcap_c")
    fwd.add({"mac": mac(0), "port": 0}, {"mac": mac(1), "port": 1, "dec_ttl": True},
            {"mac": mac(2), "port": 2, "count": True})
    fwd.stop(signal.SIGKILL)
    return boot_with


def devices_of(fwd):
    found = "".join(name[-1] for name in ports_of(fwd))
    fwd.stop(signal.SIGKILL)
    return found


def test_stored_rules_follow_their_devices(boot):
    fwd = boot("cxab")
    assert "net_pcap_a was port 0 and is now port 2" in fwd.log and "warning" not in fwd.log
    fwd.add({"mac": mac(3), "port": 0}, {"mac": mac(4), "port": 1})
    assert devices_of(fwd) == "abccx"
    assert devices_of(boot("cxab")) == "abccx"
    assert devices_of(boot("xbca")) == "abccx"


def test_rules_for_an_absent_device_go_to_no_other(boot):
    fwd = boot("bcx", wait=False)
    assert fwd.wait() == 1 and "their device net_pcap_a is absent" in fwd.log
    assert devices_of(boot("abc")) == "abc"


def test_a_null_port_keeps_the_rules_until_their_device_is_back(boot):
    for devices in ("0bc", "bc0"):
        fwd = boot(devices)
        assert "warning: the stored rules for port 0 were for net_pcap_a" in fwd.log
        assert devices_of(fwd) == "0bc"
    assert devices_of(boot("0cba")) == "abc"


@pytest.mark.parametrize("devices, options", [("abx", ()), ("xab", ("--alias", "wan=net_pcap_x"))])
def test_a_new_device_with_the_number_or_alias_takes_over_with_a_warning(boot, devices, options):
    fwd = boot(devices, *options)
    assert "were for net_pcap_c, which is absent" in fwd.log
    assert devices_of(fwd) == "abx"
    fwd = boot("cbax")
    assert "warning" not in fwd.log and devices_of(fwd) == "abx"


def test_an_alias_that_moves_takes_no_rules_along_and_says_so(boot):
    fwd = boot("abc", "--alias", "wan=net_pcap_a")
    assert "the alias wan has moved to port 0" in fwd.log and devices_of(fwd) == "abc"


def test_stored_rules_follow_an_interface_whatever_its_driver_and_name(network, start, folder):
    network.build(2)

    def boot(*ports):
        return start(*CALM, "--state", folder / "state", ports=ports, prefix=network.switch.prefix)

    fwd = boot(*network.ports("net_af_packet"))
    fwd.add({"mac": mac(0), "port": "veth1"})
    fwd.stop()
    for driver in ("net_af_packet", "net_af_xdp"):
        fwd = boot(f"{driver}0,iface=veth1", f"{driver}1,iface=veth0")
        assert fwd.rules() == [{"mac": mac(0), "port": 0}] and "stands in" not in fwd.log
        fwd.stop()


def test_a_start_whose_ports_fail_changes_no_file(folder, start):
    state, nic = folder / "state", Faults(folder, "nic")
    first = start(*CALM, "--state", state)
    first.add({"mac": mac(0), "port": 1})
    first.stop()
    before = {file: file.read_bytes() for file in state.iterdir()}
    (folder / "rules").write_text(f"mac={mac(1)} port=0")
    nic.cue("fail-start-net_null7")
    failing = start(*CALM, "--state", state, "--rules", folder / "rules", prefix=nic.prefix,
                    ports=["net_null0", "net_null7"], wait=False)
    assert failing.wait() == 1 and "cannot start" in failing.log
    assert {file: file.read_bytes() for file in state.iterdir()} == before


def test_a_file_is_loaded_again_if_an_alias_in_it_has_moved(folder, start):
    def start_with(*aliases):
        return start(*CALM, "--state", folder / "state", "--rules", file,
                     *(f"--alias={alias}" for alias in aliases))

    file = folder / "rules"
    file.write_text(f"mac={mac(0)} port=WAN")
    start_with("wan=0").stop()
    for aliases, loaded, device in [(("dmz=1", "wan=0"), False, "net_null0"),
                                    (("wan=1",), True, "net_null1")]:
        fwd = start_with(*aliases)
        assert (ports_of(fwd), "not loaded again" not in fwd.log) == ([device], loaded)
        fwd.stop()


@pytest.mark.parametrize("devices", [
    ["net_pcap{n},rx_iface=veth{place},tx_iface=veth{place}"],
    ["net_memif{n},role=server,id={place}"],
    ["net_af_packet{n},iface=veth{place}",
     f"net_bonding{{n}},mode=1,{BOND_MEMBER}=net_af_packet{{n}}"],
], ids=["pcap", "memif", "bond"])
def test_a_device_is_known_by_where_it_leads(folder, start, network, devices):
    def start_with(places):
        return start(*CALM, "--state", folder / "state", prefix=network.switch.prefix,
                     ports=[device.format(n=n, place=place)
                            for device in devices for n, place in enumerate(places)])

    network.build(2, silent=True)
    first = start_with([0, 1])
    low, high = first.call("info")["ports"]
    first.add({"mac": mac(0), "port": low})
    first.stop()
    assert start_with([1, 0]).rules() == [{"mac": mac(0), "port": high}]


@pytest.mark.parametrize("name, status", [("wan", 0), ("3b:00.1", 0), ("lo", 0), ("wna", 1)])
def test_check_refuses_a_name_that_no_nic_can_have(folder, name, status):
    (folder / "rules").write_text(f"mac={mac(1)} port={name}")
    result = run(FWD, "-a", "3b:00.0", "--", "--check", "--alias", "wan=3b:00.0",
                 "--rules", folder / "rules")
    assert (result.returncode, "is no alias" in result.stderr) == (status, status == 1)
