# SPDX-License-Identifier: GPL-3.0-or-later
"""Queries at a set rate, to servers that may reply late or never.

flood.Sender waits for replies, so a slow server would be offered less than a fast one.
"""

import collections
import contextlib
import dataclasses
import random
import socket
import struct
import time

from .origin import check_drops, roomy_socket

# A resolver has turned to another server by then.
PATIENCE = 2

# Making up for a longer pause at once would overflow the server's socket.
_MOST_BEHIND = 0.03

Planned = collections.namedtuple("Planned", "time kind name")


@dataclasses.dataclass
class Result:
    """What one server did, by kind of query. Only NOERROR with a record, in time, is an answer."""

    sent: collections.Counter
    latencies: dict = dataclasses.field(default_factory=lambda: collections.defaultdict(list))

    def share(self, kind):
        return len(self.latencies[kind]) / self.sent[kind]

    def text(self, kind):
        lost = self.sent[kind] - len(self.latencies[kind])
        return f"{self.share(kind):.2%} ({lost:,} of {self.sent[kind]:,} unanswered)"


def stream(kind, names, qps, seconds):
    """A plan that goes through names again and again. Plans add up."""
    return [Planned(number / qps, kind, names[number % len(names)])
            for number in range(round(qps * seconds))]


def random_names(kind, zone, qps, seconds):
    rng = random.Random(kind)
    return stream(kind, [f"r{rng.getrandbits(48):x}.{zone}" for _ in range(qps * seconds)],
                  qps, seconds)


def _wire(number, name):
    labels = b"".join(bytes([len(label)]) + label for label in name.encode().split(b"."))
    return struct.pack("!6H", number & 0xffff, 0, 1, 0, 0, 0) + labels + b"\0\0\1\0\1"


def _identity(wire):
    """The id alone wraps around in a long run."""
    return wire[:2] + wire[12:wire.find(0, 12)]


def run(servers, plan):
    """Send each query to all of {name: server}.

    Returns {name: Result}, and the pace: the share of the planned rate that was reached.
    """
    plan = sorted(plan)
    wires = [_wire(number, query.name) for number, query in enumerate(plan)]
    sent = collections.Counter(query.kind for query in plan)
    results = {server.port: Result(sent) for server in servers.values()}
    waiting = {}

    def receive():
        with contextlib.suppress(BlockingIOError):
            while True:
                reply, (_, port) = udp.recvfrom(512, socket.MSG_DONTWAIT)
                if (asked := waiting.pop((port, _identity(reply)), None)) is None:
                    continue
                latency = time.monotonic() - asked[0]
                if reply[3] & 0xf == 0 and reply[6:8] != b"\0\0" and latency <= PATIENCE:
                    results[port].latencies[asked[1]].append(latency)

    with roomy_socket() as udp:
        start = zero = time.monotonic()
        for query, wire in zip(plan, wires):
            while (behind := time.monotonic() - zero - query.time) < 0:
                time.sleep(0.001)
                receive()
            if behind > _MOST_BEHIND:
                zero += behind - _MOST_BEHIND
                receive()
            for port in results:
                waiting[port, _identity(wire)] = time.monotonic(), query.kind
                udp.sendto(wire, ("127.0.0.1", port))
        end = time.monotonic()
        while waiting and time.monotonic() < end + PATIENCE:
            time.sleep(0.001)
            receive()
        check_drops(udp)
    return ({name: results[server.port] for name, server in servers.items()},
            plan[-1].time / (end - start))
