# SPDX-License-Identifier: GPL-3.0-or-later
"""qfirewall top."""

import os
import re
import signal
import termios
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import TIMEOUT, Query, command_for, wait_for

pytestmark = pytest.mark.concurrent

CLEAR = "\033[H\033[2J"


def ranking(top, name):
    return [(row["value"], row["count"]) for row in top[name]]


def test_shows_a_refusal_within_two_seconds(knot, clock):
    knot.serve({"refuse-qtypes": ["ANY"], "geoip-db": knot.geoip({"192.0.2.0/24": "DE"})},
               policies={"own": {}}, zones={"example.com": None, "example.net": "own"})
    command = command_for(knot)
    assert command.text("top") == "0 stopped in the last minute, now 0 a second\n"
    knot.burst([Query(r"a\027b.example.com", "ANY", "192.0.2.1")] * 3 + [Query(source="192.0.2.2")])
    clock.advance(1)
    wait_for(lambda: ranking(command.json("top"), "clients") == [("192.0.2.1", 3)], "the refusals")
    top = command.json("top")
    assert top["stopped"] == sum(top["per_second"]) == 3
    assert [ranking(top, name) for name in ("reasons", "names", "types", "countries", "zones")] == [
        [(value, 3)]
        for value in ("qtype-refused", r"a\027b.example.com.", "ANY", "DE", "example.com.")]
    assert "\n         3 100.0%  192.0.2.1\n" in command.text("top")
    assert command.json("top", "-p", "own")["stopped"] == 0
    knot.change({"refuse-qtypes": ["TXT"]})
    assert command.json("top")["stopped"] == 3


def test_finds_heavy_senders_while_the_log_suppresses(knot):
    knot.serve({"refuse-qtypes": ["A"], "log-limit": 1})
    command = command_for(knot)
    heavy = [Query(source="192.0.2.1")] * 3 + [Query(source="192.0.2.2")]
    knot.burst([query for number in range(2000)
                for query in (*heavy, Query(source=f"10.0.{number // 250}.{number % 250}"))])
    knot.wait_log("suppressed=")
    wait_for(lambda: sum(row["count"] for row in command.json("top")["types"]) > 7000, "the events")
    top = command.json("top", "--limit", "2")
    (first, most), (second, fewer) = ranking(top, "clients")
    assert (top["stopped"], first, second) == (10000, "192.0.2.1", "192.0.2.2")
    assert 4000 < most < 8000 and 1000 < fewer < 3000
    assert len(knot.refusals()) < 100


def test_refreshes_on_a_terminal_and_fits_it(knot):
    knot.serve({"refuse-qtypes": ["A"]})
    with command_for(knot).terminal("top", rows=24, LC_ALL="C.UTF-8") as read:
        read(CLEAR)
        assert "0 stopped" in read("a second")
        knot.burst([Query(f"{host}.example.com", source=f"192.0.2.{host}") for host in range(40)])
        screen = wait_for(lambda: re.search(r"(?s).*40 stopped.* 40 100.0%  example.com.*",
                                            read(CLEAR)), "a new screen")[0]
        assert "█" in screen and "192.0.2." in screen and screen.count("\n") < 24
        knot.stop()
        assert "error: no " in read()


@pytest.mark.parametrize("way", ["q", "error", signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_every_way_out_restores_the_terminal(knot, way):
    knot.serve({})
    with command_for(knot).terminal("top") as read:
        def modes():
            return termios.tcgetattr(read.fd)[3] & (termios.ECHO | termios.ICANON)

        read("q quits")
        os.write(read.fd, b"x")
        read("q quits")
        assert modes() == 0
        if way == "q":
            os.write(read.fd, b"q")
        elif way == "error":
            knot.stop()
        else:
            read.process.send_signal(way)
        read()
        assert read.process.wait(TIMEOUT) == ({"q": 0, "error": 1}[way] if way in ("q", "error")
                                              else -way)
        assert modes() == termios.ECHO | termios.ICANON


def test_no_sampled_row_exceeds_the_total(knot, clock):
    """A sample overshoots half of the time, so it is looked at again and again."""
    knot.serve({"refuse-qtypes": ["A"], "log-limit": 0})
    command = command_for(knot)
    for _ in range(12):
        knot.burst([Query(source="192.0.2.1")] * 700)
        clock.advance(1)
        top = command.json("top")
        for name in "reasons", "clients", "names", "types", "zones":
            assert sum(count for _, count in ranking(top, name)) <= top["stopped"]


def test_all_ranks_what_passes_too(knot):
    knot.serve({"refuse-qtypes": ["ANY"], "geoip-db": knot.geoip({"192.0.2.0/24": "DE"})})
    command = command_for(knot)
    knot.burst([Query("unwatched.example.com", source="203.0.113.1")])
    with ThreadPoolExecutor() as pool:
        looking = pool.submit(command.json, "top", "--all", "--for", "2")
        while not looking.done():
            for _ in range(4):
                knot.ask("a.no.example.com", "TXT", "192.0.2.1")
            knot.ask(qtype="ANY", source="198.51.100.1")
            time.sleep(0.01)
    top = looking.result()
    assert [value for value, _ in ranking(top, "clients")] == ["192.0.2.1", "198.51.100.1"]
    assert [value for value, _ in ranking(top, "rcodes")] == ["NXDOMAIN", "REFUSED"]
    assert [ranking(top, name)[0][0] for name in ("networks", "names", "types", "countries")] == [
        "192.0.2.0/24", "a.no.example.com.", "TXT", "DE"]
    assert "no.example.com." in dict(ranking(top, "suffixes"))


def test_for_needs_all(knot):
    knot.serve({})
    assert "--for needs --all" in command_for(knot).error("top", "--for", "1", status=2)


def test_all_counts_a_query_once_when_two_policies_see_it(knot, clock):
    knot.serve({}, policies={"second": {}}, global_modules=["mod-qfirewall/second"])
    knot.change({}, policies={"second": {}},
                global_modules=["mod-qfirewall/default", "mod-qfirewall/second"])
    command = command_for(knot)
    command.json("top", "--all", "--for", "1")
    for _ in range(5):
        knot.ask()
    assert command.json("top", "--all", "--for", "1")["queries"] == 5
