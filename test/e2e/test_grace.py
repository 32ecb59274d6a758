"""What workers see while rules change, with threads held still by test/faults/table.c."""

import pytest

from captures import PCAP_HEADER, RECORD, read_pcap, stats_after, write_pcap, write_rules
from control import CALM, Faults, connect, figure, flow, mac
from frames import DESTINATION, ether, udp_flow, udp_frame
from harness import BUILD, wait_for

BATCH = 256


@pytest.fixture
def faults(folder, start, start_defaults):
    """Asks for `start`, so that the threads are let go before the forwarder is stopped."""
    start_defaults["program"] = BUILD / "test/faults/emoma-fwd-faults"
    cues = Faults(folder, "disk")
    yield cues
    for cue in cues.folder.glob("hold-*"):
        cue.unlink()


@pytest.fixture
def start_held(start, folder, faults):
    """Starts a forwarder whose first burst from port 0 is held at `call`."""
    def start_forwarder(call, frames, rules, *options, other_ports=None, workers=1):
        ports = [f"net_pcap0,rx_pcap={write_pcap(folder / 'in.pcap', frames)}",
                 *(other_ports or (f"net_pcap{n},tx_pcap={folder}/out{n}.pcap" for n in (1, 2)))]
        faults.cue(f"hold-{call}")
        fwd = start(*CALM, "--capacity", "1k", "--rules", write_rules(folder / "rules", rules),
                    *options, ports=ports, workers=workers, prefix=faults.prefix)
        wait_for(lambda: faults.holding(call), f"a worker to stop at its {call}")
        return fwd

    return start_forwarder


def let_go(faults, call):
    (faults.folder / f"hold-{call}").unlink()


def values_inserted(faults):
    return (faults.folder / "log-insert").read_text().split()


@pytest.mark.parametrize("counts", [{}, {"count": True}], ids=["action", "record"])
def test_a_burst_in_flight_keeps_what_its_deleted_rule_gave_up(start_held, faults, folder, counts):
    def rewriting(number):
        return {"port": 2 if number else 1, "dec_ttl": True, "set_dst_mac": mac(number), **counts}

    def add_others(numbers):
        for number in numbers:
            fwd.add(flow(number, **rewriting(number)))

    faults.cue("log-insert")
    fwd = start_held("lookup", [udp_frame()] * 2, [udp_flow(**rewriting(0))])
    assert fwd.call("rule.delete", rules=[udp_flow()])["deleted"] == 1
    add_others(range(1, 4))

    # The grace period has begun. It must outlast the step from the lookup to the action, too.
    faults.cue("hold-rewrite")
    let_go(faults, "lookup")
    wait_for(lambda: faults.holding("rewrite"), "the worker to begin its rewrite")
    add_others(range(4, 7))
    let_go(faults, "rewrite")

    stats_after(fwd, 2)
    assert [frame[:6].hex(":") for frame in read_pcap(folder / "out1.pcap")] == [mac(0)] * 2
    assert not any(rule.get("packets") for rule in fwd.rules())

    def reused():
        add_others([len(values_inserted(faults))])
        given_up, *later = values_inserted(faults)
        return given_up in later

    wait_for(reused, "a new rule to take what the old one gave up")


def test_the_slot_of_a_forgotten_host_waits_for_every_worker(start_held, faults, folder):
    """One worker is held, while the other keeps reporting a host."""
    talker = write_pcap(folder / "talker.pcap", [udp_frame(dport=1, head=ether(src=mac(1)))])
    unlearnable = udp_frame(head=ether(src="00:00:00:00:00:00"))
    fwd = start_held("rewrite", [unlearnable], [udp_flow(port=1, dec_ttl=True)], "--learn",
                     other_ports=[f"net_pcap1,rx_pcap={talker},infinite_rx=1"], workers=2)

    def wait_until_learned():
        wait_for(lambda: figure(fwd, "tables", "l2", "learned") == 1, "the host to be learned")

    def slot_reused():
        assert fwd.call("rule.flush", learned=True) == {"deleted": 1}
        wait_until_learned()
        *earlier, latest = values_inserted(faults)
        return latest in earlier

    wait_until_learned()
    faults.cue("log-insert")
    assert not any(slot_reused() for _ in range(5))
    let_go(faults, "rewrite")
    wait_for(slot_reused, "a slot to be used again")


def test_a_flush_takes_every_rule_from_the_workers_at_once(start_held, faults, folder):
    frames = [udp_frame()] * 3 * BATCH
    fwd = start_held("lookup", frames, [udp_flow(port=1), {"mac": DESTINATION, "port": 1}],
                     "--miss", "2")

    def sent(port):
        size = max((folder / f"out{port}.pcap").stat().st_size - len(PCAP_HEADER), 0)
        return size // (RECORD.size + len(frames[0]))

    faults.cue("hold-delete")
    with connect(fwd) as flusher:
        flusher.send("rule.flush")
        wait_for(lambda: faults.holding("delete"), "the flush to reach its first rule")
        let_go(faults, "lookup")
        wait_for(lambda: sent(1) + sent(2) == len(frames), "the frames")
        assert 0 < sent(1) <= BATCH, "only the batch in flight may still follow a rule"
        let_go(faults, "delete")
        assert flusher.receive()["result"] == {"deleted": 2}
