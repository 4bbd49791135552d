# SPDX-License-Identifier: GPL-3.0-or-later
"""Each allocation of a load fails in its turn. None opens the firewall or goes unreported."""

import contextlib
import itertools
import mmap
import struct

import pytest

from harness import MODULE, Query, Traffic, command_for, everything, preload
from harness.opa import Opa

MAX_PLACES = 5000


class Scarcity:
    """The other end of shims/scarce.c."""

    def __init__(self, knot, persists):
        self._persists = persists
        path = knot.write("scarce", bytes(12))
        with path.open("r+b") as file:
            self._words = mmap.mmap(file.fileno(), 0)
        knot.environment = preload.environment(MODULE, preload.shim("scarce"), QFW_SCARCE=path)

    @contextlib.contextmanager
    def armed(self):
        struct.pack_into("II", self._words, 4, self._persists, 0)
        struct.pack_into("I", self._words, 0, True)
        try:
            yield
        finally:
            struct.pack_into("I", self._words, 0, False)

    @property
    def has_struck(self):
        return struct.unpack_from("I", self._words, 8)[0] > 0


@pytest.fixture(params=[False, True], ids=["once", "for-good"])
def scarcity(request, knot):
    return Scarcity(knot, request.param)


@pytest.fixture
def configure(knot, broker, cleanup):
    """Even numbers put the rules in the global policy, odd ones in a new policy of the zone."""
    opa = cleanup.enter_context(Opa(everything.engine))

    def write(number):
        options = everything.write(knot, "policy", number, broker, opa)
        if number % 2 == 0:
            knot.configure(options, policies={"open": {}},
                           zones={everything.ZONE: None, "open.test": "open"})
        else:
            knot.configure({}, policies={"open": {}, f"own{number}": options},
                           zones={everything.ZONE: f"own{number}", "open.test": "open"})
    return write


def serves(knot, number):
    """Tells if the policy of that number is in force, and whole."""
    queries = [Query(source=everything.marker(number)), *everything.STOPPED, *everything.ANSWERED]
    refused = len(queries) - len(everything.ANSWERED)
    return knot.burst(queries) == ["REFUSED"] * refused + ["NOERROR"] * len(everything.ANSWERED)


def each_place(scarcity, least):
    """Counts up for as long as the turn before has met a new place."""
    for turn in range(MAX_PLACES):
        yield turn
        if not scarcity.has_struck:
            assert turn >= least, "too few allocations were seen"
            return
    pytest.fail("the places do not end")


def complaints(knot, since):
    return [line for line in knot.log()[since:] if " error: " in line or " critical: " in line]


def test_reload(knot, scarcity, configure):
    configure(0)
    knot.start()
    numbers = itertools.count(1)
    running = 0
    for parity, least in (1, 100), (0, 0):
        for _ in each_place(scarcity, least):
            if running % 2 == parity:
                configure(running := next(n for n in numbers if n % 2 != parity))
                knot.knotc("reload")
            configure(number := next(n for n in numbers if n % 2 == parity))
            logged = len(knot.log())
            with Traffic(knot, everything.STOPPED) as traffic, scarcity.armed():
                is_accepted = knot.run_knotc("reload").returncode == 0
            assert traffic.seen() == dict.fromkeys(everything.STOPPED, {"REFUSED"})
            told = complaints(knot, logged)
            assert not told or any("memory" in line for line in told)
            if not is_accepted:
                assert told and serves(knot, running)
                continue
            running = number
            if not serves(knot, number):
                assert told
                knot.knotc("reload")
                assert serves(knot, number)


def test_first_load(knot, scarcity, configure):
    knot.serve()
    for turn in each_place(scarcity, 100):
        knot.change()
        configure(2 * turn)
        logged = len(knot.log())
        with scarcity.armed():
            is_accepted = knot.run_knotc("reload").returncode == 0
        if is_accepted:
            assert set(knot.burst(everything.STOPPED)) == {"REFUSED"}
        assert serves(knot, 2 * turn) or complaints(knot, logged)
    assert serves(knot, 2 * turn)


@pytest.mark.parametrize("call", [
    ["show"], ["top"], ["blocks"], ["block", "203.0.113.9"], ["unblock", "203.0.113.8"],
    ["explain", "--source", "192.0.2.2", "--ecs", "192.0.2.0/24", "www.example.com"],
], ids=lambda call: call[0])
def test_command(knot, scarcity, configure, call):
    configure(0)
    knot.start()
    command = command_for(knot)
    for _ in each_place(scarcity, 10):
        command.text("block", "203.0.113.8")
        assert serves(knot, 0)
        with scarcity.armed():
            result = command.run(*call)
        assert result.returncode in (0, 1) and (result.stdout or result.stderr)
    assert result.stderr == "" and serves(knot, 0)
