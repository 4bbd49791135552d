# SPDX-License-Identifier: GPL-3.0-or-later
"""A private knotd: its own directory, a free loopback port, nothing shared with the system's."""

import contextlib
import functools
import os
import random
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Optional, TypeVar

T = TypeVar("T")

# Only a failure waits this long, so it can allow for a very busy machine.
TIMEOUT = 30.0

ZONE = """\
$TTL 300
@    SOA   ns hostmaster {serial} 3600 600 86400 300
@    NS    ns
ns   A     192.0.2.53
www  A     192.0.2.80
www  AAAA  2001:db8::80
"""


class KnotError(Exception):
    """knotd or knotc did not do what was asked."""


def wait_for(probe: Callable[[], Optional[T]], what: str) -> T:
    """Poll until probe returns something true, and return that."""
    deadline = time.monotonic() + TIMEOUT
    while not (result := probe()):
        if time.monotonic() > deadline:
            raise KnotError(f"timed out waiting for {what}")
        time.sleep(0.01)
    return result


@functools.cache
def _about_knot(option: str) -> str:
    """Asks pkg-config as configure does, so PKG_CONFIG_PATH picks one installation for both."""
    return subprocess.check_output(["pkg-config", option, "knotd"], text=True).strip()


def knot_version() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", _about_knot("--modversion"))))


def module_directory() -> Path:
    """Where Knot loads modules from without being told to."""
    return Path(_about_knot("--variable=module_instdir"))


def program(name: str) -> str:
    """The path of a program. An ordinary user's PATH on Debian lacks the sbin directories."""
    folders = [*os.get_exec_path(), "/usr/local/sbin", "/usr/sbin", "/sbin"]
    if name in ("knotd", "knotc", "kdig", "keymgr"):
        prefix = _about_knot("--variable=exec_prefix")
        folders = [f"{prefix}/sbin", f"{prefix}/bin", *folders]
    path = shutil.which(name, path=os.pathsep.join(folders))
    if path is None:
        raise KnotError(f"{name} is not installed")
    return path


def claim_port(addresses: Sequence[str]) -> tuple[int, socket.socket]:
    """A free port, and a lock that keeps other instances of this code off it until closed.

    knotd binds with SO_REUSEPORT, so two that chose one port would silently share its queries.
    The range lies below the ports that the kernel hands to clients.
    """
    for port in random.SystemRandom().sample(range(20000, 32000), 100):
        lock = socket.socket(socket.AF_UNIX)
        try:
            lock.bind(f"\0qfirewall-port-{port}")
            for address in addresses:
                for kind in socket.SOCK_DGRAM, socket.SOCK_STREAM:
                    family = socket.AF_INET6 if ":" in address else socket.AF_INET
                    with socket.socket(family, kind) as probe:
                        probe.bind((address, port))
            return port, lock
        except OSError:
            lock.close()
    raise KnotError(f"no free port on {' and '.join(addresses)}")


class Knotd:
    """One server and its files. Call close() when done."""

    def __init__(self, module: Optional[Path], addresses: Sequence[str] = ("127.0.0.1",)) -> None:
        """module is the qfirewall.so to name in the configuration; None leaves it to Knot."""
        self.module = module
        self.addresses = addresses
        self.port, self._port_lock = claim_port(addresses)
        self.directory = Path(tempfile.mkdtemp(prefix="qfirewall-"))
        self.config_file = self.directory / "knot.conf"
        self.log_file = self.directory / "knot.log"
        self.control_socket = self.directory / "knot.sock"
        # A command that knotd and knotc run under. It must exec them, to keep the process id.
        self.wrapper: list[str] = []
        # Variables for the programs that load the module.
        self.environment: dict[str, str] = {}
        # Paths to run in place of Knot's installed programs, by name.
        self.programs: dict[str, str] = {}
        self._process: Optional[subprocess.Popen[bytes]] = None

    @property
    def pid(self) -> int:
        if self._process is None:
            raise KnotError("knotd is not running")
        return self._process.pid

    def write_zone(self, name: str, records: str = "", serial: int = 1) -> None:
        """Write a small zone, plus records, where a template with our storage finds it."""
        (self.directory / f"{name}.zone").write_text(ZONE.format(serial=serial) + records)

    def write_config(self, text: str) -> None:
        """Write knot.conf: what keeps the server private, then text, which may override it."""
        listen = ", ".join(f"{address}@{self.port}" for address in self.addresses)
        module = f'module:\n  - id: mod-qfirewall\n    file: "{self.module}"\n'
        self.config_file.write_text(f"""\
server:
    rundir: "{self.directory}"
    listen: [{listen}]
    # Lets a query on loopback claim any source address, in a PROXYv2 header.
    proxy-allowlist: [127.0.0.0/8, ::1]
    udp-workers: 1
    tcp-workers: 1
    background-workers: 1

database:
    storage: "{self.directory}"

log:
  - target: stdout
    any: info

{module if self.module else ""}
{text}""")

    def command_line(self, name: str, *arguments: str) -> list[str]:
        """The command line of one of Knot's programs, which is to read the configuration."""
        variables = [f"{key}={value}" for key, value in self.environment.items()]
        path = self.programs.get(name) or program(name)
        return [*self.wrapper, *(variables and ["env", *variables]), path, *arguments]

    def start(self, confdb: Optional[Path] = None) -> None:
        """Start from knot.conf or a configuration database, and wait for the zones."""
        source = ["-C", str(confdb)] if confdb else ["-c", str(self.config_file)]
        with self.log_file.open("wb") as log:
            # In its own session, so that Ctrl-C reaches only the caller, who then cleans up.
            self._process = subprocess.Popen(
                self.command_line("knotd", *source), stdin=subprocess.DEVNULL,
                stdout=log, stderr=log, start_new_session=True)
        self.wait_log("server started")
        wait_for(lambda: self.run_knotc("status").returncode == 0, "the control socket")

    def signal(self, number: int) -> None:
        """Send a signal and make sure that knotd notices it."""
        os.kill(self.pid, number)
        # A signal that lands just before knotd waits for a control client goes unseen until
        # one connects.
        with socket.socket(socket.AF_UNIX) as client, contextlib.suppress(OSError):
            client.setblocking(False)
            client.connect(str(self.control_socket))

    def stop(self) -> None:
        """Stop the server. It is an error if it has died, hangs or exits with a failure."""
        process = self._process
        if process is None:
            return
        died = process.poll() is not None
        if not died:
            self.signal(signal.SIGTERM)
        self._process = None
        self._reap(process, died)

    def _reap(self, process: "subprocess.Popen[bytes]", died: bool = False) -> None:
        try:
            status = process.wait(TIMEOUT)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
            raise KnotError(self._with_log("knotd did not stop")) from None
        if died or status != 0:
            raise KnotError(self._with_log(f"knotd ended with status {status}"))

    def close(self) -> None:
        """Stop the server and remove its files."""
        try:
            self.stop()
        finally:
            self._port_lock.close()
            shutil.rmtree(self.directory)

    def run_knotc(self, *arguments: str) -> "subprocess.CompletedProcess[str]":
        """Run knotc, which may fail. Both of its output streams are in stdout."""
        reads_config = arguments[0] in ("-c", "-C")
        knotc = self.command_line("knotc") if reads_config else [*self.wrapper, program("knotc")]
        return subprocess.run(
            [*knotc, "-s", str(self.control_socket), *arguments],
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            text=True, errors="replace", timeout=TIMEOUT)

    def knotc(self, *arguments: str) -> str:
        """Run knotc, which must succeed, and return its output."""
        result = self.run_knotc(*arguments)
        if result.returncode != 0:
            raise KnotError(self._with_log(f"knotc {' '.join(arguments)}: {result.stdout}"))
        return result.stdout

    def log(self) -> list[str]:
        """The complete lines logged so far."""
        if not self.log_file.exists():
            return []
        return self.log_file.read_bytes().decode(errors="replace").split("\n")[:-1]

    def grep_log(self, *parts: str, since: int = 0) -> list[str]:
        """The lines, from index since on, that hold all of parts."""
        return [line for line in self.log()[since:] if all(part in line for part in parts)]

    def wait_log(self, *parts: str, since: int = 0) -> str:
        """Wait for the first line that grep_log() finds."""
        def probe() -> list[str]:
            if self._process is not None and self._process.poll() is not None:
                self.stop()
            return self.grep_log(*parts, since=since)

        return wait_for(probe, f"a log line with {parts}")[0]

    def _with_log(self, message: str) -> str:
        return "\n".join([message, *self.log()[-60:]])
