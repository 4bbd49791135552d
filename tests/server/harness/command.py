# SPDX-License-Identifier: GPL-3.0-or-later
"""The qfirewall command, piped or on a terminal."""

import contextlib
import fcntl
import json
import os
import pty
import select
import socket
import struct
import subprocess
import termios
import time

from support.knotd import TIMEOUT, KnotError, wait_for

from .server import MODULE

BINARY = MODULE.parent.parent / "qfirewall"


class Command:
    """Runs the command, against a server's socket if one is given."""

    def __init__(self, server=None, socket=None, prefix=(), binary=BINARY):
        self.socket = socket or server and server.directory / "qfirewall.sock"
        self.binary = binary
        self._start = [*prefix, binary, *(["-s", self.socket] if self.socket else [])]

    def run(self, *arguments, **options):
        return subprocess.run([*self._start, *arguments], stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, timeout=TIMEOUT, **options)

    def text(self, *arguments, status=0):
        """The output of a call that must end with that status and no complaint."""
        result = self.run(*arguments)
        if result.returncode != status or result.stderr:
            raise KnotError(f"unexpected: {result}")
        return result.stdout

    def json(self, *arguments, status=0):
        return json.loads(self.text("--json", *arguments, status=status))

    def error(self, *arguments, status=1):
        """The complaint of a call that must end with that status and no output."""
        result = self.run(*arguments)
        if result.returncode != status or result.stdout:
            raise KnotError(f"unexpected: {result}")
        return result.stderr

    def request(self, **members):
        """The module's reply to one request on its socket, without the command."""
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(TIMEOUT)
            connection.connect(str(self.socket))
            connection.sendall(json.dumps(members).encode() + b"\n")
            return json.loads(connection.makefile().readline())

    def is_served(self):
        """Asks the socket itself: loading the command's libraries takes most of a call's time."""
        with contextlib.suppress(OSError, ValueError):
            return "failure" not in self.request(command="blocks")
        return False

    @contextlib.contextmanager
    def terminal(self, *arguments, rows=24, **environment):
        """Yields a function that reads the screen up to some text, or else to the end.

        The function also has the command's `process`, and our side of the terminal as `fd`.
        """
        ours, theirs = pty.openpty()
        fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", rows, 80, 0, 0))
        inherited = {key: value for key, value in os.environ.items() if key != "NO_COLOR"}
        # A test run in the background ignores SIGINT, and a child would inherit that.
        process = subprocess.Popen(["env", "--default-signal", *self._start, *arguments],
                                   stdin=theirs, stdout=theirs, stderr=theirs,
                                   env={**inherited, **environment})
        os.close(theirs)

        def read(until=None):
            data, deadline = b"", time.monotonic() + TIMEOUT
            while until is None or not data.endswith(until.encode()):
                if time.monotonic() > deadline or not select.select([ours], [], [], TIMEOUT)[0]:
                    raise KnotError(f"the terminal stays at {data}")
                try:
                    data += os.read(ours, 1)
                except OSError:
                    break
            return data.decode().replace("\r\n", "\n")

        read.process, read.fd = process, ours
        try:
            yield read
        finally:
            process.kill()
            process.wait()
            os.close(ours)


class _Check(Command):
    """`qfirewall check` for a knotd that runs as root, whom a test's private folder lets in."""

    def run(self, *arguments, **options):
        return super().run("check", "--user", "root", *arguments, **options)


check = _Check()


def command_for(server, socket=None):
    """A Command, once the server's socket answers."""
    command = Command(server, socket)
    wait_for(command.is_served, "the command's socket")
    return command
