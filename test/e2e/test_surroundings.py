"""The forwarder's streams, rights and limits, in any state."""

import os
import re
import signal
import socket
import stat
import time
from contextlib import suppress

import pytest

from control import CALM, flow
from harness import CTL, FWD, eal_options, run, wait_for
from network import Network

pytestmark = pytest.mark.ports

NOBODY = 65534


def as_nobody(*capabilities, groups="--clear-groups"):
    if os.geteuid() != 0:
        pytest.skip("NEEDS ROOT: runs as another user")
    listed = ",".join(f"+{name}" for name in capabilities) or "-all"
    return ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", groups, f"--inh-caps={listed}",
            f"--ambient-caps={listed}"]


def redirected(how):
    return ["sh", "-c", f'exec "$@" {how}', "sh"]


@pytest.mark.parametrize("how", ["<&- >&- 2>&-", "2>&-", ">/dev/full 2>&1", "2</dev/null"])
def test_useless_streams_harm_neither_it_nor_its_files(start, folder, how):
    for added in (1, 0):
        fwd = start(*CALM, "--state", folder / "state", prefix=redirected(how))
        assert fwd.add(flow(1))["added"] == added
        assert all(os.readlink(f"/proc/{fwd.process.pid}/fd/{fd}").startswith(
            ("/dev/null", "/dev/full", str(fwd.log_path))) for fd in range(3))
        assert fwd.stop() == 0


@pytest.fixture
def full_pipe(folder):
    os.mkfifo(folder / "log")
    pipe = os.open(folder / "log", os.O_RDWR | os.O_NONBLOCK)
    with suppress(BlockingIOError):
        while True:
            os.write(pipe, b"\n" * 4096)
    yield pipe
    os.close(pipe)


def read_until(pipe, pattern):
    taken = bytearray()

    def found():
        with suppress(BlockingIOError):
            taken.extend(os.read(pipe, 1 << 20))
        return re.search(pattern, taken)

    return wait_for(found, "the log")


def test_a_log_that_nobody_reads_holds_nothing_up_and_is_kept(start, folder, full_pipe):
    with Network() as network:
        host, = network.build(1)
        fwd = start(*CALM, ports=network.ports("net_af_packet"),
                    prefix=[*network.switch.prefix, *redirected(f">{folder}/log 2>&1")])
        for state in ("down", "up"):
            host.run(f"ip link set eth0 {state}")
            wait_for(lambda: fwd.call("stats")["ports"][0]["link_up"] == (state == "up"), state)
        read_until(full_pipe, rb"(?s)is ready.*link down.*link up")
        assert fwd.stop() == 0


def test_it_stops_although_nobody_reads_its_log(start, folder, full_pipe):
    assert start(*CALM, prefix=redirected(f"2>{folder}/log")).stop() == 0


def test_lines_that_the_log_had_no_room_for_are_counted(start, folder, full_pipe):
    """Each reload fails with a long line."""
    rules = folder / ("r" * 200)
    rules.write_text("mac,port\n")
    fwd = start(*CALM, "--rules", rules, prefix=redirected(f"2>{folder}/log"))
    rules.unlink()
    for _ in range(3000):
        fwd.process.send_signal(signal.SIGHUP)
        time.sleep(0.001)
    read_until(full_pipe, rb"\d+ lines were lost while the log was not read")


@pytest.mark.parametrize("driver, capabilities, lacking", [
    ("net_af_packet", (), {"CAP_NET_RAW", "CAP_NET_ADMIN"}),
    ("net_af_packet", ("net_raw",), {"CAP_NET_ADMIN"}),
    ("net_tap", (), {"CAP_NET_ADMIN"}),
    ("net_af_xdp", ("net_raw", "net_admin", "ipc_lock"), {"CAP_SYS_ADMIN"}),
    ("net_af_xdp", ("net_raw", "net_admin", "sys_admin"), {"CAP_IPC_LOCK"}),
])
def test_missing_rights_are_named_and_are_enough(start, folder, driver, capabilities, lacking):
    def attempt(*held, **keywords):
        return start(*CALM, ports=[f"{driver}0,iface={'tap0' if 'tap' in driver else 'veth0'}"],
                     prefix=[*network.switch.prefix, "prlimit", "--memlock=8388608",
                             *as_nobody(*held)], **keywords)

    folder.chmod(0o777)
    with Network() as network:
        network.build(1)
        fwd = attempt(*capabilities, wait=False)
        assert fwd.wait() == 1 and set(re.findall(r"CAP_\w+", fwd.log)) == lacking, fwd.log
        if driver != "net_tap":  # which also needs the right to open /dev/net/tun
            assert attempt(*capabilities, *(name[4:].lower() for name in lacking)).stop() == 0


@pytest.mark.parametrize("check", [(), ("--check",)])
def test_tables_larger_than_the_machine_are_refused_before_they_are_filled(folder, check):
    (folder / "rules.csv").write_text("mac,port\n")
    result = run(FWD, *eal_options(memory=["--no-huge", "-m", "400000"]), "--", *check,
                 "--capacity", "2G", "--learn", "--learn-limit", 2000000000,
                 "--rules", folder / "rules.csv")
    assert result.returncode == 1 and "MB free; lower --capacity" in result.stderr
    assert "EAL:" not in result.stderr


def test_check_refuses_too_little_memory_with_a_size_that_works(start):
    result = run(FWD, *eal_options(memory=["--no-huge", "-m", "48"]), "--", "--check")
    assert result.returncode == 1
    start(memory=re.search(r"the EAL has 48: give the EAL (.*)", result.stderr)[1].split())


@pytest.mark.parametrize("group", ["users", "100"])
def test_the_sockets_group_may_use_it_and_nobody_else(start, folder, group):
    folder.chmod(0o755)
    fwd = start(*CALM, "--socket-group", group, socket_path=folder / "new/control.sock")
    assert stat.S_IMODE(fwd.socket_path.stat().st_mode) == 0o660
    ask = [CTL, "--socket", fwd.socket_path, "info"]
    assert run(*as_nobody(groups="--groups=100"), *ask).returncode == 0
    assert "Permission denied" in run(*as_nobody(), *ask).stderr


def test_a_group_that_cannot_get_through_the_folder_is_warned_of(start, folder):
    assert f"run 'chmod go+x {folder}'" in start("--socket-group", os.getgid()).log
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700


@pytest.mark.parametrize("check", [(), ("--check",)])
def test_a_group_that_does_not_exist_is_refused(start, check):
    fwd = start("--socket-group", "no-such", *check, wait=False)
    assert fwd.wait() == 1 and "there is no group no-such" in fwd.log
    with socket.socket(socket.AF_UNIX) as client, pytest.raises(FileNotFoundError):
        client.connect(str(fwd.socket_path))
