# SPDX-License-Identifier: GPL-3.0-or-later
"""One full verdict in process: see verdict.c."""

from suite import Row

NEEDS = ["geoip"]


def run(bench):
    figures = bench.in_process("verdict")

    def compare(ours, other):
        ours, other = figures[f"{ours}_ns"], figures[f"{other}_ns"]
        return ours / other, f"{ours / other:.2f}x ({ours:.1f} ns against {other:.1f} ns)"

    ratio, text = compare("full_ipv4", "mmdb_ipv4")
    yield Row("One full verdict against one libmaxminddb lookup with decode, random IPv4", text,
              "at most 1/3; aim for 1/5", ratio <= 1 / 3)
    ratio, text = compare("full_ipv6", "mmdb_ipv6")
    yield Row("The same, IPv6", text, "at most 1x", ratio <= 1)
    yield Row("The same, ECS", compare("full_ecs", "mmdb_ipv4")[1])
    ratio, text = compare("full_ipv4", "few_ipv4")
    yield Row("The verdict with 1,000,000 prefixes against 1,000, IPv4", text, "at most 2x",
              ratio <= 2)
    yield Row("The same, IPv6", compare("full_ipv6", "few_ipv6")[1])
