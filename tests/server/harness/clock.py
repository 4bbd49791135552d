# SPDX-License-Identifier: GPL-3.0-or-later
"""The module's clock in a test's hands, so that the machine's speed decides nothing."""

import ctypes
import mmap

from support.knotd import wait_for

from . import preload

_SECOND = 10 ** 9


class Clock:
    """Stands still until it is advanced. The other end of shims/clock.c."""

    def __init__(self, path):
        self._path = path
        path.write_bytes(bytes(8))
        with path.open("r+b") as file:
            # Written in one store, so that knotd never reads half of a new time.
            self._now = ctypes.c_uint64.from_buffer(mmap.mmap(file.fileno(), 0))
        self.advance(100_000)

    def attach(self, server):
        """Call it before the server starts."""
        server.preload(preload.shim("clock"), QFW_CLOCK=self._path)

    def advance(self, seconds):
        self._now.value += round(seconds * _SECOND)

    def run_until(self, probe, what):
        """wait_for(), with time passing at up to ten times its usual speed."""
        return wait_for(lambda: probe() or self.advance(0.1), what)
