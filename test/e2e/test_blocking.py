"""docs/blocking.md, run as it is written, between hosts in namespaces."""

import configparser
import re
import socket

import pytest

from guide import Box, examples
from harness import ROOT, succeeded

SITE = "https://iplists.firehol.org/files"
LISTED, EXCEPTED, BANNED, OTHER = (f"198.18.0.{n}" for n in (2, 3, 4, 5))
# As the real one does, it holds the inside host's own range.
LIST = "# level 1\n198.18.0.0/30\n203.0.113.7\n"
SERVER = """import http.server, os, sys
os.chdir(sys.argv[1])
server = http.server.HTTPServer(("127.0.0.1", 80), http.server.SimpleHTTPRequestHandler)
print()
server.serve_forever()"""


@pytest.mark.ports
def test_the_guide(network, folder):
    inside, outside = network.build(2, silent=True)
    for old, new in (("veth0", "lan"), ("veth1", "wan")):
        for words in (f"{old} down", f"{old} name {new}", f"{new} up", "lo up"):
            network.switch.run(f"ip link set {words}")
    for address in (EXCEPTED, BANNED, OTHER):
        outside.run(f"ip address add {address}/24 dev eth0")
    (folder / "site").mkdir()
    published = folder / "site/firehol_level1.netset"
    published.write_text(LIST)
    network.switch.python(SERVER, folder / "site").stdout.readline()
    starting, loading, banning, looking = examples("blocking.md")
    box = Box(network, folder, SITE)
    server = inside.socket(socket.AF_INET, socket.SOCK_DGRAM)
    server.bind(("", 9))

    def admitted():
        """The sources whose datagrams arrive. Each has three fragments, and OTHER's is last."""
        for source in (LISTED, EXCEPTED, BANNED, OTHER):
            client = outside.socket(socket.AF_INET, socket.SOCK_DGRAM)
            client.bind((source, 0))
            client.sendto(bytes(4000), (inside.ipv4, 9))
        sources = []
        while OTHER not in sources:
            sources.append(server.recvfrom(4000)[1][0])
        return sources[:-1]

    with box.forwarding(starting, links=2):
        outside.ping(inside)
        assert admitted() == [LISTED, EXCEPTED, BANNED]
        succeeded(box.run(loading))
        assert admitted() == [EXCEPTED, BANNED]
        outside.ping(inside, f"-I {EXCEPTED}")
        succeeded(box.run(banning))
        assert admitted() == [EXCEPTED]
        top, explanation = succeeded(box.run(looking)).split("table ")
        assert re.search(rf" 6 .* src={LISTED}/32 .*\n.* 3 .* src={BANNED}/32", top), top
        assert "dropped as rule" in explanation

        unit = (ROOT / "config/emoma-blocklist.service").read_text().replace("\\\n", "")
        refresh = "\n".join(re.findall(r"^ExecStart=(.*)", unit, re.M))
        published.write_text("<html>Try again later</html>")
        assert box.run(refresh).returncode == 1 and admitted() == [EXCEPTED]
        published.write_text(f"{EXCEPTED}\n203.0.113.7\n")
        succeeded(box.run(refresh))
        assert admitted() == [LISTED, EXCEPTED]

        action = configparser.ConfigParser()
        action.read(ROOT / "config/fail2ban-emoma.conf")

        def fail2ban(name, address, bantime=600):
            script = action["Definition"][name].replace("<seconds>", action["Init"]["seconds"])
            script = script.replace("<ip>", address).replace("<bantime>", str(bantime))
            succeeded(box.run(script))

        for address in (LISTED, "203.0.113.7"):
            fail2ban("actionban", address)
        assert admitted() == [EXCEPTED]
        for address in (LISTED, "203.0.113.7"):
            fail2ban("actionunban", address)
        assert admitted() == [LISTED, EXCEPTED]
        assert "timeout" not in succeeded(box.run("emomactl get src=203.0.113.7"))

        # A jail's short ban, and its end, leave another jail's longer one.
        for step, bantime, timeout in (
                ("ban", 600, 600), ("prolong", 1200, 1200), ("ban", -1, 100000000),
                ("ban", 600, 100000000), ("unban", 600, 100000000)):
            fail2ban("action" + step, LISTED, bantime)
            assert f"hard_timeout={timeout} " in box.run(f"emomactl get src={LISTED}").stdout
        fail2ban("actionunban", LISTED, -1)
        assert admitted() == [LISTED, EXCEPTED]
