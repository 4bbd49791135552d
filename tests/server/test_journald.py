# SPDX-License-Identifier: GPL-3.0-or-later
"""A refusal reaches a real, private journald."""

import json
import subprocess

from harness import TIMEOUT, wait_for

# knotd writes to the journal only if /run/systemd/system exists.
PRIVATE_JOURNAL = r"""
mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs /var/log
mkdir -p /run/systemd/system /run/systemd/journal /run/log/journal /run/systemd/journald.conf.d
printf '[Journal]\nStorage=volatile\nReadKMsg=no\nForwardToWall=no\nForwardToSyslog=no\n' \
    > /run/systemd/journald.conf.d/test.conf
if [ -e /etc/machine-id ]; then
    echo 0123456789abcdef0123456789abcdef > /run/machine-id
    mount --bind /run/machine-id /etc/machine-id
fi
"""


def test_refusal_is_in_the_journal(cleanup, new_namespace, new_server):
    def refusals():
        result = subprocess.run([*namespace.enter, "journalctl", "--output=json"],
                                capture_output=True, timeout=TIMEOUT)
        entries = map(json.loads, result.stdout.splitlines())
        return [entry for entry in entries if "action=" in entry["MESSAGE"]]

    namespace = new_namespace(PRIVATE_JOURNAL)
    # A network namespace of its own keeps journald away from the kernel's audit stream.
    journald = cleanup.enter_context(subprocess.Popen(
        [*namespace.enter, "unshare", "--net", "/lib/systemd/systemd-journald"]))
    cleanup.callback(journald.terminate)
    listening = [*namespace.enter, "test", "-S", "/run/systemd/journal/socket"]
    wait_for(lambda: subprocess.run(listening).returncode == 0, "journald")

    knot = new_server(namespace=namespace)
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
