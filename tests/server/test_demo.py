# SPDX-License-Identifier: GPL-3.0-or-later
"""examples/demo, run as an ordinary user would, and as root for its scene in the kernel."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import MODULE, ROOT, TIMEOUT, loads_modules_unasked, wait_for, with_module_directory

pytestmark = pytest.mark.unsanitized

REASONS = ["ip-denied", "ip-not-allowed", "country-denied", "country-not-allowed",
           "qtype-refused", "rate-limited"]
NOBODY = 65534
READY = "../ready/.libs/qfirewall.so"


class Checkout:
    """A copy of examples/ that anyone can run, with a stand-in for the build."""

    def __init__(self, root):
        self.root = root
        self.temporary = root / "tmp"
        shutil.copytree(ROOT / "examples", root / "examples")
        for name in "tmp", "bin", "build-aux", "build", "ready", "ready/.libs":
            (root / name).mkdir()
        shutil.copy(MODULE, root / "ready/.libs/qfirewall.so")
        shutil.copy(MODULE.parents[1] / "qfirewall", root / "ready")
        self._script("bin/python3", "echo wrong python >&2; exit 1")
        self._script("build-aux/build", f"cd {root}; cp -r ready/. build; echo built")
        self.user = []
        # Root in a user namespace may have no other user to become.
        if os.geteuid() == 0 and Path("/proc/self/uid_map").read_text().split()[2] != "1":
            self.user = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]
            for path in root, *root.rglob("*"):
                os.chown(path, NOBODY, NOBODY)

    def run(self, *arguments, wrapper=(), stdout=subprocess.PIPE, **environment):
        environment |= {"PATH": f"{self.root}/bin:/usr/bin:/bin", "TMPDIR": str(self.temporary),
                        "PKG_CONFIG_PATH": os.environ.get("PKG_CONFIG_PATH", "")}
        return subprocess.run([*wrapper, *self.user, "../examples/demo", *arguments],
                              cwd=self.root / "bin", env=environment, stdout=stdout,
                              stderr=subprocess.PIPE, text=True, timeout=4 * TIMEOUT)

    def leave_to_root(self, *prefix):
        """knotd gives up root's power over other users' files."""
        self.user = prefix
        for path in self.root, *self.root.rglob("*"):
            os.chown(path, 0, 0)

    def servers(self):
        """The command lines of running servers that this copy started."""
        found = []
        for path in Path("/proc").glob("[0-9]*/cmdline"):
            try:
                found.append(path.read_bytes())
            except OSError:
                continue
        return [command for command in found if bytes(self.temporary) in command]

    def left_behind(self):
        return self.servers() + list(self.temporary.iterdir())

    def _script(self, name, text):
        (self.root / name).write_text(f"#!/bin/sh\n{text}\n")
        (self.root / name).chmod(0o755)


@pytest.fixture
def checkout():
    # Not under tmp_path, which only its owner can enter.
    with tempfile.TemporaryDirectory(prefix="qfirewall-demo-") as root:
        yield Checkout(Path(root))


def test_builds_shows_six_reasons_and_cleans_up(checkout):
    result = checkout.run()
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("built\n")
    assert re.findall(r"log: notice: .* reason=(\S+)", result.stdout)[:6] == REASONS
    assert "NOERROR  www.example.com. 300 IN A 192.0.2.80" in result.stdout
    assert "REFUSED  EDE: 18" in result.stdout
    assert "reason=ip-denied client=192.0.2.1 " in result.stdout.partition("knotc reload")[2]
    explain, _, top = result.stdout.partition("$ qfirewall explain")[2].partition("$ qfirewall top")
    assert "Verdict: refuse, reason country-denied" in explain
    assert {*REASONS, "192.0.2.1", "192.0.2.66"} <= set(top.split())
    if checkout.user or os.geteuid() != 0:
        assert result.stdout.endswith("in the kernel is left out: it needs root\n")
    assert checkout.left_behind() == []


@pytest.mark.root
def test_root_sees_queries_stopped_in_the_kernel(checkout):
    checkout.leave_to_root()
    result = checkout.run(QFW_MODULE=READY)
    assert (result.returncode, result.stderr) == (0, "")
    scene = result.stdout.partition("== Stop queries in the kernel")[2]
    for text in ("dns0: attached in native mode", "(200 times)", "client=192.0.2.66", "xdp=on",
                 "xdp dns0 (native): deciding"):
        assert text in scene
    assert re.findall(r"mod-qfirewall\.(\S+?)(?::| =) ([1-9]\d*)", scene) == [
        ("stopped[ip-denied]", "1"), ("passed", "1"), ("offloaded[ip-denied]", "200")]
    assert checkout.left_behind() == []


@pytest.mark.root
@pytest.mark.parametrize("lacking, cause", [
    ("-sys_admin", "it needs a network namespace"), ("-net_admin", "'ip link add")])
def test_root_without_a_capability_is_told_in_one_line(checkout, lacking, cause):
    checkout.leave_to_root("setpriv", f"--bounding-set={lacking}")
    result = checkout.run(QFW_MODULE=READY)
    assert (result.returncode, result.stderr) == (0, "")
    assert f"in the kernel is left out: {cause}" in result.stdout.splitlines()[-1]
    assert checkout.left_behind() == []


def test_keep_leaves_a_server_and_commands_that_work(checkout):
    def follow(label):
        command = re.search(rf"{label}: +(.*)", result.stdout)[1]
        return subprocess.check_output(command.split(), text=True, timeout=TIMEOUT)

    result = checkout.run("--keep", QFW_MODULE=READY)
    assert result.returncode == 0, result.stderr
    try:
        assert "built" not in result.stdout.splitlines()
        assert "status: NOERROR" in follow("Ask")
        assert "ip-denied" in follow("Top")
        assert "Reloaded" in follow("Reload")
    finally:
        follow("Stop")
    wait_for(lambda: not checkout.servers(), "the server to stop")
    follow("Remove")
    assert checkout.left_behind() == []


def test_says_when_it_uses_an_installed_module(checkout):
    (modules := checkout.root / "modules").mkdir()
    shutil.copy(MODULE, modules / "qfirewall.so")
    result = checkout.run(wrapper=with_module_directory(modules))
    assert result.returncode == 0, result.stderr
    assert ("Using the installed module" in result.stdout) == loads_modules_unasked()


def test_cleans_up_when_it_cannot_go_on(checkout):
    with open("/dev/full", "w") as full:
        result = checkout.run("--keep", stdout=full, QFW_MODULE=READY)
    assert result.returncode != 0
    assert checkout.left_behind() == []


@pytest.mark.parametrize("argument, status", [("--help", 0), ("--kep", 2)])
def test_usage_comes_without_a_build(checkout, argument, status):
    result = checkout.run(argument)
    assert result.returncode == status
    assert "--keep" in (result.stderr if status else result.stdout)
    assert not (checkout.root / "build/.libs").exists()
