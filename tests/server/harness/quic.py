# SPDX-License-Identifier: GPL-3.0-or-later
"""DNS over QUIC with 0-RTT, which kdig cannot send."""

import socket
import ssl
import time

from aioquic.quic.configuration import QuicConfiguration
from aioquic.quic.connection import QuicConnection
from aioquic.quic.events import StreamDataReceived

from support.knotd import TIMEOUT

from .client import Query, outcome


class QuicClient:
    """Asks each query on a connection of its own, from a loopback address."""

    def __init__(self, port, source):
        self._server, self._source = ("127.0.0.1", port), source
        self._tickets = []

    def ask(self, early):
        """The outcome of a query. An early one needs the ticket that an earlier call has left."""
        configuration = QuicConfiguration(alpn_protocols=["doq"], verify_mode=ssl.CERT_NONE,
                                          session_ticket=self._tickets[-1] if early else None)
        self._tickets.clear()
        connection = QuicConnection(configuration=configuration,
                                    session_ticket_handler=self._tickets.append)
        connection.connect(self._server, time.monotonic())
        wire = bytes(2) + Query().wire[2:]
        connection.send_stream_data(0, len(wire).to_bytes(2, "big") + wire, end_stream=True)

        reply, is_whole = b"", False
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
            udp.settimeout(TIMEOUT)
            udp.bind((self._source, 0))
            udp.connect(self._server)
            while not (is_whole and self._tickets):
                self._flush(connection, udp)
                connection.receive_datagram(udp.recv(65535), self._server, time.monotonic())
                for event in iter(connection.next_event, None):
                    if isinstance(event, StreamDataReceived):
                        reply, is_whole = reply + event.data, event.end_stream
            connection.close()
            self._flush(connection, udp)
        return outcome(reply[2:])

    @staticmethod
    def _flush(connection, udp):
        for datagram, _ in connection.datagrams_to_send(time.monotonic()):
            udp.send(datagram)
