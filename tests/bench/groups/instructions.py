# SPDX-License-Identifier: GPL-3.0-or-later
"""Instructions that a module adds to an answered query in knotd."""

import ipaddress
import random

from suite import Query, Row, policy, servers
from suite.callgrind import WARM_UP, Callgrind

NEEDS = ["geoip", "knotd", "knotc", "valgrind", "vgdb"]

# mod-rrl counts in 16 bits, so a much higher limit would wrap around.
RRL_LIMIT = 10_000


def answered_subnets(server, count):
    """Random public /24s, as sources on loopback all lie in one corner of the tables."""
    rng = random.Random(1)
    queries = []
    while len(queries) < count:
        network = ipaddress.ip_network((rng.randrange(1 << 16, 224 << 16) << 8, 24))
        query = Query(ecs=str(network))
        if network.is_global and server.burst([query]) == ["NOERROR"]:
            queries.append(query)
    return queries


def run(bench):
    count = WARM_UP + (500 if bench.quick else 3000)
    tools = {name: Callgrind(bench) for name in ("alone", "full", "empty", "flood", "rrl")}
    setups = {
        "alone": servers.alone(bench, tools["alone"].launcher),
        "full": servers.firewalled(bench, policy.full(bench), tools["full"].launcher),
        "empty": servers.with_module(bench, "mod-qfirewall", {}, tools["empty"].launcher),
        "flood": servers.with_module(bench, "mod-qfirewall", {"flood-defence": True},
                                     tools["flood"].launcher),
        "rrl": servers.with_module(bench, "mod-rrl", {"rate-limit": RRL_LIMIT},
                                   tools["rrl"].launcher),
    }
    loads = {
        "one": [Query()] * count,
        "new": [Query(source=f"127.1.{n >> 8}.{n & 255}") for n in range(count)],
        "ecs": answered_subnets(setups["full"], count),
    }
    base = {load: tools["alone"].count(setups["alone"], loads[load]) for load in loads}

    def added(name, load):
        return tools[name].count(setups[name], loads[load]) - base[load]

    one, new = added("full", "one"), added("full", "new")
    yield Row("Instructions that the full policy adds to an answered query",
              f"{one:,.0f} from one source, {new:,.0f} from a new source each time "
              f"(knotd alone: {base['one']:,.0f})", "at most 400; aim for 200",
              max(one, new) <= 400)
    yield Row("The same with a random client subnet", f"{added('full', 'ecs'):,.0f}")
    new = added("flood", "new")
    setups["flood"].ask(tcp=True)
    known = added("flood", "one")
    yield Row("Instructions that a policy of just `flood-defence: on` adds in calm",
              f"{known:,.0f} from a known source, {new:,.0f} from a new source each time",
              "at most 300", max(known, new) <= 300)
    empty = added("empty", "one")
    yield Row("The part of those that the option adds to a policy with no options",
              f"{known - empty:,.0f} and {new - empty:,.0f}", "at most 300",
              max(known, new) - empty <= 300)
    yield Row("Instructions that mod-rrl adds", f"{added('rrl', 'one'):,.0f}")
