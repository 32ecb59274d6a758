"""The manual defines the counters that the forwarder has, and its links lead somewhere."""

import re

import pytest

from harness import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")])
KINDS = {"total": int, "gauge": (int, float), "string": str, "boolean": bool, "object": dict,
         "list": list}


def prose(page):
    """A line of an example that starts with # is no heading, and its brackets are no link."""
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.M | re.S)


def defined_counters():
    """For each section of counters.md, the kind of each name that its table defines."""
    sections = {}
    for section in prose(ROOT / "docs/counters.md").split("\n## ")[1:]:
        rows = re.findall(r"^\| (`.*?`) \| (\w+) \| \S", section, re.M)
        kinds = [(name, kind) for names, kind in rows for name in re.findall(r"`(\w+)`", names)]
        assert len(dict(kinds)) == len(kinds), "a name is defined twice"
        sections[section.partition("\n")[0]] = dict(kinds)
    return sections


def test_every_counter_is_defined_and_no_other(start, folder):
    stats = start("--state", folder / "state", "--group", "ids=1").call("stats")
    defined = defined_counters()
    defined["workers"] |= defined["packets"]
    objects = {name: value if isinstance(value, list) else [value]
               for name, value in stats.items() if isinstance(value, (list, dict))}
    objects |= {"The result": [stats], "tables": list(stats["tables"].values()),
                "drops": [stats["packets"]["drops"]], "members": stats["groups"][0]["members"]}

    assert set(defined) == set(objects)
    for section, kinds in defined.items():
        assert objects[section], section
        for members in objects[section]:
            assert set(members) == set(kinds), section
            assert [name for name, kind in kinds.items()
                    if not isinstance(members[name], KINDS[kind])] == [], section


def anchors(page):
    return {re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_resolve(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name} links to {path}"
        assert not anchor or anchor in anchors(target), f"{page.name} links to {path}#{anchor}"
