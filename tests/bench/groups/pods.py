# SPDX-License-Identifier: GPL-3.0-or-later
"""A cluster of 150,000 pods: the lookup (see pods.c), and a list from a scripted API server."""

import re
import time
from pathlib import Path

from suite import BenchError, Row, servers

from harness import Command, kubernetes, wait_for

NEEDS = ["knotd", "knotc"]

PODS = 150_000
PATIENCE = 300


def pod(number):
    return kubernetes.pod(f"tenant-{number % 500}/web-7d4b9c8f6d-{number}",
                          f"10.{number >> 16}.{number >> 8 & 255}.{number & 255}",
                          f"fd00::{number >> 16:x}:{number & 0xffff:x}",
                          labels={f"example.com/key{key}": "v" * 20 for key in range(5)})


def resident_mib(pid):
    return int(re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def seconds_until_listed(knot, command, start):
    wait_for(command.is_served, "the socket")
    while kubernetes.status(knot)["addresses"] != 2 * PODS:
        if time.monotonic() - start > PATIENCE:
            raise BenchError("the pods have not arrived")
        time.sleep(0.05)
    return time.monotonic() - start


def run(bench):
    figures = bench.in_process("pods")
    yield Row(f"A verdict that looks a pod up, among {PODS:,} and among 100",
              f"{figures['many_ns']:.0f} and {figures['few_ns']:.0f} ns "
              f"({figures['none_ns']:.0f} ns for a rule about the name)")

    knot = servers.Knot(bench)
    knot.serve({"policy-file": kubernetes.TENANTS})
    command = Command(knot, binary=bench.module.parents[1] / "qfirewall")
    api = bench.cleanup.enter_context(kubernetes.Api(map(pod, range(PODS)), page_size=500))
    path = kubernetes.kubeconfig(knot.directory / "kubeconfig", {"server": api.url})
    before, start = resident_mib(knot.pid), time.monotonic()
    helper = bench.cleanup.enter_context(
        kubernetes.Helper(knot, "--kubeconfig", path, binary=command.binary))
    yield Row(f"{PODS:,} pods with two addresses each are listed and in force",
              f"{seconds_until_listed(knot, command, start):.1f} s")
    yield Row("Memory for them", f"{resident_mib(knot.pid) - before:.0f} MiB in knotd, "
              f"{resident_mib(helper.process.pid):.0f} MiB in the helper")
    knot.stop()
    start = time.monotonic()
    knot.start()
    yield Row("A restarted knotd has them again",
              f"{seconds_until_listed(knot, command, start):.1f} s")
