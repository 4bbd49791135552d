# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate limit's guarantees under forged sources: see limiter.c."""

from suite import KIB, Row

NEEDS = []


def run(bench):
    figures = bench.in_process("limiter")
    limit, growth = figures["limit"], figures["later_growth_bytes"]
    yield Row(f"Memory under {figures['forged']:,.0f} forged sources",
              f"{figures['first_second_growth_bytes'] / KIB:,.0f} KiB of the table touched by the "
              f"first million, then {growth / KIB:+,.0f} KiB", "flat", growth <= 0)
    most, least = max(figures["heavy_most"], figures["over_most"]), figures["least"]
    yield Row(f"Meanwhile, senders at 2 and 10 times a limit of {limit:.0f}",
              f"at most {most:.0f} in any second, at least {least:.1f} a second on average",
              f"at most {limit:.0f}, at least {0.85 * limit:.0f}",
              most <= limit and least >= 0.85 * limit)
    share = figures["light_refused"] / figures["light_sent"]
    yield Row("Meanwhile, light senders' queries refused",
              f"{share:.4%} of {figures['light_sent']:,.0f}", "under 0.01%", share < 0.0001)
    refused = figures["steady_refused"] + figures["burst_refused"]
    yield Row("Meanwhile, queries refused at a steady 90% of the limit or in a burst of it",
              f"{refused:,.0f}", "none", refused == 0)
