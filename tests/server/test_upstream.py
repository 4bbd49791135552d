# SPDX-License-Identifier: GPL-3.0-or-later
"""What a guard forwards, how, and what its clients get."""

import contextlib
import signal
import subprocess
import time

import dns.edns
import dns.flags
import dns.message
import dns.name
import dns.opcode
import dns.rrset
import dns.tsig
import pytest

from harness import (Query, Traffic, command_for, ede_codes, knot_version, outcome, program,
                     wait_for)
from harness.client import Connection, cookie
from harness.upstream import ADDRESS, ZONE, Nsd, Pending, answer, ask_all, ordinary

pytestmark = pytest.mark.concurrent

NAME = f"www.{ZONE}"
# A late reply, and the two kinds of query for which a worker waits.
ROUTES = pytest.mark.parametrize("route", [{}, {"source": "::1"}, {"tcp": True},
                                           {"source": "198.51.100.7"}],
                                 ids=["udp", "udp6", "tcp", "proxied"])
NO_REACHABLE_AUTHORITY = 22


def addresses(reply):
    return [str(record) for rrset in reply.answer for record in rrset]


def servers(knot):
    (policy,) = command_for(knot).json("status")["policies"]
    return {server["address"]: server for pool in policy["upstream"]["pools"]
            for server in pool["servers"]}


@ROUTES
def test_names_outside_the_served_zones_are_forwarded(knot, origin, guard, route):
    guard()
    reply = knot.ask("WwW.eXample.ORG", **route)
    assert (outcome(reply), addresses(reply)) == ("NOERROR", [ADDRESS])
    assert reply.question[0].name.to_text() == "WwW.eXample.ORG."
    assert reply.flags == dns.flags.QR | dns.flags.AA | dns.flags.RD
    assert outcome(knot.ask(f"no.{ZONE}", **route)) == "NXDOMAIN"
    assert addresses(knot.ask("www.example.com", **route)) == ["192.0.2.80"]
    assert outcome(knot.ask("no.example.com", **route)) == "NXDOMAIN"
    assert origin.names() == [NAME, f"no.{ZONE}"]
    assert not any(arrival.message.flags & dns.flags.RD for arrival in origin.arrivals)
    assert knot.counters() == {"passed": 4}


def test_zones_limits_what_is_forwarded(knot, origin, guard):
    guard(zones=["Example.ORG.", "shop.example.com", "com"])
    names = [ZONE, NAME, "example.net", "a.shop.example.com", "www.example.com", "other.com"]
    assert [outcome(knot.ask(name)) for name in names] == [
        "NOERROR", "NOERROR", "REFUSED", "NOERROR", "NOERROR", "NOERROR"]
    # The served zone above has the DS record.
    assert outcome(knot.ask("shop.example.com", "DS")) == "NXDOMAIN"
    assert origin.names() == [ZONE, NAME, "a.shop.example.com", "other.com"]


def test_transfers_notify_update_and_signed_queries_stay_here(knot, origin, guard):
    guard({"query-rules": ["route default true"]})
    assert outcome(knot.transfer(ZONE)[0]) == outcome(knot.transfer(ZONE, 1)[0]) == "NOTAUTH"
    for opcode in dns.opcode.NOTIFY, dns.opcode.UPDATE:
        message = Query(ZONE, "SOA").message()
        message.set_opcode(opcode)
        assert outcome(knot.exchange(message.to_wire())) != "NOERROR"
    signed = Query(NAME).message()
    signed.use_tsig(dns.tsig.Key("key", b"secret"))
    assert outcome(knot.exchange(signed.to_wire())) != "NOERROR"
    assert outcome(knot.ask("version.bind", "TXT", qclass="CH")) == "NOERROR"
    assert origin.arrivals == []


def test_no_udp_worker_waits_and_equal_questions_become_one(knot, origin, guard):
    guard()
    with origin.holding():
        pending = Pending(knot, [Query(f"n{number % 10}.{ZONE}") for number in range(40)])
        origin.wait_arrivals(10)
        assert knot.burst([Query()]) == ["NOERROR"]
    assert [(reply.question[0].name[0], addresses(reply)) for reply in pending.replies()] == [
        (b"n%d" % (number % 10), [ADDRESS]) for number in range(40)]
    assert len(origin.arrivals) == 10


def test_query_too_long_to_keep_is_sent_to_tcp(knot, origin, guard):
    guard()
    padding = (dns.edns.GenericOption(12, bytes(1000)),)
    assert outcome(knot.ask(NAME, options=padding)) == "TC"
    assert origin.arrivals == []
    assert addresses(knot.ask(NAME, options=padding, tcp=True)) == [ADDRESS]
    assert addresses(knot.ask(NAME, options=padding)) == [ADDRESS]


def test_ports_and_ids_are_random(knot, origin, guard):
    guard()
    ask_all(knot, [Query(f"n{number}.{ZONE}") for number in range(100)])
    for values in ([arrival.port for arrival in origin.arrivals],
                   [arrival.message.id for arrival in origin.arrivals]):
        steps = {after - before for before, after in zip(values, values[1:])}
        assert len(steps) > 80 and max(values) - min(values) > 10000


def test_reply_that_does_not_match_is_ignored(knot, origin, guard):
    def script(arrival):
        def forged(name=NAME, qtype="A", qclass="IN", offset=0):
            query = dns.message.make_query(name, qtype, qclass, use_edns=0)
            query.id = (arrival.message.id + offset) % 65536
            return answer(query, "A 203.0.113.66")

        other_subnet = answer(dns.message.from_wire(Query(NAME, ecs="203.0.113.0/24").wire),
                              "A 203.0.113.66", scope=24)
        other_subnet.id = arrival.message.id
        return [forged(offset=1), forged(name=f"other.{ZONE}"), forged(qtype="AAAA"),
                forged(qclass="CH"), other_subnet, arrival.message, forged().to_wire()[:-3],
                forged().to_wire() + b"!", b"\0", ordinary(arrival)]

    origin.script = script
    guard()
    assert addresses(knot.ask(NAME, ecs="198.51.100.0/24")) == [ADDRESS]
    assert len(origin.arrivals) == 1


def big(arrival):
    """As many bytes of text as the first label says."""
    size = int(arrival.name.split(".")[0])
    reply = answer(arrival.message, *(f"TXT {number:0200}" for number in range(size // 213)))
    if not arrival.tcp and size > 1232:
        reply.answer.clear()
        reply.flags |= dns.flags.TC
    return reply


@pytest.mark.parametrize("size", [900, 3000, 30000])
def test_reply_never_exceeds_the_clients_buffer(knot, origin, guard, size):
    def over_udp(payload):
        message = Query(f"{size}.{ZONE}", "TXT").message()
        message.use_edns(0 if payload else None, payload=payload)
        wire = knot.exchange(message.to_wire())
        assert len(wire) <= min(max(payload, 512), 1232)
        reply = dns.message.from_wire(wire)
        assert reply.edns == message.edns
        return outcome(reply), len(addresses(reply))

    origin.script = big
    guard()
    whole = ("NOERROR", size // 213)
    # The first is a late reply, and the others may come from the cache.
    assert [over_udp(payload) for payload in (512, 0, 100, 800)] == [("TC", 0)] * 4
    assert over_udp(1232) == over_udp(65535) == (whole if size < 1232 else ("TC", 0))
    reply = knot.ask(f"{size}.{ZONE}", "TXT", tcp=True)
    assert (outcome(reply), len(addresses(reply))) == whole
    assert any(arrival.tcp for arrival in origin.arrivals) == (size > 1232)


def test_additional_records_give_way_but_glue_does_not(knot, origin, guard):
    def script(arrival):
        reply = answer(arrival.message, "MX 0 mail")
        if arrival.name.startswith("child"):
            reply.answer.clear()
            reply.authority.append(dns.rrset.from_text(f"child.{ZONE}.", 60, "IN", "NS", "ns."))
        reply.additional.append(dns.rrset.from_text(
            "ns.", 60, "IN", "AAAA", *(f"2001:db8::{number}" for number in range(25))))
        return reply

    origin.script = lambda arrival: script(arrival).to_wire(origin=dns.name.root)
    guard()
    reply = knot.ask(ZONE, "MX", edns=False)
    assert (outcome(reply), len(reply.answer), reply.additional) == ("NOERROR", 1, [])
    assert len(knot.ask(ZONE, "MX").additional[0]) == 25
    assert outcome(knot.ask(f"child.{ZONE}", edns=False)) == "TC"


def test_reply_has_the_guards_cookie_and_nsid(knot, origin, guard):
    guard(configure={"global_modules": ["mod-cookies", "mod-qfirewall/default"],
                     "sections": {"server": {"nsid": "guard"}}})
    first = knot.ask(NAME, options=cookie(bytes(8)))
    assert first.rcode() == 23 and origin.arrivals == []
    options = (*first.options, dns.edns.GenericOption(dns.edns.NSID, b""))
    for _ in "late", "cached":
        reply = knot.ask(NAME, options=options)
        assert addresses(reply) == [ADDRESS]
        assert {option.to_wire() for option in reply.options} == {options[0].to_wire(), b"guard"}
    assert [list(arrival.message.options) for arrival in origin.arrivals] == [[]]


@pytest.mark.parametrize("address, listen", [("127.0.0.77", "0.0.0.0"), ("::1", "::")])
def test_wildcard_listener_replies_from_the_address_asked(new_server, new_namespace, address,
                                                          listen):
    """A namespace keeps the wildcard private. In it the upstream is a second knotd."""
    namespace = new_namespace("ip link set lo up", network=True)
    behind, front = new_server(namespace=namespace), new_server(namespace=namespace)
    behind.serve(zones={ZONE: None})
    behind.wait_log("loaded")
    front.addresses = [listen]
    front.serve(front.policy_file({"upstream": {"upstream-ips": f"::1@{behind.port}"}}))
    assert "192.0.2.80" in subprocess.check_output(
        [*namespace.enter, program("kdig"), f"@{address}", "-p", str(front.port), "+timeout=30",
         "-b", "::1" if ":" in address else "127.0.0.1", NAME], text=True)
    assert bool(front.grep_log("warning:", "UDP workers wait")) == (knot_version() < (3, 3))


@pytest.mark.parametrize("retries", [0, 1, 2])
def test_retries(knot, origin, guard, retries):
    origin.fall_silent()
    guard(retries=retries, timeout_ms=20)
    reply = knot.ask(NAME)
    assert (outcome(reply), ede_codes(reply)) == ("SERVFAIL", [NO_REACHABLE_AUTHORITY])
    wait_for(lambda: not servers(knot)[origin.address]["up"], "the probes")
    assert origin.names().count(NAME) == retries + 1


@pytest.mark.parametrize("is_warm", [False, True], ids=["cold", "warm"])
def test_question_that_the_upstream_ignores_does_not_take_it_down(knot, origin, guard, is_warm):
    origin.script = lambda arrival: not arrival.name.startswith("bad") and ordinary(arrival)
    guard(retries=0, timeout_ms=1000)
    if is_warm:
        knot.ask(NAME)
    assert ask_all(knot, [Query(f"bad{number}.{ZONE}") for number in range(5)]) == ["SERVFAIL"] * 5
    assert addresses(knot.ask(f"new.{ZONE}")) == [ADDRESS]


def test_server_that_ignores_the_probe_is_found_again_by_a_clients_question(knot, origin, guard):
    origin.script = lambda arrival: arrival.name == NAME and ordinary(arrival)
    guard(timeout_ms=100)
    knot.ask(f"bad.{ZONE}")
    wait_for(lambda: not servers(knot)[origin.address]["up"], "the probes")
    wait_for(lambda: addresses(knot.ask(NAME)) == [ADDRESS], "the answer")


def test_copies_of_one_question_leave_room_for_others(knot, origin, guard):
    origin.script = lambda arrival: not arrival.name.startswith("slow") and ordinary(arrival)
    guard()
    for _ in range(9000 // 50):
        with knot.connect() as connection:
            connection.replies_to([Query(f"slow.{ZONE}").wire] * 50)
    assert addresses(knot.ask(NAME)) == [ADDRESS]
    origin.script = ordinary


@ROUTES
@pytest.mark.parametrize("fault", ["silent", "closed", "SERVFAIL", "REFUSED"])
def test_failover(knot, origin, new_origin, guard, fault, route):
    bad = new_origin(lambda arrival: None if fault == "silent" else answer(arrival.message,
                                                                           rcode=fault))
    if fault == "closed":
        bad.close()
    guard(upstream_ips=[bad.address, origin.address], timeout_ms=200)
    # On a busy machine the good server can miss the time-out too.
    wait_for(lambda: addresses(knot.ask(NAME, **route)) == [ADDRESS], "the answer")
    assert servers(knot)[bad.address]["queries"] >= 1


def test_server_that_has_lost_the_zone_is_passed_over(knot, origin, new_origin, guard):
    lame = new_origin(lambda arrival: answer(arrival.message, rcode="REFUSED"))
    guard(upstream_ips=[lame.address, origin.address])
    assert [outcome(knot.ask(f"n{number}.{ZONE}")) for number in range(30)] == ["NOERROR"] * 30
    assert len(lame.arrivals) < 10


def test_error_that_every_server_gives_is_passed_on_and_not_kept(knot, origin, guard):
    origin.script = lambda arrival: answer(arrival.message, rcode="REFUSED")
    guard()
    assert [outcome(knot.ask(NAME)) for _ in range(2)] == ["REFUSED"] * 2
    assert len(origin.arrivals) == 2 and servers(knot)[origin.address]["up"]


def test_fastest_server_is_preferred(knot, origin, new_origin, guard):
    slow = new_origin()
    guard(upstream_ips=[slow.address, origin.address])
    with slow.holding():
        pending = Pending(knot, [Query(NAME)])
        slow.wait_arrivals(1)
        time.sleep(1.5)
    pending.replies()
    for number in range(30):
        knot.ask(f"n{number}.{ZONE}")
    # A slower server gets a probe every few seconds.
    assert len(origin.arrivals) >= 30 > 5 * len(slow.arrivals)


@ROUTES
def test_dead_upstream_is_not_waited_for_and_is_found_again(knot, clock, origin, guard, route):
    origin.fall_silent()
    guard(timeout_ms=20)
    assert outcome(knot.ask(NAME, **route)) == "SERVFAIL"
    clock.run_until(lambda: knot.grep_log(
        "warning:", f"upstream=down pool=default address={origin.address}"), "the log line")

    guard(timeout_ms=2000)
    # The marker behind them would overtake a late reply.
    assert knot.burst([Query(f"n{n}.{ZONE}", **route) for n in range(40)]) == ["SERVFAIL"] * 40

    origin.script = ordinary
    clock.run_until(lambda: knot.grep_log("notice:", "upstream=up"), "the log line")
    assert addresses(knot.ask(f"new.{ZONE}", **route)) == [ADDRESS]


def test_wait_over_tcp_is_bounded_and_a_later_answer_is_kept(knot, origin, guard):
    guard()
    with origin.holding():
        reply = knot.ask(NAME, tcp=True)
    assert (outcome(reply), ede_codes(reply)) == ("SERVFAIL", [NO_REACHABLE_AUTHORITY])
    assert addresses(knot.ask(NAME)) == [ADDRESS]


def test_guard_that_is_its_own_upstream_does_not_loop(knot, guard):
    guard(upstream_ips=[f"127.0.0.1@{knot.port}"], timeout_ms=20, retries=1)
    assert outcome(knot.ask(NAME)) == "SERVFAIL"
    assert knot.counters()["passed"] <= 10


def test_reload_and_stop_with_queries_in_flight(knot, origin, guard):
    guard()
    with contextlib.ExitStack() as stack:
        with origin.holding():
            pending = Pending(knot, [Query(f"n{number}.{ZONE}") for number in range(20)])
            origin.wait_arrivals(20)
            knot.configure({"refuse-qtypes": ["A"]})
            knot.signal(signal.SIGHUP)
            wait_for(lambda: knot.burst([Query()]) == ["REFUSED"], "the new policy")
        assert pending.outcomes() == ["NOERROR"] * 20
        knot.wait_log("configuration reloaded")
        assert knot.counters()["passed"] >= 20

        guard(timeout_ms=100)
        stack.enter_context(origin.holding())
        pending = Pending(knot, [Query(f"last.{ZONE}")])
        wait_for(lambda: f"last.{ZONE}" in origin.names(), "the last query")
        knot.stop()
        assert pending.outcomes() == ["SERVFAIL"]


def test_reloads_under_load_lose_nothing(knot, origin, guard):
    def apply(number):
        guard({"response-rules": [f"refuse name == 'bad.{ZONE}'", f"log rsize == {number}"]},
              {"sections": {"server": {"udp-workers": 3}}}, cache_size=1 + number % 2)

    apply(0)
    origin.script = lambda arrival: answer(arrival.message, rcode="NOTIMP")
    with Traffic(knot, [Query(), Query(NAME, tcp=True, source="127.0.0.2")]) as traffic:
        for number in range(1, 20):
            pending = Pending(knot, [Query(f"{label}.{ZONE}") for label in ["bad", *range(30)]])
            apply(number)
            assert pending.outcomes() == ["REFUSED"] + ["NOTIMP"] * 30
    assert traffic.seen()[Query()] == {"NOERROR"}
    assert knot.counters()["response-rule"] == 19


def test_forwarder_ends_with_its_policy(knot, guard):
    def forwarders():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            return [open(f"/proc/{knot.pid}/task/{task}/comm").read()
                    for task in knot.threads()].count("qfirewall-fwd\n")

    guard()
    knot.ask(NAME)
    assert forwarders() == 1
    knot.change(policies={"other": {}}, global_modules=["mod-qfirewall/other"])
    wait_for(lambda: forwarders() == 0, "the thread's end")
    guard()
    assert addresses(knot.ask(f"new.{ZONE}")) == [ADDRESS]


def test_signed_zone_behind_a_real_nsd(knot, new_server, cleanup, tmp_path):
    signer = new_server()
    signer.write_zone(ZONE, "*.wild A 192.0.2.3\nalias CNAME www\nchild NS ns.child\n"
                            "ns.child A 192.0.2.4\nmoved DNAME wild\n@ MX 0 www\n"
                      + "".join(f"long TXT {number:0200}\n" for number in range(12)))
    signer.serve(zones={ZONE: {"dnssec-signing": True}})
    signer.wait_log("zone file updated")
    nsd = Nsd(tmp_path, {ZONE: signer.directory / f"{ZONE}.zone"})
    cleanup.callback(nsd.close)
    nsd.start()
    knot.serve(knot.policy_file({"upstream": {"upstream-ips": nsd.address, "timeout-ms": 2000}}))

    def seen(port, query):
        with Connection(port, query) as connection:
            connection.send(query.wire)
            reply = dns.message.from_wire(connection.receive())
        # NSD adds an optional authority section only to a reply that has room for it.
        return reply.flags, reply.ednsflags, reply.answer, reply.answer or reply.sections[2:]

    queries = [Query(f"{label}{ZONE}", qtype, dnssec=dnssec, tcp=tcp)
               for label, qtype in [("www.", "A"), ("www.", "MX"), ("no.", "A"), ("a.wild.", "A"),
                                    ("alias.", "AAAA"), ("x.child.", "A"), ("child.", "DS"),
                                    ("a.moved.", "A"), ("", "DNSKEY"), ("", "MX"), ("long.", "TXT")]
               for dnssec in (False, True) for tcp in (False, True) if tcp or label != "long."]
    direct = [seen(nsd.port, query) for query in queries]
    assert "RRSIG" in str(direct) and "NSEC" in str(direct)
    assert [seen(knot.port, query) for query in queries] == direct
    nsd.stop()
    assert [seen(knot.port, query) for query in queries] == direct
