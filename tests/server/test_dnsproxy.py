# SPDX-License-Identifier: GPL-3.0-or-later
"""Verdicts hold next to mod-dnsproxy, which would forward what was stopped."""

import json

import dns.edns
import pytest

from harness import Query, ede_codes, outcome

FIREWALL, PROXY = "mod-qfirewall/p", "mod-dnsproxy/up"
NO_TXT = {"refuse-qtypes": ["TXT"]}

# The global list and the zone's.
FIREWALL_FIRST = {"global": ([FIREWALL, PROXY], None), "zone": (None, [FIREWALL, PROXY]),
                  "global-then-zone": ([FIREWALL], [PROXY])}
PROXY_FIRST = {"global": ([PROXY, FIREWALL], None), "zone": (None, [PROXY, FIREWALL]),
               "global-then-zone": ([PROXY], [FIREWALL])}
RIGHT_ORDERS = pytest.mark.parametrize(
    "orders, fallback", [(FIREWALL_FIRST, False), (PROXY_FIRST, True)], ids=["always", "fallback"])

# Only the upstream has this name.
NAME = "upstream.example.com"


@pytest.fixture
def upstream(new_server):
    server = new_server()
    server.write_zone("example.com", 'upstream A 192.0.2.99\nupstream TXT "secret"\n')
    # An empty policy counts what arrives.
    server.serve({})
    return server


@pytest.fixture
def serve_proxy(knot, upstream):
    def start(policy, lists, fallback):
        knot.serve(policies={"p": policy}, global_modules=lists[0],
                   zones={"example.com": {"module": lists[1]}}, sections={
                       "remote": [{"id": "up", "address": f"127.0.0.1@{upstream.port}"}],
                       "mod-dnsproxy": [{"id": "up", "remote": "up", "fallback": fallback,
                                         "catch-nxdomain": True, "timeout": 20000}]})
    return start


@pytest.mark.parametrize("fallback", [True, False], ids=["fallback", "always"])
@pytest.mark.parametrize("lists", FIREWALL_FIRST.values(), ids=FIREWALL_FIRST)
@pytest.mark.parametrize("action, result", [("refuse", "REFUSED"), ("drop", "DROP"),
                                            ("truncate", "TC")])
def test_stopped_query_never_reaches_the_upstream(knot, clock, upstream, serve_proxy, lists,
                                                  fallback, action, result):
    serve_proxy(NO_TXT | {"rate-limit-qps": 1, "rate-limit-action": action}, lists, fallback)
    for tcp in False, True:
        reply = knot.ask(NAME, "TXT", tcp=tcp)
        assert (outcome(reply), ede_codes(reply), reply.answer) == ("REFUSED", [18], [])
    assert upstream.counters() == {}

    assert knot.burst([Query(NAME)] * 3) == ["NOERROR", result, result]
    assert upstream.counters() == {"passed": knot.all_counters()["passed"]}
    assert knot.grep_log("warning:", "mod-dnsproxy") == []


@pytest.mark.parametrize("fallback", [True, False], ids=["fallback", "always"])
@pytest.mark.parametrize("lists", PROXY_FIRST.values(), ids=PROXY_FIRST)
@pytest.mark.parametrize("action, result", [("drop", "DROP"), ("truncate", "TC")])
def test_client_gets_the_verdict_with_the_proxy_ahead(knot, clock, serve_proxy, lists, fallback,
                                                      action, result):
    serve_proxy(NO_TXT | {"rate-limit-qps": 1, "rate-limit-action": action}, lists, fallback)
    reply = knot.ask(NAME, "TXT")
    assert (outcome(reply), reply.answer) == ("REFUSED", [])
    assert knot.burst([Query(NAME)] * 3) == ["NOERROR", result, result]
    assert fallback or knot.grep_log("warning:", "mod-qfirewall", "mod-dnsproxy")


@pytest.mark.parametrize("lists", ["global", "zone"])
@pytest.mark.parametrize("action, result", [("refuse", "REFUSED"), ("block", "NXDOMAIN"),
                                            ("servfail", "SERVFAIL"), ("drop", "DROP"),
                                            ("truncate", "TC")])
@RIGHT_ORDERS
def test_query_rule_keeps_a_query_from_the_upstream(knot, upstream, serve_proxy, orders, fallback,
                                                    lists, action, result):
    serve_proxy({"query-rules": [f"{action} type == 'TXT'"]}, orders[lists], fallback)
    assert knot.burst([Query(NAME, "TXT"), Query(NAME)]) == [result, "NOERROR"]
    assert upstream.counters() == {"passed": 1}


@RIGHT_ORDERS
def test_detector_of_sources_counts_the_upstreams_answers(knot, upstream, serve_proxy, orders,
                                                          fallback):
    # The eleventh NOERROR earns the block. Knot's own answer would be NXDOMAIN.
    detector = {"type": "rcode-rate", "rcode": "NOERROR", "rate": 0.1, "seconds": 100,
                "action": "refused", "action-duration": 600}
    file = knot.write("policy.yaml", json.dumps({"defence": {"detectors": [detector]}}))
    serve_proxy({"policy-file": file}, orders["global"], fallback)
    assert knot.burst([Query(NAME, source="192.0.2.1")] * 15) == ["NOERROR"] * 11 + ["REFUSED"] * 4
    assert upstream.counters() == {"passed": 11}


def test_proxy_still_forwards_what_knot_itself_refuses(knot, upstream, serve_proxy):
    serve_proxy(NO_TXT, FIREWALL_FIRST["global"], fallback=True)
    assert knot.verdict("unserved.test", "TXT") == "qtype-refused"
    assert upstream.counters() == {}
    knot.ask("unserved.test")
    assert upstream.counters() == {"passed": 1}


def test_query_that_mod_cookies_drops_is_not_forwarded_unjudged(knot, upstream):
    knot.serve(policies={"p": NO_TXT}, global_modules=["mod-cookies/c", FIREWALL, PROXY], sections={
        "remote": [{"id": "up", "address": f"127.0.0.1@{upstream.port}"}],
        "mod-cookies": [{"id": "c", "badcookie-slip": 2}],
        "mod-dnsproxy": [{"id": "up", "remote": "up", "fallback": False}]})
    cookie = dns.edns.GenericOption(10, bytes(8))
    outcomes = knot.burst([Query(NAME, "TXT", options=(cookie,))] * 6)
    assert "DROP" in outcomes and "NOERROR" not in outcomes
    assert upstream.counters() == {}
