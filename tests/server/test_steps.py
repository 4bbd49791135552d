# SPDX-License-Identifier: GPL-3.0-or-later
"""The six steps, their order, and what a refusal looks like."""

import dns.flags
import dns.message
import pytest

from harness import Query, ede_codes, outcome

TRANSPORTS = [(source, tcp) for source in ("127.0.0.1", "::1") for tcp in (False, True)]
LOOPBACK = ["127.0.0.1", "::1"]


def objections(knot):
    """For each step in order, an option that stops an A query from loopback."""
    return {
        "ip-denied": {"deny-sources": LOOPBACK},
        "ip-not-allowed": {"allow-sources": ["192.0.2.0/24"]},
        "country-denied": {"deny-countries": ["FR"]},
        "country-not-allowed": {"allow-countries": ["DE"]},
        "qtype-refused": {"refuse-qtypes": ["A"]},
    }, {"geoip-db": knot.geoip({"127.0.0.0/8": "FR", "::1/128": "FR"})}


def test_first_step_that_objects_decides(knot):
    steps, base = objections(knot)
    base |= {"rate-limit-qps": 1, "total-limit-qps": 1}
    knot.serve(base)
    for reason in list(steps):
        knot.change(base | {key: value for step in steps.values() for key, value in step.items()})
        before = knot.counters()
        assert knot.burst([Query()] * 3) == ["REFUSED"] * 3
        assert knot.counters() - before == {reason: 3}
        del steps[reason]


@pytest.mark.parametrize("reason", ["ip-denied", "ip-not-allowed", "country-denied",
                                    "country-not-allowed", "qtype-refused"])
def test_step_refuses_on_every_transport(knot, reason):
    steps, base = objections(knot)
    knot.serve(base | steps[reason])
    for source, tcp in TRANSPORTS:
        reply = knot.ask(source=source, tcp=tcp)
        assert (outcome(reply), ede_codes(reply)) == ("REFUSED", [18])
        assert not (reply.answer or reply.authority or reply.flags & dns.flags.AA)
    assert knot.counters() == {reason: 4}


def test_query_that_passes_gets_the_answer_of_plain_knot(knot, new_server):
    plain = new_server(module=None)
    plain.serve()
    knot.serve({"deny-sources": ["192.0.2.0/24"], "allow-sources": LOOPBACK,
                "deny-countries": ["FR"], "allow-countries": ["DE"],
                "geoip-db": knot.geoip({"127.0.0.0/8": "DE", "::1/128": "DE"}),
                "refuse-qtypes": ["ANY"], "rate-limit-qps": 100, "total-limit-qps": 100})
    for source, tcp in TRANSPORTS:
        for name in "www.example.com", "missing.example.com", "unserved.test":
            wire = Query(name).wire
            assert (knot.exchange(wire, source=source, tcp=tcp)
                    == plain.exchange(wire, source=source, tcp=tcp))
    assert knot.counters() == {"passed": 12}


def test_refusal_without_edns_has_none(knot):
    knot.serve({"refuse-qtypes": ["A"]})
    reply = knot.ask(edns=False)
    assert (outcome(reply), reply.edns) == ("REFUSED", -1)


def test_refusal_keeps_the_question_and_amplifies_nothing(knot):
    knot.serve({"refuse-qtypes": ["ANY"]})
    wire = Query("WwW.ExAmPlE.cOm", "ANY").wire
    reply = knot.exchange(wire)
    assert outcome(reply) == "REFUSED"
    assert dns.message.from_wire(reply).question[0].name.to_text() == "WwW.ExAmPlE.cOm."
    assert len(reply) <= len(wire) + 6


def test_types_by_mnemonic_and_number(knot):
    knot.serve({"refuse-qtypes": ["any", "Mx", "TYPE65", "type99", "16", "65535"]})
    refused = ["ANY", "MX", "TYPE65", "TYPE99", "TXT", "TYPE65535"]
    answered = ["A", "AAAA", "TYPE64", "TYPE66", "TYPE65534", "TYPE272"]
    assert (knot.burst([Query(qtype=qtype) for qtype in refused + answered])
            == ["REFUSED"] * 6 + ["NOERROR"] * 6)


def test_malformed_queries_are_left_to_knot(knot):
    knot.serve({"deny-sources": LOOPBACK}, policies={"own": {"deny-sources": LOOPBACK}},
               zones={"example.com": "own"})
    wire = Query().wire
    for tcp in False, True:
        for broken in wire[:2] + bytes(10), wire[:-3], wire + b"junk":
            assert outcome(knot.exchange(broken, tcp=tcp)) == "FORMERR"
    assert knot.all_counters() == {}
    assert knot.verdict() == "ip-denied"


def test_exempt_source_skips_every_step(knot):
    steps, policy = objections(knot)
    for step in steps.values():
        policy |= step
    knot.serve(policy | {"exempt-sources": LOOPBACK, "rate-limit-qps": 1, "total-limit-qps": 1})
    for source, tcp in TRANSPORTS:
        assert knot.burst([Query(source=source, tcp=tcp)] * 5) == ["NOERROR"] * 5
    assert knot.counters() == {}
    assert knot.verdict(source="127.0.0.2") == "ip-not-allowed"


def test_dry_run_logs_and_counts_but_answers(knot):
    knot.serve({"deny-sources": ["192.0.2.1"], "dry-run": True})
    reply = knot.ask(source="192.0.2.1")
    assert (outcome(reply), len(reply.answer), ede_codes(reply)) == ("NOERROR", 1, [])
    assert knot.verdict(source="192.0.2.2") == "passed"
    assert knot.counters() == {"ip-denied": 1, "passed": 1}
    [event] = knot.wait_refusals()
    assert event.fields.items() >= {
        "action": "refuse", "reason": "ip-denied", "dry-run": "on"}.items()
