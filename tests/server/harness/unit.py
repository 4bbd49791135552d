# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a unit file, and starts the helper as qfirewall-xdp@.service says, without systemd."""

import grp
import re
import shutil
import subprocess

from . import ROOT
from .command import BINARY
from .veth import Helper

TEMPLATE = ROOT / "tool/xdp/qfirewall-xdp@.service.in"
UPDATE_UNIT = ROOT / "tool/update/qfirewall-update.service.in"
# From the range that DynamicUser takes its users from.
USER = 61999

# As much of ProtectSystem and ProtectProc as mounts give.
_CONFINE = """
mount -t proc -o ro,hidepid=invisible proc /proc
for folder in / /sys; do mount -o remount,bind,ro $folder; done
exec "$@"
"""


def settings(name, unit=TEMPLATE):
    """The words of each line that sets it."""
    return [value.split() for value in re.findall(rf"(?m)^{name}=(.*)", unit.read_text())]


def setting(name, unit=TEMPLATE):
    (words,) = settings(name, unit)
    return words


def _calls_in(name):
    if not name.startswith("@"):
        return {name}
    listing = subprocess.check_output(["systemd-analyze", "syscall-filter", name], text=True)
    return set().union(*map(_calls_in, re.findall(r"(?m)^ +([@\w-]+)$", listing)))


def allowed_calls(unit=TEMPLATE):
    allowed = set()
    for words in settings("SystemCallFilter", unit):
        named = set().union(*(_calls_in(word.lstrip("~")) for word in words))
        allowed = allowed - named if words[0].startswith("~") else allowed | named
    return allowed


class Unit:
    """The unit's command line, user, groups and capabilities, at the server's end of a Veth."""

    def __init__(self, veth, cleanup):
        self._veth, self._cleanup = veth, cleanup
        self.helper = None
        self.groups = [grp.getgrnam(name).gr_gid for name in setting("SupplementaryGroups")]
        # What knotd makes there gets Knot's group, as if knotd ran in it.
        folder = veth.knot.directory
        shutil.chown(folder, group="knot")
        folder.chmod(0o2755)
        shutil.copy(BINARY, folder / "qfirewall")

    def start(self, device, options="", tracer=()):
        def capabilities(name):
            names = (word.removeprefix("CAP_").lower() for word in setting(name))
            return ",+".join(["-all", *names])

        folder = self._veth.knot.directory
        command = " ".join(setting("ExecStart"))
        for name, value in ("@bindir@", str(folder)), ("$XDP_OPTIONS", options), ("%I", device):
            command = command.replace(name, value)
        ambient = capabilities("AmbientCapabilities")
        self.helper = Helper(
            [*self._veth.server.enter, *tracer, "unshare", "--mount", "sh", "-ec", _CONFINE, "sh",
             "setpriv", f"--reuid={USER}", f"--regid={USER}", "--no-new-privs",
             f"--groups={','.join(map(str, self.groups))}",
             f"--bounding-set={capabilities('CapabilityBoundingSet')}", f"--inh-caps={ambient}",
             f"--ambient-caps={ambient}", *command.split()], folder / "unit.log")
        self._cleanup.callback(self.helper.process.wait)
        self._cleanup.callback(self.helper.process.kill)
        return self.helper
