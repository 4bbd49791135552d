# SPDX-License-Identifier: GPL-3.0-or-later
"""A real resolver on the far side of the veth rig, which the server has never heard from."""

import select
import socket
import time

from harness import Query, outcome, program

from . import process, rig

CONF = """\
server:
    interface: 127.0.0.1
    outgoing-interface: {address}
    do-ip6: no
    directory: "{directory}"
    username: ""
    chroot: ""
    pidfile: ""
    use-syslog: no
    module-config: "iterator"
stub-zone:
    name: example.com
    stub-addr: {server}
"""

NAMES = 100
# The seconds over which the names are asked for.
SPREAD = 0.5


class Unbound:
    def __init__(self, stand):
        far = stand.rig.far
        conf = stand.knot.write("unbound.conf", CONF.format(
            address=rig.RESOLVER, directory=stand.knot.directory, server=rig.SERVER))
        pid = stand.launch(far, [program("unbound"), "-d", "-c", conf],
                           lambda output: "start of service" in output)
        process.pin(pid, far.core)
        self._socket = stand.enter_context(far.socket(socket.SOCK_DGRAM))
        self._socket.connect(("127.0.0.1", 53))
        self._wires = [number.to_bytes(2, "big") + Query(f"{host}.example.com").wire[2:]
                       for number, host in enumerate(rig.HOSTS[:NAMES])]
        self._resolved = set()

    def resolve(self, start, end):
        """Ask for each name once, from start on. Returns the share that has resolved by end."""
        for number, wire in enumerate(self._wires):
            self._receive(start + SPREAD * number / NAMES)
            self._socket.send(wire)
        self._receive(end)
        return len(self._resolved) / NAMES

    def _receive(self, until):
        while (left := until - time.monotonic()) > 0:
            if select.select([self._socket], [], [], left)[0]:
                reply = self._socket.recv(65535)
                if outcome(reply) == "NOERROR" and any(reply[6:8]):
                    self._resolved.add(reply[:2])
