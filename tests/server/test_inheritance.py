# SPDX-License-Identifier: GPL-3.0-or-later
"""Exactly one policy judges a query."""

import pytest

from harness import Query, outcome, wait_for

pytestmark = pytest.mark.concurrent

NO_TXT = {"refuse-qtypes": ["TXT"]}
NO_MX = {"refuse-qtypes": ["MX"]}


def refused(knot, name):
    return [qtype for qtype in ("TXT", "MX") if outcome(knot.ask(name, qtype)) != "NOERROR"]


def test_zone_policy_replaces_the_default_and_an_empty_one_opts_out(knot):
    knot.serve(NO_TXT, policies={"own": NO_MX, "open": {}},
               zones={"plain.test": None, "own.test": "own", "open.test": "open"})
    assert refused(knot, "plain.test") == ["TXT"]
    assert refused(knot, "own.test") == ["MX"]
    assert refused(knot, "open.test") == []
    assert knot.counters() == {"qtype-refused": 1, "passed": 1}
    assert knot.counters("own.test") == {"qtype-refused": 1, "passed": 1}
    assert knot.counters("open.test") == {"passed": 2}


def test_nothing_of_the_default_is_merged(knot):
    knot.serve({"exempt-sources": ["127.0.0.2"], "dry-run": True, "rate-limit-qps": 1},
               policies={"own": NO_MX}, zones={"example.com": "own"})
    assert knot.verdict(qtype="MX", source="127.0.0.2") == "qtype-refused"
    assert knot.burst([Query()] * 5) == ["NOERROR"] * 5
    assert knot.counters() == {}


def test_zone_policy_without_a_default(knot):
    knot.serve(policies={"own": NO_MX}, zones={"plain.test": None, "own.test": "own"})
    assert (refused(knot, "plain.test"), refused(knot, "own.test")) == ([], ["MX"])


def test_policy_from_a_template(knot):
    knot.serve(NO_TXT, policies={"own": NO_MX, "open": {}},
               sections={"template": [{"id": "strict", "storage": knot.directory,
                                       "module": "mod-qfirewall/own"}]},
               zones={"a.test": {"template": "strict"},
                      "b.test": {"template": "strict", "module": "mod-qfirewall/open"}})
    assert (refused(knot, "a.test"), refused(knot, "b.test")) == (["MX"], [])


def test_another_module_on_the_zone_does_not_displace_the_default(knot):
    knot.serve(NO_TXT, zones={"example.com": {"module": "mod-stats"}})
    assert refused(knot, "example.com") == ["TXT"]


def test_child_zone_inherits_from_the_default_not_from_its_parent(knot):
    knot.serve(NO_TXT, policies={"own": NO_MX}, zones={"example.com": "own", "a.example.com": None})
    assert refused(knot, "WWW.Example.COM") == ["MX"]
    assert refused(knot, "www.a.example.com") == ["TXT"]


def test_ds_query_is_judged_by_the_zone_that_answers_it(knot):
    knot.serve({"refuse-qtypes": ["DS"]}, policies={"open": {}},
               zones={"example.com": None, "a.example.com": "open"})
    assert knot.verdict("a.example.com", "DS") == "qtype-refused"


def test_default_judges_unserved_zones_and_class_ch(knot):
    knot.serve({"deny-sources": ["127.0.0.2"]}, policies={"open": {}},
               zones={"example.com": "open"})
    assert knot.verdict("version.bind", "TXT", qclass="CH") == "passed"
    for name, qclass in ("version.bind", "CH"), ("example.com", "CH"), ("unserved.test", "IN"):
        assert knot.verdict(name, "TXT", "127.0.0.2", qclass=qclass) == "ip-denied"
    assert knot.verdict("example.com", "TXT", "127.0.0.2", qclass="ANY") == "passed"


def test_policy_of_the_root_zone(knot):
    knot.write_zone("root")
    knot.serve(NO_TXT, policies={"own": NO_MX},
               zones={".": {"file": "root.zone", "module": "mod-qfirewall/own"}})
    assert refused(knot, ".") == ["MX"]


def test_default_takes_over_when_a_zone_loses_its_policy(knot):
    knot.serve(NO_TXT, policies={"own": NO_MX}, zones={"example.com": "own"})
    knot.change(NO_TXT, policies={"own": NO_MX})
    assert refused(knot, "example.com") == ["TXT"]


def test_two_policies_in_one_list_both_apply_with_a_warning(knot):
    both = ["mod-qfirewall/a", "mod-qfirewall/b"]
    policies = {"a": NO_TXT, "b": NO_MX}
    knot.serve(policies=policies, global_modules=both)
    assert refused(knot, "example.com") == ["TXT", "MX"]
    assert knot.grep_log("warning:", "mod-qfirewall")

    knot.change(policies=policies, zones={"example.com": {"module": both}})
    assert refused(knot, "example.com") == ["TXT", "MX"]
    assert knot.grep_log("warning:", "[example.com.]", "mod-qfirewall")


def test_same_policy_in_both_places_judges_once_and_draws_no_warning(knot):
    knot.serve(NO_TXT, zones={"example.com": "default"})
    knot.knotc("reload")
    assert refused(knot, "example.com") == ["TXT"]
    assert knot.all_counters() == {"qtype-refused": 1, "passed": 1}
    assert knot.grep_log("warning:", "mod-qfirewall") == []


def test_catalog_members(knot):
    def publish(members, serial):
        knot.write_zone("catalog.test", 'version TXT "2"\n' + members, serial)

    def wait_served(name):
        wait_for(lambda: outcome(knot.ask(name, "SOA")) == "NOERROR", name)

    for name in "own.test", "plain.test", "late.test":
        knot.write_zone(name)
    members = 'a.zones PTR own.test.\nb.zones PTR plain.test.\ngroup.b.zones TXT "plain"\n'
    publish(members, 1)
    knot.serve(NO_TXT, policies={"own": NO_MX}, sections={"template": [
        {"id": "member", "storage": knot.directory, "module": "mod-qfirewall/own"},
        {"id": "plain", "storage": knot.directory}]},
        zones={"catalog.test": {"catalog-role": "interpret",
                                "catalog-template": ["member", "plain"]}})
    wait_served("own.test")
    wait_served("plain.test")
    assert (refused(knot, "own.test"), refused(knot, "plain.test")) == (["MX"], ["TXT"])

    publish(members + "c.zones PTR late.test.\n", 2)
    knot.knotc("-b", "zone-reload", "catalog.test")
    wait_served("late.test")
    assert (refused(knot, "late.test"), refused(knot, "own.test")) == (["MX"], ["MX"])
