"""What rules and --miss do to packets, and that each packet is counted once."""

import random

import pytest
from scapy.layers.inet import IP, UDP, IPOption_Router_Alert
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import ARP, Dot1AD, Dot1Q

from captures import drops, read_pcap, replay, stats_after, write_pcap, write_rules
from frames import DESTINATION, SOURCE, ether, udp_flow, udp_frame

pytestmark = pytest.mark.ports

NEW_SOURCE = "02:aa:00:00:00:01"
NEW_DESTINATION = "02:bb:00:00:00:02"


def test_flow_rule_comes_before_l2_rule_before_miss(folder):
    by_flow, by_mac = udp_frame(dport=1), udp_frame(dport=2)
    other_vlan = udp_frame(dport=2, head=ether() / Dot1Q(vlan=5))
    result = replay(folder, [by_flow, by_mac, other_vlan],
                    [udp_flow(1, port=1), {"mac": DESTINATION, "port": 2}], ports=3)
    assert result.out == [[], [by_flow], [by_mac]]
    assert drops(result.stats) == {"miss": 1}
    unused = dict.fromkeys(("flow6", "src4", "src6", "dst4", "dst6"), 0)
    assert result.stats["packets"]["hits"] == {"flow4": 1, "l2": 1, **unused}
    assert result.stats["packets"]["misses"] == {"flow4": 2, "l2": 1, **unused}


def test_mixed_actions_keep_the_order_on_every_port(folder):
    rules = [udp_flow(0, port=0), udp_flow(1, port=1), udp_flow(2, port=2),
             udp_flow(3, action="flood"), udp_flow(4, action="drop")]
    templates = [udp_frame(size, dport) for dport, size in enumerate((60, 61, 1514, 5000, 99, 70))]
    kinds = random.Random(1).choices(range(len(templates)), k=3000) + [1] * 200 + [3] * 200
    frames = [templates[kind][:-4] + i.to_bytes(4) for i, kind in enumerate(kinds)]

    result = replay(folder, frames, rules, ports=4)
    for sent, wanted in zip(result.out, ({0}, {1, 3}, {2, 3}, {3})):
        assert sent == [frame for frame, kind in zip(frames, kinds) if kind in wanted]
    assert drops(result.stats) == {"rule": kinds.count(4), "miss": kinds.count(5)}
    assert result.stats["packets"]["flooded"] == kinds.count(3)
    assert result.stats["ports"][0]["rx_bytes"] == sum(map(len, frames))


def test_flood_leaves_out_reserved_addresses(folder):
    frames = [udp_frame(head=ether(f"01:80:c2:00:00:{last:02x}")) for last in range(0x11)]
    result = replay(folder, frames, (), "--miss", "flood", ports=3)
    assert result.out == [[], [frames[0x00], frames[0x10]], [frames[0x00], frames[0x10]]]
    assert drops(result.stats) == {"reserved": 15}


def test_flood_reserved_leaves_out_only_pause_frames(folder):
    frames = [udp_frame(head=ether(f"01:80:c2:00:00:{last:02x}")) for last in range(0x11)]
    result = replay(folder, frames, (), "--miss", "flood", "--flood-reserved")
    assert result.out == [[], [frames[0x00], *frames[0x02:]]]
    assert drops(result.stats) == {"reserved": 1}


def test_flood_with_no_other_port_drops(folder):
    result = replay(folder, [udp_frame()], (), "--miss", "flood", "-p", "1", ports=2)
    assert (result.out, drops(result.stats)) == ([[], []], {"same_port": 1})


@pytest.mark.parametrize("action", [{"port": 1}, {"action": "flood"}], ids=["output", "flood"])
def test_rewrites(folder, action):
    def frames(head, ttl):
        packets = [IP(src="198.18.0.1", dst="198.18.0.2", ttl=ttl, options=options)
                   for options in ([], [IPOption_Router_Alert()])]
        packets.append(IPv6(src="2001:db8::1", dst="2001:db8::2", hlim=ttl))
        return [bytes(tagged / packet / UDP(sport=7, dport=9) / bytes(size))
                for tagged in (head, head / Dot1Q(vlan=7), head / Dot1AD(vlan=7) / Dot1Q(vlan=8))
                for packet in packets for size in (20, 4000)]

    rewrite = {"set_src_mac": NEW_SOURCE, "set_dst_mac": NEW_DESTINATION, "dec_ttl": True, **action}
    rules = [udp_flow(**rewrite), udp_flow(**rewrite, src="2001:db8::1", dst="2001:db8::2")]
    expiring = frames(ether(), 1) + frames(ether(), 0)
    result = replay(folder, frames(ether(), 255) + expiring + frames(ether(), 2), rules, ports=3)

    rewritten = ether(NEW_DESTINATION, NEW_SOURCE)
    assert result.out[1] == frames(rewritten, 254) + frames(rewritten, 1)
    assert result.out[2] == ([] if "port" in action else result.out[1])
    assert drops(result.stats) == {"ttl": len(expiring)}


def test_each_rewrite_changes_only_its_own_field(folder):
    arp = bytes(ether() / ARP(hwsrc=SOURCE, psrc="198.18.0.1", pdst="198.18.0.2"))
    rules = [udp_flow(1, port=1, set_src_mac=NEW_SOURCE),
             udp_flow(2, port=1, set_dst_mac=NEW_DESTINATION),
             {"mac": DESTINATION, "port": 1, "dec_ttl": True}]
    result = replay(folder, [udp_frame(dport=1), udp_frame(dport=2), arp], rules)
    assert result.out[1] == [udp_frame(dport=1, head=ether(src=NEW_SOURCE)),
                             udp_frame(dport=2, head=ether(NEW_DESTINATION)), arp]


def test_dec_ttl_after_next_sees_the_tags_that_the_frame_came_with(folder):
    def frame(tags, ttl):
        head = ether()
        for vlan in tags:
            head /= Dot1Q(vlan=vlan)
        return bytes(head / IP(src="198.18.0.1", dst="198.18.0.2", ttl=ttl)
                     / UDP(sport=7, dport=9) / bytes(30))

    rules = [udp_flow(action="next", push_vlan=9),
             {"mac": DESTINATION, "vlan": 5, "port": 1, "dec_ttl": True}]
    result = replay(folder, [frame((5, 6), 1), frame((5, 6), 7)], rules)
    assert (result.out[1], drops(result.stats)) == ([frame((9, 5, 6), 6)], {"ttl": 1})


@pytest.mark.parametrize("first, second, popped", [
    ({"port": 1, "pop_vlan": True}, {"port": 1}, True),
    ({"action": "flood", "pop_vlan": True}, {"port": 1}, True),
    ({"action": "next", "pop_vlan": True}, {"port": 1}, True),
    ({"action": "next", "pop_vlan": True}, {"port": 1, "push_vlan": 5}, False),
    ({"action": "next", "push_vlan": 6}, {"port": 1, "pop_vlan": True}, False),
], ids=["output", "flood", "next", "pop-push", "push-pop"])
def test_a_frame_that_loses_a_tag_is_padded_to_60_bytes(folder, first, second, popped):
    # The long frames leave bytes in the buffers that are not zero.
    sizes = [200] * 200 + [46, 59, 60, 63, 64, 65] * 50
    shaped = {size: udp_frame(size, head=ether() / Dot1Q(vlan=5)) for size in set(sizes)}
    frames = [shaped[size] for size in sizes]
    rules = [udp_flow(**first, count=True), {"mac": DESTINATION, "vlan": 5, **second}]
    result = replay(folder, frames, rules, ports=3)
    assert result.out[1] == [(frame[:12] + frame[16:]).ljust(60, b"\0") if popped else frame
                             for frame in frames]
    assert result.out[2] == (result.out[1] if first.get("action") == "flood" else [])
    assert [rule["bytes"] for rule in result.rules if "bytes" in rule] == [sum(sizes)]


def test_two_workers_on_two_queues_count_exactly_and_keep_each_flow_in_order(folder, start):
    """Both queues hit the same counting rules, and share the one transmit queue of port 1."""
    per_queue, flows = 60000, 6
    templates = [udp_frame(60 + flow, flow) for flow in range(flows)]
    queues = [[templates[i % flows][:-4] + bytes([queue]) + i.to_bytes(3) for i in range(per_queue)]
              for queue in range(2)]
    inputs = ",".join(f"rx_pcap={write_pcap(folder / f'in{queue}.pcap', frames)}"
                      for queue, frames in enumerate(queues))
    rules = write_rules(folder / "rules.jsonl",
                        [udp_flow(flow, port=1, count=True) for flow in range(flows)])
    fwd = start("--rules", rules, workers=2,
                ports=[f"net_pcap0,{inputs}", f"net_pcap1,tx_pcap={folder}/out.pcap"])

    stats = stats_after(fwd, 2 * per_queue)
    assert [worker["received"] for worker in stats["workers"]] == [per_queue, per_queue]
    assert drops(stats) == {}
    each = 2 * per_queue // flows
    assert sorted((rule["dport"], rule["packets"], rule["bytes"]) for rule in fwd.rules()) == [
        (flow, each, each * (60 + flow)) for flow in range(flows)]

    sent = read_pcap(folder / "out.pcap")
    for queue, frames in enumerate(queues):
        assert [frame for frame in sent if frame[-4] == queue] == frames


def test_a_frame_that_two_ports_share_is_padded_in_a_copy(start, folder):
    """Both rings return the one buffer that was flooded to them."""
    frames = [udp_frame(size, head=ether() / Dot1Q(vlan=5)) for size in (46, 60, 63, 64)]
    rules = [{"mac": DESTINATION, "vlan": 5, "action": "flood", "set_dst_mac": NEW_DESTINATION},
             {"mac": NEW_DESTINATION, "vlan": 5, "port": 0, "pop_vlan": True}]
    out = folder / "out.pcap"
    fwd = start("--rules", write_rules(folder / "rules.jsonl", rules), ports=[
        f"net_pcap0,rx_pcap={write_pcap(folder / 'in.pcap', frames)},tx_pcap={out}",
        "net_ring0", "net_ring1"])
    stats_after(fwd, 3 * len(frames))
    assert fwd.stop() == 0
    address = bytes.fromhex(NEW_DESTINATION.replace(":", ""))
    assert read_pcap(out) == [(address + frame[6:12] + frame[16:]).ljust(60, b"\0")
                              for frame in frames] * 2
