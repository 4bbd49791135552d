# SPDX-License-Identifier: GPL-3.0-or-later
"""What the second release has added still does what released/0.2.0 says.

A failure here means that a change breaks operators. Mend the change, not the files.
"""

import re
import socket

import pytest

from harness import Command, Query, captures, kubernetes, released
from harness.namespace import NO_KNOT
from harness.upstream import ask_all

POD = "192.0.2.5"


@pytest.fixture
def install(origin, publisher, cleanup):
    closed = cleanup.enter_context(socket.socket())
    closed.bind(("127.0.0.1", 0))
    return lambda folder: released.install(
        released.SECOND, folder, origin=origin.address.partition("@")[2],
        web=publisher.server_port, closed=closed.getsockname()[1])


def series(text):
    """The metrics, each as its name and the names of its labels."""
    return {(line.split("{")[0].split()[0], frozenset(re.findall(r"[{,](\w+)=", line)))
            for line in text if not line.startswith("#")}


def test_server(knot, clock, install, publisher, cleanup, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    folder = knot.directory
    install(folder)
    publisher.publish(b"192.0.2.0/24\n")
    publisher.publish((folder / "asns.mmdb").read_bytes(), "/asns.mmdb")
    cleanup.callback(knot.stop)
    command = released.serve(knot, "qfirewall.sock")
    assert released.verdict_differences(knot, "example.org") == []
    forwarded = [Query(name) for name in ("www.example.org", "office.example", "spare.example")]
    assert ask_all(knot, forwarded) == ["NOERROR"] * 3
    kubernetes.feed(knot, [POD, "shop", "web", "app=cart"])
    assert knot.burst([Query("www.pods.test", "TXT", POD)]) == ["REFUSED"]

    assert released.call_differences(command, folder / "calls-server.txt") == []
    assert series(released.lines(folder / "metrics.txt")) <= series(
        command.text("metrics").splitlines())
    clock.advance(1)
    assert released.missing_lines(knot, folder / "log-lines.txt") == []


def test_calls_without_a_server(tmp_path, install, new_namespace):
    install(tmp_path)
    (tmp_path / "queries.pcap").write_bytes(captures.pcap(
        [captures.udp("192.0.2.1", captures.question(qtype=qtype)) for qtype in ("A", "ANY")]
        + [captures.udp("192.0.2.1", b"", port=80)]))
    # The command must not find the machine's own server.
    command = Command(prefix=[*new_namespace(NO_KNOT, network=True).enter, f"--wd={tmp_path}"])
    assert released.call_differences(command, tmp_path / "calls-offline.txt") == []
