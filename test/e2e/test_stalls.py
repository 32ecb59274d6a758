"""One thread loses its CPU, or the disk stalls. No timeout is early, and the rest goes on."""

import os
import select
import signal
from base64 import b64encode
from contextlib import ExitStack

import pytest

from captures import write_pcap
from control import (CALM, Faults, connect, figure, flow, flows, in_order, line, mac, open_pipe,
                     send_and_settle)
from frames import udp_flow, udp_frame
from harness import PATIENCE, wait_for
from peer import memif
from stall import stalled

SMALL = ("--capacity", "1k")
BUSY_PORTS = range(1, 51)
PIPE_BYTES = 64 << 10
BATCH = 256


def endless_port(folder):
    """It receives the flows of BUSY_PORTS, all from one host."""
    capture = write_pcap(folder / "endless.pcap", [udp_frame(dport=port) for port in BUSY_PORTS])
    return f"net_pcap0,rx_pcap={capture},infinite_rx=1"


def start_with_traffic(start, folder, *options, **keywords):
    return start(*SMALL, *options, ports=[endless_port(folder), "net_null1,no-rx=1"], **keywords)


def time_of_end(clock, fwd, rule):
    clock.wait_for(lambda: fwd.call("rule.get", rule=rule)["rule"] is None, "a timeout")
    return clock.now()


@pytest.fixture
def faults(folder):
    return Faults(folder, "disk")


@pytest.mark.parametrize("thread", ["control", "worker", "process"])
def test_busy_rules_and_hosts_outlast_a_stall(start, folder, thread, clock):
    fwd = start_with_traffic(start, folder, "--learn", "--ageing", "1")
    busy = [udp_flow(port, port=1, idle_timeout=1) for port in BUSY_PORTS]
    silent = flow(1, port=1, idle_timeout=1)
    wait_for(lambda: figure(fwd, "control", "hosts_learned"), "the host")
    fwd.add(*busy, silent)
    with stalled(fwd, thread):
        clock.run_for(1.3)
        resumed = clock.now()
    # Unless the worker ran on, packets for this rule may have been lost to a full queue.
    assert time_of_end(clock, fwd, silent) - resumed >= 1 or thread == "control"
    assert in_order(fwd.rules(table="flow4")) == in_order(busy)
    assert figure(fwd, "control", "hosts_aged") == 0


def test_a_short_queue_that_overflowed_in_a_stall_holds_idle_timeouts_back(start, folder, clock):
    """One batch empties it, so the backlog is over within a single round of polling."""
    fwd = start(*SMALL, *CALM, ports=[memif(folder, "server"), "net_null1,no-rx=1"])
    peer = start(*SMALL, *CALM, ports=[memif(folder, "client", arguments=",rsize=8")])
    wait_for(lambda: peer.call("stats")["ports"][0]["link_up"], "the link")
    frame, silent = b64encode(udp_frame()).decode(), flow(1, port=1, idle_timeout=1)
    fwd.add(silent)
    with stalled(fwd, "process"):
        assert sum(peer.call("packet.send", port=0, frame=frame)["sent"] for _ in range(300)) < 300
        clock.warp(1.3)
        resumed = clock.now()
    assert time_of_end(clock, fwd, silent) - resumed >= 1


def test_hard_timeouts_go_on_while_a_change_waits_for_a_stuck_worker(start, clock):
    fwd = start(*SMALL)
    # Each pair takes a record and gives it up. None is reused until the worker has moved.
    churn = line("rule.add", rules=[{"mac": mac(1), "port": 1, "count": count}
                                    for count in (True, False)] * 30000)
    with connect(fwd) as writer:
        with stalled(fwd, "worker"):
            writer.socket.sendall(churn * 3)
            assert all("result" in writer.receive() for _ in range(3))
            fwd.add(*(flow(idle, port=1, hard_timeout=1, idle_timeout=idle) for idle in (0, 1)))
            writer.socket.sendall(churn)
            clock.wait_for(lambda: figure(fwd, "control", "hard_expired") == 2, "the hard timeouts")
        assert "result" in writer.receive()


def test_stats_answer_wherever_a_worker_stalls(start):
    fwd = start(*SMALL, ports=["net_null0", "net_null1"])
    for _ in range(500):
        with stalled(fwd, "worker"):
            packets = figure(fwd, "packets")
        assert packets["received"] == packets["forwarded"] + packets["dropped"]


def test_forwarding_goes_on_wherever_the_control_lcore_stalls(start, folder):
    os.mkfifo(folder / "out")
    with open(os.open(folder / "out", os.O_RDWR), "rb", buffering=0) as output:
        fwd = start("--capacity", "64",
                    ports=[endless_port(folder), f"net_pcap1,tx_pcap={folder}/out"])
        fwd.add(*(udp_flow(port, port=1) for port in BUSY_PORTS))
        # These share their buckets with the rules that carry the traffic.
        churn = line("rule.add", rules=[*flows(range(14)), *flows(range(14), port=0)] * 1000)
        try:
            for _ in range(12):
                with stalled(fwd, "control"):
                    fwd.client.socket.sendall(churn * 2)
                for _ in range(12):
                    with stalled(fwd, "control"):
                        left = 2 * PIPE_BYTES
                        while left > 0:
                            assert select.select([output], [], [], PATIENCE)[0], "nothing is sent"
                            left -= len(output.read(PIPE_BYTES))
                assert all("result" in fwd.client.receive() for _ in range(2))
        finally:
            fwd.stop(signal.SIGKILL)


def test_a_slow_disk_takes_nothing_from_a_timeout_even_after_a_restart(start, folder, faults,
                                                                       clock):
    options = (*CALM, *SMALL, "--state", folder / "state")
    fwd = start(*options, prefix=faults.prefix)
    short = [flow(1, action="drop", hard_timeout=1), flow(2, port=1, idle_timeout=1)]
    long = flow(3, action="drop", hard_timeout=2)
    faults.cue("hold-fdatasync")
    fwd.client.send("rule.add", rules=[*short, long])
    wait_for(lambda: faults.holding("fdatasync"), "the flush")
    clock.warp(1.1)
    released = clock.now()
    faults.clear()
    assert fwd.client.receive()["result"]["added"] == 3
    clock.wait_for(lambda: figure(fwd, "tables", "flow4", "rules") < 3, "a timeout")
    assert clock.now() - released >= 1
    clock.wait_for(lambda: figure(fwd, "tables", "flow4", "rules") < 2, "the other timeout")
    fwd.stop(signal.SIGKILL)
    assert time_of_end(clock, start(*options), long) - released >= 2


def test_a_slow_start_answers_nobody_and_takes_nothing_from_a_timeout(start, folder, clock):
    os.mkfifo(folder / "rules")
    fwd = start(*CALM, *SMALL, "--rules", folder / "rules", wait=False)
    with open_pipe(folder / "rules") as rules, connect(fwd) as client:
        client.send("rule.list")
        assert select.select([client.socket], [], [], 0.6)[0] == []
        clock.warp(5)
        rules.write(f"mac,port,idle_timeout,hard_timeout\n{mac(1)},1,1,0\n{mac(2)},1,0,1\n")
        loaded = clock.now()
        rules.close()
        assert "result" in client.receive()
        clock.wait_for(lambda: figure(client, "tables", "l2", "rules") < 2, "a timeout")
    assert clock.now() - loaded >= 1


def test_forwarding_learning_and_reads_go_on_while_the_disk_stalls(start, folder, faults, clock):
    fwd = start_with_traffic(start, folder, "--learn", "--ageing", "1", "--miss", "1",
                             "--state", folder / "state", prefix=faults.prefix)
    with connect(fwd) as writer:
        with stalled(fwd, "worker"):
            fwd.call("rule.flush", learned=True)
            faults.cue("hold-fdatasync")
            writer.send("rule.add", rules=[udp_flow(port, action="drop") for port in BUSY_PORTS])
            wait_for(lambda: faults.holding("fdatasync"), "the flush")
            forwarded = figure(fwd, "packets", "forwarded")
        wait_for(lambda: fwd.rules(table="l2"), "learning")
        wait_for(lambda: figure(fwd, "packets", "forwarded") > forwarded + BATCH, "forwarding")
        assert figure(fwd, "packets", "drops", "rule") == 0
        faults.clear()
        writer.receive()
    # After the reply, only a batch that had been looked up before it can still go out.
    forwarded = figure(fwd, "packets", "forwarded")
    dropped = figure(fwd, "packets", "dropped")
    wait_for(lambda: figure(fwd, "packets", "dropped") > dropped + 100 * BATCH, "drops")
    assert figure(fwd, "packets", "forwarded") <= forwarded + BATCH


def test_more_than_a_mailbox_for_a_stalled_disk_holds_nothing_up(start, folder, faults, clock):
    fwd = start(*CALM, *SMALL, "--state", folder / "state", prefix=faults.prefix)
    journal = folder / "state/journal.1"
    timed = line("rule.add", rules=[flow(1, port=1, hard_timeout=1000)])

    def send_wave():
        """A few clients take most of the slots that are shared, and the others get one each."""
        send_and_settle(fwd, clients[:2], [timed] * 200)
        send_and_settle(fwd, clients[2:], [timed])

    def receive_wave():
        for client in clients[:2] * 200 + clients[2:]:
            assert "result" in client.receive()

    with ExitStack() as stack:
        clients = [stack.enter_context(connect(fwd)) for _ in range(300)]
        wait_for(lambda: figure(fwd, "socket", "clients") > len(clients), "the clients")
        with ExitStack() as control_stall:
            with stalled(fwd, "journal"):
                send_wave()
                clock.warp(0.2)
                control_stall.enter_context(stalled(fwd, "control"))
            wait_for(lambda: ends_in_a_seal(journal), "the flush")
            faults.cue("hold-fdatasync")
        stack.callback(faults.clear)
        # Each change was late, which the journal is told of. The next ones queue behind that.
        receive_wave()
        send_wave()
        assert len(fwd.rules()) == 1
        faults.clear()
        receive_wave()


def ends_in_a_seal(journal):
    return journal.read_bytes()[-12:-4] == bytes([0, 0, 0, 0, 6, 0, 0, 0])
