# SPDX-License-Identifier: GPL-3.0-or-later
"""The example's detectors: in the simulator (tests/sim), in instructions, and against dnsdist."""

import collections
import subprocess

from harness import ROOT
from suite import BenchError, Query, Row, flood, servers
from suite.callgrind import WARM_UP, Callgrind

NEEDS = ["dnsdist", "knotd", "knotc", "valgrind", "vgdb"]

EXAMPLE = ROOT / "examples/public-server.yaml"

# The thresholds of the example's prsd.
QPS, RATIO, PER_CHILD, WINDOW, DURATION = 200, 0.8, 3, 10, 60

ORDINARY_QPS, FLOOD_QPS = 50, 5000

# The rings hold a whole window. With their default size dnsdist would see only its last part.
# Like ours it truncates, and it is kept from blaming "com".
DNSDIST_RULES = f"""\
setRingBuffersSize({2 * WINDOW * FLOOD_QPS})
local group = dynBlockRulesGroup()
group:setSuffixMatchRule({WINDOW}, "flood", {DURATION}, DNSAction.Truncate,
  function(node, own, all)
    local queries = all.queries - own.queries
    return node.labelsCount >= 2 and queries >= {QPS * WINDOW}
      and all.nxdomains + all.servfails + all.drops >= {RATIO} * all.queries
      and queries <= {PER_CHILD} * node:numChildren()
  end)
function maintenance() group:apply() end
"""


def simulated_rows(bench):
    result = subprocess.run([bench.simulator, "-p", EXAMPLE], stdout=subprocess.PIPE, text=True)
    if result.returncode not in (0, 1):
        raise BenchError(f"the simulator ended with status {result.returncode}")
    for line in result.stdout.splitlines():
        measure, figures, target, status = line.split("\t")
        if not measure.startswith("The same"):
            measure = f"Simulated. {measure}"
        yield Row(measure, figures, target, status == "met")


def serve(bench, policy, launcher=()):
    server = servers.Knot(bench, launcher)
    server.write_zone("example.com", flood.ZONE_RECORDS)
    server.serve(policy and {"policy-file": server.write("policy.yaml", policy)})
    return server


def instruction_rows(bench):
    # Too few queries to start a mitigation, which count() would notice.
    count = WARM_UP + (500 if bench.quick else 1000)
    sources = [f"127.1.{n >> 8}.{n & 255}" for n in range(2 * count)]
    loads = {
        "known": ([Query(source=sources[n % 50]) for n in range(count)], "NOERROR"),
        "new": ([Query(source=source) for source in sources[count:]], "NOERROR"),
        "missing": ([Query(f"missing{n}.example.com", source=sources[n % 50])
                     for n in range(count)], "NXDOMAIN"),
    }
    counts = []
    for policy in "{}", EXAMPLE.read_text():
        tool = Callgrind(bench)
        server = serve(bench, policy, tool.launcher)
        counts.append({name: tool.count(server, *load) for name, load in loads.items()})
        if policy != "{}":
            servers.expect(server, "REFUSED", qtype="NULL")
        server.stop()
    added = {name: counts[1][name] - counts[0][name] for name in loads}
    yield Row("Instructions that all detectors add in knotd, for a name that exists",
              f"{added['known']:,.0f} from a known source, {added['new']:,.0f} from a new one "
              f"(without them: {counts[0]['known']:,.0f})", "at most 600",
              max(added["known"], added["new"]) <= 600)
    yield Row("The same for an NXDOMAIN, a new name each time, from a known source",
              f"{added['missing']:,.0f} (without them: {counts[0]['missing']:,.0f})",
              "at most 600", added["missing"] <= 600)


def thresholds_met(exchanges):
    """The time when what was sent meets the thresholds, in an exact window."""
    window, failures = collections.deque(), 0
    for exchange in exchanges:
        window.append(exchange)
        failures += exchange.kind != "real"
        while window[0].time <= exchange.time - WINDOW:
            failures -= window.popleft().kind != "real"
        if len(window) >= QPS * WINDOW and failures >= RATIO * len(window):
            return exchange.time
    raise BenchError("the flood was too slow to meet the thresholds")


def share(exchanges, kind, outcome, since=0):
    outcomes = [exchange.outcome for exchange in exchanges
                if exchange.kind == kind and exchange.time >= since]
    return outcomes.count(outcome) / len(outcomes)


def mitigation(name, exchanges):
    """The seconds from the thresholds to the first stop, and the flood's share stopped since."""
    first = next((exchange.time for exchange in exchanges if exchange.outcome == "TC"), None)
    if first is None:
        raise BenchError(f"{name} did not mitigate the flood")
    return first - thresholds_met(exchanges), share(exchanges, "flood", "TC", first)


def flood_rows(bench):
    seconds = 5 if bench.quick else 20
    # A sender cannot tell the example's NXDOMAIN from Knot's own.
    pair = [serve(bench, EXAMPLE.read_text().replace("action: nxdomain", "action: truncate")),
            servers.Dnsdist(bench, serve(bench, None), DNSDIST_RULES)]
    ours, theirs = flood.Sender(bench, pair).run(
        flood.schedule(ORDINARY_QPS, FLOOD_QPS, WINDOW, seconds))
    rate = seconds * FLOOD_QPS / ours[-1].time
    delay, stopped = mitigation("knotd", ours)
    their_delay, their_stopped = mitigation("dnsdist", theirs)
    yield Row(f"Real servers. Random names from {flood.SOURCES:,} sources at {rate:,.0f} qps, on a "
              f"zone with {ORDINARY_QPS} qps: mitigation after the thresholds are met",
              f"{delay:+.3f} s; dnsdist {their_delay:+.3f} s", "within 2 s", abs(delay) <= 2)
    yield Row("The same: flood stopped once mitigation has begun",
              f"{stopped:.2%}; dnsdist {their_stopped:.2%}", "at least 99%", stopped >= 0.99)
    yield Row(f"The same: flood stopped from its first query on, in only {ours[-1].time:.0f} s",
              f"{share(ours, 'flood', 'TC'):.2%}; dnsdist {share(theirs, 'flood', 'TC'):.2%}")
    answered = share(ours, "real", "NOERROR")
    yield Row("The same: queries for real names answered, without a retry over TCP",
              f"{answered:.2%}; dnsdist {share(theirs, 'real', 'NOERROR'):.2%}",
              "at least 99.9%", answered >= 0.999)


def run(bench):
    yield from simulated_rows(bench)
    yield from instruction_rows(bench)
    yield from flood_rows(bench)
