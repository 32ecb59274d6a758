"""The command behind each figure."""

FLOWS = "scripts/throughput --flows 1M"
LIST = "build/list.txt"  # from `emoma-bench addresses --write`
RULES = "scripts/bench-rules --rounds 3"


def bench(megabytes: int, words: str) -> str:
    return f"scripts/with-hugepages {megabytes} emoma-bench {words}"


def lookup(megabytes: int, words: str) -> str:
    return bench(megabytes,
                 f"lookup --path auto --popularity uniform --lookups 1M --rounds 7 {words}")


RUNS = {
    "from-memory": f"{FLOWS} --from-memory --rounds 9 --seconds .5 --peers io,l3fwd",
    "two-workers": f"{FLOWS} --from-memory --rounds 9 --seconds .5 --count --peers two-workers",
    "memif": f"{FLOWS} --frames 64 --rounds 7 --seconds .3 --peers io,l3fwd,ovs",
    "latency": f"{FLOWS} --latency --peers io,l3fwd,ovs",
    "worker": bench(1800, "forward --packets 1M --rounds 15"),
    "new-flows": bench(2000, "new-flows"),
    "resize": bench(3000, "resize"),
    "hits": lookup(5000, "--keys ipv4,ipv6 --cells 32k,1M,8M,32M --mix hits --burst 64,4096 "
                   "--writer 0 --peers design-floor,rte_hash,two-read,boost"),
    "misses": lookup(2600, "--keys ipv4,ipv6 --cells 32k,1M,8M --mix misses --expect hits,misses "
                     "--burst 4,16,64,4096 --writer 0 --peers rte_hash,boost"),
    "short-calls": lookup(1200, "--keys ipv4 --cells 1M,8M --mix hits --burst 1,4,16 --writer 0 "
                          "--peers rte_hash,two-read,boost"),
    "writer": lookup(1200, "--keys ipv4 --cells 32k,1M,8M --mix hits --peers rte_hash"),
    "updates": bench(1200, "update --keys ipv4 --cells 32k,1M,8M --load 50,80,90,95"),
    "addresses": bench(2500, "addresses"),
    "past-list": f"{FLOWS} --past-list {LIST} --rounds 9 --seconds .5",
    "group": f"{FLOWS} --group --from-memory --rounds 9 --seconds .5",
    "select-group": f"{FLOWS} --group --peers ovs --rounds 7 --seconds .5",
    "failover": "scripts/throughput --flows 1k --failover --rounds 15",
    "list": f"{RULES} list",
    "long-list": "scripts/bench-rules --rounds 1 long-list",
    "socket": f"{RULES} socket",
    "ovs": f"{RULES} ovs",
    "restart": f"{RULES} restart",
    "scale": "scripts/bench-rules --rounds 1 scale",
    "stall": f"{RULES} stall",
    "admit": f"{RULES} admit",
    "top": f"{RULES} top",
    "catch-up": f"{RULES} catch-up",
    "spread": f"{RULES} spread",
}
