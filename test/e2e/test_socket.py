"""The socket under many clients and under clients that misbehave."""

import json
import os
import resource
import signal
import socket
import stat
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

from control import (CALM, connect, cpu_seconds, figure, flow, flows, line, memory_mb,
                     thread_status)
from harness import eal_options, wait_for


def descriptors(fwd):
    return len(os.listdir(f"/proc/{fwd.process.pid}/fd"))


def assert_asleep(fwd):
    """Its socket thread comes to use no CPU at all."""
    task = thread_status(fwd, "emoma-socket")

    def quiet():
        before = cpu_seconds(task)
        time.sleep(0.3)
        return cpu_seconds(task) == before

    wait_for(quiet, "the socket thread to sleep", timeout=15)


def send_until_stalled(client, text):
    client.socket.settimeout(0.3)
    with suppress(TimeoutError):
        for _ in range(1000):
            client.socket.sendall(text)
        pytest.fail("the forwarder never stopped reading")


def test_many_clients_outrun_the_ring_and_lose_nothing(start, folder):
    fwd = start(*CALM, "--state", folder / "state")
    clients, each = 24, 600

    def work(number):
        with connect(fwd) as client, ThreadPoolExecutor() as sender:
            sender.submit(client.socket.sendall, b"".join(
                line("rule.add", n, rules=[flow(number * each + n)]) for n in range(each)))
            return [client.receive() for _ in range(each)]

    with ThreadPoolExecutor(clients) as pool:
        for replies in pool.map(work, range(clients)):
            assert [(reply["id"], reply["result"]["added"]) for reply in replies] == [
                (n, 1) for n in range(each)]
    assert len(fwd.rules()) == clients * each


def test_bad_clients_harm_nobody_and_leak_nothing(start):
    fwd = start(*CALM)
    fwd.add(*flows(range(20000)))
    before = descriptors(fwd)
    with ExitStack() as stack:
        _silent, halting, deaf, vanishing, slow = (
            stack.enter_context(connect(fwd)) for _ in range(5))
        halting.socket.sendall(line("rule.flush")[:-5])
        send_until_stalled(deaf, line("rule.list") * 1000)
        vanishing.socket.sendall(line("rule.list", limit=16384) * 1000)
        assert vanishing.socket.recv(100)
        vanishing.close()
        for byte in line("rule.get", rule=flow(5)):
            slow.socket.sendall(bytes([byte]))
            assert fwd.call("rule.get", rule=flow(6)) == {"rule": flow(6)}
        assert slow.receive()["result"] == {"rule": flow(5)}
        assert_asleep(fwd)
        assert figure(fwd, "socket", "buffered_bytes") < 4 << 20
    wait_for(lambda: figure(fwd, "socket", "clients") == 1, "the clients to be forgotten")
    assert descriptors(fwd) == before
    assert figure(fwd, "socket", "buffered_bytes") < 16 << 10
    assert figure(fwd, "tables", "flow4", "rules") == 20000
    assert_asleep(fwd)


def test_changes_from_a_client_that_left_are_carried_out(start, folder):
    fwd = start(*CALM, "--state", folder / "state")
    with connect(fwd) as client:
        client.socket.sendall(b"".join(line("rule.add", rules=[flow(n)]) for n in range(1000)))
    wait_for(lambda: figure(fwd, "tables", "flow4", "rules") == 1000, "the rules")


def test_an_endless_line_is_refused_at_once_in_bounded_memory(start):
    fwd = start(*CALM)
    limit = fwd.call("info")["limits"]["message_bytes"]
    with connect(fwd) as client:
        client.socket.sendall(b"x" * (limit + 1))
        assert client.receive()["error"]["data"]["reason"] == "message_too_long"
        before = memory_mb(fwd, "VmHWM")
        for _ in range(8):
            client.socket.sendall(b"x" * limit)
        assert figure(fwd, "socket", "buffered_bytes") < 1 << 20
        client.socket.sendall(b"\n")
        assert client.call("rule.flush") == {"deleted": 0}
    assert memory_mb(fwd, "VmHWM") - before < 300


def test_clients_that_hoard_memory_are_disconnected(start):
    fwd = start(*CALM)
    limits = fwd.call("info")["limits"]
    text = b" " * limits["message_bytes"]
    hoarders = limits["buffered_bytes"] // len(text) + 2
    with ExitStack() as stack:
        for _ in range(hoarders):
            with suppress(ConnectionError):
                stack.enter_context(connect(fwd)).socket.sendall(text)
        figures = figure(fwd, "socket")
    assert 1 < figures["clients"] <= hoarders
    assert figures["buffered_bytes"] <= limits["buffered_bytes"]
    assert "disconnecting" in fwd.log


def test_the_client_past_the_limit_is_told_so(start):
    fwd = start(*CALM)
    limit = fwd.call("info")["limits"]["clients"]
    with ExitStack() as stack:
        clients = []
        for _ in range(limit - 1):
            clients.append(stack.enter_context(connect(fwd)))
            clients[-1].call("rule.get", rule=flow(1))
        with connect(fwd) as extra:
            assert extra.receive()["error"]["data"]["reason"] == "too_many_clients"
            assert extra.lines.read() == b""
        for number, client in enumerate(clients):
            client.send("rule.add", rules=[flow(number)])
        assert all(client.receive()["result"]["added"] == 1 for client in clients)
    wait_for(lambda: figure(fwd, "socket", "clients") == 1, "the clients to be forgotten")


def test_without_a_spare_descriptor_clients_wait_and_nothing_spins(start):
    fwd = start(*CALM)
    limits = resource.prlimit(fwd.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(fwd.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    with connect(fwd) as waiting:
        wait_for(lambda: "cannot accept a client" in fwd.log, "the warning")
        assert_asleep(fwd)
        assert fwd.add(flow(1))["added"] == 1
        resource.prlimit(fwd.process.pid, resource.RLIMIT_NOFILE, limits)
        assert waiting.call("rule.flush") == {"deleted": 1}


def test_a_live_socket_is_refused_and_a_stale_one_replaced(start, folder):
    path = folder / "new/folder/control.sock"
    first = start(*CALM, socket_path=path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    second = start(*CALM, socket_path=path, wait=False)
    assert second.wait() == 1 and "in use by another process" in second.log
    with connect(first) as client:
        assert client.call("info")["pid"] == first.process.pid

    first.stop(signal.SIGKILL)
    assert path.exists()
    assert start(*CALM, socket_path=path).stop() == 0
    assert not path.exists()

    path.write_text("precious")
    third = start(*CALM, socket_path=path, wait=False)
    assert third.wait() == 1 and "not a socket" in third.log
    assert path.read_text() == "precious"


def test_a_stop_answers_every_change_that_it_keeps(start, folder):
    fwd = start(*CALM, "--state", folder / "state")
    with connect(fwd) as client, ThreadPoolExecutor() as sender:
        sender.submit(client.socket.sendall, b"".join(
            line("rule.add", rules=flows(range(n, n + 1000))) for n in range(0, 100000, 1000)))
        answered = client.receive()["result"]["added"]
        assert fwd.stop() == 0
        with suppress(ConnectionResetError):
            for reply in client.lines:
                answered += json.loads(reply)["result"]["added"]
        client.socket.shutdown(socket.SHUT_RDWR)
    assert figure(start(*CALM, "--state", folder / "state"), "tables", "flow4", "rules") == answered


def test_other_threads_keep_off_the_workers_cpu(start, folder):
    cpus = sorted(os.sched_getaffinity(0))[:2]
    if len(cpus) < 2:
        pytest.skip("NEEDS TWO CPUS")
    eal = eal_options()
    eal[1] = f"0@({cpus[0]},{cpus[1]}),1@{cpus[1]}"
    fwd = start(*CALM, "--state", folder / "state", eal=eal)
    for name in ("emoma-socket", "emoma-journal"):
        assert cpus[1] not in os.sched_getaffinity(int(thread_status(fwd, name).name))
