# SPDX-License-Identifier: GPL-3.0-or-later
"""The same options from a YAML or JSON file."""

import codecs
import json

import pytest

from harness import Query

OPTIONS = {
    "allow_sources": ["10.0.0.0/8", "203.0.113.5"],
    "deny_sources": ["198.51.100.0/24"],
    "allow_countries": ["DE", "FR", "US"],
    "deny_countries": ["RU", "KP"],
    "refuse_qtypes": ["ANY", "AXFR"],
    "rate_limit_qps": 100,
}
JSON = json.dumps(OPTIONS, indent=2)
YAML = """\
# Flow and block lists, quoted or not, with either separator in keys.
allow-sources: [10.0.0.0/8, "203.0.113.5"]
deny_sources:
  - 198.51.100.0/24
allow-countries: [DE, FR, US]
deny-countries: [RU, 'KP']
refuse-qtypes: [ANY, 252]
rate_limit-qps: 100
"""
FILES = {
    "yaml": YAML,
    "json": JSON,
    "json-compact": json.dumps(OPTIONS, separators=(",", ":")),
    "json-tabs": json.dumps(OPTIONS, indent="\t"),
    "json-escaped-slashes": JSON.replace("/", "\\/"),
    "yaml-bom-crlf": codecs.BOM_UTF8 + YAML.replace("\n", "\r\n").encode(),
    "json-bom-crlf": codecs.BOM_UTF8 + JSON.replace("\n", "\r\n").encode(),
    "yaml-utf-16le": codecs.BOM_UTF16_LE + YAML.replace("\n", "\r\n").encode("utf-16-le"),
    "json-utf-16be": codecs.BOM_UTF16_BE + JSON.encode("utf-16-be"),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_format(knot, clock, content):
    knot.serve({"policy-file": knot.write("policy", content), "geoip-db": knot.geoip(
        {"10.1.0.0/16": "RU", "10.2.0.0/16": "SE", "203.0.113.0/24": "DE"})})
    queries = [Query(source=source)
               for source in ("198.51.100.1", "192.0.2.1", "10.1.0.1", "10.2.0.1")]
    queries += [Query(qtype="ANY", source="203.0.113.5"), *[Query(source="203.0.113.5")] * 101]
    assert knot.burst(queries) == (
        ["REFUSED"] * 5 + ["NOERROR"] * 100 + ["REFUSED"])
    assert set(knot.counters()) == {"ip-denied", "ip-not-allowed", "country-denied", "passed",
                                    "country-not-allowed", "qtype-refused", "rate-limited"}


def test_every_other_option(knot, clock):
    knot.serve({"policy-file": knot.write("policy.yaml", """\
deny-sources: [198.51.100.0/24]
ecs: on
ecs-sources: [203.0.113.1]
exempt-sources: [198.51.100.1]
rate-limit-qps: 1
rate-limit-action: truncate
rate-limit-ipv4-mask: 24
rate-limit-ipv6-mask: 64
rate-limit-table-size: 4096
total-limit-qps: 3
dry-run: off
log-limit: 50
""")})
    expected = [
        (Query(source="198.51.100.1"), "NOERROR"),
        (Query(source="203.0.113.1", ecs="198.51.100.0/24"), "REFUSED"),
        (Query(source="203.0.113.2", ecs="198.51.100.0/24"), "NOERROR"),
        (Query(source="203.0.113.3"), "TC"),
        (Query(source="2001:db8::1"), "NOERROR"),
        (Query(source="2001:db8::2"), "TC"),
        (Query(source="192.0.2.1"), "NOERROR"),
        (Query(source="2001:db8:1::1"), "TC"),
    ]
    queries, outcomes = zip(*expected)
    assert knot.burst(queries) == list(outcomes)


@pytest.mark.parametrize("value, result", [("on", "NOERROR"), ("true", "NOERROR"),
                                           ("off", "REFUSED"), ("false", "REFUSED")])
def test_booleans(knot, value, result):
    knot.serve({"refuse-qtypes": ["A"],
                "policy-file": knot.write("policy.yaml", f"dry-run: {value}")})
    assert knot.burst([Query()]) == [result]


@pytest.mark.parametrize("content", [
    "{}", json.dumps({key: [] for key in OPTIONS if key != "rate_limit_qps"})],
    ids=["no-keys", "empty-lists"])
def test_empty_means_no_rule(knot, content):
    knot.serve({"policy-file": knot.write("policy.json", content)})
    assert knot.verdict(qtype="ANY") == "passed"


def test_relative_path_starts_at_the_policy_file(knot):
    path = knot.write("rules/policy.yaml", "geoip-db: geo.mmdb\ndeny-countries: [FR]")
    knot.geoip({"192.0.2.0/24": "FR"}, "rules/geo.mmdb")
    knot.geoip({"192.0.2.0/24": "DE"}, "geo.mmdb")
    knot.serve({"policy-file": path})
    assert knot.verdict(source="192.0.2.1") == "country-denied"


def test_path_with_a_backslash_a_space_and_a_percent_sign(knot):
    knot.serve({"policy-file": knot.write(r"a\n b%s.yaml", "refuse-qtypes: [A]")})
    assert knot.verdict() == "qtype-refused"


def test_edit_takes_effect_at_reload_and_not_before(knot):
    path = knot.write("policy.yaml", "deny-sources: [192.0.2.1]")
    knot.serve({"policy-file": path})
    queries = [Query(source="192.0.2.1"), Query(source="192.0.2.2")]
    path.write_text("deny-sources: [192.0.2.2]")
    assert knot.conf_check().returncode == 0
    assert knot.burst(queries) == ["REFUSED", "NOERROR"]
    knot.knotc("reload")
    assert knot.burst(queries) == ["NOERROR", "REFUSED"]
