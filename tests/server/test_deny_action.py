# SPDX-License-Identifier: GPL-3.0-or-later
"""`deny-action`, and the reply of `hide`."""

import dataclasses
import itertools

import dns.edns
import pytest

from harness import Query, outcome


def test_drop_applies_to_each_list_but_not_to_types(knot):
    knot.serve({
        "deny-action": "drop", "deny-sources": ["192.0.2.1"], "allow-sources": ["192.0.2.0/24"],
        "deny-countries": ["KP"], "deny-asns": [64496], "deny-names": ["ns.example.com"],
        "geoip-db": knot.geoip({"192.0.2.2": "KP"}), "refuse-qtypes": ["ANY"],
        "asn-db": knot.geoip({"192.0.2.3": {"autonomous_system_number": 64496}}, "asn.mmdb")})
    sources = ["192.0.2.1", "192.0.2.2", "192.0.2.3", "203.0.113.1"]
    assert knot.burst([
        *(Query(source=source) for source in sources), Query("ns.example.com", source="192.0.2.9"),
        Query(qtype="ANY", source="192.0.2.9"), Query(source="192.0.2.9"),
    ]) == ["DROP"] * 5 + ["REFUSED", "NOERROR"]
    events = knot.wait_refusals(6)
    assert {(event.fields["reason"], event.fields["action"]) for event in events} == {
        ("qtype-refused", "refuse"), *((reason, "drop") for reason in (
            "ip-denied", "country-denied", "asn-denied", "ip-not-allowed", "name-denied"))}


def test_drop_covers_malformed_messages(knot):
    knot.serve({"deny-action": "drop", "deny-sources": ["127.0.0.2"]})
    for source, replies in ("127.0.0.2", []), ("127.0.0.3", ["FORMERR"]):
        with knot.connect(Query(source=source)) as connection:
            assert list(map(outcome, connection.replies_to([Query().wire + b"\0"]))) == replies


def kinds_of_query():
    options = [(), *((dns.edns.GenericOption(code, data),) for code, data in (
        (3, b""), (9, b""), (19, b""), (19, b"x"), (12, bytes(4))))]
    for qtype, tcp, qclass in itertools.product(
            ["A", "SOA", "DS", "ANY", "AXFR", "IXFR"], [False, True], ["IN", "CH", "ANY"]):
        query = Query("example.com", qtype, tcp=tcp, qclass=qclass)
        yield dataclasses.replace(query, edns=False)
        yield dataclasses.replace(query, dnssec=True, ecs="192.0.2.0/24", name="No.Example.com")
        yield from (dataclasses.replace(query, options=some) for some in options)


@pytest.mark.parametrize("own", [False, True], ids=["global", "zone"])
@pytest.mark.parametrize("policy", [
    {"deny-action": "hide", "deny-sources": ["127.0.0.1"], "ecs": False},
    {"deny-action": "hide", "deny-names": ["example.com"]},
    {"query-rules": ["hide under(name, 'example.com')"]},
], ids=["source", "name", "rule"])
def test_hide_replies_as_a_server_without_the_zone(new_server, policy, own):
    hiding, lacking = new_server(), new_server()
    sections = {"server": {"nsid": "ns1", "edns-client-subnet": True}}
    hiding.serve({} if own else policy, policies={"own": policy}, sections=sections,
                 zones={"example.com": "own" if own else None})
    lacking.serve(zones={"example.org": None}, sections=sections)
    for query in kinds_of_query():
        assert (hiding.exchange(query.wire, tcp=query.tcp)
                == lacking.exchange(query.wire, tcp=query.tcp)), query
    assert hiding.wait_refusals()[0].fields["action"] == "hide"
