# SPDX-License-Identifier: GPL-3.0-or-later
"""Server CPU per query, with the server on one core and dnsperf on another."""

import os
import re
import subprocess

from harness import TIMEOUT, program

from . import process
from .bench import BenchError

MAX_PASSES = 1000
QUERIES = "www.example.com A\nwww.example.com AAAA\n" * 500


def probe(bench, server, rcode="NOERROR"):
    """A function that loads the server briefly and returns its microseconds a query."""
    server_core, client_core = sorted(os.sched_getaffinity(0))[:2]
    queries = bench.directory / "queries.txt"
    queries.write_text(QUERIES)

    def load(seconds):
        result = subprocess.run(
            [program("dnsperf"), "-s", "127.0.0.1", "-p", str(server.port), "-d", queries, "-e",
             "-l", str(seconds), "-n", str(MAX_PASSES), "-t", "1"],
            preexec_fn=lambda: os.sched_setaffinity(0, {client_core}),
            capture_output=True, text=True, timeout=TIMEOUT)
        answered = re.search(rf"Response codes: +{rcode} (\d+) \(100.00%\)\n", result.stdout)
        lost = re.search(r"Queries lost: +(\d+)", result.stdout)
        if not answered or int(lost[1]) > int(answered[1]) / 100:
            raise BenchError(f"expected {rcode} throughout:\n{result.stdout}{result.stderr}")
        return int(answered[1])

    def sample():
        before = sum(map(process.cpu_seconds, server.pids))
        answered = load(0.3)
        return (sum(map(process.cpu_seconds, server.pids)) - before) / answered * 1e6

    for pid in server.pids:
        process.pin(pid, server_core)
    load(0.1)
    return sample
