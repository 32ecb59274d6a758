"""The demo and the forwarding benchmark check their own results; this runs them."""

import json
import os
import re

from harness import BENCH, BUILD, ROOT, run


def without_rates(text):
    return re.sub(r"  +[1-9]\d*", " many", text)


def test_demo_shows_traffic_following_the_rule():
    result = run(ROOT / "scripts/demo", env={**os.environ, "EMOMA_BUILD": str(BUILD)})
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("In one second:") == 3
    # The shell reports a program that died of a signal on stderr: "Segmentation fault".
    assert result.stderr == ""
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    assert without_rates(shown) in without_rates(result.stdout)


def test_forward_benchmark_gets_every_case_right():
    result = run(BENCH, "forward", "--quick", "--format", "json")
    assert result.returncode == 0, result.stderr
    rows = json.loads(result.stdout)["tables"]["forward"]
    assert {"ipv4", "ipv6", "l2", "count", "learn"} <= {row["case"] for row in rows}
