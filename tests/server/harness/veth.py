# SPDX-License-Identifier: GPL-3.0-or-later
"""A server and a client in two network namespaces, joined by a veth pair and to nothing else."""

import concurrent.futures
import contextlib
import ctypes
import dataclasses
import ipaddress
import socket
import struct
import subprocess

from support.knotd import TIMEOUT, KnotError, program, wait_for

from . import frames
from .client import MARKER, Query, on_one_processor, outcome
from .command import BINARY, Command
from .namespace import Namespace

DEVICE = "dns0"
ADDRESSES = {4: "192.0.2.53", 6: "2001:db8::53"}
# The client's own addresses, for TCP. Its datagrams can come from any.
CLIENT = {4: "192.0.2.1", 6: "2001:db8::1"}

_BATCH = 40
_CLONE_NEWNET = 0x40000000
_SOL_PACKET, _PACKET_AUXDATA, _VLAN_VALID = 263, 8, 1 << 4

_SERVER_SIDE = f"""
ip link set lo up
ip link add {DEVICE} address 02:00:00:00:00:01 type veth \
    peer name far0 address 02:00:00:00:00:02 netns {{client}}
ethtool -K {DEVICE} tx off >/dev/null
ip address add {ADDRESSES[4]}/24 dev {DEVICE}
ip address add {ADDRESSES[6]}/64 dev {DEVICE} nodad
ip link set {DEVICE} up
for address in {CLIENT[4]} {CLIENT[6]}; do
    ip neighbour add $address lladdr 02:00:00:00:00:02 dev {DEVICE}
    ip route add default via $address
done
"""

# Without GRO, this end would lose what an XDP program sends back.
_CLIENT_SIDE = f"""
ethtool -K far0 tx off gro on >/dev/null
ip address add {CLIENT[4]}/24 dev far0
ip address add {CLIENT[6]}/64 dev far0 nodad
ip link set far0 up
for address in {ADDRESSES[4]} {ADDRESSES[6]}; do
    ip neighbour add $address lladdr 02:00:00:00:00:01 dev far0
done
"""


def run_in(namespace, script):
    return subprocess.run([*namespace.enter, "sh", "-ec", script], check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def socket_in(namespace, *arguments):
    """A socket stays in the namespace that it was made in, so a thread goes there to make it."""
    def make():
        with open(f"/proc/{namespace.pid}/ns/net") as file:
            if ctypes.CDLL(None).setns(file.fileno(), _CLONE_NEWNET) != 0:
                raise KnotError("cannot enter the namespace")
        return socket.socket(*arguments)

    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        made = thread.submit(make).result()
    made.settimeout(TIMEOUT)
    return made


class Helper:
    """A running `qfirewall xdp`."""

    def __init__(self, command, log):
        self._log = log
        with log.open("wb") as file:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file,
                                            stderr=file)

    def lines(self, part=""):
        return [line for line in self._log.read_text().split("\n")[:-1] if part in line]

    def wait_line(self, part, count=1):
        def probe():
            has_ended = self.process.poll() is not None
            if len(found := self.lines(part)) >= count:
                return found[count - 1]
            if has_ended:
                raise KnotError("\n".join(["qfirewall xdp has ended", *self.lines()[-60:]]))

        return wait_for(probe, f"a line of the helper with '{part}'")

    def stop(self):
        self.process.terminate()
        if (status := self.process.wait(TIMEOUT)) != 0:
            raise KnotError("\n".join([f"qfirewall xdp ended with {status}", *self.lines()]))


class Veth(contextlib.ExitStack):
    """Make the knotd with namespace=veth.server, and give it to use()."""

    def __init__(self):
        super().__init__()
        self.client = self.enter_context(Namespace("ip link set lo up", network=True))
        self.server = self.enter_context(
            Namespace(_SERVER_SIDE.format(client=self.client.pid), network=True))
        run_in(self.client, _CLIENT_SIDE)
        self._socket = self.enter_context(socket_in(self.client, socket.AF_PACKET, socket.SOCK_RAW))
        self._socket.bind(("far0", 3))
        self._socket.setsockopt(_SOL_PACKET, _PACKET_AUXDATA, 1)
        self.knot = None
        self.helper = None  # The latest.
        # One address for each of knotd's sockets that the test sends to.
        self.marked = list(ADDRESSES.values())
        self._helpers = 0

    def use(self, knot):
        knot.addresses = list(ADDRESSES.values())
        self.knot = knot

    def command_line(self, *arguments, prefix=()):
        return [*self.server.enter, *prefix, BINARY, "-s", self.knot.directory / "qfirewall.sock",
                "xdp", *(arguments or [DEVICE])]

    def start_helper(self, *arguments, waits=True, prefix=()):
        self._helpers += 1
        self.helper = helper = Helper(self.command_line(*arguments, prefix=prefix),
                                      self.knot.directory / f"xdp-{self._helpers}.log")
        self.callback(helper.process.wait)
        self.callback(helper.process.kill)
        if waits:
            helper.wait_line("attached")
        return helper

    def has_program(self, device=DEVICE):
        return "xdp" in run_in(self.server, f"{program('ip')} link show {device}")

    def datagram(self, source, payload=None, *, source_port=4242, destination=None, vlans=(),
                 **query):
        """Without a payload, it holds a Query(**query)."""
        return frames.Datagram(
            source, destination or ADDRESSES[ipaddress.ip_address(source).version], source_port,
            self.knot.port, Query(**query).wire if payload is None else payload, vlans)

    def send(self, frame):
        self._socket.send(frame)

    def receive(self):
        while True:
            frame, extras, _, _ = self._socket.recvmsg(4096, socket.CMSG_SPACE(20))
            # The kernel has taken the outermost tag off.
            status, vlan = struct.unpack("I12xH2x", extras[0][2])
            if found := frames.parse(frame, (vlan,) if status & _VLAN_VALID else ()):
                return found

    def replies_to(self, raw_frames):
        """Send a few frames, and return the Datagrams that come back.

        The program's replies leave before knotd's, and its one worker answers in order. So once a
        marker to each of its sockets is answered, whatever is unanswered was dropped.
        """
        markers = [self.datagram(CLIENT[ipaddress.ip_address(address).version], MARKER,
                                 destination=address) for address in self.marked]
        with on_one_processor():
            for frame in *raw_frames, *(marker.frame() for marker in markers):
                self.send(frame)
        replies, left = [], len(markers)
        while left > 0:
            reply = self.receive()
            if reply.payload[:2] == MARKER[:2]:
                left -= 1
            else:
                replies.append(reply)
        return replies

    def exchange(self, datagrams):
        """The reply to each, or None. A message's id is replaced by its place in a batch."""
        results = []
        for start in range(0, len(datagrams), _BATCH):
            batch = [dataclasses.replace(
                one, payload=struct.pack("!H", number) + one.payload[2:])
                for number, one in enumerate(datagrams[start:start + _BATCH])]
            replies = self.replies_to([one.frame() for one in batch])
            by_number = {int.from_bytes(reply.payload[:2], "big"): reply for reply in replies}
            assert len(by_number) == len(replies), "a query was answered twice"
            results += [by_number.get(number) for number in range(len(batch))]
        return results

    def ask(self, source, **options):
        """The outcome() of one datagram(), and who has decided it: "kernel" or "knotd"."""
        def offloaded():
            # After each command, the module updates the program and collects its counts.
            Command(self.knot).text("blocks")
            return self.knot.offloaded()

        before = offloaded()
        reply, = self.exchange([self.datagram(source, **options)])
        return outcome(reply and reply.payload), "kernel" if offloaded() != before else "knotd"
