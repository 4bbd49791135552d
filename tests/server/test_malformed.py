# SPDX-License-Identifier: GPL-3.0-or-later
"""What a policy drops gets no reply, however malformed it is."""

import json
import socket
import struct

import dns.edns
import dns.opcode
import dns.tsig
import pytest

from harness import Query, command_for, outcome, wait_for
from harness.nats import Peer

SOURCE, OTHER = "127.0.0.2", "127.0.0.3"
WIRE = Query().wire
COOKIES = {"global_modules": ["mod-cookies", "mod-qfirewall/default"],
           "sections": {"server": {"edns-client-subnet": True}}}


def changed(change, query=Query()):
    result = query.message()
    change(result)
    return result.to_wire()


def with_opcode(opcode, name="example.com"):
    return changed(lambda query: query.set_opcode(opcode), Query(name, "SOA"))


# Knot finds no zone for these. It never answers one whose question it cannot read.
ZONELESS = {
    "trailing-bytes": WIRE + b"\0\0",
    "no-question": bytes(12),
    "no-question-unknown-opcode": b"\0\0\x78" + bytes(9),
    "cut-in-the-opt": WIRE[:-3],
    "two-opts": WIRE[:11] + b"\2" + WIRE[12:] + WIRE[-11:],
    "badvers": changed(lambda query: query.use_edns(1)),
    "bad-ecs": Query(ecs=b"\0\3\0\0").wire,
    "notify-with-trailing-bytes": with_opcode(dns.opcode.NOTIFY) + b"\0\0",
    "unknown-opcode-below-the-apex": with_opcode(dns.opcode.STATUS, "www.example.com"),
    "other-class": Query(qclass="HS").wire,
}
IN_ZONE = {
    "unknown-opcode": with_opcode(dns.opcode.STATUS),
    "type-0": Query("example.com", "TYPE0").wire,
    "bad-tsig": changed(lambda query: query.use_tsig(dns.tsig.Key("unknown", b"secret"))),
    "bad-cookie": Query(options=(dns.edns.GenericOption(10, b"short"),)).wire,
    "transfer-with-bad-cookie":
        Query("example.com", "AXFR", options=(dns.edns.GenericOption(10, b"short"),)).wire,
}
ALL = ZONELESS | IN_ZONE


def is_answered(knot, wire, source, tcp):
    with knot.connect(Query(source=source, tcp=tcp)) as connection:
        if not tcp:
            return connection.replies_to([b"\0\0" + wire[2:]]) != []
        connection.send(wire)
        # Knot closes the connection once it has dealt with all that was sent.
        connection.socket.shutdown(socket.SHUT_WR)
        return connection.socket.recv(1) != b""


def answered(knot, source=SOURCE, wires=ALL):
    """The kinds of message that get a reply over either transport."""
    return {kind for kind, wire in wires.items() for tcp in (False, True)
            if is_answered(knot, wire, source, tcp)}


def serve(knot, policy, **options):
    knot.serve({"policy-file": knot.write("policy.yaml", json.dumps(policy)), **options}, **COOKIES)


def block(knot, target=SOURCE, action="drop"):
    command_for(knot).text("block", target, "--action", action)


@pytest.mark.parametrize("policy", [{}, {"defence": {"detectors": [{"type": "tunneling"}]}}],
                         ids=["plain", "defence"])
def test_manual_block(knot, policy):
    serve(knot, policy)
    block(knot)
    assert answered(knot) == set()
    assert knot.counters() == {"dynamic-block": 2 * len(ALL)}
    assert knot.wait_refusals()[0].fields["client"] == SOURCE
    assert answered(knot, OTHER) == set(ALL)


def test_shared_block(knot, broker, cleanup):
    peer = Peer(broker)
    cleanup.callback(peer.close)
    serve(knot, {"sync": {"servers": [{"port": broker.port, "timeout": 5}]}})
    knot.wait_log("sync=connected")
    peer.say("block", target=f"{SOURCE}/32", action="drop")
    wait_for(lambda: knot.burst([Query(source=SOURCE)]) == ["DROP"], "the block")
    assert answered(knot) == set()


def test_detectors_block(knot):
    serve(knot, {"defence": {"detectors": [
        {"type": "query-rate", "rate": 0.1, "seconds": 100, "action-duration": 600}]}})
    assert knot.burst([Query(source=SOURCE, tcp=True)] * 12)[-1] == "DROP"
    assert answered(knot) == set()


@pytest.mark.parametrize("policy, reason", [
    ({"views": [{"subnets": [SOURCE], "answer": "noanswer"}]}, "view"),
    ({"query-rules": [f"drop client_ip == '{SOURCE}'"]}, "query-rule"),
    ({"query-rules": [f"allow client_ip == '{OTHER}'"], "query-default": "drop"}, "query-rule")],
    ids=["view", "rule", "default"])
def test_policy_that_drops_a_source(knot, policy, reason):
    serve(knot, policy)
    assert answered(knot) == set()
    assert knot.counters() == {reason: 2 * len(ALL)}
    assert answered(knot, OTHER) == set(ALL)


def test_rate_limit_that_drops_counts_them_too(knot, clock):
    serve(knot, {"rate-limit-qps": 3, "rate-limit-action": "drop"})
    assert [is_answered(knot, WIRE + b"\0", SOURCE, False) for _ in range(4)] == [1, 1, 1, 0]
    assert answered(knot) == set()
    assert knot.counters() == {"rate-limited": 1 + 2 * len(ALL)}


def test_other_actions_leave_the_error_and_the_allowance(knot, clock):
    serve(knot, {"rate-limit-qps": 1})
    block(knot, action="refuse")
    for source in SOURCE, OTHER:
        assert {outcome(knot.exchange(WIRE + b"\0", source=source)) for _ in "12"} == {"FORMERR"}
    assert knot.counters() == {}
    assert knot.verdict(source=OTHER) == "passed"


def test_earlier_refusal_does_not_hide_a_block(knot):
    serve(knot, {"query-rules": ["allow type == 'A'"], "query-default": "refuse"})
    block(knot)
    assert not is_answered(knot, bytes(12), SOURCE, False)


def test_block_of_a_name(knot):
    serve(knot, {})
    block(knot, "www.example.com.")
    assert not is_answered(knot, WIRE + b"\0", SOURCE, False)
    assert is_answered(knot, Query("example.com").wire + b"\0", SOURCE, False)


@pytest.mark.parametrize("options, counters", [
    ({"exempt-sources": [SOURCE]}, {}), ({"dry-run": True}, {"dynamic-block": 2 * len(ALL)})],
    ids=["exempt", "dry-run"])
def test_exempt_source_and_dry_run_are_answered(knot, options, counters):
    serve(knot, options)
    command_for(knot).run("block", SOURCE, "--action", "drop").check_returncode()
    assert all(is_answered(knot, wire, SOURCE, tcp) for wire in ALL.values() for tcp in (0, 1))
    assert knot.counters() == counters


def test_notify_and_update_are_left_to_knot(knot):
    serve(knot, {})
    block(knot)
    wires = {"notify": with_opcode(dns.opcode.NOTIFY), "update": with_opcode(dns.opcode.UPDATE),
             "notify-of-type-a": struct.pack("!HH", 0, 0x2000) + Query("example.com").wire[4:]}
    assert answered(knot, wires=wires) == set(wires)
    assert knot.counters() == {}


@pytest.mark.parametrize("default, missed", [(None, set(ZONELESS)), ({}, set())],
                         ids=["alone", "with-an-empty-global-policy"])
def test_block_in_the_policy_of_a_zone(knot, default, missed):
    knot.serve(default, policies={"own": {}}, zones={"example.com": "own"},
               sections=COOKIES["sections"],
               global_modules=COOKIES["global_modules"][:1 if default is None else 2])
    block(knot)
    assert answered(knot) == missed
    assert knot.counters("example.com") == {"dynamic-block": 2 * len(IN_ZONE)}
