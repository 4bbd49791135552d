# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of the benchmarks: its options, its files, and the way samples are taken."""

import contextlib
import random
import subprocess
from pathlib import Path


class BenchError(Exception):
    """Something is missing, or a setup does not do what it is measured for."""


class Bench:
    def __init__(self, options, directory):
        self.quick = options.quick
        self.geoip = Path(options.geoip).resolve() if options.geoip else None
        self.chart = Path(options.chart) if options.chart else None
        self.module = options.build.resolve() / ".libs/qfirewall.so"
        self.simulator = options.build.resolve() / "tests/sim/sim"
        self.directory = directory
        # Unwound after each group.
        self.cleanup = contextlib.ExitStack()
        self._program = options.build.resolve() / "tests/bench/bench"

    def in_process(self, group):
        """Run a group of the C program, and return its {name: figure}."""
        arguments = ["-q"] * self.quick + (["-g", self.geoip] if self.geoip else [])
        lines = self._run(*arguments, group, stdout=subprocess.PIPE).splitlines()
        return {name: float(value) for name, value in map(str.split, lines)}

    def prefixes(self, count):
        """A list file, IPv4 and IPv6 by turns. A shorter list is the start of a longer one."""
        path = self.directory / f"prefixes-{count}.txt"
        if not path.exists():
            with path.open("w") as file:
                self._run("-n", str(count), "list", stdout=file)
        return path

    def _run(self, *arguments, stdout):
        result = subprocess.run([self._program, *arguments], stdout=stdout, text=True)
        if result.returncode != 0:
            raise BenchError(f"{arguments[-1]} ended with status {result.returncode}")
        return result.stdout


def interleave(probes, rounds):
    """Call each of {name: function} once a round, in changing order. Returns {name: samples}."""
    samples = {name: [] for name in probes}
    for number in range(rounds):
        for name in random.Random(number).sample(list(probes), len(probes)):
            samples[name].append(probes[name]())
    return samples


def ratios(samples, others):
    """Round by round, so that a slow spell of the machine cancels out."""
    return [sample / other for sample, other in zip(samples, others)]
