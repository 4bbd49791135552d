# SPDX-License-Identifier: GPL-3.0-or-later
"""Many zones that get the full policy from their template."""

from statistics import median

from suite import KIB, Row, interleave, policy, process, ratios, servers

NEEDS = ["geoip", "knotd", "knotc"]

ZONES = 50_000
# The full policy believes every client subnet, and says so each time it is compiled for a load.
COMPILED = "in ecs-sources"


def serve(bench, key=None):
    server = servers.Knot(bench)
    server.serve_zones([{"domain": f"z{number}.example"} for number in range(ZONES)],
                       key and {"full": policy.full(bench)}, key and {key: "mod-qfirewall/full"})
    name = f"www.z{ZONES - 1}.example"
    servers.expect(server, "NOERROR", name=name)
    servers.expect(server, "REFUSED" if key else "NOERROR", name=name, qtype="ANY")
    return server


def run(bench):
    rounds = 1 if bench.quick else 3
    # One global instance holds the same tables, so what the zones' instances add is theirs alone.
    bare, single, each = serve(bench), serve(bench, "global-module"), serve(bench, "module")

    def per_zone():
        return (process.resident(each.pid) - process.resident(single.pid)) / ZONES / KIB

    at_start, compiled = per_zone(), len(each.grep_log(COMPILED))
    times = interleave({server: server.timed_reload for server in (bare, single, each)}, rounds)
    recompiled = (len(each.grep_log(COMPILED)) - compiled) / rounds

    yield Row(f"{ZONES:,} zones sharing the full policy: times compiled",
              f"{compiled} at start, {recompiled:g} for each reload", "once",
              compiled == 1 and recompiled <= 1)
    ratio = median(ratios(times[each], times[bare]))
    yield Row("Their reload, against that without the module",
              f"{ratio:.2f}x ({median(times[each]):.2f} s against {median(times[bare]):.2f} s)",
              "at most 1.3x", ratio <= 1.3)
    # In a reload the old and the new instances coexist, and the heap does not shrink afterwards.
    reloaded = per_zone()
    yield Row("Their memory for each zone, with 4 workers",
              f"{at_start:.2f} KiB at start, {reloaded:.2f} KiB after reloads", "at most 2 KiB",
              max(at_start, reloaded) <= 2)
