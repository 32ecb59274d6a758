"""The errors and warnings that rule files get, from emomactl and from the forwarder."""

import json
import os
import re
import signal

import pytest

from control import flow as plain_flow, mac
from harness import FWD, eal_options, run, succeeded, wait_for


def flow(number, **changes):
    return {**plain_flow(number), **changes}


def lines_named(text):
    return [int(number) for number in re.findall(r"(?:stdin|rules):(\d+): ", text)]


@pytest.mark.parametrize("head, sound, faults", [
    ("mac,port", "{},1", ["{},7", "{}", "x{},1", '"{},1']),
    ("# words", "mac={} port=1", ["mac={} port=7", "mac={}", "mac={} prot=1"]),
    ("# l3fwd", "R::1 ::2 1 2 6 1", ["R::1 ::2 1 2 6 7", "R::1", "x"]),
    ("// lines", '{{"mac":"{}","port":1}}',
     ['{{"mac":"{}","port":7}}', '{{"mac":[{{}}],"vlan":-1}}', "{{'mac':1}}", '{{"a":{{"b":1}}}}']),
    ("[", '{{"mac":"{}","port":1}},', ['{{"mac":"{}"}},', '{{"mac":1,"port":[1]}},']),
])
def test_the_first_twenty_errors_are_told(start, head, sound, faults):
    fwd = start()
    for count in (3, 20, 30):
        rows = [row.format(mac(n)) for n in range(count)
                for row in (sound, faults[n % len(faults)])]
        result = fwd.ctl("load", "-", input="\n".join([head, *rows, "]" * (head == "[")]))
        assert result.returncode == 1
        assert lines_named(result.stderr) == [3 + 2 * n for n in range(min(count, 20))]
        assert ("more errors than these 20" in result.stderr) == (count > 20)
    assert fwd.rules() == []


def test_the_forwarder_tells_them_too(start, folder):
    file = folder / "rules"
    faulty = f"mac,port\nx,1\n{mac(1)},1\ny,1\n"
    file.write_text(faulty)
    result = run(FWD, *eal_options(), "--", "--check", "--rules", file)
    assert result.returncode != 0 and lines_named(result.stderr) == [2, 4]

    file.write_text(f"mac,port\n{mac(1)},0\n{mac(1)},1\n")
    fwd = start("--rules", file)
    assert "rules:3: this rule replaces a different one with the same match, on line 2" in fwd.log
    file.write_text(faulty)
    fwd.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "changed nothing" in fwd.log, "the reload")
    assert lines_named(fwd.log) == [3, 2, 4]


@pytest.mark.parametrize("command", ["load", "replace"])
def test_several_files_are_one_list_of_rules(start, folder, command):
    fwd = start()
    (folder / "a").write_text(f"mac,port\n{mac(1)},0\n{mac(2)},0\n{mac(2)},0\n")
    (folder / "b").write_text(f"mac={mac(3)} port=1\nmac={mac(1)} action=drop\n")
    faulty = fwd.ctl(command, "a", "absent", "-", "b", input="{}", cwd=folder)
    assert faulty.returncode == 1 and fwd.rules() == []
    assert "absent: cannot open" in faulty.stderr and "stdin:1: a rule needs" in faulty.stderr

    result = fwd.ctl(command, "a", "b", cwd=folder)
    assert (result.returncode, result.stderr) == (0, "emomactl: warning: b:2: this rule replaces"
                                                  " a different one with the same match, a:2\n")
    assert {rule["mac"]: rule.get("port") for rule in fwd.rules()} == {
        mac(1): None, mac(2): 0, mac(3): 1}


def test_a_refusal_names_the_files_of_the_rules_left_out(start, folder):
    fwd = start("--capacity", "l2=2")
    for name, numbers in (("a", [1, 2]), ("b", [3, 4])):
        (folder / name).write_text("".join(f"mac={mac(n)} port=1\n" for n in numbers))
    result = fwd.ctl("--json", "load", "a", "b", cwd=folder)
    assert "b:1: table l2 is full" in result.stderr and "(a:1 to b:2)" in result.stderr
    stretch, = json.loads(result.stdout)["account"]
    assert (stretch["first_file"], stretch["last_file"]) == ("a", "b")


def test_conflicts_are_found_however_far_apart(start, folder):
    fwd, count, changed = start(), 150000, range(5, 150000, 5000)
    text = "mac,port\n" + "".join([*(f"{mac(n)},1\n" for n in range(1, count + 1)),
                                   *(f"{mac(n)},0\n{mac(n + 1)},1\n" for n in changed)])
    result = fwd.ctl("load", "--dry-run", "-", input=text)
    assert re.findall(r"stdin:(\d+): .* on line (\d+)", result.stderr) == [
        (str(count + 2 + 2 * i), str(n + 1)) for i, n in enumerate(changed[:20])]
    assert "10 more rules are replaced" in result.stderr

    result = fwd.ctl("load", "--dry-run", "-", input=text, env={**os.environ, "TMPDIR": "/absent"})
    assert result.returncode == 0 and "cannot look for rules with the same match" in result.stderr


def test_a_title_with_a_value_in_it_is_warned_of(start):
    result = start().ctl("load", "-", input=f"Hosts\nrouter,1\nmac,port\n{mac(1)},1\n")
    assert (result.returncode, result.stderr) == (
        0, "emomactl: warning: stdin:2: passed over as a title: router,1\n")


def test_zeros_that_look_like_wildcards_are_warned_of(start):
    fwd = start()
    doubtful = [("src", flow(1, src="0.0.0.0")), ("dst", flow(2, src="::1", dst="::")),
                ("sport", flow(3, sport=0)), ("dport", flow(4, dport=0)),
                ("sport", flow(5, sport=0, dport=0)),
                ("proto", flow(6, proto=0, sport=0, dport=0)),
                ("mac", {"mac": "0:0:0:0:0:0", "port": 1})]
    sound = [flow(7, src="0.0.0.0", dst="255.255.255.255"), flow(8, src="::", dst="ff02::1"),
             flow(9, proto="icmp", sport=0, dport=0)]
    result = fwd.ctl("load", "-", input=json.dumps([rule for _, rule in doubtful] + sound))
    assert result.stdout == "10 added, 0 replaced\n"
    assert re.findall(r"warning: stdin:1: (\w+): \S+ is no wildcard", result.stderr) == [
        field for field, _ in doubtful]

    one = fwd.ctl("add", *(f"{name}={value}" for name, value in flow(20, dport=0).items()))
    assert one.stdout == "added\n" and "dport: 0 is no wildcard" in one.stderr
    many = fwd.ctl("load", "-", input=json.dumps([flow(n, sport=0) for n in range(25)]))
    assert len(lines_named(many.stderr)) == 20 and "5 more rules" in many.stderr
    assert succeeded(fwd.ctl("get", "mac=0:0:0:0:0:0")) == "mac=00:00:00:00:00:00 port=1\n"
