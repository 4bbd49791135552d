# SPDX-License-Identifier: GPL-3.0-or-later

"""qfirewall hits."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import Query, command_for, wait_for

pytestmark = pytest.mark.concurrent

MX, TXT, DEAD = "refuse type == 'MX'", "allow type == 'TXT'", "refuse type == 'NAPTR'"


def rows(command):
    """All but the row for blocks, which every policy has."""
    return [row for row in command.json("hits")["policies"][0]["hits"] if row["option"] != "blocks"]


def counts(command):
    return {row.get("text", row["option"]): row["count"] for row in rows(command)}


def test_counts_what_decided(knot):
    knot.serve(knot.policy_file({
        "deny-sources": ["192.0.2.9"], "query-rules": [MX, TXT, DEAD],
        "response-rules": ["refuse rcode == 'NXDOMAIN'"]}))
    command = command_for(knot)
    knot.burst([Query(qtype=qtype, source="192.0.2.1") for qtype in ("MX", "MX", "TXT", "A")]
               + [Query(source="192.0.2.9")] * 3 + [Query("no.example.com", source="192.0.2.1")])
    assert counts(command) == {"deny-sources": 3, MX: 2, TXT: 1, DEAD: 0,
                               "refuse rcode == 'NXDOMAIN'": 1}
    assert [row["text"] for row in rows(command) if row["last"] is None] == [DEAD]
    text = command.text("hits")
    assert [line for line in text.splitlines() if DEAD in line and "never" in line]
    assert "1 of 5 never decided." in text


def test_counts_survive_a_reload_that_leaves_the_rule_alone(knot):
    knot.serve(knot.policy_file({"query-rules": [MX, TXT]}))
    command = command_for(knot)
    knot.burst([Query(qtype="MX"), Query(qtype="MX"), Query(qtype="TXT")])
    changed = TXT.replace("allow", "refuse")
    knot.change(knot.policy_file({"query-rules": [DEAD, changed, MX]}))
    knot.burst([Query(qtype="MX")])
    assert counts(command) == {DEAD: 0, changed: 0, MX: 3}


def test_no_count_is_lost_while_reloads_overlap_with_traffic(knot):
    knot.serve(knot.policy_file({"query-rules": [MX]}))
    command = command_for(knot)
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(lambda: [knot.burst([Query(qtype="MX")] * 20) for _ in range(100)])
        for number in range(5):
            knot.change(knot.policy_file({"query-rules": [f"drop name == 'n{number}.test'", MX]}))
        sending.result()
    assert counts(command)[MX] == 2000


def test_views_and_detectors(knot):
    detector = {"type": "query-rate", "rate": 0.1, "seconds": 100, "action-duration": 600}
    knot.serve(knot.policy_file({
        "views": [{"subnets": ["192.0.2.0/24"], "answer": "refused"},
                  {"subnets": ["203.0.113.0/24"], "answer": "refused"}],
        "defence": {"detectors": [detector]}}))
    command = command_for(knot)
    knot.burst([Query(source="192.0.2.1")] * 2 + [Query(source="198.51.100.1")] * 20)
    wait_for(lambda: [(row["count"], row["unit"]) for row in rows(command)]
             == [(2, "queries"), (0, "queries"), (1, "blocks")], "the counts")


def test_each_list_of_an_option_has_its_own_row(knot):
    short = str(knot.write("short.txt", "192.0.2.1\n"))
    long = str(knot.write("long.txt", "192.0.2.1\n192.0.2.3\n192.0.2.5\n192.0.2.7\n"))
    knot.serve(knot.policy_file({
        "lists": {"scanners": ["203.0.113.1", "203.0.113.3"], "junk": ["junk.example.com"],
                  "old": ["a.example.com", "b.example.com"]},
        "deny-sources": ["@scanners"], "deny-sources-file": [long, short],
        "deny-names": ["@junk", "@old"]}))
    knot.burst([Query(source=source) for source in ("192.0.2.1", "192.0.2.3", "192.0.2.5")]
               + [Query(source="203.0.113.3")] * 3 + [Query("x.junk.example.com")] * 4)
    assert counts(command_for(knot)) == {short: 1, long: 2, "@scanners": 3, "@junk": 4, "@old": 0}


def test_exemptions_and_log_rules_have_hits(knot):
    knot.serve(knot.policy_file({"exempt-sources": ["192.0.2.1"],
                                 "query-rules": ["log type == 'MX'"]}))
    knot.burst([Query(qtype="MX", source="192.0.2.1")] * 2 + [Query(qtype="MX")] * 3)
    assert counts(command_for(knot)) == {"exempt-sources": 2, "log type == 'MX'": 3}
