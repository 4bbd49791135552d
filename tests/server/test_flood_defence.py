# SPDX-License-Identifier: GPL-3.0-or-later
"""`flood-defence` in knotd. tests/unit has the rules of trust and of the shares one by one."""

import contextlib
import socket
import threading

import pytest

from harness import TIMEOUT, Command, Query, Traffic, command_for, outcome, preload, wait_for
from harness.client import cookie
from harness.command import check
from harness.flood import CAPACITY, DEFENCE, Flood

RESOLVER, STRANGER = "127.0.0.53", "127.0.0.54"


@pytest.fixture
def serve(knot, clock):
    def start(options=DEFENCE, **others):
        knot.serve(options, **others)
        knot.ask(source=RESOLVER, tcp=True)
        return Flood(knot, clock)
    return start


def from_one(source, count, **options):
    return [Query(source=source, **options)] * count


def test_in_calm_it_stops_nothing_whatever_one_source_sends(knot, serve):
    flood = serve({"flood-defence": True})
    for source in RESOLVER, STRANGER:
        assert flood.second(from_one(source, 5000)) == {"NOERROR": 5000}
    assert flood.state() == {"overload": False, "qps": 5000, "capacity": 0, "known": 1}
    assert knot.counters() == {"passed": 10001} and not knot.grep_log("overload=")


def test_up_to_the_capacity_it_is_calm(serve):
    flood = serve()
    for _ in range(3):
        assert flood.second(flood.forged(CAPACITY)) == {"NOERROR": CAPACITY}
    assert not flood.state()["overload"]


def test_overload_sheds_only_strangers_and_only_as_many_as_it_must(knot, serve):
    flood = serve()
    flood.start()
    knot.wait_log("warning:", f"overload=started qps=800 capacity={CAPACITY} known=1")
    assert flood.outcomes(from_one(RESOLVER, 50)) == {"NOERROR": 50}
    outcomes = flood.outcomes(flood.forged(800))
    assert set(outcomes) == {"NOERROR", "TC"} and 120 < outcomes["NOERROR"] < 280
    assert knot.counters()["overload"] == outcomes["TC"]
    refusal = knot.wait_refusals()[0].fields
    assert (refusal["action"], refusal["reason"]) == ("truncate", "overload")


def test_a_stranger_that_comes_back_over_tcp_is_known(knot, serve):
    flood = serve()
    flood.start()
    assert flood.outcomes(from_one(STRANGER, 50))["TC"] > 0
    assert outcome(knot.ask(source=STRANGER, tcp=True)) == "NOERROR"
    assert flood.outcomes(from_one(STRANGER, 50)) == {"NOERROR": 50}


def test_a_valid_cookie_proves_a_source_and_a_made_up_one_does_not(knot, serve):
    flood = serve(global_modules=["mod-cookies", "mod-qfirewall/default"])
    given = knot.ask(source=STRANGER, options=cookie(b"12345678")).options[0].to_wire()
    flood.start()
    flood.outcomes(from_one(STRANGER, 50, options=cookie(given[:-1] + bytes([given[-1] ^ 1]))))
    assert flood.state()["known"] == 1
    assert flood.outcomes(from_one(STRANGER, 500, options=cookie(given))) == {"NOERROR": 500}
    assert flood.outcomes(from_one(STRANGER, 50)) == {"NOERROR": 50}


def test_forging_a_known_source_locks_nobody_out(knot, serve):
    flood = serve()
    knot.ask(source=STRANGER, tcp=True)
    flood.second(from_one(RESOLVER, 2000))
    outcomes = flood.outcomes(from_one(RESOLVER, 2000))
    assert set(outcomes) == {"NOERROR", "TC"} and outcomes["NOERROR"] < 2 * CAPACITY
    assert flood.outcomes(from_one(RESOLVER, 50, tcp=True)) == {"NOERROR": 50}
    assert flood.outcomes(from_one(STRANGER, 50)) == {"NOERROR": 50}


def test_it_ends_once_after_the_flood(knot, serve):
    flood = serve()
    flood.start()
    for qps in 0, 0, 800, 0, 0, 0, 800:
        flood.second(flood.forged(qps))
    assert flood.state()["overload"]
    for _ in range(6):
        flood.second([])
    knot.wait_log("notice:", "overload=ended duration=12")
    assert len(knot.grep_log("overload=started")) == 1
    assert flood.outcomes(flood.forged(100)) == {"NOERROR": 100}


def test_lists_blocks_and_exemptions_hold_in_overload(knot, serve):
    rules = knot.write("policy.yaml", "query-rules: [\"refuse type == 'MX'\"]")
    flood = serve(DEFENCE | {"deny-sources": ["203.0.113.0/24"], "refuse-qtypes": ["ANY"],
                             "exempt-sources": ["192.0.2.2"], "policy-file": rules})
    flood.command.text("block", "192.0.2.66", "--action", "drop")
    flood.start()
    assert flood.outcomes(from_one("203.0.113.7", 50)) == {"REFUSED": 50}
    assert flood.outcomes(flood.forged(50, qtype="ANY")) == {"REFUSED": 50}
    assert flood.outcomes(from_one("192.0.2.66", 50)) == {"DROP": 50}
    assert flood.outcomes(from_one("192.0.2.2", 500)) == {"NOERROR": 500}
    assert set(flood.outcomes(flood.forged(200, qtype="MX"))) == {"REFUSED", "TC"}


def test_dry_run_counts_and_logs_but_answers(knot, serve):
    flood = serve(DEFENCE | {"dry-run": True})
    flood.start()
    knot.wait_log("overload=started", "dry-run=on")
    assert flood.outcomes(flood.forged(400)) == {"NOERROR": 400}
    assert knot.counters()["overload"] > 200
    assert knot.wait_refusals()[0].fields["dry-run"] == "on"


def test_a_reload_keeps_the_overload_and_the_known_sources(knot, serve):
    flood = serve()
    flood.start()
    knot.change({"policy-file": knot.write(
        "policy.yaml", f"flood-defence: On\r\nflood-capacity-qps: {CAPACITY}\r\n")})
    assert flood.outcomes(from_one(RESOLVER, 50)) == {"NOERROR": 50}
    assert flood.outcomes(flood.forged(100))["TC"] > 0
    knot.change({})
    assert flood.outcomes(flood.forged(100)) == {"NOERROR": 100}


def test_a_zones_policy_sheds_only_there(knot, serve):
    flood = serve(None, policies={"zone": DEFENCE},
                  zones={"example.com": "zone", "example.net": None})
    flood.start()
    assert flood.outcomes(flood.forged(100))["TC"] > 0
    assert flood.outcomes(flood.forged(100, name="www.example.net")) == {"NOERROR": 100}


def test_explain_status_and_top_tell_the_state_and_why(serve):
    def explain(source, *arguments):
        return flood.command.json("explain", "--source", source, *arguments, "www.example.com")

    flood = serve()
    assert "floods    calm, 0 queries a second, capacity 200, 1 known source\n" in (
        flood.command.text("status"))
    flood.start()
    assert flood.state()["percent"]["unknown"] == {"answered": 25, "truncated": 75, "dropped": 0}
    assert "unknown          25% answered,  75% truncated" in flood.command.text("status")

    stranger = explain(STRANGER)
    assert (stranger["action"], stranger["reason"]) == ("truncate", "overload")
    assert {"stage": "flood-defence", "result": "truncate"} in stranger["stages"]
    assert explain(STRANGER, "--proto", "tcp")["action"] == "allow"
    assert explain(STRANGER)["trust"]["standing"] == "unknown"
    resolver = explain(RESOLVER)
    assert resolver["action"] == "allow" and resolver["flood_defence"]["overload"]
    assert resolver["trust"].items() >= {"standing": "proven", "allowance_qps": 100}.items()
    text = flood.command.text("explain", "--source", "198.18.0.1", "www.example.com")
    assert "overload for 0 s" in text and "seen in only 1 of the 12" in text

    flood.outcomes(from_one(STRANGER, 100))
    top = wait_for(lambda: (top := flood.command.json("top"))["clients"] and top, "a ranking")
    assert top["flood_defence"]["overload"] and top["reasons"][0]["value"] == "overload"
    assert top["clients"][0]["trust"]["standing"] == "unknown"
    assert f"{STRANGER}       unknown\n" in flood.command.text("top")


def test_explain_of_a_file_has_learnt_nothing(tmp_path):
    (path := tmp_path / "policy.yaml").write_text("flood-defence: on\n")
    result = Command().json("explain", "-f", path, "--source", STRANGER, "example.com")
    assert result["action"] == "allow" and "trust" not in result


def test_a_capacity_without_the_defence_is_not_ignored(tmp_path):
    (path := tmp_path / "policy.yaml").write_text("flood-capacity-qps: 5\n")
    complaint = "policy.yaml:1: flood-capacity-qps: it has no effect without 'flood-defence: on'"
    assert complaint in check.error(path)
    path.write_text("flood-capacity-qps: 5\nflood-defence: off\n")
    assert complaint in check.text(path, status=1)


@contextlib.contextmanager
def heedless_flood(knot):
    """Up to 50,000 queries a second, whether or not they are answered."""
    def send():
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.bind((STRANGER, 0))
            for _ in range(int(2 * TIMEOUT / 0.002)):
                for _ in range(100):
                    sender.sendto(wire, ("127.0.0.1", knot.port))
                if ended.wait(0.002):
                    return

    wire, ended = Query().wire, threading.Event()
    (thread := threading.Thread(target=send)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


@pytest.mark.concurrent
def test_it_notices_overflowing_sockets_by_itself_and_then_drops_strangers(knot):
    def shares():
        return command.json("status")["policies"][0]["flood_defence"].get("percent")

    knot.preload(preload.shim("slow"))
    knot.serve({"flood-defence": True})
    knot.ask(source=RESOLVER, tcp=True)
    command = command_for(knot)
    with heedless_flood(knot):
        knot.wait_log("overload=started")
        seen = wait_for(lambda: (now := shares()) and now["unknown"]["dropped"] > 50 and now,
                        "drops")
    assert seen["proven"]["answered"] == 100 and seen["unknown"]["truncated"] > 0


@pytest.mark.concurrent
def test_reloads_and_commands_in_overload(knot):
    options = {"flood-defence": True, "flood-capacity-qps": 1, "state-dir": knot.directory}
    knot.serve(options, sections={"server": {"udp-workers": 2}})
    command = command_for(knot)
    proven = Query(source=RESOLVER, tcp=True)
    strangers = [Query(source=f"127.0.1.{host}") for host in range(1, 9)]
    with Traffic(knot, [proven, *strangers]) as traffic:
        knot.wait_log("overload=started")
        for number in range(6):
            knot.change(options | {"flood-defence": number % 3 != 1},
                        sections={"server": {"udp-workers": 2}})
            command.text("top")
            command.text("explain", "--source", RESOLVER, "example.com")
            traffic.flow()
    seen = traffic.seen()
    assert seen[proven] == {"NOERROR"}
    assert all(seen[query] == {"NOERROR", "TC"} for query in strangers)
