"""Plays a controller: subscribes to events, and sends frames through the forwarder."""

import base64

from captures import stats_after
from control import CALM, figure
from harness import wait_for


class Subscriber:
    def __init__(self, client, events, **more):
        self.client, self.events, self.lost = client, [], 0
        assert self.call("subscribe", events=events, **more) == {}

    def read(self):
        message = self.client.receive()
        if isinstance(message, dict) and "id" not in message:
            assert message["method"] == "event"
            self.events += message["params"]["events"]
            self.lost += message["params"]["lost"]
        return message

    def call(self, method, **params):
        self.client.send(method, **params)
        while "id" not in (message := self.read()):
            pass
        return message["result"]

    def take(self, count):
        while len(self.events) < count:
            self.read()
        taken, self.events = self.events[:count], self.events[count:]
        return taken


def encoded(frame):
    return base64.b64encode(frame).decode()


def looped(start, *options):
    """What is sent to port 0 comes back in by it."""
    return start(*CALM, *options, ports=["net_ring0", "net_null0,no-rx=1"])


def send(fwd, *frames):
    for frame in frames:
        assert fwd.call("packet.send", port=0, frame=encoded(frame)) == {"sent": 1}


def pass_through(fwd, *frames):
    """Sends them in by port 0 of a looped forwarder, and returns its stats once it has settled."""
    before = figure(fwd, "packets", "received")
    send(fwd, *frames)
    return settled(fwd, before + len(frames))


def settled(fwd, received):
    """The stats, once that many packets have come and their flows are tracked."""
    stats_after(fwd, received)
    wait_for(lambda: figure(fwd, "control", "track_ring_depth") == 0, "the reports to be taken")
    return fwd.call("stats")
