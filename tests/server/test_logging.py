# SPDX-License-Identifier: GPL-3.0-or-later
"""Refusal lines: their fields, their bounds, and counters that agree with them."""

import collections
import contextlib
import fcntl
import os
import struct
import termios

import dns.name
import pytest

from harness import Query, wait_for
from harness.client import PROXIED_PORT

pytestmark = pytest.mark.concurrent

NO_A = {"refuse-qtypes": ["A"]}


def accounted(knot):
    """Stopped queries by reason, as the log tells it."""
    counts = collections.Counter(event.fields["reason"] for event in knot.refusals())
    for event in knot.summaries():
        reasons = {key: int(value) for key, value in event.fields.items()}
        assert reasons.pop("suppressed") == sum(reasons.values())
        counts.update(reasons)
    return counts


def wait_accounted(knot, total):
    wait_for(lambda: accounted(knot).total() >= total, "the log to account for every refusal")
    return accounted(knot)


def test_line_with_every_field(knot):
    knot.serve(policies={"geo": {"deny-countries": ["DE"], "dry-run": True,
                                 "geoip-db": knot.geoip({"192.0.2.0/24": "DE"})}},
               zones={"example.com": "geo"})
    knot.ask(source="198.51.100.7", ecs="192.0.2.0/24")
    assert knot.wait_log("action=").partition(" ")[2] == (
        "notice: [example.com.] module 'mod-qfirewall/geo', action=refuse reason=country-denied "
        f"client=198.51.100.7 port={PROXIED_PORT} proto=udp ecs=192.0.2.0/24 country=DE "
        "dry-run=on zone=example.com. type=A name=www.example.com.")


def test_fields_that_do_not_apply_are_left_out(knot):
    knot.serve({"refuse-qtypes": ["TYPE65280"]})
    query = Query("unserved.test", "TYPE65280", "::1", tcp=True)
    with knot.connect(query) as connection:
        port = connection.socket.getsockname()[1]
        connection.burst([query])
    assert knot.wait_log("action=").partition(" ")[2] == (
        "notice: module 'mod-qfirewall/default', action=refuse reason=qtype-refused "
        f"client=::1 port={port} proto=tcp type=TYPE65280 name=unserved.test.")


def test_default_policy_names_the_zone_and_a_mapped_client_as_ipv4(knot):
    knot.serve(NO_A)
    knot.ask(source="::ffff:192.0.2.1")
    [event] = knot.wait_refusals()
    assert (event.fields["client"], event.fields["zone"]) == ("192.0.2.1", "example.com.")


def test_one_line_for_each_refusal_and_none_for_an_answer(knot):
    knot.serve(NO_A)
    names = [f"n{number}.example.com." for number in range(20)]
    knot.burst([Query(name, qtype) for name in names for qtype in ("AAAA", "A")])
    knot.stop()
    assert [event.fields["name"] for event in knot.refusals()] == names
    assert knot.summaries() == []


def test_no_name_can_forge_a_field_or_a_line(knot):
    labels = [b"a.b", b"x reason=none", b"x\nnotice: forged", b"\0", b"%s%n", b"\\046", b'"\'',
              b"\r\x1b[2J", *(bytes(range(first, first + 32)) for first in range(0, 256, 32))]
    names = [dns.name.Name([label, b"example", b"com", b""]) for label in labels] + [dns.name.root]
    knot.serve(NO_A)
    logged = len(knot.log())
    knot.burst([Query(name.to_text()) for name in names])
    events = knot.wait_refusals(len(names))
    assert [dns.name.from_text(event.fields["name"]) for event in events] == names
    assert {event.fields["reason"] for event in events} == {"qtype-refused"}
    lines = [line for line in knot.log()[logged:] if "control, " not in line]
    assert len(lines) == len(names) and all(line.isascii() and line.isprintable() for line in lines)


def test_long_name_loses_its_start_not_the_line_its_end(knot):
    zone = ".".join(["z" * 50] * 2)
    longest = ".".join(["a" * 63] * 3 + ["a" * 61]) + "."
    escaped = ".".join(["\\001" * 63] * 2 + ["tail", zone]) + "."
    knot.serve(NO_A, zones={zone: "default"})
    knot.burst([Query(longest), Query(escaped)])
    whole, cut = (event.fields for event in knot.wait_refusals(2))
    assert whole["name"] == longest
    assert cut["name"].startswith("...") and cut["name"].endswith(f".tail.{zone}.")
    assert escaped.endswith(cut["name"][3:])
    assert (cut["zone"], cut["type"]) == (f"{zone}.", "A")


def test_limit_bounds_the_lines_and_the_rest_is_summed_up_exactly(knot, clock):
    knot.serve(NO_A | {"deny-sources": ["192.0.2.1"], "log-limit": 16},
               sections={"server": {"udp-workers": 4}})
    for _ in range(20):
        knot.burst([Query(source="192.0.2.1")] * 70 + [Query(source="192.0.2.2")] * 30)
    knot.wait_refusals()
    clock.advance(1)
    assert wait_accounted(knot, 2000) == knot.counters() == {
        "ip-denied": 1400, "qtype-refused": 600}
    # Each reason has a line set aside.
    assert 16 <= len(knot.refusals()) <= 16 + 2
    assert len(knot.summaries()) == 1


def test_flood_does_not_crowd_out_a_rare_reason(knot):
    knot.serve(NO_A | {"deny-sources": ["192.0.2.1"], "log-limit": 48})
    flood = [Query(source="192.0.2.1")] * 1000
    knot.burst(flood + [Query(source="192.0.2.2")] * 3 + flood)
    wait_accounted(knot, 2003)
    assert [event.fields["reason"] for event in knot.refusals()].count("qtype-refused") == 3


def test_lines_resume_after_a_flood(knot, clock):
    knot.serve(NO_A | {"log-limit": 2})
    knot.burst([Query()] * 100)
    knot.wait_refusals()
    clock.advance(1)
    wait_accounted(knot, 100)
    knot.ask("later.example.com")
    assert "reason=qtype-refused" in knot.wait_log("name=later.example.com.")


def test_reload_and_shutdown_lose_nothing_from_the_account(knot):
    knot.serve(NO_A | {"log-limit": 5}, zones={"example.com": "default"})
    queries = [Query(), Query("unserved.test")] * 50
    knot.burst(queries)
    knot.knotc("reload")
    knot.burst(queries)
    knot.stop()
    assert accounted(knot) == {"qtype-refused": 200}


def test_limit_zero_logs_nothing_and_still_counts(knot):
    knot.serve(NO_A | {"log-limit": 0}, policies={"loud": NO_A | {"log-limit": 1}},
               zones={"example.com": None, "loud.test": "loud"})
    knot.burst([Query()] * 50 + [Query("loud.test")] * 50)
    # By the time that the other policy has summed up, this one would have too.
    wait_accounted(knot, 50)
    assert knot.counters() == {"qtype-refused": 50}
    knot.stop()
    assert {event.policy for event in knot.refusals() + knot.summaries()} == {"loud"}


@contextlib.contextmanager
def stalled_log(knot, policy):
    """Serves the policy, and refuses queries until a log that nobody reads is full."""
    def unread():
        return struct.unpack("i", fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)))[0]

    os.mkfifo(path := knot.directory / "stalled.log")
    pipe = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        size = fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 4096)
        knot.serve(policy | NO_A | {"log-limit": 10000},
                   sections={"log": [{"target": path, "any": "notice"}]})
        knot.burst([Query()] * 1000)
        wait_for(lambda: unread() > size - 512, "the pipe to fill")
        yield
    finally:
        # With no reader the write fails, which frees the logging thread.
        os.close(pipe)


def test_stalled_log_stalls_no_answer(knot):
    with stalled_log(knot, {}):
        assert knot.burst([Query(), Query(qtype="AAAA")] * 5000) == ["REFUSED", "NOERROR"] * 5000
        assert knot.counters() == {"qtype-refused": 6000, "passed": 5000}
        assert len(knot.refusals()) < 1000
    assert wait_accounted(knot, 6000) == {"qtype-refused": 6000}


def test_blocks_start_and_end_while_the_log_is_stalled(knot, clock):
    file = knot.write("policy.yaml", "defence: {detectors: [{type: qtype-rate, qtype: MX, rate: 5,"
                      " seconds: 1, action: refuse, action-duration: 2}]}")
    with stalled_log(knot, {"policy-file": file}):
        knot.burst([Query(qtype="MX", source="192.0.2.1")] * 50)
        other = Query(qtype="AAAA", source="192.0.2.1")
        assert knot.burst([other]) == ["REFUSED"]
        clock.advance(2.2)
        assert knot.burst([other]) == ["NOERROR"]
        assert knot.grep_log("block=") == []
    knot.wait_log("block=started")
