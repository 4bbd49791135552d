# SPDX-License-Identifier: GPL-3.0-or-later
"""Each allocation of a load fails in its turn. None opens the firewall or goes unreported."""

import contextlib
import mmap
import os
import re
import struct

import pytest

from harness import Query, Traffic, command_for, everything, preload
from harness.opa import Opa

MAX_PLACES = 5000


class Scarcity:
    """The other end of shims/scarce.c."""

    def __init__(self, knot, persists):
        self._persists = persists
        path = knot.write("scarce", bytes(12))
        with path.open("r+b") as file:
            self._words = mmap.mmap(file.fileno(), 0)
        # libmaxminddb 1.7.1 loses a few kB when MMDB_open() runs out of memory.
        leaks = knot.write("leaks.supp", "leak:libmaxminddb.so\n")
        knot.preload(preload.shim("scarce"), QFW_SCARCE=path,
                     LSAN_OPTIONS=f"suppressions={leaks}:print_suppressions=0")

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
def configure(knot, broker, origin, permissive_pdp, cleanup):
    """Even numbers put the rules in the global policy, odd ones in a new policy of the zone."""
    opa = cleanup.enter_context(Opa(everything.engine))

    def write(number):
        # After a refused reload, watch-files would bring the running policy the next one's lists.
        options = everything.write(knot, f"policy{number % 2}", number, broker, opa, origin,
                                   permissive_pdp)
        if number % 2 == 0:
            knot.configure(options, policies={"open": {}},
                           zones={everything.ZONE: None, "open.test": "open"})
        else:
            knot.configure(policies={"open": {}, f"own{number}": options},
                           global_modules=["mod-qfirewall/open"],
                           zones={everything.ZONE: f"own{number}", "open.test": "open"})
    return write


def serves(knot, number):
    """Tells if the policy of that number is in force, and whole."""
    queries = [Query(source=everything.marker(number)), *everything.STOPPED, *everything.ANSWERED]
    refused = len(queries) - len(everything.ANSWERED)
    if knot.burst(queries) != ["REFUSED"] * refused + ["NOERROR"] * len(everything.ANSWERED):
        return False
    everything.wait_forwarding(knot)
    return True


def each_place(scarcity, least=0):
    """Goes on until two turns in a row have met no new place."""
    calm = 0
    for turn in range(MAX_PLACES):
        yield
        calm = 0 if scarcity.has_struck else calm + 1
        if calm == 2:
            assert turn >= least, "too few allocations were seen"
            return
    pytest.fail("the places do not end")


def reload_short_of_memory(knot, scarcity):
    """Tells if the reload was accepted, and if the log has an error, which must name the cause."""
    with knot.log_file.open() as log:
        log.seek(0, os.SEEK_END)
        with scarcity.armed():
            is_accepted = knot.run_knotc("reload").returncode == 0
        errors = re.findall(r" (?:error|critical): .*", log.read())
    assert not errors or any("memory" in line for line in errors), errors
    assert is_accepted or errors
    return is_accepted, bool(errors)


@contextlib.contextmanager
def no_gap(knot):
    with Traffic(knot, everything.STOPPED) as traffic:
        yield
    assert traffic.seen() == dict.fromkeys(everything.STOPPED, {"REFUSED"})


@pytest.mark.slow
@pytest.mark.longest
@pytest.mark.only_sanitized
def test_load(knot, scarcity, configure):
    configure(running := 0)
    knot.start()
    for _ in each_place(scarcity, 300):
        configure(running + 1)
        with no_gap(knot):
            is_accepted, is_told = reload_short_of_memory(knot, scarcity)
        running += is_accepted
        if not serves(knot, running):
            assert is_accepted and is_told
            knot.all_counters()
            configure(running := running + 1)
            with no_gap(knot):
                knot.knotc("reload")
            assert serves(knot, running)

    # What may be left are the places that only the first policy of a server reaches.
    for _ in each_place(scarcity):
        knot.change()
        configure(running := running + 1)
        is_accepted, is_told = reload_short_of_memory(knot, scarcity)
        assert not is_accepted or set(knot.burst(everything.STOPPED)) == {"REFUSED"}
        assert is_told or serves(knot, running)
    assert serves(knot, running)


@pytest.mark.parametrize("own", [None, "default"], ids=["global", "zone"])
def test_counters_that_knotd_fails_to_make_are_not_freed_twice(knot, scarcity, own):
    knot.preload(QFW_SCARCE_WITHIN="knotd_mod_stats_add")
    policy = {"refuse-qtypes": ["MX"]}
    knot.serve(None if own else policy, policies={"default": policy}, zones={"example.com": own})
    for _ in each_place(scarcity, 5):
        assert reload_short_of_memory(knot, scarcity) == (True, scarcity.has_struck)
        assert knot.burst([Query(qtype="MX")]) == ["REFUSED"]
        knot.all_counters()
    assert knot.verdict() == "passed"


@pytest.mark.slow
@pytest.mark.only_sanitized
@pytest.mark.parametrize("call", [
    ["show"], ["top"], ["blocks"], ["block", "203.0.113.9"], ["unblock", "203.0.113.8"],
    ["explain", "--source", "127.0.2.2", "--ecs", "192.0.2.0/24", "www.example.com"],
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
        assert result.returncode == 1 if result.stderr else result.stdout
        assert call != ["blocks"] or result.stderr or "203.0.113.8" in result.stdout
    assert result.stderr == "" and serves(knot, 0)


def test_explain_does_not_judge_without_the_zone(knot, scarcity):
    policy = knot.write("policy.yaml", "query-rules: [refuse zone == 'example.com']")
    knot.serve({"policy-file": policy})
    command = command_for(knot)
    for _ in each_place(scarcity, 10):
        with scarcity.armed():
            result = command.run("explain", "--source", "192.0.2.1", "www.example.com")
        assert "Verdict: allow" not in result.stdout
    assert "Verdict: refuse" in result.stdout
