# SPDX-License-Identifier: GPL-3.0-or-later
"""Another project's server that a test runs on loopback."""

import subprocess

from support.knotd import KnotError, claim_port, program, wait_for


class Daemon:
    """Keeps its port from one start to the next. Call close() when done."""

    def __init__(self, name, directory):
        self.port, self._claim = claim_port(["127.0.0.1"])
        self._name = name
        self._log = directory / f"{name}-{self.port}.log"
        self._process = None

    def _launch(self, arguments, is_ready):
        def probe():
            if self._process.poll() is not None:
                raise KnotError(f"{self._name} has ended: {self._log.read_text()}")
            return is_ready()

        with self._log.open("wb") as log:
            self._process = subprocess.Popen([program(self._name), *arguments],
                                             stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        wait_for(probe, self._name)

    def stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def close(self):
        self.stop()
        self._claim.close()
