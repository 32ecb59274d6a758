"""One fault at a time, between a real etcd and real forwarders."""

import json
import shutil
import signal
import time

from cluster import PREFIX, key_of, match_of
from control import flow, mac
from harness import run, succeeded, wait_for


def ports_of(box):
    return {int(address[9:].replace(":", ""), 16): rule.get("port")
            for address, rule in box.rules().items()}


def test_only_the_difference_is_sent_and_local_rules_stay(fleet):
    box = fleet.box("a", "--alias", "wan=net_null1")
    local = flow(1, port=0, idle_timeout=1000)
    box.fwd.add(*({"mac": mac(n), "port": int(n != 2)} for n in range(100)), local)
    fleet.load(range(1, 101), "port=wan")
    before = box.changes()
    fleet.wait_for_state(box.start())
    assert ports_of(box) == {n: 1 for n in range(1, 101)}
    assert box.changes() == {name: count + 1 for name, count in before.items()}
    assert box.fwd.rules(table="flow4") == [local]

    box.fwd.add({"mac": mac(500), "port": 0})
    box.process.send_signal(signal.SIGHUP)
    wait_for(lambda: 500 not in ports_of(box), "SIGHUP to compare again")


def test_each_box_has_its_own_ports_and_wait_waits_for_all(fleet):
    boxes = [fleet.box(name, "--alias", f"wan=net_null{n}").start() for n, name in enumerate("ab")]
    fleet.load([0])
    for box in boxes:
        fleet.wait_for_state(box)
    fleet.sync("add", "--wait", match_of(1), "port=wan")
    assert [ports_of(box)[1] for box in boxes] == [0, 1]

    boxes[1].process.send_signal(signal.SIGSTOP)
    result = fleet.try_sync("delete", "--wait", "--timeout", 1, match_of(1))
    assert result.returncode == 1 and "b has not applied" in result.stderr
    assert [box["state"] for box in fleet.status().values()] == ["current", "behind"]
    assert fleet.try_sync("status", "--wait", "--timeout", 1).returncode == 1
    boxes[1].process.send_signal(signal.SIGCONT)
    assert "in force on 2 of 2 boxes" in fleet.sync("status", "--wait")
    assert [ports_of(box) for box in boxes] == [{0: 1}] * 2

    assert boxes[1].kill(signal.SIGTERM) == 0
    result = fleet.try_sync("add", "--wait", match_of(2), "port=0")
    assert result.returncode == 0 and "b is down" in result.stderr
    assert not json.loads(fleet.sync("status", "--json"))["in_force"]


def test_nothing_is_deleted_for_a_prefix_never_written_or_of_another_format(fleet):
    box = fleet.box("a")
    box.fwd.add({"mac": mac(9), "port": 0})
    assert "never been written" in fleet.wait_for_state(box.start(), "keeping")["error"]
    fleet.etcdctl("put", key_of(1), "port=1")
    fleet.sync("delete", "--wait", match_of(2))
    assert ports_of(box) == {1: 1, 9: 0}

    fleet.etcdctl("put", PREFIX + "rules.format", "2")
    wait_for(lambda: "only format 1" in fleet.status()["a"]["error"], "the report")
    assert ports_of(box) == {1: 1, 9: 0} and fleet.status()["a"]["state"] == "behind"
    fleet.etcdctl("put", PREFIX + "rules.format", "1")
    assert fleet.wait_for_state(box)["error"] == "" and ports_of(box) == {1: 1}


def test_a_refused_rule_holds_up_no_other_and_is_tried_again(fleet):
    box = fleet.box("a", "--capacity", "l2=10").start()
    fleet.load(range(8))
    fleet.wait_for_state(box)
    text = f"{match_of(0)} port=lan\n{match_of(1)} port=0\n{match_of(2)} port=7\n"
    result = fleet.try_sync("load", "--wait", "-", input=text + f"{match_of(3)} port=0\n")
    assert result.returncode == 1 and "a has refused a rule" in result.stderr
    assert ports_of(box) == {n: int(n not in (1, 3)) for n in range(8)}, "the old rules stay"
    box.kill()
    assert fleet.try_sync("add", match_of(4), "port=0").returncode == 0
    box.start()
    assert fleet.wait_for_state(box, "refusing")["refused"] == 2
    assert ports_of(box) == {n: int(n not in (1, 3, 4)) for n in range(8)}
    assert "earlier rule" in fleet.try_sync("delete", "--wait", match_of(0)).stderr
    fleet.sync("delete", "--wait", match_of(2))

    fleet.load([*range(100, 120), 7], "port=0")
    assert fleet.wait_for_state(box, "refusing")["refused"] == 16
    assert len(ports_of(box)) == 10 and ports_of(box)[7] == 0
    succeeded(box.fwd.ctl("resize", "l2=100"))
    fleet.wait_for_state(box)
    assert len(ports_of(box)) == 26


def test_a_full_table_can_be_replaced_whole(fleet):
    fleet.load(range(2000))
    box = fleet.box("a", "--capacity", "l2=2000").start()
    fleet.wait_for_state(box)
    fleet.load(range(2000, 4000), "port=1", "--wait", command="replace")
    assert set(ports_of(box)) == set(range(2000, 4000))


def test_a_box_loads_what_it_once_listed_into_a_table_that_grows(fleet):
    """etcd sends the rules sorted, whichever order they were written in."""
    box = fleet.box("a", "--capacity", "l2=1k", "--max-capacity", "l2=20000")
    box.fwd.add(*({"mac": mac(n), "port": 1} for n in range(20000)))
    listed = list(ports_of(box))
    box.fwd.call("rule.flush")
    box.fwd.call("table.resize", table="l2", capacity=1024)
    fleet.load([listed[0]])
    fleet.wait_for_state(box.start())
    fleet.load(listed[:10000], "port=1", "--wait")
    fleet.load(listed[:9999:-1], "port=1", "--wait")
    assert set(ports_of(box)) == set(range(20000))


def test_a_hard_timeout_has_one_deadline(fleet):
    early, late = fleet.box("early").start(), fleet.box("late")
    fleet.sync("add", match_of(1), "port=1", "hard_timeout=5")
    deadline = int(fleet.stored()[key_of(1)].rpartition("=")[2])
    fleet.etcdctl("put", key_of(2), f"port=1 deadline={deadline - 100}")
    wait_for(early.rules, "the rule")
    time.sleep(2)
    early.kill()
    early.start()
    wait_for(late.start().rules, "the rule")
    assert late.rules()[mac(1)]["hard_timeout"] <= 4
    for box in (early, late):
        assert set(box.rules()) <= {mac(1)}
        wait_for(lambda: not box.rules(), "the timeout")
        assert time.time() >= deadline
        assert box.changes() == {"added": 1, "replaced": 0, "deleted": 0}
        assert box.fwd.call("stats")["control"]["hard_expired"] == 1


def test_a_forwarder_that_restarts_gets_its_rules_back(fleet):
    fleet.load(range(50))
    box = fleet.box("a").start()
    fleet.wait_for_state(box)
    box.fwd.stop(signal.SIGKILL)
    assert box.socket_path.name in wait_for(
        lambda: fleet.wait_for_state(box, "down")["error"], "the reason")
    box.start_forwarder()
    fleet.wait_for_state(box)
    assert len(box.rules()) == 50


def test_a_delete_that_was_compacted_away_is_not_lost(fleet):
    fleet.load(range(3))
    box = fleet.box("a").start()
    fleet.wait_for_state(box)
    fleet.sync("add", "--wait", match_of(3), "port=1")
    box.cut()
    wait_for(lambda: "etcd at" in box.log, "the follower to notice")
    fleet.etcdctl("del", key_of(0))
    fleet.etcdctl("compact", "--physical", fleet.revision())
    assert 0 in ports_of(box)
    box.mend()
    fleet.wait_for_state(box)
    assert set(ports_of(box)) == {1, 2, 3} and "compacted" in box.log


def test_a_restored_etcd_is_read_again_even_at_a_later_revision(fleet):
    member, backup = fleet.members[0], fleet.folder / "backup"
    fleet.load([1])
    box = fleet.box("a").start()
    fleet.wait_for_state(box)
    fleet.etcdctl("snapshot", "save", backup)
    fleet.sync("add", "--wait", match_of(2), "port=1")
    box.cut()
    member.kill()
    shutil.rmtree(member.data)
    succeeded(run("etcdctl", "snapshot", "restore", backup, *member.identity()))
    member.start()
    fleet.ready()
    fleet.sync("add", match_of(3), "port=1")
    for number in range(10):
        fleet.etcdctl("put", "/other", number)
    box.mend()
    wait_for(lambda: set(ports_of(box)) == {1, 3}, "the restored rules")
    assert "restore" in box.log


def test_an_etcd_that_comes_back_empty_costs_no_rule(fleet):
    fleet.load([1])
    box = fleet.box("a").start()
    fleet.wait_for_state(box)
    fleet.members[0].kill()
    shutil.rmtree(fleet.members[0].data)
    fleet.members[0].start()
    wait_for(lambda: "never been written" in box.log.partition("restore")[2], "the follower")
    fleet.wait_for_state(box, "keeping")
    result = fleet.try_sync("add", "--wait", match_of(2), "port=1")
    assert "keep them until replace" in result.stderr and ports_of(box) == {1: 1, 2: 1}
    assert fleet.try_sync("status", "--wait").returncode == 1
    fleet.load([3], "port=1", "--wait", command="replace")
    assert ports_of(box) == {3: 1} and fleet.status()["a"]["state"] == "current"


def test_many_pages_and_a_change_that_comes_in_fragments(make_fleet):
    fleet, count = make_fleet("--max-request-bytes=65536"), 60000
    fleet.load(range(count))
    box = fleet.box("a", "--capacity", "l2=64k")
    box.fwd.add(*({"mac": mac(n), "port": 1} for n in (0, count - 1, count)))
    assert fleet.wait_for_state(box.start())["keys"] == count + 1
    assert box.changes() == {"added": count + 1, "replaced": 0, "deleted": 1}
    fleet.etcdctl("del", key_of(1), key_of(count))
    fleet.sync("status", "--wait")
    assert ports_of(box) == {0: 1} and box.log.count("read revision") == 1


def test_a_full_etcd_refuses_rules_but_deletes_reach_the_boxes(make_fleet):
    fleet = make_fleet("--quota-backend-bytes=400000")
    fleet.load(range(3))
    box = fleet.box("a").start()
    fleet.wait_for_state(box)
    result = fleet.try_sync("load", "-",
                            input="".join(f"{match_of(n)} port=1\n" for n in range(60000)))
    assert result.returncode == 1 and "alarm disarm" in result.stderr
    assert "changes were written before that;" in result.stderr
    assert fleet.sync("delete", match_of(0)) == "deleted\n"
    wait_for(lambda: 0 not in ports_of(box) and 1 in ports_of(box), "the delete")


def test_two_followers_of_one_name_are_told(fleet):
    first, second = fleet.box("a").start(), fleet.box("b")
    fleet.wait_for_state(first)
    second.start("--name", "a")
    wait_for(lambda: "another follower has the name a" in first.log, "the complaint")
    wait_for(lambda: len(fleet.status()) == 2, "the first to report under a name of its own")
    fleet.sync("add", "--wait", match_of(1), "port=1")
    assert ports_of(first) == ports_of(second) == {1: 1}


def test_a_rule_that_cannot_be_read_undoes_no_change_before_it(fleet):
    fleet.load([1])
    box = fleet.box("a").start()
    fleet.wait_for_state(box)
    box.process.send_signal(signal.SIGSTOP)
    fleet.etcdctl("del", key_of(1))
    fleet.etcdctl("put", key_of(1), "port=nowhere")
    box.process.send_signal(signal.SIGCONT)
    fleet.wait_for_state(box, "refusing")
    assert box.rules() == {}
    assert fleet.try_sync("delete", "--wait", match_of(2)).returncode == 0
    assert fleet.try_sync("replace", "--wait", "-", input=fleet.sync("list")).returncode == 1
