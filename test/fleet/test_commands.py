"""emoma-sync's commands on the rules in a real etcd, with etcdctl as the witness."""

import json
import time

import pytest

from cluster import PREFIX, SYNC, key_of, match_of
from harness import CTL, FWD, run, succeeded, wait_for

FLOW = "proto=udp src=198.18.0.1 sport=7 dst=198.18.0.2 dport=9"
REVERSE = "proto=udp src=198.18.0.2 sport=9 dst=198.18.0.1 dport=7"


def test_the_documented_form(fleet):
    assert fleet.sync("delete", match_of(1)) == "no such rule\n"
    assert fleet.stored(PREFIX) == {}, "a delete does not make a prefix count as written"
    words = "dport=9 sport=7 proto=17 src=198.18.0.1 dst=198.18.0.2 count mirror=0".split()
    assert fleet.sync("add", *words, "port=wan", "both", "reverse_port=lan") == "added\n"
    assert fleet.stored(PREFIX) == {
        f"{PREFIX}rules.format": "1", f"{PREFIX}rules/{FLOW}": "port=wan count=true mirror=0",
        f"{PREFIX}rules/{REVERSE}": "port=lan count=true mirror=0"}
    assert fleet.sync("add", *FLOW.split(), "action=drop") == "replaced\n"
    fleet.etcdctl("put", key_of(1), "set_dst_mac=02:00:00:00:00:09  port=3b:00.0")

    listing = fleet.sync("list")
    flow = {"proto": "udp", "src": "198.18.0.1", "sport": 7, "dst": "198.18.0.2", "dport": 9}
    assert [json.loads(line) for line in listing.splitlines()][:2] == [
        {"mac": "02:00:00:00:00:01", "port": "3b:00.0", "set_dst_mac": "02:00:00:00:00:09"},
        {**flow, "action": "drop"}]
    assert len(fleet.sync("list", "--table", "flow4").splitlines()) == 2
    for form in ("jsonl", "csv"):
        fleet.sync("--prefix", f"/{form}", "load", "-", input=fleet.sync("list", "--format", form))
        assert fleet.sync("--prefix", f"/{form}/", "list") == listing
    assert fleet.sync("--json", "delete", *FLOW.split(), "both") == '{"deleted":2,"missing":0}\n'


def test_control_characters_from_etcd_are_escaped(fleet):
    text = "a\x1b\x7f\x9bz"
    fleet.sync("add", match_of(1), "port=1")
    fleet.etcdctl("put", key_of(2), f"port={text}")
    fleet.etcdctl("put", f"{PREFIX}rules/{text}", "port=1")
    fleet.etcdctl("put", f"{PREFIX}boxes/{text}", json.dumps({"error": text}))
    for words in ("list", "status", "--json status", "replace --dry-run -",
                  f"add --wait {match_of(1)} port=0"):
        result = fleet.try_sync(*words.split(), input=f"{match_of(1)} port=1\n")
        shown = result.stdout + result.stderr
        assert shown.replace("\n", "").isprintable() and "x1b" in shown, words


def test_replace_writes_only_the_difference(make_fleet):
    fleet = make_fleet("--max-txn-ops=20")
    assert fleet.load(range(300), "port=wan") == "300 added, 0 replaced\n"
    fleet.etcdctl("put", PREFIX + "rules/nonsense", "x")
    fleet.etcdctl("put", key_of(299), "port=")
    text = "".join(f"{match_of(n)} port={'lan' if n == 5 else 'wan'}\n" for n in range(1, 301))
    before = fleet.revision()
    assert fleet.sync("replace", "--dry-run", "-", input=text).splitlines() == [
        f"- {match_of(0)} port=wan", f"~ {match_of(5)} port=lan", f"~ {match_of(299)} port=wan",
        f"+ {match_of(300)} port=wan",
        "1 to be added, 2 to be replaced, 2 to be deleted, 297 unchanged"]
    assert fleet.revision() == before
    assert fleet.sync("replace", "-", input=text) == (
        "1 added, 2 replaced, 2 deleted, 297 unchanged\n")
    assert fleet.revision() == before + 1
    assert fleet.stored() == {key_of(n): f"port={'lan' if n == 5 else 'wan'}"
                              for n in range(1, 301)}
    assert "is empty" in fleet.try_sync("replace", "-", input="\n").stderr
    assert "300 deleted" in fleet.sync("replace", "-", input="[]")


def test_bad_input_writes_nothing(fleet):
    good = "".join(f"{match_of(number)} port=1\n" for number in range(200))
    for effect, message in [("port=1 idle_timeout=5", ":201: idle_timeout: a fleet has none"),
                            ("port=64", ":201: port:"), ("port=a/b", "cannot name a port")]:
        result = fleet.try_sync("load", "-", input=f"{good}{match_of(999)} {effect}\n")
        assert result.returncode == 1 and message in result.stderr, result.stderr
        assert fleet.try_sync("add", match_of(1), *effect.split()).returncode == 2
    assert fleet.stored(PREFIX) == {}

    fleet.etcdctl("put", PREFIX + "rules.format", "2")
    result = fleet.try_sync("add", match_of(1), "port=1")
    assert result.returncode == 1 and "knows only format 1" in result.stderr
    assert fleet.stored() == {}


def test_a_listing_names_each_key_that_is_no_rule(fleet):
    fleet.load([1])
    faults = {PREFIX + "rules/mac=2-0-0-0-0-2": ("port=1", ""),
              PREFIX + "rules/mac=02:00:00:00:00:0A": ("port=1", 'be written "rules/mac=02:00'),
              key_of(3): ("port=1 hard_timeout=5", "add deadline="),
              key_of(4): ("port=1 vlan=3", "must be written"), key_of(5): ("", "port"),
              key_of(6): ("port=1 deadline=soon", "deadline: "),
              key_of(7): ("port=1 idle_timeout=9", "a fleet has none")}
    for key, (value, _) in faults.items():
        fleet.etcdctl("put", key, value)
    result = fleet.try_sync("list")
    assert (result.returncode, len(result.stdout.splitlines())) == (1, 1)
    for key, (_, cause) in faults.items():
        assert any(f" {key}: " in line and cause in line for line in result.stderr.splitlines())


def test_an_expired_rule_leaves_etcd(fleet):
    began = time.time()
    fleet.sync("add", match_of(1), "port=1", "hard_timeout=2")
    words, _, deadline = fleet.stored()[key_of(1)].partition(" deadline=")
    assert words == "port=1 hard_timeout=2" and began + 2 <= int(deadline) <= time.time() + 3
    wait_for(lambda: fleet.sync("list") == "", "the rule to expire")
    wait_for(lambda: not fleet.stored(), "its lease to end")
    assert time.time() >= int(deadline)


@pytest.mark.parametrize("words, status, message", [
    (["list"], 2, "--etcd"),
    (["--etcd", "ftp://x", "list"], 2, "is not like"),
    (["--etcd", "https://", "list"], 2, "is not like"),
    (["--etcd", "a:1,", "list"], 2, "is not like"),
    (["--etcd", "http://x", "--cacert", "/dev/null", "list"], 2, "write https"),
    (["--etcd", "x", "--cacert", "/nowhere", "list"], 1, "cannot read /nowhere"),
    (["--etcd", "x", "list", "--wait"], 2, "list does not take --wait"),
    (["--etcd", "x", "follow", "--name", "a/b"], 2, "name: give up to"),
    (["--etcd", "127.0.0.1:1", "list"], 1, "etcd at http://127.0.0.1:1: "),
])
def test_wrong_usage(words, status, message):
    result = run("unshare", "--map-root-user", "--net", SYNC, *words)
    assert (result.returncode, result.stdout) == (status, "") and message in result.stderr


def test_only_emoma_sync_needs_libcurl():
    assert ["libcurl" in succeeded(run("objdump", "-p", program))
            for program in (SYNC, FWD, CTL)] == [True, False, False]
