# SPDX-License-Identifier: GPL-3.0-or-later
"""A refusal reaches a real, private journald."""

import json
import subprocess

from harness import TIMEOUT, wait_for


def test_refusal_is_in_the_journal(journal_namespace, new_server):
    def refusals():
        result = subprocess.run([*journal_namespace.enter, "journalctl", "--output=json"],
                                capture_output=True, timeout=TIMEOUT)
        entries = map(json.loads, result.stdout.splitlines())
        return [entry for entry in entries if "action=" in entry["MESSAGE"]]

    knot = new_server(namespace=journal_namespace)
    knot.serve({"refuse-qtypes": ["ANY"]}, policies={"own": {"deny-sources": ["192.0.2.1"]}},
               zones={"example.com": None, "own.test": "own"},
               sections={"log": [{"target": "syslog", "any": "info"}]})
    knot.ask(qtype="ANY")
    wait_for(refusals, "the default policy's entry")
    knot.ask("own.test", source="192.0.2.1")
    wait_for(lambda: len(refusals()) > 1, "the zone policy's entry")

    default, own = refusals()
    assert (default["PRIORITY"], own["PRIORITY"], own["ZONE"]) == ("5", "5", "own.test.")
    assert "action=refuse reason=qtype-refused client=127.0.0.1 " in default["MESSAGE"]
    assert "action=refuse reason=ip-denied client=192.0.2.1 " in own["MESSAGE"]
    assert own["MESSAGE"].endswith(" zone=own.test. type=A name=own.test.")
