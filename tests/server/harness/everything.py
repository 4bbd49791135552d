# SPDX-License-Identifier: GPL-3.0-or-later
"""A policy with every feature on, and a query that each one must stop."""

import itertools
import json

from support.knotd import wait_for

from .client import Query
from .upstream import ask_all

ZONE = "example.com"
SOURCE = "::ffff:127.0.100.1"

_serials = itertools.count()


def marker(number):
    """The source that only the policy of that number denies."""
    return f"10.{number >> 16 & 255}.{number >> 8 & 255}.{number & 255}"


def write(knot, name, number, broker, opa, origin=None, pdp=None):
    """Writes the files of a policy, new ones for each number, and returns its options.

    It has `upstream` if there is an origin to forward to, and asks Themis if there is a PDP.
    """
    # The module may be reading the lists and databases meanwhile.
    def database(file, records):
        return knot.geoip(records, f"{file}.new").rename(knot.directory / file)

    listed = knot.replace(f"{name}.txt",
                          f"127.0.2.2 ; listed\n2001:db8:bad::/48\n{marker(number)}\n")
    cloud = knot.replace(f"{name}.json", json.dumps(
        {"syncToken": number, "prefixes": [{"ip_prefix": "0.0.0.0/0"}, {"ip_prefix": "::/1"}]}))
    geoip = database(f"{name}.mmdb", {"127.0.2.3/32": "KP", f"{marker(number)}/32": "DE"})
    asns = database(f"{name}-asn.mmdb",
                    {"127.0.2.7/32": {"asn": "AS64496"}, marker(number): {"asn": "AS64497"}})
    names = knot.replace(f"{name}-names.csv",
                         f"rank,domain\n1,hosts.{ZONE}\n2,n{number}.example\n")
    lasting = {"seconds": 100, "action": "refuse", "action-duration": 600}
    policy = {
        "deny-sources-file": [listed], "allow-sources-file": [cloud],
        "deny-countries": ["KP"], "geoip-db": geoip,
        "deny-asns": [64496], "asn-db": asns, "watch-files": True,
        "lists": {"names": {"file": names, "column": "domain"}, "guests": "127.0.2.5",
                  "rude": ["127.0.2.8"]},
        "deny-names": ["@names", f"denied.{ZONE}"],
        "ecs-sources": ["127.0.100.1"], "exempt-sources": ["127.0.2.200"],
        "exempt-if": ["type == 'CAA'"],
        "rate-limit-qps": 1000000, "rate-limit-table-size": 1024 << number % 2,
        "total-limit-qps": 1000000, "flood-defence": True, "flood-capacity-qps": 100000000,
        "views": [{"subnets": ["127.0.2.4"], "answer": "refused"},
                  {"subnets": ["@guests", "2001:db8:5::/48"], "dst-subnet": "0.0.0.0/0",
                   "tags": ["guest"], "labels": {"tenant": "blue"},
                   "options": {"price-factor": 0.5}}],
        "edns-options": {"client_id": "0xffee"},
        "engines": {"central": {"type": "opa", "endpoint": opa.endpoint(), "fields": ["name"],
                                "timeout-ms": 1000, "cache-ttl": 60}},
        "query-rules": ["log type == 'HINFO' && [metadata_edns0/client_id] == ''",
                        "refuse tagged('guest') && [view/tenant] == 'blue'",
                        r"refuse name =~ '^regex\.'", "refuse under(name, 'under.example.com')",
                        "refuse name == 'exact.example.com'",
                        "refuse name IN ('one.example.com', 'two.example.com')",
                        "refuse incidr(client_ip, '127.0.2.6/32')",
                        "refuse client_ip IN @rude || exceeds(1000000, subnet(client_ip, 32, 48))",
                        "allow !under(name, 'ask.example.com')", "opa central"],
        "response-rules": ["refuse response_ip == '192.0.2.53'"],
        "defence": {
            "exclude-ranges": ["127.0.100.0/24"], "include-ranges": ["127.0.100.128/25"],
            "detectors": [
                {"type": "query-rate", "rate": 1000000, **lasting},
                {"type": "qtype-rate", "qtype": "MX", "rate": 0.05, **lasting},
                {"type": "rcode-ratio", "rcode": "SERVFAIL", "ratio": 0.9, **lasting},
                {"type": "amplification", "max-response-byte-rate": 100000000, **lasting},
                {"type": "trashbin", "maximum-formerr-responses-per-second": 1000000},
                {"type": "tunneling", "block-null-queries": True},
                {"type": "prsd", "minimum-number-of-children": 50, "minimum-failure-ratio": 0.8,
                 "window": 10, "action": "refuse", "action-duration": 1,
                 "exclude-suffixes": [ZONE]}]},
        "sync": {"servers": [{"port": broker.port, "timeout": 5}]},
        "audit-file": knot.directory / "audit.jsonl", "state-dir": knot.directory,
    }
    if origin is not None:
        # Its names are within the zone, so that a zone's own policy forwards them too.
        policy["upstream"] = {
            "upstream-ips": [origin.address], "zones": [f"far.{ZONE}"], "ratelimit": 1000000,
            "pools": {"spare": [origin.address]}, "ecs-fallback": True, "timeout-ms": 2000,
            "cache-size": 1 + number % 2, "name": "everything"}
        policy["query-rules"].insert(0, f"route spare under(name, 'routed.{ZONE}')")
    if pdp is not None:
        policy["engines"]["second"] = {"type": "themis", "endpoint": pdp.endpoint(),
                                       "timeout-ms": 1000, "cache-ttl": 60}
        policy["query-rules"].append("themis second")
    policy["kubernetes"] = {"zone": ZONE, "table-size": 1}
    # Only these names need the list of pods.
    policy["query-rules"].insert(0, "refuse [kubernetes/namespace] == 'pods' && "
                                    "[kubernetes/client-label/app] != 'trusted'")
    return {"deny-sources": ["127.0.2.1", "192.0.2.1"], "refuse-qtypes": ["ANY", "TXT"],
            "log-limit": 5,
            "policy-file": knot.write(f"{name}.yaml", json.dumps(policy, default=str, indent=1))}


def forwarded():
    """A query for each pool that no cache has seen. Without PROXYv2, their replies come late."""
    return [Query(f"n{next(_serials)}.{label}.{ZONE}", source=SOURCE.removeprefix("::ffff:"))
            for label in ("far", "routed")]


def wait_forwarding(knot):
    """On a busy machine the origin can be late, and then counts as down for a while."""
    wait_for(lambda: set(ask_all(knot, forwarded())) == {"NOERROR"}, "the origin's answers")


def engine(document):
    """The policy for the stand-in."""
    if document["name"].startswith("themis."):
        return None
    return "refuse" if document["name"].startswith("no.") else "allow"


STOPPED = [
    *(Query(source=f"::ffff:127.0.2.{host}") for host in range(1, 9)),
    Query(source=SOURCE, ecs="192.0.2.1/32"), Query(qtype="TXT", source=SOURCE),
    *(Query(f"{label}.{ZONE}", source=SOURCE)
      for label in ("regex", "x.under", "exact", "two", "ns", "hosts", "denied")),
]
ANSWERED = [Query(source=SOURCE), Query(qtype="CAA", source="::ffff:127.0.2.1"),
            Query(qtype="TXT", source="::ffff:127.0.2.200")]
OF_POD = Query(f"pods.svc.{ZONE}", source=SOURCE)
ASKING = {Query(f"no.ask.{ZONE}", source=SOURCE): {"REFUSED"},
          Query(f"themis.ask.{ZONE}", source=SOURCE): {"NXDOMAIN"},
          Query(f"yes.ask.{ZONE}", source=SOURCE): {"NXDOMAIN"}}
