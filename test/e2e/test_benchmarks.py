"""Each benchmark runs briefly, for its answers and the shape of its output. Nothing is timed."""

import csv
import json
import os
import re
import sys
import xml.etree.ElementTree
from ipaddress import IPv4Address

import pytest

from harness import BUILD, ROOT, run, run_bench


def bench(*words):
    result = run_bench(*words)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def lookup():
    return bench("lookup", "--quick", "--format", "json")


@pytest.fixture(scope="module")
def paper():
    return bench("paper", "--quick", "--format", "json")


def test_lookup_covers_every_case(lookup):
    tables = json.loads(lookup)["tables"]
    for name, contender in [("lookup", "floor"), ("lookup", "rte_hash"),
                            ("lookup", "unbroken-floor"), ("lookup", "boost"),
                            ("lookup_with_writer", "emoma-portable")]:
        rows = [row for row in tables[name] if row["contender"] == contender]
        assert len({(row["keys"], row["mix"], row["popularity"]) for row in rows}) == 4 * 3 * 2
        assert all(0 < row["p50_ns"] <= row["p99_ns"] <= row["p999_ns"] for row in rows)
    size = {row["contender"]: row["bytes_per_rule"] for row in tables["lookup"]
            if row["keys"] == "ipv4"}
    assert size["emoma-portable"] <= 21 < size["rte_hash"]


def test_lookup_in_calls_of_any_size_with_any_filter_beside_a_second_reader():
    rows = json.loads(bench("lookup", "--quick", "--format", "json", "--keys", "wide", "--mix",
                            "half", "--popularity", "uniform", "--path", "auto", "--readers", 2,
                            "--burst", "1,4,256", "--filter", "4,2-shared,1-short", "--load", 50,
                            "--writer", 0))["tables"]["lookup"]
    ours = [row for row in rows if row["contender"].startswith("emoma")]
    assert [row["burst"] for row in ours] == [1] * 3 + [4] * 3 + [256] * 3
    assert ours[0]["bytes_per_rule"] > ours[1]["bytes_per_rule"] > ours[2]["bytes_per_rule"]
    has_control = "-avx" in ours[0]["contender"]
    assert all(row["of_unbroken"] > 0 and ("x_two_read" in row) == has_control for row in ours)


def test_lookup_with_summaries_beside_another_build():
    library = BUILD / "lib/emoma/libemoma.so"
    rows = json.loads(bench("lookup", "--quick", "--format", "json", "--keys", "ipv6", "--mix",
                            "half", "--popularity", "uniform", "--path", "portable", "--writer", 0,
                            "--expect", "hits,misses", "--peers", "design-floor",
                            "--baseline", library))["tables"]["lookup"]
    size = {row["contender"]: row["bytes_per_rule"] for row in rows}
    assert size["baseline"] == size["emoma-portable"] < size["emoma-portable/misses"]
    assert all(row["x_baseline"] > 0 and row["of_design"] > 0 for row in rows)


def test_update_as_csv():
    rows = list(csv.DictReader(bench("update", "--quick", "--path", "portable",
                                     "--format", "csv").splitlines()))
    assert [(row["keys"], row["contender"]) for row in rows] == [
        (keys, name) for keys in ("ipv4", "ipv6", "l2")
        for name in ("rte_hash", "emoma-portable", "emoma-portable/batch")]
    assert all(float(row["replace_mps"]) > 0 for row in rows)


def test_paper_is_reproduced(paper):
    tables = json.loads(paper)["tables"]
    filled = {row["variant"]: row for row in tables["stash_against_size"]}
    # The paper has 59% and 52% in the first bucket, and peaks of up to 9 at this size.
    assert 58 < filled["single"]["percent_in_first"] < 62
    assert 51 < filled["double"]["percent_in_first"] < 53
    assert all(row["highest_peak"] <= 12 for row in filled.values())

    at_95 = {(row["variant"], row["t"]): row for row in tables["steps_against_load"]
             if row["load"] == 95}
    assert at_95["single", 10]["overflows"] and not at_95["single", 100]["overflows"]
    assert at_95["lookahead", 100]["steps"] <= 5 < at_95["single", 100]["steps"]


def test_shared_blocks_hold_more_than_short_ones(paper):
    held = {row["filter"]: row["load_held"] for row in json.loads(paper)["tables"]["filter"]
            if row["k"] == 2}
    assert held["4"] >= held["2-shared"] > held["2-short"] > held["1-shared"] > held["1-short"] > 0


def test_a_seed_repeats_a_run(paper):
    def sizes(seed):
        return json.loads(bench("paper", "--quick", "--experiment", "size", "--seed", seed,
                                "--format", "json"))["tables"]["stash_against_size"]

    assert sizes(1) == json.loads(paper)["tables"]["stash_against_size"] != sizes(2)


def test_plots(paper, lookup, folder):
    (folder / "paper.json").write_text(paper)
    (folder / "lookup.json").write_text(lookup)
    result = run(ROOT / "scripts/plot", "--into", folder, *folder.glob("*.json"))
    assert result.returncode == 0, result.stderr
    texts = {plot.stem: "".join(xml.etree.ElementTree.parse(plot).getroot().itertext())
             for plot in folder.glob("*.svg")}
    assert set(texts) == {"parameters", "stash", "growth", "steps", "lookups"}
    assert "double table" in texts["steps"] and "rte_hash" in texts["lookups"]


@pytest.mark.parametrize("words, message", [
    (["lookup", "--cells", "12x"], "--cells '12x'"),
    (["lookup", "--burst", "48"], "power of two"),
    (["lookup", "--keys", "ipv4,"], "one of ipv4, ipv6, l2"),
    (["update", "--rounds", "-1"], "from 1 to 99"),
    (["paper", "extra"], "unexpected 'extra'"),
    (["nothing"], "unknown command"),
])
def test_wrong_usage(words, message):
    result = run_bench(*words)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_pktgens_commands_and_rules_name_the_same_flows(start):
    commands = (ROOT / "config/pktgen/flows.pkt").read_text()

    def span(field):
        return re.search(rf"^range 0 {field} \S+ (\S+) (\S+)", commands, re.M).groups()

    first, last = (int(IPv4Address(address)) for address in span("dst ip"))
    flows = {(span("src ip")[0], int(span("src port")[0]), str(IPv4Address(address)),
              int(span("dst port")[0])) for address in range(first, last + 1)}
    rules = start("--rules", ROOT / "config/pktgen/rules.csv").rules()
    assert {(rule["src"], rule["sport"], rule["dst"], rule["dport"]) for rule in rules} == flows


def throughput(*options):
    result = run(ROOT / "scripts/throughput", "--reserved", "--json", "--peers", "io", "--flows",
                 "1k", "--rounds", "1", "--seconds", "0.2", *options,
                 env={**os.environ, "EMOMA_BUILD": str(BUILD)})
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_throughput_accounts_for_every_packet(hugepages):
    rows = throughput("--frames", "64,1518")
    assert [(row["frame"], row["forwarder"]) for row in rows] == [
        (64, "emoma"), (64, "io"), (1518, "emoma"), (1518, "io")]
    assert all(row["mpps"] > 0 and 0 <= row["loss_percent"] < 100 for row in rows)


def test_frames_from_memory_all_find_their_rules(hugepages):
    rows = throughput("--from-memory", "--count", "--peers", "io,two-workers")
    assert [row["forwarder"] for row in rows if row["mpps"] > 0] == ["emoma", "io", "two-workers"]


def test_every_round_trip_comes_back(hugepages):
    rows = throughput("--latency")
    assert [(row["packets"], row["forwarder"]) for row in rows] == [
        (1, "emoma"), (1, "io"), (64, "emoma"), (64, "io")]
    assert all(0 < row["p50_us"] <= row["p99_us"] for row in rows)


def test_the_page_has_a_place_for_each_table_of_figures():
    listed = run(sys.executable, "-Bc", "from bench.figures.tables import TABLES; print(*TABLES)",
                 cwd=ROOT / "scripts")
    page = (ROOT / "docs/performance.md").read_text()
    assert sorted(re.findall(r"<!-- figures: (\S+) -->\n\|", page)) == sorted(listed.stdout.split())


def test_a_made_up_list_agrees_with_the_fibs_and_is_forwarded_past(folder, hugepages):
    result = run_bench("addresses", "--quick", "--format", "json")
    assert result.returncode == 0, result.stderr
    rows = json.loads(result.stdout)["tables"]["addresses"]
    assert [row["ip"] for row in rows if row["x_fib"] > 0] == [4, 4, 4, 6, 6, 6]
    assert run_bench("addresses", "--quick", "--write", folder / "list").returncode == 0
    rows = throughput("--past-list", folder / "list", "--peers", "")
    assert [row["forwarder"] for row in rows if row["mpps"] > 0] == ["emoma", "no-list"]


def test_a_group_and_its_failover_are_measured(hugepages):
    rows = throughput("--group", "--from-memory", "--peers", "")
    assert [row["forwarder"] for row in rows if row["mpps"] > 0] == ["emoma", "fixed-port"]
    assert throughput("--group", "--peers", "")[0]["mpps"] > 0
    assert throughput("--failover", "--peers", "")[0]["intervals"] > 0
