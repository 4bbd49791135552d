# SPDX-License-Identifier: GPL-3.0-or-later
"""A server with the first release's configuration still does what released/0.1.0 says.

A failure here means that a change breaks operators. Mend the change, not the files.
"""

import contextlib
import json
import signal
import socket
import types

import pytest

from harness import Query, certificates, command_for, released, wait_for
from harness.nats import Peer
from harness.opa import HANG_UP, Opa

USERS = """no_auth_user: peer
authorization {users: [{user: peer}, {user: member, password: secret},
                       {user: listener, password: secret, permissions: {publish: {deny: ">"}}}]}
"""


@pytest.fixture
def site(knot, new_broker, cleanup):
    """The server of knot.conf, and the others that its policies name."""
    folder = knot.directory
    closed = cleanup.enter_context(socket.socket())
    closed.bind(("127.0.0.1", 0))
    silent = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    broker = new_broker(USERS)
    tls = certificates.make(folder)
    opa = cleanup.enter_context(
        Opa(token="secret", tls=(tls.certificate, tls.key), client_ca=tls.ca))
    released.install(released.FIRST, folder, knot=knot.port, nats=broker.port, opa=opa.port,
                     closed=closed.getsockname()[1], silent=silent.getsockname()[1])
    cleanup.callback(knot.stop)
    return types.SimpleNamespace(folder=folder, knot=knot, broker=broker, opa=opa,
                                 command=released.serve(knot, "released.sock"))


def check_engines(site):
    """SERVFAIL stands for no decision yet, as while the breaker is still open."""
    for case in released.load(site.folder / "engine.json"):
        query = Query(case["name"], source="192.0.2.5")
        site.opa.policy = lambda _: case["result"]
        [reply] = wait_for(lambda: set(site.knot.burst([query])) - {"SERVFAIL"}, "a decision")
        assert reply == case["reply"], case
        assert released.differences([case["input"], "..."], site.opa.inputs) == []


def check_sync(site, peer):
    for policy in "sync", "sync-switches":
        site.knot.wait_log(f"/{policy}', sync=connected")
    peer.publish(b"not JSON")
    peer.say("block", target="203.0.113.1")
    wait_for(lambda: site.knot.burst([Query("www.sync.test", source="203.0.113.1")]) == ["REFUSED"],
             "the peer's block")
    assert site.knot.burst([Query("www.sync-switches.test", source="203.0.113.1")]) == ["NOERROR"]

    for policy, target in [("sync-switches", "203.0.113.2"), ("sync-switches", "a.test"),
                           ("sync", "203.0.113.3"), ("sync", "b.test")]:
        site.command.text("-p", policy, "block", target)

    def targets():
        return {message["target"] for message in peer.heard("block")}

    wait_for(lambda: targets() >= {"a.test.", "203.0.113.3/32", "b.test."}, "the blocks")
    assert "203.0.113.2/32" not in targets()
    assert site.knot.grep_log("/sync-muted', sync=sent") == [], "debug is off by default"


def change_policies(site):
    """Makes the changes that audit.json and the audit lines record."""
    knot = site.knot
    (site.folder / "lists/denied.txt").write_text("192.0.2.30\n192.0.2.31\n")
    knot.config_file.write_text(knot.config_file.read_text().replace(
        "module: mod-qfirewall/else-allow", "module: mod-qfirewall/file"))
    knot.knotc("reload")
    since = len(knot.log())
    knot.config_file.write_text(knot.config_file.read_text().replace(
        "log-limit: 100000", "log-limit: 99999"))
    knot.signal(signal.SIGHUP)
    knot.wait_log("configuration reloaded", since=since)


def test_released_configuration(site, cleanup):
    """One test, as each step reads what those before it have left in the server."""
    knot, folder = site.knot, site.folder
    # The outage comes first, so that the breaker's pause passes during the other steps.
    site.opa.policy = lambda _: HANG_UP
    assert set(knot.burst([Query("down.engines.test")] * 3)) == {"SERVFAIL"}

    assert released.verdict_differences(knot, "global.test") == []
    assert released.call_differences(site.command, folder / "calls-server.txt") == []
    check_sync(site, cleanup.enter_context(contextlib.closing(Peer(site.broker))))

    knot.wait_log("engine=central state=down")
    check_engines(site)
    assert released.missing_lines(knot, folder / "log-lines.txt") == []

    change_policies(site)
    assert released.missing_lines(knot, folder / "log-lines-reload.txt") == []
    assert released.call_differences(site.command, folder / "calls-reload.txt") == []
    records = [json.loads(line) for line in released.lines(folder / "audit.jsonl")]
    for record in released.load(folder / "audit.json"):
        assert released.differences([record, "..."], records) == []


def test_policy_that_cannot_be_built(knot):
    """This server also has the default socket, no global policy, and a list too long to show."""
    policy = knot.write("policy.yaml", "{}")
    long = {"deny-sources": [f"2001:db8::{number}" for number in range(1001)]}
    knot.configure(policies={"broken": {"policy-file": policy}, "long": long},
                   zones={"example.com": "broken", "long.test": "long"})
    confdb = knot.import_config()
    policy.unlink()
    knot.start(confdb)
    knot.wait_log("[example.com.] loaded")
    knot.wait_log("[long.test.] loaded")
    assert knot.verdict() == "policy-unavailable"
    assert released.missing_lines(knot, released.FIRST / "log-lines-unavailable.txt") == []
    assert released.call_differences(
        command_for(knot), released.FIRST / "calls-unavailable.txt") == []
