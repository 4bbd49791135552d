# SPDX-License-Identifier: GPL-3.0-or-later
"""`asn-db`, `deny-asns`, `allow-asns`, and the AS number in rules, logs and the command."""

import pytest

from harness import command_for, ecs_scope, outcome, wait_for

SOURCES = ["198.51.100.7", "2001:db8:5::1", "203.0.113.7", "192.0.2.7"]
SHAPES = {"maxmind": lambda number: {"autonomous_system_number": number},
          "enterprise": lambda number: {"traits": {"autonomous_system_number": number}},
          "ipinfo": lambda number: {"asn": f"AS{number}", "country_code": "DE"}}


def database(knot, shape=SHAPES["maxmind"]):
    return {"asn-db": knot.geoip({"198.51.100.0/25": shape(64496), "2001:db8:5::/48": shape(64496),
                                  "203.0.113.0/24": shape(4200000000)}, "asn.mmdb")}


def verdicts(knot):
    return [knot.verdict(source=source) for source in SOURCES]


@pytest.mark.parametrize("shape", SHAPES)
def test_deny_and_allow(knot, shape):
    options = database(knot, SHAPES[shape])
    knot.serve({**options, "deny-asns": ["as64496"]})
    assert verdicts(knot) == ["asn-denied", "asn-denied", "passed", "passed"]
    knot.change({**options, "allow-asns": [4200000000, "AS64496"], "deny-asns": [64496]})
    assert verdicts(knot) == ["asn-denied", "asn-denied", "passed", "asn-not-allowed"]


def test_one_file_gives_countries_and_numbers(knot):
    options = database(knot, SHAPES["ipinfo"])
    knot.serve({**options, "geoip-db": options["asn-db"], "allow-countries": ["DE"],
                "deny-asns": [4200000000]})
    assert verdicts(knot) == ["passed", "passed", "asn-denied", "country-not-allowed"]


def test_client_subnet_and_exempt_if(knot):
    knot.serve({**database(knot), "deny-asns": [64496], "exempt-if": "type == 'CAA'"},
               sections={"server": {"edns-client-subnet": True}})
    reply = knot.ask(source="192.0.2.7", ecs="198.51.100.0/24")
    assert (outcome(reply), ecs_scope(reply)) == ("REFUSED", 25)
    assert knot.verdict(qtype="CAA", source=SOURCES[0]) == "passed"


@pytest.mark.parametrize("condition, matches", [
    ("asn == 64496", [0, 1]), ("asn == 'AS64496'", [0, 1]), ("asn == 0", [3]),
    ("asn IN (1, 4200000000)", [2])])
def test_rules(knot, condition, matches):
    knot.serve({**database(knot), "query-rules": [f"refuse {condition}"]})
    assert verdicts(knot) == ["query-rule" if number in matches else "passed"
                              for number in range(len(SOURCES))]


def test_log_top_and_explain_show_it(knot):
    knot.serve({**database(knot), "deny-asns": [64496], "refuse-qtypes": ["A"]})
    command = command_for(knot)
    verdicts(knot)
    logged = {event.fields["client"]: event.fields.get("asn") for event in knot.wait_refusals(4)}
    assert logged == dict(zip(SOURCES, ["64496", "64496", "4200000000", None]))
    wait_for(lambda: command.json("top")["stopped"] == 4, "the counts")
    assert command.json("top")["asns"][0] == {"value": "64496", "count": 2}
    result = command.json("explain", "--source", SOURCES[0], "example.com")
    assert (result["asn"], result["reason"]) == (64496, "asn-denied")
    assert ("deny-asns", "refuse") in [(row["stage"], row["result"]) for row in result["stages"]]


@pytest.mark.parametrize("options, cause", [
    ({"deny-asns": ["ASN1"]}, "is not an AS number"),
    ({"allow-asns": ["4294967296"]}, "is not an AS number"),
    ({"deny-asns": [64496]}, "it needs asn-db"),
    ({"query-rules": ["refuse asn == 1"]}, "asn-db"),
    ({"asn-db": "countries"}, "AS numbers"),
])
def test_mistakes(knot, options, cause):
    if "asn-db" in options:
        options = {"asn-db": knot.geoip({"192.0.2.0/24": "DE"})}
    knot.configure(options)
    result = knot.conf_check()
    assert result.returncode != 0 and cause in result.stdout
