# SPDX-License-Identifier: GPL-3.0-or-later
"""Open Policy Agent itself, on loopback."""

import functools
import socket
import subprocess

from support.knotd import program

from .daemon import Daemon
from .opa import PATH


@functools.cache
def _offline_flag():
    """Without it, OPA asks the internet for its latest version. The name has changed."""
    usage = subprocess.check_output([program("opa"), "run", "--help"], text=True)
    return "--skip-version-check" if "--skip-version-check" in usage else "--disable-telemetry"


class RealOpa(Daemon):
    """arguments are Rego files and flags for `opa run`."""

    def __init__(self, directory, *arguments):
        super().__init__("opa", directory)
        self._arguments = arguments

    def endpoint(self, path=PATH):
        scheme = "https" if "--tls-cert-file" in self._arguments else "http"
        return f"{scheme}://127.0.0.1:{self.port}{path}"

    def start(self):
        self._launch(["run", "--server", "--addr", f"127.0.0.1:{self.port}", _offline_flag(),
                      *self._arguments], self._listens)

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
