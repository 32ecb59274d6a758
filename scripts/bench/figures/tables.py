"""Turns the results of the runs into the page's tables. A table's first row is its header."""

from collections.abc import Callable, Iterator
from typing import Any

Row = dict[str, Any]
Results = dict[str, dict[str, list[Row]]]
Table = Iterator[list[str]]

FORWARDERS = {"emoma": "emoma-fwd", "io": "testpmd `io`, which looks at no packet",
              "l3fwd": "l3fwd, exact match", "ovs": "Open vSwitch with DPDK"}
WORKER_CASES = {
    "ipv4": "plain IPv4", "4-ports": "IPv4 to four ports", "vlan": "IPv4 in a VLAN", "ipv6": "IPv6",
    "l2": "L2", "miss": "misses", "flood": "a flood to four ports",
    "set-macs": "`set_src_mac` and `set_dst_mac`", "dec-ttl": "`dec_ttl`", "count": "`count`",
    "timeout": "an idle timeout", "learn": "`--learn`", "tracked": "tracked flows",
    "tracked-spare": "tracked flows, in a table that also has room for 1M rules"}
NEW_FLOW_CASES = {
    "track": ("new flows tracked, from an empty table", "`emoma_insert` alone"),
    "track-beside-rules": ("the same in a table that holds 1M rules", "`emoma_insert` alone"),
    "flood": ("packets of known flows, while a tenth of all packets begin new flows and a "
              "subscriber is stalled", "the rate without new flows"),
    "flood-tracked": ("the same with `--track`", "the rate without new flows"),
    "misses": ("miss events delivered", "the JSON library jansson, only writing them")}


def number(value: float) -> str:
    """To about three digits."""
    return f"{value:,.{0 if value >= 99.95 else 1 if value >= 9.995 else 2}f}"


def median(row: Row, name: str) -> str:
    return number(row[name]) if row.get(name) is not None else ""


def spread(row: Row, name: str) -> str:
    if row.get(f"{name}_min") == row.get(f"{name}_max"):
        return median(row, name)
    return f"{median(row, name)} ({median(row, name + '_min')}-{median(row, name + '_max')})"


def find(rows: list[Row], **wanted: object) -> Row:
    return next((row for row in rows if wanted.items() <= row.items()), {})


def size(cells: int) -> str:
    return f"{cells >> 20}M" if cells >= 1 << 20 else f"{cells >> 10}K"


def ours(rows: list[Row], suffix: str = "") -> list[Row]:
    """Those of emoma's tables of one kind, such as "misses"."""
    return [row for row in rows if row["contender"].startswith("emoma")
            and row["contender"].partition("/")[2] == suffix]


def same_case(rows: list[Row], row: Row, *names: str) -> Row:
    return find(rows, **{name: row[name] for name in names})


def lookup_case(row: Row) -> list[str]:
    return [f"IPv{row['keys'][-1]}", size(row["cells"]), str(row["call"]), median(row, "mlps")]


def forwarding(results: Results) -> Table:
    yield ["forwarder", "from memory: Mpps", "emoma-fwd ÷ this", "over memif: Mpps",
           "emoma-fwd ÷ this"]
    for name, label in FORWARDERS.items():
        rows = [find(results[run][run], forwarder=name) for run in ("from-memory", "memif")]
        yield [label, *(cell for row in rows for cell in (
            spread(row, "mpps"), spread(row, "emoma_x") if name != "emoma" else ""))]


def two_workers(results: Results) -> Table:
    one, two = results["two-workers"]["two-workers"]
    gain = {"x": 1 / two["emoma_x"], "x_min": 1 / two["emoma_x_max"],
            "x_max": 1 / two["emoma_x_min"]}
    yield ["one worker: Mpps", "two workers: Mpps", "two ÷ one"]
    yield [spread(one, "mpps"), spread(two, "mpps"), spread(gain, "x")]


def latency(results: Results) -> Table:
    yield ["forwarder", "one packet: p50", "p99", "64 packets: p50", "p99"]
    for name, label in FORWARDERS.items():
        rows = [find(results["latency"]["latency"], forwarder=name, packets=n) for n in (1, 64)]
        yield [label.partition(",")[0],
               *(cell for row in rows for cell in (median(row, "p50_us"), spread(row, "p99_us")))]


def worker(results: Results) -> Table:
    yield ["traffic or feature", "ns a packet", "of which the lookup stage", "÷ plain IPv4"]
    for row in results["worker"]["forward"]:
        yield [WORKER_CASES[row["case"]], median(row, "total_ns"), median(row, "lookup_ns"),
               spread(row, "x_first")]


def new_flows(results: Results) -> Table:
    yield ["what", "millions a second", "ratio", "to"]
    for row in results["new-flows"]["new_flows"]:
        what, peer = NEW_FLOW_CASES[row["case"]]
        yield [what, median(row, "mps"), spread(row, "x_peer"), peer]


def resize(results: Results) -> Table:
    yield ["capacity", "seconds", "÷ the time to fill a new table",
           "forwarding rate during ÷ after", "p99 latency of `rule.add` ÷ that without a resize"]
    for row in results["resize"]["resize"]:
        yield [f"{size(row['from'])} to {size(row['to'])}", median(row, "seconds"),
               *(spread(row, name) for name in ("x_fill", "forwarding_kept", "x_idle_p99"))]


def hits(results: Results) -> Table:
    yield ["keys", "cells", "keys a call", "million hits a second", "÷ rte_hash", "÷ two-read",
           "÷ Boost", "÷ the design's floor"]
    rows = ours(results["short-calls"]["lookup"]) + ours(results["hits"]["lookup"])
    for row in sorted(rows, key=lambda row: (row["keys"], row["cells"], row["call"])):
        yield [*lookup_case(row), spread(row, "x_rte_hash"),
               *(median(row, name) for name in ("x_two_read", "x_boost", "of_design"))]


def misses(results: Results) -> Table:
    yield ["keys", "cells", "keys a call", "million misses a second", "÷ rte_hash", "÷ Boost",
           "without summaries: ÷ rte_hash"]
    rows = results["misses"]["lookup"]
    for row in ours(rows, "misses"):
        if row["cells"] >= 1 << 20:
            yield [*lookup_case(row), spread(row, "x_rte_hash"), median(row, "x_boost"),
                   median(same_case(ours(rows), row, "keys", "cells", "call"), "x_rte_hash")]


def memory(results: Results) -> Table:
    yield ["bytes a rule, at 8M cells", "emoma", "emoma with summaries", "rte_hash"]
    rows = results["misses"]["lookup"]
    tables = [ours(rows), ours(rows, "misses"), [r for r in rows if r["contender"] == "rte_hash"]]
    for keys in ("ipv4", "ipv6"):
        yield [f"IPv{keys[-1]}", *(median(find(table, keys=keys, cells=8 << 20), "bytes_per_rule")
                                   for table in tables)]


def writer(results: Results) -> Table:
    yield ["cells", "emoma: share of its rate", "rte_hash: share of its rate"]
    rows = results["writer"]["lookup_with_writer"]
    for row in ours(rows):
        yield [size(row["cells"]), spread(row, "kept"),
               spread(find(rows, contender="rte_hash", cells=row["cells"]), "kept")]


def updates(results: Results) -> Table:
    yield ["cells", "load", "replacements", "÷ rte_hash", "in batches", "÷ rte_hash",
           "filling ÷ rte_hash", "in batches"]
    rows = results["updates"]["update"]
    for row in ours(rows):
        batch = same_case(ours(rows, "batch"), row, "cells", "load")
        yield [size(row["cells"]), f"{row['load']}%",
               *(cell for one in (row, batch)
                 for cell in (median(one, "replace_mps"), spread(one, "x_rte_hash"))),
               median(row, "fill_x_rte_hash"), median(batch, "fill_x_rte_hash")]


def addresses(results: Results) -> Table:
    yield ["family", "entries", "addresses", "million a second", "÷ rte_fib or rte_fib6",
           "time ÷ that of random ones"]
    for row in results["addresses"]["addresses"]:
        yield [f"IPv{row['ip']}", f"{row['entries']:,}", row["addresses"], median(row, "mlps"),
               spread(row, "x_fib"), spread(row, "time_x_random")]


def address_memory(results: Results) -> Table:
    yield ["family", "emoma: MB", "rte_fib or rte_fib6: MB", "ratio"]
    for row in results["addresses"]["address_memory"]:
        yield [f"IPv{row['ip']}", *(median(row, name) for name in ("mb", "fib_mb", "x_fib"))]


def past_list(results: Results) -> Table:
    with_list, without = results["past-list"]["past-list"]
    yield ["with the list: Mpps", "without: Mpps", "ratio"]
    yield [spread(with_list, "mpps"), spread(without, "mpps"), spread(without, "emoma_x")]


def groups(results: Results) -> Table:
    yield ["frames come", "a group of four: Mpps", "peer", "Mpps", "ratio"]
    for run, source, peer in (("group", "from memory", "a rule's fixed port"),
                              ("select-group", "over memif", "Open vSwitch's select group")):
        ours, theirs = results[run][run]
        yield [source, spread(ours, "mpps"), peer, spread(theirs, "mpps"),
               spread(theirs, "emoma_x")]


def failover(results: Results) -> Table:
    yield ["from the hang until the member is out: heartbeat intervals"]
    yield [spread(results["failover"]["failover"][0], "intervals")]


def listed(*lines: tuple[str, str, str]) -> Callable[[Results], Table]:
    """A table of figures from scripts/bench-rules, each given as its run, its name and a label."""
    def table(results: Results) -> Table:
        yield ["what", "result"]
        for run, figure, label in lines:
            row, = (row for row in results[run][run] if row["figure"] == figure)
            yield [label, spread(row, "value")]
    return table


TABLES: dict[str, Callable[[Results], Table]] = {
    "forwarding": forwarding, "two-workers": two_workers, "latency": latency, "worker": worker,
    "new-flows": new_flows, "resize": resize, "hits": hits, "misses": misses, "memory": memory,
    "writer": writer, "updates": updates, "addresses": addresses,
    "address-memory": address_memory, "past-list": past_list, "groups": groups,
    "failover": failover,
    "lists": listed(
        ("list", "replace, s", "`emomactl replace --as src` of that list, seconds"),
        ("list", "replace, x nft's time", "that time ÷ that of `nft -f` for interval sets"),
        ("list", "refresh, x nft's time", "the same for a refresh with 1% changed"),
        ("long-list", "1000000: replace, s", "a list of 1M lines, seconds"),
        ("long-list", "10000000: replace, s", "a list of 10M lines, seconds"),
        ("long-list", "1000000: forwarder's growth, MB", "the forwarder's growth with 1M, MB"),
        ("long-list", "10000000: forwarder's growth, MB", "the same with 10M"),
        ("long-list", "10000000: emomactl's peak, MB", "the memory of `emomactl` with 10M, MB")),
    "controller": listed(
        ("admit", "first packet, p50, ms", "a flow's first packet through the firewall: p50, ms"),
        ("admit", "first packet, p99, ms", "the same: p99, ms"),
        ("admit", "second packet, p50, ms", "its second packet: p50, ms"),
        ("top", "top, s", "`emomactl top` with 1M flows, seconds"),
        ("top", "list, s", "`emomactl list` of the same, seconds")),
    "loading": listed(
        ("socket", "socket, rules/s", "`rule.add` requests: rules a second"),
        ("socket", "socket, x jansson", "that rate ÷ the rate at which jansson only parses them"),
        ("socket", "socket without the short cut, x jansson",
         "the same for requests that take [the slower parser](protocol.md)"),
        ("socket", "emomactl load, x jansson",
         "the same for `emomactl load`, which checks the file first"),
        ("ovs", "emomactl load, x ovs-ofctl",
         "`emomactl load` of 100,000 rules: rate ÷ that of `ovs-ofctl --bundle add-flows`"),
        ("restart", "restart from state, s", "a restart with stored rules, seconds"),
        ("restart", "start with no rules, s", "a start with no rules, seconds"),
        ("restart", "restart, x --rules", "a start with `--rules`: time ÷ that of the restart"),
        ("scale", "1000000: load jsonl, s", "`emomactl load` of JSON Lines, seconds"),
        ("scale", "10000000: load jsonl, s", "the same with 10M rules"),
        ("scale", "10000000: load jsonl, emomactl's peak, MB", "the memory that it then uses, MB"),
        ("scale", "10000000: list csv, s", "`emomactl list` of 10M rules, seconds"),
        ("stall", "rule.add with --state, during expiry, median, ms",
         "a `rule.add` while all the rules expire: median, ms"),
        ("stall", "rule.add with --state, during expiry, longest, ms", "the same: longest, ms"),
        ("stall", "the flush, s", "flushing all the rules, seconds")),
    "fleet": listed(
        ("catch-up", "emoma-sync load (once), s", "writing 1M rules to etcd, seconds"),
        ("catch-up", "catching up, s", "an empty box catching up on them, seconds"),
        ("catch-up", "catching up, x etcdctl's time", "that time ÷ etcdctl's, only reading them"),
        ("spread", "boxes, p50, ms",
         "a change reaching three boxes through three etcd members: p50, ms"),
        ("spread", "boxes, p50, x the bare watch", "that time ÷ that of three etcdctl watches"),
        ("spread", "boxes, p99, ms", "the same change: p99, ms"),
        ("spread", "boxes, p99, x the bare watch", "that time ÷ that of the watches")),
}
