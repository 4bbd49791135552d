# SPDX-License-Identifier: GPL-3.0-or-later
"""Queries over TLS and QUIC."""

import json
import re

import pytest

from harness import Query, certificates, command_for, kdig, knot_version, outcome, upstream
from support.knotd import claim_port

# kdig's name, which is also that of Knot's listener and of the log; and the name in a policy.
PROTOCOLS = {"quic": "doq"} | ({"tls": "dot"} if knot_version() >= (3, 4) else {})
FOURTH_IS_LAST = {"defence": {"detectors": [{"type": "query-rate", "rate": 0.03, "seconds": 100,
                                             "action": "refuse", "action-duration": 600}]}}


@pytest.fixture(params=PROTOCOLS)
def transport(request):
    return request.param


def listen(knot, cleanup):
    """A port for the encrypted transports, and the server section that has Knot listen on it."""
    addresses = ["127.0.0.1", "127.0.0.9"]
    port, claim = claim_port(addresses)
    cleanup.enter_context(claim)
    files = certificates.make(knot.directory)
    listeners = [f"{address}@{port}" for address in addresses]
    return port, {"server": {**{f"listen-{name}": listeners for name in PROTOCOLS},
                             "cert-file": files.certificate, "key-file": files.key}}


def policy_file(knot, policy):
    return {"policy-file": knot.write("policy.yaml", json.dumps(policy))}


@pytest.fixture
def serve(knot, cleanup, transport):
    """Starts a policy, and returns a function that asks over the transport."""
    port, sections = listen(knot, cleanup)

    def start(policy):
        knot.serve(policy_file(knot, policy), sections=sections)
        return lambda *options, to="127.0.0.1", over=transport, **query: kdig.ask(
            f"@{to}", "-p", str(port), f"+{over}", *options, **query)
    return start


def test_refusal_is_explained_counted_and_logged(knot, serve, transport):
    ask = serve({"deny-sources": ["127.0.0.2"]})
    assert ask().status == "NOERROR"
    reply = ask("-b", "127.0.0.2")
    assert reply.status == "REFUSED" and "EDE: 18" in reply.text
    assert knot.counters() == {"passed": 1, "ip-denied": 1}
    fields = knot.wait_refusals()[0].fields
    assert (fields["client"], fields["proto"]) == ("127.0.0.2", transport)


def test_view_takes_its_protocol_alone(knot, serve, transport):
    ask = serve({"views": [{"subnets": ["127.0.0.0/8"], "answer": "refused"},
                           {"subnets": ["127.0.0.0/8"], "protocols": [PROTOCOLS[transport]]}]})
    assert {name: ask(over=name).status for name in PROTOCOLS} == (
        dict.fromkeys(PROTOCOLS, "REFUSED") | {transport: "NOERROR"})
    assert (knot.verdict(), knot.verdict(tcp=True)) == ("view", "view")


def test_view_sees_the_destination(serve):
    ask = serve({"views": [{"subnets": ["127.0.0.0/8"], "dst-subnet": "127.0.0.9",
                            "answer": "refused"}]})
    assert (ask().status, ask(to="127.0.0.9").status) == ("NOERROR", "REFUSED")


def test_rules_know_the_transport(knot, serve, transport):
    proto = {"quic": "udp", "tls": "tcp"}[transport]
    ask = serve({"query-default": "refuse", "query-rules": [
        f"allow verified && protocol == '{PROTOCOLS[transport]}' && proto == '{proto}'"]})
    assert ask().status == "NOERROR"
    assert (knot.verdict(), knot.verdict(tcp=True)) == ("query-rule", "query-rule")
    explained = command_for(knot).json("explain", "--source", "127.0.0.1", "--proto",
                                       PROTOCOLS[transport], "www.example.com")
    assert explained["action"] == "allow"


@pytest.mark.parametrize("policy", [
    {"query-default": "truncate"}, {"response-rules": ["truncate true"]},
    {"rate-limit-qps": 1, "rate-limit-action": "truncate"},
    {"defence": {"detectors": [{"type": "query-rate", "rate": 0.01, "seconds": 100,
                                "action": "truncate", "action-duration": 600}]}},
], ids=["default", "response", "limit", "detector"])
def test_truncate_lets_it_through(knot, serve, policy):
    ask = serve(policy)
    assert "TC" in knot.burst([Query()] * 5)
    assert [ask().status for _ in range(3)] == ["NOERROR"] * 3


def test_block_earned_over_udp_spares_it_and_its_own_does_not(knot, serve):
    ask = serve(FOURTH_IS_LAST)
    assert knot.burst([Query()] * 10)[-1] == "REFUSED"
    assert [ask().status for _ in range(6)] == ["NOERROR"] * 4 + ["REFUSED"] * 2


def test_block_earned_before_the_quic_handshake_spares_proven_sources(knot, cleanup):
    # Without aioquic, the other tests can still be run.
    from harness.quic import QuicClient

    port, sections = listen(knot, cleanup)
    knot.serve(policy_file(knot, {"query-rules": ["refuse !verified"], **FOURTH_IS_LAST}),
               sections=sections)
    client = QuicClient(port, "127.0.0.2")
    assert client.ask(early=False) == "NOERROR"
    assert [client.ask(early=True) for _ in range(6)] == ["NOERROR"] * 4 + ["REFUSED"] * 2
    assert client.ask(early=False) == "NOERROR"
    assert outcome(knot.ask(source="127.0.0.2", tcp=True)) == "NOERROR"
    assert knot.counters() == {"passed": 7, "dynamic-block": 2}
    assert "applies=unverified" in knot.wait_log("block=started client=127.0.0.2/32")


@pytest.mark.parametrize("rules", ["query-rules", "response-rules"])
@pytest.mark.parametrize("action, status", [("refuse", "REFUSED"), ("block", "NXDOMAIN"),
                                            ("servfail", "SERVFAIL")])
def test_reply_is_padded_like_an_answer_and_repeats_no_option(serve, rules, action, status):
    ask = serve({rules: [f"{action} type == 'A'"]})
    answer, reply = (ask("+ednsopt=19", "+expire", qtype=qtype) for qtype in ("AAAA", "A"))
    assert (answer.status, reply.status) == ("NOERROR", status)
    assert re.findall(r"Received (\d+) B", reply.text + answer.text) == ["468", "468"]
    options = re.findall(r"(?m)^;; (EDE|EXPIRE|PADDING|ZONEVERSION|Option \(19\))", reply.text)
    assert "PADDING" in options and len(options) == len(set(options))


def test_forwarded_answer_comes_from_the_upstream_and_then_from_the_cache(knot, serve, origin):
    ask = serve({"upstream": {"upstream-ips": [origin.address], "timeout-ms": 2000},
                 "response-rules": ["refuse under(name, 'hidden.example.org')"]})
    for _ in range(2):
        reply = ask(name="www.example.org")
        assert reply.status == "NOERROR" and upstream.ADDRESS in reply.text
    assert ask(name="no.example.org").status == "NXDOMAIN"
    assert ask(name="hidden.example.org").status == "REFUSED"
    assert origin.names() == ["www.example.org", "no.example.org", "hidden.example.org"]
    assert knot.counters() == {"passed": 3, "response-rule": 1}


def test_drop_sends_nothing_and_the_server_goes_on(knot, serve):
    ask = serve({"query-rules": ["drop type == 'A'"]})
    assert ask(patience=2).status == "DROP"
    assert ask(qtype="AAAA").status == "NOERROR"
    assert knot.counters() == {"query-rule": 1, "passed": 1}
