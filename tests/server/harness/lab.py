# SPDX-License-Identifier: GPL-3.0-or-later
"""A real resolver, a private root and the knotd under test, on a network that leads nowhere."""

import collections
import contextlib
import itertools
import json
import re
import subprocess

from support.knotd import TIMEOUT, KnotError, program, wait_for

from . import resolvers
from .namespace import Namespace
from .server import Server

ROOT_SERVER, SERVER = "203.0.113.1", "203.0.113.53"
# As the examples have them: a resolver whose subnets are believed, and a guarded server.
RESOLVER, UPSTREAM = "192.0.2.53", "192.0.2.1"
FORGED = "10.66.66.66"
ATTACKED, BYSTANDER = "example.com", "example.net"

ORDINARY_QPS, FLOOD_QPS, FLOOD_SECONDS = 300, 600, 35
# Longer than the window of any detector that we recommend.
CALM_SECONDS = 12
# Real names are asked at this rate in each zone, from this long after the flood has begun.
REAL_QPS, HEAD_START = 50, 3

# A sender that has been off the processor catches up in a burst. Three of this size fit in a
# resolver's socket, so a busy machine slows the lab down but loses no query.
_FITS_A_SOCKET = 50

_NETWORKS = ["192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24", "10.0.0.0/8"]
_REAL_NAMES = ORDINARY_QPS * CALM_SECONDS + REAL_QPS * FLOOD_SECONDS
_ZONE = "$TTL 300\n@ SOA ns.lab. hostmaster.lab. 1 3600 600 86400 300\n@ NS ns.lab.\n"
_ROOT_ZONE = f"""\
$TTL 3600
. SOA root.lab. hostmaster.lab. 1 3600 600 86400 3600
. NS root.lab.
root.lab. A {ROOT_SERVER}
ns.lab. A {SERVER}
{ATTACKED}. NS ns.lab.
{BYSTANDER}. NS ns.lab.
"""

# The shares of real names that resolved in the attacked zone and in the other, and the queries
# that reached knotd for each that the resolver was sent.
Flood = collections.namedtuple("Flood", "attacked bystander load")
Answer = collections.namedtuple("Answer", "status records")


class Lab(contextlib.ExitStack):
    """Write files with knot.write(), then call start(). Each real name is asked only once."""

    def __init__(self, resolver, records="", most_waiting=_FITS_A_SOCKET):
        """records are added to the attacked zone, which is signed if the resolver validates.

        A sender pauses while most_waiting of its queries have no answer.
        """
        super().__init__()
        self._most_waiting = most_waiting
        self._resolver, self._records = resolver, records
        self._numbers = collections.defaultdict(itertools.count)
        self._namespace = self.enter_context(Namespace("\n".join([
            "ip link set lo up", *(f"ip route add local {net} dev lo" for net in _NETWORKS),
            *(f"ip address add {address} dev lo"
              for address in (ROOT_SERVER, SERVER, RESOLVER, UPSTREAM))]), network=True))
        self.knot = self.new_server(SERVER)

    def new_server(self, address):
        server = Server(namespace=self._namespace)
        self.callback(server.close)
        server.addresses, server.port = [address], 53
        return server

    def policy(self, options):
        """The text of a knot.conf whose global policy has these options."""
        path = self.knot.write("policy.yaml", json.dumps(options))
        return (f"mod-qfirewall:\n  - id: default\n    policy-file: {path}\n"
                "template:\n  - id: default\n    global-module: mod-qfirewall/default\n")

    def start(self, text, sends_ecs=False):
        """Start everything. text is knot.conf, whose zones are added to the lab's own."""
        root = self.new_server(ROOT_SERVER)
        root.write("root.zone", _ROOT_ZONE)
        root.write_config(f'zone:\n  - domain: .\n    file: "{root.directory}/root.zone"\n')
        root.start()

        is_guard = any("upstream-ips" in path.read_text()
                       for path in self.knot.directory.glob("*.yaml"))
        holder = self.upstream = self.new_server(UPSTREAM) if is_guard else self.knot
        trust_anchor = self._write_zones(holder)
        if holder is not self.knot:
            self._serve(holder, "", [ATTACKED, BYSTANDER])
        self._serve(self.knot, text, [ATTACKED, BYSTANDER] if holder is self.knot else [])

        (folder := self.knot.directory / "resolver").mkdir()
        setup = resolvers.Setup(folder, RESOLVER, ROOT_SERVER, trust_anchor, sends_ecs)
        with (folder / "log").open("wb") as log:
            process = self._spawn(resolvers.RESOLVERS[self._resolver](setup), log)

        def is_up():
            if process.poll() is not None:
                raise KnotError(f"{self._resolver} has ended: {(folder / 'log').read_text()}")
            return self.resolve("ns.lab", timeout=1).status == "NOERROR"
        wait_for(is_up, self._resolver)

    def kdig(self, server, *arguments, timeout=TIMEOUT):
        return subprocess.run(
            [*self._namespace.enter, program("kdig"), f"@{server}", f"+timeout={timeout:.0f}",
             "+retry=0", *arguments], capture_output=True, text=True).stdout

    def resolve(self, name, qtype="A", client=RESOLVER, **options):
        """What a client at that address gets from the resolver."""
        output = self.kdig(RESOLVER, "-b", client, "+noall", "+header", "+answer", name, qtype,
                           **options)
        return Answer("".join(re.findall(r"status: (\w+)", output)),
                      re.findall(rf"(?m)\sIN\s+{qtype}\s+(.*\S)", output))

    def real_name(self, zone=ATTACKED):
        return f"host{next(self._numbers[zone])}.{zone}"

    def calm(self, seconds=CALM_SECONDS):
        """Sends ordinary queries, and returns the share that resolved."""
        return self._share(self._real_names(ATTACKED, ORDINARY_QPS, seconds))

    def start_flood(self, seconds, qtype="A"):
        """Returns a process that sends random names."""
        return self._send([f"x{next(self._numbers['flood']):x}q.{ATTACKED} {qtype}"
                           for _ in range(FLOOD_QPS * seconds)], FLOOD_QPS)

    def start_forged_flood(self):
        """Queries straight to knotd, from a source that never comes back over TCP."""
        self._send([f"host0.{ATTACKED} A"] * FLOOD_QPS * 2 * FLOOD_SECONDS, FLOOD_QPS,
                   "-s", SERVER, "-a", FORGED)

    def flood(self, seconds=FLOOD_SECONDS):
        before = self._arrived()
        flood = self.start_flood(seconds)
        with contextlib.suppress(subprocess.TimeoutExpired):
            flood.wait(HEAD_START)
        real = [self._real_names(zone, REAL_QPS, seconds - HEAD_START)
                for zone in (ATTACKED, BYSTANDER)]
        shares = list(map(self._share, real))
        self._share(flood)
        sent = FLOOD_QPS * seconds + len(real) * REAL_QPS * (seconds - HEAD_START)
        return Flood(*shares, (self._arrived() - before) / sent)

    def _write_zones(self, server):
        """Returns the trust anchor, if the resolver is to have one."""
        hosts = "".join(f"host{number} A 192.0.2.80\n" for number in range(_REAL_NAMES))
        server.write(f"{BYSTANDER}.zone", _ZONE + hosts)
        path = server.write(f"{ATTACKED}.zone", _ZONE + hosts + self._records)
        if self._resolver != resolvers.VALIDATING:
            return None
        with contextlib.closing(Server()) as signer:
            signer.serve(zones={ATTACKED: {"file": path, "dnssec-signing": True}})
            signer.wait_log("zone file updated")
        return ATTACKED + ". " + re.search(r"DNSKEY\s+257 .*", path.read_text())[0].expandtabs(1)

    def _serve(self, server, text, zones):
        """mod-stats comes last in the global list, and counts what the firewall stops too."""
        named = re.findall(r"domain: (\S+)", text)
        for zone in set(named) - {ATTACKED, BYSTANDER}:
            server.write_zone(zone)
        text, found = re.subn(r"global-module: \[?([^]\n]+)\]?", r"global-module: [\1, mod-stats]",
                              text)
        if "template:" not in text:
            text += "template:\n  - id: default\n"
        text = re.sub(r"(?m)^    storage: .*\n", "", text).replace(
            "template:\n  - id: default\n",
            f'template:\n  - id: default\n    storage: "{server.directory}"\n'
            + "    global-module: mod-stats\n" * (not found))
        server.write_config(text + "\nzone:\n" + "".join(
            f"  - domain: {zone}\n" for zone in zones if zone not in named))
        server.start()
        for zone in zones:
            server.wait_log(f"[{zone}.] loaded")

    def _arrived(self):
        return self.knot.statistics("stats", "mod-stats.request-protocol").total()

    def _spawn(self, command, output):
        # The kernel shares the processors out by session, and knotd has one of its own too.
        process = self.enter_context(subprocess.Popen(
            [*self._namespace.enter, *command], stdin=subprocess.DEVNULL, stdout=output,
            stderr=subprocess.STDOUT, start_new_session=True))
        self.callback(process.kill)
        return process

    def _real_names(self, zone, rate, seconds):
        return self._send([f"{self.real_name(zone)} A" for _ in range(rate * seconds)], rate)

    def _send(self, queries, rate, *route):
        """Each query is sent once, and has five seconds to be answered."""
        path = self.knot.write(f"queries{next(self._numbers['file'])}", "\n".join(queries) + "\n")
        with path.with_suffix(".out").open("w") as output:
            process = self._spawn(
                [program("dnsperf"), *(route or ["-s", RESOLVER]), "-d", path, "-n", "1", "-t", "5",
                 "-Q", str(rate), "-q", str(self._most_waiting)], output)
        process.output = path.with_suffix(".out")
        return process

    @staticmethod
    def _share(process):
        process.wait(2 * FLOOD_SECONDS + TIMEOUT)
        report = process.output.read_text()
        resolved = re.search(r"Response codes:.*NOERROR (\d+)", report)
        return int(resolved[1] if resolved else 0) / int(re.search(r"sent: +(\d+)", report)[1])
