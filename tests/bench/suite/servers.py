# SPDX-License-Identifier: GPL-3.0-or-later
"""The servers that are measured. Each listens on loopback and ends with its group."""

import contextlib
import subprocess
import time

from harness import TIMEOUT, Query, Server, config, outcome, program, wait_for
from harness.client import Connection

from . import policy, process
from .bench import BenchError

DNSDIST = """\
setSecurityPollSuffix("")
setLocal("127.0.0.1:{port}")
newServer({{address="127.0.0.1:{backend}"}}):setUp()
"""

DNSDIST_FULL = """\
local denied = newNMG()
for line in io.lines("{prefixes}") do denied:addMask(line) end
addAction(NetmaskGroupRule(denied), RCodeAction(DNSRCode.REFUSED))
addAction(QTypeRule(DNSQType.ANY), RCodeAction(DNSRCode.REFUSED))
addAction(MaxQPSIPRule({limit}, 32, 128), RCodeAction(DNSRCode.REFUSED))
"""


def expect(server, rcode, **query):
    """Fail unless a Query(**query) gets this RCODE: a rule that is not in force costs nothing."""
    query = Query(**query)
    with Connection(server.port, query) as connection:
        connection.send(query.proxy_header + query.wire)
        got = outcome(connection.receive())
    if got != rcode:
        raise BenchError(f"{got} in place of {rcode} for {query}")


class Knot(Server):
    def __init__(self, bench, launcher=()):
        """launcher is a command that knotd runs under, and knotc does not."""
        super().__init__(bench.module)
        bench.cleanup.callback(self.close)
        self._plain = self.wrapper
        self.wrapper = [*self._plain, *launcher]

    @property
    def pids(self):
        return [self.pid]

    def run_knotc(self, *arguments):
        launching, self.wrapper = self.wrapper, self._plain
        try:
            return super().run_knotc("-t", f"{TIMEOUT:.0f}", *arguments)
        finally:
            self.wrapper = launching

    def serve_zones(self, zones, policies=None, template=None):
        """Serve many zones from one file, with four workers. zones are the items of each."""
        self.write_zone("shared")
        self.write_config(config.render({
            "server": {"udp-workers": 3},
            **({"mod-qfirewall": [{"id": name, **items} for name, items in policies.items()]}
               if policies else {}),
            "template": [{"id": "default", "storage": self.directory, "file": "shared.zone",
                          "zonefile-sync": -1, "journal-content": "none", **(template or {})}],
            "zone": zones,
        }))
        self.start()
        process.wait_idle(self.pid)

    def timed_reload(self):
        """The seconds that `knotc reload` takes. Returns once the server is idle again."""
        start = time.monotonic()
        self.knotc("reload")
        seconds = time.monotonic() - start
        process.wait_idle(self.pid)
        return seconds


def alone(bench, launcher=()):
    server = Knot(bench, launcher)
    server.serve()
    return server


def firewalled(bench, options, launcher=()):
    """knotd with the options of policy.full(), or with more."""
    server = Knot(bench, launcher)
    server.serve(options)
    expect(server, "REFUSED", qtype="ANY")
    expect(server, "REFUSED", source=policy.listed_address(bench))
    return server


def with_module(bench, name, options, launcher=()):
    """knotd with one of its own modules."""
    server = Knot(bench, launcher)
    server.serve(global_modules=[f"{name}/peer"], sections={name: [{"id": "peer", **options}]})
    return server


def queryacl(bench, networks):
    """The module only allows, so the client comes last, as if it had passed a deny list.

    The networks are IPv4, as 4,000 of both families do not fit into a configuration item.
    """
    others = bench.prefixes(2 * networks).read_text().split()[::2][:networks - 1]
    server = with_module(bench, "mod-queryacl", {"address": [*others, "127.0.0.1"]})
    expect(server, "NOTAUTH", source="127.0.0.2")
    return server


class Dnsdist:
    """dnsdist before a knotd. rules is Lua."""

    def __init__(self, bench, backend, rules):
        # Never started: it lends its port and its directory.
        place = Knot(bench)
        self.port = place.port
        conf = place.write("dnsdist.conf",
                           DNSDIST.format(port=self.port, backend=backend.port) + rules)
        with place.log_file.open("wb") as log:
            self._process = subprocess.Popen(
                [program("dnsdist"), "--supervised", "--disable-syslog", "-C", conf],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)
        bench.cleanup.callback(self._stop)
        self.pids = [self._process.pid, backend.pid]
        wait_for(lambda: self._answers(place), "dnsdist")

    def _answers(self, place):
        if self._process.poll() is not None:
            raise BenchError("\n".join(["dnsdist ended", *place.log()]))
        with contextlib.suppress(OSError):
            expect(self, "NOERROR")
            return True

    def _stop(self):
        self._process.kill()
        self._process.wait()


def dnsdist_full(bench, prefixes):
    """The full policy less the countries, which dnsdist has no rule for."""
    backend = alone(bench)
    listed = backend.write("denied.txt", bench.prefixes(prefixes).read_text() + "127.0.0.2/32\n")
    server = Dnsdist(bench, backend, DNSDIST_FULL.format(prefixes=listed, limit=policy.RATE_LIMIT))
    expect(server, "REFUSED", qtype="ANY")
    expect(server, "REFUSED", source="127.0.0.2")
    return server
