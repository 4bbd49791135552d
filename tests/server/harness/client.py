# SPDX-License-Identifier: GPL-3.0-or-later
"""DNS queries that seem to come from anywhere and never leave loopback."""

import contextlib
import dataclasses
import functools
import ipaddress
import os
import socket
import struct
import threading

import dns.edns
import dns.flags
import dns.message
import dns.name
import dns.rcode

from support.knotd import TIMEOUT

PROXIED_PORT = 4242

# Few enough that no socket buffer overflows, so a missing reply always means a drop.
_BATCH = 50

# A NOTIFY for the root in class CH. No policy checks it, and Knot answers NOTIMP from no zone.
MARKER = struct.pack("!6HBHH", 0xffff, 0x2000, 1, 0, 0, 0, 0, 6, 3)


@dataclasses.dataclass(frozen=True)
class Query:
    """A query and the way it travels.

    A loopback source is really bound. Any other goes in a PROXYv2 header, which Knot takes
    over UDP only. ecs is a CIDR, or the option's raw bytes.
    """

    name: str = "www.example.com"
    qtype: str = "A"
    source: str = "127.0.0.1"
    tcp: bool = False
    ecs: str | bytes | None = None
    edns: bool = True
    qclass: str = "IN"
    options: tuple = ()
    dnssec: bool = False

    def message(self):
        options = list(self.options)
        if self.ecs is not None:
            options.append(dns.edns.GenericOption(dns.edns.ECS, _ecs_bytes(self.ecs)))
        message = dns.message.make_query(self.name, self.qtype, self.qclass)
        if self.edns:
            message.use_edns(0, dns.flags.DO if self.dnssec else 0, options=options)
        return message

    @functools.cached_property
    def wire(self):
        if self.options or self.ecs is not None:
            return self.message().to_wire(max_size=65535)
        # dnspython would spend more time on a flood's names than the server does.
        root = _for_the_root(self.qtype, self.qclass, self.edns, self.dnssec)
        return os.urandom(2) + root[2:12] + dns.name.from_text(self.name).to_wire() + root[13:]

    @functools.cached_property
    def proxy_header(self):
        address = ipaddress.ip_address(self.source)
        if address.is_loopback and not self.source.startswith("::ffff:"):
            return b""
        if self.tcp:
            raise ValueError("a TCP query needs a loopback source")
        family, server = (0x12, "127.0.0.1") if address.version == 4 else (0x22, "::1")
        body = address.packed + ipaddress.ip_address(server).packed
        body += struct.pack("!HH", PROXIED_PORT, 53)
        return b"\r\n\r\n\0\r\nQUIT\n" + struct.pack("!BBH", 0x21, family, len(body)) + body


@functools.cache
def _for_the_root(qtype, qclass, edns, dnssec):
    return Query(".", qtype, qclass=qclass, edns=edns, dnssec=dnssec).message().to_wire()


@contextlib.contextmanager
def on_one_processor():
    """Loopback has a queue for each, so a sender that moves can overtake its own packets."""
    allowed = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, [allowed[threading.get_native_id() % len(allowed)]])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


class Connection:
    """One socket to the server, fit to carry the given query."""

    def __init__(self, port, query):
        source = "127.0.0.1" if query.proxy_header else query.source
        family, server = (socket.AF_INET6, "::1") if ":" in source else (
            socket.AF_INET, "127.0.0.1")
        self.tcp = query.tcp
        self.socket = socket.socket(family, socket.SOCK_STREAM if self.tcp else socket.SOCK_DGRAM)
        self.socket.settimeout(TIMEOUT)
        if self.tcp:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.bind((source, 0))
        self.socket.connect((server, port))

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.socket.close()

    def send(self, wire):
        self.socket.sendall(struct.pack("!H", len(wire)) + wire if self.tcp else wire)

    def receive(self):
        if not self.tcp:
            return self.socket.recv(65535)
        return self._read(int.from_bytes(self._read(2), "big"))

    def replies_to(self, wires):
        """Send a few messages back to back, and return the replies that they get.

        One worker serves a socket in order, so once a marker behind the rest is answered,
        whatever is unanswered was dropped. No time-out has to decide that.
        """
        with on_one_processor():
            for wire in *wires, MARKER:
                self.send(wire)
        replies = []
        while (reply := self.receive())[:2] != MARKER[:2]:
            replies.append(reply)
        return replies

    def burst(self, queries):
        """Send queries back to back and return the outcome() of each."""
        outcomes = []
        for start in range(0, len(queries), _BATCH):
            batch = queries[start:start + _BATCH]
            wires = [query.proxy_header + struct.pack("!H", number) + query.wire[2:]
                     for number, query in enumerate(batch)]
            replies = {int.from_bytes(reply[:2], "big"): reply for reply in self.replies_to(wires)}
            outcomes += [outcome(replies.get(number)) for number in range(len(batch))]
        return outcomes

    def _read(self, size):
        data = b""
        while len(data) < size:
            if not (chunk := self.socket.recv(size - len(data))):
                raise ConnectionError("the server closed the connection")
            data += chunk
        return data


def outcome(reply):
    """A reply, parsed or in wire format, in a word: its RCODE, "TC", or "DROP" for None."""
    if reply is None:
        return "DROP"
    flags = int.from_bytes(reply[2:4], "big") if isinstance(reply, bytes) else reply.flags
    return "TC" if flags & 0x200 else dns.rcode.to_text(flags & 0xf)


def cookie(data):
    """For a Query's options."""
    return (dns.edns.GenericOption(dns.edns.COOKIE, data),)


def ede_codes(reply):
    return [int.from_bytes(option.to_wire()[:2], "big")
            for option in reply.options if option.otype == 15]


def ecs_scope(reply):
    """The scope of the echoed subnet, or None without one."""
    return next((option.scopelen for option in reply.options if option.otype == dns.edns.ECS), None)


def _ecs_bytes(ecs):
    if isinstance(ecs, bytes):
        return ecs
    network = ipaddress.ip_network(ecs)
    return (struct.pack("!HBB", 1 if network.version == 4 else 2, network.prefixlen, 0)
            + network.network_address.packed[:(network.prefixlen + 7) // 8])
