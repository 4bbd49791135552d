# SPDX-License-Identifier: GPL-3.0-or-later
"""qfirewall-xdp@.service, as far as it can be tested without a running systemd."""

import json
import re
import socket
import subprocess
from pathlib import Path

import pytest

from harness import BINARY, TIMEOUT, command_for, wait_for
from harness.unit import TEMPLATE, USER, Unit, allowed_calls, setting
from harness.veth import DEVICE, run_in

pytestmark = pytest.mark.unsanitized

DENIED = "203.0.113.7"
DENY = {"deny-sources": ["203.0.113.0/24"]}
# In tenths, on systemd's scale from 0 to 10.
MOST_EXPOSURE = 20


@pytest.fixture
def analyse(tmp_path):
    (tmp_path / TEMPLATE.stem).write_text(
        TEMPLATE.read_text().replace("@bindir@", str(BINARY.parent)))
    return lambda *arguments: subprocess.run(
        ["systemd-analyze", *arguments, tmp_path / "qfirewall-xdp@eth0.service"], text=True,
        capture_output=True, timeout=TIMEOUT)


@pytest.fixture
def unit(veth, cleanup):
    """With a /run of its own, where /run/knot is the server's folder."""
    run_in(veth.server, f"mount -t tmpfs tmpfs /run; ln -s {veth.knot.directory} /run/knot")
    return Unit(veth, cleanup)


def test_systemd_finds_no_fault(analyse):
    result = analyse("verify", "--man=no")
    assert (result.returncode, result.stdout + result.stderr) == (0, "")


def test_systemd_rates_it_as_hardened(analyse):
    result = analyse("security", "--offline=yes", f"--threshold={MOST_EXPOSURE}")
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.root
def test_its_privileges_are_enough_and_are_given_up(veth, unit):
    veth.knot.serve(DENY)
    helper = unit.start(DEVICE, "--memory 8")
    helper.wait_line(f"{DEVICE}: attached in native mode")
    assert veth.ask(DENIED) == ("REFUSED", "kernel")
    assert command_for(veth.knot).json("status")["xdp"][0]["bytes"] == 8 << 20
    status = Path(f"/proc/{helper.process.pid}/status").read_text()
    assert re.search(r"(?m)^Uid:(.*)", status)[1].split() == [str(USER)] * 4
    assert re.findall(r"(?m)^Cap(?:Inh|Prm|Eff|Amb):\s0*(.*)", status) == [""] * 4
    helper.stop()


@pytest.mark.root
def test_without_the_group_it_waits_and_says_why(veth, unit):
    veth.knot.serve(DENY)
    unit.groups = [USER]
    unit.start(DEVICE).wait_line("no permission to use /run/knot/qfirewall.sock")
    assert veth.ask(DENIED) == ("REFUSED", "knotd")


@pytest.mark.root
def test_its_filters_allow_all_that_the_helper_does(veth, unit, tmp_path):
    knot, trace = veth.knot, tmp_path / "trace"
    # With these, the helper has the most to find out: where the socket is, and who else listens.
    knot.addresses = ["0.0.0.0", "::"]
    run_in(veth.server, "rm /run/knot")
    # With -D, the helper stays our own child.
    helper = unit.start(DEVICE, tracer=["strace", "-D", "-o", trace])
    helper.wait_line("waiting for knotd")
    for count in 1, 2:
        knot.serve(DENY)
        helper.wait_line("attached", count)
        assert veth.ask(DENIED) == ("REFUSED", "kernel")
        knot.stop()
        helper.wait_line("knotd has ended", count)
    helper.stop()
    wait_for(lambda: trace.read_text().endswith("+++ exited with 0 +++\n"), "the end of the trace")

    text = trace.read_text().rpartition("\nexecve(")[2]
    assert "/proc/net/unix" in text and "/proc/self/net/udp" in text
    calls = set(re.findall(r"(?m)^(\w+)\(", text))
    assert {"bpf", "capset"} <= calls and calls - allowed_calls() == set()
    assert not {"setuid", "mount", "ptrace"} & allowed_calls()
    families = set(re.findall(r"(?m)^socket(?:pair)?\((\w+)", text))
    assert families == set(setting("RestrictAddressFamilies"))
    # MemoryDenyWriteExecute
    assert not re.search(r"PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", text)


@pytest.mark.root
@pytest.mark.parametrize("failure, told", [
    ("unknown command 'xdp'", "knotd runs an older version of the module; restart knotd"),
    ("knotd runs another version of the module; restart knotd", "another version"),
])
def test_it_waits_until_an_older_knotd_is_restarted(veth, unit, failure, told):
    path = veth.knot.directory / "qfirewall.sock"
    with socket.socket(socket.AF_UNIX) as older:
        older.bind(str(path))
        path.chmod(0o660)
        older.listen()
        older.settimeout(TIMEOUT)
        helper = unit.start(DEVICE)
        for _ in range(3):
            with older.accept()[0] as connection:
                assert json.loads(connection.recv(4096))["command"] == "xdp"
                connection.sendall(json.dumps({"failure": failure}).encode() + b"\n")
        assert len(helper.lines(told)) == 1 and helper.lines("attached") == []
    veth.knot.serve(DENY)
    helper.wait_line("attached")
    assert veth.ask(DENIED) == ("REFUSED", "kernel")
