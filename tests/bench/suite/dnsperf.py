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


def probe(bench, server, queries=QUERIES, refused=0):
    """A function that loads the server briefly and returns its microseconds a query.

    refused is the share of the queries that must get REFUSED. The others must get NOERROR.
    """
    server_core, client_core = sorted(os.sched_getaffinity(0))[:2]
    path = bench.directory / f"queries-{server.port}.txt"
    path.write_text(queries)
    shares = {code: share for code, share in [("NOERROR", 1 - refused), ("REFUSED", refused)]
              if share > 0}

    def load(seconds):
        result = subprocess.run(
            [program("dnsperf"), "-s", "127.0.0.1", "-p", str(server.port), "-d", path, "-e",
             "-l", str(seconds), "-n", str(MAX_PASSES), "-t", "1"],
            preexec_fn=lambda: os.sched_setaffinity(0, {client_core}),
            capture_output=True, text=True, timeout=TIMEOUT)
        codes = {code: int(count)
                 for code, count in re.findall(r"([A-Z]+) (\d+) \([\d.]+%\)", result.stdout)}
        answered = sum(codes.values())
        lost = re.search(r"Queries lost: +(\d+)", result.stdout)
        if (codes.keys() != shares.keys() or int(lost[1]) > answered / 100
                or any(abs(codes[code] / answered - shares[code]) > 0.01 for code in codes)):
            raise BenchError(f"expected {shares}:\n{result.stdout}{result.stderr}")
        return answered

    def sample():
        before = sum(map(process.cpu_seconds, server.pids))
        answered = load(0.3)
        return (sum(map(process.cpu_seconds, server.pids)) - before) / answered * 1e6

    for pid in server.pids:
        process.pin(pid, server_core)
    load(0.1)
    return sample
