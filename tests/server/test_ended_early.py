# SPDX-License-Identifier: GPL-3.0-or-later
"""Another module ends a query before the firewall has seen it, or replies after it has dropped."""

import json

import dns.edns
import dns.rcode
import pytest

from harness import Query, command_for, knot_version, outcome
from harness.opa import Opa

FIREWALL = "mod-qfirewall/p"
SOURCE = "127.0.0.2"
HELLO = Query(source=SOURCE, options=(dns.edns.GenericOption(10, b"12345678"),))
BADCOOKIE = dns.rcode.to_text(dns.rcode.BADCOOKIE & 0xf)

ACTIONS = {"refuse": "REFUSED", "nxdomain": "NXDOMAIN", "servfail": "SERVFAIL", "drop": "DROP",
           "truncate": "TC"}

# The global list and the zone's, with None for the other module.
OTHER_FIRST = {"global": ([None, FIREWALL], []), "zone": ([], [None, FIREWALL]),
               "global-then-zone": ([None], [FIREWALL]),
               "overridden": ([None, "mod-qfirewall/unused"], [FIREWALL])}
FIREWALL_FIRST = {"global-first": ([FIREWALL, None], []), "zone-first": ([], [FIREWALL, None]),
                  "first-then-zone": ([FIREWALL], [None])}
BEHIND = pytest.mark.parametrize("lists", OTHER_FIRST.values(), ids=OTHER_FIRST)
ORDERS = pytest.mark.parametrize("lists", (OTHER_FIRST | FIREWALL_FIRST).values(),
                                 ids=OTHER_FIRST | FIREWALL_FIRST)

OTHERS = {
    "cookies": ("mod-cookies", {}),
    "cookies-that-drops": ("mod-cookies", {"badcookie-slip": 2}),
    "queryacl": ("mod-queryacl", {"address": "192.0.2.1"}),
    "noudp": ("mod-noudp", {}),
    "rrl": ("mod-rrl", {"rate-limit": 1, "slip": 2, "whitelist": "127.0.0.1"}),
}


def serve(knot, policy, lists, other="cookies", **options):
    module, items = OTHERS[other]
    first, second = ([name or f"{module}/x" for name in names] or None for names in lists)
    knot.serve(policies={"p": {"policy-file": knot.write("policy.yaml", json.dumps(policy))},
                         "unused": {}},
               global_modules=first, zones={"example.com": {"module": second}},
               sections={module: [{"id": "x", **items, **options}]})


@ORDERS
@pytest.mark.parametrize("other", OTHERS)
def test_block_that_drops_applies_and_is_counted(knot, lists, other):
    serve(knot, {}, lists, other)
    command_for(knot).text("block", SOURCE, "--action", "drop")
    proxied = Query(source=f"::ffff:{SOURCE}", options=HELLO.options)
    assert knot.burst([proxied] * 200) == ["DROP"] * 200
    assert knot.all_counters() == {"dynamic-block": 200}


@BEHIND
def test_every_action_replaces_badcookie(knot, lists):
    serve(knot, {}, lists)
    for action, result in ACTIONS.items():
        command_for(knot).text("block", SOURCE, "--action", action)
        assert knot.burst([HELLO]) == [result]
    assert knot.all_counters() == {"dynamic-block": len(ACTIONS)}
    assert len(knot.wait_refusals(len(ACTIONS))) == len(ACTIONS)


@ORDERS
def test_rate_limit_counts_badcookie(knot, clock, lists):
    serve(knot, {"rate-limit-qps": 3, "rate-limit-action": "drop"}, lists)
    assert knot.burst([HELLO] * 5) == [BADCOOKIE] * 3 + ["DROP"] * 2
    assert knot.all_counters() == {"passed": 3, "rate-limited": 2}


@BEHIND
def test_limited_client_gets_its_first_cookie_and_then_passes_truncate(knot, clock, lists):
    serve(knot, {"rate-limit-qps": 1, "rate-limit-action": "truncate"}, lists)
    assert knot.burst([Query(source=SOURCE)] * 2) == ["NOERROR", "TC"]
    first = knot.ask(source=SOURCE, options=HELLO.options)
    assert (outcome(first), first.rcode()) == ("TC", dns.rcode.NOERROR)
    assert knot.ask(source=SOURCE, options=tuple(first.options)).answer


def test_detector_counts_badcookie(knot):
    serve(knot, {"defence": {"detectors": [
        {"type": "query-rate", "rate": 0.1, "seconds": 100, "action-duration": 600}]}},
        OTHER_FIRST["global"])
    assert knot.burst([HELLO] * 13) == [BADCOOKIE] * 11 + ["DROP"] * 2


@pytest.mark.parametrize("policy, counters", [
    ({"exempt-sources": [SOURCE]}, {}), ({"dry-run": True}, {"ip-denied": 1})],
    ids=["exempt", "dry-run"])
def test_exempt_source_and_dry_run_keep_badcookie(knot, policy, counters):
    serve(knot, {"deny-sources": [SOURCE], **policy}, OTHER_FIRST["global"])
    assert knot.burst([HELLO]) == [BADCOOKIE]
    assert knot.all_counters() == counters


def test_refusal_does_not_undo_another_modules_drop(knot):
    serve(knot, {"deny-sources": [SOURCE]}, OTHER_FIRST["global"], "cookies-that-drops")
    assert sorted(knot.burst([HELLO] * 4)) == ["DROP"] * 2 + ["REFUSED"] * 2
    assert knot.all_counters() == {"ip-denied": 4}


def test_ended_query_costs_no_total_allowance_and_meets_no_response_rule(knot, clock):
    serve(knot, {"total-limit-qps": 1, "response-rules": ["drop rcode != 'NOERROR'"]},
          OTHER_FIRST["global"])
    assert knot.burst([HELLO] * 3 + [Query(source=SOURCE), HELLO]) == (
        [BADCOOKIE] * 3 + ["NOERROR", "REFUSED"])


def test_engine_is_not_asked_about_an_ended_or_malformed_query(knot, cleanup):
    opa = cleanup.enter_context(Opa(lambda document: "drop"))
    serve(knot, {"engines": {"e": {"type": "opa", "endpoint": opa.endpoint(), "timeout-ms": 1000}},
                 "query-rules": ["opa e"]}, OTHER_FIRST["global"])
    assert outcome(knot.exchange(HELLO.wire + b"\0")) == "FORMERR"
    assert knot.burst([HELLO, Query(source=SOURCE)]) == [BADCOOKIE, "DROP"]


@pytest.mark.parametrize("action", ["refuse", "truncate"])
def test_first_of_two_policies_that_stops_a_query_decides(knot, action):
    knot.serve(policies={"a": {"query-default": action}, "b": {"query-default": "drop"}},
               global_modules=["mod-cookies", "mod-qfirewall/a", "mod-qfirewall/b"])
    assert knot.burst([Query(source=SOURCE), HELLO]) == [ACTIONS[action]] * 2
    assert knot.all_counters() == {"query-rule": 2}


@pytest.mark.parametrize("lists", FIREWALL_FIRST.values(), ids=FIREWALL_FIRST)
def test_mod_rrl_does_not_slip_a_dropped_response(knot, lists):
    serve(knot, {"response-rules": ["drop response_ip == '192.0.2.80'"]}, lists, "rrl", slip=1)
    outcomes = knot.burst([Query(source="192.0.2.1")] * 200)
    # From 3.4 on it slips before there is a response, so only its first few get that far.
    assert set(outcomes) == ({"DROP"} if knot_version() < (3, 4) else {"DROP", "TC"})
    assert knot.all_counters()["response-rule"] == outcomes.count("DROP")
