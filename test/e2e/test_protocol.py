"""JSON-RPC 2.0 as its specification and docs/protocol.md have it."""

import json
import re
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from control import CALM, connect, flow, flows, in_order, line, mac, refusal
from harness import ROOT, Forwarder

MANUAL = (ROOT / "docs/protocol.md").read_text()


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rpc")
    fwd = Forwarder(folder, *CALM, "--learn", "--state", folder / "state")
    try:
        yield fwd.ready()
    finally:
        assert fwd.stop() == 0, fwd.log


@pytest.fixture
def fwd(shared):
    shared.call("rule.flush")
    return shared


def exchange(fwd, text):
    """Sends the text, closes that direction, and returns every reply."""
    def send():
        client.socket.sendall(text.encode() if isinstance(text, str) else text)
        client.socket.shutdown(socket.SHUT_WR)

    # Read meanwhile: the forwarder stops reading from a client that leaves long replies unread.
    with connect(fwd) as client, ThreadPoolExecutor(1) as sender:
        sent = sender.submit(send)
        replies = [json.loads(reply) for reply in client.lines]
        sent.result()
        return replies


def outline(reply):
    if isinstance(reply, list):
        return [outline(part) for part in reply]
    assert reply["jsonrpc"] == "2.0" and len(reply) == 3
    return reply["id"], reply["error"]["code"] if "error" in reply else "result"


def test_the_manuals_conversation(fwd):
    sent, expected = (re.findall(rf"^{arrow} (.*)", MANUAL, re.M) for arrow in ("-->", "<--"))
    assert len(sent) >= 4
    assert exchange(fwd, "\n".join(sent)) == [json.loads(reply) for reply in expected]


def names_in(value):
    if isinstance(value, list):
        return set().union(*map(names_in, value))
    return set(value).union(*map(names_in, value.values())) if isinstance(value, dict) else set()


def test_the_manual_names_every_member(fwd):
    examples = [json.loads(text) for text in re.findall(r"```json\n(.*?)```", MANUAL, re.S)]
    results = [fwd.call("explain", rule=flow(1)), fwd.call("stats"), fwd.call("info")]
    assert [list(example) for example in examples] == [list(result) for result in results]
    assert results[2]["limits"] == examples[2]["limits"]
    results[2]["port_names"].clear()
    del results[1]  # test_manual.py checks the members of stats
    assert names_in(results) - set(re.findall(r'[`"](\w+)[`"]', MANUAL)) == set()


INFO = '"jsonrpc": "2.0", "method": "info"'


@pytest.mark.parametrize("text, expected", [
    ('{%s, "id": "a\\"\\n\u00e9"}' % INFO, [('a"\n\u00e9', "result")]),
    ('{%s, "id": null}\n{%s, "id": -1.5}' % (INFO, INFO), [(None, "result"), (-1.5, "result")]),
    ('{%s, "id": 9007199254740993, "params": []}' % INFO, [(9007199254740993, "result")]),
    ('\ufeff{%s, "id": 0}\r\n\r\n  \n' % INFO, [(0, "result")]),
    ('{%s}' % INFO, []),
    ('{"jsonrpc": "2.0", "method": "nothing"}', []),
    ('{"jsonrpc": "2.0", "method": "nothing", "id": "1"}', [("1", -32601)]),
    ('{"jsonrpc": "2.0", "method": "info, "params": "bar", "baz]', [(None, -32700)]),
    ('{"jsonrpc": "2.0", "method": 1, "params": "bar"}', [(None, -32600)]),
    ('{"jsonrpc": "1.0", "method": "info", "id": 1}', [(1, -32600)]),
    ('{%s, "id": {}}' % INFO, [(None, -32600)]),
    ('{%s, "id": 1, "params": 5}' % INFO, [(1, -32600)]),
    ('{%s, "id": 1, "param": {}}' % INFO, [(1, -32600)]),
    ('{%s, "id": 1, "params": [1]}' % INFO, [(1, -32602)]),
    ('{%s, "id": 1}{%s, "id": 2}' % (INFO, INFO), [(None, -32700)]),
    (b'{"id": "\xff"}\n\0\n7\n', [(None, -32700), (None, -32700), (None, -32600)]),
    (b'123\0\n{%s, "id": 1\0}' % INFO.encode(), [(None, -32700)] * 2),
    ('{%s, "id": 9223372036854775807}' % INFO, [(9223372036854775807, "result")]),
    ('{%s, "id": 9223372036854775808}' % INFO, [(None, -32600)]),
    ('{%s, "id": "a\\u0000"}' % INFO, [(None, -32600)]),
    ('[{%s, "id": 1, "id": 1}, 01]' % INFO, [(None, -32700)]),
    ('[]', [(None, -32600)]),
    ('[1, 2]', [[(None, -32600), (None, -32600)]]),
    ('[{%s}, {%s}]\n{%s, "id": 1}' % (INFO, INFO, INFO), [(1, "result")]),
    ('[{%s}, {%s, "id": 1}, {"a": 1}, {"jsonrpc": "2.0", "method": "x", "id": 2}, {%s}]'
     % (INFO, INFO, INFO), [[(1, "result"), (None, -32600), (2, -32601)]]),
])
def test_envelopes(fwd, text, expected):
    assert outline(exchange(fwd, text)) == expected


@pytest.mark.parametrize("method, params, data", [
    ("rule.add", {}, {"reason": "missing_field", "field": "rules"}),
    ("rule.add", {"rules": {}}, {"reason": "bad_type", "field": "rules"}),
    ("rule.add", {"rules": [flow(1), 5]}, {"reason": "bad_type", "index": 1}),
    ("rule.add", {"rules": [flow(1), flow(2, prot=1)]},
     {"reason": "unknown_field", "index": 1, "field": "prot"}),
    ("rule.add", {"rules": [flow(1), flow(2, port=1, dport=65536)]},
     {"reason": "out_of_range", "index": 1, "field": "dport"}),
    ("rule.add", {"rules": [flow(0), flow(1), flow(2, port=2)]},
     {"reason": "unknown_port", "index": 2, "field": "port"}),
    ("rule.add", {"rules": [flow(1, port=1, dst="::1")]},
     {"reason": "mixed_families", "index": 0, "field": "dst"}),
    ("rule.add", {"rules": [flow(1, port=1, action="drop")]},
     {"reason": "conflicting_fields", "index": 0, "field": "port"}),
    ("rule.add", {"rules": [{"mac": mac(1), "port": 1, "learned": True}]},
     {"reason": "learned_entry", "index": 0, "field": "learned"}),
    ("rule.delete", {"rules": [flow(0), {"mac": "x"}]},
     {"reason": "bad_value", "index": 1, "field": "mac"}),
    ("rule.flush", {"tabel": "l2"}, {"reason": "unknown_field", "field": "tabel"}),
    ("rule.flush", {"table": "l3"}, {"reason": "bad_value", "field": "table"}),
    ("rule.flush", {"learned": "yes"}, {"reason": "bad_type", "field": "learned"}),
    ("rule.list", {"limit": 0}, {"reason": "out_of_range", "field": "limit"}),
    ("rule.list", {"cursor": "flow4:"}, {"reason": "bad_value", "field": "cursor"}),
    ("rule.list", {"table": "l2", "cursor": "flow4:1"}, {"reason": "bad_value", "field": "cursor"}),
    ("rule.get", {"rule": None}, {"reason": "missing_field", "field": "rule"}),
])
def test_bad_params_change_nothing(fwd, method, params, data):
    fwd.add(flow(0, port=0))
    error = refusal(fwd, method, **params)
    assert (error.code, error.data) == (-32602, data)
    assert fwd.rules() == [flow(0, port=0)]


def test_a_repeated_field_is_refused_under_the_requests_id(fwd):
    [reply] = exchange(fwd, line("rule.add", 7, rules=[flow(1)]).replace(b"}]", b', "port": 0}]'))
    assert (reply["id"], reply["error"]["data"]["reason"]) == (7, "repeated_field")
    assert fwd.rules() == []


FLAWS = {
    "repeated name": ('"port": 1, "port": 0', "repeated_field"),
    "NUL": (r'"port": "a\u0000"', "bad_value"),
    "NUL in a name": (r'"\u0000": 1', "bad_value"),
    "high half": (r'"port": "\ud83d"', "bad_value"),
    "low half": (r'"port": "\\\ude00"', "bad_value"),
    "integer": ('"port": 9223372036854775808', "out_of_range"),
    "real": ('"port": -1e999', "out_of_range"),
}


def add_text(number, fields='"port": 1', id=None):
    return ('{"jsonrpc": "2.0", %s"method": "rule.add", "params": {"rules": [{"mac": "%s", %s}]}}'
            % (f'"id": {id}, ' if id else "", mac(number), fields))


@pytest.mark.parametrize("flaw, reason", FLAWS.values(), ids=FLAWS)
def test_a_flaw_fails_only_its_own_request_and_a_notification_silently(fwd, flaw, reason):
    innocent = r'"\\u0000 \ud83d\ude00 \" 1e999"'
    batch = [add_text(1, id=innocent), add_text(2, flaw, id=2), " 7 ", add_text(3, flaw),
             add_text(4), add_text(5, id=5)]
    replies, alone = exchange(fwd, "\n".join([
        f" [{','.join(batch)}]", add_text(6, flaw), add_text(7, flaw, id=7)]))
    assert outline(replies) == [(json.loads(innocent), "result"), (2, -32600), (None, -32600),
                                (5, "result")]
    assert outline(alone) == (7, -32600)
    assert replies[1]["error"]["data"]["reason"] == alone["error"]["data"]["reason"] == reason
    assert sorted(rule["mac"] for rule in fwd.rules()) == [mac(1), mac(4), mac(5)]


def test_a_notification_that_fails_gets_no_reply(fwd):
    wrong = [add_text(1, '"port": 9'), add_text(1, '"prot": 1')]
    assert exchange(fwd, "\n".join([*wrong, f"[{','.join(wrong)}]"])) == []


def test_a_page_has_its_default_size_and_its_cursor_works_on_any_connection(fwd):
    fwd.add(*flows(range(5000)))
    page = fwd.call("rule.list")
    assert 4000 < len(page["rules"]) <= 4096
    with connect(fwd) as other:
        rest = other.call("rule.list", cursor=page["cursor"])
    assert in_order(page["rules"] + rest["rules"]) == in_order(flows(range(5000)))


def test_users_text_stays_text(fwd):
    error = refusal(fwd, "rule.add", rules=[flow(1, **{'%n"\\\x1b[2J\n' + "\u20ac" * 99: 1})])
    assert '%n"\\' in error.message and not re.search("[\x00-\x1f]", error.message)


def test_pipelined_requests_take_effect_in_order(fwd):
    rounds = range(300)
    text = b"".join(line("rule.add", rules=[flow(1, port=n % 2)]) + line("rule.get", rule=flow(1))
                    + line("rule.delete", rules=[flow(1)]) + line("rule.list") for n in rounds)
    assert [reply["result"] for reply in exchange(fwd, text)] == [
        result for n in rounds for result in (
            {"added": 1, "replaced": 0}, {"rule": flow(1, port=n % 2)},
            {"deleted": 1, "missing": 0}, {"rules": [], "cursor": None})]


def test_requests_in_a_batch_stand_alone_and_notifications_are_carried_out(fwd):
    batch = [json.loads(line("rule.add", n, rules=[flow(n, port=n)])) for n in (0, 9, 1)]
    del batch[2]["id"]
    assert outline(exchange(fwd, json.dumps(batch))) == [[(0, "result"), (9, -32602)]]
    assert in_order(fwd.rules()) == in_order([flow(0, port=0), flow(1, port=1)])


def test_any_spelling_of_a_request_gives_the_same_rules(fwd):
    rules = flows(range(50), port=1, dec_ttl=True, set_dst_mac="02:00:00:00:00:09")
    request = {"params": {"rules": rules}, "method": "rule.add", "id": 1, "jsonrpc": "2.0"}
    for text in (line("rule.add", rules=rules), json.dumps(request),
                 line("rule.add", rules=rules).replace(b"udp", b"\\u0075dp")):
        assert exchange(fwd, text)[0]["result"] == {"added": 50, "replaced": 0}
        assert in_order(fwd.rules()) == in_order(rules)
        fwd.call("rule.flush")


def test_limits_are_exact_and_leave_the_connection_usable(fwd):
    limits = fwd.call("info")["limits"]
    info, host = '{%s, "id": 1}' % INFO, {"mac": "02:00:00:00:00:01", "port": 1}
    makers = {
        "message_too_long": (limits["message_bytes"], info.ljust),
        "too_deep": (limits["nesting"], lambda n: "[" * n + "]" * n),
        "too_many_values": (limits["values"], lambda n: "[" + ",".join("0" * (n - 1)) + "]"),
        "batch_too_long": (limits["batch_requests"], lambda n: "[" + ",".join([info] * n) + "]"),
        "too_many_rules": (limits["request_rules"],
                           lambda n: line("rule.add", rules=[host] * n).decode()),
    }
    for reason, (limit, make) in makers.items():
        within, past, after = exchange(fwd, "\n".join([make(limit), make(limit + 1), info]))
        assert reason not in json.dumps(within)
        assert past["error"]["data"]["reason"] == reason
        assert outline(after) == (1, "result")
    fwd.add(*flows(range(limits["list_rules"] + 1)))
    assert len(fwd.call("rule.list", limit=10 ** 12)["rules"]) == limits["list_rules"]
