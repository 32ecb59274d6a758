"""The source tree is as docs/architecture.md and CONTRIBUTING.md describe it."""

import re
from collections import defaultdict
from graphlib import TopologicalSorter

from harness import BUILD, ROOT, run, succeeded

SOURCES = sorted(path for top in ("lib", "app") for path in (ROOT / top).rglob("*.[ch]"))
FOLDERS = re.findall(r"^\| `((?:lib|app)/[\w/]+)` \|", (ROOT / "docs/architecture.md").read_text(),
                     re.M)


def folder_of(path):
    return str(path.parent.relative_to(ROOT))


def includes(path):
    for name in re.findall(r'^#include "(.*)"', path.read_text(), re.M):
        places = (path.parent, ROOT / "lib", ROOT / "app", path.parent.parent)
        yield next(found.resolve() for place in places if (found := place / name).exists())


def test_the_table_of_folders_matches_the_tree():
    assert sorted(FOLDERS) == sorted({folder_of(path) for path in SOURCES})


def test_each_folder_uses_only_those_above_it():
    assert [(path, header) for path in SOURCES for header in includes(path)
            if FOLDERS.index(folder_of(header)) > FOLDERS.index(folder_of(path))] == []


def test_the_workers_and_the_store_do_not_know_each_other():
    apart = {"app/fwd/datapath", "app/fwd/store"}
    assert [(path, header) for path in SOURCES for header in includes(path)
            if {folder_of(path), folder_of(header)} == apart] == []


def test_no_two_folders_share_a_file_name():
    places = defaultdict(set)
    for path in SOURCES:
        if folder_of(path).startswith(("lib", "app/fwd")):
            places[path.stem].add(folder_of(path))
    assert {name: folders for name, folders in places.items() if len(folders) > 1} == {}


def test_the_files_that_the_manual_names_exist():
    for page in [ROOT / "CONTRIBUTING.md", *(ROOT / "docs").glob("*.md")]:
        for name in re.findall(r"`(\w+/[\w/-]+\.(?:[ch]|py|md|build))`", page.read_text()):
            assert (ROOT / name).exists() or (ROOT / "app/fwd" / name).exists(), (page.name, name)


def test_few_files_name_a_particular_table():
    naming = r'TABLE_(FLOW4|FLOW6|L2)\b|"[^"\n]*\b(flow4|flow6|l2)\b[^"\n]*"'
    assert [str(path.relative_to(ROOT)) for path in SOURCES
            if "bench" not in path.parts and re.search(naming, path.read_text())] == [
        "app/fwd/datapath/stage_learn.c", "app/fwd/store/fdb.c", "lib/rule/field.c",
        "lib/rule/table.h"]


def test_the_files_of_lib_rule_do_not_call_each_other_in_a_circle():
    def symbols(name, *options):
        code = BUILD / f"lib/rule/librule.a.p/{name}.o"
        return set(succeeded(run("nm", "--format=just-symbols", *options, code)).split())

    names = [path.name for path in (ROOT / "lib/rule").glob("*.c")]
    homes = {symbol: name for name in names for symbol in symbols(name, "-g", "--defined-only")}
    calls = {name: {homes[symbol] for symbol in symbols(name, "-u") & homes.keys()}
             for name in names}
    assert "rule_file.c" in TopologicalSorter(calls).static_order()
