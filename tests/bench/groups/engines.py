# SPDX-License-Identifier: GPL-3.0-or-later
"""Queries a second that one UDP worker answers with an engine. The engine is a Python stand-in."""

import json
import re
import subprocess
from statistics import median

from suite import BenchError, Row, dnsperf, interleave, program, servers

# It is on the path once suite is imported.
from harness import TIMEOUT
from harness.opa import SILENCE, Opa

NEEDS = ["knotd", "knotc", "dnsperf"]


def serve(bench, opa=None, **options):
    server = servers.Knot(bench)
    policy = opa and {
        "engines": {"central": {"type": "opa", "endpoint": opa.endpoint(), **options}},
        "query-rules": ["opa central"]}
    server.serve({"policy-file": server.write("policy.yaml", json.dumps(policy))} if opa else {})
    return server


def probe(server, rcode):
    """A function that loads the server and returns its answers a second."""
    path = server.write("queries.txt", dnsperf.QUERIES)

    def load(seconds=1.1):
        output = subprocess.run(
            [program("dnsperf"), "-s", "127.0.0.1", "-p", str(server.port), "-d", path, "-e",
             "-l", str(seconds), "-t", "1"], capture_output=True, text=True, timeout=TIMEOUT).stdout
        if re.findall(r"([A-Z]+) \d+ \([\d.]+%\)", output) != [rcode]:
            raise BenchError(f"expected only {rcode}:\n{output}")
        return float(re.search(r"Queries per second: +([\d.]+)", output)[1])

    load(0.1)
    return load


def run(bench):
    live = bench.cleanup.enter_context(Opa())
    dead = bench.cleanup.enter_context(Opa(lambda _: SILENCE))
    patient = {"timeout-ms": 1000}
    samples = interleave({
        "no engine": probe(serve(bench), "NOERROR"),
        "every decision from the cache": probe(serve(bench, live, **patient), "NOERROR"),
        "every decision from a stand-in for OPA, in Python on loopback":
            probe(serve(bench, live, **patient, **{"cache-ttl": 0}), "NOERROR"),
        "an engine that never replies (all refused)": probe(serve(bench, dead), "REFUSED"),
    }, 1 if bench.quick else 3)
    for name, rates in samples.items():
        yield Row(f"Answers a second from one UDP worker, {name}", f"{median(rates):,.0f}")
