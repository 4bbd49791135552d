# SPDX-License-Identifier: GPL-3.0-or-later
"""Real resolvers keep resolving behind the firewall. `tests/run resolvers` runs this file alone."""

import re

import pytest

from harness import ROOT, recommended
from harness.lab import ATTACKED, CALM_SECONDS, FLOOD_SECONDS, HEAD_START, RESOLVER, SERVER, Lab
from harness.resolvers import ECS_RESOLVERS, RESOLVERS, VALIDATING

EACH_RESOLVER = pytest.mark.parametrize("resolver", RESOLVERS)
DENIED, ALLOWED = "198.51.100.7", "203.0.113.77"
PRSD = {"type": "prsd", "minimum-number-of-qps": 100, "minimum-failure-ratio": 0.8, "window": 5}


@pytest.fixture
def new_lab(cleanup, resolver):
    return lambda *args, **options: cleanup.enter_context(Lab(resolver, *args, **options))


def measures_rates(recommendation):
    return re.search(r"limit-qps|detectors|ratelimit",
                     "".join(recommendation.files.values())) is not None


@EACH_RESOLVER
@pytest.mark.parametrize("recommendation",
                         sorted(recommended.everything(), key=measures_rates, reverse=True),
                         ids=lambda recommendation: recommendation.name)
def test_what_we_recommend_is_safe(new_lab, recommendation):
    lab = new_lab()
    lab.start(recommended.install(recommendation, lab.knot))
    # A policy that measures no rate treats the last query of a flood like the first.
    is_long = measures_rates(recommendation)
    assert lab.calm(CALM_SECONDS if is_long else 1) >= 0.999
    flood = lab.flood(FLOOD_SECONDS if is_long else HEAD_START + 1)
    assert flood.attacked >= 0.99 and flood.bystander >= 0.99
    # With no firewall it is at least 1, since each name is new.
    assert 0.99 <= flood.load <= 1.3


@pytest.mark.parametrize("resolver", ["knot-resolver"])
def test_lab_shows_the_harm_of_a_drop(new_lab):
    lab = new_lab(most_waiting=10000)
    lab.start(lab.policy({"defence": {"detectors": [PRSD]}}))
    assert lab.flood(15).bystander < 0.9


@EACH_RESOLVER
def test_resolver_far_over_the_recommended_limit_keeps_resolving(new_lab):
    lab = new_lab()
    text, found = re.subn(r"rate-limit-qps: \d+", "rate-limit-qps: 100",
                          recommended.install(recommended.example("rate-limit"), lab.knot))
    lab.start(text)
    flood = lab.flood()
    assert found and flood.attacked >= 0.99 and flood.bystander >= 0.99


@EACH_RESOLVER
@pytest.mark.parametrize("has_cookies", [True, False], ids=["cookies", "no-cookies"])
def test_new_resolver_with_random_names_keeps_resolving_in_overload(new_lab, has_cookies):
    """It is first seen in a forged flood, and then by itself sends three times the capacity."""
    lab = new_lab()
    (readme,) = recommended.of_page(ROOT / "README.md")
    text = recommended.install(readme, lab.knot).replace(
        "flood-defence: on", "flood-defence: on\n    flood-capacity-qps: 200")
    lab.start(text if has_cookies else text.replace("mod-cookies, ", ""))
    lab.start_forged_flood()
    lab.knot.wait_log("overload=started", "known=0")
    flood = lab.flood()
    assert flood.attacked >= 0.99 and flood.bystander >= 0.99
    assert not lab.knot.grep_log("overload=ended")


@pytest.mark.parametrize("resolver", ECS_RESOLVERS)
@pytest.mark.parametrize("name", ["geo-block", "inheritance"])
def test_refusal_by_subnet_holds_and_locks_nobody_else_out(new_lab, name):
    def is_answered(question, client):
        return bool(lab.resolve(*question, client=client).records)

    lab = new_lab('@ MX 10 host1\na.b.c AAAA 2001:db8::1\nb.c TXT "x"\nalias CNAME host0\n')
    lab.start(recommended.install(recommended.example(name), lab.knot), sends_ecs=True)
    questions = [(ATTACKED, "MX"), (f"a.b.c.{ATTACKED}", "AAAA"), (f"b.c.{ATTACKED}", "TXT"),
                 (f"alias.{ATTACKED}", "A"), (lab.real_name(), "A")]
    for question in questions:
        assert [is_answered(question, client) for client in [DENIED, ALLOWED] * 2] == [
            False, True] * 2, question
    # The first has a private subnet, which the firewall does not believe.
    for first in "10.1.2.3", ALLOWED:
        question = (lab.real_name(), "A")
        assert [is_answered(question, client) for client in [first, DENIED] * 2] == [
            True, False] * 2, first


@EACH_RESOLVER
@pytest.mark.parametrize("recommendation", [
    recommended.example("geo-block"), *recommended.of_page(ROOT / "docs/guides/block-a-country.md"),
], ids=lambda recommendation: recommendation.name)
def test_certificate_authority_in_a_denied_country(new_lab, resolver, recommendation):
    lab = new_lab('@ CAA 0 issue "ca.example"\nwww A 192.0.2.80\n'
                  '_acme-challenge TXT "a"\n_acme-challenge.www TXT "b"\n')
    lab.start(recommended.install(recommendation, lab.knot, denied=f"{RESOLVER}/32"))
    assert lab.resolve(f"_acme-challenge.{ATTACKED}", "TXT").records == ['"a"']
    assert lab.resolve(f"_acme-challenge.www.{ATTACKED}", "TXT").records == ['"b"']
    assert lab.resolve(f"www.{ATTACKED}", "CAA") == ("NOERROR", [])
    assert lab.resolve(ATTACKED, "CAA").records == ['0 issue "ca.example"']
    assert lab.resolve(lab.real_name()).status == "SERVFAIL"
    if resolver == VALIDATING:
        assert " ad;" in lab.kdig(RESOLVER, "+dnssec", ATTACKED, "CAA")


@EACH_RESOLVER
def test_names_below_a_refused_one_resolve(new_lab):
    """It is what the warning about `block` advises."""
    lab = new_lab("b A 192.0.2.1\nok.deep.b A 192.0.2.2\n")
    lab.start(lab.policy({"query-rules": ["allow name == 'ok.deep.b.example.com'",
                                          "refuse under(name, 'b.example.com')"]}))
    assert lab.resolve("b.example.com").status == "SERVFAIL"
    assert lab.resolve("ok.deep.b.example.com").records == ["192.0.2.2"]


@EACH_RESOLVER
def test_real_names_under_a_flooded_wildcard(new_lab):
    lab = new_lab('* A 192.0.2.3\n_dmarc TXT "a"\n_dmarc.shop TXT "b"\nkey._domainkey TXT "c"\n')
    lab.start(lab.policy({"defence": {"detectors": [PRSD | {"action": "refused"}]}}))
    lab.start_flood(2, "TXT").wait()
    lab.knot.wait_log("mitigation=started")
    assert lab.resolve(f"random.{ATTACKED}", "TXT").status == "SERVFAIL"
    assert [lab.resolve(f"{name}.{ATTACKED}", "TXT").records
            for name in ("_dmarc", "_dmarc.shop", "key._domainkey")] == [['"a"'], ['"b"'], ['"c"']]


@EACH_RESOLVER
def test_guard_answers_known_names_while_its_upstream_is_down(new_lab):
    lab = new_lab()
    lab.start(recommended.install(recommended.example("guard"), lab.knot))
    warm, cold = [lab.real_name() for _ in range(20)], lab.real_name()
    # As another resolver would have, so that this one's own cache does not help.
    for question in *((name, "A") for name in warm), (ATTACKED, "DNSKEY"), (ATTACKED, "NS"):
        for bits in [], ["+dnssec"], ["+dnssec", "+cdflag"]:
            assert "NOERROR" in lab.kdig(SERVER, *bits, *question)
    lab.upstream.stop()
    assert lab.resolve(cold).status == "SERVFAIL"
    assert [lab.resolve(name).records for name in warm] == [["192.0.2.80"]] * len(warm)
