# SPDX-License-Identifier: GPL-3.0-or-later
"""An upstream on loopback that has an address for every name, and can be far away or silent."""

import collections
import contextlib
import multiprocessing
import os
import select
import socket
import struct
import time
from pathlib import Path

from .bench import BenchError

# The least that maximum-cache-ttl allows.
TTL = 30

# Python's socket module lacks the name.
_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("ll")
_RECORD = struct.pack("!HHHIH4B", 0xc00c, 1, 1, TTL, 4, 192, 0, 2, 1)
_OPT = struct.pack("!BHHIH", 0, 41, 1232, 0, 0)

# The time is the kernel's, so a late read does not bunch arrivals together.
Arrival = collections.namedtuple("Arrival", "time label")


def roomy_socket():
    """Its buffer outlasts a pause of the process that reads it, as far as rmem_max allows."""
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    udp.bind(("127.0.0.1", 0))
    return udp


def check_drops(udp):
    """What the benchmark itself loses must not be blamed on a server."""
    inode = str(os.fstat(udp.fileno()).st_ino)
    for row in map(str.split, Path("/proc/net/udp").read_text().splitlines()):
        if row[9] == inode and row[-1] != "0":
            raise BenchError(f"the benchmark's own socket lost {row[-1]} packets: "
                             "see net.core.rmem_max")


def _reply(query):
    end = query.index(0, 12) + 5
    has_opt = len(query) > end
    return (query[:2] + struct.pack("!BB4H", 0x84 | query[2] & 1, 0, 1, 1, 0, has_opt)
            + query[12:end] + _RECORD + _OPT * has_opt)


class Origin:
    """A process of its own, so that it does not share an interpreter with the sender."""

    def __init__(self, bench, delay=0):
        self._socket = bench.cleanup.enter_context(roomy_socket())
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self.port = self._socket.getsockname()[1]
        self._pipe, far_end = multiprocessing.Pipe()
        child = multiprocessing.get_context("fork").Process(target=self._serve,
                                                            args=(far_end, delay))
        child.start()
        far_end.close()
        self.pid = child.pid
        bench.cleanup.callback(child.join)
        bench.cleanup.callback(child.kill)

    def fall_silent(self):
        """The port stays open, since an ICMP error would tell the guard at once."""
        self._pipe.send("silence")

    def take(self):
        """The Arrivals since the last call, and the seconds for which each reply was held."""
        check_drops(self._socket)
        self._pipe.send("take")
        return self._pipe.recv()

    def _serve(self, pipe, delay):
        self._pipe.close()
        arrivals, delays, held, is_silent = [], [], collections.deque(), False
        while True:
            wait = max(held[0][0] + delay - time.time(), 0) if held else None
            ready = select.select([self._socket, pipe], [], [], wait)[0]
            for arrived, query, client in self._receive():
                arrivals.append(Arrival(arrived, query[13:13 + query[12]].decode()))
                if not is_silent:
                    held.append((arrived, query, client))
            while held and (waited := time.time() - held[0][0]) >= delay:
                _, query, client = held.popleft()
                self._socket.sendto(_reply(query), client)
                delays.append(waited)
            if pipe in ready:
                try:
                    command = pipe.recv()
                except EOFError:
                    return
                if command == "silence":
                    is_silent = True
                else:
                    pipe.send((arrivals, delays))
                    arrivals, delays = [], []

    def _receive(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                query, control, _, client = self._socket.recvmsg(
                    512, socket.CMSG_SPACE(_TIMESPEC.size), socket.MSG_DONTWAIT)
                seconds, nanoseconds = _TIMESPEC.unpack(control[0][2])
                yield seconds + nanoseconds / 1e9, query, client
