# SPDX-License-Identifier: GPL-3.0-or-later
"""The rest of a policy sees forwarded traffic as it sees local traffic."""

import json

import dns.flags
import pytest

from harness import Query, command_for, ecs_scope, ede_codes, outcome, wait_for
from harness.command import check
from harness.upstream import ADDRESS, ZONE, Pending, answer, ask_all

pytestmark = pytest.mark.concurrent

NAME = f"www.{ZONE}"
ECHO = {"sections": {"server": {"edns-client-subnet": True}}}
ACTIONS = pytest.mark.parametrize("action, result, ede", [
    ("refuse", "REFUSED", [18]), ("block", "NXDOMAIN", [15]), ("nodata", "NOERROR", [15]),
    ("servfail", "SERVFAIL", []), ("truncate", "TC", []), ("hide", "REFUSED", [20])])

CLOUDFLARE = {
    "id": "023e105f4ecef8ad9ca31a8372d0c353", "deprecate_any_requests": True,
    "dns_firewall_ips": ["203.0.113.1", "2001:DB8:AB::CF"], "ecs_fallback": False,
    "maximum_cache_ttl": 900, "minimum_cache_ttl": 60, "modified_on": "2014-01-01T05:20:00.12345Z",
    "name": "The shop's servers", "negative_cache_ttl": 900, "ratelimit": 600, "retries": 2,
    "upstream_ips": ["192.0.2.1", "2001:DB8:100::CF"],
    "attack_mitigation": {"enabled": True, "only_when_upstream_unhealthy": False}}


def summary(reply):
    return outcome(reply), ede_codes(reply), reply.answer, bool(reply.flags & dns.flags.AA)


def saying(address):
    return lambda arrival: answer(arrival.message, f"A {address}")


def address_of(knot, name, **options):
    return str(knot.ask(name, **options).answer[0][0])


@ACTIONS
@pytest.mark.parametrize("rules", ["query-rules", "response-rules"])
def test_rule_gives_the_same_reply_late_and_from_the_cache(knot, origin, guard, rules, action,
                                                           result, ede):
    condition = "type == 'A'" if rules == "query-rules" else f"response_ip == '{ADDRESS}'"
    guard({rules: [f"{action} {condition}"]})
    expected = (result, ede, [], result in ("NXDOMAIN", "NOERROR", "TC"))
    assert [summary(knot.ask(NAME)) for _ in range(2)] == [expected] * 2
    assert len(origin.arrivals) == (rules == "response-rules")
    assert knot.counters() == {rules[:-1]: 2}
    assert [(line.fields["rule"], line.fields["name"]) for line in knot.wait_refusals(2)] == [
        (f"{rules}[0]", f"{NAME}.")] * 2
    assert [row["count"] for row in command_for(knot).json("hits")["policies"][0]["hits"]
            if row["option"] == rules] == [2]


def test_response_rule_drops_and_logs_a_late_reply(knot, origin, guard):
    guard({"response-rules": ["log rcode == 'NXDOMAIN' && zone == 'example.com'",
                              "drop rcode == 'NXDOMAIN'"]}, zones=["shop.example.com"])
    with knot.connect() as connection:
        connection.send(Query("no.shop.example.com").wire)
        assert [(line.fields["action"], line.fields["zone"]) for line in knot.wait_refusals(2)] == [
            ("log", "example.com."), ("drop", "example.com.")]
        # The one thread sends late replies in order.
        connection.send(Query("www.shop.example.com").wire)
        assert outcome(connection.receive()) == "NOERROR"


def test_scope_of_a_verdict_by_subnet(knot, origin, guard):
    guard({"deny-sources": ["198.51.100.128/25"], "ecs-refusal": "cname", "response-rules": [
        "refuse rcode == 'NXDOMAIN' && incidr(source_ip, '203.0.113.0/24')"]}, ECHO)
    for _ in "late", "cached":
        assert ecs_scope(knot.ask(NAME, ecs="198.51.100.0/24")) == 25
        reply = knot.ask(f"no.{ZONE}", ecs="203.0.113.0/26")
        assert (str(reply.answer[0]), ecs_scope(reply)) == (
            f"no.{ZONE}. 60 IN CNAME _qfirewall-refused.no.{ZONE}.", 26)


def test_limits_blocks_and_lists_keep_queries_from_the_upstream(knot, clock, origin, guard):
    guard({"deny-sources": ["127.0.0.2"], "rate-limit-qps": 2})
    command_for(knot).text("block", "127.0.0.3")
    assert [knot.verdict(f"n{number}.{ZONE}", source=f"127.0.0.{host}")
            for number, host in enumerate([2, 3, 4, 4, 4])] == [
        "ip-denied", "dynamic-block", "passed", "passed", "rate-limited"]
    assert origin.names() == [f"n2.{ZONE}", f"n3.{ZONE}"]


@pytest.mark.parametrize("names", [[f"no.{ZONE}"] * 15, [f"no{n}.{ZONE}" for n in range(15)]],
                         ids=["cached", "late"])
def test_detector_of_sources_counts_the_upstreams_answers(knot, guard, names):
    guard({"defence": {"detectors": [{"type": "rcode-rate", "rcode": "NXDOMAIN", "rate": 0.1,
                                      "seconds": 100, "action": "refused",
                                      "action-duration": 600}]}})
    assert [outcome(knot.ask(name)) for name in names] == ["NXDOMAIN"] * 11 + ["REFUSED"] * 4


@pytest.mark.parametrize("policy, counters", [
    ({"exempt-sources": ["127.0.0.1"]}, {}), ({"dry-run": True}, {"query-rule": 2,
                                                                  "response-rule": 2})],
    ids=["exempt", "dry-run"])
def test_what_is_not_enforced_is_forwarded(knot, guard, policy, counters):
    guard(policy | {"query-rules": [f"refuse name == 'a.{ZONE}'"],
                    "response-rules": ["refuse true"]})
    assert [address_of(knot, f"{label}.{ZONE}") for label in "aabb"] == [ADDRESS] * 4
    assert knot.counters() == counters


def test_top_sees_late_replies(knot, guard):
    guard()
    command = command_for(knot)
    with command.terminal("top", "--all") as read:
        read("\n")
        for number in range(5):
            knot.ask(f"no{number}.{ZONE}")
        top = wait_for(lambda: (found := command.json("top", "--all", "--for", "1s"))["rcodes"]
                       and found, "the samples")
    assert [row["value"] for row in top["rcodes"]] == ["NXDOMAIN"]


@pytest.mark.parametrize("order", [["default", "other"], ["other", "default"]], ids="-".join)
def test_another_policy_in_the_list_judges_query_and_answer(knot, origin, guard, order):
    other = {"refuse-qtypes": ["TXT"], "response-rules": ["refuse rcode == 'NXDOMAIN'"]}
    guard(configure={"policies": {"other": other},
                     "global_modules": [f"mod-qfirewall/{name}" for name in order]})
    assert outcome(knot.ask(NAME, "TXT")) == "REFUSED" and origin.arrivals == []
    assert [outcome(knot.ask(name)) for name in [NAME, f"no.{ZONE}"] * 2] == [
        "NOERROR", "REFUSED"] * 2


@pytest.mark.parametrize("order", [["default", "other"], ["other", "default"]], ids="-".join)
@pytest.mark.parametrize("subnet, scope", [("198.51.100.0/24", 25),
                                           ("::ffff:198.51.100.0/120", 121)])
def test_scope_that_another_policy_needs(knot, guard, order, subnet, scope):
    guard({"response-rules": ["log rcode == 'NOTIMP'"]}, ECHO | {
        "policies": {"other": {"deny-sources": ["198.51.100.128/25"]}},
        "global_modules": [f"mod-qfirewall/{name}" for name in order]})
    assert [ecs_scope(knot.ask(NAME, ecs=subnet)) for _ in ("late", "cached")] == [scope] * 2


def test_mod_rrl_limits_forwarded_replies_or_the_load_warns(knot, guard):
    guard(configure={"global_modules": ["mod-qfirewall/default", "mod-rrl/r"],
                     "sections": {"mod-rrl": [{"id": "r", "rate-limit": 1, "slip": 1}]}})
    is_limited = "TC" in ask_all(knot, [Query(f"no{number}.{ZONE}") for number in range(200)])
    assert is_limited != bool(knot.grep_log("warning:", "mod-rrl"))


@pytest.mark.parametrize("step", [1, -1], ids=["after", "before"])
def test_other_module_keeps_a_query_from_the_upstream(knot, origin, guard, step):
    guard(configure={"global_modules": ["mod-qfirewall/default", "mod-noudp"][::step]})
    assert outcome(knot.ask(NAME)) == "TC" and origin.arrivals == []
    assert address_of(knot, NAME, tcp=True) == ADDRESS


def test_deprecate_any_requests(knot, origin, guard):
    guard(deprecate_any_requests=True)
    assert [knot.verdict(name, "ANY") for name in (NAME, "www.example.com")] == [
        "qtype-refused", "passed"]
    assert knot.wait_refusals()[0].fields["rule"] == "upstream" and origin.arrivals == []
    command = command_for(knot)
    assert "upstream         refuse    ANY  deprecate-any-requests is on" in command.text(
        "explain", "--source", "192.0.2.1", NAME, "ANY")
    assert [row["count"] for row in command.json("hits")["policies"][0]["hits"]
            if row["option"] == "upstream"] == [1]
    guard()
    assert knot.verdict(NAME, "ANY") == "passed"


def test_route(knot, origin, new_origin, guard):
    office, legacy = new_origin(saying("10.0.0.1")), new_origin(saying("10.0.0.2"))
    guard({"query-rules": ["route Office incidr(client_ip, '127.0.1.0/24')",
                           "route legacy under(name, 'old.example.com') || name == 'example.net'",
                           "refuse type == 'AXFR'"]},
          pools={"office": office.address, "legacy": {"upstream-ips": [legacy.address]}},
          zones=[ZONE])
    for _ in "late", "cached":
        assert [address_of(knot, NAME), address_of(knot, NAME, source="127.0.1.1"),
                address_of(knot, "a.old.example.com"), address_of(knot, "example.net"),
                address_of(knot, "www.example.com")] == [
            ADDRESS, "10.0.0.1", "10.0.0.2", "10.0.0.2", "192.0.2.80"]
    assert [len(server.arrivals) for server in (origin, office, legacy)] == [1, 1, 2]
    # What cannot be routed goes on to the next rule.
    assert outcome(knot.transfer(source="127.0.1.1")[0]) == "REFUSED"
    assert "upstream         forward   office" in command_for(knot).text(
        "explain", "--source", "127.0.1.1", NAME)


def test_pool_has_a_ratelimit_of_its_own(knot, clock, origin, new_origin, guard):
    wide = new_origin()
    guard({"query-rules": ["route wide type == 'A'"]}, ratelimit=100,
          pools={"wide": {"upstream-ips": wide.address, "ratelimit": 120}})
    for start in range(0, 150, 25):
        Pending(knot, [Query(f"n{number}.{ZONE}", qtype) for number in range(start, start + 25)
                       for qtype in ("A", "MX")]).replies()
    assert (len(origin.arrivals), len(wide.arrivals)) == (100, 120)


def test_zones_own_policy(knot, origin):
    def configure(**keys):
        knot.configure(policies={"own": knot.policy_file({"upstream": {
            "upstream-ips": origin.address, **keys}})}, zones={"example.com": "own"})

    configure()
    knot.start()
    assert knot.grep_log("warning:", "forwards nothing")
    assert "forwards nothing" in check.text(knot.config_file, status=1)
    configure(zones="shop.example.com")
    knot.knotc("reload")
    assert address_of(knot, "a.shop.example.com") == ADDRESS
    assert len(knot.grep_log("forwards nothing")) == 1


@pytest.mark.parametrize("unset", [{}, dict.fromkeys(["negative_cache_ttl", "ratelimit",
                                                      "attack_mitigation"])], ids=["set", "null"])
def test_cloudflares_result_loads_as_it_is(knot, unset):
    """No query is sent, so nothing goes to those addresses."""
    knot.serve({"policy-file": knot.write("cf.json", json.dumps({"upstream": CLOUDFLARE | unset}))})
    shown = command_for(knot).json("show")["policies"][0]["options"]["upstream"]
    for key in "id", "modified_on", "dns_firewall_ips", "name":
        assert shown[key] == CLOUDFLARE[key]
    assert CLOUDFLARE["id"] in command_for(knot).text("show")
    assert knot.grep_log("warning:", "mod-qfirewall") == []


IPS = "upstream:\n  upstream-ips: 192.0.2.1\n"
PRSD = "defence:\n  detectors:\n  - type: prsd\n    minimum-number-of-qps: 1\n"


@pytest.mark.unsanitized
@pytest.mark.parametrize("text, line, cause", [
    ("upstream: {}", 1, "'upstream-ips' is missing or empty"),
    ("upstream:\n  upstream-ips: [ns1.example.org]", 2, "is not an address, or ADDRESS@PORT"),
    ("upstream:\n  upstream-ips: 192.0.2.1:53", 2, "is not an address, or ADDRESS@PORT"),
    ("upstream:\n  upstream-ips: 192.0.2.1@0", 2, "the port must be from 1 to 65535"),
    ("upstream:\n  upstream-ips: 0.0.0.0", 2, "is not the address of a server"),
    ("upstream:\n  upstream-ips: [192.0.2.1, 192.0.2.1@53]", 2, "is listed twice"),
    (f"upstream:\n  upstream-ips: {[f'192.0.2.{n}' for n in range(17)]}", 2, "limit of 16"),
    (IPS + "  minimum-cache-ttl: 29", 3, "from 30 to 36000"),
    (IPS + "  maximum-cache-ttl: 36001", 3, "from 30 to 36000"),
    (IPS + "  negative-cache-ttl: 0", 3, "from 30 to 36000"),
    (IPS + "  minimum-cache-ttl: 100\n  maximum-cache-ttl: 99", 3, "above maximum-cache-ttl"),
    (IPS + "  ratelimit: 99", 3, "from 100 to 1000000000"),
    (IPS + "  retries: 3", 3, "from 0 to 2"),
    (IPS + "  name: " + "n" * 161, 3, "limit of 160 characters"),
    (IPS + "  zones: []", 3, "the list is empty"),
    (IPS + "  zones: ['*.example.org']", 3, "*.example.org"),
    (IPS + "  rate-limit: 100", 3, "did you mean 'ratelimit'"),
    (IPS + "  pools:\n    default: 192.0.2.2", 4, "the section's own upstream-ips"),
    (IPS + "  pools:\n    a b: 192.0.2.2", 4, "is not a name"),
    (IPS + "  pools:\n    spare:", 4, "missing or empty"),
    (IPS + "  pools: {spare: 192.0.2.2}\nquery-rules: [route spar true]", 4, "mean 'spare'"),
    ("query-rules: [route spare true]", 1, "define it in 'pools' under 'upstream'"),
    (IPS + "query-rules: [route type == 'A']", 3, "'route POOL CONDITION'"),
    (IPS + "response-rules: [route default true]", 3, "only a query rule can route"),
    (IPS + "  attack-mitigation: {enabled: on}\n" + PRSD, 3, "the one on line 6"),
    (IPS + PRSD + "    policies: [action: {type: route, pool: x}]", 7, "unknown pool 'x'"),
    (IPS + PRSD + "    policies: [action: {type: route}]", 7, "'pool' is missing"),
    (IPS + PRSD + "    action: route", 7, "'action: {type: route, pool: NAME}'"),
    (PRSD + "    policies: [options: {allow-cache-lookups: on}]", 5, "no cache without"),
], ids=lambda value: value[-30:] if isinstance(value, str) else "")
def test_error_names_place_and_cause(tmp_path, text, line, cause):
    (path := tmp_path / "policy.yaml").write_text(text + "\n")
    output = check.error(path)
    assert f"policy.yaml:{line}: " in output and cause in output
