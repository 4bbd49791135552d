# SPDX-License-Identifier: GPL-3.0-or-later
"""Country rules and the databases behind them."""

import ipaddress
import random

import pytest

from harness import Query, mmdb

RECORDS = {
    "maxmind": {"continent": {"code": "OC", "geoname_id": 6255151},
                "country": {"names": {"en": "Australia"}, "iso_code": "AU"},
                "location": {"latitude": -33.5}, "registered_country": {"iso_code": "US"}},
    "registered-only": {"registered_country": {"iso_code": "AU"}},
    "country-without-code": {"country": {"geoname_id": 1},
                             "registered_country": {"iso_code": "AU"}},
    "ipinfo-lite": {"country": "Australia", "country_code": "AU", "continent_code": "OC"},
    "ipinfo-older": {"country": "AU", "country_name": "Australia"},
    "ip-location-db": {"country_code": "AU"},
}


@pytest.mark.parametrize("record", RECORDS.values(), ids=RECORDS)
def test_record_shape(knot, record):
    knot.serve({"deny-countries": ["AU"], "geoip-db": knot.geoip({"192.0.2.0/24": record})})
    assert knot.verdict(source="192.0.2.1") == "country-denied"
    assert knot.wait_refusals()[0].fields["country"] == "AU"


@pytest.mark.parametrize("key, verdict", [("deny-countries", "passed"),
                                          ("allow-countries", "country-not-allowed")])
def test_unknown_country_is_in_no_list(knot, key, verdict):
    knot.serve({key: ["AU"], "geoip-db": knot.geoip({
        "192.0.2.0/26": "AU", "192.0.2.64/26": {"continent": {"code": "EU"}},
        "192.0.2.128/26": {"country": "Austria"}, "192.0.2.192/26": {"country": {"iso_code": 36}},
    }, ipv6=False)})
    # The last begins with the same 32 bits as 192.0.2.1.
    for source in "192.0.2.65", "192.0.2.129", "192.0.2.193", "198.51.100.1", "c000:201::1":
        assert knot.verdict(source=source) == verdict


@pytest.mark.parametrize("key, verdict", [("deny-countries", "passed"),
                                          ("allow-countries", "country-not-allowed")])
def test_country_rule_without_a_database_warns(knot, key, verdict):
    knot.serve({key: ["DE"]})
    assert knot.grep_log("warning:", "geoip-db")
    assert knot.verdict(source="192.0.2.1") == verdict


def test_codes_in_any_case_and_norway_in_yaml(knot):
    database = knot.geoip({"192.0.2.1": "NO", "192.0.2.2": "DE", "192.0.2.3": "XK",
                           "192.0.2.4": "SE"})
    knot.serve({"geoip-db": database,
                "policy-file": knot.write("policy.yaml", "deny-countries: [NO, de, xK]")})
    assert knot.burst([Query(source=f"192.0.2.{host}") for host in (1, 2, 3, 4)]) == (
        ["REFUSED"] * 3 + ["NOERROR"])


@pytest.mark.parametrize("layout", [{"ipv6": False}, {}, {"aliases": True}, {"record_size": 24},
                                    {"record_size": 32}], ids=str)
def test_ipv4_in_every_database_layout(knot, layout):
    knot.serve({"deny-countries": ["FR"], "geoip-db": knot.geoip(
        {"192.0.2.0/24": "DE", "192.0.2.64/27": "FR"}, **layout)})
    for prefix in "", "::ffff:":
        queries = [Query(source=f"{prefix}192.0.2.{host}") for host in (63, 64, 95, 96)]
        assert knot.burst(queries) == ["NOERROR", "REFUSED", "REFUSED", "NOERROR"]


def test_ipv6_beside_the_aliases_of_ipv4(knot):
    knot.serve({"deny-countries": ["FR"], "geoip-db": knot.geoip(
        {"192.0.2.0/24": "FR", "2001:db8::/32": "DE", "2001:db8::4/126": "FR"}, aliases=True)})
    expected = {"2001:db8::3": "NOERROR", "2001:db8::4": "REFUSED", "2001:db8::7": "REFUSED",
                "2001:db8::8": "NOERROR", "2002:c000:201::1": "REFUSED",
                "2002:c000:301::1": "NOERROR"}
    assert dict(zip(expected, knot.burst([Query(source=s) for s in expected]))) == expected


def test_large_database(knot):
    chance = random.Random(2)
    codes = chance.choices(["DE", "FR", "SE"], k=30000)
    first = ipaddress.ip_address("11.0.0.0")
    database = mmdb.write(knot.directory / "large.mmdb", [
        (f"{first + (index << 8)}/24", mmdb.country(code)) for index, code in enumerate(codes)],
        aliases=True)
    knot.serve({"deny-countries": ["FR"], "geoip-db": database})
    offsets = chance.sample(range(len(codes) << 8), 300)
    assert knot.burst([Query(source=str(first + offset)) for offset in offsets]) == [
        "REFUSED" if codes[offset >> 8] == "FR" else "NOERROR" for offset in offsets]


@pytest.mark.parametrize("damage", [
    lambda path: path.write_bytes(b""),
    lambda path: path.write_bytes(path.read_bytes()[:300]),
    lambda path: path.write_text("<html>404</html>\n" * 500),
    lambda path: path.unlink(),
    lambda path: mmdb.write(path, [("192.0.2.0/24", {"autonomous_system_number": 64496})]),
], ids=["emptied", "truncated", "overwritten", "removed", "no-countries"])
def test_database_damaged_under_a_running_server(knot, damage):
    database = knot.geoip({"192.0.2.0/25": "FR", "192.0.2.128/25": "DE"})
    knot.serve({"allow-countries": ["DE"], "geoip-db": database})
    queries = [Query(source="192.0.2.1"), Query(source="192.0.2.129")]
    damage(database)
    assert knot.burst(queries) == ["REFUSED", "NOERROR"]

    assert knot.conf_check().returncode != 0
    assert knot.run_knotc("reload").returncode != 0
    assert knot.grep_log("error:", "geoip-db", str(database))
    assert knot.burst(queries) == ["REFUSED", "NOERROR"]


def test_reload_reads_a_new_database_of_the_same_name_and_size(knot):
    knot.serve({"deny-countries": ["FR"], "geoip-db": knot.geoip({"192.0.2.0/24": "FR"})})
    knot.geoip({"192.0.2.0/24": "DE"})
    assert knot.verdict(source="192.0.2.1") == "country-denied"
    knot.knotc("reload")
    assert knot.verdict(source="192.0.2.1") == "passed"
