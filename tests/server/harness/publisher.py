# SPDX-License-Identifier: GPL-3.0-or-later
"""A web server on loopback that publishes lists."""

import dataclasses
import http.server
import ssl
import threading


@dataclasses.dataclass
class Page:
    body: bytes
    status: int = 200
    headers: dict = dataclasses.field(default_factory=dict)
    # By how many bytes the body falls short of its announced length.
    missing: int = 0
    # The connection stays open after the body, until the publisher closes.
    hangs: bool = False


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers)
        page = self.server.pages.get(self.path, Page(b"Not found", 404))
        is_known = any(name in page.headers and self.headers[condition] == page.headers[name]
                       for name, condition in (("ETag", "If-None-Match"),
                                               ("Last-Modified", "If-Modified-Since")))
        body = b"" if is_known else page.body
        self.send_response(304 if is_known else page.status)
        for name, value in {"Content-Length": len(body) + page.missing, **page.headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        try:
            self.wfile.write(body)
        except ConnectionError:
            return
        if page.hangs:
            self.server.closing.wait()

    def log_message(self, *arguments):
        pass


class Publisher(http.server.ThreadingHTTPServer):
    """Serves HTTPS if it is given certificates. `requests` has the headers of each request."""

    def __init__(self, certificates=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.pages, self.requests, self.closing = {}, [], threading.Event()
        if certificates:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificates.certificate, certificates.key)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if certificates else ''}://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.01]).start()

    def publish(self, body, path="/drop.txt", **options):
        """Takes the options of a Page, and returns its URL."""
        self.pages[path] = Page(body, **options)
        return self.url + path

    def __exit__(self, *exception):
        self.closing.set()
        self.shutdown()
        self.server_close()
