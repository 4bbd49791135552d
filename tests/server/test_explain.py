# SPDX-License-Identifier: GPL-3.0-or-later
"""qfirewall explain: the server's verdict, the entry behind it, and no side effect."""

import collections
import random
import re

import pytest

from harness import Command, Query, command_for

POLICY = """\
exempt-sources: [192.0.2.8/29]
views:
  - {subnets: [192.0.2.16/29], answer: refused}
  - {subnets: [192.0.2.24/29], answer: noanswer}
  - {subnets: [203.0.113.0/26, 127.0.0.0/8], tags: [staff]}
exempt-if: ["type == 'CAA'"]
deny-sources:
  - 192.0.2.32/28
  - 2001:db8:bad::/48
deny-sources-file: [deny.txt, deny.json]
allow-sources: [192.0.2.0/24, 198.51.100.0/24, 203.0.113.0/24, 127.0.0.0/8, 2001:db8::/32]
geoip-db: geo.mmdb
deny-countries: [KP]
allow-countries: [DE, CZ]
refuse-qtypes:
  - ANY
  - HINFO
query-rules:
  - log type == 'MX'
  - drop name == 'drop.example.com'
  - truncate type == 'TXT'
  - block under(name, 'ads.example.com') && !tagged('staff')
  - servfail country == 'CZ' && type == 'AAAA'
  - refuse incidr(source_ip, '203.0.113.192/26') || size > 72
  - allow zone == 'example.com' && type != 'SRV'
query-default: refuse
log-limit: 100000
"""
OUTCOMES = {"allow": "NOERROR", "refuse": "REFUSED", "drop": "DROP", "truncate": "TC",
            "block": "NXDOMAIN", "servfail": "SERVFAIL"}


@pytest.fixture
def policy(knot):
    knot.geoip({"192.0.2.0/24": "DE", "198.51.100.0/26": "KP", "198.51.100.64/26": "FR",
                "198.51.100.128/25": "CZ", "203.0.113.0/24": "DE", "127.0.0.0/8": "DE",
                "2001:db8::/33": "CZ"})
    knot.write("deny.txt", "# A list\n10.0.0.1\n\n192.0.2.48/28 ; SBL1\n")
    knot.write("deny.json", '{"prefixes": [\n{"ip_prefix": "10.1.0.0/16"},\n'
                            '{"ip_prefix": "192.0.2.64/28"}\n]}\n')
    knot.write_zone("example.com", "* A 192.0.2.1\n")
    return knot.write("policy.yaml", POLICY)


def random_query(draw):
    def address():
        if draw.random() < 0.2:
            return f"2001:db8:{draw.choice(['1', 'bad', 'ffff'])}::{draw.randrange(1, 99)}"
        network = draw.choice(["192.0.2", "198.51.100", "203.0.113"] * 3 + ["100.1.2"])
        return f"{network}.{draw.randrange(256)}"

    ecs = draw.choice([None] * 12 + ["0.0.0.0/0", "10.1.2.0/24", "192.0.2.32/28", "192.0.2.0/24",
                                     "198.51.100.128/25", "203.0.113.192/27", "2001:db8:bad::/56"])
    tcp = draw.random() < 0.1
    name = draw.choice(["www", "WwW", "dRop", "x.ADS", "a-rather-long-label-for-a-host"])
    qtype = draw.choice(["A", "A", "AAAA", "AAAA", "TXT", "MX", "CAA", "ANY", "SRV"])
    return Query(f"{name}.example.com", qtype, "127.0.0.2" if tcp else address(), tcp, ecs)


@pytest.mark.slow
def test_same_verdict_as_the_server(knot, policy):
    knot.serve({"policy-file": policy})
    live = command_for(knot)
    draw = random.Random(6)
    stopped, actions = [], set()
    for query in (random_query(draw) for _ in range(300)):
        arguments = ["explain", "--source", query.source, "--proto", "tcp" if query.tcp else "udp",
                     *(["--ecs", query.ecs] if query.ecs else []), query.name, query.qtype]
        result = live.json(*arguments)
        assert result.pop("policy") == "default"
        assert Command().json(*arguments, "-f", policy, "--zone", "example.com") == result
        assert knot.burst([query]) == [OUTCOMES[result["action"]]], query
        actions.add(result["action"])
        if "reason" in result:
            stopped.append((result["reason"], result["client"], result["name"], result["type"]))
            assert result["action"] in [stage["result"] for stage in result["stages"]]

    def logged():
        return [tuple(event.fields[key] for key in ("reason", "client", "name", "type"))
                for event in knot.refusals() if event.fields["action"] != "log"]

    knot.stop()
    assert collections.Counter(logged()) == collections.Counter(stopped)
    assert actions == set(OUTCOMES)
    assert {row[0] for row in stopped} == {
        "view", "ip-denied", "ip-not-allowed", "country-denied", "country-not-allowed",
        "qtype-refused", "query-rule"}


@pytest.mark.parametrize("source, qtype, line", [
    ("192.0.2.9", "A", "exempt-sources exempt 192.0.2.8/29 policy.yaml:1"),
    ("192.0.2.25", "A", "views drop [1] policy.yaml:4"),
    ("192.0.2.33", "CAA", "exempt-if match [0] type == 'CAA' policy.yaml:6"),
    ("2001:db8:bad::1", "A", "deny-sources refuse 2001:db8:bad::/48 policy.yaml:9"),
    ("192.0.2.49", "A", "deny-sources refuse 192.0.2.48/28 deny.txt:4"),
    ("192.0.2.65", "A", "deny-sources refuse 192.0.2.64/28 deny.json:3"),
    ("198.51.100.1", "A", "deny-countries refuse KP policy.yaml:13"),
    ("192.0.2.1", "HINFO", "refuse-qtypes refuse HINFO policy.yaml:17"),
    ("192.0.2.1", "TXT", "query-rules truncate [2] truncate type == 'TXT' policy.yaml:21"),
    ("192.0.2.1", "SRV", "query-default refuse refuse policy.yaml:26"),
])
def test_deciding_entry(policy, source, qtype, line):
    text = Command().text("explain", "-f", policy, "--source", source, "www.example.com", qtype)
    assert f"\n {line}\n" in re.sub(" +", " ", text.replace(f"{policy.parent}/", ""))


def test_list_that_changed_since_the_load(knot, policy):
    knot.serve({"policy-file": policy})
    knot.write("deny.txt", "192.0.2.49\n")
    text = command_for(knot).text("explain", "--source", "192.0.2.49", "example.com")
    assert "deny.txt has changed since it was loaded" in text
    assert text.endswith("Verdict: refuse, reason ip-denied\n")


def test_picks_the_policy_that_would_judge(knot):
    own = {"own": {"refuse-qtypes": ["A", "DS"], "dry-run": True}}
    zones = {"example.com": None, "sub.example.com": "own", "deep.sub.example.com": None}
    knot.serve({}, policies=own, zones=zones)
    command = command_for(knot)

    def judge(*arguments):
        result = command.json("explain", "--source", "192.0.2.1", *arguments)
        return result.get("policy"), result.get("zone")

    assert judge("a.sub.example.com") == ("own", "sub.example.com.")
    assert judge("sub.example.com", "DS") == ("default", "example.com.")
    assert judge("a.deep.sub.example.com") == ("default", "deep.sub.example.com.")
    assert judge("example.org") == ("default", None)
    assert judge("-p", "own", "example.com") == ("own", "example.com.")
    text = command.text("explain", "--source", "192.0.2.1", "sub.example.com")
    assert re.search(r"refuse-qtypes +refuse +A  knot.conf\n", text) and "a dry run" in text
    knot.change(policies=own, zones=zones)
    assert command.text("explain", "--source", "192.0.2.1", "example.com") == (
        "Verdict: allow, no policy applies to this name\n")


def test_sees_the_rate_windows_and_changes_nothing(knot, clock):
    defence = "defence: {detectors: [{type: query-rate, rate: 0.25, seconds: 100," \
              " action: drop, action-duration: 60}], exclude-ranges: [127.0.0.1/32]}"
    knot.serve({"rate-limit-qps": 2, "total-limit-qps": 3,
                "policy-file": knot.write("policy.yaml", defence)})
    command = command_for(knot)

    def reason(source):
        return command.json("explain", "--source", source, "example.com").get("reason")

    assert [reason("192.0.2.1") for _ in range(30)] == [None] * 30
    assert (knot.counters(), knot.refusals(), command.json("top")["stopped"]) == ({}, [], 0)
    assert knot.burst([Query(source="192.0.2.1")] * 2) == ["NOERROR"] * 2
    assert (reason("192.0.2.1"), reason("192.0.2.2")) == ("rate-limited", None)
    assert knot.burst([Query(source="192.0.2.2")]) == ["NOERROR"]
    assert reason("192.0.2.2") == "total-limited"
