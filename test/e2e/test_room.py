"""Whether rules fit depends on the set of rules alone: not on their order, or on who asks."""

import itertools
import os
import random
import re
import shutil
import signal

import pytest

from captures import write_rules
from control import (CALM, add_many, connect, figure, flow, flows, in_order, line, mac, refusal,
                     send_and_settle)
from control import Faults
from harness import BUILD, FWD, eal_options, run, succeeded, wait_for
from test_reload import OUTCOME, reload

# The same forwarder, with room for only this many counted rules and distinct rewrites.
SMALL_POOLS = BUILD / "test/faults/emoma-fwd-small-pools"
POOL = 40
SEEDS = range(int(os.environ.get("EMOMA_ROOM_SEEDS", 6)))


def stored(fwd):
    return in_order({name: value for name, value in rule.items()
                     if name not in ("packets", "bytes")} for rule in fwd.rules())


def standing(fwd):
    return stored(fwd), fwd.call("info")["capacity"]


def check(*options, program=FWD):
    return run(program, *eal_options(), "--", "--check", *options)


def copy_of_state(fwd, state, target):
    """The forwarder is stopped meanwhile, as a compaction would take files away."""
    fwd.process.send_signal(signal.SIGSTOP)
    os.waitpid(fwd.process.pid, os.WUNTRACED)
    try:
        return shutil.copytree(state, target)
    finally:
        fwd.process.send_signal(signal.SIGCONT)


def match_of(number):
    return flow(number, port=1) if number % 2 else {"mac": mac(number), "port": 1}


def random_rules(rng, limit, over):
    """A set that is at one of the limits or just below, or with `over` just above it."""
    wanted = {"rules": 60, "records": POOL - 5, "actions": POOL - 5}
    most = wanted["rules"] + 10 if limit == "rules" else POOL
    wanted[limit] = most + (rng.randint(1, 2) if over else -rng.choice([0, 0, 1]))
    numbers = [*rng.sample(range(1, 180, 2), wanted["rules"]), *rng.sample(range(0, 80, 2), 30)]
    rules = [match_of(number) for number in numbers]
    for rule in rng.sample(rules, wanted["records"]):
        rule.update(rng.choice([{"count": True}, {"idle_timeout": 9000}]))
    vlans = rng.sample(range(1, 100), wanted["actions"])
    for rule, vlan in zip(rng.sample(rules, len(rules)), vlans + rng.choices(vlans, k=20)):
        rule["push_vlan"] = vlan
    return rng.sample(rules, len(rules))


def with_overridden_rules(rng, rules):
    """Earlier rules for the same matches, which take records and actions only for a while."""
    early = [rule | {"count": True, "push_vlan": 1000 + n}
             for n, rule in enumerate(rng.sample(rules, 15))]
    return early + rules


@pytest.mark.parametrize("seed", SEEDS)
def test_check_a_start_a_reload_and_replace_agree(start, folder, seed):
    rng = random.Random(seed)
    sizes = ["--capacity", "flow4=70"] if seed % 2 else ["--capacity", "flow4=8",
                                                         "--max-capacity", "flow4=70"]
    file = write_rules(folder / "rules.jsonl", rules := random_rules(rng, "records", False))
    options = [*CALM, *sizes, "--rules", file]
    reloading = start(*options, program=SMALL_POOLS)
    replacing = start(*options, program=SMALL_POOLS)
    limits = reloading.call("info")["limits"]
    assert (limits["counted_rules"], limits["rewrites"]) == (POOL, POOL)

    cases = [(limit, over) for limit in ("rules", "records", "actions") for over in (False, True)]
    for limit, over in rng.sample(cases, len(cases)):
        rules = random_rules(rng, limit, over)
        write_rules(file, with_overridden_rules(rng, rules))
        before = standing(reloading), standing(replacing)
        checked = check(*options, program=SMALL_POOLS)
        started = start(*options, program=SMALL_POOLS, wait=not over)
        reloaded, replaced = reload(reloading), replacing.ctl("replace", file)
        if over:
            cause = {"rules": "flow4 is full at 70 rules", "actions": f"{POOL} distinct rewrites",
                     "records": f"{POOL} rules can count or expire"}[limit]
            assert (checked.returncode, started.wait(), replaced.returncode) == (1, 1, 1)
            for said in checked.stderr, started.log, reloaded, replaced.stderr:
                assert cause in said
            assert "changed nothing" in reloaded
            assert (standing(reloading), standing(replacing)) == before
        else:
            succeeded(checked)
            succeeded(replaced)
            assert reloaded.startswith("reloaded")
            assert stored(started) == stored(reloading) == stored(replacing) == in_order(rules)
            assert started.stop() == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_check_a_restart_and_a_reload_agree_beside_stored_rules(start, folder, seed):
    """With a state directory, the files are laid over other rules, in tables that were resized."""
    rng = random.Random(seed)
    file, state = write_rules(folder / "rules.jsonl", flows([1])), folder / "state"
    options = [*CALM, "--capacity", "flow4=70", "--rules", file]
    fwd = start(*options, "--state", state, program=SMALL_POOLS)
    outcomes = set()
    for turn in range(8):
        fwd.call("rule.flush")
        fwd.call("table.resize", table="flow4", capacity=rng.choice([30, 100]))
        fwd.add(*(match_of(number) | rng.choice([{}, {"count": True}, {"push_vlan": number}])
                  for number in rng.sample(range(180), 24)))
        rules = random_rules(rng, rng.choice(["rules", "records", "actions"]), False)
        write_rules(file, rules[:{0: 50, 1: 100}.get(turn, rng.randint(60, 95))])
        before = standing(fwd)
        checked = check(*options, "--state", state, program=SMALL_POOLS)
        copy = copy_of_state(fwd, state, folder / f"copy{turn}")
        fits = checked.returncode == 0
        restarted = start(*options, "--state", copy, program=SMALL_POOLS, wait=fits)
        assert reload(fwd).startswith("reloaded" if fits else "the reload changed nothing")
        if fits:
            assert stored(fwd) == stored(restarted) and restarted.stop() == 0
        else:
            assert restarted.wait() == 1 and standing(fwd) == before
        outcomes.add(fits)
    assert outcomes == {True, False}


def test_check_passes_files_that_a_restart_would_not_load_again(start, folder):
    file = write_rules(folder / "rules.jsonl", flows(range(5)))
    options = ["--capacity", "flow4=5", "--rules", file, "--state", folder / "state"]
    fwd = start(*CALM, *options)
    fwd.call("rule.flush")
    fwd.add(*flows(range(10, 15)))
    assert "flow4: 5 of 5 rules" in succeeded(check(*options))
    write_rules(file, flows(range(4)))
    refused = check(*options).stderr
    assert "is full at 5 rules" in refused and "The 5 rules in the state directory" in refused


def test_check_and_a_start_warn_of_a_blank_file(start, folder):
    (folder / "blank").write_text("\n")
    checked = check("--rules", folder / "blank")
    assert checked.returncode == 0 and "blank is empty" in checked.stderr
    assert "blank is empty" in start("--rules", folder / "blank").log


def test_an_add_at_a_limit_takes_only_what_it_needs(start):
    fwd = start(*CALM, program=SMALL_POOLS)
    rules = [flow(n, port=1, count=True, push_vlan=n) for n in range(POOL)]
    fwd.add(*rules[:-1])
    assert fwd.add(*rules, rules[-1], flow(99, port=1, push_vlan=3)) == {"added": 2, "replaced": 40}
    for extra, reason in ({"count": True}, "records_full"), ({"dec_ttl": True}, "actions_full"):
        error = refusal(fwd, "rule.add", rules=[flow(100), flow(101, port=1, **extra)])
        assert (error.data["reason"], error.data["index"]) == (reason, 1)
        assert str(POOL) in error.message
    assert figure(fwd, "tables", "flow4", "rules") == POOL + 1


def test_an_add_that_cannot_fit_grows_no_table(start):
    fwd = start(*CALM, "--capacity", "flow4=8", "--max-capacity", "flow4=70")
    error = refusal(fwd, "rule.add", rules=flows(range(71)))
    assert error.data["index"] == 70 and "full at 70 rules" in error.message
    assert fwd.call("info")["capacity"]["flow4"] == 8


def test_info_and_errors_give_the_real_limit_on_counted_rules(start, folder):
    def write(first, count):
        rows = (f"{mac(n)},1,true\n" for n in range(first, first + count))
        file.write_text("mac,port,count\n" + "".join(rows))

    file, most = folder / "rules.csv", 1 << 20
    assert start(*CALM).call("info")["limits"].items() >= {"counted_rules": 12 << 20,
                                                           "rewrites": (4 << 20) - 256}.items()
    write(0, most)
    fwd = start(*CALM, "--track", "--track-limit", "flow4=11M", "--capacity", "l2=2M",
                "--rules", file)
    assert fwd.call("info")["limits"]["counted_rules"] == most
    error = refusal(fwd, "rule.add", rules=[flow(1, port=1, count=True)])
    assert f"at most {most} rules can count" in error.message
    write(1000, most)
    assert reload(fwd).endswith(f"1000 added, {most - 1000} replaced, 1000 deleted")


def test_a_reload_leaves_a_resize_in_force(start, folder):
    """The resize comes at various moments while the reload reads its file."""
    file = write_rules(folder / "rules.jsonl", flows([1]))
    fwd = start(*CALM, "--capacity", "flow4=8", "--max-capacity", "flow4=1M", "--rules", file)
    for capacity in range(300000, 300010):
        write_rules(file, flows(range(20000)))
        fwd.call("rule.flush")
        fwd.call("table.resize", table="flow4", capacity=8)
        before = fwd.log.count("reloaded")
        fwd.process.send_signal(signal.SIGHUP)
        for _ in range(capacity % 10):
            fwd.call("stats")
        fwd.call("table.resize", table="flow4", capacity=capacity)
        wait_for(lambda: fwd.log.count("reloaded") > before, "the reload")
        assert fwd.call("info")["capacity"]["flow4"] == capacity


LISTED = 30000
ORDERS = {"listed": list, "reversed": reversed, "sorted": sorted}
GROWING = ["--capacity", "flow4=1k", "--max-capacity", f"flow4={LISTED}"]


@pytest.mark.parametrize("order", ORDERS)
def test_a_listing_loads_by_every_way_in(start, folder, order):
    def empty():
        fwd.call("rule.flush")
        fwd.call("table.resize", table="flow4", capacity=1024)

    def count():
        return figure(fwd, "tables", "flow4", "rules")

    file = write_rules(folder / "rules.jsonl", flows([1]))
    options = [*CALM, *GROWING, "--rules", file, "--state", folder / "state"]
    fwd = start(*options)
    add_many(fwd, flows(range(LISTED)))
    lines = list(ORDERS[order](succeeded(fwd.ctl("list")).splitlines(keepends=True)))
    saved = folder / "saved.jsonl"
    saved.write_text("".join(lines))
    for command in "load", "replace":
        empty()
        succeeded(fwd.ctl(command, saved))
        assert count() == LISTED
    empty()
    shutil.copy(saved, file)
    assert f"{LISTED} added" in reload(fwd)
    fwd.stop()
    fwd = start(*options)
    assert count() == LISTED
    fwd = start(*CALM, *GROWING, "--rules", saved)
    assert count() == LISTED


def test_a_part_of_a_listing_is_spread_over_the_table(start):
    fwd = start(*CALM, "--capacity", f"flow4={LISTED}")
    add_many(fwd, flows(range(LISTED)))
    fwd.call("rule.delete", rules=fwd.rules()[:LISTED // 2])
    assert fwd.add(*flows(range(LISTED, LISTED * 3 // 2)))["added"] == LISTED // 2
    fwd.call("rule.delete", rules=fwd.rules()[1000:])
    assert fwd.call("table.resize", table="flow4", capacity=1000) == {"capacity": 1000}


def test_a_reload_that_a_shrink_overtakes_changes_nothing(start, folder):
    """The shrink waits behind another table's resize, so the reload plans for the old capacity."""
    faults, file = Faults(folder, "disk"), write_rules(folder / "rules.jsonl", flows([1]))
    fwd = start(*CALM, "--capacity", "flow4=70", "--rules", file, "--state", folder / "state",
                prefix=faults.prefix)
    fwd.call("table.resize", table="flow4", capacity=300)
    write_rules(file, flows(range(200)))
    faults.cue("hold-renameat")
    with connect(fwd) as first, connect(fwd) as second:
        first.send("table.resize", table="l2", capacity=10)
        wait_for(lambda: faults.holding("renameat"), "the write")
        send_and_settle(fwd, [second], [line("table.resize", table="flow4", capacity=100)])
        # Apart from these readings, its requests are a listing and two readings of the limits.
        goals = itertools.count(figure(fwd, "control", "requests") + 4)
        fwd.process.send_signal(signal.SIGHUP)
        wait_for(lambda: figure(fwd, "control", "requests") >= next(goals), "the plan")
        faults.clear()
        assert second.receive()["result"] == {"capacity": 100}
    said, = wait_for(lambda: re.findall(OUTCOME, fwd.log), "the reload")
    assert "changed nothing" in said and "full at 100 rules" in said
    assert fwd.call("info")["capacity"]["flow4"] == 100 and len(fwd.rules()) == 1


def test_an_overridden_rule_needs_a_real_port_even_at_a_limit(start, folder):
    rules = flows(range(POOL + 1), port=1, count=True) + [flow(POOL, port=7), flow(POOL, port=1)]
    fwd = start(*CALM, "--rules", write_rules(folder / "rules.jsonl", rules), program=SMALL_POOLS,
                wait=False)
    assert fwd.wait() == 1 and "port 7" in fwd.log


@pytest.mark.parametrize("count", [POOL * 3 // 4, POOL])
def test_every_rewrite_can_change_at_once(start, folder, count):
    old, new = ([flow(n, port=1, push_vlan=first + n) for n in range(count)] for first in (1, 100))
    file = write_rules(folder / "rules.jsonl", old)
    reloading, replacing = (start(*CALM, "--rules", file, program=SMALL_POOLS) for _ in range(2))
    write_rules(file, old + new)
    assert reload(reloading).startswith("reloaded")
    succeeded(replacing.ctl("replace", file))
    started = start(*CALM, "--rules", file, program=SMALL_POOLS)
    assert stored(started) == stored(reloading) == stored(replacing) == in_order(new)


def test_the_last_rule_for_a_match_wins_though_an_earlier_one_had_to_wait(start, folder):
    rules = flows(range(POOL + 1), port=1, count=True) + [flow(POOL, port=0)]
    fwd = start(*CALM, "--rules", write_rules(folder / "rules.jsonl", rules), program=SMALL_POOLS)
    assert stored(fwd) == in_order(rules[:POOL] + rules[-1:])


def test_replace_adds_before_it_deletes_if_both_fit(start, folder):
    """Only the two sets together make the table grow."""
    fwd = start(*CALM, "--capacity", "flow4=100", "--max-capacity", "flow4=200")
    fwd.add(*flows(range(60)))
    succeeded(fwd.ctl("replace", write_rules(folder / "rules.jsonl", flows(range(60, 120)))))
    assert fwd.call("info")["capacity"]["flow4"] == 200


@pytest.mark.parametrize("field, reason", [("idle_timeout", "records_full"),
                                           ("push_vlan", "actions_full")])
def test_adds_on_their_way_to_the_disk_count_against_the_limits(start, folder, field, reason):
    rules = [flow(n, port=1, **{field: 1000 + n}) for n in range(POOL + 1)]
    faults = Faults(folder, "disk")
    fwd = start(*CALM, "--state", folder / "state", prefix=faults.prefix, program=SMALL_POOLS)
    faults.cue("hold-fdatasync")
    with connect(fwd) as client:
        parts = rules[:20], rules[20:], rules[20:POOL]
        send_and_settle(fwd, [client], [line("rule.add", rules=part) for part in parts])
        faults.clear()
        first, second, third = (client.receive() for _ in parts)
    assert second["error"]["data"]["reason"] == reason
    assert first["result"]["added"] + third["result"]["added"] == POOL
