# SPDX-License-Identifier: GPL-3.0-or-later
"""Floods of random names: what is blamed, what is stopped, and what keeps answering."""

import itertools
import json
import socket

import pytest

from harness import Query, outcome

pytestmark = pytest.mark.concurrent

OK, NXDOMAIN, REFUSED, DROP = ["NOERROR"], ["NXDOMAIN"], ["REFUSED"], ["DROP"]

# Fifty names in a window that outlasts any test.
PRSD = {"type": "prsd", "minimum-number-of-children": 50, "minimum-failure-ratio": 0.8,
        "window": 600, "action-duration": 600}
RECORDS = "a.b A 192.0.2.1\nrare A 192.0.2.2\nalias CNAME gone\nchild NS ns.example.net.\n"
WILDCARD = RECORDS + "* A 192.0.2.3\n"

FIREWALL, PROXY = "mod-qfirewall/default", "mod-dnsproxy/up"
# mod-dnsproxy's `fallback`, and the order of the modules that it needs.
PROXIES = pytest.mark.parametrize("fallback, modules", [
    (False, [FIREWALL, PROXY]), (True, [PROXY, FIREWALL])], ids=["always", "fallback"])

_numbers = itertools.count()


def policy(knot, *detectors, **options):
    prsd = PRSD | {key.replace("_", "-"): value for key, value in options.items()}
    prsd = {key: value for key, value in prsd.items() if value is not None}
    return {"policy-file": knot.write("policy.yaml", json.dumps(
        {"defence": {"detectors": [prsd, *detectors]}}))}


def serve(knot, records=RECORDS, zones=None, **options):
    knot.write_zone("example.com", records)
    knot.serve(policy(knot, **options), zones=zones)


def random_names(count, suffix="example.com", **options):
    """Queries for names never asked before, from 200 sources unless one is given."""
    return [Query(f"r{number}.{suffix}", **{"source": f"198.51.100.{number % 200}", **options})
            for number in itertools.islice(_numbers, count)]


def flood(knot, suffix="example.com", **options):
    """Sends twice the threshold, and returns the set of outcomes of the end of that."""
    return set(knot.burst(random_names(100, suffix, **options))[-20:])


def ask(knot, *labels, zone="example.com", **options):
    return knot.burst([Query(f"{label}.{zone}", **options) for label in labels])


def use_regularly(knot, clock, *labels, **options):
    assert ask(knot, *labels, **options) == OK * len(labels)
    clock.advance(1)
    assert ask(knot, *labels, **options) == OK * len(labels)


def blamed(knot):
    """Stops the server, so that the log is complete, and returns the suffixes in it."""
    knot.stop()
    return [line.split(" suffix=")[1].split()[0] for line in knot.grep_log("mitigation=started")]


@pytest.mark.parametrize("records, before", [(RECORDS, "NXDOMAIN"), (WILDCARD, "NOERROR")],
                         ids=["plain", "wildcard"])
def test_200_sources_at_two_names_a_second(knot, clock, records, before):
    knot.write_zone("example.com", records)
    knot.serve(policy(knot, {"type": "query-rate", "rate": 5, "seconds": 10, "action-duration": 60},
                      minimum_number_of_children=None, minimum_number_of_qps=10, window=60),
               zones={"example.com": None, "example.net": None})
    assert knot.burst(random_names(400)) == [before] * 400
    clock.advance(1)
    assert knot.burst(random_names(400))[-100:] == DROP * 100
    assert ask(knot, "www") + ask(knot, "www", "no", zone="example.net") == OK * 2 + NXDOMAIN
    assert set(knot.counters()) == {"passed", "prsd"}
    assert blamed(knot) == ["example.com."]


@pytest.mark.parametrize("action, result", [
    ("drop", "DROP"), ("refused", "REFUSED"), ("truncate", "TC"), ("servfail", "SERVFAIL"),
    ("nxdomain", "NXDOMAIN")])
def test_everything_in_the_zone_keeps_answering(knot, action, result):
    serve(knot, action=action)
    assert flood(knot) == {result}
    stopped = knot.counters()["prsd"]
    assert ask(knot, "rare", "RaRe", "a.b", "b", "x.child") == OK * 5
    assert ask(knot, "rare", qtype="MX") + ask(knot, "alias") == OK + NXDOMAIN
    empty = knot.ask("b.example.com")
    assert (outcome(empty), empty.answer, len(empty.authority)) == ("NOERROR", [], 1)
    assert outcome(knot.ask("example.com", "SOA")) == "NOERROR"
    assert knot.counters()["prsd"] == stopped


def test_narrowest_suffix_takes_the_blame(knot):
    serve(knot)
    assert flood(knot, "a.b.example.com") == {"DROP"}
    assert ask(knot, "no", "no.b", "a.b", "NO.A.B") == NXDOMAIN * 2 + OK + DROP
    assert blamed(knot) == ["a.b.example.com."]


def test_flood_over_several_suffixes_is_blamed_on_their_parent(knot):
    serve(knot)
    knot.burst([query for _ in range(40) for label in "xyz"
                for query in random_names(1, f"{label}.b.example.com")])
    assert ask(knot, "no.b", "no") == DROP + NXDOMAIN
    assert blamed(knot) == ["b.example.com."]


def test_zones_above_below_and_beside_are_untouched(knot):
    others = ["com", "child.example.com", "example.net"]
    serve(knot, zones=dict.fromkeys(["example.com", *others]), protect_existing=False)
    assert flood(knot) == {"DROP"}
    for zone in others:
        assert ask(knot, "www", "no", zone=zone) == OK + NXDOMAIN
    assert blamed(knot) == ["example.com."]


def test_flood_in_another_class_does_not_stop_real_names(knot):
    serve(knot)
    flood(knot, qclass="CH")
    assert ask(knot, "rare", "b") + ask(knot, "www", tcp=True) == OK * 3


def test_wildcard_keeps_answering_regular_names_through_a_reload(knot, clock):
    serve(knot, WILDCARD)
    use_regularly(knot, clock, "shop")
    assert ask(knot, "once") == OK
    assert flood(knot) == {"DROP"}
    knot.change(policy(knot) | {"refuse-qtypes": ["ANY"]})
    assert ask(knot, "shop", "rare", "b", "*", "once", "new") == OK * 4 + DROP * 2


def test_flood_for_a_type_that_the_wildcard_lacks(knot, clock):
    serve(knot, WILDCARD)
    use_regularly(knot, clock, "shop")
    assert flood(knot, qtype="TXT") == {"DROP"}
    assert ask(knot, "shop", qtype="TXT") + ask(knot, "rare", "a.b", "new") == OK * 3 + DROP


# What resolvers that minimise names ask on the way to real records, and validators beside it.
REAL = ("_dmarc TXT x\n_dmarc.mail.eu TXT x\nkey._domainkey TXT x\n"
        "deep.child2 NS ns.deep.child2\nns.deep.child2 A 192.0.2.4\n")
STEPS = ["_dmarc", "eu", "MAIL.eu", "_dmarc.mail.eu", "_domainkey", "key._domainkey", "child",
         "child2", "deep.child2"]


@pytest.mark.parametrize("action, result", [("drop", DROP), ("refused", REFUSED)])
@pytest.mark.parametrize("dnssec", [False, True])
def test_resolver_that_minimises_names_gets_through_a_mitigation(knot, action, result, dnssec):
    knot.write_zone("example.com", WILDCARD + REAL)
    knot.serve(policy(knot, action=action), template={"dnssec-signing": dnssec})
    assert [*flood(knot, qtype="TXT")] == result
    for qtype in "A", "NS", "DS", "TXT":
        assert ask(knot, *STEPS, qtype=qtype, dnssec=dnssec) == OK * len(STEPS), qtype
        assert ask(knot, "_other", "new.child", qtype=qtype, dnssec=dnssec) == result * 2, qtype
    assert knot.ask("_dmarc.mail.eu.example.com", "TXT").answer


@pytest.mark.parametrize("record", ["h{} TXT x", "_dmarc.h{} TXT x"],
                         ids=["node", "empty-non-terminal"])
def test_no_data_for_real_names_is_no_evidence_of_a_flood(knot, record):
    serve(knot, WILDCARD + "".join(record.format(number) + "\n" for number in range(200)))
    assert ask(knot, *map("h{}".format, range(200)), "new") == OK * 201
    assert blamed(knot) == []


def test_nxdomain_never_replaces_an_answer_of_no_data(knot):
    serve(knot, WILDCARD, action="nxdomain")
    assert flood(knot, qtype="TXT") == {"NOERROR"}
    assert ask(knot, "b", "new") == OK + NXDOMAIN


def test_name_let_through_by_a_policy_does_not_become_regular(knot, clock):
    serve(knot, WILDCARD, policies=[{"subnets": ["192.0.2.0/24"], "action": {"type": "allow"}}])
    assert flood(knot) == {"DROP"}
    use_regularly(knot, clock, "new", source="192.0.2.1")
    assert ask(knot, "new") == DROP


def test_without_protect_existing_all_below_the_suffix_is_stopped(knot):
    serve(knot, protect_existing=False)
    assert flood(knot) == {"DROP"}
    assert ask(knot, "www", "b") + knot.burst([Query("example.com", "SOA")]) == DROP * 2 + OK


def test_excluded_suffix_is_neither_counted_nor_stopped(knot):
    serve(knot, exclude_suffixes=["RBL.example.com"])
    assert flood(knot, "rbl.example.com") == {"NXDOMAIN"}
    assert ask(knot, "no") == NXDOMAIN
    assert flood(knot) == {"DROP"}
    assert ask(knot, "rbl", "no.rbl", "norbl") == NXDOMAIN * 2 + DROP


def test_first_policy_that_matches_decides(knot):
    results = {"drop": "DROP", "refused": "REFUSED", "servfail": "SERVFAIL", "truncate": "TC",
               "nxdomain": "NXDOMAIN", "allow": "NOERROR", "none": "NOERROR", "log": "NOERROR"}
    serve(knot, WILDCARD, action="servfail", policies=[
        *({"subnets": [f"192.0.2.{number}"], "action": {"type": kind}}
          for number, kind in enumerate(results)),
        {"subnets": ["192.0.2.0/24"]},
        {"subnets": ["127.0.0.2"], "protocols": ["Do53 TCP"], "action": {"type": "refused"}},
        {"subnets": ["127.0.0.2", "127.0.0.3"], "action": {"type": "truncate"}}])
    assert flood(knot) == {"SERVFAIL"}
    for number, (kind, result) in enumerate(results.items()):
        assert ask(knot, "new", "www", source=f"192.0.2.{number}") == [result] + OK, kind
    assert ask(knot, "new", source="192.0.2.200") == DROP
    assert [ask(knot, "new", source=source, tcp=tcp) for source in ("127.0.0.2", "127.0.0.3")
            for tcp in (False, True)] == [["TC"], REFUSED, ["TC"], OK]
    knot.stop()
    assert [(line.fields["reason"], line.fields["client"]) for line in knot.refusals()
            if line.fields["action"] == "log"] == [("prsd", "192.0.2.7")]


def test_slip(knot):
    serve(knot, policies=[{"action": {"type": "slip", "slip": 4, "action": "refused"}}])
    flood(knot)
    outcomes = knot.burst(random_names(1) * 2000)
    assert set(outcomes) == {"NXDOMAIN", "REFUSED"}
    # Over seven standard deviations either way.
    assert 350 < outcomes.count("NXDOMAIN") < 650


def test_rate_limit(knot, clock):
    serve(knot, policies=[{"subnets": ["10.0.0.0/8"], "action": {
        "type": "rate-limit", "qps": 3, "ipv4-mask": 24, "rate-exceeded-action": "refused"}}])
    assert flood(knot) == {"DROP"}
    queries = [Query("no.example.com", source=source)
               for source in ["10.0.0.1", "10.0.0.2"] * 2 + ["10.0.1.1"]]
    assert knot.burst(queries) == NXDOMAIN * 3 + REFUSED + NXDOMAIN


def test_dry_run(knot):
    knot.serve(policy(knot) | {"dry-run": True})
    assert flood(knot) == {"NXDOMAIN"}
    assert knot.counters()["prsd"] >= 20
    assert knot.wait_log("mitigation=started", "dry-run=on")


def test_mitigation_ends_and_both_ends_are_logged(knot, clock):
    serve(knot, action_duration=1)
    flood(knot)
    tail = ('suffix=example.com. detector=prsd action=drop duration=1 '
            'comment="Pseudo-Random Subdomain Attack"')
    assert knot.wait_log("warning:", "mitigation=started").endswith(tail)
    clock.advance(1.2)
    assert knot.wait_log("notice:", "mitigation=ended").endswith(tail)
    assert ask(knot, "no") == NXDOMAIN


def serve_proxy(knot, port, fallback, modules, zone="example.net", timeout=20000, **options):
    knot.serve(policy(knot, **options), global_modules=modules, zones={zone: None}, sections={
        "remote": [{"id": "up", "address": f"127.0.0.1@{port}"}],
        "mod-dnsproxy": [{"id": "up", "remote": "up", "fallback": fallback,
                          "catch-nxdomain": True, "timeout": timeout}]})


@pytest.fixture
def upstream(new_server):
    """Counts what arrives. It has a wildcard, and a zone that gives only SERVFAIL."""
    server = new_server()
    server.write_zone("example.com", RECORDS + "*.wild A 192.0.2.3\n")
    server.write("broken.test.zone", "")
    server.serve({}, zones={"example.com": None, "broken.test": None})
    return server


@PROXIES
@pytest.mark.parametrize("zone", ["example.net", "example.com"], ids=["unserved", "served"])
def test_flood_is_kept_from_the_upstream_and_regular_names_are_not(knot, clock, upstream,
                                                                   fallback, modules, zone):
    serve_proxy(knot, upstream.port, fallback, modules, zone)
    use_regularly(knot, clock, "a.b")
    assert flood(knot) == {"DROP"}
    before = upstream.counters()["passed"]
    assert knot.burst(random_names(100)) + ask(knot, "a.b") == DROP * 100 + OK
    assert upstream.counters()["passed"] == before + 1


@PROXIES
def test_flood_under_the_upstreams_wildcard(knot, upstream, fallback, modules):
    serve_proxy(knot, upstream.port, fallback, modules)
    assert flood(knot, "wild.example.com") == {"DROP"}
    assert ask(knot, "rare", "no") == OK + NXDOMAIN
    assert upstream.counters()["passed"] <= 82


@PROXIES
def test_only_when_unhealthy_waits_for_servfail(knot, upstream, fallback, modules):
    serve_proxy(knot, upstream.port, fallback, modules, only_when_unhealthy=True)
    assert flood(knot) == {"NXDOMAIN"}
    assert upstream.counters() == {"passed": 100}
    assert flood(knot, "broken.test") == {"DROP"}
    before = upstream.counters()
    assert knot.burst(random_names(100, "broken.test")) == DROP * 100
    assert upstream.counters() == before


@PROXIES
@pytest.mark.parametrize("zone", ["example.net", "example.com"], ids=["unserved", "served"])
def test_only_when_unhealthy_counts_time_outs(knot, fallback, modules, zone):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        serve_proxy(knot, silent.getsockname()[1], fallback, modules, zone, timeout=1,
                    only_when_unhealthy=True, failures=["timeout"])
        assert flood(knot) == {"DROP"}


@pytest.mark.parametrize("proxy", [{"catch-nxdomain": False}, {"address": "203.0.113.99"}], ids=str)
def test_answer_that_the_proxy_leaves_to_knot_is_no_time_out(knot, upstream, proxy):
    knot.serve(policy(knot, only_when_unhealthy=True),
               global_modules=["mod-dnsproxy/up", "mod-qfirewall/default"], sections={
                   "remote": [{"id": "up", "address": f"127.0.0.1@{upstream.port}"}],
                   "mod-dnsproxy": [{"id": "up", "remote": "up", "catch-nxdomain": True} | proxy]})
    assert flood(knot) == {"NXDOMAIN"}
    assert upstream.counters() == {}


@pytest.mark.parametrize("records", [RECORDS, WILDCARD], ids=["plain", "wildcard"])
def test_nxdomain_never_replaces_a_signed_answer(knot, records):
    serve(knot, records, zones={"example.com": {"dnssec-signing": True}}, action="nxdomain")
    knot.wait_log("[example.com.] loaded")
    assert flood(knot) == {"NXDOMAIN"}
    stopped = knot.counters()["prsd"]
    reply = knot.ask("random.example.com", dnssec=True)
    assert outcome(reply) == ("NOERROR" if records == WILDCARD else "NXDOMAIN")
    assert "NSEC" in str(reply.authority) and knot.counters()["prsd"] == stopped
