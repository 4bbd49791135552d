# SPDX-License-Identifier: GPL-3.0-or-later
"""A silent upstream, in real time, for the module and its peers at once."""

from suite import BenchError, Row, guards, paced
from suite.guards import OURS, beside
from suite.origin import TTL, Origin

NEEDS = ["knotd", "knotc", "dnsdist"]

CACHED_QPS, OWN_QPS, NEW_QPS = 200, 50, 20


def run(bench):
    seconds = TTL + 2 if bench.quick else 300
    origin = Origin(bench)
    setups = {OURS: guards.ours(bench, origin, guards.SHORT_TTLS),
              "dnsdist": guards.dnsdist(bench, origin),
              "mod-dnsproxy": guards.dnsproxy(bench, origin)}
    # Spread over a whole TTL, some names expire before a guard can know of the outage.
    guards.fill(setups, 2 if bench.quick else TTL)
    origin.fall_silent()
    # Names that no cache has are the ones that can hold a worker.
    results, _ = paced.run(
        setups, paced.stream("cached", guards.REGULAR_NAMES, CACHED_QPS, seconds)
        + paced.stream("own", [f"www.{guards.OWN_ZONE}"], OWN_QPS, seconds)
        + paced.random_names("new", guards.ZONE, NEW_QPS, seconds))
    if any(result.share("new") > 0 for result in results.values()):
        raise BenchError("the upstream was not silent")

    ours = results[OURS]
    yield Row(f"Upstream silent for {seconds} s, with a TTL of {TTL} s: queries for cached names "
              f"answered within {paced.PATIENCE} s",
              beside({name: result.text("cached") for name, result in results.items()}),
              "100%", ours.share("cached") == 1)
    yield Row("The same: queries for the guard's own zone answered (dnsdist has none)",
              beside({name: results[name].text("own") for name in (OURS, "mod-dnsproxy")}),
              "100%", ours.share("own") == 1)
    slowest = {kind: max(ours.latencies[kind], default=float("nan")) * 1e3
               for kind in ("cached", "own")}
    yield Row("The same: the slowest answer",
              f"{slowest['cached']:,.0f} ms for a cached name, {slowest['own']:,.0f} ms for the "
              "own zone")
