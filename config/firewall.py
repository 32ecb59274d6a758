#!/usr/bin/env python3
"""A firewall that admits the connections that are begun from inside, and logs their totals.

    emoma-fwd --iface lan --iface wan &
    firewall.py /run/emoma/control.sock lan wan
"""

import base64
import json
import socket
import sys
from typing import Any

IDLE_SECONDS = 60
ARP, ICMPV6, NEIGHBOUR_DISCOVERY = b"\x08\x06", 58, range(133, 137)


def finds_a_neighbour(frame: bytes) -> bool:
    return frame[12:14] == ARP or (frame[12:14] == b"\x86\xdd" and len(frame) > 54
                                   and frame[20] == ICMPV6 and frame[54] in NEIGHBOUR_DISCOVERY)


def main(path: str, inside_name: str, outside_name: str) -> None:
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(path)
    messages = map(json.loads, connection.makefile("rb"))

    def send(method: str, **params: Any) -> None:
        request = {"jsonrpc": "2.0", "id": 0, "method": method, "params": params}
        connection.sendall(json.dumps(request).encode() + b"\n")

    send("info")
    ports = next(messages)["result"]["port_names"]
    inside, outside = ports[inside_name], ports[outside_name]

    def on_miss(event: dict[str, Any]) -> None:
        outgoing = event["in_port"] == inside
        if finds_a_neighbour(base64.b64decode(event["frame"])):
            send("packet.send", port=outside if outgoing else inside, frame=event["frame"])
        elif outgoing and "proto" in event["rule"]:
            # Requests take effect in order, so the answer to this packet finds its rule.
            send("rule.add", rules=[{**event["rule"], "port": outside, "both": True,
                                     "reverse_port": inside, "count": True,
                                     "idle_timeout": IDLE_SECONDS}])
            send("packet.send", port=outside, frame=event["frame"])

    send("subscribe", events=["miss", "removed"], frames=True)
    for message in messages:
        notification = message.get("params", {})
        if "error" in message:
            print(message["error"]["message"], file=sys.stderr)
        if notification.get("lost"):
            print(notification["lost"], "events were lost", file=sys.stderr)
        for event in notification.get("events", []):
            if event["type"] == "miss":
                on_miss(event)
            else:
                print(json.dumps(event["rule"]), flush=True)
            # The other direction goes too, so that the next packet from inside admits both again.
            if event.get("reason") == "idle_timeout" and "proto" in event["rule"]:
                send("rule.delete", rules=[{**event["rule"], "both": True}])


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(f"usage: {sys.argv[0]} SOCKET INSIDE OUTSIDE")
    main(*sys.argv[1:])
