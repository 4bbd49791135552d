# SPDX-License-Identifier: GPL-3.0-or-later
"""Name servers behind a guard, on loopback: a real NSD, and one that a test can make misbehave."""

import collections
import contextlib
import socket
import socketserver
import threading

import dns.edns
import dns.flags
import dns.message
import dns.rcode
import dns.rrset

from support.knotd import claim_port, wait_for

from .client import Connection, outcome
from .daemon import Daemon

# The guard does not serve it.
ZONE = "example.org"
ADDRESS = "192.0.2.99"

Arrival = collections.namedtuple("Arrival", "message name tcp port")


def answer(query, *records, ttl=300, rcode="NOERROR", scope=None, soa_ttl=300):
    """An authoritative reply. A record is "TYPE DATA", and with none it is a negative one."""
    reply = dns.message.make_response(query, our_payload=1232)
    reply.flags |= dns.flags.AA
    reply.set_rcode(dns.rcode.from_text(rcode))
    for record in records:
        reply.answer.append(dns.rrset.from_text(query.question[0].name, ttl, "IN",
                                                *record.split(maxsplit=1)))
    if not records and rcode in ("NOERROR", "NXDOMAIN"):
        reply.authority.append(dns.rrset.from_text(f"{ZONE}.", soa_ttl, "IN", "SOA",
                                                   f". . 1 1 1 1 {soa_ttl}"))
    if scope is not None and (subnet := subnet_of(query)):
        reply.use_edns(0, reply.ednsflags, 1232,
                       options=[dns.edns.ECSOption(subnet.address, subnet.srclen, scope)])
    return reply


def subnet_of(message):
    return next((option for option in message.options if option.otype == dns.edns.ECS), None)


def ordinary(arrival):
    """Names that start with "no" do not exist, and all others have one address."""
    if arrival.name.startswith("no"):
        return answer(arrival.message, rcode="NXDOMAIN")
    return answer(arrival.message, f"A {ADDRESS}")


def _wire(reply):
    return reply if isinstance(reply, bytes) else reply.to_wire(max_size=65535)


class _Datagrams(socketserver.BaseRequestHandler):
    def handle(self):
        wire, sender = self.request
        self.server.owner.take(wire, False, self.client_address[1],
                               lambda reply: sender.sendto(reply, self.client_address))


class _Stream(socketserver.StreamRequestHandler):
    def handle(self):
        def send(reply):
            # In pieces, as a network may deliver it.
            for piece in (size := len(reply).to_bytes(2, "big"))[:1], size[1:], reply:
                self.wfile.write(piece)

        if wire := self.rfile.read(int.from_bytes(self.rfile.read(2), "big")):
            self.server.owner.take(wire, True, self.client_address[1], send)


class _TcpServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True


class Scripted(contextlib.ExitStack):
    """Replies with what `script` returns for an Arrival: a message, bytes, a list, or None."""

    def __init__(self, script=ordinary):
        super().__init__()
        self.script = script
        self.arrivals = []
        self._held = None
        self._lock = threading.Lock()
        port, claim = claim_port(["127.0.0.1"])
        self.callback(claim.close)
        self.address = f"127.0.0.1@{port}"
        for kind, handler in (socketserver.UDPServer, _Datagrams), (_TcpServer, _Stream):
            server = self.enter_context(kind(("127.0.0.1", port), handler))
            server.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
            server.owner = self
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            self.callback(server.shutdown)

    def take(self, wire, tcp, port, send):
        def respond():
            replies = self.script(arrival) or []
            for reply in replies if isinstance(replies, list) else [replies]:
                with contextlib.suppress(OSError):
                    send(_wire(reply))

        message = dns.message.from_wire(wire)
        arrival = Arrival(message, message.question[0].name.to_text(True), tcp, port)
        with self._lock:
            self.arrivals.append(arrival)
            if self._held is not None and not tcp:
                self._held.append(respond)
                return
        respond()

    def names(self):
        return [arrival.name for arrival in self.arrivals]

    def wait_arrivals(self, count):
        wait_for(lambda: len(self.arrivals) >= count, f"{count} queries at the upstream")

    def fall_silent(self):
        self.script = lambda arrival: None

    @contextlib.contextmanager
    def holding(self):
        """Keeps its replies over UDP back until the with block ends."""
        self._held = []
        yield
        with self._lock:
            held, self._held = self._held, None
        for respond in held:
            respond()


class Nsd(Daemon):
    """Serves zone files, given by the zones' names."""

    def __init__(self, directory, zones):
        super().__init__("nsd", directory)
        self.address = f"127.0.0.1@{self.port}"
        self._config = directory / f"nsd-{self.port}.conf"
        self._config.write_text(f"""\
server:
    ip-address: {self.address}
    username: ""
    database: ""
    pidfile: ""
    zonelistfile: "{directory}/zone.list"
    xfrdfile: ""
    xfrdir: "{directory}"
    rrl-ratelimit: 0
remote-control:
    control-enable: no
""" + "".join(f'zone:\n    name: {name}\n    zonefile: "{path}"\n' for name, path in zones.items()))

    def start(self):
        self._launch(["-d", "-c", self._config], lambda: "nsd started" in self._log.read_text())

    def stop(self):
        """NSD has three processes, and only the first can end the others."""
        if self._process is not None:
            self._process.terminate()
            self._process.wait()


class Pending:
    """Queries that have been sent together, and whose replies may come in any order."""

    def __init__(self, server, queries):
        self._connection = Connection(server.port, queries[0])
        self._count = len(queries)
        for number, query in enumerate(queries):
            self._connection.send(query.proxy_header + number.to_bytes(2, "big") + query.wire[2:])

    def _wires(self):
        with self._connection as connection:
            return sorted(connection.receive() for _ in range(self._count))

    def replies(self):
        return [dns.message.from_wire(wire) for wire in self._wires()]

    def outcomes(self):
        return [outcome(wire) for wire in self._wires()]


def ask_all(server, queries):
    """The outcomes of any number of queries, none of which may be dropped."""
    return [result for start in range(0, len(queries), 50)
            for result in Pending(server, queries[start:start + 50]).outcomes()]
