"""Rules that name a group, from emoma-sync to the boxes."""

from control import in_order
from test_address_rules import FLOW, FLOW_WORDS, REVERSE


def test_each_box_finds_its_own_group_by_name(fleet):
    boxes = [fleet.box("a", "--group=ids=1").start(),
             fleet.box("b", "--group=other=1", "--group=IDS=0").start()]
    for box in boxes:
        fleet.wait_for_state(box)
    fleet.sync("add", "--wait", *FLOW_WORDS, "both", "port=ids", "reverse_port=ids")
    for box, name in zip(boxes, ("ids", "IDS")):
        assert in_order(box.fwd.rules()) == in_order([{**FLOW, "port": name},
                                                      {**REVERSE, "port": name}])
