# SPDX-License-Identifier: GPL-3.0-or-later
"""A stand-in for Open Policy Agent's Data API, on loopback. A Python function is its policy."""

import contextlib
import dataclasses
import http.server
import json
import socket
import ssl
import threading

PATH = "/v1/data/dns/action"


@dataclasses.dataclass
class Reply:
    """Any reply. With a pause, the body comes a byte at a time."""

    body: bytes
    status: int = 200
    pause: float = 0
    headers: str = ""


def error(status, code, message):
    return Reply(json.dumps({"code": code, "message": message}).encode(), status)


# In place of a reply: keep the connection open and say nothing, or close it.
SILENCE, HANG_UP = object(), object()


class _Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        opa = self.server
        reply = opa.answer(self.path, self.headers,
                           self.rfile.read(int(self.headers["Content-Length"])))
        if reply is SILENCE:
            opa.closing.wait()
        if not isinstance(reply, Reply):
            self.close_connection = True
            return
        head = (f"HTTP/1.1 {reply.status} {http.HTTPStatus(reply.status).phrase}\r\n"
                f"Content-Type: application/json\r\n{reply.headers}"
                f"Content-Length: {len(reply.body)}\r\n\r\n").encode()
        if not reply.pause:
            self.wfile.write(head + reply.body)
            return
        self.wfile.write(head)
        for byte in reply.body:
            opa.closing.wait(reply.pause)
            self.wfile.write(bytes([byte]))


class Opa(http.server.ThreadingHTTPServer):
    """Serves for the length of a with block.

    policy(input) gives a result, None for undefined, a Reply, SILENCE or HANG_UP.
    tls is a certificate and its key. With client_ca, clients need a certificate too.
    """

    def __init__(self, policy=lambda _: "allow", host="127.0.0.1", token=None, tls=None,
                 client_ca=None):
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, 0), _Handler, bind_and_activate=False)
        self.socket.bind((host, 0))
        self.socket.listen()
        self.policy, self.token = policy, token
        self.port = self.socket.getsockname()[1]
        self.inputs, self.connections = [], []
        self.closing = threading.Event()
        self._host = f"[{host}]" if ":" in host else host
        self._context = None
        if tls:
            self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            self._context.load_cert_chain(*tls)
        if client_ca:
            self._context.load_verify_locations(client_ca)
            self._context.verify_mode = ssl.CERT_REQUIRED

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.close()

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()
        self.hang_up()

    def hang_up(self):
        for connection in self.connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def endpoint(self, host=None, path=PATH):
        return f"{'https' if self._context else 'http'}://{host or self._host}:{self.port}{path}"

    def finish_request(self, request, client_address):
        self.connections.append(request)
        # Clients give up, and handshakes fail, on purpose.
        with contextlib.suppress(OSError):
            if self._context:
                request = self._context.wrap_socket(request, server_side=True)
            with request:
                super().finish_request(request, client_address)

    def answer(self, path, headers, body):
        if self.token and headers["Authorization"] != f"Bearer {self.token}":
            return error(401, "unauthorized", "no valid token")
        if not path.startswith("/v1/data/"):
            return error(404, "resource_not_found", "no such API")
        try:
            document = json.loads(body.decode())["input"]
        except (ValueError, KeyError):
            document = None
        if document is None or headers["Content-Type"] != "application/json":
            return error(400, "invalid_parameter", "no input in JSON")
        self.inputs.append(document)
        result = self.policy(document) if path == PATH else None
        if isinstance(result, Reply) or result in (SILENCE, HANG_UP):
            return result
        defined = {} if result is None else {"result": result}
        return Reply(json.dumps({"decision_id": str(len(self.inputs)), **defined}).encode())
