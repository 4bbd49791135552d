# SPDX-License-Identifier: GPL-3.0-or-later
"""Rules and views in process (see rules.c and views.c), then under dnsperf beside dnsdist."""

import json
import random
import string
from statistics import median

from suite import Row, dnsperf, interleave, ratios, servers

NEEDS = ["geoip", "two cores", "knotd", "knotc", "dnsperf", "dnsdist"]

SUFFIXES = 10_000
QUERIES = 20_000
HIT_EVERY = 5

LUA_HELPERS = """\
local function rcode(name) return RCodeAction(DNSRCode[name]) end
local function qtype(name) return QTypeRule(DNSQType[name]) end
local function from(masks)
  local group = newNMG()
  for _, mask in ipairs(masks) do group:addMask(mask) end
  return NetmaskGroupRule(group)
end
local function under(names)
  local node = newSuffixMatchNode()
  for _, name in ipairs(names) do node:add(newDNSName(name)) end
  return SuffixMatchNodeRule(node)
end
"""

# Our rule, whose twin is in rules.c; dnsdist's; and a query's outcome that shows it in force.
TYPICAL = [
    ("allow incidr(client_ip, '127.10.0.0/16') && proto == 'tcp'",
     "AndRule{from{'127.10.0.0/16'}, TCPRule(true)}, AllowAction()",
     "NOERROR", {"name": "internal.example.com", "source": "127.10.0.1", "tcp": True}),
    ("refuse class != 'IN'",
     "NotRule(QClassRule(DNSClass.IN)), rcode'REFUSED'",
     "REFUSED", {"name": "version.bind", "qtype": "TXT", "qclass": "CH"}),
    ("refuse type IN ('AXFR', 'IXFR') && !incidr(client_ip, '192.0.2.0/24')",
     "AndRule{OrRule{qtype'AXFR', qtype'IXFR'}, NotRule(from{'192.0.2.0/24'})}, rcode'REFUSED'",
     "REFUSED", {"name": "example.com", "qtype": "AXFR", "tcp": True}),
    ("refuse under(name, 'internal.example.com')",
     "under{'internal.example.com'}, rcode'REFUSED'",
     "REFUSED", {"name": "www.internal.example.com"}),
    ("refuse incidr(client_ip, '127.66.0.0/16') || incidr(client_ip, '2001:db8:bad::/48')",
     "from{'127.66.0.0/16', '2001:db8:bad::/48'}, rcode'REFUSED'",
     "REFUSED", {"source": "127.66.0.1"}),
    ("block name == 'old.example.com'",
     "QNameRule('old.example.com'), rcode'NXDOMAIN'",
     "NXDOMAIN", {"name": "old.example.com"}),
    ("refuse type == 'TXT' && under(name, 'corp.example.com')",
     "AndRule{qtype'TXT', under{'corp.example.com'}}, rcode'REFUSED'",
     "REFUSED", {"name": "www.corp.example.com", "qtype": "TXT"}),
    ("truncate type IN ('ANY', 'DNSKEY')",
     "AndRule{OrRule{qtype'ANY', qtype'DNSKEY'}, TCPRule(false)}, TCAction()",
     "TC", {"qtype": "ANY"}),
    ("refuse name IN ('db.example.com', 'ci.example.com') && !incidr(client_ip, '10.0.0.0/8')",
     "AndRule{OrRule{QNameRule('db.example.com'), QNameRule('ci.example.com')}, "
     "NotRule(from{'10.0.0.0/8'})}, rcode'REFUSED'",
     "REFUSED", {"name": "ci.example.com"}),
    ("refuse type == 'RRSIG' && ![>do]",
     "AndRule{qtype'RRSIG', NotRule(DNSSECRule())}, rcode'REFUSED'",
     "REFUSED", {"qtype": "RRSIG"}),
]

ZONE = """\
@ 3600 SOA ns hostmaster 1 3600 600 86400 3600
@ 3600 NS ns
* 3600 A 192.0.2.1
* 3600 AAAA 2001:db8::1
"""


def compare(one, other):
    return one / other, f"{one / other:.2f}x ({one:.1f} ns against {other:.1f} ns)"


def rule_rows(bench):
    figures = bench.in_process("rules")

    def added(name):
        return figures[f"{name}_ns"] - figures["none_ns"]

    ratio, text = compare(added("typical"), figures["mmdb_ns"])
    yield Row("What ten typical rules add to a verdict, all evaluated, against one libmaxminddb "
              "lookup with decode", text, "at most 1x", ratio <= 1)
    yield Row("The same, one regex rule", compare(added("regex"), figures["mmdb_ns"])[1])
    ratio, text = compare(added("many"), added("few"))
    yield Row(f"What {figures['many_rules']:,.0f} `name ==` and `under()` rules add, against "
              f"{figures['few_rules']:.0f} ({figures['many_hit_share']:.0%} and "
              f"{figures['few_hit_share']:.0%} of the names match)", text, "at most 3x", ratio <= 3)
    yield Row("Their first matches that differ from one-by-one evaluation",
              f"{figures['mismatches']:,.0f} of {figures['checked']:,.0f} queries", "none",
              figures["mismatches"] == 0)


def view_rows(bench):
    figures = bench.in_process("views")
    ratio, text = compare(figures["many_ipv4_ns"], figures["few_ipv4_ns"])
    yield Row(f"A verdict with {figures['many_subnets']:,.0f} view subnets against "
              f"{figures['few_subnets']:.0f}, both in {figures['views']:.0f} views, half the "
              "sources inside, IPv4", text, "at most 2x", ratio <= 2)
    ratio, text = compare(figures["many_ipv6_ns"], figures["few_ipv6_ns"])
    yield Row("The same, IPv6", text, "at most 2x", ratio <= 2)
    yield Row("The same, IPv4 with a view for each subnet",
              compare(figures["apart_ipv4_ns"], figures["few_ipv4_ns"])[1])


def serve(bench, rules=None):
    """A knotd that has an answer for every name."""
    server = servers.Knot(bench)
    server.write("example.com.zone", ZONE)
    server.serve(rules and {
        "policy-file": server.write("policy.yaml", json.dumps({"query-rules": rules}, indent=1))})
    return server


def serve_both(bench, rules, actions):
    """knotd with our rules, and dnsdist with these arguments of addAction()."""
    lua = LUA_HELPERS + "".join(f"addAction({action})\n" for action in actions)
    return {"ours": serve(bench, rules), "dnsdist": servers.Dnsdist(bench, serve(bench), lua)}


def below(parent, rng):
    return f"{''.join(rng.choices(string.ascii_lowercase, k=rng.randint(5, 14)))}.{parent}"


def query_file(rng, suffixes=()):
    """Varied names. With suffixes, one in HIT_EVERY lies under one of them."""
    parents = (rng.choice(suffixes) if suffixes and number % HIT_EVERY == 0 else "example.com"
               for number in range(QUERIES))
    return "".join(f"{below(parent, rng)} {rng.choice(['A', 'AAAA'])}\n" for parent in parents)


def measure(bench):
    rng = random.Random(1)
    suffixes = [below("example.com", rng) for _ in range(SUFFIXES)]
    misses, mixed = query_file(rng), query_file(rng, suffixes)
    probes = {"alone": dnsperf.probe(bench, serve(bench), misses)}

    rules, actions, outcomes, queries = zip(*TYPICAL)
    for name, server in serve_both(bench, rules, actions).items():
        for outcome, query in zip(outcomes, queries):
            servers.expect(server, outcome, **query)
        probes[name, "typical"] = dnsperf.probe(bench, server, misses)

    # dnsdist gets one suffix tree, not a rule for each, which it would try one by one.
    rules = [f"refuse under(name, '{suffix}')" for suffix in suffixes]
    action = f"under{{{', '.join(map(repr, suffixes))}}}, rcode'REFUSED'"
    for name, server in serve_both(bench, rules, [action]).items():
        probes[name, "suffixes"] = dnsperf.probe(bench, server, mixed, refused=1 / HIT_EVERY)
    return interleave(probes, 3 if bench.quick else 11)


def server_rows(bench):
    samples = measure(bench)

    def text(one, other):
        return (f"{median(ratios(samples[one], samples[other])):.2f}x "
                f"({median(samples[one]):.2f} µs against {median(samples[other]):.2f} µs)")

    yield Row("knotd's CPU per query with the ten typical rules, against knotd alone",
              text(("ours", "typical"), "alone"))
    yield Row("dnsdist in front (equivalent rules, both processes), against the ten typical rules",
              text(("dnsdist", "typical"), ("ours", "typical")))
    yield Row(f"The same with {SUFFIXES:,} suffixes, {1 / HIT_EVERY:.0%} of the queries refused",
              text(("dnsdist", "suffixes"), ("ours", "suffixes")))


def run(bench):
    yield from rule_rows(bench)
    yield from view_rows(bench)
    yield from server_rows(bench)
