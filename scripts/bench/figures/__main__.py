"""Runs the benchmarks of docs/performance.md, and rewrites that page's tables and plots.

Needs root, two CPUs and 8 GB of free memory, on a machine that is otherwise idle.
"""

import argparse
import json
import re
import shlex
import sys
from pathlib import Path

from ..common.process import BUILD, ROOT, Failure, run
from .runs import LIST, RUNS
from .tables import TABLES, Results

PAGE = ROOT / "docs/performance.md"
PLOTTED = ("hits", "misses", "from-memory", "memif")
MARKED = re.compile(r"<!-- figures: (\S+) -->\n(?:\|.*\n)*")


def measure(name: str) -> str:
    """The result, as named tables of rows, which is the form that emoma-bench prints."""
    print(f"... {name}: {RUNS[name]}", file=sys.stderr)
    words = [BUILD / "app/bench/emoma-bench" if word == "emoma-bench" else word
             for word in shlex.split(RUNS[name])]
    if "emoma-bench" in RUNS[name]:
        return run(*words, "--format", "json", cwd=ROOT)
    rows = json.loads(run(*words, "--json", cwd=ROOT))
    if isinstance(rows, dict):
        rows = [{"figure": figure, "value": spread["median"], "value_min": spread["min"],
                 "value_max": spread["max"]} for figure, spread in rows.items()]
    return json.dumps({"tables": {name: rows}})


def rewrite(page: str, results: Results) -> str:
    def table(mark: re.Match[str]) -> str:
        header, *rows = TABLES[mark[1]](results)
        lines = [f"| {' | '.join(row)} |\n" for row in (header, *rows)]
        lines.insert(1, "|---" * len(header) + "|\n")
        return f"<!-- figures: {mark[1]} -->\n{''.join(lines)}"

    return MARKED.sub(table, page)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="scripts/figures", description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="The runs are:\n" + "\n".join(f"  {name}: {words}" for name, words in RUNS.items()))
    parser.add_argument("--results", type=Path, default=BUILD / "figures", metavar="FOLDER",
                        help="keeps each run's result as NAME.json (build/figures)")
    parser.add_argument("--resume", action="store_true",
                        help="make only the runs that have no result there")
    parser.add_argument("--page", type=Path, default=PAGE, help="to rewrite; plots go beside it")
    args = parser.parse_args()
    files = {name: args.results / f"{name}.json" for name in RUNS}
    wanted = [name for name, file in files.items() if not (args.resume and file.exists())]

    if wanted:
        run(ROOT / "scripts/setup", "build", "demo", "peers", "test", "etcd")
        run(ROOT / "scripts/build", BUILD)
        run(BUILD / "app/bench/emoma-bench", "addresses", "--write", LIST, cwd=ROOT)
    args.results.mkdir(parents=True, exist_ok=True)
    # A run that fails must not leave an older one's result to be resumed from.
    for name in wanted:
        files[name].unlink(missing_ok=True)
    for name in wanted:
        files[name].write_text(measure(name))
    results = {name: json.loads(file.read_text())["tables"] for name, file in files.items()}
    args.page.write_text(rewrite(args.page.read_text(), results))
    run(ROOT / "scripts/plot", "--into", args.page.with_name("plots"),
        *(files[name] for name in PLOTTED))


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"figures: {failure}\nfigures: --resume goes on from the run that failed")
