# SPDX-License-Identifier: GPL-3.0-or-later
"""The per-source and total limits. The clock stands still unless a test advances it."""

import contextlib

import dns.edns
import pytest

from harness import Query, ede_codes, outcome

pytestmark = [pytest.mark.concurrent, pytest.mark.usefixtures("clock")]

OK, REFUSED = ["NOERROR"], ["REFUSED"]
BOTH_LIMITS = pytest.mark.parametrize("key, reason", [("rate-limit-qps", "rate-limited"),
                                                      ("total-limit-qps", "total-limited")])


def burst(knot, queries):
    """The outcomes of queries, and what the counters made of them."""
    before = knot.counters()
    return knot.burst(queries), knot.counters() - before


def sources(*addresses):
    return [Query(source=address) for address in addresses]


@BOTH_LIMITS
@pytest.mark.parametrize("source, tcp", [("127.0.0.1", False), ("::1", False),
                                         ("127.0.0.1", True), ("::1", True)])
def test_exactly_the_limit_is_admitted(knot, key, reason, source, tcp):
    knot.serve({key: 20})
    assert burst(knot, [Query(source=source, tcp=tcp)] * 50) == (
        OK * 20 + REFUSED * 30, {"passed": 20, reason: 30})


@BOTH_LIMITS
def test_refusal_carries_the_extended_error(knot, key, reason):
    knot.serve({key: 1})
    replies = [knot.ask(), knot.ask()]
    assert [ede_codes(reply) for reply in replies] == [[], [18]]
    assert knot.wait_refusals()[0].fields["reason"] == reason


def test_zero_is_off(knot):
    knot.serve({"rate-limit-qps": 0, "total-limit-qps": 0})
    assert knot.burst([Query()] * 500) == OK * 500


@pytest.mark.parametrize("masks, first, same, other", [
    ({}, "192.0.2.1", "192.0.2.1", "192.0.2.0"),
    ({}, "2001:db8::1", "2001:db8::1", "2001:db8::"),
    ({}, "::ffff:192.0.2.1", "192.0.2.1", "::ffff:192.0.2.2"),
    ({}, "192.0.2.1", "192.0.2.1", "c000:201::"),
    ({"rate-limit-ipv4-mask": 27}, "192.0.2.64", "192.0.2.95", "192.0.2.96"),
    ({"rate-limit-ipv4-mask": 24}, "::ffff:192.0.2.1", "192.0.2.2", "::ffff:192.0.3.1"),
    ({"rate-limit-ipv6-mask": 57}, "2001:db8::", "2001:db8:0:7f::1", "2001:db8:0:80::"),
    ({"rate-limit-ipv6-mask": 48}, "::ffff:192.0.2.1", "192.0.2.1", "::ffff:192.0.2.2")])
def test_who_shares_a_budget(knot, masks, first, same, other):
    knot.serve({"rate-limit-qps": 2, **masks})
    outcomes, _ = burst(knot, sources(first, first, same, other, other))
    assert outcomes == OK * 2 + REFUSED + OK * 2


def test_one_budget_across_the_zones_and_transports_of_a_policy(knot):
    limit = {"rate-limit-qps": 3}
    knot.serve(limit, policies={"other": limit},
               zones={"a.test": "default", "b.test": "default", "c.test": None, "d.test": "other"})
    plan = [("a.test", False), ("b.test", True), ("c.test", False), ("a.test", True),
            ("b.test", False), ("d.test", False)]
    assert [outcome(knot.ask(zone, tcp=tcp)) for zone, tcp in plan] == (
        OK * 3 + REFUSED * 2 + OK)


@BOTH_LIMITS
def test_queries_refused_earlier_cost_nothing(knot, key, reason):
    knot.serve({key: 5, "refuse-qtypes": ["ANY"]})
    _, counted = burst(knot, [Query(qtype="ANY")] * 20 + [Query()] * 6)
    assert counted == {"qtype-refused": 20, "passed": 5, reason: 1}


@BOTH_LIMITS
def test_exempt_flood_costs_its_neighbours_nothing(knot, key, reason):
    knot.serve({key: 5, "rate-limit-ipv4-mask": 24, "exempt-sources": ["192.0.2.1"]})
    assert burst(knot, sources("192.0.2.1") * 50 + sources("192.0.2.2") * 6) == (
        OK * 55 + REFUSED, {"passed": 5, reason: 1})


def test_neither_limit_is_charged_for_what_the_other_refuses(knot):
    knot.serve({"rate-limit-qps": 5, "total-limit-qps": 8})
    assert burst(knot, sources("192.0.2.1") * 20 + sources("192.0.2.2") * 20) == (
        OK * 5 + REFUSED * 15 + OK * 3 + REFUSED * 17,
        {"passed": 8, "rate-limited": 15, "total-limited": 17})


@BOTH_LIMITS
@pytest.mark.parametrize("action, tcp, result", [
    ("drop", False, "DROP"), ("drop", True, "DROP"), ("truncate", False, "TC")])
def test_action(knot, key, reason, action, tcp, result):
    knot.serve({key: 2, "rate-limit-action": action})
    assert burst(knot, [Query(tcp=tcp)] * 5) == (OK * 2 + [result] * 3, {"passed": 2, reason: 3})
    assert knot.wait_refusals()[0].fields.items() >= {"action": action, "reason": reason}.items()


@BOTH_LIMITS
def test_truncate_sends_a_client_to_tcp_and_answers_there(knot, key, reason):
    knot.serve({key: 1, "rate-limit-action": "truncate"})
    _, truncated, *retries = [knot.ask(tcp=tcp) for tcp in (False, False, True, True)]
    assert (outcome(truncated), truncated.rcode(), truncated.answer) == ("TC", 0, [])
    assert [(outcome(reply), len(reply.answer)) for reply in retries] == [("NOERROR", 1)] * 2
    assert reason in knot.counters()


def test_valid_cookie_passes_truncate(knot):
    knot.serve({"rate-limit-qps": 1, "rate-limit-action": "truncate"},
               global_modules=["mod-cookies", "mod-qfirewall/default"])
    hello = knot.ask(options=(dns.edns.GenericOption(dns.edns.COOKIE, b"12345678"),))
    cookie = tuple(option for option in hello.options if option.otype == dns.edns.COOKIE)
    outcomes, _ = burst(knot, [Query()] * 3 + [Query(options=cookie)] * 3)
    assert outcomes[1:] == ["TC"] * 2 + OK * 3


def test_action_is_for_the_limits_only(knot):
    knot.serve({"refuse-qtypes": ["A"], "rate-limit-qps": 1, "rate-limit-action": "drop"})
    assert knot.burst([Query()] * 3) == REFUSED * 3


@pytest.mark.parametrize("action", ["refuse", "drop", "truncate"])
def test_dry_run_counts_what_the_limit_would_stop(knot, action):
    knot.serve({"rate-limit-qps": 2, "rate-limit-action": action, "dry-run": True})
    assert burst(knot, [Query()] * 5) == (OK * 5, {"passed": 2, "rate-limited": 3})


def test_window_slides_under_constant_excess(knot, clock):
    limit, steps_in_second, admitted = 40, 200, []
    knot.serve({"rate-limit-qps": limit, "log-limit": 0})
    queries = [Query()] * 5
    with knot.connect() as connection:
        for step in range(4 * steps_in_second):
            admitted += [step] * connection.burst(queries).count("NOERROR")
            clock.advance(1 / steps_in_second)

    assert min(last - first for first, last in zip(admitted, admitted[limit:])) >= steps_in_second
    assert len(admitted) >= 0.85 * limit * 4


def test_steady_rate_under_the_limit_is_never_refused(knot, clock):
    knot.serve({"rate-limit-qps": 50})
    outcomes = []
    with knot.connect() as connection:
        for _ in range(100):
            outcomes += connection.burst([Query()])
            clock.advance(1 / 45)
    assert outcomes == OK * 100


def test_whole_burst_after_two_idle_seconds(knot, clock):
    knot.serve({"rate-limit-qps": 30})
    assert burst(knot, [Query()] * 60)[0] == OK * 30 + REFUSED * 30
    clock.advance(2)
    assert burst(knot, [Query()] * 60)[0] == OK * 30 + REFUSED * 30


@BOTH_LIMITS
def test_workers_share_one_budget(knot, key, reason):
    knot.serve({key: 100}, sections={"server": {"udp-workers": 4, "tcp-workers": 3}})
    wire = Query().wire
    with contextlib.ExitStack() as stack:
        connections = [stack.enter_context(knot.connect(Query(tcp=number % 4 == 0)))
                       for number in range(24)]
        for connection in connections * 8:
            connection.send(wire)
        outcomes = [outcome(connection.receive()) for connection in connections * 8]
    assert 95 <= outcomes.count("NOERROR") <= 105
    assert set(outcomes) == {"NOERROR", "REFUSED"} and set(knot.counters()) == {"passed", reason}


@pytest.mark.slow
def test_heavy_sender_stays_limited_among_more_sources_than_the_table_holds(knot):
    knot.serve({"rate-limit-qps": 10, "rate-limit-table-size": 1024, "log-limit": 0})
    heavy = Query(source="192.0.2.1")
    queries = [query for number in range(4000)
               for query in (heavy, Query(source=f"11.0.{number >> 8}.{number & 255}"))]
    outcomes = knot.burst(queries)
    assert outcomes[::2].count("NOERROR") == 10
    assert outcomes[1::2].count("REFUSED") == 0
