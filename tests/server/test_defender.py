# SPDX-License-Identifier: GPL-3.0-or-later
"""Files in the layout and the spellings of dnsdist Defender."""

import json

import pytest

from harness import Command, Query, command_for, outcome, wait_for
from harness.upstream import ZONE, ask_all

TIMES = {"seconds": 100, "action_duration": 600}
RATE = {"type": "query-rate", "rate": 0.1, "action": "refused", **TIMES}
PRSD = {"type": "prsd", "minimum_number_of_children": 50, "maximum_cache_hit_ratio": 0.2,
        "maximum_queries_per_child_ratio": "nil", "window": 600, "action": "refused"}


def serve(knot, document):
    knot.serve({"policy-file": knot.write("defender.yml", json.dumps(document, indent=1))})


def targets(knot):
    return [row["target"] for row in command_for(knot).json("blocks")["blocks"]]


def sharing(port, **keys):
    return [{"type": "nats-servers", "servers": {
                "spare": {"port": 1},
                "main": {"port": port, "timeout": 5, "username": "", "tls_key": None,
                         "debug": True}}},
            {"type": "dynamic-rules-sync", "server": "main", **keys}]


@pytest.mark.parametrize("layout", [lambda entries: entries,
                                    lambda entries: {"defence": {"detectors": entries}}],
                         ids=["list", "section"])
def test_global_settings_apply(knot, layout):
    serve(knot, layout([RATE, {"type": "global", "ipv4_mask": 24,
                               "exclude_ranges": ["127.0.0.0/8", "198.51.100.0/24"]}]))
    for source in "192.0.2.1", "198.51.100.1":
        knot.burst([Query(source=source)] * 12)
    assert targets(knot) == ["192.0.2.0/24"]


@pytest.mark.parametrize("detector, query, result", [
    ({"type": "qtype-rate", "qtype": "DNSQType.TXT", "rate": 0.1, "action": "DNSAction.Truncate",
      "warning_rate": 0, "comment": "", **TIMES}, Query(qtype="TXT"), "TC"),
    ({"type": "qtype-rate", "qtype": "#16", "rate": 0.1, "action": "DNSAction.Nxdomain", **TIMES},
     Query(qtype="TXT"), "NXDOMAIN"),
    ({"type": "rcode-ratio", "rcode": "DNSRCode.NXDOMAIN", "ratio": 0.5, "action": "ServFail",
      "minimum_number_of_responses": 10, **TIMES}, Query("no.example.com"), "SERVFAIL"),
    ({"type": "tunneling", "rcode": "DNSRCode.NOERROR", "maximum_qps_any_class_over_tcp": None},
     Query("no.example.com", "NULL"), "NOERROR"),
])
def test_spellings(knot, detector, query, result):
    serve(knot, [detector])
    assert knot.burst([query] * 14)[-1] == result


def test_blocks_are_shared_through_the_named_server(new_server, broker):
    sender, receiver = new_server(), new_server()
    serve(sender, [*sharing(broker.port), RATE])
    serve(receiver, sharing(broker.port, publish=False))
    for knot in sender, receiver:
        knot.wait_log("sync=connected")
    sender.burst([Query(source="192.0.2.1")] * 12)
    wait_for(lambda: outcome(receiver.ask(source="192.0.2.1")) == "REFUSED", "the block")
    receiver.wait_log("sync=received")


def test_cache_hit_ratio_always_holds_without_a_cache(knot):
    serve(knot, [PRSD])
    knot.wait_log("defender.yml:5: maximum-cache-hit-ratio", "always holds")
    knot.burst([Query(f"r{number}.example.com") for number in range(80)])
    assert targets(knot) == ["example.com."]


def test_busy_cache_holds_a_mitigation_off(knot, guard):
    guard({"defence": {"detectors": [PRSD]}})
    knot.ask(f"www.{ZONE}")
    ask_all(knot, [Query(f"www.{ZONE}")] * 50)
    ask_all(knot, [Query(f"no{number}.{ZONE}") for number in range(150)])
    assert targets(knot) == []
    ask_all(knot, [Query(f"no{number}.{ZONE}") for number in range(150, 250)])
    assert targets(knot) == [f"{ZONE}."]


@pytest.mark.parametrize("text, error", [
    ("servers: {main: {}}\nsyncs:\n- type: stek\n", ":2: syncs: Knot DNS makes its own"),
    ("- type: global\n  quiet: on\n- type: global\n  quiet: off\n", ":4: 'quiet' is repeated"),
    ("- type: dynamic-rules-sync\n- type: dynamic-rules-sync\n", ":2: dynamic-rules-sync: a"),
    ("- type: nats-servers\n  servers:\n    a: {port: 0}\n"
     "- {type: dynamic-rules-sync, server: a}\n", ":3: port: '0'"),
    ("- type: nats-servers\n  servers:\n    a: {}\n    a: {}\n"
     "- {type: dynamic-rules-sync, server: a}\n", ":4: nats-servers: 'a' is repeated"),
    ("- &g {type: global, quiet: on, port_mask: 1}\n- *g\n", ":1: 'quiet' is repeated"),
    ("- type: tunneling\n- 192.0.2.1\n", ":2: detectors: expected keys with values"),
    ("- 192.0.2.1\n", ":1: expected keys with values"),
])
def test_error_names_its_line(tmp_path, text, error):
    (path := tmp_path / "defender.yml").write_text(text)
    result = Command().run("check", path)
    assert result.returncode == 1 and f"defender.yml{error}" in result.stdout + result.stderr
