# SPDX-License-Identifier: GPL-3.0-or-later
"""Query rules and exempt-if, and what the two rule lists have in common."""

import json

import dns.edns
import dns.flags
import dns.rdatatype
import pytest

from harness import Query, ecs_scope, ede_codes, outcome

DIRECTIONS = ["query", "response"]


def in_file(knot, policy):
    return {"policy-file": knot.write("policy.json", json.dumps(policy))}


def result(knot, *args, **options):
    return knot.burst([Query(*args, **options)])[0]


@pytest.mark.parametrize("place", ["conf", "file"])
def test_rules_as_an_address_list(knot, place):
    policy = {"query-rules": [r"refuse client_ip == '172.20.4.9'",
                              r"allow client_ip =~ '172\.20\.4\..*'",
                              r"allow client_ip =~ '172\.20\.5\..*'",
                              r"drop true"]}
    knot.serve(policy if place == "conf" else in_file(knot, policy))
    sources = "172.20.4.9", "172.20.4.10", "172.20.5.9", "172.20.45.9", "2001:db8::1"
    assert [result(knot, source=source) for source in sources] == [
        "REFUSED", "NOERROR", "NOERROR", "DROP", "DROP"]
    assert knot.counters() == {"passed": 2, "query-rule": 3}


def test_rules_as_a_list_of_domains(knot):
    knot.serve({"query-rules": ["allow name =~ 'example.com'",
                                "allow name =~ 'example.net' && (type == 'A' || type == 'AAAA')",
                                "block true"]},
               zones=dict.fromkeys(["example.com", "example.net", "example.org"]))
    assert knot.burst([Query("example.com", "NS"), Query("www.example.net", "AAAA"),
                       Query("example.net", "NS"), Query("www.example.org")]) == [
        "NOERROR", "NOERROR", "NXDOMAIN", "NXDOMAIN"]


def test_edns_options_identify_a_client(knot):
    knot.serve(in_file(knot, {
        "edns-options": {"fleet": "0xfe01", "unit": "0xfe02",
                         "mac": {"code": 65100, "encoding": "hex"}},
        "query-rules": ["drop [metadata_edns0/mac] =~ '^(..)*ff'",
                        "refuse [metadata_edns0/unit] != 'K7'",
                        "refuse [metadata_edns0/fleet] != '2024'",
                        "allow true"]}))

    def ask(options):
        return result(knot, options=tuple(dns.edns.GenericOption(*item)
                                          for item in options.items()))

    known = {0xfe01: b"2024", 0xfe02: b"K7"}
    assert ask(known) == "NOERROR"
    assert ask(known | {0xfe01: b"2025"}) == ask(known | {0xfe02: b"K7\0"}) == "REFUSED"
    assert ask({}) == result(knot, edns=False) == "REFUSED"
    assert ask(known | {65100: b"\x02\xff\x01"}) == "DROP"


def test_view_labels_keep_tenants_apart(knot):
    knot.write_zone("example.com", "".join(
        f"db.{space} A 192.0.2.1\n" for space in ("team-red", "team-blue", "common")))
    knot.serve(in_file(knot, {
        "views": [{"subnets": [f"10.{number}.0.0/16"], "labels": {"space": space}}
                  for number, space in enumerate(["team-red", "team-blue", "ops"])],
        "query-rules": ["allow [view/space] !~ '^team-'",
                        "allow under(name, [view/space] + '.example.com')",
                        "allow under(name, 'common.example.com')",
                        "block true"]}))
    for source, hidden in ("10.0.0.1", "team-blue"), ("10.1.0.1", "team-red"), ("10.2.0.1", None):
        for space in "team-red", "team-blue", "common":
            assert result(knot, f"db.{space}.example.com", source=source) == (
                "NXDOMAIN" if space == hidden else "NOERROR")


@pytest.mark.parametrize("tcp", [False, True], ids=["udp", "tcp"])
def test_variables_describe_the_real_query(knot, tcp):
    query = Query("WWW.example.com", "AAAA", "127.0.0.9", tcp)
    message = query.message()
    message.id = 4711
    message.use_edns(0, dns.flags.DO, payload=1400)
    facts = ["name == 'www.example.com'", "zone == 'example.com'", "class == 'IN'",
             "type IN ('TXT', 'AAAA')", "client_ip == '127.0.0.9'", "port > 1023",
             "server_ip == '127.0.0.1'", f"server_port == {knot.port}", ">id == 4711", ">do",
             ">opcode == 0", f"size == {len(message.to_wire())}", f"verified == {tcp}",
             f"proto == '{'tcp' if tcp else 'udp'}'", f">bufsize == {65535 if tcp else 1400}"]
    knot.serve({"query-rules": [f"refuse !({fact})" for fact in facts]})
    assert outcome(knot.exchange(message.to_wire(), source=query.source, tcp=tcp)) == "NOERROR"
    assert outcome(knot.ask("www.example.com", source=query.source, tcp=tcp)) == "REFUSED"


def test_regex_ignores_the_case_of_the_question_and_the_reply_keeps_it(knot):
    knot.serve({"query-rules": [r"block name =~ '(^|\.)bad\.example\.com\.$'"]})
    reply = knot.ask("x.BaD.ExAmPlE.cOm")
    assert (ede_codes(reply), str(reply.question[0].name)) == ([15], "x.BaD.ExAmPlE.cOm.")
    assert ede_codes(knot.ask("notbad.example.com")) == []


def test_names_match_by_whole_labels(knot):
    knot.serve({"query-rules": ["drop under(name, 'home')", "drop name == '.'"]})
    for name in "nas.home", "HOME", ".":
        assert result(knot, name) == "DROP"
    for name in "www.homely.example", "myhome", "com", r"nas\.home":
        assert result(knot, name) == "REFUSED"


@pytest.mark.parametrize("code", [r"\046", r"\032", r"\010", r"\000"])
def test_odd_byte_stays_inside_its_label(knot, code):
    name = f"a{code}b.example.com."
    knot.serve({"query-rules": ["drop under(name, 'b.example.com')",
                                r"drop name =~ '(^|\.)b\.example'",
                                f"refuse name == '{name}'"]})
    assert result(knot, name) == "REFUSED"
    [event] = knot.wait_refusals()
    assert (event.fields["name"], event.fields["rule"]) == (name, "query-rules[2]")


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("action, udp, tcp, codes", [
    ("allow", "NOERROR", "NOERROR", []), ("log", "NOERROR", "NOERROR", []),
    ("refuse", "REFUSED", "REFUSED", [18]), ("block", "NXDOMAIN", "NXDOMAIN", [15]),
    ("servfail", "SERVFAIL", "SERVFAIL", []), ("drop", "DROP", "DROP", None),
    ("truncate", "TC", "NOERROR", []),
])
def test_action(knot, direction, action, udp, tcp, codes):
    knot.serve({f"{direction}-rules": ["refuse false", f"{action} type == 'A'"]})
    assert (result(knot), result(knot, tcp=True)) == (udp, tcp)
    stopped = (udp != "NOERROR") + (tcp != "NOERROR")
    counters = knot.counters()
    assert (counters[f"{direction}-rule"], counters["passed"]) == (stopped, 2 - stopped)
    if action != "allow":
        fields = knot.wait_refusals()[0].fields
        assert (fields["action"], fields["reason"], fields["rule"]) == (
            action, f"{direction}-rule", f"{direction}-rules[1]")
    if action != "drop":
        reply = knot.ask()
        assert (ede_codes(reply), bool(reply.answer)) == (codes, udp == "NOERROR")


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("own", [False, True], ids=["global", "zone"])
def test_block_is_authoritative_only_inside_a_served_zone(knot, direction, own):
    knot.serve({f"{direction}-rules": ["nxdomain true"]},
               zones={"example.com": "default" if own else None})
    for options in {}, {"tcp": True}, {"edns": False}:
        reply = knot.ask(**options)
        assert (outcome(reply), reply.answer, reply.additional) == ("NXDOMAIN", [], [])
        assert reply.flags & dns.flags.AA
        assert [(str(rrset.name), rrset.rdtype) for rrset in reply.authority] == [
            ("example.com.", dns.rdatatype.SOA)]
    reply = knot.ask("unserved.test")
    assert (outcome(reply), reply.authority, reply.flags & dns.flags.AA) == ("NXDOMAIN", [], 0)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_rule_without_a_value_gives_servfail_and_says_why(knot, direction):
    knot.serve({f"{direction}-rules": ["allow name =~ '^(a+)+$'"]})
    assert knot.burst([Query("a" * 60 + ".example.com"), Query()]) == ["SERVFAIL", "NOERROR"]
    [event] = knot.wait_refusals()
    assert (event.fields["action"], event.fields["rule"], event.fields["error"]) == (
        "servfail", f"{direction}-rules[0]", "regex-budget")


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_dry_run_reports_and_answers(knot, direction):
    knot.serve({f"{direction}-rules": ["drop true"], "dry-run": True})
    assert knot.ask().answer
    assert knot.counters() == {f"{direction}-rule": 1}
    assert knot.wait_refusals()[0].fields["dry-run"] == "on"


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_scope_keeps_the_answer_from_a_refused_subnet(knot, direction):
    knot.serve({f"{direction}-rules": ["block country == 'KP'"],
                "geoip-db": knot.geoip({"192.0.2.0/25": "DE", "192.0.2.128/25": "KP"})},
               sections={"server": {"edns-client-subnet": True}})
    for ecs, expected in ("192.0.2.0/24", "NOERROR"), ("192.0.2.128/25", "NXDOMAIN"):
        reply = knot.ask(ecs=ecs)
        assert (outcome(reply), ecs_scope(reply)) == (expected, 25)


def test_log_rule_writes_a_line_and_the_default_still_decides(knot):
    knot.serve({"query-rules": ["log true"], "query-default": "refuse"})
    assert knot.verdict() == "query-rule"
    assert [(event.fields["action"], event.fields["rule"]) for event in knot.wait_refusals(2)] == [
        ("log", "query-rules[0]"), ("refuse", "query-default")]


@pytest.mark.parametrize("first", DIRECTIONS)
@pytest.mark.parametrize("second", DIRECTIONS)
def test_query_must_pass_both_policies_of_a_list(knot, first, second):
    knot.serve(policies={"a": {f"{first}-rules": ["block type IN ('A', 'NS')"]},
                         "b": {f"{second}-rules": ["refuse type == 'AAAA'", "block type == 'NS'"]}},
               global_modules=["mod-qfirewall/a", "mod-qfirewall/b"])
    for qtype, expected in [("A", ("NXDOMAIN", [15])), ("AAAA", ("REFUSED", [18])),
                            ("NS", ("NXDOMAIN", [15])), ("MX", ("NOERROR", []))] * 2:
        reply = knot.ask(qtype=qtype)
        assert (outcome(reply), ede_codes(reply)) == expected


def test_wrong_rule_fails_the_reload_and_the_old_rules_stay(knot):
    knot.serve({"query-rules": ["refuse type == 'A'"]})
    knot.configure({"query-rules": ["allow false", "allow tpye == 'A'"]})
    check = knot.conf_check()
    assert check.returncode != 0
    assert "query-rules[1]: column 7: unknown variable 'tpye', did you mean 'type'" in check.stdout
    assert knot.run_knotc("reload").returncode != 0
    assert knot.verdict() == "query-rule"
    knot.change({"query-rules": ["refuse type == 'AAAA'"]})
    assert (knot.verdict(), knot.verdict(qtype="AAAA")) == ("passed", "query-rule")


def test_exempt_if_lets_a_foreign_certificate_authority_in(knot):
    knot.serve({"allow-countries": ["US"], "geoip-db": knot.geoip({"192.0.2.0/24": "SE"}),
                "exempt-if": ["type == 'CAA'", "type == 'TXT' && name =~ '^_acme-challenge[.]'"]})
    assert knot.verdict("_acme-challenge.example.com", "TXT", "192.0.2.1") == "passed"
    assert knot.verdict("example.com", "CAA", "192.0.2.1") == "passed"
    assert knot.verdict("example.com", "TXT", "192.0.2.1") == "country-not-allowed"


def test_option_that_knot_cannot_answer_does_not_undo_a_drop(knot):
    knot.serve({"query-default": "drop"})
    # From 3.4 on, Knot finds a ZONEVERSION with data to be malformed only as it writes a reply.
    assert knot.burst([Query(options=(dns.edns.GenericOption(19, b"\0"),))]) == ["DROP"]


@pytest.mark.parametrize("bit", ["RD", "CD"])
def test_header_bits(knot, bit):
    knot.serve({"query-rules": [f"refuse >{bit.lower()}"]})
    message = Query().message()
    for flags, expected in (bit, "REFUSED"), ("RD CD AD".replace(bit, ""), "NOERROR"):
        message.flags = dns.flags.from_text(flags)
        assert outcome(knot.exchange(message.to_wire())) == expected


@pytest.mark.parametrize("options", [
    {"query-rules": ["nodata type == 'A'"]}, {"response-rules": ["nodata type == 'A'"]},
    {"query-default": "nodata"}], ids=str)
def test_nodata_is_an_empty_answer_that_resolvers_can_cache(knot, options):
    knot.serve(options)
    reply = knot.ask()
    assert (outcome(reply), reply.answer, ede_codes(reply)) == ("NOERROR", [], [15])
    assert reply.flags & dns.flags.AA
    assert [(str(rrset.name), rrset.rdtype) for rrset in reply.authority] == [
        ("example.com.", dns.rdatatype.SOA)]
    assert knot.wait_refusals()[0].fields["action"] == "nodata"
