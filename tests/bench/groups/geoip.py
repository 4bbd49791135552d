# SPDX-License-Identifier: GPL-3.0-or-later
"""The flattened database against libmaxminddb: see geoip.c, which fails on any mismatch."""

from suite import Row

NEEDS = ["geoip"]


def run(bench):
    figures = bench.in_process("geoip")
    yield Row("Countries that differ from libmaxminddb's",
              f"{figures['mismatches']:,.0f} at {figures['ipv4_boundaries']:,.0f} IPv4 and "
              f"{figures['ipv6_boundaries']:,.0f} IPv6 boundaries", "none",
              figures["mismatches"] == 0)
