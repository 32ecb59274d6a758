"""A worker looks up the bursts of several queues, or of a backlog, together."""

import random

import pytest

from captures import drops, read_pcap, stats_after, write_pcap, write_rules
from control import CALM, Faults, mac
from frames import FOUR, SIX, ether, numbered_frame, udp_flow, udp_frame
from harness import BUILD, wait_for


@pytest.fixture
def faults(folder, start_defaults):
    start_defaults["program"] = BUILD / "test/faults/emoma-fwd-faults"
    return Faults(folder, "disk")


@pytest.fixture
def forward(start, folder, faults):
    """Gives each list of frames to a port. Returns the forwarder and the sizes of its lookups."""
    def run_to_the_end(inputs, rules, *options):
        ports = [f"net_pcap{n},rx_pcap={write_pcap(folder / f'in{n}.pcap', frames)},"
                 f"tx_pcap={folder}/out{n}.pcap" for n, frames in enumerate(inputs)]
        fwd = start(*CALM, "--capacity", "4k", "--rules", write_rules(folder / "rules", rules),
                    *options, ports=ports, prefix=faults.prefix)
        stats_after(fwd, sum(map(len, inputs)))
        return fwd, [int(word) for word in (faults.folder / "log-lookup").read_text().split()]

    faults.cue("log-lookup")
    return run_to_the_end


@pytest.mark.parametrize("counts, size, options, lookups", [
    ([1], 60, [], [1]),
    ([3, 1, 5], 60, [], [9]),
    ([1] * 10, 60, [], [8, 2]),
    ([600], 60, [], [256, 256, 88]),
    ([600, 2], 60, [], [256, 2, 256, 88]),
    ([128], 1500, [], [64, 64]),
    ([128], 60, ["--mbufs", 1024], [64, 64]),
], ids=["idle", "queues", "many queues", "backlog", "no starving", "long frames", "few buffers"])
def test_what_is_gathered(forward, counts, size, options, lookups):
    inputs = [[udp_frame(size)] * count for count in counts]
    assert forward(inputs, [udp_flow(port=0)], *options)[1] == lookups


def test_a_worker_skips_the_summaries_only_while_it_hits(forward, faults):
    """Each lookup goes by those before it, and the first by the summaries."""
    faults.cue("log-hits")
    hit, miss = udp_frame(), udp_frame(dport=10)
    lookups = forward([[hit] * 512 + [miss] * 2048], [udp_flow(port=0)])[1]
    assert lookups == [256] * 10
    assert (faults.folder / "log-hits").read_text().split() == ["256"] * 5


@pytest.mark.parametrize("counts", [[700, 5, 70], [7, 31, 1, 20, 30, 2, 33, 64, 9]])
def test_each_packet_gets_its_own_answer(forward, folder, counts):
    """Flows of both families, MACs and misses are mixed, so no burst begins on a whole word."""
    dice, ports = random.Random(1), len(counts)
    rules, inputs, expected = [], [], []
    for number in range(sum(counts)):
        source = len([n for n in range(ports) if number >= sum(counts[:n + 1])])
        kind, out = dice.choice(["4", "6", "l2", "next", "miss"]), dice.randrange(ports)
        frame = numbered_frame(number, SIX if kind == "6" else dice.choice([FOUR, FOUR, SIX]))
        addresses = {"src": "::1", "dst": "::2"} if frame[12:14] == SIX[12:14] else {}
        match = udp_flow(number, sport=0, **addresses)
        if kind in ("l2", "next"):
            frame = bytes(ether(mac(1000 + number)))[:12] + frame[12:]
            rules.append({"mac": mac(1000 + number), "port": out, "count": number % 2 == 0})
        if kind in ("4", "6", "next"):
            action = {"action": "next"} if kind == "next" else {"port": out}
            rules.append({**match, **action, "count": number % 3 == 0})
        inputs.append((source, frame))
        expected.append((source, ports - 1 - source if kind == "miss" else out, frame))

    fwd, lookups = forward([[frame for port, frame in inputs if port == n] for n in range(ports)],
                           rules, *(f"--miss={n}:{ports - 1 - n}" for n in range(ports)))
    assert max(lookups) > 64 and drops(fwd.call("stats")) == {}
    assert {rule["packets"] for rule in fwd.rules() if rule.get("count")} == {1}
    for port in range(ports):
        sent = read_pcap(folder / f"out{port}.pcap")
        for source in range(ports):
            own = [frame for *way, frame in expected if way == [source, port]]
            assert [frame for frame in sent if frame in own] == own
        assert len(sent) == sum(out == port for _, out, _ in expected)


def test_each_host_is_learned_on_its_own_port(forward):
    hosts = [[mac(256 * (port + 1) + n) for n in range(count)]
             for port, count in enumerate([30, 3, 90, 17])]
    fwd, lookups = forward([[udp_frame(head=ether(src=host)) for host in own] for own in hosts],
                           [{"mac": mac(1), "port": 0}], "--learn")
    assert lookups[0] == 140

    def learned():
        return {rule["mac"]: rule["port"] for rule in fwd.rules() if rule.get("learned")}

    wait_for(lambda: len(learned()) == 140, "every host to be learned")
    assert learned() == {host: port for port, own in enumerate(hosts) for host in own}


def test_a_miss_is_never_counted_to_the_rule_of_an_earlier_batch(forward):
    """Where a lookup finds nothing, it leaves some other key's value."""
    rules = [udp_flow(number, sport=0, port=0, count=True) for number in range(3800)]
    frames = [numbered_frame(number) for number in [*range(256), *range(5000, 5256)]]
    fwd, _ = forward([frames], rules, "--lookup-path", "portable")
    assert sum(rule["packets"] for rule in fwd.rules()) == 256
    assert drops(fwd.call("stats")) == {"miss": 256}


def test_every_burst_in_hand_heeds_an_mtu_that_was_lowered(network, start, folder, faults):
    network.build(1, silent=True)
    capture = write_pcap(folder / "in.pcap", [udp_frame(1400)] * 3)
    faults.cue("hold-lookup")
    fwd = start(*CALM, "--capacity", "1k", "--rules",
                write_rules(folder / "rules", [udp_flow(port=2)]),
                ports=[f"net_pcap0,rx_pcap={capture}", f"net_pcap1,rx_pcap={capture}",
                       "net_af_packet0,iface=veth0"],
                prefix=[*network.switch.prefix, *faults.prefix])
    try:
        wait_for(lambda: faults.holding("lookup"), "the batch")
        network.switch.run("ip link set veth0 mtu 1280")
        wait_for(lambda: (port := fwd.call("stats")["ports"][2])["mtu"] == 1280 and port["link_up"],
                 "the new MTU")
    finally:
        (faults.folder / "hold-lookup").unlink()
    assert drops(stats_after(fwd, 6)) == {"oversize": 6}
