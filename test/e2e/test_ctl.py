"""emomactl's commands on single rules, its usage, and its views of the counters."""

import json
import re
import signal
import socket
import subprocess

import pytest

from captures import stats_after, write_pcap
from frames import ether, udp_flow, udp_frame
from harness import CTL, PATIENCE, ROOT, run, succeeded, wait_for

FLOW = [f"{name}={value}" for name, value in udp_flow().items()]
HOST = "02:00:00:00:00:07"


@pytest.fixture
def busy(start, folder):
    """A learning forwarder that has forwarded three packets by rule, dropped two, flooded one."""
    frames = [udp_frame(dport=dport, head=ether(src=HOST)) for dport in (9, 9, 9, 10, 10, 11)]
    rules = folder / "rules.json"
    rules.write_text(json.dumps([udp_flow(port=1, count=True), udp_flow(10, action="drop")]))
    capture = write_pcap(folder / "in.pcap", frames)
    fwd = start("--rules", rules, "--learn", "--capacity", "1k", "--state", folder / "state",
                "--idle-sleep", "1000",
                ports=[f"net_pcap0,rx_pcap={capture},tx_pcap=/dev/null", "net_null1,no-rx=1"])
    stats_after(fwd, len(frames))
    wait_for(lambda: fwd.rules(table="l2"), "the host to be learned")
    return fwd


def test_add_get_delete(start):
    fwd = start()
    assert succeeded(fwd.ctl("add", *FLOW, "port=0")) == "added\n"
    assert succeeded(fwd.ctl("add", *FLOW, "port=1", "dec_ttl")) == "replaced\n"
    assert fwd.rules() == [udp_flow(port=1, dec_ttl=True)]

    shown = succeeded(fwd.ctl("get", *FLOW))
    assert shown.split() == [*FLOW, "port=1", "dec_ttl=true"]
    assert json.loads(succeeded(fwd.ctl("get", *FLOW, "--json"))) == {"rule": fwd.rules()[0]}

    refused = fwd.ctl("add", *FLOW, "port=7")
    assert (refused.returncode, refused.stdout) == (1, "")
    assert refused.stderr.startswith("emomactl: port: there is no port 7")

    assert succeeded(fwd.ctl("delete", *shown.split())) == "deleted\n"
    assert succeeded(fwd.ctl("--json", "delete", *FLOW)) == '{"deleted":0,"missing":1}\n'
    missing = fwd.ctl("get", *FLOW)
    assert (missing.returncode, missing.stderr) == (1, "emomactl: no such rule\n")


@pytest.mark.parametrize("words, complaint", [
    ([], "a command is needed"),
    (["lsit"], "lsit: unknown command"),
    (["list", "--tabel", "l2"], "--tabel: unknown option"),
    (["list", "--table"], "--table: needs a value"),
    (["list", "--table", "l3"], '"l3" is not a table'),
    (["list", "--format", "xml"], "not jsonl or csv"),
    (["flush", "l2"], "flush takes options only"),
    (["flush", "--dry-run"], "flush does not take --dry-run"),
    (["load"], "load takes FILE"),
    (["load", "--set", "vlan=", "a"], "set: vlan: needs a value"),
    (["replace", "--set", "learned=true", "a"], "learned: only listings have this field"),
    (["list", "--ignore-unknown"], "list does not take --ignore-unknown"),
    (["--s", "socket", "stats", "--i", "20"], "--interval needs --watch"),
    (["add", "mac=02:00:00:00:00:01", "prt=1"], "did you mean port?"),
])
def test_wrong_usage_needs_no_forwarder(folder, words, complaint):
    result = run(CTL, "--socket", folder / "none", *words)
    assert (result.returncode, result.stdout) == (2, "")
    assert complaint in result.stderr


def test_it_does_not_link_dpdk():
    libraries = succeeded(run("ldd", CTL))
    assert "libjansson" in libraries and "librte" not in libraries


def test_a_forwarder_that_is_absent_silent_or_something_else(folder):
    path = folder / "mock.sock"
    absent = run(CTL, "--socket", path, "list", "--format", "csv")
    assert (absent.returncode, absent.stdout) == (1, "")
    assert "is emoma-fwd running" in absent.stderr

    with socket.socket(socket.AF_UNIX) as server:
        server.settimeout(PATIENCE)
        server.bind(str(path))
        server.listen()
        with subprocess.Popen([CTL, "--socket", path, "info"], stderr=subprocess.PIPE) as client:
            with server.accept()[0] as connection:
                connection.sendall(b"220 ready\n")
                assert b"not JSON-RPC" in client.stderr.read()
        silent = run(CTL, "--socket", path, "--timeout", "1", "info")
        assert silent.returncode == 1 and "no answer for 1 s" in silent.stderr


@pytest.mark.parametrize("words", ["info", "stats", "stats --watch --interval 100", "metrics",
                                   "monitor", f"explain mac={HOST}", "--json info"])
def test_control_characters_from_the_forwarder_are_escaped(folder, words):
    text, path = "a\x1b\x7f\x9b\rz", folder / "mock.sock"
    result = {"version": text, "state": text, "port_names": {text: 0}, "table": text, "ports": [
        {"port": 0, "name": text, "down_reason": text}]}
    event = {"params": {"events": [{"type": "link", "down_reason": text}]}}
    with socket.socket(socket.AF_UNIX) as server:
        server.settimeout(PATIENCE)
        server.bind(str(path))
        server.listen()
        with subprocess.Popen([CTL, "--socket", path, *words.split()], stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT) as client, server.accept()[0] as peer:
            for message in [{"result": result}, {"result": {**result, "uptime": 1}}, event]:
                peer.sendall(json.dumps(message).encode() + b"\n")
                if "monitor" not in words and "--watch" not in words:
                    break
            peer.shutdown(socket.SHUT_WR)
            shown = client.stdout.read().decode()
    assert shown.replace("\n", "").isprintable()
    assert json.loads(shown) == result if "--json" in words else "x1b" in shown


def test_output_that_cannot_be_written_is_a_failure(busy):
    with open("/dev/full", "w") as full:
        result = subprocess.run([CTL, "--socket", busy.socket_path, "list"], stdout=full,
                                stderr=subprocess.PIPE, text=True)
    assert result.returncode == 1 and "No space left" in result.stderr


def test_learned_entries_are_listed_and_flushed_alone_and_never_loaded(busy):
    learned = json.loads(succeeded(busy.ctl("list", "--learned")))
    assert (learned["mac"], learned["port"], learned["learned"]) == (HOST, 0, True)
    assert "age" in learned

    listing = succeeded(busy.ctl("list", "--format", "csv"))
    assert succeeded(busy.ctl("replace", "-", input=listing)) == \
        "0 added, 0 replaced, 0 deleted, 2 unchanged, 1 learned passed over\n"
    assert succeeded(busy.ctl("flush", "--learned")) == "1 deleted\n"
    assert succeeded(busy.ctl("load", "-", input=listing)) == \
        "0 added, 2 replaced, 1 learned passed over\n"
    assert succeeded(busy.ctl("flush", "--table", "l2")) == "0 deleted\n"
    assert succeeded(busy.ctl("flush", "--table", "flow4")) == "2 deleted\n"


def test_explain(busy):
    facts = busy.call("explain", rule=udp_flow())
    assert json.loads(succeeded(busy.ctl("--json", "explain", *FLOW))) == facts
    text = succeeded(busy.ctl("explain", *FLOW))
    assert f"first {facts['first_bucket']}, second {facts['second_bucket']}\n" in text
    assert f"key   {facts['filter']['bits']:016b}  negative, so the first bucket" in text
    assert f"in bucket {facts['bucket_read']}, cell {facts['cell']}\n" in text
    assert "port=1 count=true packets=3 bytes=180\n" in text

    text = succeeded(busy.ctl("explain", "proto=icmp", "src=::1", "dst=::2"))
    assert "table    flow6\n" in text and "rule     none\n" in text
    assert "next     l2, by destination MAC and VLAN; failing that, the miss action: flood" in text


def test_stats_and_info(busy):
    text = succeeded(busy.ctl("stats"))
    rows = [line.split() for line in text.splitlines()]
    assert "packets received 6 forwarded 4 dropped 2".split() in rows
    assert "drops rule 2".split() in rows
    assert "0 net_pcap0 up 6 360 0 0 0 0".split() in rows
    flow4 = next(row for row in rows if row[:1] == ["flow4"])
    assert flow4[1:4] + flow4[5:] == "2 0 1024 0 5 1 0".split()

    info = busy.call("info")
    assert json.loads(succeeded(busy.ctl("info", "--json"))) == info
    text = succeeded(busy.ctl("info"))
    assert f"lookup path  {info['lookup_path']}\n" in text and "ports        0, 1\n" in text


def test_watch_shows_rates(start):
    fwd = start(ports=["net_null0,size=100", "net_null1,no-rx=1"])
    command = [CTL, "--socket", fwd.socket_path, "stats", "--watch", "--interval", "100"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher:
        rows = (line.split() for line in watcher.stdout if " net_null0 " in line)
        packets, bits = next(row[3:5] for row in rows if row[3] != "0")
        watcher.send_signal(signal.SIGTERM)

    def number(text):
        return float(text.replace("k", "e3").replace("M", "e6").replace("G", "e9"))
    assert number(bits) == pytest.approx(800 * number(packets), rel=0.05)


def test_metrics(busy):
    text = succeeded(busy.ctl("metrics"))
    succeeded(run(ROOT / "scripts/promtool", "check", "metrics", input=text))

    samples = [line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#")]
    values = {series.removeprefix("emoma_"): float(value) for series, value in samples}
    assert len(values) == len(samples)
    declared = set(re.findall(r"^# TYPE emoma_(\w+)", text, re.M))
    assert declared == {series.split("{")[0] for series in values}, "stats lacks a figure"

    flow4 = busy.call("stats")["tables"]["flow4"]
    expected = {
        'packets_received_total{lcore="1"}': 6,
        'packets_dropped_total{lcore="1",reason="rule"}': 2,
        'port_tx_bytes_total{port="1"}': 240,
        'table_hits_total{table="flow4"}': 5,
        'table_misses_total{table="flow4"}': 1,
        'table_learned_entries{table="l2"}': 1,
        'table_bucket_reads_per_lookup{table="flow4"}': 1,
        'table_load_ratio{table="flow4"}': 2 / flow4["cells"],
        'table_stash_peak_keys{table="flow4"}': flow4["stash_peak"],
        'table_insertion_steps_total{table="flow4"}': flow4["steps"],
        'control_ring_depth': 0,
    }
    assert {series: values[series] for series in expected} == pytest.approx(expected)
