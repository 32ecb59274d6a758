"""Address rules, lists of addresses and in_port, from emoma-sync to the boxes."""

from control import in_order

FLOW = {"proto": "udp", "src": "198.18.0.1", "sport": 7, "dst": "198.18.0.2", "dport": 9}
REVERSE = {"proto": "udp", "src": "198.18.0.2", "sport": 9, "dst": "198.18.0.1", "dport": 7}
FLOW_WORDS = [f"{name}={value}" for name, value in FLOW.items()]


def follower(fleet, name="a", lan=0, wan=1):
    box = fleet.box(name, f"--alias=lan={lan}", f"--alias=wan={wan}").start()
    fleet.wait_for_state(box)
    return box


def drops(side, *prefixes, **fields):
    return [{side: prefix, "action": "drop", **fields} for prefix in prefixes]


def assert_rules(box, *rules):
    assert in_order(box.fwd.rules()) == in_order(rules)


def test_a_list_is_refreshed_beside_other_rules(fleet):
    others = [{**FLOW, "port": 1}, {"dst": "2001:db8:1::/48", "port": 0}]
    fleet.sync("load", "-", input=" ".join(FLOW_WORDS) + " port=1\ndst=2001:db8:1::/48 port=0\n")
    box, friends = follower(fleet), fleet.folder / "friends"
    friends.write_text("192.0.2.0/25\n192.0.2.192/26\n")
    refresh = ("replace", "--wait", "--as", "src", "--except", friends, "--set", "in_port=wan", "-")

    fleet.sync(*refresh, input="192.0.2.0/24\n198.51.100.7 # a host\n2001:db8::/32\n")
    assert_rules(box, *others,
                 *drops("src", "192.0.2.128/26", "198.51.100.7/32", "2001:db8::/32", in_port=1))
    assert fleet.sync(*refresh, input="192.0.2.0/24\n198.51.100.8-198.51.100.9\n").startswith(
        "1 added, 0 replaced, 2 deleted, 1 unchanged\n")
    listed = drops("src", "192.0.2.128/26", "198.51.100.8/31", in_port=1)
    assert_rules(box, *others, *listed)

    before = fleet.revision()
    for download in ("", "<html>Not Found</html>\n", "0.0.0.0/0\n"):
        assert fleet.try_sync(*refresh, input=download).returncode == 1
    stray = fleet.try_sync("replace", "--table", "dst6", "-", input="dst=10.0.0.0/8 port=0\n")
    assert stray.returncode == 1 and "which --table does not name" in stray.stderr
    assert fleet.revision() == before

    fleet.sync("replace", "--wait", "--table", "dst6", "--table", "dst4", "-",
               input="dst=0.0.0.0/0 port=wan\n")
    fleet.sync("delete", "--wait", "src=198.51.100.8/31")
    fleet.sync("load", "--wait", "--as", "either", "-", input="203.0.113.1\n")
    wanted = [others[0], listed[0], {"dst": "0.0.0.0/0", "port": 1},
              *drops("src", "203.0.113.1/32"), *drops("dst", "203.0.113.1/32")]
    assert_rules(box, *wanted)
    assert_rules(follower(fleet, "late"), *wanted)


def test_each_box_has_its_own_numbers_for_in_port(fleet):
    fleet.sync("add", "src=192.0.2.0/24", "action=drop", "in_port=wan")
    boxes = {1: follower(fleet), 0: follower(fleet, "b", lan=1, wan=0)}
    fleet.sync("add", "dst=192.0.2.7", "action=drop", "in_port=wan,lan")
    fleet.sync("add", "dst=192.0.2.8", "action=drop", "in_port=0,wan")
    fleet.sync("add", "--wait", *FLOW_WORDS, "in_port=lan", "port=wan", "both=true")
    for wan, box in boxes.items():
        assert_rules(box, *drops("src", "192.0.2.0/24", in_port=wan),
                     *drops("dst", "192.0.2.7/32", in_port="0,1"),
                     *drops("dst", "192.0.2.8/32", in_port="0,1" if wan else 0),
                     {**FLOW, "in_port": 1 - wan, "port": wan},
                     {**REVERSE, "in_port": wan, "port": 1 - wan})

    for form in ("jsonl", "csv"):
        assert fleet.sync("replace", "-", input=fleet.sync("list", "--format", form)) == (
            "0 added, 0 replaced, 0 deleted, 5 unchanged\n")
    several = fleet.try_sync("add", *FLOW_WORDS, "in_port=lan,wan", "port=wan", "both=true")
    assert several.returncode == 2 and "reverse_port: missing" in several.stderr
    absent = fleet.try_sync("add", "--wait", "src=10.0.0.0/8", "action=drop", "in_port=wan,dmz")
    assert absent.returncode == 1 and "dmz" in absent.stdout + absent.stderr
    assert all(len(box.fwd.rules()) == 5 for box in boxes.values())
