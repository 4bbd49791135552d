# SPDX-License-Identifier: GPL-3.0-or-later
"""A real gRPC server on loopback, in the place of Themis's PDP. A Python function is its policy."""

import concurrent.futures
import json
import os
import threading
from pathlib import Path

from support.knotd import claim_port

# The tests fork only to exec, and gRPC's handlers for a fork can wait for its threads for ever.
os.environ["GRPC_ENABLE_FORK_SUPPORT"] = "0"

import grpc  # noqa: E402

SERVICE, METHOD = "service.PDP", "Validate"
RECORDING = Path(__file__).with_name("themis-exchanges.jsonl")

PERMIT, DENY = (bytes([0x0a, 7, 1, 0, effect, 0, 0, 0, 0]) for effect in (1, 0))
# In place of a reply: say nothing until the client gives up.
SILENCE = object()


def recorded():
    """What pdpserver replied to each request, as protobuf messages. with_themis.py checks it."""
    return {bytes.fromhex(exchange["request"]): bytes.fromhex(exchange["reply"])
            for exchange in map(json.loads, RECORDING.read_text().splitlines())}


class Pdp:
    """Call close() when done. It keeps its port from one start to the next.

    policy(request) gives a message, a grpc.StatusCode, a pair of both, or SILENCE.
    tls is a certificate and its key. With client_ca, clients need a certificate too.
    """

    def __init__(self, policy, tls=None, client_ca=None):
        self.policy = policy
        self.requests, self.peers, self.headers = [], set(), {}
        self.port, self._claim = claim_port(["127.0.0.1"])
        self._credentials = tls and grpc.ssl_server_credentials(
            [(tls[1].read_bytes(), tls[0].read_bytes())], client_ca and client_ca.read_bytes(),
            require_client_auth=bool(client_ca))
        self.start()

    def endpoint(self):
        return f"{'https' if self._credentials else 'http'}://127.0.0.1:{self.port}"

    def start(self):
        handler = grpc.method_handlers_generic_handler(
            SERVICE, {METHOD: grpc.unary_stream_rpc_method_handler(self._validate)})
        self._threads = concurrent.futures.ThreadPoolExecutor(4)
        self._server = grpc.server(self._threads, [handler])
        if self._credentials:
            self._server.add_secure_port(f"127.0.0.1:{self.port}", self._credentials)
        else:
            self._server.add_insecure_port(f"127.0.0.1:{self.port}")
        self._server.start()

    def stop(self):
        self._server.stop(None).wait()
        self._threads.shutdown()

    def close(self):
        self.stop()
        self._claim.close()

    def _validate(self, request, context):
        """On the wire, a stream of one message is a plain reply. But a failure can follow it."""
        self.requests.append(request)
        self.peers.add(context.peer())
        self.headers = dict(context.invocation_metadata())
        reply = self.policy(request)
        for part in reply if isinstance(reply, tuple) else [reply]:
            if part is SILENCE:
                ended = threading.Event()
                if context.add_callback(ended.set):
                    ended.wait()
            elif isinstance(part, grpc.StatusCode):
                context.abort(part, "as the test wishes")
            else:
                yield part
