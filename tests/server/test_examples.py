# SPDX-License-Identifier: GPL-3.0-or-later
"""Each configuration in examples/ loads and does what its comments say."""

import re

import pytest

from harness import ROOT, Query, in_one_window, outcome

EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("*.conf"))


def serve(knot, name, edit=lambda text: text):
    database = knot.geoip({"198.51.100.0/25": "KP", "198.51.100.128/25": "DE"})
    text = (ROOT / "examples" / f"{name}.conf").read_text()
    text = text.replace("/var/lib/GeoIP/GeoLite2-Country.mmdb", str(database))
    for zone in re.findall(r"domain: (\S+)", text):
        knot.write_zone(zone)
    for file in re.findall(r"policy-file: /etc/knot/(\S+)", text):
        knot.write(file, edit((ROOT / "examples" / file).read_text()))
    text = text.replace("/etc/knot", str(knot.directory))
    knot.write_config(edit(text.replace("/var/lib/knot", str(knot.directory))))
    knot.start()


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_has_a_test_and_loads_without_complaint(knot, name):
    assert f"test_{name.replace('-', '_')}" in globals()
    serve(knot, name)
    assert knot.conf_check().returncode == 0
    assert knot.grep_log("warning:") + knot.grep_log("in ecs-sources") == []


def test_amplification(knot):
    serve(knot, "amplification", lambda text: text.replace("192.0.2.2", "127.0.0.2"))
    assert knot.verdict() == "passed"
    assert knot.verdict(qtype="ANY") == "qtype-refused"
    for serial in None, 0:
        assert outcome(knot.transfer(serial=serial)[0]) == "REFUSED"
        assert outcome(knot.transfer(serial=serial, source="127.0.0.2")[0]) == "NOERROR"


def test_internal_zone(knot):
    serve(knot, "internal-zone")
    assert knot.verdict("www.corp.example", source="10.1.2.3") == "passed"
    assert knot.verdict("www.corp.example", source="192.168.1.1") == "passed"
    assert knot.verdict("www.corp.example", source="203.0.113.1") == "ip-not-allowed"
    assert knot.verdict("corp.example", source="172.16.0.1", ecs="10.0.0.0/24") == "ip-not-allowed"
    assert knot.verdict(source="203.0.113.1") == "uncounted"


def test_geo_block(knot):
    serve(knot, "geo-block")
    assert knot.verdict(source="198.51.100.1") == "country-denied"
    assert knot.verdict(source="198.51.100.129") == "passed"
    assert knot.verdict(source="203.0.113.1") == "passed"
    assert knot.verdict(source="192.0.2.53", ecs="198.51.100.0/25") == "country-denied"
    assert knot.verdict(source="198.51.100.1", ecs="198.51.100.128/25") == "country-denied"
    assert knot.verdict("example.com", "CAA", "198.51.100.1") == "passed"
    assert knot.verdict("_ACME-challenge.www.example.com", "TXT", "198.51.100.1") == "passed"
    assert knot.verdict("_acme-challenge.example.com", "A", "198.51.100.1") == "country-denied"
    assert knot.verdict("example.com", "TXT", "198.51.100.1") == "country-denied"


def test_staff_only(knot):
    serve(knot, "staff-only", lambda text: text.replace("10.20.0.0/16", "127.20.0.0/16"))
    name, staff = "keys.internal.example.com", "127.20.0.1"
    for qtype in "TXT", "ANY":
        assert knot.verdict(name, qtype, staff, tcp=True) == "passed"
        assert knot.verdict(name, qtype, staff) == "query-rule"
        assert knot.verdict(name, qtype, tcp=True) == "query-rule"
    assert knot.verdict(name, "A") == knot.verdict("example.com", "TXT") == "passed"


@pytest.mark.parametrize("edit, result", [
    (lambda text: text, "REFUSED"),
    (lambda text: text.replace("# rate-limit-action", "rate-limit-action"), "TC"),
], ids=["as-written", "uncommented"])
def test_rate_limit(knot, edit, result):
    serve(knot, "rate-limit", edit)
    queries = [Query("example.com", source="2001:db8::1"),
               Query("example.net", source="2001:db8::2")] * 101 + [Query(source="192.0.2.1")]
    assert in_one_window(lambda: knot.burst(queries)) == (
        ["NOERROR"] * 200 + [result] * 2 + ["NOERROR"])


def test_inheritance(knot):
    serve(knot, "inheritance")
    assert knot.verdict(source="198.51.100.1") == "ip-denied"
    assert knot.verdict(source="192.0.2.53", ecs="198.51.100.0/24") == "ip-denied"
    assert knot.verdict(qtype="ANY", source="10.0.0.1") == "qtype-refused"
    assert knot.verdict("corp.example", "ANY", "10.0.0.1") == "passed"
    assert knot.verdict("corp.example", source="203.0.113.1") == "ip-not-allowed"
    assert knot.verdict("status.example", "ANY", "198.51.100.1") == "passed"


def test_public_server(knot):
    serve(knot, "public-server")
    assert knot.verdict(qtype="NULL") == "tunneling"
    assert knot.verdict(qtype="NULL", source="192.0.2.2") == "uncounted"

    assert knot.burst([Query(qtype="ANY", source="127.0.0.2")] * 450)[-1] == "TC"
    assert knot.verdict(qtype="ANY", source="127.0.0.2", tcp=True) == "passed"

    flood = [Query(f"r{number}.example.com", source=f"198.51.100.{number % 200}")
             for number in range(2500)]
    assert knot.burst([Query("no.example.com"), *flood])[::2500] == ["NXDOMAIN", "TC"]
    assert knot.verdict() == knot.verdict("no.example.com", tcp=True) == "passed"
