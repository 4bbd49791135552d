# SPDX-License-Identifier: GPL-3.0-or-later
"""Transfers are judged once; NOTIFY and UPDATE never."""

import dns.opcode
import dns.tsig
import dns.update
import pytest

from harness import Query, outcome

BULK = "".join(f'r{number} TXT "{"x" * 200}"\n' for number in range(600))
SECRET = "c2VjcmV0IGZvciB0ZXN0cw=="


@pytest.fixture(params=["global", "zone"])
def serve(request, knot):
    """Serves a zone whose AXFR, and IXFR from serial 1, take several messages."""
    def start(policy):
        own = request.param == "zone"
        knot.serve({} if own else policy, policies={"own": policy},
                   zones={"example.com": "own" if own else None},
                   template={"acl": ["signed", "open"], "zonefile-load": "difference"},
                   sections={
                       "key": [{"id": "k", "algorithm": "hmac-sha256", "secret": SECRET}],
                       "acl": [{"id": "signed", "key": "k", "action": "transfer"},
                               {"id": "open", "address": ["127.0.0.0/8", "::1"],
                                "action": ["transfer", "notify", "update"]}]})
        knot.write_zone("example.com", BULK, serial=2)
        knot.knotc("-b", "zone-reload", "example.com")
    return start


def outcomes(messages):
    return [outcome(message) for message in messages]


@pytest.mark.parametrize("serial, records", [(None, 606), (1, 604)], ids=["axfr", "ixfr"])
def test_transfer_is_judged_and_counted_once(knot, serve, serial, records):
    serve({"rate-limit-qps": 1})
    messages = knot.transfer(serial=serial)
    assert len(messages) > 3 and set(outcomes(messages)) == {"NOERROR"}
    assert sum(len(message.answer) for message in messages) == records
    assert knot.all_counters() == {"passed": 1}


def test_dry_run_reports_a_transfer_once(knot, serve):
    serve({"refuse-qtypes": ["AXFR"], "dry-run": True})
    assert len(knot.transfer()) > 3
    assert knot.all_counters() == {"qtype-refused": 1}


def test_each_transfer_on_a_connection_is_judged(knot, clock, serve):
    serve({"rate-limit-qps": 1})
    axfr = Query("example.com", "AXFR", tcp=True)
    assert knot.burst([axfr] * 3) == ["NOERROR", "REFUSED", "REFUSED"]


def test_axfr_and_ixfr_are_separate_types(knot, serve):
    serve({"refuse-qtypes": ["AXFR"], "exempt-sources": ["::1"]})
    assert outcomes(knot.transfer()) == ["REFUSED"]
    assert set(outcomes(knot.transfer(serial=1))) == {"NOERROR"}
    assert set(outcomes(knot.transfer(source="::1"))) == {"NOERROR"}
    assert knot.all_counters() == {"qtype-refused": 1, "passed": 1}


def test_ecs_is_not_believed_in_a_transfer(knot, serve):
    serve({"allow-sources": ["192.0.2.0/24", "127.0.0.2"]})
    assert knot.verdict(tcp=True, ecs="192.0.2.0/24") == "passed"
    for serial in None, 1:
        assert outcomes(knot.transfer(serial=serial, ecs="192.0.2.0/24")) == ["REFUSED"]
        assert len(knot.transfer(serial=serial, source="127.0.0.2", ecs="198.51.100.0/24")) > 3


def test_tsig_key_buys_nothing(knot, serve):
    serve({"deny-sources": ["127.0.0.1"]})
    message = Query("example.com", "AXFR").message()
    message.use_tsig(dns.tsig.Key("k", SECRET))
    assert outcome(knot.exchange(message.to_wire(), tcp=True)) == "REFUSED"
    assert outcome(knot.exchange(message.to_wire(), tcp=True, source="127.0.0.2")) == "NOERROR"


def test_notify_and_update_are_left_to_the_acl(knot, serve):
    serve({"deny-sources": ["0.0.0.0/0"], "refuse-qtypes": ["SOA"]})
    notify = Query("example.com", "SOA").message()
    notify.set_opcode(dns.opcode.NOTIFY)
    update = dns.update.UpdateMessage("example.com")
    update.add("new", 300, "A", "192.0.2.9")
    for message in notify, update:
        assert outcome(knot.exchange(message.to_wire(), tcp=True)) == "NOERROR"
        assert outcome(knot.exchange(message.to_wire(), source="192.0.2.1")) == "NOTAUTH"
    assert knot.all_counters() == {}
    assert knot.ask("new.example.com", source="::1").answer
