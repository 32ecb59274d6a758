"""The demo and the forwarding benchmark check their own results; this runs them."""

import json
import os
import re

import pytest

from harness import BUILD, ROOT, run, run_bench


def without_rates(text):
    """Flows that are equally heavy may come in any order."""
    text = re.sub(r"(?m)(?<=dst=10\.253\.0\.)\d(?= dport=1001$)", "N", text)
    return re.sub(r"(?m)^ +\d+ +\d+ +\d+|(?<=\w)  +[1-9]\d*", " many", text)


def test_demo_shows_flows_being_found_and_steered():
    result = run(ROOT / "scripts/demo", env={**os.environ, "EMOMA_BUILD": str(BUILD)})
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("In one second:") == 3
    # The shell reports a program that died of a signal on stderr: "Segmentation fault".
    assert result.stderr == ""
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    assert without_rates(shown) in without_rates(result.stdout)


def test_forward_benchmark_gets_every_case_right():
    result = run_bench("forward", "--quick", "--format", "json")
    assert result.returncode == 0, result.stderr
    rows = json.loads(result.stdout)["tables"]["forward"]
    assert {"ipv4", "ipv6", "l2", "count", "learn"} <= {row["case"] for row in rows}


def test_benchmarks_leave_alone_the_hugepages_of_other_tests(hugepages):
    if run("unshare", "--user", "true").returncode != 0:
        pytest.skip("NEEDS USER NAMESPACES")
    assert "using 4 KB pages" in run_bench("resize", "--quick").stderr


def test_new_flows_benchmark_loses_nothing():
    result = run_bench("new-flows", "--quick", "--format", "json")
    assert result.returncode == 0, result.stderr
    rows = json.loads(result.stdout)["tables"]["new_flows"]
    assert len(rows) == 5 and all(row["x_peer"] > 0 for row in rows)


def test_resize_benchmark_misroutes_nothing():
    result = run_bench("resize", "--quick", "--format", "json")
    assert result.returncode == 0, result.stderr
    assert json.loads(result.stdout)["tables"]["resize"][0]["seconds"] > 0
