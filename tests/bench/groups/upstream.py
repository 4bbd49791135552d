# SPDX-License-Identifier: GPL-3.0-or-later
"""Forwarding, the cache and `ratelimit`, against dnsdist with its packet cache."""

import bisect
from statistics import median, quantiles

from suite import (BenchError, Query, Row, dnsperf, guards, interleave, paced, process, ratios,
                   servers)
from suite.callgrind import WARM_UP, Callgrind
from suite.guards import OURS, beside
from suite.origin import TTL, Origin

from .cpu import noise

NEEDS = ["two cores", "knotd", "knotc", "dnsperf", "dnsdist", "valgrind", "vgdb"]

UNCACHED_QPS, DELAY = 3000, 0.03
RATELIMIT, REGULAR_QPS = 500, 200

# A sender that was slower than this has not tested the target.
LEAST_PACE = 0.99


def forward(bench, name, seconds):
    """One guard at a time, so that none takes a core from another."""
    origin = Origin(bench, DELAY)
    guard = guards.ALL[name](bench, origin)
    plan = paced.random_names("new", guards.ZONE, UNCACHED_QPS, seconds)
    before = sum(map(process.cpu_seconds, guard.pids))
    results, pace = paced.run({name: guard}, plan)
    cpu = sum(map(process.cpu_seconds, guard.pids)) - before
    arrivals, delays = origin.take()
    return results[name], pace, cpu / len(arrivals) * 1e6, delays


def forwarding_rows(bench):
    seconds = 3 if bench.quick else 15
    results, paces, cpu, delays = {}, {}, {}, {}
    for name in guards.ALL:
        results[name], paces[name], cpu[name], delays[name] = forward(bench, name, seconds)
    yield Row(f"{UNCACHED_QPS:,} uncached queries a second for {seconds} s, upstream "
              f"{DELAY * 1e3:.0f} ms away, one UDP worker: answered within {paced.PATIENCE} s",
              beside({name: result.text("new") for name, result in results.items()}),
              "at least 99.9%", results[OURS].share("new") >= 0.999 and paces[OURS] >= LEAST_PACE)
    yield Row("The same: CPU per forwarded query, all threads",
              beside({name: f"{cpu[name]:.1f} µs" for name in (OURS, "dnsdist")}))
    yield Row("The same: the rate reached, and the upstream's delay (median, 99th percentile)",
              beside({name: f"{paces[name] * UNCACHED_QPS:,.0f} qps, {median(held) * 1e3:.1f} ms, "
                            f"{quantiles(held, n=100)[-1] * 1e3:.1f} ms"
                      for name, held in delays.items()}))


def cached_rows(bench):
    origin = servers.with_module(bench, "mod-stats", {"request-protocol": True})
    setups = {"alone": servers.alone(bench), "twin": servers.alone(bench),
              OURS: guards.ours(bench, origin), "dnsdist": guards.dnsdist(bench, origin)}
    probes = {name: dnsperf.probe(bench, server) for name, server in setups.items()}

    def forwarded():
        return origin.statistics("stats", "mod-stats.request-protocol").total()

    rounds = 3 if bench.quick else 15
    before = forwarded()
    samples = interleave(probes, rounds)
    # Health checks are all that should arrive.
    if not 0 < before <= forwarded() <= before + 20 * rounds:
        raise BenchError("the answers did not come from the caches")

    def compare(other):
        ratio = median(ratios(samples[OURS], samples[other]))
        return ratio, (f"{ratio:.2f}x ({median(samples[OURS]):.2f} µs against "
                       f"{median(samples[other]):.2f} µs)")

    ratio, text = compare("alone")
    yield Row("CPU for a cached answer, against knotd's own answer for the same name", text,
              "at most 1.15x", ratio <= 1.15)
    ratio, text = compare("dnsdist")
    yield Row("The same, against dnsdist's packet cache", text, "at most 1x", ratio <= 1)
    yield Row("The same: the noise, knotd alone against knotd alone",
              f"±{noise(ratios(samples['twin'], samples['alone'])):.1%}")


def instruction_rows(bench):
    def count(start):
        tool = Callgrind(bench)
        server = start(tool.launcher)
        instructions = tool.count(server, [Query()] * (WARM_UP + (500 if bench.quick else 2000)))
        server.stop()
        return instructions

    origin = servers.alone(bench)
    own = count(lambda launcher: servers.alone(bench, launcher))
    # Under valgrind the first answer can take longer than the default time-out.
    cached = count(lambda launcher: guards.ours(bench, origin, {"timeout-ms": 2000}, launcher))
    yield Row("The same in instructions of knotd's worker, against its own answer",
              f"{cached / own:.2f}x ({cached:,.0f} against {own:,.0f})")


def busiest_second(arrivals):
    """The most in any one second, wherever it begins."""
    times = sorted(arrival.time for arrival in arrivals)
    return max(bisect.bisect_left(times, time + 1) - index for index, time in enumerate(times))


def flood_rows(bench):
    # Every regular name expires at least once.
    seconds = TTL + 2 if bench.quick else 2 * TTL + 5
    origins = {OURS: Origin(bench), "dnsdist": Origin(bench)}
    pair = {OURS: guards.ours(bench, origins[OURS], {"ratelimit": RATELIMIT, **guards.SHORT_TTLS}),
            "dnsdist": guards.dnsdist(bench, origins["dnsdist"], RATELIMIT)}
    guards.fill(pair, 2)
    for origin in origins.values():
        origin.take()
    results, pace = paced.run(
        pair, paced.random_names("flood", guards.ZONE, 10 * RATELIMIT, seconds)
        + paced.stream("regular", guards.REGULAR_NAMES, REGULAR_QPS, seconds))
    seen = {name: origin.take()[0] for name, origin in origins.items()}
    most = {name: busiest_second(arrivals) for name, arrivals in seen.items()}

    yield Row(f"Random names at {pace * 10 * RATELIMIT:,.0f} qps for {seconds} s, with `ratelimit` "
              f"{RATELIMIT}: the most that the upstream sees in any second",
              beside({name: f"{most[name]:,} (mean {len(seen[name]) * pace / seconds:,.0f})"
                      for name in pair}),
              f"at most {RATELIMIT}", most[OURS] <= RATELIMIT and pace >= LEAST_PACE)
    yield Row(f"The same: queries answered for {len(guards.REGULAR_NAMES)} names in regular use, "
              f"with a TTL of {TTL} s",
              beside({name: result.text("regular") for name, result in results.items()}),
              "at least 99.9%", results[OURS].share("regular") >= 0.999 and pace >= LEAST_PACE)
    # Stale answers alone would meet the target above.
    labels = {name.split(".")[0] for name in guards.REGULAR_NAMES}
    yield Row("The same: how many of those names were fetched anew during the flood",
              beside({name: str(len(labels & {arrival.label for arrival in arrivals}))
                      for name, arrivals in seen.items()}))


def run(bench):
    for rows in forwarding_rows, cached_rows, instruction_rows, flood_rows:
        # The servers of one part would take time from the next.
        with bench.cleanup:
            yield from rows(bench)
