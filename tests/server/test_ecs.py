# SPDX-License-Identifier: GPL-3.0-or-later
"""When the EDNS Client Subnet stands in for the source, and the scope it is echoed with."""

import pytest

from harness import Query, ecs_scope, outcome

RESOLVER = "203.0.113.1"
ECHO = {"server": {"edns-client-subnet": True}}

PLAUSIBLE = [
    "192.0.2.0/24", "198.51.100.7/32", "203.0.113.128/25", "2001:db8::/32", "2001:db8::5/128",
    "11.0.0.0/8", "2a00::/16", "172.15.255.0/24", "172.32.0.0/24", "100.63.255.0/24",
    "100.128.0.0/24", "223.255.255.0/24",
]
NEVER_PLAUSIBLE = [
    "0.0.0.0/0", "::/0", "8.0.0.0/7", "2a00::/15", "127.0.0.1/32", "::1/128", "169.254.1.0/24",
    "fe80::/64", "224.0.0.0/24", "239.1.1.0/24", "ff02::/16", "0.0.0.0/32", "0.1.2.0/24",
    "::/128", "240.0.0.0/8", "255.255.255.255/32", "::ffff:127.0.0.1/128", "::ffff:0:0/96",
]
PRIVATE = ["10.0.0.0/24", "172.16.0.0/16", "172.31.255.0/24", "192.168.1.0/24", "100.64.0.0/24",
           "100.127.255.0/24", "fc00::/48", "fd12::/56", "::ffff:10.0.0.0/120"]
MALFORMED = [bytes.fromhex(text) for text in (
    "", "0001", "000118", "0001 1800", "0001 1800 c000", "0003 1800 c00002", "0000 1800 c00002",
    "0001 2100 c000020100", "0002 8100 20010db8" + "00" * 13, "0002 3800 20010db8")]


def believed(knot, subnets, source):
    """Those subnets that replace the source, under a policy that allows only the source."""
    outcomes = knot.burst([Query(source=source, ecs=subnet) for subnet in subnets])
    assert set(outcomes) <= {"REFUSED", "NOERROR"}
    return [subnet for subnet, result in zip(subnets, outcomes) if result == "REFUSED"]


@pytest.mark.parametrize("sections", [{}, ECHO], ids=["knot-ignores-ecs", "knot-echoes-ecs"])
@pytest.mark.parametrize("source, expected", [
    (RESOLVER, PLAUSIBLE), ("2001:db8:ffff::1", PLAUSIBLE), (f"::ffff:{RESOLVER}", PLAUSIBLE),
    ("10.9.9.9", PLAUSIBLE + PRIVATE), ("fd99::1", PLAUSIBLE + PRIVATE),
    ("::ffff:10.9.9.9", PLAUSIBLE + PRIVATE)])
def test_plausibility(knot, sections, source, expected):
    knot.serve({"allow-sources": [source]}, sections=sections)
    assert believed(knot, PLAUSIBLE + PRIVATE + NEVER_PLAUSIBLE, source) == expected


def test_malformed_option_is_ignored(knot):
    knot.serve({"allow-sources": [RESOLVER]})
    assert believed(knot, MALFORMED, RESOLVER) == []
    assert set(knot.burst([Query(source="192.0.2.1", ecs=ecs) for ecs in MALFORMED])) == {"REFUSED"}


def test_malformed_option_is_formerr_where_knot_parses_it(knot):
    knot.serve({"allow-sources": [RESOLVER]}, sections=ECHO)
    assert knot.burst([Query(source=RESOLVER, ecs=MALFORMED[4])]) == ["FORMERR"]


def test_private_subnet_does_not_open_an_internal_zone(knot):
    knot.serve({"allow-sources": ["10.0.0.0/8"]})
    assert knot.verdict(source=RESOLVER, ecs="10.0.0.0/24") == "ip-not-allowed"


def test_subnet_replaces_the_source_in_all_four_steps(knot):
    knot.serve({
        "deny-sources": ["192.0.2.0/26", RESOLVER],
        "allow-sources": ["192.0.2.0/24", "2001:db8::/32"],
        "deny-countries": ["FR"], "allow-countries": ["DE"],
        "geoip-db": knot.geoip({"192.0.2.64/26": "FR", "192.0.2.128/26": "SE",
                                "192.0.2.192/26": "DE", "2001:db8::/32": "DE"})})
    expected = {"192.0.2.0/26": "ip-denied", "198.51.100.0/24": "ip-not-allowed",
                "192.0.2.64/26": "country-denied", "192.0.2.128/26": "country-not-allowed",
                "192.0.2.192/26": "passed", "2001:db8:1::/48": "passed",
                "::ffff:192.0.2.64/122": "country-denied", None: "ip-denied"}
    assert {ecs: knot.verdict(source=RESOLVER, ecs=ecs) for ecs in expected} == expected
    assert knot.verdict(source="::1", tcp=True, ecs="192.0.2.192/26") == "passed"


@pytest.mark.parametrize("key, covered, partly", [("deny-sources", "ip-denied", "passed"),
                                                  ("allow-sources", "passed", "ip-not-allowed")])
def test_list_must_cover_the_whole_subnet(knot, key, covered, partly):
    knot.serve({key: ["192.0.2.0/25", "198.51.100.0/25", "198.51.100.128-198.51.100.255"]})
    assert knot.verdict(source=RESOLVER, ecs="192.0.2.0/25") == covered
    assert knot.verdict(source=RESOLVER, ecs="192.0.2.0/24") == partly
    assert knot.verdict(source=RESOLVER, ecs="198.51.100.0/24") == covered


def test_country_is_that_of_the_first_address(knot):
    knot.serve({"deny-countries": ["FR"], "geoip-db": knot.geoip({
        "192.0.2.0/24": "DE", "192.0.2.0/32": "FR",
        "198.51.100.0/24": "FR", "198.51.100.0/32": "DE"})})
    assert knot.verdict(source=RESOLVER, ecs="192.0.2.0/24") == "country-denied"
    assert knot.verdict(source=RESOLVER, ecs="198.51.100.0/24") == "passed"


def test_ecs_off(knot):
    knot.serve({"allow-sources": [RESOLVER], "ecs": False})
    assert believed(knot, PLAUSIBLE, RESOLVER) == []
    assert knot.verdict(source="192.0.2.1", ecs=f"{RESOLVER}/32") == "ip-not-allowed"


def test_only_ecs_sources_are_believed(knot):
    knot.serve({"allow-sources": ["192.0.2.0/24"], "ecs-sources": [RESOLVER]})
    assert knot.verdict(source=RESOLVER, ecs="192.0.2.0/24") == "passed"
    assert knot.verdict(source=f"::ffff:{RESOLVER}", ecs="192.0.2.0/24") == "passed"
    assert knot.verdict(source="203.0.113.2", ecs="192.0.2.0/24") == "ip-not-allowed"


def test_exemption_goes_by_the_packet_source(knot):
    knot.serve({"exempt-sources": ["192.0.2.0/24"], "deny-sources": ["0.0.0.0/0"]})
    assert knot.verdict(source=RESOLVER, ecs="192.0.2.0/24") == "ip-denied"
    assert knot.verdict(source="192.0.2.1", ecs="198.51.100.0/24") == "uncounted"


def test_rate_limit_goes_by_the_packet_source(knot, clock):
    knot.serve({"rate-limit-qps": 3, "deny-sources": ["198.51.100.0/24"]})
    queries = [Query(source=RESOLVER, ecs=f"192.0.2.{host}/32") for host in range(6)]
    queries.append(Query(source="203.0.113.2", ecs="192.0.2.0/32"))
    assert knot.burst(queries) == (
        ["NOERROR"] * 3 + ["REFUSED"] * 3 + ["NOERROR"])


@pytest.mark.parametrize("policy, notice", [
    ({"deny-sources": ["192.0.2.0/24"]}, True),
    ({"allow-sources": ["192.0.2.0/24"]}, True),
    ({"deny-countries": ["FR"]}, True),
    ({"deny-sources": ["192.0.2.0/24"], "ecs": False}, False),
    ({"deny-sources": ["192.0.2.0/24"], "ecs-sources": [RESOLVER]}, False),
    ({"refuse-qtypes": ["ANY"], "rate-limit-qps": 5}, False)])
def test_believing_everyone_draws_a_notice(knot, policy, notice):
    knot.serve(policy)
    assert bool(knot.grep_log("notice:", "in ecs-sources")) == notice


@pytest.mark.parametrize("policy, ecs, scope", [
    ({"deny-sources": ["192.0.2.128/25"]}, "192.0.2.0/25", 25),
    ({"allow-sources": ["192.0.2.0/25"]}, "192.0.2.0/25", 25),
    ({"deny-sources": ["2001:db8:0:100::/56"]}, "2001:db8::/56", 56),
    ({"deny-countries": ["FR"]}, "192.0.2.0/25", 25),
    ({"allow-countries": ["DE"]}, "192.0.2.0/25", 25),
    ({"deny-sources": ["192.0.2.128/25"]}, "::ffff:192.0.2.0/121", 121),
    ({"deny-sources": ["192.0.2.128/25"], "ecs": False}, "192.0.2.0/25", 0),
    ({"deny-sources": ["192.0.2.128/25"]}, "10.0.0.0/24", 32),
    ({"deny-sources": ["192.0.2.128/25"]}, "192.0.0.0/4", 32),
    ({"deny-sources": ["192.0.2.128/25"]}, "fd00::/56", 128),
    ({"deny-sources": ["192.0.2.128/25"]}, "::ffff:10.0.0.0/120", 128),
    ({"deny-sources": ["192.0.2.128/25"]}, "0.0.0.0/0", 0),
    ({"deny-sources": ["192.0.2.128/25"], "ecs-sources": ["::1"]}, "10.0.0.0/24", 0),
    ({"refuse-qtypes": ["ANY"]}, "192.0.2.0/25", 0)])
def test_scope_of_an_answer(knot, policy, ecs, scope):
    database = knot.geoip({"192.0.2.0/25": "DE", "192.0.2.128/25": "FR"})
    knot.serve(policy | {"geoip-db": database}, sections=ECHO)
    for name, result in ("www.example.com", "NOERROR"), ("missing.example.com", "NXDOMAIN"):
        reply = knot.ask(name, source=RESOLVER, ecs=ecs)
        assert (outcome(reply), ecs_scope(reply)) == (result, scope)


def test_scope_leaves_out_a_denied_part_of_the_subnet(knot):
    knot.serve({"deny-sources": ["192.0.2.128/25"]}, sections=ECHO)
    reply = knot.ask(source=RESOLVER, ecs="192.0.2.0/24")
    assert outcome(reply) == "NOERROR" and ecs_scope(reply) >= 25


def test_scope_of_a_refusal_leaves_out_allowed_neighbours(knot):
    knot.serve({"deny-sources": ["192.0.2.128/25"]}, sections=ECHO)
    reply = knot.ask(source=RESOLVER, ecs="192.0.2.128/25")
    assert (outcome(reply), ecs_scope(reply)) == ("REFUSED", 25)


def test_subnet_is_not_echoed_unless_knot_does(knot):
    knot.serve({"deny-sources": ["192.0.2.128/25"]})
    reply = knot.ask(source=RESOLVER, ecs="192.0.2.0/25")
    assert (outcome(reply), ecs_scope(reply)) == ("NOERROR", None)
