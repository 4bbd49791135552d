# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way to install, from the source to a refused query."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from harness import ROOT, wait_for
from harness.guide import blocks

pytestmark = [pytest.mark.unsanitized, pytest.mark.slow, pytest.mark.root]

PACKAGE = "knot-module-qfirewall"
UNIT = "lib/systemd/system/qfirewall-xdp@.service"
UPDATE_UNIT = "lib/systemd/system/qfirewall-update"
DOCS = f"/usr/share/doc/{PACKAGE}"
BUILD_TIMEOUT = 900
# libtool is a long shell script that runs for each file, and dash reads it faster.
QUICK_SHELL = "/bin/dash"
# -Og compiles fastest, but fails on the functions that xxHash insists on inlining.
QUICK_FLAGS = "-Og -g1 -fno-lto -DXXH_NO_INLINE_HINTS"
GUIDE_COMMANDS = sorted({block.text for page in (ROOT / "docs/guides").glob("*.md")
                         for block in blocks(page)
                         if block.language == "sh" and not block.text.startswith("#!")})
AS_KNOT = ["setpriv", "--reuid=knot", "--regid=knot", "--init-groups"]

# Whatever dpkg and knotd write ends in memory, and the checkout is out of sight.
THROWAWAY_SYSTEM = """
mount -t tmpfs -o mode=755 tmpfs /run
for name in etc usr var; do
    mkdir -p /run/upper/$name /run/work/$name
    mount -t overlay -o lowerdir=/$name,upperdir=/run/upper/$name,workdir=/run/work/$name \
        overlay /$name
done
mount -t tmpfs tmpfs {checkout}
mount -t tmpfs tmpfs /var/lib/knot
install -d -o knot -g knot /run/knot /var/lib/knot
ip link set lo up
"""

KNOT_CONF = """\
server:
    listen: 127.0.0.1@5353

mod-qfirewall:
  - id: default
    refuse-qtypes: [ANY]

template:
  - id: default
    global-module: mod-qfirewall/default

zone:
  - domain: example.com
"""

ZONE = """\
@   300  SOA  ns hostmaster 1 3600 600 86400 300
@   300  NS   ns
ns  300  A    192.0.2.53
"""


def run(*command, cwd=None, stdin="", **environment):
    """Standard output of a command that has to succeed."""
    environment |= {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "LC_ALL": "C.UTF-8"}
    result = subprocess.run(command, cwd=cwd, env=environment, input=stdin, text=True,
                            capture_output=True, timeout=BUILD_TIMEOUT)
    assert result.returncode == 0, f"{command}\n{result.stdout[-4000:]}{result.stderr[-4000:]}"
    return result.stdout


def module_directory():
    """Debian's own, whichever Knot the other tests use."""
    return Path(run("pkg-config", "--variable=module_instdir", "knotd").strip())


def from_tarball(directory):
    (build := directory / "dist").mkdir()
    run(ROOT / "configure", cwd=build)
    run("make", "dist", cwd=build)
    (tarball,) = build.glob("*.tar.gz")
    run("tar", "-xf", tarball, cwd=directory)
    return directory / tarball.name.removesuffix(".tar.gz")


def from_git(directory):
    origin = ROOT
    if not (ROOT / ".git").exists():
        origin = from_tarball(directory)
        run("git", "init", cwd=origin)
        run("git", "add", ".", cwd=origin)
        run("git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit",
            "-m", "Import", cwd=origin)
    # The checkout may belong to the user who called sudo.
    (config := directory / "gitconfig").write_text("[safe]\ndirectory = *\n")
    run("git", "clone", origin.as_uri(), directory / "clone", GIT_CONFIG_GLOBAL=str(config))
    return directory / "clone"


def check_contents(package):
    bounds = re.findall(r"(?:^|, )knot \((\S+) (\S+)\)",
                        run("dpkg-deb", "--field", package, "Depends"))

    def accepts(version):
        return all(subprocess.run(["dpkg", "--compare-versions", version, *bound]).returncode == 0
                   for bound in bounds)

    built = run("pkg-config", "--modversion", "knotd").strip()
    series, _, patch = built.rpartition(".")
    assert all(map(accepts, [f"{built}-1", f"{built}-1+deb12u3", f"{built}-2~bpo12+1"]))
    assert not any(accepts(f"{series}.{other}-1")
                   for other in (int(patch) - 1, int(patch) + 1, f"{patch}0"))
    files = set(re.findall(r"(?m) \.(/\S+)$", run("dpkg-deb", "--contents", package)))
    assert {f"{module_directory()}/qfirewall.so", "/usr/bin/qfirewall", f"/usr/{UNIT}",
            f"/usr/{UPDATE_UNIT}.service", f"/usr/{UPDATE_UNIT}.timer",
            "/usr/lib/systemd/system/qfirewall-metrics.service",
            "/usr/lib/systemd/system/qfirewall-kubernetes.service",
            f"{DOCS}/examples/kubernetes/rbac.yaml",
            f"{DOCS}/examples/monitoring/alerts.yml", f"{DOCS}/examples/monitoring/dashboard.json",
            "/usr/share/bash-completion/completions/qfirewall",
            "/usr/share/man/man5/mod-qfirewall.5.gz", "/usr/share/man/man8/qfirewall.8.gz",
            f"{DOCS}/docs/reference/rules.md", f"{DOCS}/docs/reference/report.png",
            f"{DOCS}/examples/public-server.conf", f"{DOCS}/examples/public-server.yaml"} <= files


def check_units(enter, prefix):
    """systemd finds them, their program and their manual page, and nothing has enabled them."""
    assert f"ExecStart={prefix}/bin/qfirewall xdp " in run(*enter, "cat", f"{prefix}/{UNIT}")
    for unit in ("xdp@eth0.service", "metrics.service", "update.service", "update.timer",
                 "kubernetes.service"):
        assert run(*enter, "sh", "-c", f"systemd-analyze verify qfirewall-{unit} 2>&1") == ""
    assert run(*enter, "find", "/etc/systemd", "-name", "qfirewall*") == ""


def check_installed(enter, cleanup, docs):
    def status(qtype):
        answer = subprocess.run([*enter, "kdig", "@127.0.0.1", "-p", "5353", "+tcp", "example.com",
                                 qtype], capture_output=True, text=True).stdout
        return "".join(re.findall(r"status: (\w+)", answer))

    assert f"{docs}/docs" in run(*enter, "man", "5", "mod-qfirewall")
    run(*enter, "tee", "/etc/knot/knot.conf", stdin=KNOT_CONF)
    run(*enter, *AS_KNOT, "tee", "/var/lib/knot/example.com.zone", stdin=ZONE)
    run(*enter, *AS_KNOT, "knotc", "conf-check")

    knotd = cleanup.enter_context(subprocess.Popen([*enter, *AS_KNOT, "/usr/sbin/knotd"]))
    cleanup.callback(knotd.kill)
    wait_for(lambda: status("SOA") == "NOERROR", "the zone")
    assert status("ANY") == "REFUSED"
    (policy,) = json.loads(run(*enter, *AS_KNOT, "qfirewall", "show", "--json"))["policies"]
    assert (policy["id"], policy["global"]) == ("default", True)
    run(*enter, *AS_KNOT, "knotc", "stop")
    assert knotd.wait(BUILD_TIMEOUT) == 0


@pytest.fixture
def throwaway_system(new_namespace):
    """A command prefix under which nothing on the machine changes."""
    assert os.geteuid() == 0, "it takes root to become the user knot"
    script = THROWAWAY_SYSTEM.format(checkout=shlex.quote(str(ROOT)))
    return lambda: new_namespace(script, network=True).enter


def check_upgrade_and_removal(package, enter):
    def dpkg(*arguments):
        return run(*enter, "sh", "-c", 'dpkg --no-triggers "$@" 2>&1', "sh", *arguments)

    def removal_warns(files):
        assert "Restart knotd" not in dpkg("--install", package)
        for name, text in files.items():
            run(*enter, "tee", name, stdin=text)
        return "knotd will not start" in dpkg("--purge", PACKAGE)

    assert "Restart knotd" in dpkg("--install", package)
    assert "knotd will not start" in dpkg("--purge", PACKAGE)
    conf, elsewhere = "/etc/knot/knot.conf", "/var/lib/knot/firewall"
    assert removal_warns({conf: f"include: {elsewhere}\n", elsewhere: KNOT_CONF})
    assert removal_warns({conf: KNOT_CONF + "broken\n"})
    assert not removal_warns({conf: "# mod-qfirewall:\n", "/etc/knot/old.conf": KNOT_CONF})
    assert removal_warns({"/etc/default/knot": f'KNOTD_ARGS="-v -c {elsewhere}"\n'})


def check_calls_to_systemd(package, enter):
    """An upgrade leaves a running helper alone, and a removal stops it."""
    def calls(*arguments):
        run(*enter, "truncate", "--size=0", "/run/calls")
        run(*enter, "dpkg", "--no-triggers", *arguments)
        return run(*enter, "cat", "/run/calls").splitlines()

    run(*enter, "mkdir", "-p", "/run/systemd/system")
    for name in "systemctl", "deb-systemd-invoke":
        run(*enter, "tee", f"/usr/bin/{name}", stdin='#!/bin/sh\necho "$*" >>/run/calls\n')
    reload = "--system daemon-reload"
    assert calls("--install", package) == [reload]
    assert calls("--install", package) == [reload]
    assert calls("--remove", PACKAGE) == [
        "stop qfirewall-xdp@*.service qfirewall-metrics.service qfirewall-update.timer "
        "qfirewall-kubernetes.service", reload]


def check_package(folder, enter, cleanup):
    (changes,) = folder.glob("*.changes")
    run("lintian", "--fail-on", "error,warning", changes)
    (package,) = folder.glob(f"{PACKAGE}_*.deb")
    check_contents(package)
    check_installed(enter, cleanup, DOCS)
    check_units(enter, "/usr")
    check_upgrade_and_removal(package, enter)
    check_calls_to_systemd(package, enter)
    run(*enter, "test", "!", "-e", module_directory() / "qfirewall.so")


@pytest.mark.longest
def test_package_from_the_tarball(tmp_path, cleanup, throwaway_system):
    run("dpkg-buildpackage", "--no-sign", cwd=from_tarball(tmp_path), DEB_BUILD_OPTIONS="nocheck",
        DEB_CFLAGS_APPEND="-g1", CONFIG_SHELL=QUICK_SHELL)
    enter = throwaway_system()
    run(*enter, "dpkg", "--no-triggers", "--install", *tmp_path.glob(f"{PACKAGE}_*.deb"))
    check_package(tmp_path, enter, cleanup)


@pytest.mark.parametrize("commands", GUIDE_COMMANDS, ids=lambda text: text.split()[1])
def test_installing_as_the_guides_say(tmp_path, cleanup, throwaway_system, commands):
    source = shlex.quote(str(from_git(tmp_path)))
    enter = throwaway_system()
    # One build with the real flags is enough, and these are much quicker without them.
    run(*enter, "sh", "-ec", f'sudo() {{ "$@"; }}; cd {source}\n{commands}', stdin="y\n",
        DEB_BUILD_OPTIONS="nocheck noopt", CFLAGS=QUICK_FLAGS, CONFIG_SHELL=QUICK_SHELL)
    if "dpkg-buildpackage" in commands:
        check_package(tmp_path, enter, cleanup)
    else:
        check_installed(enter, cleanup, "/usr/local/share/doc/mod-qfirewall")
        check_units(enter, "/usr/local")
