# SPDX-License-Identifier: GPL-3.0-or-later
"""Each configuration in examples/ loads and does what its comments say."""

import collections
import itertools
import re

import pytest

from harness import ROOT, Query, ede_codes, outcome, recommended
from harness.opa import Opa
from harness.upstream import ask_all

BLOCKED = 15
EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("*.conf"))


def serve(knot, name, edit=lambda text: text):
    files = {path: edit(text) for path, text in recommended.example(name).files.items()}
    text = recommended.install(recommended.Recommendation(name, files), knot, "198.51.100.0/25")
    for zone in re.findall(r"domain: (\S+)", text):
        knot.write_zone(zone)
    knot.write_config(text)
    knot.start()


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_has_a_test_and_loads_without_complaint(knot, name):
    assert f"test_{name.replace('-', '_')}" in globals()
    serve(knot, name)
    assert knot.conf_check().returncode == 0
    complaints = knot.grep_log("warning:") + knot.grep_log("in ecs-sources")
    # A guard has no zones, which Knot warns of.
    assert complaints == (knot.grep_log("no zones loaded") if name == "guard" else [])


def is_refused_by_cname(knot, subnet):
    reply = knot.ask(source="192.0.2.53", ecs=subnet)
    return [str(rrset[0]) for rrset in reply.answer] == ["_qfirewall-refused.example.com."]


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


def test_opa(knot):
    """The stand-in does not run opa.rego; with_opa.py does."""
    def ask(source):
        return outcome(knot.ask("db.internal.example.com", source=source))

    with Opa(lambda document: "allow" if document["client_ip"] == "10.20.0.1" else None) as opa:
        serve(knot, "opa", lambda text: text.replace(":8181", f":{opa.port}").replace(
            "timeout-ms: 20", "timeout-ms: 1000"))
        assert [ask("10.20.0.1"), ask("192.0.2.1")] == ["NXDOMAIN", "REFUSED"]
        assert knot.verdict() == "passed"
        assert opa.inputs == [{"client_ip": ip, "type": "A"} for ip in ("10.20.0.1", "192.0.2.1")]
    assert ask("10.20.0.2") == "REFUSED"
    assert knot.verdict("ns.example.com") == "passed"


def test_geo_block(knot):
    serve(knot, "geo-block")
    assert knot.verdict(source="198.51.100.1") == "country-denied"
    assert knot.verdict(source="198.51.100.129") == "passed"
    assert knot.verdict(source="203.0.113.1") == "passed"
    assert is_refused_by_cname(knot, "198.51.100.0/25")
    assert knot.verdict(source="198.51.100.1", ecs="198.51.100.128/25") == "country-denied"
    for qtype in "CAA", "DNSKEY":
        assert knot.verdict("example.com", qtype, "198.51.100.1") == "passed"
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


def test_rate_limit(knot, clock):
    serve(knot, "rate-limit")
    queries = [Query("example.com", source="2001:db8::1"),
               Query("example.net", source="2001:db8::2")] * 1001 + [Query(source="192.0.2.1")]
    assert knot.burst(queries) == ["NOERROR"] * 2000 + ["TC"] * 2 + ["NOERROR"]


def test_inheritance(knot):
    serve(knot, "inheritance")
    assert knot.verdict(source="198.51.100.1") == "ip-denied"
    assert is_refused_by_cname(knot, "198.51.100.0/24")
    assert knot.verdict(qtype="ANY", source="10.0.0.1") == "qtype-refused"
    assert knot.verdict("corp.example", "ANY", "10.0.0.1") == "passed"
    assert knot.verdict("corp.example", source="203.0.113.1") == "ip-not-allowed"
    assert knot.verdict("status.example", "ANY", "198.51.100.1") == "passed"


def test_public_server(knot, clock):
    serve(knot, "public-server")
    assert knot.verdict(qtype="NULL") == "tunneling"
    assert knot.verdict(qtype="NULL", source="192.0.2.2") == "uncounted"

    assert knot.burst([Query(qtype="ANY", source="127.0.0.2")] * 450)[-1] == "TC"
    assert knot.verdict(qtype="ANY", source="127.0.0.2", tcp=True) == "passed"

    flood = [Query(f"r{number}.example.com", source=f"198.51.100.{number % 200}")
             for number in range(2500)]
    assert ede_codes(knot.ask("no.example.com")) == []
    assert set(knot.burst(flood)) == {"NXDOMAIN"}
    assert ede_codes(knot.ask("no.example.com")) == [BLOCKED]
    assert knot.verdict() == "passed"


@pytest.fixture
def upstream(new_server):
    server = new_server()
    server.serve(global_modules=["mod-stats/all"],
                 sections={"mod-stats": [{"id": "all", "query-type": True}]})
    return server


def arrived(upstream):
    """{type: count} of the queries that have reached the upstream."""
    # A query is counted before it is answered, so nothing is missed once the client has its reply.
    counts = upstream.statistics("stats", "mod-stats.query-type")
    return collections.Counter({name.strip("]").partition("[")[2]: count
                                for name, count in counts.items()})


def serve_guard(knot, upstream, limit=5000):
    """With a time-out so long that a busy machine cannot pass for a failing upstream."""
    serve(knot, "guard", lambda text: text
          .replace("[192.0.2.1]", f"127.0.0.1@{upstream.port}\n  timeout-ms: 2000")
          .replace("ratelimit: 5000", f"ratelimit: {limit}"))
    assert "192.0.2." not in (knot.directory / "guard.yaml").read_text()


def test_guard(knot, upstream):
    serve_guard(knot, upstream)
    for tcp in False, True:
        assert knot.ask(tcp=tcp).answer[0][0].address == "192.0.2.80"
        assert knot.verdict(qtype="ANY", tcp=tcp) == "qtype-refused"
    for serial in None, 0:
        assert outcome(knot.transfer(serial=serial)[0]) == "NOTAUTH"
    assert arrived(upstream) == {"A": 1}
    assert "xfr]" not in upstream.knotc("stats")


def test_guard_stops_random_names_once_they_are_too_many(knot, clock, upstream):
    def flood(count):
        return set(ask_all(knot, list(itertools.islice(names, count))))

    serve_guard(knot, upstream, limit=1000)
    names = (Query(f"r{number}.example.com") for number in itertools.count())
    assert outcome(knot.ask()) == "NOERROR"
    assert flood(999) == {"NXDOMAIN"} and knot.grep_log("mitigation=") == []
    assert flood(200) == {"SERVFAIL"} and arrived(upstream) == {"A": 1000}
    clock.advance(2)
    flood(49)
    knot.wait_log("mitigation=started", "suffix=example.com.")
    # The mitigation forwards one name as a sample, which may not have been among those 49.
    flood(1)
    assert flood(200) == {"SERVFAIL"} and arrived(upstream)["A"] <= 1050
    assert outcome(knot.ask()) == "NOERROR"
