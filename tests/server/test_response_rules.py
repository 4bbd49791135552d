# SPDX-License-Identifier: GPL-3.0-or-later
"""A response rule sees the answer that would be sent, and leaves nothing of it."""

import dns.edns
import dns.flags
import dns.message
import dns.rdatatype
import dns.tsig
import pytest

from harness import Query, ecs_scope, ede_codes, outcome, wait_for

FIREWALL, PROXY = "mod-qfirewall/default", "mod-dnsproxy/up"
SECRET = "c2VjcmV0IGZvciB0ZXN0cw=="
KEY = dns.tsig.Key("k", SECRET)
KEYS = {"key": [{"id": "k", "algorithm": "hmac-sha256", "secret": SECRET}],
        "acl": [{"id": "signed", "key": "k", "action": "transfer"},
                {"id": "open", "address": "127.0.0.1", "action": "transfer"}]}
EXPIRE, COOKIE = 9, 10

NAME = "alias.example.com"
RECORDS = "alias CNAME hidden\nhidden A 10.9.8.7\n"
PRIVATE = "incidr(response_ip, '10.0.0.0/8')"
REPLIES = {"refuse": ("REFUSED", [18]), "block": ("NXDOMAIN", [15]),
           "servfail": ("SERVFAIL", []), "truncate": ("TC", [])}
RIGHT_ORDERS = pytest.mark.parametrize(
    "modules, fallback", [([FIREWALL, PROXY], False), ([PROXY, FIREWALL], True)],
    ids=["always", "fallback"])


def parse_replacement(wire, query, action):
    """Checks a reply that stands in for an answer. Parsing verifies its signature, if any."""
    reply = dns.message.from_wire(wire, keyring=query.keyring, request_mac=query.mac)
    rcode, codes = REPLIES[action]
    assert query.is_response(reply) and reply.had_tsig == bool(query.keyring)
    assert (outcome(reply), ede_codes(reply)) == (rcode, codes if query.edns == 0 else [])
    assert (reply.edns, reply.answer, reply.additional) == (query.edns, [], [])
    assert [rrset.rdtype for rrset in reply.authority] == (
        [dns.rdatatype.SOA] if action == "block" else [])
    assert b"hidden" not in wire and bytes([10, 9, 8, 7]) not in wire
    options = [option.otype for option in reply.options]
    assert len(options) == len(set(options))
    return reply


def replacement(knot, query, action, tcp=False):
    return parse_replacement(knot.exchange(query.to_wire(), tcp=tcp), query, action)


def cookie_of(reply):
    [cookie] = [option for option in reply.options if option.otype == COOKIE]
    return cookie


def test_rule_sees_the_first_address_and_the_code(knot):
    knot.write_zone("example.com", RECORDS + "six AAAA fd00::1\n")
    knot.serve({"query-rules": ["allow true"],
                "response-rules": [r"block response_ip =~ '10\.9\.8\..*'",
                                   "drop response_ip == 'fd00::1'",
                                   "servfail rcode == 'NXDOMAIN' && >rflags == 'qr,aa,rd'",
                                   "drop rcode == 'REFUSED'"]})
    assert knot.burst([Query(NAME), Query("six.example.com", "AAAA"), Query("no.example.com"),
                       Query("unserved.test"), Query()]) == [
        "NXDOMAIN", "DROP", "SERVFAIL", "DROP", "NOERROR"]


def test_rsize_is_the_size_without_compression(knot):
    # Header, question, one A record under the full name, and OPT.
    knot.serve({"response-rules": [f"refuse rsize == {12 + 21 + 31 + 11}"]})
    assert knot.burst([Query(), Query(edns=False)]) == ["REFUSED", "NOERROR"]


@pytest.mark.parametrize("action", REPLIES)
@pytest.mark.parametrize("own", [False, True], ids=["global", "zone"])
def test_replacement_is_well_formed(knot, action, own):
    knot.write_zone("example.com", RECORDS)
    knot.serve({"response-rules": [f"{action} {PRIVATE}"]}, template={"acl": ["signed"]},
               zones={"example.com": "default" if own else None},
               sections=KEYS | {"server": {"edns-client-subnet": True}})
    for tcp in [False] if action == "truncate" else [False, True]:
        for signed in False, True:
            for options in ({"edns": False}, {"ecs": "192.0.2.0/24"},
                            {"options": (dns.edns.GenericOption(EXPIRE, b""),)}):
                query = Query(NAME, **options).message()
                if signed:
                    query.use_tsig(KEY)
                reply = replacement(knot, query, action, tcp)
                if "ecs" in options:
                    assert (reply.options[0].address, ecs_scope(reply)) == ("192.0.2.0", 0)


@pytest.mark.parametrize("action", REPLIES)
def test_replacement_keeps_the_cookie(knot, action):
    knot.write_zone("example.com", RECORDS)
    knot.serve({"response-rules": [f"{action} {PRIVATE}"]},
               global_modules=["mod-cookies", FIREWALL])
    cookie = cookie_of(knot.ask(options=(dns.edns.GenericOption(COOKIE, b"8 bytes!"),)))
    query = Query(NAME, options=(cookie,)).message()
    if action == "truncate":
        assert knot.ask(NAME, options=(cookie,)).answer
    else:
        assert cookie_of(replacement(knot, query, action)).to_wire()[:8] == b"8 bytes!"


@pytest.mark.parametrize("action", ["refuse", "block", "servfail"])
@pytest.mark.parametrize("signed", [False, True], ids=["plain", "tsig"])
def test_stopped_transfer_is_one_empty_message(knot, action, signed):
    knot.write_zone("example.com", RECORDS + "".join(
        f'r{number} TXT "{"x" * 200}"\n' for number in range(600)))
    knot.serve({"response-rules": [f"{action} type == 'AXFR' && client_ip == '127.0.0.1'"]},
               template={"acl": ["signed", "open"]}, sections=KEYS)
    axfr = Query("example.com", "AXFR", tcp=True)
    query = axfr.message()
    if signed:
        query.use_tsig(KEY)
    with knot.connect(axfr) as connection:
        connection.send(query.to_wire())
        parse_replacement(connection.receive(), query, action)
        connection.send(Query().wire)
        assert len(dns.message.from_wire(connection.receive()).answer) == 1
    assert knot.counters() == {"response-rule": 1, "passed": 1}


def test_transfer_that_passes_is_whole_and_counted_once(knot):
    knot.write_zone("example.com", "".join(
        f'r{number} TXT "{"x" * 200}"\n' for number in range(600)))
    knot.serve({"response-rules": ["refuse rcode != 'NOERROR'"]},
               template={"acl": ["open"]}, sections=KEYS)
    assert sum(len(message.answer) for message in knot.transfer()) == 606
    assert knot.counters() == {"passed": 1}


@pytest.mark.parametrize("action", REPLIES)
def test_replacement_in_a_signed_zone_has_no_signatures(knot, action):
    def signed_query(name):
        query = Query(name).message()
        query.want_dnssec()
        return query

    knot.write_zone("example.com", RECORDS)
    knot.serve({"response-rules": [f"{action} {PRIVATE} || rcode == 'NXDOMAIN'"]},
               template={"dnssec-signing": True})
    wire = signed_query("www.example.com").to_wire()
    wait_for(lambda: len(dns.message.from_wire(knot.exchange(wire)).answer) == 2, "signatures")
    for name in NAME, "absent.example.com":
        assert replacement(knot, signed_query(name), action).ednsflags & dns.flags.DO


def test_rotation_decides_which_address_is_first(knot):
    knot.write_zone("example.com", "pair A 10.9.8.7\npair A 192.0.2.7\n")
    knot.serve({"response-rules": [f"refuse {PRIVATE}"]},
               sections={"server": {"answer-rotation": True}})
    firsts = set()
    for number in range(4):
        query = Query("pair.example.com").message()
        query.id = number
        reply = dns.message.from_wire(knot.exchange(query.to_wire()), one_rr_per_rrset=True)
        firsts.add(reply.answer[0][0].address if reply.answer else outcome(reply))
    assert firsts == {"192.0.2.7", "REFUSED"}


@pytest.fixture
def serve_proxy(knot, new_server):
    def start(rule, modules, fallback):
        common = KEYS | {"server": {"edns-client-subnet": True}}
        upstream = new_server()
        upstream.write_zone("example.com", RECORDS + "public A 192.0.2.99\n")
        upstream.serve(template={"acl": ["signed"]}, sections=common)
        sections = common | {
            "remote": [{"id": "up", "address": f"127.0.0.1@{upstream.port}"}],
            "mod-dnsproxy": [{"id": "up", "remote": "up", "fallback": fallback,
                              "catch-nxdomain": True, "timeout": 20000}]}
        knot.serve({"response-rules": [rule]}, global_modules=modules, sections=sections,
                   template={"acl": ["signed"]})
    return start


@pytest.mark.parametrize("action", REPLIES)
@RIGHT_ORDERS
def test_rule_judges_a_proxied_answer(knot, serve_proxy, action, modules, fallback):
    serve_proxy(f"{action} {PRIVATE}", modules, fallback)
    replacement(knot, Query(NAME, edns=False).message(), action)
    reply = replacement(knot, Query(NAME, ecs="192.0.2.0/24").message(), action)
    assert (reply.options[0].address, reply.options[0].srclen) == ("192.0.2.0", 24)
    assert knot.ask("public.example.com").answer[0][0].address == "192.0.2.99"
    assert knot.counters() == {"response-rule": 2, "passed": 1}
    assert knot.grep_log("warning:", "mod-dnsproxy") == []


@pytest.mark.parametrize("action", ["refuse", "block"])
@RIGHT_ORDERS
def test_proxied_answer_to_a_signed_query_is_judged(knot, serve_proxy, action, modules, fallback):
    serve_proxy(f"{action} {PRIVATE}", modules, fallback)
    query = Query(NAME).message()
    query.use_tsig(KEY)
    for tcp in False, True:
        wire = knot.exchange(query.to_wire(), tcp=tcp)
        reply = dns.message.from_wire(wire, keyring=query.keyring, request_mac=query.mac)
        # Without fallback, Knot leaves the key to the remote, and so cannot sign.
        assert (outcome(reply), reply.answer, reply.had_tsig) == (REPLIES[action][0], [], fallback)


def test_fallback_proxy_behind_the_rules_is_warned_of_and_undoes_no_verdict(knot, serve_proxy):
    serve_proxy("block rcode == 'NXDOMAIN'", [FIREWALL, PROXY], True)
    assert knot.grep_log("warning:", "mod-qfirewall", "mod-dnsproxy")
    replacement(knot, Query(NAME).message(), "block")
