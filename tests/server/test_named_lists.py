# SPDX-License-Identifier: GPL-3.0-or-later
"""`lists`, and `@name` in each place that takes addresses or names."""

import json

import pytest

from harness import Query, command_for, ecs_scope, outcome
from harness.command import check

LISTED, OTHER = "198.51.100.7", "203.0.113.7"
NET = "198.51.100.0/24"


def outcomes(knot, **options):
    return [knot.burst([Query(source=source, **options)])[0] for source in (LISTED, OTHER)]


@pytest.mark.parametrize("definition", [
    NET, [NET, "2001:db8::/32"], {"entries": [NET]}, {"file": "net.txt"},
    {"files": ["six.txt", "net.txt"], "entries": "10.0.0.1"},
    {"file": "cloud.json", "field": "ip_prefix", "where": {"service": "dns"}},
    {"file": "pairs.csv", "column": [1, 2]},
], ids=str)
def test_each_way_to_define_a_list(knot, definition):
    knot.write("net.txt", f"{NET} ; listed\n")
    knot.write("six.txt", "2001:db8::/32\n")
    knot.write("pairs.csv", "198.51.100.5,198.51.100.9\n")
    knot.write("cloud.json", json.dumps({"prefixes": [{"ip_prefix": NET, "service": "DNS"},
                                                      {"ip_prefix": OTHER, "service": "WEB"}]}))
    knot.serve(knot.policy_file({"lists": {"bad": definition}, "deny-sources": "@bad"}))
    assert [knot.verdict(source=source) for source in (LISTED, OTHER)] == ["ip-denied", "passed"]


@pytest.mark.parametrize("policy, expected", [
    ({"deny-sources": ["@some", "10.0.0.1"]}, ["REFUSED", "NOERROR"]),
    ({"deny-sources": "@SOME"}, ["REFUSED", "NOERROR"]),
    ({"allow-sources": "@some"}, ["NOERROR", "REFUSED"]),
    ({"exempt-sources": "@some", "query-default": "drop"}, ["NOERROR", "DROP"]),
    ({"views": [{"subnets": ["10.0.0.0/8", "@some"], "answer": "drop"}]}, ["DROP", "NOERROR"]),
    ({"query-rules": ["drop client_ip IN @some"]}, ["DROP", "NOERROR"]),
    ({"query-rules": ["drop !incidr(source_ip, @some)"]}, ["NOERROR", "DROP"]),
    ({"response-rules": ["servfail client_ip IN @some"]}, ["SERVFAIL", "NOERROR"]),
    ({"deny-sources": "0.0.0.0/0", "exempt-if": "client_ip IN @some"}, ["NOERROR", "REFUSED"]),
], ids=str)
def test_each_place_takes_a_list(knot, policy, expected):
    knot.write("some.txt", "198.51.100.3-198.51.100.200\n")
    knot.serve(knot.policy_file({"lists": {"some": {"file": "some.txt"}}, **policy}))
    assert outcomes(knot) == expected


def test_knot_conf_can_name_a_list_of_its_policy_file(knot):
    knot.serve({"deny-sources": ["@bad"], **knot.policy_file({"lists": {"bad": NET}})})
    assert outcomes(knot) == ["REFUSED", "NOERROR"]


def test_ecs_sources_from_a_list_or_a_file(knot):
    denied = {"deny-sources": ["192.0.2.0/24"]}
    knot.serve(knot.policy_file({"lists": {"trusted": NET}, "ecs-sources": "@trusted", **denied}))
    assert outcomes(knot, ecs="192.0.2.0/24") == ["REFUSED", "NOERROR"]
    knot.change({"ecs-sources-file": [knot.write("trusted.txt", OTHER)], **denied})
    assert outcomes(knot, ecs="192.0.2.0/24") == ["NOERROR", "REFUSED"]
    # No entries must not come to mean the default, which is to believe everyone.
    knot.change({"ecs-sources-file": [knot.write("trusted.txt", "# Nobody\n")], **denied})
    assert outcomes(knot, ecs="192.0.2.0/24") == ["NOERROR", "NOERROR"]


def test_exempt_sources_file(knot):
    knot.serve({"exempt-sources-file": [knot.write("own.txt", NET)], "refuse-qtypes": ["A"]})
    assert knot.verdict(source=LISTED) == "uncounted"
    assert knot.verdict(source=OTHER) == "qtype-refused"


def test_exclude_ranges(knot, clock):
    knot.serve(knot.policy_file({"lists": {"big": NET}, "defence": {
        "exclude-ranges": "@big",
        "detectors": [{"type": "query-rate", "rate": 5, "seconds": 1, "action": "refuse",
                       "action-duration": 60}]}}))
    assert set(knot.burst([Query(source=LISTED)] * 50)) == {"NOERROR"}
    assert knot.burst([Query(source=OTHER)] * 50)[-1] == "REFUSED"


def test_a_rule_gives_a_subnet_the_scope_that_its_list_needs(knot):
    knot.serve(knot.policy_file({"lists": {"half": "192.0.2.0/25"},
                                 "query-rules": "refuse source_ip IN @half"}),
               sections={"server": {"edns-client-subnet": True}})
    assert outcome(knot.ask(source=OTHER, ecs="192.0.2.0/26")) == "REFUSED"
    reply = knot.ask(source=OTHER, ecs="192.0.2.128/25")
    assert (outcome(reply), ecs_scope(reply)) == ("NOERROR", 25)


def test_lists_of_names(knot):
    knot.write("hosts", "127.0.0.1 localhost\n0.0.0.0 ads.example.com\n")
    knot.serve(knot.policy_file({
        "lists": {"ads": {"file": "hosts"}, "old": ["*.old.example.com"], "new": "new.example.com"},
        "deny-names": "@ads", "query-rules": ["drop name IN @old", "servfail under(name, @new)"]}))
    names = ["x.ads", "old", "x.old", "x.new", "www"]
    assert knot.burst([Query(f"{name}.example.com") for name in names]) == [
        "REFUSED", "DROP", "DROP", "SERVFAIL", "NOERROR"]


def test_explain_names_the_list_and_the_line(knot):
    path = knot.write("bad.txt", f"10.0.0.0/8\n{NET}\n")
    knot.serve(knot.policy_file({"lists": {"bad": {"file": path}}, "deny-sources": "@bad"}))
    text = command_for(knot).text("explain", "--source", LISTED, "www.example.com")
    assert f"{NET} in @bad" in text and f"{path}:2" in text


@pytest.mark.parametrize("text, place, cause", [
    ("deny-sources: '@bad'", 1, "unknown list '@bad', define it under 'lists'"),
    ("lists: {bad: 10.0.0.1}\ndeny-sources: '@bda'", 2, "did you mean 'bad'"),
    ("lists: {bad: 10.0.0.1}\nquery-rules: drop client_ip IN @good", 2, "unknown list '@good'"),
    ("lists:\n  a: ['@b']\n  b: 10.0.0.1", 2, "a list cannot hold another list"),
    ("lists:\n  a: 10.0.0.1\n  A: 10.0.0.2", 3, "is repeated"),
    ("lists:\n  a b: 10.0.0.1", 2, "is no name for a list"),
    ("lists:\n  a: {fiel: x}", 2, "did you mean 'file'"),
    ("lists:\n  a: {entries: 10.0.0.1, column: 2}", 2, "need a file or a url"),
    ("lists:\n  a: {url: 'ftp://127.0.0.1/a'}", 2, "http"),
    ("lists:\n  a: {file: missing.txt}\ndeny-sources: '@a'", 2, "missing.txt"),
    ("lists:\n  a: {url: 'http://127.0.0.1:9/a', file: a.txt}\ndeny-sources: '@a'", 2,
     "not downloaded yet, run 'qfirewall update'"),
    ("lists:\n  a: 10.0.0.1\ndeny-names: '@a'", 2, "is an address, where a domain name is needed"),
    ("lists:\n  a: example.com\ndeny-sources: '@a'", 2, "example.com"),
    ("lists: {a: []}\nallow-sources: '@a'", 2, "it would refuse everyone"),
    ("lists: {a: 10.0.0.1}\nquery-rules: drop type IN @a", 2, "column"),
])
def test_mistake_fails_the_reload_and_names_its_place(knot, text, place, cause):
    knot.serve({"policy-file": (path := knot.write("policy.yaml", "refuse-qtypes: A"))})
    path.write_text(text)
    assert knot.run_knotc("reload").returncode != 0
    knot.wait_log("error:", f"policy.yaml:{place}:", cause)
    assert knot.verdict() == "qtype-refused"


def test_unused_list_is_a_warning(tmp_path):
    (path := tmp_path / "policy.yaml").write_text("lists: {bad: {file: missing.txt}}\n")
    result = check.run(path)
    assert result.returncode == 1 and "nothing uses @bad" in result.stdout + result.stderr
