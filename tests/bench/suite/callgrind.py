# SPDX-License-Identifier: GPL-3.0-or-later
"""Instructions per query in knotd's worker, counted by callgrind."""

import re
import subprocess
import tempfile
from pathlib import Path

from harness import TIMEOUT, outcome, program
from harness.client import Connection

from .bench import BenchError

WARM_UP = 200


class Callgrind:
    """Start one server with launcher, then count()."""

    def __init__(self, bench):
        self._directory = Path(tempfile.mkdtemp(dir=bench.directory))
        self._prefix = f"--vgdb-prefix={self._directory}/vgdb"
        self.launcher = [program("valgrind"), "--tool=callgrind", "--instr-atstart=no",
                         "--separate-threads=yes", self._prefix,
                         f"--callgrind-out-file={self._directory}/counts"]

    def count(self, server, queries, expected="NOERROR"):
        """Only the busiest thread counts, so loading and the others' idle polling do not."""
        self._tell(server, "instrumentation", "on")
        _ask(server, queries[:WARM_UP], expected)
        self._tell(server, "zero")
        _ask(server, queries[WARM_UP:], expected)
        self._tell(server, "dump")
        totals = []
        for path in self._directory.glob("counts.*"):
            totals += map(int, re.findall(r"(?m)^totals: (\d+)", path.read_text()))
            path.unlink()
        if not any(totals):
            raise BenchError("callgrind counted nothing")
        return max(totals) / (len(queries) - WARM_UP)

    def _tell(self, server, *command):
        result = subprocess.run([program("vgdb"), self._prefix, f"--pid={server.pid}", *command],
                                capture_output=True, text=True, timeout=TIMEOUT)
        if result.returncode != 0:
            raise BenchError(f"vgdb {' '.join(command)}: {result.stderr}")


def _ask(server, queries, expected):
    """One at a time, so that knotd's batches are the same in every setup."""
    for query in queries:
        with Connection(server.port, query) as connection:
            connection.send(query.wire)
            if (rcode := outcome(connection.receive())) != expected:
                raise BenchError(f"{rcode} for {query}")
