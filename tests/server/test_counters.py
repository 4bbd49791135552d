# SPDX-License-Identifier: GPL-3.0-or-later
"""The counters in knotc stats and zone-stats."""

import concurrent.futures

import pytest

from harness import Query

pytestmark = pytest.mark.concurrent

NO_A = {"refuse-qtypes": ["A"]}


def test_names_in_knotc(knot):
    knot.serve(NO_A, zones={"example.com": None, "own.test": "default"})
    knot.burst([Query(), Query(), Query(qtype="MX"), Query("own.test")])
    assert knot.statistics("stats", "mod-qfirewall") == {
        "mod-qfirewall.stopped[qtype-refused]": 2, "mod-qfirewall.passed": 1}
    assert knot.statistics("zone-stats", "own.test", "mod-qfirewall.stopped")[
        "mod-qfirewall.stopped[qtype-refused]"] == 1


def test_zones_that_share_a_policy_count_apart_and_keep_counts_over_a_reload(knot):
    zones = {"a.test": "default", "b.test": "default", "c.test": None}
    queries = [Query("a.test")] + [Query("b.test")] * 2 + [Query("c.test")] * 3
    knot.serve(NO_A, zones=zones)
    knot.burst(queries)
    knot.change({}, zones=zones)
    knot.burst(queries)
    for zone, count in ("a.test", 1), ("b.test", 2), (None, 3):
        assert knot.counters(zone) == {"qtype-refused": count, "passed": count}


def test_another_policy_in_the_same_place_starts_from_zero(knot):
    policies = {"old": NO_A, "new": NO_A}
    knot.serve(policies=policies, zones={"example.com": "old"})
    knot.burst([Query()] * 3)
    knot.change(policies=policies, zones={"example.com": "new"})
    knot.ask()
    assert knot.counters("example.com") == {"qtype-refused": 1}


def test_exact_across_workers(knot):
    def send(number):
        tcp = number % 2 == 0
        return knot.burst([Query(tcp=tcp), Query(qtype="MX", tcp=tcp)] * 200)

    knot.serve(NO_A, sections={"server": {"udp-workers": 4, "tcp-workers": 4}})
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert list(pool.map(send, range(16))) == [["REFUSED", "NOERROR"] * 200] * 16
    assert knot.counters() == {"qtype-refused": 3200, "passed": 3200}
