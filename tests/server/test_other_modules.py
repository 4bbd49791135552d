# SPDX-License-Identifier: GPL-3.0-or-later
"""Verdicts hold next to Knot's own modules, and those go on working."""

import dns.edns
import dns.rcode
import dns.rdatatype
import pytest

from harness import Query, ecs_scope, knot_version, loads_modules_unasked, module_directory, outcome

FIREWALL = "mod-qfirewall/p"
NO_TXT = {"refuse-qtypes": ["TXT"]}
COOKIE = 10

ACTIONS = {"refuse": "REFUSED", "block": "NXDOMAIN", "servfail": "SERVFAIL", "drop": "DROP",
           "truncate": "TC"}
PLACES = pytest.mark.parametrize("place", ["global", "before", "after"])
RULES = pytest.mark.parametrize("rules", ["query-rules", "response-rules"])


def serve(knot, policy, place, module, options):
    """Puts the other module in the zone's list, and ours in a place relative to it."""
    other = f"{module}/x"
    lists = {"global": ([FIREWALL], [other]), "before": (None, [FIREWALL, other]),
             "after": (None, [other, FIREWALL])}[place]
    is_named = (module_directory() / f"{module[4:]}.so").exists() and not loads_modules_unasked()
    knot.serve(policies={"p": policy}, global_modules=lists[0],
               zones={"example.com": {"module": lists[1]}}, sections={
                   **({"module": [{"id": module}]} if is_named else {}),
                   "server": {"edns-client-subnet": True}, module: [{"id": "x", **options}]})


def by_name(rules):
    """A policy under which ACTION.example.com gets that action."""
    return {rules: [f"{action} name == '{action}.example.com'" for action in ACTIONS]}


def stopped(knot, **options):
    """{action: the outcome that it brings}."""
    return dict(zip(ACTIONS, knot.burst([Query(f"{action}.example.com", **options)
                                         for action in ACTIONS])))


@pytest.fixture(autouse=True)
def zone(knot):
    knot.write_zone("example.com", "".join(f"{action} A 192.0.2.1\n" for action in ACTIONS))


@pytest.mark.parametrize("lists", [([FIREWALL, "mod-stats"], None), (["mod-stats", FIREWALL], None),
                                   (["mod-stats"], [FIREWALL]), ([FIREWALL], ["mod-stats"])],
                         ids=["after", "before", "global-stats", "zone-stats"])
def test_mod_stats_counts_refusals(knot, lists):
    knot.serve(policies={"p": NO_TXT}, global_modules=lists[0],
               zones={"example.com": {"module": lists[1]}})
    for qtype in "TXT", "TXT", "A":
        knot.ask(qtype=qtype)
    stats = knot.statistics("stats") + knot.statistics("zone-stats", "example.com")
    assert [stats[f"mod-stats.response-code[{code}]"] for code in ("REFUSED", "NOERROR")] == [2, 1]


@PLACES
@RULES
def test_mod_stats_with_every_counter_survives_every_action(knot, place, rules):
    serve(knot, by_name(rules), place, "mod-stats", dict.fromkeys(
        ["edns-presence", "flag-presence", "request-edns-option", "response-edns-option",
         "reply-nodata", "query-type", "query-size", "reply-size"], True))
    assert stopped(knot) == stopped(knot, edns=False) == ACTIONS
    assert "mod-stats.query-type[A]" in knot.statistics("zone-stats", "example.com")


@PLACES
def test_longer_of_our_scope_and_mod_geoips_wins(knot, place):
    views = knot.write("views.conf", "geo.example.com:\n"
                       "  - net: 192.0.0.0/16\n    A: 192.0.2.16\n"
                       "  - net: 192.0.2.16/28\n    A: 192.0.2.28\n")
    serve(knot, {"deny-sources": ["192.0.2.128/25"]}, place, "mod-geoip",
          {"config-file": views, "mode": "subnet"})
    reply = knot.ask("geo.example.com", ecs="192.0.2.0/25")
    assert (reply.answer[0][0].address, ecs_scope(reply)) == ("192.0.2.16", 25)
    reply = knot.ask("geo.example.com", ecs="192.0.2.16/28")
    assert (reply.answer[0][0].address, ecs_scope(reply)) == ("192.0.2.28", 28)
    assert knot.verdict("geo.example.com", ecs="192.0.2.128/25") == "ip-denied"


@PLACES
def test_response_rule_sees_what_mod_geoip_answers(knot, place):
    views = knot.write("views.conf", "geo.example.com:\n  - net: 10.0.0.0/8\n    A: 10.0.0.80\n"
                       "  - net: 192.0.2.0/24\n    A: 192.0.2.80\n")
    serve(knot, {"response-rules": ["refuse response_ip == '10.0.0.80'"]}, place, "mod-geoip",
          {"config-file": views, "mode": "subnet"})
    assert [knot.verdict("geo.example.com", source=source)
            for source in ("10.0.0.1", "192.0.2.1")] == ["response-rule", "passed"]


@PLACES
@RULES
def test_mod_rrl_below_its_limit_changes_no_verdict(knot, place, rules):
    serve(knot, by_name(rules), place, "mod-rrl", {"rate-limit": 50})
    assert stopped(knot) == ACTIONS


@PLACES
@RULES
@pytest.mark.parametrize("action, result", ACTIONS.items())
def test_mod_rrl_over_its_limit_lets_no_stopped_query_be_answered(knot, place, rules, action,
                                                                  result):
    serve(knot, by_name(rules), place, "mod-rrl", {"rate-limit": 1, "slip": 2})
    assert set(knot.burst([Query(source="192.0.2.1")] * 300)) == {"NOERROR", "TC", "DROP"}
    outcomes = set(knot.burst([Query(f"{action}.example.com", source="192.0.2.1")] * 100))
    assert outcomes <= {result, "TC", "DROP"}
    assert outcome(knot.ask("refuse.example.com", tcp=True)) == "REFUSED"


@PLACES
@pytest.mark.parametrize("options", [{}, {"dry-run": True}] if knot_version() >= (3, 4) else [{}],
                         ids=str)
def test_mod_rrl_hides_no_answer_from_the_response_rules(knot, place, options):
    serve(knot, {"response-rules": ["refuse response_ip == '192.0.2.80'"]}, place, "mod-rrl",
          {"rate-limit": 1, "slip": 1, **options})
    assert set(knot.burst([Query()] * 300)) == ({"REFUSED"} if options else {"REFUSED", "TC"})


def cookie_of(reply):
    return [dns.edns.GenericOption(COOKIE, option.to_wire())
            for option in reply.options if option.otype == COOKIE]


@PLACES
@RULES
def test_valid_cookie_excuses_truncation_alone(knot, place, rules):
    serve(knot, by_name(rules), place, "mod-cookies", {})
    first = knot.ask(options=(dns.edns.GenericOption(COOKIE, bytes(8)),))
    assert first.rcode() == dns.rcode.BADCOOKIE
    (cookie,) = cookie_of(first)
    assert knot.ask(options=(cookie,)).answer
    excused = {"truncate": "NOERROR"} if place == "after" else {}
    assert stopped(knot, options=(cookie,)) == ACTIONS | excused
    assert stopped(knot) == ACTIONS
    if place == "after":
        for name in "refuse.example.com", "block.example.com":
            assert len(cookie_of(knot.ask(name, options=(cookie,)))) == 1


@PLACES
@RULES
def test_mod_onlinesign_signs_answers_and_no_verdict(knot, place, rules):
    serve(knot, by_name(rules), place, "mod-onlinesign", {})
    assert dns.rdatatype.RRSIG in {rrset.rdtype for rrset in knot.ask(dnssec=True).answer}
    assert stopped(knot) == stopped(knot, dnssec=True) == ACTIONS
    refused, blocked = (knot.ask(f"{name}.example.com", dnssec=True)
                        for name in ("refuse", "block"))
    assert (outcome(refused), refused.answer, refused.authority) == ("REFUSED", [], [])
    assert (outcome(blocked), blocked.answer) == ("NXDOMAIN", [])
    assert [rrset.rdtype for rrset in blocked.authority] == [dns.rdatatype.SOA]


@PLACES
@pytest.mark.parametrize("dnssec", [False, True])
def test_flood_of_a_zone_that_mod_onlinesign_signs_is_mitigated(knot, place, dnssec):
    # It answers a signed query for a name that does not exist with NOERROR.
    serve(knot, {"policy-file": knot.write("policy.yaml", """
defence:
  detectors:
    - {type: prsd, minimum-number-of-children: 50, minimum-failure-ratio: 0.8, window: 600,
       action: refuse, action-duration: 600}
""")}, place, "mod-onlinesign", {})
    flood = [Query(f"r{number}.example.com", dnssec=dnssec) for number in range(400)]
    knot.burst([Query(dnssec=dnssec)] * 5)
    assert set(knot.burst(flood)[-100:]) == {"REFUSED"}
    assert knot.ask(dnssec=dnssec).answer and knot.ask("ns.example.com", dnssec=dnssec).answer
