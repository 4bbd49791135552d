# SPDX-License-Identifier: GPL-3.0-or-later
"""`exceeds()` and `subnet()`: limits of the operator's own."""

import pytest

from harness import Query, command_for
from harness.command import check


def answered(knot, queries):
    return sum(reply in ("NOERROR", "NXDOMAIN") for reply in knot.burst(queries))


def test_limit_for_one_type_of_each_source(knot, clock):
    knot.serve({"query-rules": ["truncate type == 'TXT' && exceeds(10, client_ip)"]})
    assert answered(knot, [Query()] * 30) == 30
    assert knot.burst([Query(qtype="TXT")] * 30) == ["NOERROR"] * 10 + ["TC"] * 20
    assert answered(knot, [Query(qtype="TXT", source="127.0.0.2")] * 30) == 10
    assert answered(knot, [Query(qtype="TXT", tcp=True)] * 30) == 30
    clock.advance(2)
    assert answered(knot, [Query(qtype="TXT")] * 30) == 10


@pytest.mark.parametrize("network, elsewhere", [
    ("198.51.100.{}", "198.51.101.1"), ("2001:db8:5:{}::1", "2001:db8:6::1")])
def test_tiers_of_prefixes(knot, clock, network, elsewhere):
    knot.serve({"query-rules": ["drop exceeds(5, client_ip)",
                                "refuse exceeds(20, subnet(client_ip, 24, 48))"]})
    assert knot.burst([Query(source=network.format(0))] * 50) == ["NOERROR"] * 5 + ["DROP"] * 45
    assert answered(knot, [Query(source=network.format(host)) for host in range(1, 50)]) == 15
    assert answered(knot, [Query(source=elsewhere)]) == 1


@pytest.mark.parametrize("key, same, different", [
    ("zone", {"name": "x.example.com"}, {"name": "www.example.org"}),
    ("name, type", {"name": "WWW.example.com", "source": "192.0.2.9"}, {"qtype": "MX"}),
    ("country", {"source": "192.0.2.2"}, {"source": "192.0.2.9"}),
    ("asn", {"source": "192.0.2.2"}, {"source": "192.0.2.9"}),
])
def test_keys(knot, clock, key, same, different):
    database = knot.geoip({"192.0.2.0/30": {"country_code": "DE", "asn": "AS64496"}})
    knot.serve({"query-rules": [f"refuse exceeds(3, {key})"], "geoip-db": database,
                "asn-db": database}, zones={"example.com": None, "example.org": None})
    assert [answered(knot, [Query(**{"source": "192.0.2.1", **change})] * 5)
            for change in ({}, same, different)] == [3, 0, 3]


def test_response_rule(knot, clock):
    knot.serve({"response-rules": ["refuse rcode == 'NXDOMAIN' && exceeds(4, zone)"]})
    assert answered(knot, [Query(f"r{number}.example.com") for number in range(20)]) == 4
    assert answered(knot, [Query()] * 20) == 20


def test_sender_over_the_limit_still_gets_most_of_it(knot, clock):
    knot.serve({"query-rules": ["drop exceeds(100)"]})
    tenths = []
    for _ in range(50):
        tenths.append(answered(knot, [Query()] * 30))
        clock.advance(0.1)
    assert max(sum(tenths[start:start + 10]) for start in range(41)) <= 100
    assert sum(tenths) >= 5 * 85


def test_counts_survive_a_reload_that_moves_the_rule(knot, clock):
    rule = "refuse exceeds(5, client_ip)"
    knot.serve({"query-rules": [rule]})
    assert answered(knot, [Query()] * 3) == 3
    knot.change({"query-rules": ["drop type == 'MX' && exceeds(1)", rule], "log-limit": 1})
    assert answered(knot, [Query()] * 5) == 2


def test_explain_shows_the_limit_without_counting(knot, clock):
    knot.serve({"query-rules": ["refuse exceeds(2, client_ip)"]})
    command = command_for(knot)
    question = "explain", "--source", "127.0.0.1", "www.example.com"
    for _ in range(3):
        assert "refuse exceeds(2, client_ip) (within its limit)" in command.text(*question)
    assert answered(knot, [Query()] * 3) == 2
    assert command.json(*question)["reason"] == "query-rule"


def test_subnet_is_an_address(knot):
    knot.serve({"query-rules": ["refuse subnet(client_ip, 24, 48) == '192.0.2.0'"]})
    assert [knot.verdict(source=source) for source in ("192.0.2.77", "192.0.3.0")] == [
        "query-rule", "passed"]


@pytest.mark.parametrize("expression, cause", [
    ("exceeds()", "exceeds"), ("exceeds(0, zone)", "from 1 to 1000000"),
    ("exceeds(0.5, zone)", "whole number"), ("exceeds(size, zone)", "whole number"),
    ("exceeds(5, 'zone')", "without quotes"),
    ("exceeds(5, subnet(client_ip, 33, 48))", "from 0 to 32"),
    ("exceeds(5, subnet(type, 24, 48))", "address")])
def test_mistakes(tmp_path, expression, cause):
    (path := tmp_path / "policy.yaml").write_text(f"query-rules:\n  - drop {expression}\n")
    result = check.run(path)
    output = result.stdout + result.stderr
    assert result.returncode == 1 and "policy.yaml:2: query-rules[0]: column" in output
    assert cause in output
