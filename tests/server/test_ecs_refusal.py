# SPDX-License-Identifier: GPL-3.0-or-later
"""`ecs-refusal: cname`, as a resolver sees it. with_resolvers.py has the real ones."""

import json

import dns.edns
import dns.flags
import dns.message
import pytest

from harness import Command, Query, command_for, ecs_scope, ede_codes, outcome

ECHO = {"server": {"edns-client-subnet": True}}
RESOLVER, DENIED, ALLOWED = "203.0.113.53", "192.0.2.0/25", "192.0.2.128/25"
CNAME = {"ecs-refusal": "cname", "ecs-sources": [RESOLVER]}
DENY = CNAME | {"deny-sources": [DENIED]}
SHARED = {"exempt-if": ["type IN ('DNSKEY', 'DS')"]}
TARGET = "_qfirewall-refused.example.com."
PROHIBITED = 18


def ask(knot, *args, ecs=DENIED, **options):
    return knot.ask(*args, source=RESOLVER, ecs=ecs, **options)


def answers(reply):
    return [rrset.to_text() for rrset in reply.answer]


@pytest.mark.parametrize("policy, reason", [
    ({"deny-sources": [DENIED]}, "ip-denied"),
    ({"allow-sources": [ALLOWED]}, "ip-not-allowed"),
    ({"deny-countries": ["FR"]}, "country-denied"),
    ({"allow-countries": ["DE"]}, "country-not-allowed"),
    ({"query-rules": ["refuse country == 'FR' && name == 'www.example.com'"]}, "query-rule"),
    ({"query-rules": ["allow country == 'DE'"], "query-default": "refuse"}, "query-rule"),
    ({"response-rules": ["refuse country == 'FR' && type == 'A'"]}, "response-rule")])
def test_refusal_is_a_cname_to_a_missing_name_for_that_subnet(knot, policy, reason):
    knot.write_zone("example.com", "* A 192.0.2.3\n")
    knot.serve(CNAME | policy | {"geoip-db": knot.geoip({DENIED: "FR", ALLOWED: "DE"})},
               sections=ECHO)
    reply = ask(knot, "WwW.example.com")
    assert answers(reply) == [f"WwW.example.com. 60 IN CNAME {TARGET}"]
    assert (outcome(reply), ecs_scope(reply), ede_codes(reply)) == ("NOERROR", 25, [PROHIBITED])
    assert reply.flags & dns.flags.AA and knot.counters() == {reason: 1}
    assert knot.wait_refusals()[0].fields.items() >= {"action": "cname", "reason": reason}.items()

    target = ask(knot, TARGET)
    assert (outcome(target), ecs_scope(target)) == ("NXDOMAIN", 25)
    assert answers(ask(knot, ecs=ALLOWED)) == ["www.example.com. 300 IN A 192.0.2.80"]


def test_refusals_that_no_subnet_decides_stay_refused(knot):
    knot.serve(DENY | {"refuse-qtypes": ["ANY"]}, sections=ECHO)
    assert outcome(ask(knot, qtype="ANY", ecs=ALLOWED)) == "REFUSED"
    assert outcome(knot.ask(source="192.0.2.1")) == "REFUSED"
    assert outcome(knot.ask(source="192.0.2.1", ecs=DENIED)) == "REFUSED"


def test_no_cname_goes_out_without_a_scope(knot):
    knot.serve(DENY)
    assert outcome(ask(knot)) == outcome(ask(knot, ecs="192.0.2.0/26")) == "REFUSED"


def test_names_outside_the_zones_and_the_longest(knot):
    knot.serve(DENY, sections=ECHO)
    assert str(ask(knot, "a.test").answer[0][0]) == "_qfirewall-refused.a.test."
    tail = ".".join(letter * 63 for letter in "bcd") + "."
    assert str(ask(knot, f"{'a' * 61}.{tail}").answer[0][0]) == f"_qfirewall-refused.{tail}"


def test_dry_run_and_explain(knot):
    knot.serve(DENY | {"dry-run": True}, sections=ECHO)
    assert answers(ask(knot)) == ["www.example.com. 300 IN A 192.0.2.80"]
    result = command_for(knot).json("explain", "--source", RESOLVER, "--ecs", DENIED, "example.com")
    assert (result["action"], result["reason"]) == ("cname", "ip-denied")
    result = command_for(knot).json("explain", "--source", RESOLVER, "--ecs", ALLOWED, TARGET)
    assert [stage["stage"] for stage in result["stages"] if stage["result"] == "block"] == [
        "ecs-refusal"]


def test_cname_that_does_not_fit_is_truncated(knot):
    knot.serve(DENY, sections={"server": ECHO["server"] | {"nsid": "x" * 220}})
    name = ".".join(letter * 59 for letter in "abcd") + ".example.com"
    query = Query(name, source=RESOLVER, ecs=DENIED, options=(dns.edns.GenericOption(3, b""),))
    message = query.message()
    message.use_edns(0, payload=528, options=message.options)
    reply = dns.message.from_wire(knot.exchange(message.to_wire(), source=RESOLVER))
    assert (outcome(reply), reply.answer, ede_codes(reply)) == ("TC", [], [PROHIBITED])


def test_scope_outlasts_a_global_policy_and_a_zones_proxy(knot, new_server):
    (upstream := new_server()).write_zone("example.com", "far A 192.0.2.9\n")
    upstream.serve(sections=ECHO)
    knot.serve({}, policies={"own": DENY},
               zones={"example.com": {"module": ["mod-dnsproxy/up", "mod-qfirewall/own"]}},
               sections={**ECHO, "remote": [{"id": "up", "address": f"127.0.0.1@{upstream.port}"}],
                         "mod-dnsproxy": [{"id": "up", "remote": "up", "catch-nxdomain": True,
                                           "timeout": 20000}]})
    reply = ask(knot, "far.example.com", ecs=ALLOWED)
    assert (answers(reply), ecs_scope(reply)) == (["far.example.com. 300 IN A 192.0.2.9"], 25)


@pytest.mark.parametrize("policy, sections, expected", [
    (DENY | SHARED, ECHO, []),
    (DENY | SHARED, {}, [("warning", "'edns-client-subnet: on'")]),
    (DENY | SHARED | {"ecs-refusal": "refuse"}, {}, [("notice", "'edns-client-subnet: on'")]),
    (DENY | {"ecs-refusal": None}, ECHO, [("notice", "'ecs-refusal: cname'")]),
    (DENY | {"ecs-refusal": None, "ecs": False}, {}, []),
    (DENY, ECHO, [(None, "type IN ('DNSKEY', 'DS')")])])
def test_load_and_check_name_the_better_setting(knot, policy, sections, expected):
    knot.serve(policy, sections=sections)
    result = json.loads(Command().run("--json", "check", "-s", knot.control_socket).stdout)
    assert len(result["warnings"] + result["advice"]) == len(expected)
    assert len(knot.grep_log("; set '")) == sum(level is not None for level, _ in expected)
    for level, text in expected:
        assert text in result["warnings" if level == "warning" else "advice"][0]
        assert level is None or knot.grep_log(f"{level}:", text)
