# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors of sources and their blocks. Windows are long, so that speed decides nothing."""

import json
import types

import dns.edns
import dns.opcode
import pytest

from harness import Query, events, outcome, wait_for

pytestmark = pytest.mark.concurrent

OK, REFUSED, DROP = ["NOERROR"], ["REFUSED"], ["DROP"]
OFFENDER, LOCAL = "192.0.2.1", "127.0.0.2"

TIMES = {"seconds": 100, "action-duration": 600, "action": "refused"}
# The eleventh response in the window earns the block.
RATE = {"type": "query-rate", "rate": 0.1, **TIMES}
TRASHBIN = {"type": "trashbin", "seconds": 100, "maximum-formerr-responses-per-second": 0.1}

MALFORMED = {
    "no-question": bytes(12),
    "cut-short": Query().wire[:-3],
    "trailing-bytes": Query().wire + b"junk",
    "two-opts": Query().wire[:11] + b"\2" + Query().wire[12:] + Query().wire[-11:],
}


def policy(knot, *detectors, **options):
    """A policy that leaves out 127.0.0.1, since the markers of burst() come from there."""
    defence = {key.replace("_", "-"): value for key, value in options.items()}
    defence["exclude-ranges"] = ["127.0.0.1/32", *defence.get("exclude-ranges", [])]
    return {"policy-file": knot.write("policy.yaml", json.dumps(
        {"defence": {**defence, "detectors": detectors}}))}


def ask(knot, count=1, source=OFFENDER, **options):
    return knot.burst([Query(source=source, **options)] * count)


def send(knot, wires, source=LOCAL):
    """The outcomes of any bytes from a bound source, with the marker on another socket."""
    replies = {}
    with knot.connect(Query(source=source)) as connection:
        for number, wire in enumerate(wires):
            connection.send(number.to_bytes(2, "big") + wire[2:])
        knot.exchange(bytes(12))
        connection.socket.setblocking(False)
        try:
            while True:
                reply = connection.receive()
                replies[int.from_bytes(reply[:2], "big")] = reply
        except BlockingIOError:
            return [outcome(replies.get(number)) for number in range(len(wires))]


def lines(knot, count):
    """The first `count` lines about blocks."""
    wait_for(lambda: len(events.parse(knot.log(), "block")) >= count, f"{count} block lines")
    return events.parse(knot.log(), "block")[:count]


def serve_with_cookies(knot, detector):
    """Returns the options of a query from LOCAL with a valid cookie."""
    knot.serve(policy(knot, detector), global_modules=["mod-cookies", "mod-qfirewall/default"])
    hello = knot.ask(source=LOCAL, options=(dns.edns.GenericOption(dns.edns.COOKIE, b"12345678"),))
    return tuple(option for option in hello.options if option.otype == dns.edns.COOKIE)


@pytest.mark.parametrize("action, result", [
    (None, "DROP"), ("refused", "REFUSED"), ("truncate", "TC"), ("nxdomain", "NXDOMAIN"),
    ("servfail", "SERVFAIL")])
def test_query_rate_blocks_with_its_action(knot, action, result):
    detector = {key: value for key, value in (RATE | {"action": action}).items() if value}
    knot.serve(policy(knot, detector))
    assert ask(knot, 15) == OK * 11 + [result] * 4
    assert ask(knot, source="192.0.2.2") == OK
    assert knot.counters() == {"passed": 12, "dynamic-block": 4}
    fields = knot.wait_refusals()[0].fields
    assert (fields["reason"], fields["client"]) == ("dynamic-block", OFFENDER)


def test_action_none_only_logs(knot):
    knot.serve(policy(knot, RATE | {"action": "none"}))
    assert ask(knot, 30) == OK * 30
    assert lines(knot, 1)[0].fields["action"] == "none"
    assert knot.counters() == {"passed": 30}


def test_stricter_detector_fires_behind_a_block(knot, clock):
    knot.serve(policy(knot, RATE | {"action": "truncate"},
                      RATE | {"rate": 0.3, "action-duration": 2}))
    assert ask(knot, 35) == OK * 11 + ["TC"] * 20 + REFUSED * 4
    assert [line.fields["action"] for line in lines(knot, 2)] == ["truncate", "refuse"]
    clock.advance(2.2)
    assert ask(knot) == ["TC"]


def test_malformed_message_behind_a_block_is_counted_once(knot):
    knot.serve(policy(knot, RATE | {"action": "truncate"}, RATE | {"rate": 0.3, "action": "drop"}))
    assert send(knot, [bytes(12)] * 33) == ["FORMERR"] * 31 + DROP * 2


def test_window_slides(knot, clock):
    knot.serve(policy(knot, RATE))
    assert ask(knot) == OK
    clock.advance(80)
    assert ask(knot, 8) == OK * 8
    clock.advance(21)
    assert ask(knot, 5) == OK * 3 + REFUSED * 2


def test_qtype_rate_counts_one_type_and_blocks_all(knot):
    knot.serve(policy(knot, RATE | {"type": "qtype-rate", "qtype": "AAAA"}))
    assert ask(knot, 30) == OK * 30
    assert ask(knot, 12, qtype="AAAA") + ask(knot) == OK * 11 + REFUSED * 2


def test_rcode_rate(knot):
    knot.serve(policy(knot, RATE | {"type": "rcode-rate", "rcode": "NXDOMAIN"}))
    assert ask(knot, 30) == OK * 30
    assert ask(knot, 12, name="no.example.com") == ["NXDOMAIN"] * 11 + REFUSED


def test_rcode_ratio(knot):
    knot.serve(policy(knot, {"type": "rcode-ratio", "rcode": "NXDOMAIN", "ratio": 0.5, **TIMES}))
    assert ask(knot, 21, name="no.example.com") == ["NXDOMAIN"] * 20 + REFUSED
    assert ask(knot, 30, "192.0.2.2") == OK * 30
    assert ask(knot, 32, "192.0.2.2", name="no.example.com") == ["NXDOMAIN"] * 31 + REFUSED


def test_amplification_counts_the_bytes_that_are_sent(knot):
    knot.write_zone("example.com", f'big TXT "{"x" * 250}" "{"y" * 250}"\n')
    knot.serve(policy(knot, {"type": "amplification", "max-response-byte-rate": 50, **TIMES}))
    answered = 5000 // len(knot.exchange(Query("big.example.com", "TXT").wire)) + 1
    assert ask(knot, 20, name="big.example.com", qtype="TXT") == (
        OK * answered + REFUSED * (20 - answered))
    assert ask(knot, 20, "192.0.2.2") == OK * 20


def test_trashbin_counts_malformed_messages(knot):
    knot.serve(policy(knot, TRASHBIN))
    for number, (kind, wire) in enumerate(MALFORMED.items(), 2):
        assert send(knot, [Query().wire] * 12 + [wire] * 12 + [Query().wire],
                    f"127.0.0.{number}") == OK * 12 + ["FORMERR"] * 11 + DROP * 2, kind
    assert {line.fields["detector"] for line in lines(knot, len(MALFORMED))} == {"trashbin"}


def test_trashbin_counts_notimp_apart(knot):
    knot.serve(policy(knot, {"type": "trashbin", "seconds": 100,
                             "maximum-notimp-responses-per-second": 0.1}))
    assert send(knot, [bytes(12)] * 20) == ["FORMERR"] * 20
    for source, name in ("127.0.0.2", "www.example.com"), ("127.0.0.3", "unserved.test"):
        status = Query(name).message()
        status.set_opcode(dns.opcode.STATUS)
        assert send(knot, [status.to_wire()] * 12, source) == ["NOTIMP"] * 11 + DROP


def test_only_a_drop_applies_to_a_malformed_message(knot):
    knot.serve(policy(knot, TRASHBIN | {"action": "refused"}))
    assert send(knot, [bytes(12)] * 15 + [Query().wire]) == ["FORMERR"] * 15 + REFUSED


def test_policy_of_a_zone_does_not_count_malformed_messages(knot):
    knot.serve(policies={"p": policy(knot, TRASHBIN)}, zones={"example.com": "p"})
    assert send(knot, [MALFORMED["trailing-bytes"]] * 15 + [Query().wire]) == ["FORMERR"] * 15 + OK


def test_unknown_edns_version_is_no_way_round_a_block(knot):
    knot.serve(policy(knot, RATE | {"action": "drop"}))
    future = Query().message()
    future.use_edns(1)
    assert send(knot, [Query().wire] * 12 + [future.to_wire()]) == OK * 11 + DROP * 2


def test_block_earned_over_udp_spares_tcp_and_cookies(knot):
    cookie = serve_with_cookies(knot, RATE | {"action": "drop"})
    assert send(knot, [Query().wire] * 30)[-10:] == DROP * 10
    assert outcome(knot.ask(source=LOCAL, tcp=True)) == "NOERROR"
    assert send(knot, [Query(options=cookie).wire, Query().wire]) == OK + DROP
    assert lines(knot, 1)[0].fields["applies"] == "unverified"


@pytest.mark.parametrize("tcp", [True, False], ids=["tcp", "cookie"])
def test_verified_traffic_is_counted_apart_and_its_block_applies_to_all(knot, tcp):
    cookie = serve_with_cookies(knot, RATE)
    assert send(knot, [Query().wire] * 8) == OK * 8
    assert [outcome(knot.ask(source=LOCAL, tcp=tcp, options=() if tcp else cookie))
            for _ in range(12)] == OK * 11 + REFUSED
    assert send(knot, [Query().wire, Query(options=cookie).wire]) == REFUSED * 2
    assert outcome(knot.ask(source=LOCAL, tcp=True)) == "REFUSED"
    assert lines(knot, 1)[0].fields["applies"] == "all"


def test_client_subnet_is_not_the_source(knot):
    knot.serve(policy(knot, RATE) | {"deny-sources": ["203.0.113.0/24"]})
    assert knot.burst([Query(source=OFFENDER, ecs=f"198.51.100.{number}/32")
                       for number in range(12)]) == OK * 11 + REFUSED
    assert ask(knot, source="198.51.100.1", ecs=f"{OFFENDER}/32") == OK


def test_longer_of_exclude_and_include_wins(knot):
    knot.serve(policy(knot, RATE, exclude_ranges=["10.0.0.0/8", "10.1.1.0/24", "10.2.0.0/16"],
                      include_ranges=["10.1.0.0/16", "10.2.0.0/16"]))
    blocked = {source for source in ("10.0.0.1", "10.1.0.1", "10.1.1.1", "10.2.0.1", "11.0.0.1")
               if ask(knot, 12, source)[-1:] == REFUSED}
    assert blocked == {"10.1.0.1", "11.0.0.1"}


@pytest.mark.parametrize("masks, first, same, other, client", [
    ({}, "::ffff:192.0.2.1", "192.0.2.1", "::ffff:192.0.2.2", "192.0.2.1/32"),
    ({}, "2001:db8::1", "2001:db8::ffff:0:0:1", "2001:db8:0:1::1", "2001:db8::/64"),
    ({"ipv4_mask": 27}, "192.0.2.95", "192.0.2.64", "192.0.2.96", "192.0.2.64/27"),
    ({"ipv6_mask": 57}, "2001:db8::", "2001:db8:0:7f::1", "2001:db8:0:80::", "2001:db8::/57")])
def test_who_shares_a_block(knot, masks, first, same, other, client):
    knot.serve(policy(knot, RATE, **masks))
    assert ask(knot, 6, first) + ask(knot, 6, same) + ask(knot, 1, first) == OK * 11 + REFUSED * 2
    assert ask(knot, 1, other) == OK
    assert lines(knot, 1)[0].fields["client"] == client


def test_port_mask(knot):
    def from_port(port):
        query = Query(source=OFFENDER)
        header = query.proxy_header[:-4] + port.to_bytes(2, "big") + query.proxy_header[-2:]
        return types.SimpleNamespace(proxy_header=header, wire=query.wire, tcp=False)

    knot.serve(policy(knot, RATE, port_mask=2))
    ports = [16384] * 6 + [32767] * 6 + [20000, 16383, 32768]
    assert knot.burst(list(map(from_port, ports))) == OK * 11 + REFUSED * 2 + OK * 2
    assert lines(knot, 1)[0].fields["ports"] == "16384-32767"


@pytest.mark.parametrize("how", ["exempt", "excluded"])
def test_spared_address_neither_earns_nor_shares_its_networks_block(knot, how):
    knot.serve(policy(knot, RATE, ipv4_mask=24, exclude_ranges=[OFFENDER] * (how == "excluded"))
               | ({"exempt-sources": [OFFENDER]} if how == "exempt" else {}))
    assert ask(knot, 50) == OK * 50
    assert ask(knot, 12, "192.0.2.2") == OK * 11 + REFUSED
    assert ask(knot) == OK


def test_block_ends_on_time_and_both_ends_are_logged(knot, clock):
    knot.serve(policy(knot, RATE | {"action-duration": 2, "comment": "noisy"}))
    assert ask(knot, 12) == OK * 11 + REFUSED
    knot.wait_log("block=started")
    clock.advance(1.9)
    assert ask(knot) == REFUSED
    clock.advance(0.3)
    assert ask(knot, 10) == OK * 10
    fields = {"client": f"{OFFENDER}/32", "detector": "query-rate", "action": "refuse",
              "applies": "unverified", "duration": "2", "comment": '"noisy"'}
    assert [(line.level, line.fields) for line in lines(knot, 2)] == [
        ("warning", {"block": "started", **fields}), ("notice", {"block": "ended", **fields})]


def test_warning_is_logged_once_and_stops_nothing(knot):
    knot.serve(policy(knot, RATE | {"warning-rate": 0.05}))
    assert ask(knot, 5, "192.0.2.2") + ask(knot, 12) == OK * 16 + REFUSED
    assert [(line.level, line.fields["block"], line.fields["client"]) for line in lines(knot, 2)
            ] == [("warning", change, f"{OFFENDER}/32") for change in ("warning", "started")]


def test_quiet_blocks_without_a_line(knot):
    knot.serve(policy(knot, RATE, quiet=True))
    assert ask(knot, 12) == OK * 11 + REFUSED
    knot.stop()
    assert len(knot.refusals()) == 1 and knot.grep_log("block=") == []


def test_dry_run_makes_blocks_but_does_not_enforce_them(knot):
    knot.serve(policy(knot, RATE | {"action": "drop"}) | {"dry-run": True})
    assert send(knot, [Query().wire] * 15 + [bytes(12)]) == OK * 15 + ["FORMERR"]
    assert knot.counters() == {"passed": 11, "dynamic-block": 5}
    assert lines(knot, 1)[0].fields["dry-run"] == "on"


def test_blocks_and_counts_survive_a_reload(knot):
    knot.serve(policy(knot, RATE))
    assert ask(knot, 12) + ask(knot, 6, "192.0.2.2") == OK * 11 + REFUSED + OK * 6
    knot.change(policy(knot, RATE) | {"refuse-qtypes": ["ANY"]})
    assert ask(knot) + ask(knot, 6, "192.0.2.2") == REFUSED + OK * 5 + REFUSED


def test_lower_limit_is_enforced_at_once_and_blocks_are_kept(knot):
    knot.serve(policy(knot, RATE | {"rate": 10}))
    assert ask(knot, 1002) == OK * 1001 + REFUSED
    knot.change(policy(knot, RATE | {"rate": 0.05}))
    assert ask(knot) + ask(knot, 7, "192.0.2.2") == REFUSED + OK * 6 + REFUSED


def test_blocks_keep_their_size_when_the_masks_change(knot):
    knot.serve(policy(knot, RATE))
    assert ask(knot, 12)[-1:] == REFUSED
    knot.change(policy(knot, RATE, ipv4_mask=24))
    assert ask(knot) + ask(knot, 1, "192.0.2.2") == REFUSED + OK
    assert ask(knot, 12, "198.51.100.1")[-1:] == REFUSED
    knot.change(policy(knot, RATE, port_mask=4))
    assert ask(knot) + ask(knot, 1, "198.51.100.2") + ask(knot, 1, "192.0.2.2") == REFUSED * 2 + OK


def test_reload_that_excludes_a_source_frees_it(knot):
    knot.serve(policy(knot, RATE))
    assert ask(knot, 12)[-1:] == REFUSED
    knot.change(policy(knot, RATE, exclude_ranges=[OFFENDER]))
    assert ask(knot) == OK


def test_own_refusals_feed_no_detector(knot):
    refusals = RATE | {"type": "rcode-rate", "rcode": "REFUSED", "action": "drop"}
    knot.serve({"refuse-qtypes": ["ANY"], "policy-file": knot.write("policy.yaml", json.dumps({
        "query-rules": ["refuse type == 'MX'"], "response-rules": ["refuse type == 'TXT'"],
        "defence": {"detectors": [refusals, RATE | {"rate": 0.2}]}}))})
    for qtype in "ANY", "MX", "TXT":
        assert ask(knot, 25, qtype=qtype) == REFUSED * 25
    assert ask(knot) == OK
    assert ask(knot, 12, name="unserved.test") == REFUSED * 11 + DROP
