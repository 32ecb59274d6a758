"""The README's examples run, and the manual's links lead somewhere."""

import re

from harness import ROOT, succeeded

README = (ROOT / "README.md").read_text()


def test_the_client_commands(start):
    forwarder = start()
    commands = re.findall(r"^emomactl (.*)", README, re.M)
    assert commands
    for command in commands:
        succeeded(forwarder.ctl(*command.split(), cwd=ROOT))
    assert {"proto": "tcp", "src": "198.18.0.7", "sport": 40000, "dst": "198.18.0.2",
            "dport": 443, "port": 1} in forwarder.rules()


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
