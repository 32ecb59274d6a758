"""The source tree is as docs/architecture.md and CONTRIBUTING.md describe it."""

import re
from collections import defaultdict

from harness import ROOT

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
