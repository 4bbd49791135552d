# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfirewall kubernetes`, and a scripted API server on loopback for it to watch."""

import http.server
import json
import os
import ssl
import subprocess
import threading
import urllib.parse

from support.knotd import TIMEOUT, KnotError, wait_for

from . import ROOT
from .command import BINARY, Command, command_for

TENANTS = ROOT / "examples/kubernetes/tenants.yaml"
ZONE = "cluster.local"
SERVICES = "".join(f"web.{namespace}.svc A 192.0.2.80\n"
                   for namespace in ("default", "tenant-a", "tenant-b"))


def serve_tenants(knot):
    """Starts a server whose cluster zone has the example's policy."""
    knot.write_zone(ZONE, SERVICES)
    knot.serve(policies={"tenants": {"policy-file": TENANTS}}, zones={ZONE: "tenants"})


def request(knot, **members):
    return Command(knot).request(**members)


def feed(knot, *rows):
    """Gives the module a whole list, as the helper would."""
    steps = [{"step": "begin"}, {"step": "add", "pods": rows},
             {"step": "commit", "count": len(rows), "age": 0}]
    command_for(knot)
    for serial, step in enumerate(steps):
        assert request(knot, command="kubernetes", feed=1, serial=serial, **step) == {
            "outcome": "taken"}


def holder(knot, address):
    """The pod that the module has at an address as NAMESPACE/NAME, or None, or the error."""
    found = request(knot, command="explain", source=address, name=ZONE)["pod"]
    return f"{found['namespace']}/{found['name']}" if "name" in found else found.get("error")


def wait_holder(knot, address, expected):
    command_for(knot)
    wait_for(lambda: holder(knot, address) == expected, f"{expected} at {address}")


def status(knot):
    return request(knot, command="status")["policies"][0]["kubernetes"]


def pod(path, *addresses, phase="Running", **metadata):
    namespace, name = path.split("/")
    ips = {"podIP": addresses[0], "podIPs": [{"ip": ip} for ip in addresses]} if addresses else {}
    return {"metadata": {"namespace": namespace, "name": name, **metadata},
            "status": {"phase": phase, **ips}}


def kubeconfig(path, cluster, user=None):
    """Writes it whole or not at all, since a helper may be reading it."""
    new = path.with_suffix(".new")
    new.write_text(json.dumps({
        "current-context": "test",
        "contexts": [{"name": "test", "context": {"cluster": "c", "user": "u"}}],
        "clusters": [{"name": "c", "cluster": cluster}],
        "users": [{"name": "u", "user": user or {}}]}, indent=1, default=str))
    return new.rename(path)


def environment(**variables):
    """Without the variables that could lead to a cluster of the machine's."""
    return {**{key: value for key, value in os.environ.items() if not key.startswith("KUBE")},
            **variables}


class Helper:
    """A running `qfirewall kubernetes`. It must end well when its context does."""

    def __init__(self, knot, *arguments, prefix=(), binary=BINARY, **variables):
        self._log = knot.directory / f"helper-{id(self)}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*prefix, binary, "-s", knot.directory / "qfirewall.sock", "kubernetes",
                 *arguments], stdin=subprocess.DEVNULL, stderr=log, env=environment(**variables))

    def log(self):
        return self._log.read_text()

    def wait_log(self, text):
        try:
            wait_for(lambda: text in self.log(), f"'{text}' from the helper")
        except KnotError as error:
            raise KnotError(f"{error}:\n{self.log()}") from None

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.terminate()
        assert self.process.wait(TIMEOUT) == 0, self.log()


class _Handler(http.server.BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_GET(self):
        api = self.server.api
        query = dict(urllib.parse.parse_qsl(urllib.parse.urlsplit(self.path).query))
        api.queries.append(query)
        if api.token and self.headers["Authorization"] != f"Bearer {api.token}":
            self._reply(401, {"message": "Unauthorized"})
        elif scripted := api.script(query):
            self._reply(*scripted)
        elif "watch" in query:
            self._reply(200)
            for event in api.events_after(int(query["resourceVersion"])):
                self.wfile.write(json.dumps(event).encode() + b"\n")
        else:
            self._reply(200, api.page(query.get("continue")))

    def _reply(self, code, body=None):
        text = b"" if body is None else json.dumps(body).encode() + b"\n"
        self.send_response(code)
        # Python closes TLS without notice, so a reply of unknown length would count as cut off.
        if text:
            self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text)


class Api:
    """Lists `pods` in pages, and sends the events of send() to each watch.

    `script` may return a status and a body for a query, in place of the usual reply.
    """

    def __init__(self, pods=(), tls=None, token=None, page_size=2):
        self.pods, self.token, self.queries = list(pods), token, []
        self.script = lambda query: None
        self._page_size = page_size
        self._events, self._hang_ups = [], 0
        self._changed = threading.Condition()
        self._server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.api, self._server.handle_error = self, lambda *arguments: None
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls.certificate, tls.key)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,)).start()
        return self

    def __exit__(self, *exception):
        self._server.shutdown()
        self.hang_up()
        self._server.server_close()

    def page(self, token):
        start = int(token.removeprefix("from+/=")) if token else 0
        end = start + self._page_size
        more = {"continue": f"from+/={end}"} if end < len(self.pods) else {}
        return {"kind": "PodList", "items": self.pods[start:end],
                "metadata": {"resourceVersion": str(len(self._events)), **more}}

    def send(self, kind, item):
        with self._changed:
            item.setdefault("metadata", {})["resourceVersion"] = str(len(self._events) + 1)
            self._events.append({"type": kind, "object": item})
            self._changed.notify_all()

    def hang_up(self):
        with self._changed:
            self._hang_ups += 1
            self._changed.notify_all()

    def events_after(self, version):
        hang_ups = self._hang_ups
        while True:
            with self._changed:
                self._changed.wait_for(
                    lambda: version < len(self._events) or self._hang_ups != hang_ups)
            if self._hang_ups != hang_ups:
                return
            yield self._events[version]
            version += 1

    def lists(self):
        return sum("watch" not in query and "continue" not in query for query in self.queries)
