# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual pages, and the Debian package from its source to a refused query."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from harness import ROOT, wait_for

pytestmark = pytest.mark.unsanitized

PACKAGE = "knot-module-qfirewall"
DOCS = f"/usr/share/doc/{PACKAGE}"
BUILD_TIMEOUT = 900
AS_KNOT = ["setpriv", "--reuid=knot", "--regid=knot", "--init-groups"]

# Whatever dpkg and knotd write ends in memory, and the checkout is out of sight.
THROWAWAY_SYSTEM = """
mount -t tmpfs -o mode=755 tmpfs /run
cp {package} /run/package.deb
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
    environment |= {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL": "C.UTF-8"}
    result = subprocess.run(command, cwd=cwd, env=environment, input=stdin, text=True,
                            capture_output=True, timeout=BUILD_TIMEOUT)
    assert result.returncode == 0, f"{command}\n{result.stdout[-4000:]}{result.stderr[-4000:]}"
    return result.stdout


def module_directory():
    """Debian's own, whichever Knot the other tests use."""
    return Path(run("pkg-config", "--variable=module_instdir", "knotd").strip())


def entries(page):
    """{heading: text} of a manual page's tagged paragraphs."""
    text = (ROOT / "man" / f"{page}.in").read_text().replace("\\-", "-")
    return dict(re.findall(r"(?ms)^\.TP\n\.\w+ ([^\n]*)\n(.*?)(?=^\.(?:TP|SS|SH))", text))


@pytest.mark.parametrize("page", ["mod-qfirewall.5", "qfirewall.8"])
def test_page_renders_without_warnings(page):
    result = subprocess.run(["man", "--warnings", "-E", "UTF-8", "-l", ROOT / "man" / f"{page}.in"],
                            env={**os.environ, "LC_ALL": "C.UTF-8", "MANWIDTH": "80"},
                            capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_page_has_every_option_with_its_default():
    source = (ROOT / "lib/policy/settings.c").read_text().replace("(POLICY_FILE", '("policy-file"')
    options = re.findall(r'\{ OPTION\("([\w-]+)",[^)]*\)(?:,\s*"(\w+)")?', source)
    assert len(options) == source.count("{ OPTION(") > 0
    described = {tag.partition(":")[0]: text for tag, text in entries("mod-qfirewall.5").items()}
    for name, default in options:
        assert re.search(rf"Default: {default}\b", described.get(name, "")), name


def test_page_has_every_command_and_flag():
    source = (ROOT / "tool/main.c").read_text()
    commands = re.findall(r'"(\w+)", qfw_command_', source)
    flags = [f"--{name}" for name in re.findall(r'"([\w-]+)", \w+_argument', source)]
    assert commands and flags
    assert {*commands, *flags} <= set(re.findall(r"[\w-]+", " ".join(entries("qfirewall.8"))))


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
    assert {f"{module_directory()}/qfirewall.so", "/usr/bin/qfirewall",
            "/usr/share/bash-completion/completions/qfirewall",
            "/usr/share/man/man5/mod-qfirewall.5.gz", "/usr/share/man/man8/qfirewall.8.gz",
            f"{DOCS}/docs/reference/rules.md", f"{DOCS}/docs/reference/report.png",
            f"{DOCS}/examples/public-server.conf", f"{DOCS}/examples/public-server.yaml"} <= files


def check_installed(enter, cleanup):
    def status(qtype):
        answer = subprocess.run([*enter, "kdig", "@127.0.0.1", "-p", "5353", "+tcp", "example.com",
                                 qtype], capture_output=True, text=True).stdout
        return "".join(re.findall(r"status: (\w+)", answer))

    run(*enter, "dpkg", "--no-triggers", "--install", "/run/package.deb")
    assert f"{DOCS}/docs" in run(*enter, "man", "-M", "/usr/share/man", "5", "mod-qfirewall")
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

    run(*enter, "dpkg", "--no-triggers", "--purge", PACKAGE)
    run(*enter, "test", "!", "-e", module_directory() / "qfirewall.so")


@pytest.mark.slow
@pytest.mark.longest
@pytest.mark.root
# One build with the real flags is enough, and the other is much quicker without them.
@pytest.mark.parametrize("fetch, options", [(from_tarball, "nocheck"), (from_git, "nocheck noopt")],
                         ids=["tarball", "git"])
def test_package_builds_installs_and_refuses(tmp_path, cleanup, new_namespace, fetch, options):
    assert os.geteuid() == 0, "it takes root to become the user knot"
    # libtool is a long shell script that runs for each file, and dash reads it faster.
    run("dpkg-buildpackage", "--no-sign", cwd=fetch(tmp_path), DEB_BUILD_OPTIONS=options,
        CONFIG_SHELL="/bin/dash")
    (changes,) = tmp_path.glob("*.changes")
    run("lintian", "--fail-on", "error,warning", changes)
    (package,) = tmp_path.glob(f"{PACKAGE}_*.deb")
    check_contents(package)

    script = THROWAWAY_SYSTEM.format(package=shlex.quote(str(package)),
                                     checkout=shlex.quote(str(ROOT)))
    check_installed(new_namespace(script, network=True).enter, cleanup)
