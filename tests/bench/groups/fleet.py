# SPDX-License-Identifier: GPL-3.0-or-later
"""How soon ten servers agree. Times include the command, and the queries that look."""

import json
import time

from suite import BenchError, Row, servers

from harness import Command, outcome, wait_for
from harness.nats import Broker

NEEDS = ["knotd", "knotc", "nats-server"]

SERVERS = 10
PATIENCE = 30


def seconds_until_refused(fleet, source, start):
    for server in fleet:
        while outcome(server.ask(source=source)) != "REFUSED":
            if time.monotonic() - start > PATIENCE:
                raise BenchError(f"the block of {source} has not spread")
            time.sleep(0.002)
    return time.monotonic() - start


def run(bench):
    fleet = [servers.Knot(bench) for _ in range(SERVERS)]
    broker = Broker(fleet[0].directory)
    bench.cleanup.callback(broker.close)
    broker.start()
    for server in fleet:
        server.serve({"policy-file": server.write(
            "policy.yaml", json.dumps({"sync": {"servers": [{"port": broker.port}]}}))})
        server.wait_log("sync=connected")
    commands = [Command(server, binary=bench.module.parents[1] / "qfirewall") for server in fleet]
    wait_for(lambda: all(command.is_served() for command in commands), "the sockets")

    delays = []
    for number in range(20 if bench.quick else 200):
        source = f"127.9.0.{number + 1}"
        start = time.monotonic()
        commands[number % SERVERS].text("block", source)
        delays.append(seconds_until_refused(fleet, source, start))
    delays.sort()
    slow = delays[len(delays) * 99 // 100]
    yield Row(f"A block is in force on {SERVERS} servers, 99th percentile of {len(delays)}",
              f"{slow * 1000:.0f} ms (median {delays[len(delays) // 2] * 1000:.0f} ms)",
              "at most 250 ms", slow <= 0.25)

    fleet[0].stop()
    start = time.monotonic()
    fleet[0].start()
    delay = max(seconds_until_refused(fleet[:1], f"127.9.0.{number + 1}", start)
                for number in range(len(delays)))
    yield Row("A restarted server has them all again, its own too", f"{delay:.1f} s",
              "at most 5 s", delay <= 5)
