# SPDX-License-Identifier: GPL-3.0-or-later
"""Open Policy Agent itself, on loopback."""

import functools
import socket
import subprocess

from support.knotd import KnotError, claim_port, program, wait_for

from .opa import PATH


@functools.cache
def _offline_flag():
    """Without it, OPA asks the internet for its latest version. The name has changed."""
    usage = subprocess.check_output([program("opa"), "run", "--help"], text=True)
    return "--skip-version-check" if "--skip-version-check" in usage else "--disable-telemetry"


class RealOpa:
    """arguments are Rego files and flags for `opa run`. Call close() when done."""

    def __init__(self, directory, *arguments):
        self.port, self._claim = claim_port(["127.0.0.1"])
        self._arguments = arguments
        self._log = directory / f"opa-{self.port}.log"
        self._process = None

    def endpoint(self, path=PATH):
        scheme = "https" if "--tls-cert-file" in self._arguments else "http"
        return f"{scheme}://127.0.0.1:{self.port}{path}"

    def start(self):
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [program("opa"), "run", "--server", "--addr", f"127.0.0.1:{self.port}",
                 _offline_flag(), *self._arguments],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        wait_for(self._listens, "opa")

    def _listens(self):
        if self._process.poll() is not None:
            raise KnotError(f"opa has ended: {self._log.read_text()}")
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def close(self):
        self.stop()
        self._claim.close()
