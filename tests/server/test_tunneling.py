# SPDX-License-Identifier: GPL-3.0-or-later
"""The tunneling detector, which stops single queries and blocks nobody."""

import json

import dns.edns
import pytest

from harness import Query, outcome

OK, REFUSED, STOPPED = ["NOERROR"], ["REFUSED"], ["SERVFAIL"]


def serve(knot, options, defence=None, **configuration):
    text = json.dumps({"defence": {"detectors": [{"type": "tunneling", **options}],
                                   **(defence or {})}})
    knot.serve({"policy-file": knot.write("policy.yaml", text)}, **configuration)


def test_null_is_refused_by_default_even_from_an_excluded_range(knot):
    serve(knot, {}, {"exclude-ranges": ["127.0.0.0/8"]})
    assert knot.verdict(qtype="NULL") == knot.verdict(qtype="NULL", tcp=True) == "tunneling"
    assert knot.burst([Query(), Query(qclass="ANY")] * 50) == OK * 100
    assert knot.wait_refusals()[0].fields["reason"] == "tunneling"


@pytest.mark.parametrize("options, result", [({"block-null-queries": False}, "NOERROR"),
                                             ({"rcode": "drop"}, "DROP")])
def test_null_options(knot, options, result):
    serve(knot, options)
    assert knot.burst([Query(qtype="NULL"), Query()]) == [result] + OK


def test_each_class_and_transport_has_its_own_limit(knot, clock):
    limits = {("NONE", "udp"): 1, ("NONE", "tcp"): 2, ("ANY", "udp"): 3, ("ANY", "tcp"): 0}
    serve(knot, {"rcode": "servfail", **{f"maximum-qps-{qclass.lower()}-class-over-{proto}": qps
                                         for (qclass, proto), qps in limits.items()}})
    # Knot itself refuses class NONE.
    assert [knot.burst([Query(qclass=qclass, tcp=proto == "tcp")] * 5)
            for qclass, proto in limits] == [
        (OK if qclass == "ANY" else REFUSED) * qps + STOPPED * (5 - qps)
        for (qclass, _), qps in limits.items()]
    assert knot.burst([Query()] * 10) == OK * 10


@pytest.mark.parametrize("per_client, other", [(False, REFUSED), (True, OK)])
def test_limit_is_for_all_or_for_each_source(knot, clock, per_client, other):
    serve(knot, {"maximum-qps-any-class-over-udp": 2, "limit-qps-per-client": per_client},
          {"ipv4-mask": 24})
    queries = [Query(qclass="ANY", source=source)
               for source in ("192.0.2.1", "192.0.2.2", "192.0.2.3", "198.51.100.1")]
    assert knot.burst(queries) == OK * 2 + REFUSED + other


def test_forged_queries_cannot_spend_the_budget_of_cookies(knot, clock):
    serve(knot, {"maximum-qps-any-class-over-udp": 2},
          global_modules=["mod-cookies", "mod-qfirewall/default"])
    hello = knot.ask(options=(dns.edns.GenericOption(dns.edns.COOKIE, b"12345678"),))
    cookie = tuple(option for option in hello.options if option.otype == dns.edns.COOKIE)
    queries = [Query(qclass="ANY")] * 3 + [Query(qclass="ANY", options=cookie)] * 3
    assert knot.burst(queries) == (OK * 2 + REFUSED) * 2
    assert outcome(knot.ask()) == "NOERROR"
