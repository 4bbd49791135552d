# SPDX-License-Identifier: GPL-3.0-or-later
"""A real nats-server on loopback, and just enough of a client to listen and to speak."""

import json
import signal
import socket

from support.knotd import TIMEOUT

from .daemon import Daemon

CHANNEL = "qfirewall.blocks"


class Broker(Daemon):
    def __init__(self, directory, config=""):
        super().__init__("nats-server", directory)
        self._config = directory / f"nats-{self.port}.conf"
        self._config.write_text(f"listen: 127.0.0.1:{self.port}\n{config}\n")

    def start(self):
        self._launch(["-c", self._config], lambda: "Server is ready" in self._log.read_text())

    def freeze(self):
        """Its port goes on taking connections, and nothing answers."""
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)


class Peer:
    """Plays another server on the channel."""

    def __init__(self, broker):
        self._socket = socket.create_connection(("127.0.0.1", broker.port), TIMEOUT)
        self._reader = self._socket.makefile("rb")
        self._heard = []
        self._socket.sendall(b'CONNECT {"verbose": false, "echo": false, "protocol": 1}\r\n'
                             + f"SUB {CHANNEL} 1\r\n".encode())
        self.heard()

    def close(self):
        self._reader.close()
        self._socket.close()

    def publish(self, *payloads):
        self._socket.sendall(b"".join(
            f"PUB {CHANNEL} {len(payload)}\r\n".encode() + payload + b"\r\n"
            for payload in payloads))
        self.heard()

    def say(self, kind, **members):
        self.publish(message(kind, **members))

    def heard(self, kind=None):
        """The messages that the broker has passed on so far."""
        self._socket.sendall(b"PING\r\n")
        while (line := self._reader.readline()) != b"PONG\r\n":
            if not line:
                raise ConnectionError("nats-server has closed the connection")
            if line.startswith(b"MSG "):
                self._heard.append(json.loads(self._reader.read(int(line.split()[-1]) + 2)))
            elif line == b"PING\r\n":
                self._socket.sendall(b"PONG\r\n")
        return [heard for heard in self._heard if kind in (None, heard["type"])]


def message(kind, **members):
    usual = {"version": 1, "type": kind, "origin": "peer", "stamp": 1, "seconds": 600,
             "action": "refuse", "detector": "query-rate"}
    return json.dumps(usual | members).encode()
