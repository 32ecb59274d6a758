"""Loading and refreshing a block list, beside nftables."""

import time
from collections.abc import Callable
from pathlib import Path

from ..common.process import BUILD, expect, run
from .programs import forwarder

IPV6_ENTRIES = 130_000
CHANGED_SHARE = 100
SET = "set {name} {{ type {name}_addr; flags interval; auto-merge; elements = {{\n{items}\n}} }}\n"


def write_list(path: Path, count: int) -> Path:
    """About so many IPv4 entries in the shape of the public lists, and IPv6 bogons."""
    run(BUILD / "app/bench/emoma-bench", "addresses", "--ipv4", count,
        "--ipv6", min(count, IPV6_ENTRIES), "--write", path)
    return path


def write_changed(path: Path, original: Path) -> Path:
    """It lacks one entry in a hundred, and has as many new ones."""
    lines = original.read_text().split()
    lines[::CHANGED_SHARE] = (f"100.{64 + (n >> 16)}.{n >> 8 & 255}.{n & 255}"
                              for n in range(len(lines[::CHANGED_SHARE])))
    path.write_text("\n".join(lines) + "\n")
    return path


def nft_seconds(script: Path) -> float:
    began = time.monotonic()
    run("unshare", "--net", "nft", "-f", script)
    return time.monotonic() - began


def measure(folder: Path, file: Path, with_nft: bool) -> Callable[[], dict[str, float]]:
    changed, script = write_changed(folder / "changed", file), folder / "nft"
    entries = sorted(set(file.read_text().split()) if with_nft else ())
    script.write_text("table inet block {\n" + "".join(
        SET.format(name=name, items=",\n".join(entry for entry in entries if (":" in entry) == six))
        for name, six in (("ipv4", False), ("ipv6", True))) + "}\n")

    def one_round() -> dict[str, float]:
        with forwarder(folder, 1) as fwd:
            before = fwd.peak_mb()
            first = fwd.ctl("replace", "--as", "src", file)
            growth, tables = fwd.peak_mb() - before, fwd.call("stats")["tables"]
            refresh = fwd.ctl("replace", "--as", "src", changed)
        figures = {"replace, s": first.seconds, "refresh with 1% changed, s": refresh.seconds,
                   "emomactl's peak, MB": first.peak_mb, "forwarder's growth, MB": growth}
        if with_nft:
            expect("rules", tables["src4"]["rules"] + tables["src6"]["rules"], len(entries))
            theirs = nft_seconds(script)
            figures |= {"nft -f, s": theirs, "replace, x nft's time": first.seconds / theirs,
                        "refresh, x nft's time": refresh.seconds / theirs}
        return figures
    return one_round


def list_test(folder: Path, count: int) -> Callable[[], dict[str, float]]:
    """emomactl replace --as, beside nft -f loading the same into interval sets"""
    return measure(folder, write_list(folder / "list", count), with_nft=True)


def long_list_test(folder: Path, count: int) -> Callable[[], dict[str, float]]:
    """time and peak memory of replace --as, with a tenth of the entries and with all"""
    def one_round() -> dict[str, float]:
        return {f"{size}: {name}": value for size in (count // 10, count) for name, value
                in measure(folder, write_list(folder / "list", size), with_nft=False)().items()}
    return one_round
