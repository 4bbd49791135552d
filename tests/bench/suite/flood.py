# SPDX-License-Identifier: GPL-3.0-or-later
"""A paced flood of random names with ordinary traffic, from many sources on loopback."""

import contextlib
import dataclasses
import itertools
import random
import resource
import select
import socket
import struct
import time

from harness import outcome

from .bench import BenchError

SOURCES = 10_000
HOSTS = 200
MISSING_SHARE = 0.15
ZONE_RECORDS = "".join(f"h{number} A 192.0.2.1\n" for number in range(HOSTS))

# Few enough that no socket buffer overflows, so every query gets its reply.
_IN_FLIGHT = 100
_PATIENCE = 5


@dataclasses.dataclass
class Exchange:
    """kind is "flood", "real" or "missing". The time counts from the start of the flood."""

    kind: str
    time: float
    outcome: str = ""


def schedule(ordinary_qps, flood_qps, lead, seconds):
    """[(time, kind, source number, label)], with ordinary traffic from `lead` seconds before."""
    rng = random.Random(1)
    popularity = list(itertools.accumulate(1 / rank for rank in range(1, HOSTS + 1)))
    plan = []
    for number in range((lead + seconds) * ordinary_qps):
        kind, label = "real", f"h{rng.choices(range(HOSTS), cum_weights=popularity)[0]}"
        if rng.random() < MISSING_SHARE:
            kind, label = "missing", f"m{rng.getrandbits(48):x}"
        plan.append((number / ordinary_qps - lead, kind, rng.randrange(SOURCES), label))
    plan += [(number / flood_qps, "flood", number % SOURCES, f"r{rng.getrandbits(48):x}")
             for number in range(seconds * flood_qps)]
    return sorted(plan)


class Sender:
    """Sends each query to all the servers, which must reply to every one."""

    def __init__(self, bench, servers):
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        needed = SOURCES + 1000
        if hard < needed:
            raise BenchError(f"the flood needs {needed} open files: see ulimit -Hn")
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, needed), hard))
        bench.cleanup.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))

        self._poll = bench.cleanup.enter_context(select.epoll())
        self._sources = []
        for number in range(SOURCES):
            source = bench.cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            source.bind((f"127.2.{number >> 8}.{number & 255}", 0))
            source.setblocking(False)
            self._poll.register(source, select.EPOLLIN)
            self._sources.append(source)
        self._by_descriptor = {source.fileno(): source for source in self._sources}
        self._ports = [server.port for server in servers]
        self._waiting = {}

    def run(self, plan):
        """The exchanges with each server, in the order of the servers."""
        exchanges = {port: [] for port in self._ports}
        zero = time.monotonic() - plan[0][0]
        for number, (due, kind, source, label) in enumerate(plan):
            while time.monotonic() - zero < due:
                time.sleep(0.001)
                self._receive(0)
            self._settle(_IN_FLIGHT)
            wire = (struct.pack("!6HB", number & 0xffff, 0, 1, 0, 0, 0, len(label))
                    + label.encode() + b"\7example\3com\0\0\1\0\1")
            for port in self._ports:
                exchange = Exchange(kind, time.monotonic() - zero)
                exchanges[port].append(exchange)
                self._waiting[port, wire[:2]] = exchange
                self._sources[source].sendto(wire, ("127.0.0.1", port))
        self._settle(0)
        return list(exchanges.values())

    def _settle(self, most):
        while len(self._waiting) > most:
            if not self._receive(_PATIENCE):
                raise BenchError(f"{len(self._waiting)} queries of the flood got no reply")

    def _receive(self, timeout):
        events = self._poll.poll(timeout)
        for descriptor, _ in events:
            with contextlib.suppress(BlockingIOError):
                reply, (_, port) = self._by_descriptor[descriptor].recvfrom(512)
                self._waiting.pop((port, reply[:2])).outcome = outcome(reply)
        return bool(events)
