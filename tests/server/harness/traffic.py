# SPDX-License-Identifier: GPL-3.0-or-later
"""Load in the background."""

import collections
import concurrent.futures
import contextlib
import dataclasses
import time

from support.knotd import KnotError, wait_for

from .client import Connection

_MAX_SECONDS = 60
_MAX_QUERIES = 10_000_000


def _unproxied(query):
    """In a reload, knotd can fail to read its proxy-allowlist, and loses a PROXYv2 query then."""
    is_local = query.source.startswith("::ffff:127.")
    return dataclasses.replace(query, source=query.source[len("::ffff:"):]) if is_local else query


class Traffic:
    """Repeats queries for the length of a with block.

    outcomes[query] counts what came back. The block starts and ends with traffic flowing.
    """

    def __init__(self, server, queries):
        self.outcomes = {query: collections.Counter() for query in queries}
        self._port = server.port
        self._queries = list(queries) * max(1, 50 // len(queries))
        self._rounds = 0
        self._stopping = False

    def __enter__(self):
        self._pool = concurrent.futures.ThreadPoolExecutor(1)
        self._sender = self._pool.submit(self._send)
        self.flow()
        return self

    def __exit__(self, failure, *details):
        try:
            if failure is None:
                self.flow()
        finally:
            self._stopping = True
            self._pool.shutdown()

    def flow(self):
        """Wait until every query has been sent and judged once more."""
        target = self._rounds + 2
        wait_for(lambda: self._rounds >= target or self._sender.done(), "traffic")
        if self._sender.done():
            self._sender.result()

    def seen(self):
        """The set of outcomes of each query."""
        return {query: set(counts) for query, counts in self.outcomes.items()}

    def _send(self):
        deadline = time.monotonic() + _MAX_SECONDS
        routes = collections.defaultdict(list)
        for query in self._queries:
            sent = _unproxied(query)
            routes[None if sent.proxy_header else sent.source].append((query, sent))
        with contextlib.ExitStack() as stack:
            sockets = [(stack.enter_context(Connection(self._port, pairs[0][1])), *zip(*pairs))
                       for pairs in routes.values()]
            while not self._stopping:
                if time.monotonic() > deadline or self._rounds * len(self._queries) > _MAX_QUERIES:
                    raise KnotError("the traffic ran out before the test ended")
                for connection, queries, sent in sockets:
                    for query, outcome in zip(queries, connection.burst(sent)):
                        self.outcomes[query][outcome] += 1
                self._rounds += 1
