"""Lists of addresses load as they are published, and a refresh changes only the difference."""

import gzip
import ipaddress
import json
import random

import pytest

from control import CALM, figure, flow
from harness import succeeded

TWO = ["192.0.2.7/32", "198.51.100.0/24"]
PLAIN = "192.0.2.7\n198.51.100.0/24\n"
RANGES = ["192.0.2.0/24", "198.51.100.0/23"]

FORMS = {
    "plain": (PLAIN, TWO),
    "no last newline": (PLAIN.strip(), TWO),
    "headers and spaces": ("#\n# Source: 203.0.113.1\n\n192.0.2.7  \n\t198.51.100.0/24\t\n", TWO),
    "scores": ("# IP\tnumber of lists\n192.0.2.7\t10\n198.51.100.0/24\t1\n", TWO),
    "both families": ("2001:DB8::/32\n[2001:db8::1]\n192.0.2.7\n::/8\n",
                      ["2001:db8::/32", "2001:db8::1/128", "192.0.2.7/32", "::/8"]),
    "notes": ("; DROP list\n192.0.2.7 ; SBL1\n198.51.100.0/24 ; from 203.0.113.9\n", TWO),
    "remarks": (
        "// list\n192.0.2.7#4#2#Scanner\n198.51.100.0/24\t\t# by 203.0.113.9, today\n", TWO),
    "netmasks": ("192.0.2.7/255.255.255.255\n198.51.100.0/255.255.255.0\n", TWO),
    "a column of netmasks": ("192.0.2.7 255.255.255.255\n198.51.100.0 255.255.255.0\n", TWO),
    "a column of lengths": ("network,prefix length\n192.0.2.7,32\n198.51.100.0,24\n", TWO),
    "ports": ("192.0.2.7:8080\n[2001:db8::1]:443\n", ["192.0.2.7/32", "2001:db8::1/128"]),
    "ranges": ("192.0.2.0-192.0.2.255\n198.51.100.0 - 198.51.101.255\n", RANGES),
    "an odd range": ("192.0.2.3-192.0.2.8\n2001:db8::-2001:db8::2\n",
                     ["192.0.2.3/32", "192.0.2.4/30", "192.0.2.8/32", "2001:db8::/127",
                      "2001:db8::2/128"]),
    "first and last columns": (
        "Start\tEnd\tNetblock\tName\n192.000.002.000\t192.000.002.255\t24\tA B\n"
        "198.051.100.000\t198.051.101.255\t23\t-\n", RANGES),
    "those without a header": (
        "192.0.2.0,192.0.2.255,AU\n198.51.100.0,198.51.101.255,NZ\n", RANGES),
    "named ends": ("first_ip;last_ip\n192.0.2.1;192.0.2.2\n", ["192.0.2.1/32", "192.0.2.2/32"]),
    "P2P": ("Bad: net, Inc.:192.0.2.0-192.0.2.255\nx:198.51.100.0-198.51.101.255\n", RANGES),
    "quoted CSV": ('####\n"seen","dst_ip","port"\n"2026-01-01 10:00:00","192.0.2.7","80"\n'
                   '"2026-01-02 10:00:00","198.51.100.0/24","a, b"\n# END 2 entries\n', TWO),
    "bars": ("64496 | An AS | 192.0.2.7 | ssh\n64497 | Another | 198.51.100.0/24 | ssh\n", TWO),
    "spaces": ("ALL : 192.0.2.7 : deny\nALL : 198.51.100.0/24 : deny\n", TWO),
    "nginx": ("deny 192.0.2.7;\ndeny 198.51.100.0/24;\n", TWO),
    "a name that is the address": (
        "ip,host\n192.0.2.7,192.0.2.7\n198.51.100.0/24,a.example\n", TWO),
    "a spreadsheet": (
        'sep=;\r\nOur list;;\r\n"# old, unused";;\r\nAddress;Note;\r\n192.0.2.7;a;\r\n'
        ';;\r\n="198.51.100.0/24";;\r\n', TWO),
    "joined files": ("ip,n\n192.0.2.7,1\nip,n\n198.51.100.0/24 ; x\n", TWO),
    "JSON Lines": ('{"cidr":"192.0.2.7/32","id":"A"}\n{"cidr":"198.51.100.0/24"}\n'
                   '{"type":"metadata","records":2}\n', TWO),
    "a JSON array": ('["192.0.2.7", "198.51.100.0/24"]', TWO),
    "nested JSON": ('{"date":"2026-01-01","prefixes":[{"ip_prefix":"192.0.2.7/32","tags":["a"]}],'
                    '"more":{"ranges":["198.51.100.0/24"]}}', TWO),
    "JSON names": ('{"192.0.2.7":{"by":"203.0.113.1"},"198.51.100.0/24":1}', TWO),
    "JSON ranges": ('[{"start":"192.0.2.0","end":"192.0.2.255"}]', RANGES[:1]),
    "ipset": ("create bad hash:net family inet maxelem 65536\nadd bad 192.0.2.7 timeout 5\n"
              'add bad 198.51.100.0/24 comment "no nomatch here"\n', TWO),
    "ipset with a netmask": ("create bad hash:ip netmask 24\nadd bad 192.0.2.0\n", RANGES[:1]),
    "ipset's -exist": ("create bad hash:net -exist\nadd -exist bad 192.0.2.7\n"
                       "-! add bad 198.51.100.0/24\n", TWO),
    "RIR": ("2.3|nic|20260101|3|19830101|20260101|+1000\nnic|*|ipv4|*|1|summary\n"
            + "nic|ZZ|asn|64496|1|20020801|allocated\n" * 300
            + "nic|ZZ|ipv4|198.18.0.0|768|20110414|allocated\n"
              "nic|ZZ|ipv6|2001:db8::|32|20110414|allocated|A1\n",
            ["198.18.0.0/23", "198.18.2.0/24", "2001:db8::/32"]),
    "RouterOS": (
        "/ip firewall address-list\nremove [find list=bad]\nadd list=bad address=192.0.2.7\n"
        ":do { add address=198.51.100.0/24 list=bad} on-error={}\n", TWO),
    "Tor": (
        "ExitNode 00AB\nPublished 2026-01-01 10:00:00\nExitAddress 192.0.2.7 2026-01-01 10:00:00\n"
        "ExitNode 00AC\n", TWO[:1]),
    "odd P2P names": ("203.0.113.1 scans:192.0.2.0-192.0.2.255\n<x>:198.51.100.0-198.51.101.255\n",
                      RANGES),
    "a header in a comment": ("# x\n# network,length\n192.0.2.7,32\n198.51.100.0,24\n", TWO),
    "lengths further off": (
        "length,name,network\nbits,,\n32.0,a,192.0.2.7\n/24,b,198.51.100.0\n", TWO),
    "an empty first cell": ("note;ip\na;192.0.2.7\n;198.51.100.0/24\n", TWO),
    "a note of several lines": ('n,ip,note\n1,192.0.2.7,"a\nb\nc"\n2,198.51.100.0/24,d\n', TWO),
    "only allowed ones": ("allow 192.0.2.7;\nallow 198.51.100.0/24;\n", TWO),
    "reserved ranges last": ("192.0.2.7\n224.0.0.0/3", [TWO[0], "224.0.0.0/3"]),
    "JSON lengths": ('[{"len":24,"net":"192.0.2.0"},{"net":"198.51.100.0","mask":"255.255.254.0"}]',
                     RANGES),
    "JSON that says it twice": ('[{"network":"192.0.2.0","mask_len":24,"cidr":"192.0.2.0/24"}]',
                                RANGES[:1]),
    "a host's mask": ('[{"ip":"192.0.2.7","mask":24},{"ip":"192.0.2.7","length":1500}]', TWO[:1]),
    "nftables' JSON": ('{"elem":["192.0.2.7",{"prefix":{"addr":"198.51.100.0","len":24}},'
                       '{"range":["203.0.113.4","203.0.113.7"]}]}', [*TWO, "203.0.113.4/30"]),
    "a JSON version": ('{"version":"1.2.3.4","errors":[],"error":0,"all":["192.0.2.7"]}', TWO[:1]),
    "names beside addresses": ('{"web":["192.0.2.7"],"domains":{"web":["a.example"]}}', TWO[:1]),
}

CUT = gzip.compress("".join(f"10.0.{n >> 8}.{n & 255}\n" for n in range(60000)).encode())
FAULTS = {
    "blank": (b"", "list: the list is empty"),
    "spaces": (b" \r\n\n", "the list is empty"),
    "only a header": (b"# Our list\n# Entries: 9\n", "has no address"),
    "a sentence": (b"404: Not Found", "has no address"),
    "HTML": (b"\n<!DOCTYPE html>\n<p>\n192.0.2.1\n</p>", "list:2: this is an HTML page"),
    "a limit": (b"Your address 192.0.2.1 has asked too often\n", "a sentence with an address"),
    "a JSON error": (b'{"error":"slow down","ip":"192.0.2.1"}', "error message"),
    "cut gzip": (CUT[:len(CUT) // 2], "cut off"),
    "gzip without its checksum": (CUT[:-4], "cut off"),
    "damaged gzip": (CUT[:-8] + bytes(8), "damaged"),
    "empty gzip": (gzip.compress(b""), "the list is empty"),
    "cut text": (b"192.0.2.7\n198.51.100.0/2", "list:2: the file seems to be cut off"),
    "cut JSON": (b'["192.0.2.7",', "the file ends"),
    "length 0": (b"192.0.2.7\n0.0.0.0/0\n", "list:2: this entry covers every address"),
    "length 0 of IPv6": (b"2001:db8::/0\n", "list:1: this entry covers every address"),
    "a range of all": (b"0.0.0.0-255.255.255.255\n", "covers every address"),
    "a backward range": (b"192.0.2.9-192.0.2.1\n", "list:1: 192.0.2.9 and 192.0.2.1 are no range"),
    "a bad first line": (b"192.0.2.256\n192.0.2.7\n", 'list:1: "192.0.2.256" is not'),
    "a bad line": (b"192.0.2.7\nexample.com\n", 'list:2: "example.com" is not'),
    "a bad length": (b"192.0.2.0/33\n", "list:1:"),
    "octal": (b"192.0.2.7\n192.0.2.010\n", "list:2:"),
    "a bad cell": (
        b"n,ip\n1,192.0.2.7\n2,192.0.2.8\n3,\n", "list:4: expected an address in column 2"),
    "a bad member": (b'{"ip":"192.0.2.7"}\n{"ip":"none"}\n', "list:2:"),
    "two columns": (b"src,dst\n192.0.2.1,198.51.100.2\n", "2 columns hold addresses"),
    "two members": (b'{"src":"192.0.2.1","dst":"198.51.100.2"}', 'both "src" and "dst"'),
    "two on a line": (b"192.0.2.1\n192.0.2.2\n192.0.2.3 192.0.2.9\n", "list:3: there are two"),
    "a hosts file": (b"0.0.0.0 ads.example\n0.0.0.0 bad.example\n", "a hosts file"),
    "nomatch": (b"create a hash:net\nadd a 192.0.2.0/24 nomatch\n", "list:2: a nomatch entry"),
    "a set of ports": (b"create a hash:ip,port\nadd a 192.0.2.1,tcp:80\n", "list:1: a set of type"),
    "cut ipset": (
        b"create a hash:net\nadd a 198.51.100.0/2", "list:2: the file seems to be cut off"),
    "cut at a round prefix": (b"192.0.2.7\n192.0.0.0/2", "list:2: the file seems to be cut off"),
    "mixed sets": (b"create a hash:ip\ncreate b hash:ip netmask 24\nadd a 192.0.2.7\n",
                   "list:3: a set has a netmask"),
    "ipset list": (b"Name: a\nMembers:\n192.0.2.7 nomatch\n", "use `ipset save`"),
    "nftables": (b"define a = { 192.0.2.6,\n192.0.2.7 }\n", "a set of nftables"),
    "a refusal": (b"192.0.2.1 is rate limited\n", "error message"),
    "a refusal in lines": (b"Error 1015\nIP:\t192.0.2.1\n", "error message"),
    "JSON errors": (b'{"errors":[{"ip":"192.0.2.1"}]}', "error message"),
    "a JSON message": (b'{"message":"Slow down","client":"192.0.2.1"}', "error message"),
    "no success": (b'{"success":false,"client":"192.0.2.1"}', "error message"),
    "JSON pairs": (b'[["192.0.2.0","192.0.2.255"]]', "one record has two addresses"),
    "a bad item": (b'{"a":["192.0.2.7"],"b":["192.0.2.300"]}', '"192.0.2.300" is not'),
    "two in a string": (b'{"a":["192.0.2.7"],"b":"192.0.2.8, 192.0.2.9"}', "is not one address"),
    "allow and deny": (b"allow 192.0.2.7;\ndeny 192.0.2.0/24;\n", "list:2: some lines allow"),
    "a negation": (b"192.0.2.0/24\n! 192.0.2.7\n", "list:2:"),
    "a wildcard mask": (b"deny ip 192.0.2.0 0.0.0.255 any\ndeny ip host 192.0.2.7 any\n",
                        "2 columns hold addresses"),
    "a length set apart": (b"192.0.2.0 /24\n", "list:1:"),
    "a short range": (b"192.0.2.1 - 20\n", "list:1:"),
    "a bad first length": (b"net,length\n192.0.2.0,\n198.51.100.0,24\n", "list:2:"),
    "too many delegated": (b"nic|ZZ|ipv4|255.255.255.0|257|20110414|allocated\n", "list:1:"),
    "a disabled entry": (b"add address=192.0.2.7 disabled=yes list=a\n", "removed or disabled"),
    "a stray line": (
        b"ExitAddress 192.0.2.7\nPublished 192.0.2.8\n", "list:2: this line is unlike"),
}


@pytest.fixture
def fwd(start):
    return start(*CALM)


def written(folder, content, name="list"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def blocked(fwd, field="src"):
    return sorted(rule[field] for rule in fwd.rules() if field in rule and "proto" not in rule)


def test_every_form_in_every_encoding(fwd, folder):
    for name, (text, entries) in FORMS.items():
        windows = text.replace("\r\n", "\n").replace("\n", "\r\n")
        for content in (text, windows.encode("utf-8-sig"), windows.encode("utf-16"),
                        gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode())):
            fwd.call("rule.flush")
            result = fwd.ctl("load", "--as", "src", written(folder, content))
            assert (result.returncode, result.stderr) == (0, ""), name
            assert blocked(fwd) == sorted(entries), name
            assert {rule["action"] for rule in fwd.rules()} == {"drop"}


def test_a_faulty_list_changes_nothing(fwd, folder):
    good = written(folder, "203.0.113.1\n", "good")
    succeeded(fwd.ctl("load", "--as", "src", written(folder, PLAIN)))
    for name, (content, message) in FAULTS.items():
        for command in ("load", "replace"):
            result = fwd.ctl(command, "--as", "src", good, written(folder, content))
            assert result.returncode == 1 and message in result.stderr, (name, result.stderr)
    assert fwd.ctl("replace", "--as", "src", "--except", written(folder, ""), good).returncode == 1
    assert blocked(fwd) == TWO
    succeeded(fwd.ctl("replace", "--as", "src", written(folder, "[]")))
    assert blocked(fwd) == []


@pytest.mark.parametrize("text, warning, entries", [
    ("192.0.2.9/24\n", "list:1: 192.0.2.9/24 has bits set beyond its length", ["192.0.2.0/24"]),
    ("bad.example\n192.0.2.7\n", "list:1: passed over as a title", TWO[:1]),
    ('{"ip":"192.0.2.7"}\n{"host":"a"}\n', "for want of an address: 1", TWO[:1]),
    ("".join(f"10.0.{n}.0,24\n" for n in range(4)), "look like networks",
     [f"10.0.{n}.0/32" for n in range(4)]),
    ("a,192.0.2.7,\nb,192.0.2.7,2001:db8::1\nc,192.0.2.7,\n", "only column 2 is read", TWO[:1]),
])
def test_warnings(fwd, folder, text, warning, entries):
    assert warning in fwd.ctl("load", "--as", "dst", written(folder, text)).stderr
    assert blocked(fwd, "dst") == entries


def test_a_list_without_as_is_refused_with_advice(fwd, folder):
    assert "--as src" in fwd.ctl("load", written(folder, PLAIN)).stderr
    result = fwd.ctl("load", written(folder, "proto,src,dst,action\n,192.0.2.7,,drop\n"))
    assert "list:2: proto: missing" in result.stderr and "192.0.2.7/32" in result.stderr
    assert fwd.rules() == []


def test_no_rule_matches_an_exception_however_the_prefixes_nest(fwd, folder):
    rng = random.Random(1)
    space = ipaddress.ip_network("198.18.0.0/22")

    def some(count):
        return [ipaddress.ip_network((space[rng.randrange(1024)], rng.randint(23, 32)), False)
                for _ in range(count)]

    def covered(networks):
        return {address for network in networks for address in ipaddress.ip_network(network)}

    for _ in range(20):
        listed, *exceptions = some(12), some(3), some(3)
        files = [written(folder, "\n".join(map(str, networks)), f"file{i}")
                 for i, networks in enumerate((listed, *exceptions))]
        succeeded(fwd.ctl("replace", "--as", "either", files[0], "--except", files[1],
                          "--except", files[2]))
        assert blocked(fwd) == blocked(fwd, "dst")
        assert covered(blocked(fwd)) == covered(listed) - covered(sum(exceptions, []))


def test_a_refresh_sends_the_difference_and_leaves_the_rest(fwd, folder):
    ban = {"src": "203.0.113.9/32", "action": "drop", "hard_timeout": 600}
    others = [flow(1), {"dst": "192.0.2.7/32", "port": 0}, ban]
    fwd.add(*others)
    succeeded(fwd.ctl("replace", "--as", "src", written(folder, PLAIN)))
    before = figure(fwd, "control")
    tally = succeeded(fwd.ctl("--json", "replace", "--as", "src",
                              written(folder, "192.0.2.7\n2001:db8::/32\n")))
    assert json.loads(tally) == {"added": 1, "replaced": 0, "deleted": 1, "unchanged": 1,
                                 "learned": 0}
    after = figure(fwd, "control")
    assert [after[name] - before[name] for name in ("added", "replaced", "deleted")] == [1, 0, 1]
    assert all(rule in fwd.rules() for rule in others)

    # Rules with the list's own timeout are the list's.
    succeeded(fwd.ctl("replace", "--as", "src", "--set", "hard_timeout=600", folder / "list"))
    assert blocked(fwd) == ["192.0.2.7/32", "2001:db8::/32"]


def test_replace_keeps_to_its_tables(fwd, folder):
    fwd.add(flow(1), {"src": "192.0.2.7", "port": 0}, {"dst": "2001:db8::/32", "port": 0})
    rules = written(folder, "dst=198.51.100.0/24 port=1\n")
    result = fwd.ctl("replace", "--table", "src4", rules)
    assert "list:1: this is a rule for table dst4" in result.stderr and len(fwd.rules()) == 3
    succeeded(fwd.ctl("replace", "--table", "dst4", "--table", "dst6", rules))
    assert (blocked(fwd), blocked(fwd, "dst")) == (TWO[:1], TWO[1:])
    succeeded(fwd.ctl("replace", "--table", "dst4", "src4", rules))
    assert len(fwd.rules()) == 2


@pytest.mark.parametrize("words, message", [
    (["--as", "both"], "is not src, dst or either"),
    (["--except", "list"], "--except needs --as"),
    (["--as", "src", "--table", "dst4"], "names no table"),
    (["--as", "src", "--set", "proto=tcp"], "proto: cannot be set for a list"),
    (["--as", "src", "--set", "in_port=7"], "in_port: there is no port 7"),
])
def test_wrong_options(fwd, folder, words, message):
    result = fwd.ctl("replace", *words, written(folder, PLAIN))
    assert result.returncode != 0 and result.stderr.count(message) == 1, result.stderr
