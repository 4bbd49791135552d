# SPDX-License-Identifier: GPL-3.0-or-later
"""Without a server, the command still does what released/0.1.0 says."""

import json
import socket

import pytest

from harness import Command, certificates, released
from harness.namespace import NO_KNOT


@pytest.fixture
def folder(tmp_path, cleanup):
    closed = cleanup.enter_context(socket.socket())
    closed.bind(("127.0.0.1", 0))
    released.install(released.FIRST, tmp_path, closed=closed.getsockname()[1])
    return tmp_path


def test_calls(folder, new_namespace):
    certificates.make(folder)
    # With no file, `check` would take the machine's own server or knot.conf.
    enter = new_namespace(NO_KNOT, network=True).enter
    command = Command(prefix=[*enter, f"--wd={folder}"])
    assert released.call_differences(command, folder / "calls-offline.txt") == []


def test_report(folder):
    assert released.call_differences(Command(), folder / "calls-report.txt") == []
    assert "192.0.2.129" in (folder / "page.html").read_text()


@pytest.mark.parametrize("operands", [[], ["-"]], ids=["default", "dash"])
def test_report_of_standard_input(operands):
    log = released.FIRST / "logs/knot.txt"
    piped = Command(prefix=["sh", "-c", 'exec "$@" < "$0"', log])
    assert piped.json("report", *operands) == Command().json("report", log)


@pytest.mark.parametrize("name", ["highest.yaml", "lowest.yaml", "utf-16.yaml"])
def test_policy_is_valid(folder, name):
    """The status is left open, as a later version may have new advice."""
    certificates.make(folder)
    result = json.loads(Command().run("--json", "check", folder / "policies" / name).stdout)
    assert result["valid"], result
