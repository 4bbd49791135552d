# SPDX-License-Identifier: GPL-3.0-or-later
"""A rig of its own, and the programs that run in it."""

import contextlib
import subprocess

from harness import TIMEOUT, Server, program, wait_for

from . import process, rig
from .bench import BenchError

DNSDIST = """\
setSecurityPollSuffix("")
setACL({{"0.0.0.0/0"}})
{rules}
setLocal("{address}:{port}")
newServer({{address="127.0.0.1:{backend}"}}):setUp()
"""

# How long a query may go unanswered before it is taken for dropped.
_DROP_PATIENCE = 0.2


class Ended(BenchError):
    """A program ended before it was ready. said is its last line."""

    def __init__(self, name, output):
        super().__init__(f"{name} ended:\n{output}")
        self.said = output.strip().rpartition("\n")[2]


class Stand(contextlib.ExitStack):
    """Leaving it ends everything. pids are the processes whose CPU counts as the server's."""

    def __init__(self, bench, setup):
        """setup is a function of setups.py."""
        super().__init__()
        self.bench = bench
        self.build = bench.module.parents[1]
        self.pids = []
        try:
            self.rig = rig.Rig(bench, self)
            self.knot = Server(bench.module, self.rig.near)
            self.callback(self.knot.close)
            self.knot.write_zone("example.com",
                                 "".join(f"{host} A 192.0.2.80\n" for host in rig.HOSTS))
            setup(self)
            self._pin()
        except BaseException:
            self.close()
            raise

    def start_knot(self, *args, **options):
        """The arguments are those of Server.configure()."""
        self.knot.addresses, self.knot.port = [rig.SERVER], rig.PORT
        self._serve(*args, **options)

    def start_dnsdist(self, rules):
        """dnsdist in front of a plain knotd. rules is Lua."""
        self._serve()
        conf = self.knot.write("dnsdist.conf", DNSDIST.format(
            rules=rules, address=rig.SERVER, port=rig.PORT, backend=self.knot.port))
        self.pids.append(self.launch(
            self.rig.near, [program("dnsdist"), "--supervised", "--disable-syslog", "-C", conf],
            lambda output: self.rig.ask(patience=_DROP_PATIENCE) == "NOERROR"))

    def start_helper(self):
        command = [self.build / "qfirewall", "-s", self.knot.directory / "qfirewall.sock", "xdp",
                   self.rig.near.device]
        self.pids.append(self.launch(self.rig.near, command, lambda output: "attached" in output))

    def launch(self, side, command, is_ready):
        """Run a program until the stand ends. Returns its pid once is_ready(its output)."""
        name = str(command[0]).rpartition("/")[2]
        log = self.knot.directory / f"{name}.log"
        with log.open("wb") as file:
            child = subprocess.Popen([*side.enter, *command], stdin=subprocess.DEVNULL,
                                     stdout=file, stderr=file, start_new_session=True)
        self.callback(_stop, child)

        def probe():
            if child.poll() is not None:
                raise Ended(name, log.read_text())
            return is_ready(log.read_text())

        wait_for(probe, name)
        return child.pid

    def expect(self, expected, source=rig.CLIENT, tcp=False):
        got = self.rig.ask(source, tcp, _DROP_PATIENCE if expected == "DROP" else TIMEOUT)
        if got != expected:
            raise BenchError(f"{got} in place of {expected} for {source}")

    def cpu_seconds(self):
        return sum(map(process.cpu_seconds, [self.rig.near.napi, *self.pids]))

    def offloaded(self):
        """The packets that the module says were stopped in the kernel."""
        return sum(count for name, count in self.knot.statistics("stats").items()
                   if "mod-qfirewall.offloaded[" in name)

    def _serve(self, *args, **options):
        self.knot.serve(*args, **options)
        self.pids.append(self.knot.pid)

    def _pin(self):
        self.rig.near.pin()
        self.rig.far.pin()
        # Each worker has chosen its core by the time that it answers.
        self.expect("NOERROR")
        for pid in self.pids:
            process.pin(pid, self.rig.near.core)


def _stop(child):
    child.terminate()
    try:
        child.wait(TIMEOUT)
    except subprocess.TimeoutExpired:
        child.kill()
        child.wait()
