# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixtures. Each server is checked at the end of its test, which fails if knotd did."""

import contextlib

import pytest

from harness import Namespace, Server


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def new_server(cleanup):
    """Makes servers that are not yet started."""
    def make(**options):
        server = Server(**options)
        cleanup.callback(server.close)
        # pytest shows this only for a test that fails.
        cleanup.callback(lambda: print(*server.log()[-40:], sep="\n"))
        return server
    return make


@pytest.fixture
def knot(new_server):
    return new_server()


@pytest.fixture
def new_namespace(cleanup):
    return lambda *args, **options: cleanup.enter_context(Namespace(*args, **options))
