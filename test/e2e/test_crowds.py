"""Many clients at once, most of which do not read, and what the others notice of it."""

import signal
from contextlib import ExitStack

import pytest

from captures import stats_after
from control import CALM, connect, figure, flow, flows, line, memory_mb
from controller import encoded, looped, send
from frames import udp_flow, udp_frame
from harness import wait_for

FLOOD = 4000  # misses, whose frames overflow the event log


@pytest.fixture
def crowd():
    with ExitStack() as stack:
        yield lambda fwd, count: [stack.enter_context(connect(fwd)) for _ in range(count)]


def flood(fwd, *prompt, first=0):
    """Each prompt subscriber must get every miss, in order."""
    frame = udp_frame(2000)
    for start in range(first, first + FLOOD, 200):
        ports = range(start, start + 200)
        received = figure(fwd, "packets", "received") + len(ports)
        fwd.client.socket.sendall(b"".join(
            line("packet.send", port=0, frame=encoded(frame[:36] + port.to_bytes(2) + frame[38:]))
            for port in ports))
        assert all(fwd.client.receive()["result"] == {"sent": 1} for _ in ports)
        stats_after(fwd, received)
        for subscriber in prompt:
            for port in ports:
                assert subscriber.take(1)[0]["rule"] == udp_flow(port) and subscriber.lost == 0


def read_all(subscriber, count):
    while len(subscriber.events) + subscriber.lost < count:
        subscriber.read()
    subscriber.call("info")
    assert len(subscriber.events) + subscriber.lost == count
    return subscriber.events


def remove(fwd, rules):
    fwd.add(*rules)
    fwd.call("rule.delete", rules=rules)


def test_stalled_subscribers_share_one_log_and_cost_a_prompt_one_nothing(start, subscribe):
    fwd = looped(start)
    stalled = [subscribe(fwd, "miss", "removed", frames=True) for _ in range(200)]
    prompt, links = subscribe(fwd, "miss", frames=True), subscribe(fwd, "link")
    before = memory_mb(fwd, "VmHWM")
    flood(fwd, prompt)
    remove(fwd, [flow(1)])
    flood(fwd, prompt, first=FLOOD)
    assert 8 << 20 < figure(fwd, "socket", "buffered_bytes") < 40 << 20
    assert memory_mb(fwd, "VmHWM") - before < 200

    events = read_all(stalled[0], 2 * FLOOD + 1)
    assert [event["rule"] for event in events if event["type"] == "removed"] == [flow(1)]
    ports = [event["rule"]["dport"] for event in events if event["type"] == "miss"]
    assert ports == sorted(ports) and stalled[0].lost > 0
    assert read_all(links, 0) == []
    for subscriber in stalled:
        subscriber.client.close()
    wait_for(lambda: figure(fwd, "socket", "buffered_bytes") < 1 << 20, "the log to be freed")


def test_each_subscriber_is_told_exactly_what_it_lost(start, subscribe):
    fwd = looped(start)
    early, plain = subscribe(fwd, "miss", frames=True), subscribe(fwd, "miss")
    flood(fwd, plain)
    late = subscribe(fwd, "miss", frames=True)
    flood(fwd, plain, first=FLOOD)
    # With no prompt reader, a full log takes no more, so each keeps its oldest events.
    assert [event["rule"]["dport"] for event in read_all(late, FLOOD)] == list(
        range(FLOOD, 2 * FLOOD - late.lost))
    assert {event["frame"][:8] for event in read_all(early, 2 * FLOOD)} == {
        encoded(udp_frame())[:8]}
    counts = figure(fwd, "socket")
    assert counts["events_lost"] == early.lost + late.lost and late.lost > 0
    assert counts["events"] + counts["events_lost"] == 5 * FLOOD


def test_a_changed_subscription_gets_the_events_of_its_own_periods(start, subscribe):
    fwd, each = start(*CALM), 20000
    subscribe(fwd, "removed")
    changing = subscribe(fwd, "learned")
    rounds = [flows(range(each), port=0), flows(range(each), port=1),
              flows(range(each), action="drop"), flows(range(each), action="flood")]
    # In one batch, each change of subscription follows a flush whose events are still on their way.
    requests = [request.strip() for rules, wanted in zip(rounds, ["removed", "link"] * 2)
                for request in (line("rule.add", rules=rules), line("rule.flush"),
                                line("subscribe", events=[wanted]))]
    changing.client.socket.sendall(b"[" + b",".join(requests) + b"]\n")
    assert len(changing.read()) == len(requests)
    assert [event["rule"].get("port", event["rule"].get("action"))
            for event in read_all(changing, 2 * each)] == [1] * each + ["flood"] * each


def test_bulky_requests_do_not_keep_a_small_one_waiting(start, crowd):
    fwd = start(*CALM)
    bulky = crowd(fwd, 200)
    assert all(client.call("info") for client in bulky)
    fwd.process.send_signal(signal.SIGSTOP)
    for number, client in enumerate(bulky):
        client.socket.sendall(b"[" + line("rule.add", rules=[flow(number)] * 150).strip() + b"]\n")
    fwd.client.send("rule.flush")
    fwd.process.send_signal(signal.SIGCONT)
    assert fwd.client.receive()["result"]["deleted"] < len(bulky) / 2
    assert all(client.receive()[0]["result"]["added"] == 1 for client in bulky)


def test_freed_buffers_go_back_to_the_system(start, crowd):
    fwd = start(*CALM)
    # Once it has freed a large block, malloc takes blocks of that size from its heap.
    fwd.client.socket.sendall(b" " * (15 << 20))
    fwd.call("info")
    before = memory_mb(fwd, "RssAnon")
    hoarders = crowd(fwd, 100)
    for client in hoarders:
        client.socket.sendall(b" " * (2 << 20))
    for number, client in enumerate(hoarders):
        if number % 10 != 9:
            client.close()
    wait_for(lambda: figure(fwd, "socket", "clients") == 11, "the clients to be forgotten")
    assert memory_mb(fwd, "RssAnon") - before < figure(fwd, "socket", "buffered_bytes") / 2**20 + 50


def test_an_event_that_evicts_several_is_counted_once(start, subscribe):
    fwd, small = looped(start), 1000
    stalled, prompt = (subscribe(fwd, "miss", frames=True) for _ in range(2))
    flood(fwd, prompt)
    send(fwd, *(udp_frame(dport=FLOOD + n) for n in range(small)))
    prompt.take(small)
    # It ends while each large event is evicting several of the small ones.
    total, lost = FLOOD + small, [figure(fwd, "socket", "events_lost")] * 2
    while lost[-1] - lost[-2] < 4:
        send(fwd, udp_frame(2000, dport=total))
        prompt.take(1)
        total += 1
        lost.append(figure(fwd, "socket", "events_lost"))
    read_all(stalled, total)
    counts = figure(fwd, "socket")
    assert (counts["events"], counts["events_lost"]) == (2 * total - stalled.lost, stalled.lost)
