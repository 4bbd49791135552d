# SPDX-License-Identifier: GPL-3.0-or-later
"""Two threads against one, in process: see threads.c."""

from suite import Row

NEEDS = ["geoip", "two cores"]


def run(bench):
    figures = bench.in_process("threads")

    def compare(sources):
        one, two = figures[f"{sources}_one_ns"], figures[f"{sources}_two_ns"]
        return one / two, (f"{one / two:.2f}x ({1e3 / two:.1f} against {1e3 / one:.1f} million "
                           "verdicts a second)")

    ratio, text = compare("distinct")
    yield Row("Two threads against one, distinct sources", text, "at least 1.8x", ratio >= 1.8)
    ratio, text = compare("hot")
    yield Row("The same, one hot source", text, "at least 1.5x", ratio >= 1.5)
    yield Row("The same, distinct sources and no rate limit", compare("unlimited")[1])
