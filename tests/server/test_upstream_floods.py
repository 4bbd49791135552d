# SPDX-License-Identifier: GPL-3.0-or-later
"""Random names through a guard: when a mitigation starts, what it spares, and when it ends."""

import itertools

import pytest

from harness import Query, command_for, outcome, wait_for
from harness.upstream import ADDRESS, ZONE, answer, ask_all, ordinary

pytestmark = pytest.mark.concurrent

ALWAYS = {"enabled": True, "only-when-upstream-unhealthy": False}
PRSD = {"type": "prsd", "minimum-number-of-children": 50, "minimum-failure-ratio": 0.8,
        "window": 8, "action": "refused", "action-duration": 5}

_numbers = itertools.count()


def new_names(count, prefix="no", suffix=ZONE):
    return [Query(f"{prefix}{number}.{suffix}") for number in itertools.islice(_numbers, count)]


def detector(**keys):
    return {"defence": {"detectors": [PRSD | keys]}}


def mitigated(knot):
    return [row["target"] for row in command_for(knot).json("blocks")["blocks"]]


def start_mitigation(knot, count, suffix=ZONE):
    """Floods until the next name is sure to be mitigated, and returns the `count` names it sent.

    A mitigation forwards one sample while the clock stands still. If the flood was all under way
    when the mitigation started, that sample is still to be had, so the last name goes alone.
    """
    flood = new_names(count, suffix=suffix)
    ask_all(knot, flood[:-1])
    assert mitigated(knot) == [f"{suffix}."]
    ask_all(knot, flood[-1:])
    return flood


def failing(arrival):
    return answer(arrival.message, rcode="SERVFAIL")


def steady(knot, clock, seconds, make):
    """Sends what `make` returns four times a second, and returns the last second's outcomes."""
    rounds = []
    for _ in range(4 * seconds):
        clock.advance(0.25)
        rounds.append(ask_all(knot, make()))
    return set(itertools.chain(*rounds[-4:]))


def test_attack_mitigation_spares_known_names_and_other_domains(knot, clock, origin, guard):
    guard(attack_mitigation=ALWAYS)
    knot.ask(f"once.{ZONE}")
    clock.advance(1000)
    start_mitigation(knot, 700)
    knot.wait_log("mitigation=started", f"suffix={ZONE}.", 'comment="attack-mitigation"')
    del origin.arrivals[:]
    assert ask_all(knot, new_names(100)) == ["SERVFAIL"] * 100 and origin.arrivals == []
    assert ask_all(knot, [Query(f"once.{ZONE}"), Query("no.example.net"), Query()]) == [
        "NOERROR", "NXDOMAIN", "NOERROR"]
    assert [row["count"] for row in command_for(knot).json("hits")["policies"][0]["hits"]
            if row["option"] == "upstream"] == [knot.counters()["prsd"]]


def test_attack_mitigation_lasts_as_long_as_the_flood(knot, clock, origin, guard):
    guard(attack_mitigation=ALWAYS)
    start_mitigation(knot, 700)
    del origin.arrivals[:]
    steady(knot, clock, 15, lambda: new_names(30))
    assert mitigated(knot) == [f"{ZONE}."] and len(origin.arrivals) <= 15 * 8
    clock.advance(11)
    assert ask_all(knot, new_names(10, "real")) == ["NOERROR"] * 10
    assert len(knot.grep_log("mitigation=started")) == 1


@pytest.mark.parametrize("queries", [new_names(700, "real"), new_names(700, suffix="example.com")],
                         ids=["names-that-exist", "served-zone"])
def test_attack_mitigation_leaves_alone(knot, clock, guard, queries):
    guard(attack_mitigation=ALWAYS)
    ask_all(knot, queries)
    assert mitigated(knot) == []


def test_attack_mitigation_waits_for_ill_health_by_default(knot, clock, origin, guard):
    guard(attack_mitigation={"enabled": True})
    assert ask_all(knot, new_names(700)) == ["NXDOMAIN"] * 700 and mitigated(knot) == []
    origin.script = failing
    ask_all(knot, new_names(200))
    assert mitigated(knot) == [f"{ZONE}."]


def test_flood_over_the_ratelimit_is_ill_health_however_busy_the_cache(knot, clock, guard):
    def flood():
        return new_names(50) + [Query(f"www.{ZONE}")] * 50

    guard(attack_mitigation={"enabled": True}, ratelimit=100)
    steady(knot, clock, 7, flood)
    assert mitigated(knot) == [f"{ZONE}."]
    # What was forwarded just before the mitigation counts against the limit for a second.
    steady(knot, clock, 1, flood)
    assert outcome(knot.ask("new.example.net")) == "NOERROR"


@pytest.mark.parametrize("policy, keys, prefix", [
    ({}, {"attack_mitigation": {"enabled": True}}, "real"),
    ({}, {"attack_mitigation": {"enabled": True}}, "no"),
    ({}, {"attack_mitigation": ALWAYS}, "real"),
    (detector(**{"only-when-unhealthy": True}), {}, "real"),
    (detector(failures=["servfail", "timeout"]), {}, "no"),
], ids=["real", "junk", "always", "prsd", "prsd-by-servfail"])
@pytest.mark.slow
def test_mitigation_from_an_outage_ends_with_it(knot, clock, origin, guard, policy, keys, prefix):
    def ordinary_traffic():
        return new_names(20, prefix)

    guard(policy, **keys)
    origin.script = failing
    steady(knot, clock, 12, ordinary_traffic)
    assert mitigated(knot) == [f"{ZONE}."]
    origin.script = ordinary
    assert steady(knot, clock, 18, ordinary_traffic) == {
        "NOERROR" if prefix == "real" else "NXDOMAIN"}
    assert mitigated(knot) == [] and len(knot.grep_log("mitigation=started")) == 1


def test_flood_under_the_upstreams_wildcard_stays_mitigated(knot, clock, guard):
    guard(detector())
    steady(knot, clock, 15, lambda: new_names(20, "wild"))
    assert mitigated(knot) == [f"{ZONE}."] and len(knot.grep_log("mitigation=started")) == 1


@pytest.mark.parametrize("suffix", ["co.uk", "github.io"])
def test_public_suffix_is_never_blamed(knot, clock, guard, suffix):
    guard(detector())
    assert ask_all(knot, new_names(200, suffix=suffix)) == ["NXDOMAIN"] * 200
    # Nor after three domains below it.
    domains = [f"{label}.{suffix}" for label in "abcd"]
    for domain in domains:
        ask_all(knot, new_names(100, suffix=domain))
    assert sorted(mitigated(knot)) == [f"{domain}." for domain in domains]
    assert outcome(knot.ask(f"www.bystander.{suffix}")) == "NOERROR"


def test_served_zone_is_mitigated_though_it_is_a_public_suffix(knot, clock):
    knot.serve(knot.policy_file(detector()), zones={"co.uk": None})
    wait_for(lambda: outcome(knot.ask("co.uk", "SOA")) == "NOERROR", "the zone")
    ask_all(knot, new_names(100, suffix="co.uk"))
    assert mitigated(knot) == ["co.uk."]


@pytest.mark.parametrize("suffix", [ZONE, "example.com"], ids=["forwarded", "served"])
@pytest.mark.parametrize("dry_run", [False, True], ids=["enforcing", "dry-run"])
def test_prsd_routes_a_flood_to_a_pool(knot, clock, origin, new_origin, guard, suffix, dry_run):
    sink = new_origin(lambda arrival: answer(arrival.message, f"A {ADDRESS}"))
    rule = "refuse name =~ '^no-bad' && rcode == 'NOERROR'"
    guard(detector(policies=[{"action": {"type": "route", "pool": "sink"}}])
          | {"dry-run": dry_run, "response-rules": [rule]}, pools={"sink": sink.address})
    start_mitigation(knot, 100, suffix)
    del sink.arrivals[:]
    flood = new_names(20, suffix=suffix) + new_names(1, "no-bad", suffix)
    routed = ["NOERROR"] * 20 + ["REFUSED"]
    assert ask_all(knot, flood) == (["NXDOMAIN"] * 21 if dry_run else routed)
    assert len(sink.arrivals) == (0 if dry_run else 21)
    assert sum(knot.counters().values()) == 121


@pytest.mark.parametrize("allows, result", [(True, "NXDOMAIN"), (False, "REFUSED")])
def test_allow_cache_lookups(knot, clock, guard, allows, result):
    guard(detector(policies=[{"options": {"allow-cache-lookups": allows},
                              "action": {"type": "refused"}}]))
    flood = start_mitigation(knot, 100)
    assert ask_all(knot, flood[:1] + new_names(1)) == [result, "REFUSED"]
