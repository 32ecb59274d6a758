"""Rule files through the real programs: load, list, replace, --rules, and the manual's examples."""

import json
import os
import pty
import re
import signal
import socket
import subprocess

import pytest

from captures import stats_after, write_pcap
from frames import udp_flow, udp_frame
from harness import CTL, FWD, PATIENCE, ROOT, run, succeeded

BLOCK = 4096
MANUAL = (ROOT / "docs/rules.md").read_text()


def mac(number):
    return (0x020000000000 + number).to_bytes(6, "big").hex(":")


def macs_csv(numbers, port=1):
    return "mac,port\n" + "".join(f"{mac(number)},{port}\n" for number in numbers)


def saved(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def as_set(rules):
    return {json.dumps(rule, sort_keys=True) for rule in rules}


def manual_block(kind):
    return re.search(rf"^```{kind}\n(.*?)^```", MANUAL, re.M | re.S)[1]


def test_the_manuals_five_files_say_the_same_however_they_are_saved(start, folder):
    fwd = start()
    expected = as_set(json.loads(manual_block("json")))
    for kind in ("jsonl", "json", "csv", "words", "cfg"):
        for encoding, newline in (("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")):
            file = saved(folder / "rules.txt", manual_block(kind).replace("\n", newline), encoding)
            assert succeeded(fwd.ctl("load", file)) == "2 added, 0 replaced\n"
            assert as_set(fwd.rules()) == expected
            fwd.call("rule.flush")


def test_the_manuals_session(start, folder):
    fwd = start()
    prelude = f'emomactl() {{ "{CTL}" --socket "{fwd.socket_path}" "$@"; }}; exec 2>&1; '
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", manual_block("console"), re.M)
    assert len(steps) > 5
    for command, output in steps:
        assert run("bash", "-c", prelude + command, cwd=folder).stdout == output, command


def test_a_spreadsheet_and_a_windows_configuration_steer_packets(start, folder):
    (folder / "etc").mkdir()
    saved(folder / "etc/rules.csv", "Uplinks;;;;;\r\n;;;;;\r\nProto;SRC;Sport;DST;Dport;Port\r\n"
          "UDP; 198.18.0.1 ;7;198.18.0.2;9;1\r\n", "utf-16")
    saved(folder / "etc/l3fwd.cfg", "R198.18.0.2 198.18.0.1 10 7 0x11 1\n")
    config = saved(folder / "etc/emoma.json", '// lab\r\n{"Rules": ["rules.csv", "l3fwd.cfg"],\r\n'
                   ' "capacity": "100",}\r\n', "utf-16")
    capture = write_pcap(folder / "in.pcap", [udp_frame(dport=dport) for dport in (9, 10, 11)])
    fwd = start("--config", config,
                ports=[f"net_pcap0,rx_pcap={capture},tx_pcap=/dev/null", "net_null1,no-rx=1"])
    stats = stats_after(fwd, 3)
    assert (stats["ports"][1]["tx_packets"], stats["packets"]["drops"]["miss"]) == (2, 1)
    assert stats["tables"]["flow4"]["capacity"] == 100


def test_check_names_the_fault_in_a_rule_file(folder):
    file = saved(folder / "rules.csv", "proto,src,dst,port\n\nicmp,10.0.0.1,010.0.0.2,1\n")
    result = run(FWD, "--check", "--rules", file)
    assert result.returncode == 1
    assert f'{file}:3: dst: "010.0.0.2" could be decimal or octal' in result.stderr


@pytest.mark.parametrize("last_row, complaint", [
    ("02:00:00:00:00,1", "mac: \"02:00:00:00:00\" is not a MAC"),
    ("02:00:00:00:00:00,2", "port: there is no port 2; the ports are 0, 1"),
])
def test_a_fault_on_the_last_line_of_a_pipe_sends_nothing(start, last_row, complaint):
    fwd = start()
    for command in ("load", "replace"):
        result = fwd.ctl(command, "-", input=macs_csv(range(3 * BLOCK)) + last_row)
        assert (result.returncode, result.stdout) == (1, "")
        assert f"stdin:{3 * BLOCK + 2}: {complaint}" in result.stderr
    assert succeeded(fwd.ctl("load", "--dry-run", "-", input=macs_csv(range(9)))) == "9 checked\n"
    assert fwd.call("stats")["control"]["added"] == 0


@pytest.mark.parametrize("form", ["jsonl", "csv"])
def test_a_listing_loads_again(start, form):
    fwd = start()
    fwd.add(*({"mac": mac(i), "vlan": i % 7, "action": "flood"} for i in range(5 * BLOCK)),
            udp_flow(port=1, count=True, idle_timeout=9000, hard_timeout=9999, dec_ttl=True,
                     set_src_mac=mac(1), set_dst_mac=mac(2)),
            {"proto": 253, "src": "::", "dst": "2001:db8::1:0:0:1", "action": "drop"})
    before = as_set(fwd.rules())
    listing = succeeded(fwd.ctl("list", "--format", form))
    fwd.call("rule.flush")
    assert succeeded(fwd.ctl("load", "-", input=listing)) == f"{len(before)} added, 0 replaced\n"
    assert as_set(fwd.rules()) == before


def test_a_refusal_is_accounted_for_exactly(start, folder):
    fwd = start("--capacity", "l2=9000")
    # The third request overflows; the fourth only replaces, and the fifth is short enough to fit.
    numbers = [*range(3 * BLOCK), *range(BLOCK), *range(50000, 50010)]
    file = saved(folder / "big.csv", macs_csv(numbers))
    result = fwd.ctl("--json", "load", file)
    assert result.returncode == 1
    assert result.stderr.startswith(f"emomactl: {file}:9002: ") and "full" in result.stderr
    assert result.stderr.splitlines()[1:] == [
        "  applied: rules 1 to 8192 (lines 2 to 8193)",
        "  not applied: rules 8193 to 12288 (lines 8194 to 12289)",
        "  applied: rules 12289 to 16394 (lines 12290 to 16395)",
    ]
    report = json.loads(result.stdout)
    assert (report["added"], report["replaced"]) == (2 * BLOCK + 10, BLOCK)
    applied = {mac(number) for part in report["account"] if part["fate"] == "applied"
               for number in numbers[part["first_rule"] - 1:part["last_rule"]]}
    assert applied == {rule["mac"] for rule in fwd.rules()}


@pytest.mark.parametrize("ending", ["interrupt", "hang up"])
def test_a_load_that_is_cut_short_says_how_far_it_came(start, folder, ending):
    """A relay to the real forwarder chooses the moment."""
    fwd = start("--capacity", "l2=1M")
    total = 40 * BLOCK
    file = saved(folder / "big.csv", macs_csv(range(total)))
    with socket.socket(socket.AF_UNIX) as relay:
        relay.settimeout(PATIENCE)
        relay.bind(str(folder / "relay"))
        relay.listen()
        loader = subprocess.Popen([CTL, "--socket", folder / "relay", "--json", "load", file],
                                  stdout=subprocess.PIPE)
        with relay.accept()[0] as connection, connection.makefile("rb") as requests:
            for number, request in enumerate(requests):
                if number == 3 and ending == "hang up":
                    break
                if number == 3:
                    loader.send_signal(signal.SIGTERM)
                fwd.client.socket.sendall(request)
                connection.sendall(fwd.client.lines.readline())
    account = json.loads(loader.communicate()[0])["account"]
    assert loader.returncode == 1
    fates = ["applied", *["unknown"] * (ending == "hang up"), "not_applied"]
    assert [part["fate"] for part in account] == fates
    assert account[0]["last_rule"] == fwd.call("stats")["tables"]["l2"]["rules"]
    assert account[-1]["last_rule"] == total


def peak_kilobytes(folder, fwd, *words):
    report = folder / "peak"
    succeeded(run("/usr/bin/time", "-f", "%M", "-o", report, CTL, "--socket", fwd.socket_path,
                  *words))
    return int(report.read_text())


def test_memory_does_not_grow_with_the_file(start, folder):
    fwd = start("--capacity", "l2=1M")
    peaks = []
    for count in (40_000, 400_000):
        array = json.dumps([{"mac": mac(number), "port": 1} for number in range(count)])
        peaks.append([
            peak_kilobytes(folder, fwd, "load", saved(folder / "one-line.json", array)),
            peak_kilobytes(folder, fwd, "load", saved(folder / "a.csv", macs_csv(range(count)))),
            peak_kilobytes(folder, fwd, "list"),
        ])
        assert fwd.call("stats")["tables"]["l2"]["rules"] == count
    assert all(large < small + 2048 for small, large in zip(*peaks)), peaks


def test_progress_shows_on_a_terminal_only(start, folder):
    fwd = start()
    file = saved(folder / "big.csv", macs_csv(range(10 * BLOCK)))
    assert fwd.ctl("load", file).stderr == ""

    screen, terminal = pty.openpty()
    subprocess.run([CTL, "--socket", fwd.socket_path, "load", file], stdout=terminal,
                   stderr=terminal, check=True, timeout=PATIENCE)
    shown = ""
    while not shown.endswith("\n"):
        shown += os.read(screen, 4096).decode()
    os.close(screen)
    os.close(terminal)
    assert re.search(r"checking: \d+ rules \(\d+%\).*adding: \d+ rules \(\d+%\)", shown)
    assert shown.endswith(f"\r\x1b[K0 added, {10 * BLOCK} replaced\r\n")


def test_a_spool_without_room_sends_nothing(start, folder):
    fwd = start()
    nowhere = {**os.environ, "TMPDIR": str(folder / "missing")}
    result = fwd.ctl("load", "-", input=macs_csv(range(BLOCK + 1)), env=nowhere)
    assert result.returncode == 1 and "set TMPDIR" in result.stderr
    assert fwd.rules() == []
    succeeded(fwd.ctl("load", "-", input=macs_csv(range(BLOCK)), env=nowhere))


def test_replace_sends_only_the_difference(start):
    fwd = start()
    succeeded(fwd.ctl("load", "-", input=macs_csv([1, 2, 3])))
    wanted = f"mac,port\n{mac(1)},0\n{mac(2)},0\n{mac(4)},1\n{mac(1)},1\n"
    before = fwd.rules()

    assert succeeded(fwd.ctl("replace", "--dry-run", "-", input=wanted)).splitlines() == [
        f"- mac={mac(3)} port=1", f"~ mac={mac(2)} port=0", f"+ mac={mac(4)} port=1",
        "1 to be added, 1 to be replaced, 1 to be deleted, 1 unchanged"]
    plan = succeeded(fwd.ctl("replace", "--dry-run", "--json", "-", input=wanted)).splitlines()
    assert json.loads(plan[0]) == {"delete": {"mac": mac(3), "port": 1}}
    assert as_set(fwd.rules()) == as_set(before)

    assert succeeded(fwd.ctl("replace", "--json", "-", input=wanted)) == plan[-1] + "\n"
    assert {(rule["mac"], rule["port"]) for rule in fwd.rules()} == \
        {(mac(1), 1), (mac(2), 0), (mac(4), 1)}
    control = fwd.call("stats")["control"]
    assert (control["added"], control["replaced"], control["deleted"]) == (4, 1, 1)


def test_replace_in_a_full_table_never_disturbs_traffic(start, folder):
    # A null port's frames are all zeros, so they match this rule.
    steady = "00:00:00:00:00:00,1\n"
    rules = saved(folder / "steady.csv", "mac,port\n" + steady)
    fwd = start("--capacity", "l2=10001", "--rules", rules,
                ports=["net_null0", "net_null1,no-rx=1"])
    before = fwd.call("stats")["packets"]["hits"]["l2"]
    for turn in range(4):
        numbers = range(turn * 6000, turn * 6000 + 10000)
        succeeded(fwd.ctl("replace", "-", input=macs_csv(numbers) + steady))
        assert {rule["mac"] for rule in fwd.rules()} == {*map(mac, numbers), steady[:17]}
    packets = fwd.call("stats")["packets"]
    assert packets["hits"]["l2"] > before and packets["drops"]["miss"] == 0


def test_replace_refuses_what_would_do_harm(start, folder):
    fwd = start("--capacity", "l2=3")
    succeeded(fwd.ctl("load", "-", input=macs_csv([9])))
    too_many = fwd.ctl("replace", "-", input=macs_csv([1, 2, 2, 3, 4]))
    assert too_many.returncode == 1 and "stdin:6: table l2 is full at 3" in too_many.stderr
    for blank in ("", "\n", " \t\r\n\r\n", "\ufeff", "\ufeff\u00a0\n"):
        for files in (["-"], [saved(folder / "sound.csv", macs_csv([1])), "-"]):
            empty = fwd.ctl("replace", *files, input=blank)
            assert empty.returncode == 1 and "stdin is empty" in empty.stderr
    hosts = fwd.ctl("replace", "-", input=f'{{"mac": "{mac(1)}", "port": 1, "learned": true}}')
    assert hosts.returncode == 1 and "only learned entries" in hosts.stderr
    assert fwd.rules() == [{"mac": mac(9), "port": 1}]
    assert "1 deleted" in succeeded(fwd.ctl("replace", "-", input="[]"))
