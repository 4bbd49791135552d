# SPDX-License-Identifier: GPL-3.0-or-later
"""Many small policies that name one GeoIP file."""

from suite import KIB, Row, policy, process, servers

NEEDS = ["geoip", "knotd", "knotc"]

SECTIONS = 1000


def serve(bench, sections, options):
    """Always as many zones, so that only the number of sections differs."""
    server = servers.Knot(bench)
    server.serve_zones(
        [{"domain": f"z{number}.example", "module": f"mod-qfirewall/p{number % sections}"}
         for number in range(SECTIONS)],
        {f"p{number}": {"refuse-qtypes": ["ANY"], **options} for number in range(sections)})
    name = f"www.z{SECTIONS - 1}.example"
    servers.expect(server, "NOERROR", name=name)
    servers.expect(server, "REFUSED", name=name, qtype="ANY")
    return server.pid


def run(bench):
    countries = {"deny-countries": policy.COUNTRIES, "geoip-db": bench.geoip}
    without, one = serve(bench, SECTIONS, {}), serve(bench, 1, countries)
    many = serve(bench, SECTIONS, countries)
    limited = serve(bench, SECTIONS, {**countries, "rate-limit-qps": 100})

    reads = (process.bytes_read(many) - process.bytes_read(without)) / bench.geoip.stat().st_size
    yield Row(f"{SECTIONS:,} sections naming one GeoIP file: times read", f"{reads:.1f}", "once",
              round(reads) == 1)

    def each(pid):
        return (process.resident(pid) - process.resident(one)) / (SECTIONS - 1) / KIB

    reserved = (process.memory(limited, "VmData") - process.memory(many, "VmData")) / SECTIONS / KIB
    yield Row("Their memory for each section",
              f"{each(many):,.1f} KiB; with a rate limit {each(limited):,.1f} KiB when idle, "
              f"and {reserved:,.0f} KiB of address space for traffic to fill")
