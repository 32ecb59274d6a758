"""Linux hosts in private network namespaces, which vanish with the test."""

import ctypes
import os
import socket
import struct
import subprocess
import sys
from contextlib import ExitStack, suppress

import pytest

from harness import PATIENCE, run, wait_for

ALL_PROTOCOLS = 3
SOL_PACKET, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING, SO_RCVBUFFORCE = 263, 8, 23, 33
PACKET_QDISC_BYPASS = 20
TAG_WAS_TAKEN_OFF = 1 << 4


class Wire:
    """Sends and receives whole frames on an interface."""

    def __init__(self, raw, interface, protocol):
        self.socket = raw
        raw.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        raw.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        raw.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        raw.bind((interface, protocol))

    def send(self, frames):
        for frame in frames:
            self.socket.send(frame)

    def offer(self, frames):
        """Returns those that the interface took. Its queue would drop some without a word."""
        self.socket.setsockopt(SOL_PACKET, PACKET_QDISC_BYPASS, 1)
        taken = []
        for frame in frames:
            with suppress(OSError):
                self.socket.send(frame)
                taken.append(frame)
        return taken

    def take(self):
        """What has come so far, with any tag that the kernel took off put back."""
        frames = []
        with suppress(BlockingIOError):
            while True:
                frame, extra, _, _ = self.socket.recvmsg(65536, 99, socket.MSG_DONTWAIT)
                status, *_, tag, tag_type = struct.unpack("IIIHHHH", extra[0][2])
                if status & TAG_WAS_TAKEN_OFF:
                    frame = frame[:12] + struct.pack("!HH", tag_type, tag) + frame[12:]
                frames.append(frame)
        return frames


class Namespace:
    """Lives as long as one process in it, which ends when its input is closed."""

    def __init__(self, stack):
        self.stack = stack
        holder = self._start(["unshare", "--net", "sh", "-c", "echo; exec cat"])
        if not holder.stdout.readline():
            pytest.skip("NEEDS NETWORK NAMESPACES: run as root")
        self.pid = holder.pid
        self.prefix = ["nsenter", "--target", str(self.pid), "--net"]

    def _start(self, command):
        process = self.stack.enter_context(subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1))
        self.stack.callback(process.kill)
        return process

    def run(self, command, check=True):
        result = run(*self.prefix, *command.split(), timeout=PATIENCE)
        assert not check or result.returncode == 0, f"{command}: {result.stdout}{result.stderr}"
        return result

    def python(self, program, *arguments):
        """Starts a program here, with pipes to talk to it."""
        return self._start([*self.prefix, sys.executable, "-uc", program, *map(str, arguments)])

    def socket(self, family, kind):
        set_namespace = ctypes.CDLL(None).setns
        with open("/proc/thread-self/ns/net") as ours, open(f"/proc/{self.pid}/ns/net") as theirs:
            assert set_namespace(theirs.fileno(), 0) == 0
            try:
                made = self.stack.enter_context(socket.socket(family, kind, 0))
            finally:
                assert set_namespace(ours.fileno(), 0) == 0
        if family != socket.AF_PACKET:
            made.settimeout(PATIENCE)
        return made

    def wire(self, protocol=ALL_PROTOCOLS, interface="eth0"):
        return Wire(self.socket(socket.AF_PACKET, socket.SOCK_RAW), interface, protocol)

    def ping(self, host, options="", version=4):
        address = host.ipv4 if version == 4 else host.ipv6
        self.run(f"ping -q -n -c 1 -w {PATIENCE // 2} {options} {address}")


class Host(Namespace):
    """Its eth0 has the settings that a new veth has; the other end is the switch's vethN."""

    def __init__(self, stack, switch, number, mtu, queues, silent):
        super().__init__(stack)
        self.silent = silent
        self.mac = f"02:00:00:00:01:{number:02x}"
        self.ipv4 = f"198.18.0.{number + 1}"
        self.ipv6 = f"2001:db8::{number + 1}"
        if silent:
            self.run("sysctl -w net.ipv6.conf.default.disable_ipv6=1")
        self.switch, self.veth = switch, f"veth{number}"
        self.plug(mtu, queues)

    def plug(self, mtu=1500, queues=1):
        shape = f"mtu {mtu} numrxqueues {queues} numtxqueues {queues}"
        self.switch.run(f"ip link add {self.veth} {shape} up type veth"
                        f" peer name eth0 {shape} address {self.mac} netns {self.pid}")
        # Without a link-local address, a host sends nothing that a test did not ask for.
        self.run("ip link set eth0 addrgenmode none")
        self.run("ip link set eth0 up")
        self.run(f"ip address add {self.ipv4}/24 dev eth0")
        if not self.silent:
            self.run(f"ip address add {self.ipv6}/64 dev eth0 nodad")


class Network(ExitStack):
    """A namespace for the forwarder, with a veth to each host."""

    def build(self, hosts, mtu=1500, queues=1, silent=False):
        """Silent hosts have no IPv6, so they send not even its few frames of their own."""
        if os.geteuid() != 0:
            pytest.skip("NEEDS ROOT: makes network namespaces")
        self.switch = Namespace(self)
        self.switch.run("sysctl -w net.ipv6.conf.default.disable_ipv6=1")
        self.hosts = [Host(self, self.switch, number, mtu, queues, silent)
                      for number in range(hosts)]
        wait_for(lambda: self.switch.run("ip link").stdout.count("state UP") == hosts, "the links")
        return self.hosts

    def ports(self, driver, arguments=""):
        return [f"{driver}{n},iface=veth{n}{arguments}" for n in range(len(self.hosts))]
