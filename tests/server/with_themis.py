# SPDX-License-Identifier: GPL-3.0-or-later
"""Rules that ask Themis's own pdpserver, which must be on the PATH. Give pytest this file by name.

It also checks the recording that test_themis.py replays. With QFW_RECORD=1, it writes that anew.
"""

import json
import os
import socket

import pytest

from harness import Query, wait_for
from harness.daemon import Daemon
from harness.themis import METHOD, RECORDING, SERVICE, Pdp, grpc, recorded
from test_engines import ask
from test_themis import TestRecorded, serve  # noqa: F401


class RealPdp(Daemon):
    def __init__(self, directory):
        super().__init__("pdpserver", directory)

    def endpoint(self):
        return f"http://127.0.0.1:{self.port}"

    def start(self):
        policy = RECORDING.with_name("themis-policy.yaml")
        # By default, each of its three listeners is open on every interface.
        self._launch(["-l", f"127.0.0.1:{self.port}", "-c", "127.0.0.1:0", "-storage",
                      "127.0.0.1:0", "-auto-response", "-p", policy], self._listens)

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def pdpserver(cleanup, tmp_path):
    server = RealPdp(tmp_path)
    cleanup.callback(server.close)
    server.start()
    return server


@pytest.fixture(scope="module")
def exchanges():
    seen = {}
    yield seen
    if os.environ.get("QFW_RECORD"):
        RECORDING.write_text("".join(json.dumps({"request": request.hex(), "reply": reply.hex()})
                                     + "\n" for request, reply in seen.items()))
    assert seen.items() <= recorded().items()


@pytest.fixture
def real(cleanup, pdpserver, exchanges):
    """Passes each message to pdpserver and back."""
    channel = cleanup.enter_context(
        grpc.insecure_channel(f"127.0.0.1:{pdpserver.port}", [("grpc.enable_http_proxy", 0)]))
    validate = channel.unary_unary(f"/{SERVICE}/{METHOD}")
    relay = Pdp(lambda request: exchanges.setdefault(request, validate(request)))
    cleanup.callback(relay.close)
    return relay


def test_directly_and_through_restarts(knot, pdpserver):
    serve(knot, pdpserver, cache_ttl=0)
    queries = [Query(), Query("block.example.com"), Query("types.example.com")] * 10
    for _ in range(3):
        assert knot.burst(queries) == ["NOERROR", "NXDOMAIN", "REFUSED"] * 10
        pdpserver.stop()
        pdpserver.start()
    pdpserver.stop()
    assert knot.burst([Query()] * 5) == ["SERVFAIL"] * 5
    knot.wait_log("engine=central state=down")
    pdpserver.start()
    wait_for(lambda: ask(knot) == "NOERROR", "the engine to be asked again")
