# SPDX-License-Identifier: GPL-3.0-or-later
"""`exempt-keys`: only a valid signature by a named key exempts a query."""

import time
import unittest.mock

import dns.message
import dns.query
import dns.tsig
import pytest

from harness import Query, outcome

SECRET, WRONG_SECRET = "c2VjcmV0IGZvciB0ZXN0cw==", "YW5vdGhlciBzZWNyZXQ="
SECONDARY = dns.tsig.Key("secondary.", SECRET)
SECTIONS = {"key": [{"id": name, "algorithm": "hmac-sha256", "secret": SECRET}
                    for name in ("secondary", "other")],
            "acl": [{"id": "signed", "key": ["secondary", "other"], "action": "transfer"}]}


@pytest.fixture(params=["global", "zone"])
def serve(request, knot):
    def start(**policy):
        policy = {"exempt-keys": ["Secondary"], **policy}
        own = request.param == "zone"
        knot.serve({} if own else policy, policies={"own": policy}, sections=SECTIONS,
                   zones={"example.com": "own" if own else None}, template={"acl": "signed"})
    return start


def signed(key, name="Example.COM"):
    message = Query(name, "SOA").message()
    message.use_tsig(key)
    return message


def test_secondary_is_never_stopped_or_counted(knot, clock, serve):
    serve(**{"deny-sources": ["127.0.0.1"], "rate-limit-qps": 1, "refuse-qtypes": ["AXFR"],
             "response-rules": ["refuse true"]})
    for tcp in False, True, False:
        message = signed(SECONDARY)
        reply = dns.message.from_wire(knot.exchange(message.to_wire(), tcp=tcp),
                                      keyring=SECONDARY, request_mac=message.mac)
        assert outcome(reply) == "NOERROR" and reply.answer and reply.had_tsig
    assert list(dns.query.xfr("127.0.0.1", "example.com", port=knot.port, keyring=SECONDARY))
    assert knot.all_counters() == {}


def test_anything_less_than_a_valid_signature_earns_nothing(knot, serve):
    serve(**{"deny-sources": ["127.0.0.1"]})
    with unittest.mock.patch("time.time", return_value=time.time() - 3600):
        old = signed(SECONDARY).to_wire()
    wires = [old, signed(SECONDARY).to_wire().replace(b"Example", b"example"),
             *(signed(key).to_wire() for key in (
                 dns.tsig.Key("secondary.", WRONG_SECRET), dns.tsig.Key("other.", SECRET),
                 dns.tsig.Key("secondary.", SECRET, "hmac-sha1"),
                 dns.tsig.Key("unknown.", SECRET)))]
    assert [outcome(knot.exchange(wire)) for wire in wires] == ["REFUSED"] * len(wires)
    assert knot.all_counters() == {"ip-denied": len(wires)}


def test_key_that_knot_does_not_have_is_logged(knot):
    knot.serve({"exempt-keys": ["secondary"], "refuse-qtypes": ["SOA"]})
    knot.wait_log("error:", "exempt-keys: knot.conf has no key 'secondary.'")
    assert outcome(knot.exchange(signed(SECONDARY).to_wire())) == "REFUSED"
