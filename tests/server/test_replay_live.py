# SPDX-License-Identifier: GPL-3.0-or-later

"""What a live knotd decides, a replay of its traffic decides too."""

import json
import signal
import subprocess

import pytest

from harness import TIMEOUT, Command, command_for, program, wait_for

pytestmark = pytest.mark.concurrent

POLICY = {
    "deny-sources": ["127.0.0.9"],
    "refuse-qtypes": ["ANY"],
    "query-rules": ["refuse zone == 'example.com' && type == 'MX'"],
    "response-rules": ["refuse rcode == 'NXDOMAIN' && proto == 'tcp'"],
    "defence": {"detectors": [
        {"type": "query-rate", "rate": 0.1, "seconds": 100, "action-duration": 600}]},
}
QUERIES = [
    ("www.example.com", "A", "127.0.0.2", False),
    ("www.example.com", "A", "127.0.0.9", False),
    ("www.example.com", "A", "127.0.0.9", True),
    ("www.example.com", "ANY", "127.0.0.3", False),
    ("www.example.com", "MX", "127.0.0.3", False),
    ("www.example.net", "MX", "127.0.0.3", False),
    ("no.example.com", "A", "127.0.0.4", False),
    ("no.example.com", "A", "127.0.0.4", True),
    ("example.org", "A", "127.0.0.4", False),
    *[("www.example.com", "A", "127.0.0.5", False)] * 30,
]
ZONES = {"example.com": None, "example.net": "own"}


def send_and_count(knot):
    """Returns what the server would stop, by reason, and how often each rule decided."""
    command = command_for(knot)
    for name, qtype, source, tcp in QUERIES:
        knot.ask(name, qtype, source, tcp=tcp)
    wait_for(lambda: "query-rate" in str([row for row in command.json("hits")["policies"][0]["hits"]
                                          if row["count"] > 0]), "the block")
    wait_for(lambda: command.json("top")["stopped"] >= 20, "the stops")
    return ({row["value"]: row["count"] for row in command.json("top")["reasons"]},
            [row["count"] for policy in command.json("hits")["policies"] for row in policy["hits"]])


def replayed(knot, capture):
    run = Command().run("--json", "replay", "-f", knot.directory / "knot.conf", "--port",
                        str(knot.port), capture)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def verdicts(result):
    assert (result["queries"], result["skipped"]) == (len(QUERIES), {})
    return ({row["value"]: row["count"] for row in result["reasons"]},
            [row["count"] for row in result["rules"]])


def serve(knot, **options):
    knot.serve(knot.policy_file({**POLICY, "dry-run": True}), policies={"own": {}}, zones=ZONES,
               **options)


@pytest.mark.root
@pytest.mark.parametrize("device", ["lo", "any -y LINUX_SLL", "any -y LINUX_SLL2"])
def test_tcpdump(knot, tmp_path, cleanup, device):
    serve(knot)
    capture = tmp_path / "dns.pcap"
    with capture.open("wb") as file:
        tcpdump = cleanup.enter_context(subprocess.Popen(
            [program("tcpdump"), "-i", *device.split(), "-p", "-U", "--immediate-mode",
             "-s", "2000", "-w", "-", f"net 127.0.0.0/8 and port {knot.port}"],
            stdout=file, stderr=subprocess.PIPE, text=True))
    cleanup.callback(tcpdump.kill)
    assert any("listening on" in line for line in tcpdump.stderr)
    live = send_and_count(knot)
    wait_for(lambda: replayed(knot, capture)["queries"] == len(QUERIES), "the capture")
    tcpdump.send_signal(signal.SIGINT)
    tcpdump.wait(TIMEOUT)
    assert verdicts(replayed(knot, capture)) == live


@pytest.mark.parametrize("options", [{}, {"responses-with-queries": "on"},
                                     {"responses-with-queries": "on", "log-queries": "off"}])
def test_dnstap(knot, options):
    capture = knot.directory / "dns.tap"
    serve(knot, sections={"mod-dnstap": [{"id": "tap", "sink": str(capture), **options}]},
          global_modules=["mod-dnstap/tap", "mod-qfirewall/default"])
    live = send_and_count(knot)
    knot.stop()
    result = replayed(knot, capture)
    assert verdicts(result) == live and result["complete"]

    capture.write_bytes(capture.read_bytes()[:-40])
    result = replayed(knot, capture)
    assert result["queries"] >= len(QUERIES) - 1 and not result["complete"]
