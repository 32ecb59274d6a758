"""Starting, stopping, --check, and what the forwarder says when it cannot run."""

import json
import os
import re
import shutil
import signal
import socket
import time

import pytest

from captures import mbufs_held, read_any_capture, read_pcap, write_pcap, write_rules
from frames import udp_flow, udp_frame
from harness import FWD, PATIENCE, QUIET_PORTS, ROOT, eal_options, run, wait_for

pytestmark = pytest.mark.ports

EXAMPLES = sorted((ROOT / "config").glob("*.json"))
AS_NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]


def failure(start, *options, status=1, **keywords):
    fwd = start(*options, wait=False, **keywords)
    assert fwd.wait() == status, fwd.log
    return fwd.log


def test_summary_names_ports_lcores_tables_memory_and_path(folder, start):
    fwd = start("--rules", write_rules(folder / "rules.jsonl", [udp_flow(port=1)]),
                "--capacity", "1k", "--lookup-path", "portable", "--queues", 1, workers=2)
    assert [line for line in fwd.log.splitlines() if line.startswith("emoma:")][:4] == [
        "emoma: port 0: net_null0 (net_null), mtu 16114, 1 rx and 2 tx queues, link up",
        "emoma: port 1: net_null1 (net_null), mtu 16114, 1 rx and 2 tx queues, link up",
        "emoma: lcores: 0 controls; 1 polls 0:0; 2 polls 1:0 (port:queue)",
        "emoma: tables: flow4 1/1024, flow6 0/1024, l2 0/1024, in ordinary pages on node"
        f" {fwd.call('info')['node']}; lookup path portable"]


def test_map_and_port_mask_choose_the_queues(start):
    fwd = start("--map", "(1,0,2),(1,1,2),(1,2,1)", workers=2)
    assert "1 polls 1:2; 2 polls 1:0 1:1" in fwd.log
    assert [(port["port"], port["rx_queues"]) for port in fwd.call("stats")["ports"]] == [(1, 3)]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_signal_stops_it_under_load_with_everything_accounted_for(start, how):
    fwd = start("--miss", "flood", ports=["net_null0", "net_null1", "net_null2"], workers=2)
    wait_for(lambda: fwd.call("stats")["packets"]["forwarded"] > 100000, "traffic")
    assert fwd.stop(how) == 0
    received, forwarded, dropped = map(int, re.search(
        r"stopped: received (\d+), forwarded (\d+), dropped (\d+)", fwd.log).groups())
    assert received == forwarded + dropped > 100000
    assert mbufs_held(fwd.log) == 0
    assert not fwd.socket_path.exists()


def test_exit_on_idle_waits_for_the_whole_capture(folder, start):
    head = udp_frame()[:-4]
    frames = [head + i.to_bytes(4) for i in range(200000)]
    fwd = start("--miss", 0, "--exit-on-idle", 1, wait=False, ports=[
        f"net_pcap0,rx_pcap={write_pcap(folder / 'in.pcap', frames)},tx_pcap={folder}/out.pcap"])
    assert fwd.wait() == 0
    assert read_pcap(folder / "out.pcap") == frames


def test_idle_sleep_frees_the_cpu(start):
    fwd = start("--idle-sleep", 1000)

    def cpu_seconds():
        with open(f"/proc/{fwd.process.pid}/stat") as stat:
            return sum(map(int, stat.read().split()[13:15])) / os.sysconf("SC_CLK_TCK")

    before = cpu_seconds()
    time.sleep(1)
    assert cpu_seconds() - before < 0.2


def test_readiness_comes_once_the_socket_answers(folder, start):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(folder / "notify"))
        manager.settimeout(PATIENCE)
        fwd = start(prefix=["env", f"NOTIFY_SOCKET={folder}/notify"], wait=False)
        assert manager.recv(99) == b"READY=1"
        assert fwd.ctl("info").returncode == 0
        assert fwd.stop() == 0
        assert manager.recv(99) == b"STOPPING=1"


@pytest.mark.parametrize("options, keywords, message", [
    ((), {"ports": []}, "there are no ports"),
    ((), {"ports": ["net_pcap0,iface=absent", *QUIET_PORTS]}, "device net_pcap0 is missing"),
    ((), {"workers": 0}, "two lcores are needed"),
    (("-p", "5"), {}, "there is no port 2"),
    (("--miss", "7"), {}, "--miss: there is no port 7"),
    (("--map", "(0,0,0)"), {}, "lcore 0, which is the control lcore"),
    (("--map", "(0,0,9)"), {}, "lcore 9, which is not among"),
    (("--map", "(0,0,1),(0,1,1)"), {"ports": ["net_pcap0,tx_pcap=/dev/null"]},
     "has 1 receive queues, but the map names 2"),
])
def test_impossible_start_is_explained(start, options, keywords, message):
    assert message in failure(start, *options, **keywords)


def test_wrong_eal_option_is_wrong_usage(start):
    assert "DPDK did not start" in failure(start, status=2, eal=[*eal_options(), "--no-such"])


@pytest.mark.parametrize("need", [("--capacity", "flow4=8M"), ("--mbufs", "100000")])
def test_advice_on_short_memory_works(start, need):
    log = failure(start, *need, memory=["--no-huge", "-m", "96"])
    start(*need, memory=re.search(r"needs \d+ MB .* give the EAL (.*)", log)[1].split())


def test_tables_go_without_summaries_where_memory_is_short(start):
    def table_bytes(megabytes):
        fwd = start("--capacity", "1k", "--capacity", "flow4=8M", wait=False,
                    memory=["--no-huge", "-m", str(megabytes)])
        wait_for(lambda: "is ready" in fwd.log or "error" in fwd.log, "the start's outcome")
        if "error" in fwd.log:
            assert fwd.wait() == 1 and "memory" in fwd.log
            return None
        fwd.ready()
        fwd.add(udp_flow(port=1))
        size = fwd.call("stats")["tables"]["flow4"]["memory_bytes"]
        assert fwd.stop() == 0
        return size

    too_little, enough = 128, 384
    ample = least = table_bytes(enough)
    while enough - too_little > 8:
        middle = (too_little + enough) // 2
        size = table_bytes(middle)
        too_little, enough, least = (too_little, middle, size) if size else (middle, enough, least)
    assert least == pytest.approx(ample - 2 * (8 << 20) / 0.95, rel=0.001)


def test_advice_on_short_hugepages(hugepages, start):
    """test/vm/test_numa.py follows the advice when there are too few. Here there are enough."""
    log = failure(start, "--capacity", "flow4=8M", memory=["--in-memory", "--socket-limit", "64"])
    megabytes = re.search(r"needs (\d+) MB .*enough hugepages are free.*--socket-limit", log)[1]
    assert "nr_hugepages" not in log, "that would take pages away"
    start("--capacity", "flow4=8M", memory=["--in-memory", "--socket-limit", megabytes])


def test_worker_on_another_numa_node_gets_a_warning(folder, start):
    """libnuma is made to say that every CPU is on a node that holds no memory."""
    (folder / "far.c").write_text("int numa_node_of_cpu(int cpu) { return 31; }")
    assert run("cc", "-shared", "-o", folder / "far.so", folder / "far.c").returncode == 0
    assert "warning" not in start().log
    fwd = start(prefix=["env", f"LD_PRELOAD={folder}/far.so",
                        "ASAN_OPTIONS=verify_asan_link_order=0"])
    assert "lcore 1 is on NUMA node 31, but the tables are on node" in fwd.log


def test_check_gives_the_memory_that_a_start_needs(start):
    options = ["--capacity", "flow4=4M", "--capacity", "l2=1M"]
    result = run(FWD, *eal_options(workers=2), "--", "--check", *options)
    assert result.returncode == 0 and "flow4: 0 of 4194304 rules" in result.stdout
    start(*options, workers=2, memory=re.search(r"give the EAL (.*)", result.stdout)[1].split())


@pytest.mark.parametrize("rules, options, message", [
    ([udp_flow(port=2)], (), "rules.jsonl:1: port"),
    ([udp_flow(n, port=1) for n in range(3)], ("--capacity", 2), "rules.jsonl:3:"),
    ([], ("--miss", 2), "--miss: there is no port 2"),
])
def test_check_refuses_what_a_start_refuses(folder, start, rules, options, message):
    options = ("--rules", write_rules(folder / "rules.jsonl", rules), *options)
    result = run(FWD, *eal_options(), "--", "--check", *options)
    assert (result.returncode, result.stdout) == (1, "")
    assert message in result.stderr and message in failure(start, *options)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_example_passes_check_without_root(folder, example):
    folder.chmod(0o755)
    shutil.copytree(example.parent, folder / "config")
    result = run(*(AS_NOBODY if os.geteuid() == 0 else ()), shutil.copy(FWD, folder), "--check",
                 "--config", folder / "config" / example.name, "--socket", folder / "socket")
    assert result.returncode == 0, result.stderr
    assert "memory needed:" in result.stdout


def test_commands_in_the_manual():
    steps = re.findall(r"^\$ emoma-fwd (.*)\n(.*\n)", (ROOT / "docs/running.md").read_text(), re.M)
    assert steps
    for words, first_line in steps:
        result = run(FWD, *words.split(), cwd=ROOT)
        assert result.returncode == 0 and result.stdout.startswith(first_line), result.stderr


def test_nic_example_runs_on_stand_in_ports(folder, start):
    fwd = start("--config", ROOT / "config/nic.json", "--state", folder / "state", workers=4)
    assert "1 polls 0:0; 2 polls 0:1; 3 polls 1:0; 4 polls 1:1" in fwd.log


def test_dumpcap_captures_and_leaves_the_forwarder_as_it_was(folder, hugepages, start):
    frame = udp_frame(100)
    capture = write_pcap(folder / "in.pcap", [frame])
    eal = eal_options([f"net_pcap0,rx_pcap={capture},infinite_rx=1", QUIET_PORTS[1],
                       "net_af_packet0,iface=lo"], memory=[])
    # The two processes share hugepage files, on a mount that only they can see.
    (folder / "huge").mkdir()
    fwd = start("--miss", 1, eal=eal, prefix=[
        "unshare", "--mount", "--net", "sh", "-c", 'mount -t hugetlbfs none "$0" && exec "$@"',
        folder / "huge"])
    beside = ["nsenter", "--target", fwd.process.pid, "--mount", "--net"]

    def dumpcap(*options):
        result = run(*beside, "dpdk-dumpcap", "--file-prefix", eal[eal.index("--file-prefix") + 1],
                     "-w", folder / "out.pcapng", *options,
                     env={**os.environ, "RUNTIME_DIRECTORY": str(folder)})
        assert result.returncode == 0, result.stderr

    for port in (0, 1, 0, 1):
        dumpcap("-p", "-i", port, "-c", 10)
        assert read_any_capture(folder / "out.pcapng")[:10] == [frame] * 10

    dumpcap("-i", 2, "-a", "duration:1")
    # Some releases of dpdk-dumpcap leave a request of their own behind, which makes it 2.
    assert re.search("promiscuity [12]", run(*beside, "ip", "-details", "link").stdout)
    assert (fwd.stop(), mbufs_held(fwd.log)) == (0, 0)


@pytest.mark.parametrize("key, value, message", [
    ("miss", "flod", '--miss: there is no port "flod"'),
    ("miss", ["drop", "1:7"], "--miss: there is no port 7"),
    ("map", [{"port": "wan", "lcore": 1}], '--map: there is no port "wan"'),
    ("portmask", "0x7", "--portmask: there is no port 2"),
    ("alias", {"wan": 5}, "--alias wan=5: there is no port 5"),
    ("socket-group", "no-such-group", "--socket-group: there is no group"),
])
def test_a_late_fault_in_the_configuration_file_names_its_line(folder, start, key, value, message):
    config = folder / "config.json"
    config.write_text(f'{{\n"learn": true,\n"{key}": {json.dumps(value)}\n}}')
    fwd = start("--config", config, wait=False)
    assert fwd.wait() == 1 and f"{config}:3: {message}" in fwd.log, fwd.log
