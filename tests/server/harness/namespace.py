# SPDX-License-Identifier: GPL-3.0-or-later
"""Private mounts and networks, so that a test changes nothing on the machine."""

import functools
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

from support.knotd import KnotError, module_directory, program

_ROOT = os.geteuid() == 0
_UNSHARE = ["unshare", "--mount"] + ([] if _ROOT else ["--map-root-user"])

# For a namespace with a network of its own, in which the machine's Knot is out of sight.
NO_KNOT = """
for folder in /run /etc/knot /var/lib/knot; do
    [ ! -d $folder ] || mount -t tmpfs tmpfs $folder
done
ip link set lo up
"""

_layer = tempfile.TemporaryDirectory(prefix="qfirewall-layer-")


def with_module_directory(directory):
    """A command prefix under which directory stands in for Knot's module directory."""
    target = module_directory()
    script = 'mount --bind "$1" "$2"; shift 2; exec "$@"'
    if not target.exists():
        # A Knot with all its modules built in has none, so one is laid over the folder above.
        above = next(folder for folder in target.parents if folder.exists())
        Path(_layer.name, target.relative_to(above)).mkdir(parents=True, exist_ok=True)
        Path(_layer.name).chmod(0o755)
        overlay = ["mount", "-t", "overlay", "-o", f"lowerdir={_layer.name}:{above}", "none"]
        script = f"{shlex.join([*overlay, str(above)])}; {script}"
    return [*_UNSHARE, "sh", "-ec", script, "sh", str(directory), str(target)]


@functools.cache
def loads_modules_unasked():
    """Knot does so if it was configured with --with-moduledir, as distributions do."""
    with tempfile.TemporaryDirectory() as folder:
        for name in "probe.so", "empty.conf":
            Path(folder, name).touch()
        check = subprocess.run(
            [*with_module_directory(folder), program("knotc"), "-c", f"{folder}/empty.conf",
             "conf-check"], capture_output=True, text=True)
    return "probe.so" in check.stdout + check.stderr


class Namespace:
    """A mount namespace, and optionally a network one, prepared by a shell script.

    enter is the command prefix that runs a program inside.
    """

    def __init__(self, script, network=False):
        net = ["--net"] if network else []
        # cat holds the namespace open, and ends by itself if this process is killed.
        self._holder = subprocess.Popen(
            [*_UNSHARE, *net, "sh", "-ec", f"{script}\necho ready\nexec cat"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if self._holder.stdout.readline() != b"ready\n":
            self._holder.communicate()
            raise KnotError("cannot set up a namespace; that takes root or user namespaces")
        self.pid = self._holder.pid
        self.enter = ["nsenter", f"--target={self.pid}", "--mount", *net]
        if not _ROOT:
            self.enter += ["--user", "--preserve-credentials"]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._holder.communicate()
