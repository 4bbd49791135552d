# SPDX-License-Identifier: GPL-3.0-or-later
"""What names, AS numbers and a rule's limit cost, and how soon a changed list is in force."""

import itertools
import random
import shutil
import time
from statistics import median

from harness import wait_for
from suite import Query, Row, interleave, policy, servers
from suite.callgrind import WARM_UP, Callgrind

NEEDS = ["geoip", "knotd", "knotc", "valgrind", "vgdb"]

NETWORKS = 50_000


def names(bench, count):
    """Below the zone and of many lengths, so that no lookup can be skipped."""
    path = bench.directory / f"names-{count}.txt"
    path.write_text("".join(f"{'n' * (number % 8)}{number}.example.com\n"
                            for number in range(count)))
    return path


def instructions(bench):
    chance = random.Random(1)
    database = servers.Knot(bench).geoip({
        f"{chance.randrange(1, 224)}.{chance.randrange(256)}.{chance.randrange(256)}.0/24":
            {"country_code": chance.choice(["DE"] * 49 + ["KP"]), "asn": f"AS{number % 50 + 1}"}
        for number in range(NETWORKS)} | {"127.0.0.0/8": {"country_code": "DE", "asn": "AS2"}})
    queries = [Query()] * (WARM_UP + 500)

    def count(options):
        tool = Callgrind(bench)
        return tool.count(servers.with_module(bench, "mod-qfirewall", options, tool.launcher),
                          queries)

    empty = count({})
    few, many, countries, numbers, limit = (count(options) - empty for options in (
        {"deny-names-file": names(bench, 1000)}, {"deny-names-file": names(bench, 1_000_000)},
        {"geoip-db": database, "deny-countries": ["KP"]}, {"asn-db": database, "deny-asns": [1]},
        {"query-rules": ["drop exceeds(1000000, subnet(client_ip, 24, 48))"]}))
    yield Row("Instructions that `deny-names` adds to an empty policy",
              f"{many:,.0f} with 1,000,000 names, {few:,.0f} with 1,000")
    yield Row("The same for `deny-asns`, and for `deny-countries` from the same database",
              f"{numbers:,.0f} and {countries:,.0f}")
    yield Row("The same for a rule with `exceeds()` for each /24", f"{limit:,.0f}")


def timed(action):
    start = time.monotonic()
    action()
    return time.monotonic() - start


def times(bench):
    path = shutil.copyfile(bench.prefixes(policy.PREFIXES), bench.directory / "watched.txt")
    server = servers.firewalled(
        bench, {**policy.full(bench), "deny-sources-file": path, "watch-files": True})
    sources = (f"127.2.0.{number}" for number in itertools.count(1))

    def change():
        query = Query(source=next(sources))
        server.write("next.txt", f"{path.read_text()}{query.source}\n").rename(path)
        return timed(lambda: wait_for(lambda: server.burst([query]) == ["REFUSED"], "the list"))

    slowest = max(change() for _ in range(5))
    yield Row("`watch-files`: a changed list of the full policy is in force, slowest of 5",
              f"{slowest:.2f} s", "within 2 s", slowest <= 2)

    def status(knot):
        return lambda: timed(lambda: knot.knotc("-c", str(knot.config_file), "status"))

    seconds = interleave({"full": status(server), "alone": status(servers.alone(bench))}, 9)
    yield Row("`knotc status` with the full policy, and without the module",
              " and ".join(f"{median(seconds[name]) * 1000:.0f} ms" for name in ("full", "alone")))


def run(bench):
    yield from instructions(bench)
    yield from times(bench)
