"""The README's examples run as they are printed, and the manual's links lead somewhere."""

import json
import os
import re

import pytest

from harness import BUILD, ROOT, run, succeeded

README = (ROOT / "README.md").read_text()

# An example that is added must be given a test. test_demo.py checks the block of output.
TRY_IT, START_SWITCH, STOP_SWITCH = re.findall(r"^```(?!text)\w+\n(.*?)^```", README, re.M | re.S)

SEND_A_FRAME = """
import socket
sender, receiver = (socket.socket(socket.AF_PACKET, socket.SOCK_RAW) for _ in range(2))
receiver.bind(("host1", 0x88b5))
sender.bind(("host0", 0))
frame = bytes.fromhex("020000000099 020000000098 88b5") + bytes(46)
sender.send(frame)
assert receiver.recv(99) == frame
"""


def test_ci_runs_the_first_commands_in_their_order():
    """They cannot run here, as the second one runs this test."""
    commands = [line.partition("#")[0].strip() for line in TRY_IT.splitlines()]
    assert f"cd emoma && {' && '.join(commands)}'" in (
        ROOT / "scripts/test-fresh-debian").read_text()
    assert "scripts/test-fresh-debian readme" in (ROOT / ".ci/run").read_text()


@pytest.mark.ports
def test_the_switch_example_works_when_pasted(folder):
    """It gets interfaces and a /run of its own, and its processes end with its shell."""
    if os.geteuid() != 0:
        pytest.skip("NEEDS ROOT: makes network and mount namespaces")
    (folder / "build").symlink_to(BUILD)
    (folder / "config").symlink_to(ROOT / "config")
    script = "\n".join([
        "mount -t tmpfs tmpfs /run",
        START_SWITCH,
        'emomactl list >rules && timeout 60 /usr/bin/python3 -c "$0" || exit',
        STOP_SWITCH,
        "ip -brief link >links"])
    succeeded(run("unshare", "--net", "--mount", "--pid", "--mount-proc", "--fork", "--kill-child",
                  "bash", "-e", "-c", script, SEND_A_FRAME, cwd=folder,
                  env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"}))
    rules = [json.loads(line) for line in (folder / "rules").read_text().splitlines()]
    assert {"proto": "tcp", "src": "198.18.0.7", "sport": 40000, "dst": "198.18.0.2",
            "dport": 443, "port": 1} in rules
    assert {"mac": "ff:ff:ff:ff:ff:ff", "action": "flood"} in rules
    assert not re.search("veth|host", (folder / "links").read_text())


def test_every_page_is_listed():
    assert set(re.findall(r"^\| \[.*\]\(docs/(\w+\.md)\)", README, re.M)) == {
        page.name for page in (ROOT / "docs").glob("*.md")}


def test_links_and_anchors_exist():
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name} links to {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
                assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))
                                  for heading in headings], f"{page.name} links to #{anchor}"
