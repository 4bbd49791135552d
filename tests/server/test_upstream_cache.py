# SPDX-License-Identifier: GPL-3.0-or-later
"""What the guard's cache keeps, for how long, and what `ratelimit` lets past it."""

import dns.flags
import pytest

from harness import Query, command_for, ecs_scope, ede_codes, outcome, wait_for
from harness.upstream import ADDRESS, ZONE, Pending, answer, ask_all, ordinary, subnet_of

pytestmark = pytest.mark.concurrent

NAME = f"www.{ZONE}"
STALE, STALE_NXDOMAIN = 3, 19


def names(prefix, count):
    return [Query(f"{prefix}{number}.{ZONE}") for number in range(count)]


@pytest.mark.parametrize("ttl, name, keys, kept", [
    (300, NAME, {}, 300), (1, NAME, {}, 60), (86400, NAME, {}, 900),
    (1, NAME, {"minimum_cache_ttl": 30}, 30), (1, NAME, {"minimum_cache_ttl": 2000}, 2000),
    (86400, NAME, {"maximum_cache_ttl": 36000}, 36000), (300, NAME, {"maximum_cache_ttl": 30}, 30),
    (120, f"no.{ZONE}", {}, 120), (120, f"no.{ZONE}", {"negative_cache_ttl": 1000}, 1000),
    (120, f"empty.{ZONE}", {"negative_cache_ttl": 30}, 30),
    (120, NAME, {"negative_cache_ttl": 30}, 120)], ids=str)
def test_time_in_the_cache_and_clients_get_the_upstreams_ttl(knot, clock, origin, guard, ttl, name,
                                                             keys, kept):
    def ttls():
        reply = knot.ask(name)
        return [rrset.ttl for rrset in reply.answer + reply.authority]

    origin.script = lambda arrival: answer(
        arrival.message, *[f"A {ADDRESS}"] * (name == NAME), ttl=ttl, soa_ttl=ttl,
        rcode="NXDOMAIN" if name.startswith("no") else "NOERROR")
    guard(**keys)
    assert ttls() == [ttl]
    clock.advance(kept - 0.1)
    assert (ttls(), len(origin.arrivals)) == ([ttl], 1)
    clock.advance(0.2)
    assert (ttls(), len(origin.arrivals)) == ([ttl], 2)


def test_key_has_the_type_do_and_cd_but_not_the_letter_case(knot, origin, guard):
    def ask(name=NAME, qtype="A", dnssec=False, cd=False, **route):
        message = Query(name, qtype, dnssec=dnssec).message()
        message.flags |= dns.flags.CD * cd
        knot.exchange(message.to_wire(), **route)

    guard()
    for route in {}, {"tcp": True}, {"name": NAME.upper()}:
        for options in {}, {"qtype": "AAAA"}, {"dnssec": True}, {"cd": True}:
            ask(**options, **route)
    assert [(arrival.message.question[0].rdtype, bool(arrival.message.ednsflags & dns.flags.DO),
             bool(arrival.message.flags & dns.flags.CD)) for arrival in origin.arrivals] == [
        (1, False, False), (28, False, False), (1, True, False), (1, False, True)]


def by_subnet(scope):
    def script(arrival):
        subnet = subnet_of(arrival.message)
        return answer(arrival.message, f"TXT {subnet.address}/{subnet.srclen}" if subnet else
                      "TXT none", scope=scope)
    return script


def told(knot, **options):
    reply = knot.ask(NAME, "TXT", **options)
    return str(reply.answer[0][0]).strip('"'), ecs_scope(reply)


def test_answer_is_shared_within_its_scope_only(knot, origin, guard):
    origin.script = by_subnet(16)
    guard()
    assert [told(knot, ecs=ecs) for ecs in (
        "198.51.100.7/32", "198.51.7.0/24", "198.52.0.0/24", "198.0.0.0/8", "198.51.0.0/16",
        "2001:db8:1:2:3::/80", "0.0.0.0/0", None)] == [
        ("198.51.100.0/24", 16), ("198.51.100.0/24", 16), ("198.52.0.0/24", 16),
        ("198.0.0.0/8", 16), ("198.51.100.0/24", 16), ("2001:db8:1::/56", 16), ("none", 0),
        ("none", None)]
    assert len(origin.arrivals) == 5


@pytest.mark.parametrize("scope", [0, None], ids=["scope-0", "no-echo"])
def test_answer_without_a_scope_is_for_every_subnet(knot, origin, guard, scope):
    origin.script = by_subnet(scope)
    guard()
    assert [told(knot, ecs=ecs)[1] for ecs in ("198.51.100.0/24", "2001:db8::/48")] == [0, 0]
    assert len(origin.arrivals) == 1


@pytest.mark.parametrize("fallback, expected", [
    (False, ["none"] * 3), (True, ["198.51.100.0/24", "203.0.113.0/24", "2001:db8:0:100::/56"])])
def test_ecs_fallback(knot, origin, guard, fallback, expected):
    origin.script = by_subnet(24)
    guard(ecs_fallback=fallback)
    assert [told(knot, source=source) for source in (
        "198.51.100.7", "203.0.113.9", "2001:db8:0:1ff::1")] == [(net, None) for net in expected]
    # The resolver's own choice holds, also that of no subnet.
    assert told(knot, source="198.51.100.7", ecs="0.0.0.0/0")[0] == "none"
    assert told(knot, source="198.51.100.7", ecs="192.0.2.0/24")[0] == "192.0.2.0/24"


@pytest.mark.parametrize("fault", ["silent", "closed", "SERVFAIL", "REFUSED"])
@pytest.mark.parametrize("tcp", [False, True], ids=["udp", "tcp"])
def test_old_answers_serve_while_the_upstream_is_down(knot, clock, origin, guard, fault, tcp):
    def seen(name):
        reply = knot.ask(name, tcp=tcp)
        return outcome(reply), ede_codes(reply)

    error = fault if fault.isupper() else "SERVFAIL"
    guard()
    assert [seen(NAME), seen(f"no.{ZONE}")] == [("NOERROR", []), ("NXDOMAIN", [])]
    guard(timeout_ms=2000 if fault.isupper() else 20)
    origin.script = lambda arrival: fault.isupper() and answer(arrival.message, rcode=fault)
    if fault == "closed":
        origin.close()
    for seconds in 301, 80000:
        clock.advance(seconds)
        assert [seen(NAME), seen(f"no.{ZONE}")] == [("NOERROR", [STALE]),
                                                    ("NXDOMAIN", [STALE_NXDOMAIN])]
        assert [seen(f"new.{ZONE}")[0], seen("www.example.com")[0]] == [error, "NOERROR"]
    clock.advance(7000)
    assert seen(NAME)[0] == error


def test_serve_stale_off(knot, clock, origin, guard):
    guard(serve_stale=False)
    knot.ask(NAME)
    origin.close()
    assert outcome(knot.ask(NAME)) == "NOERROR"
    clock.advance(301)
    assert outcome(knot.ask(NAME)) == "SERVFAIL"


def test_cache_survives_a_reload_unless_its_size_changes(knot, origin, guard):
    for keys, asked in ({}, 1), ({"retries": 1}, 1), ({"cache_size": 2}, 2):
        guard(**keys)
        knot.ask(NAME)
        assert len(origin.arrivals) == asked


@pytest.mark.parametrize("prefix", ["no", "wild"])
@pytest.mark.slow
def test_random_names_cannot_push_out_names_in_regular_use(knot, clock, new_server, guard, prefix):
    behind = new_server()
    behind.write_zone(ZONE, "*.wild A 192.0.2.3\n" + "".join(f"r{n} A 192.0.2.1\n"
                                                             for n in range(100)))
    behind.serve({}, zones={ZONE: None})
    behind.wait_log("loaded")
    guard(upstream_ips=[f"127.0.0.1@{behind.port}"], cache_size=1)
    for _ in range(4):
        ask_all(knot, names("r", 100))
        clock.advance(1)
    # Three times what the cache holds.
    for start in range(0, 7000, 1000):
        ask_all(knot, [Query(f"{n}.{prefix}.{ZONE}") for n in range(start, start + 1000)])
    behind.stop()
    assert ask_all(knot, names("r", 100)) == ["NOERROR"] * 100
    assert command_for(knot).json("status")["policies"][0]["upstream"]["cache"]["entries"] < 2500


@pytest.mark.slow
def test_flood_that_repeats_its_names_leaves_room_for_real_ones(knot, clock, new_server, guard):
    behind = new_server()
    behind.write_zone(ZONE, "".join(f"r{n} A 192.0.2.1\n" for n in range(50)))
    behind.serve({}, zones={ZONE: None})
    behind.wait_log("loaded")
    guard(upstream_ips=[f"127.0.0.1@{behind.port}"], cache_size=1)
    flood = names("no", 3500)
    for _ in range(5):
        ask_all(knot, flood)
        clock.advance(1)
    before = behind.counters()["passed"]
    for query in names("r", 50):
        assert ask_all(knot, [query]) + ask_all(knot, [query]) == ["NOERROR"] * 2
    assert behind.counters()["passed"] == before + 50


def test_ratelimit_counts_only_what_goes_upstream(knot, clock, origin, guard):
    guard(ratelimit=100)
    knot.ask(NAME)
    assert ask_all(knot, [Query(NAME), Query()] * 200) == ["NOERROR"] * 400
    outcomes = ask_all(knot, names("no", 300))
    assert (outcomes.count("NXDOMAIN"), outcomes.count("SERVFAIL")) == (99, 201)
    assert len(origin.arrivals) == 100
    assert outcome(knot.ask(NAME)) == "NOERROR"
    clock.run_until(lambda: knot.grep_log("upstream=limited pool=default count=201"), "the log")
    clock.advance(3)
    assert outcome(knot.ask(f"new.{ZONE}")) == "NOERROR"


def test_names_in_use_are_refreshed_through_a_flood_over_the_ratelimit(knot, clock, origin, guard):
    guard(ratelimit=100, serve_stale=False)
    ask_all(knot, names("r", 10))
    clock.advance(299.5)
    ask_all(knot, names("no-a", 150))
    clock.advance(1.2)
    ask_all(knot, names("no-b", 150))
    assert ask_all(knot, names("r", 10)) == ["NOERROR"] * 10


def test_flush(knot, origin, guard):
    def asked_again():
        del origin.arrivals[:]
        ask_all(knot, [Query(name) for name in all_names])
        return sorted(origin.names())

    guard()
    command = command_for(knot)
    all_names = sorted([f"shop.{ZONE}", f"a.shop.{ZONE}", f"myshop.{ZONE}", ZONE])
    assert asked_again() == all_names
    assert command.text("flush", "Shop.Example.ORG") == (
        "Removed 2 answers for shop.example.org. and the names below it\n")
    assert asked_again() == [f"a.shop.{ZONE}", f"shop.{ZONE}"]
    assert command.json("flush") == {"name": ".", "removed": 4, "policies": ["default"]}
    assert asked_again() == all_names
    assert knot.grep_log("cache=flushed count=2 suffix=shop.example.org.")
    for wrong in "a..b", "*.example.org", "https://example.org/":
        assert wrong in command.error("flush", wrong, status=2)


def test_answer_in_flight_does_not_undo_a_flush(knot, origin, guard):
    guard()
    with origin.holding():
        pending = Pending(knot, [Query(NAME)])
        origin.wait_arrivals(1)
        command_for(knot).text("flush")
    assert pending.outcomes() == ["NOERROR"]
    origin.script = lambda arrival: answer(arrival.message, "A 192.0.2.1")
    assert str(knot.ask(NAME).answer[0][0]) == "192.0.2.1"


def test_flush_without_a_cache(knot):
    knot.serve({})
    assert "no policy has 'upstream'" in command_for(knot).error("flush")


def test_status_metrics_and_explain(knot, clock, origin, new_origin, guard):
    def explained(name):
        (stage,) = [stage for stage in command.json("explain", "--source", "192.0.2.1", name)[
            "stages"] if stage["stage"] == "upstream"]
        return stage["result"], stage.get("entry", {}).get("note")

    spare = new_origin(ordinary)
    guard(pools={"spare": spare.address}, name="Shop")
    command = command_for(knot)
    assert explained(NAME) == ("forward", "the pool would be asked")
    for _ in range(3):
        knot.ask(NAME)
    assert explained(NAME) == ("forward", "the answer is in the cache")
    assert explained("www.example.com") == ("not-needed", None)
    upstream = command.json("status")["policies"][0]["upstream"]
    assert upstream["cache"] == {"entries": 1, "bytes": 64 << 20, "hits": 2, "misses": 1,
                                 "stale": 0}
    assert upstream["name"] == "Shop" and 0 < upstream["pools"][0]["servers"][0]["latency_seconds"]
    text = command.text("status")
    assert f"default: {origin.address} is up, " in text and " ms, 1 asked, 0 failed" in text
    assert f"spare: {spare.address} is not asked yet" in text
    assert "1 answers; 2 hits, 1 misses, 0 served stale" in text
    labels = f'{{policy="default",pool="default",address="{origin.address}"}}'
    assert {f"qfirewall_upstream_up{labels} 1", f"qfirewall_upstream_queries_total{labels} 1",
            'qfirewall_cache_hits_total{policy="default"} 2'} < set(
                command.text("metrics").splitlines())

    origin.close()
    knot.ask(f"new.{ZONE}")
    wait_for(lambda: f"qfirewall_upstream_up{labels} 0" in command.text("metrics"), "the metric")
    assert f"{origin.address} is down" in command.text("status")
    assert explained(f"new.{ZONE}") == ("forward", "the pool is down, so the answer is SERVFAIL")
    clock.advance(301)
    assert explained(NAME) == ("forward", "the pool is down, and an old answer is in the cache")
