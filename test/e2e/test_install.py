"""`meson install` from a clone, and what it installs, used once the clone is gone."""

import configparser
import json
import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import PATIENCE, ROOT, eal_options, run, succeeded

PROGRAMS = ("emoma-fwd", "emomactl", "emoma-bench", "emoma-sync")


def commit_working_tree(repository):
    git = ["git", "--git-dir", repository, "--work-tree", ROOT]
    succeeded(run("git", "init", "--bare", repository))
    succeeded(run(*git, "add", "--all", cwd=ROOT))
    succeeded(run(*git, "-c", "user.name=test", "-c", "user.email=test@localhost",
                  "-c", "commit.gpgsign=false", "commit", "--no-verify", "-m", "Test", cwd=ROOT))


@pytest.fixture(scope="module")
def prefix():
    with tempfile.TemporaryDirectory(prefix="emoma-") as name:
        top = Path(name)
        top.chmod(0o755)
        commit_working_tree(top / "origin.git")
        clone, build = top / "clone", top / "clone/B"
        succeeded(run("git", "clone", (top / "origin.git").as_uri(), clone))
        succeeded(run("meson", "setup", build, clone, "--prefix", top / "usr", "--libdir", "lib",
                      "-Dtests=disabled", "-Doptimization=1", "-Ddebug=false"))
        succeeded(run("meson", "install", "-C", build, timeout=15 * PATIENCE))
        shutil.rmtree(clone)
        yield top / "usr"


@pytest.fixture
def installed(prefix):
    """Runs a command with the installation on every search path, and returns its output."""
    environment = {**os.environ, "PATH": f"{prefix}/bin:{os.environ['PATH']}", "LC_ALL": "C",
                   "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig", "MANPATH": f"{prefix}/share/man",
                   "LD_LIBRARY_PATH": f"{prefix}/lib", "MANWIDTH": "1000"}
    return lambda *command: succeeded(run(*command, env=environment, cwd=prefix))


def test_the_programs_forward_without_root(prefix, installed):
    output = installed(ROOT / "test/install/smoke.sh", prefix / "share/doc/emoma/examples")
    assert re.search(r"smoke: passed as (?!root)", output)


def test_help_version_and_check_need_no_root_and_no_dashes(prefix, installed):
    user = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] * (os.geteuid() == 0)
    version = installed("pkg-config", "--modversion", "emoma")
    assert f"emoma ({version.strip()})" in (ROOT / "debian/changelog").read_text().splitlines()[0]
    for program in PROGRAMS:
        assert installed(*user, program, "--version") == f"{program} {version}"
    for before in ([], ["--"], ["--no-pci"], ["--no-pci", "--"]):
        assert installed(*user, "emoma-fwd", *before, "--help").startswith("Usage: emoma-fwd")
        assert installed(*user, "emoma-fwd", *before, "--version") == f"emoma-fwd {version}"
        assert "flow4" in installed(*user, "emoma-fwd", *before, "--check")

    examples = sorted(path.name for path in (prefix / "share/doc/emoma/examples").glob("*.json"))
    assert examples == sorted(path.name for path in (ROOT / "config").glob("*.json")) != []


def test_the_manual_is_there_with_all_that_it_links_to(prefix):
    manual = prefix / "share/doc/emoma"
    links = {page.parent / target for page in manual.rglob("*.md")
             for target in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text())}
    assert manual / "docs/protocol.md" in links
    assert [link for link in links if not link.exists()] == []


def test_the_library_exports_its_header_and_nothing_else(prefix, installed):
    header = (prefix / "include/emoma.h").read_text()
    declared = set(re.findall(r"^EMOMA_API [^(]*?(\w+)\(", header, re.M))
    symbols = installed("nm", "--dynamic", "--defined-only", "-j", prefix / "lib/libemoma.so")
    assert set(symbols.split()) == declared and "emoma_lookup" in declared
    headers = installed("objdump", "-p", prefix / "lib/libemoma.so")
    assert re.search(r"SONAME +libemoma\.so\.1$", headers, re.M) and "librte" not in headers


def test_cplusplus_links_by_pkg_config(installed, folder):
    flags = installed("pkg-config", "--cflags", "--libs", "emoma").split()
    installed("g++", "-std=c++11", "-Wall", "-Wextra", "-Wpedantic", "-Werror",
              ROOT / "test/install/user.cc", *flags, "-o", folder / "user")
    assert "found 10000 keys" in installed(folder / "user")


@pytest.mark.parametrize("program", PROGRAMS)
def test_the_man_page_has_all_that_help_has(prefix, installed, program):
    words = re.findall(r"^  (?:-., )?((?:--)?[a-z][\w-]*)", installed(program, "--help"), re.M)
    page = run("man", "--warnings", "-l", prefix / f"share/man/man1/{program}.1",
               env={**os.environ, "LC_ALL": "C", "MANWIDTH": "1000"})
    assert page.stderr == "" and words
    assert set(words) <= set(re.findall(r"[\w-]+", page.stdout))


@pytest.mark.parametrize("line, offered", [
    ("emomactl l", ["list", "load"]),
    ("emomactl --socket x fl", ["flush"]),
    ("emomactl list --table fl", ["flow4", "flow6"]),
    ("emomactl list --table s", ["src4", "src6"]),
    ("emomactl replace --as e", ["either"]),
    ("emomactl explain in", ["in_port="]),
    ("emomactl stats --w", ["--watch"]),
    ("emomactl add set_", ["set_dst_mac=", "set_src_mac="]),
    ("emomactl add action = d", ["drop"]),
    ("emomactl load inc", ["include"]),
    ("emoma-fwd --lea", ["--learn", "--learn-limit"]),
    ("emoma-fwd --config inc", ["include"]),
    ("emoma-sync --etcd x fo", ["follow"]),
    ("emoma-sync add --w", ["--wait"]),
    ("emoma-bench loo", ["lookup"]),
])
def test_bash_completion(prefix, installed, line, offered):
    program = line.split()[0]
    script = f"""source {prefix}/share/bash-completion/completions/{program}
        COMP_WORDS=({line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
        read -r _ _ function _ < <(complete -p {program})
        $function {program}; echo "${{COMPREPLY[@]}}" """
    assert sorted(installed("bash", "-c", script).split()) == offered


def test_the_units_command_reports_ready_with_its_rules_in_place(prefix, installed, folder):
    """Plays systemd's part, with the unit's folders moved into the test's."""
    unit = configparser.ConfigParser(interpolation=None, strict=False)
    unit.read(prefix / "lib/systemd/system/emoma.service")
    service = unit["Service"]
    assert service["Type"] == "notify"
    command = service["ExecStart"].replace("/etc/emoma", str(folder)).replace(
        f"/var/lib/{service['StateDirectory']}", str(folder / "state")).split()
    assert command[0] == str(prefix / "bin/emoma-fwd") and str(folder / "state") in command
    (folder / "emoma.json").write_text(json.dumps({"eal": eal_options(), "socket": "ctl"}))
    ctl = ["emomactl", "--socket", folder / "ctl"]

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.settimeout(PATIENCE)
        manager.bind(str(folder / "notify"))
        environment = {"NOTIFY_SOCKET": str(folder / "notify"), "RUNTIME_DIRECTORY": str(folder)}
        for answer in ("added\n", "replaced\n"):
            with subprocess.Popen(command, env=environment) as forwarder:
                try:
                    while b"READY=1" not in manager.recv(4096):
                        pass
                    assert installed(*ctl, "add", "mac=02:00:00:00:00:01", "port=1") == answer
                finally:
                    forwarder.terminate()
            assert forwarder.returncode == 0
