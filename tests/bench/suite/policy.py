# SPDX-License-Identifier: GPL-3.0-or-later
"""The full policy. firewall.c has its twin."""

PREFIXES = 1_000_000
COUNTRIES = ["KP", "IR", "RU"]
# The limiter does all its work, but no load generator reaches the limit.
RATE_LIMIT = 1_000_000


def full(bench, prefixes=PREFIXES):
    return {
        "deny-sources-file": bench.prefixes(prefixes),
        "deny-countries": COUNTRIES,
        "geoip-db": bench.geoip,
        "refuse-qtypes": ["ANY"],
        "rate-limit-qps": RATE_LIMIT,
    }


def listed_address(bench):
    """An address that the full policy denies, at any size."""
    return bench.prefixes(1).read_text().partition("/")[0].strip()
