"""A build folder follows the packages that are installed after it was made."""

import os
import shutil

import pytest

from harness import ROOT, run, succeeded

PROJECT = """
project('probe', 'c')
found = meson.get_compiler('c').has_header('emoma_probe.h')
library = dependency('emoma-probe', required: false)
executable('probe', 'probe.c', c_args: found ? '-DFOUND' : [], dependencies: library)
"""
PROGRAM = """
#ifdef FOUND
#include <emoma_probe.h>
#endif
#ifndef RELEASE
#define RELEASE 0
#endif
int main(void) { return RELEASE + OPTION; }
"""


class Project:
    """A program of one file that our scripts build. It exits with the release it was built on."""

    def __init__(self, folder):
        self.tree, self.system = folder / "tree", folder / "system"
        self.system.mkdir()
        shutil.copytree(ROOT / "scripts", self.tree / "scripts")
        (self.tree / "meson.build").write_text(PROJECT)
        (self.tree / "probe.c").write_text(PROGRAM)
        self.program = self.tree / "build/probe"

    def install(self, name, text):
        """As dpkg does, this gives the file the date of its package."""
        (self.system / name).write_text(text)
        os.utime(self.system / name, (1e9, 1e9))

    def build(self, *options, prefix):
        succeeded(run(*prefix, self.tree / "scripts/build", "build", *options))
        return run(self.program).returncode


@pytest.fixture
def project(folder):
    return Project(folder)


@pytest.mark.parametrize("place", ["CPATH", "/usr/local/include"])
def test_a_header_that_is_installed_upgraded_and_removed(project, place):
    if place == "CPATH":
        prefix = ("env", f"CPATH={project.system}")
    elif run("unshare", "--mount", "true").returncode == 0:
        prefix = ("unshare", "--mount", "sh", "-c", f'mount --bind "$0" {place} && exec "$@"',
                  project.system)
    else:
        pytest.skip("NEEDS ROOT: makes a mount namespace")
    assert project.build("-Dc_args=-DOPTION=10", prefix=prefix) == 10
    for release in (1, 2):
        project.install("emoma_probe.h", f"#define RELEASE {release}\n")
        assert project.build(prefix=prefix) == 10 + release
    (project.system / "emoma_probe.h").unlink()
    assert project.build("-Dc_args=-DOPTION=20", prefix=prefix) == 20


def test_a_library_that_is_upgraded_and_no_work_when_nothing_is(project):
    prefix = ("env", f"PKG_CONFIG_PATH={project.system}")
    for release in (1, 2):
        project.install("emoma-probe.pc", f"Name: probe\nDescription: probe\nVersion: {release}\n"
                                          f"Cflags: -DRELEASE={release}\n")
        assert project.build("-Dc_args=-DOPTION=10", prefix=prefix) == 10 + release
    built = project.program.stat().st_mtime_ns
    project.build("-Dc_args=-DOPTION=10", prefix=prefix)
    assert project.program.stat().st_mtime_ns == built
    assert project.build("-Dc_args=-DOPTION=20", prefix=prefix) == 22


def test_only_one_script_makes_build_folders():
    assert [script.name for script in (ROOT / "scripts").iterdir()
            if script.is_file() and "meson setup" in script.read_text()] == ["configure"]
