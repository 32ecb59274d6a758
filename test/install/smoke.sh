#!/usr/bin/env bash
# Does the main job with the installed programs on PATH, as a user other than root.
# usage: smoke.sh EXAMPLES_FOLDER
set -euo pipefail

if ((EUID == 0)); then
	# Through stdin, since that user may not be able to read this file.
	exec setpriv --reuid=65534 --regid=65534 --clear-groups bash -s "$@" <"$0"
fi

examples=$1
XDG_RUNTIME_DIR=$(mktemp -d /tmp/emoma-smoke.XXXXXX)
export XDG_RUNTIME_DIR
cd "$XDG_RUNTIME_DIR"
trap 'jobs -p | xargs -r kill; wait; rm -rf "$XDG_RUNTIME_DIR"' EXIT

bytes() {
	printf %b "$(tr -d ' ' <<<"$*" | sed 's/../\\x&/g')"
}

# One datagram from 198.18.7.1:7 to 198.18.7.2:9.
frame="020000000702 020000000701 0800 4500001c 00000000 4011e0a9 c6120701 c6120702 00070009 00080000"
flow=(proto=udp src=198.18.7.1 sport=7 dst=198.18.7.2 dport=9)
bytes d4c3b2a1 02000400 00000000 00000000 ffff0000 01000000 \
	00000000 00000000 2a000000 2a000000 "$frame" >in.pcap
forwarder=(emoma-fwd --config "$examples/replay.json" --state state --miss drop)

# Add a rule through the default socket.
"${forwarder[@]}" --exit-on-idle 0 </dev/null &
until emomactl info >/dev/null 2>&1; do
	kill -0 $!
	((SECONDS < 120))
	sleep 0.1
done
test -S "$XDG_RUNTIME_DIR/emoma/control.sock"
emomactl add "${flow[@]}" port=1
test "$(emomactl get "${flow[@]}")" = "${flow[*]} port=1"
kill $!
wait $!
test "$(wc -c <out1.pcap)" -lt "$(wc -c <in.pcap)"

# After a restart, that rule forwards the frame.
"${forwarder[@]}" </dev/null
cmp <(tail -c +41 out1.pcap) <(bytes "$frame")

emoma-bench --version
echo "smoke: passed as $(id -un)"
