# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixtures. Each server is checked at the end of its test, which fails if knotd did."""

import contextlib
import subprocess

import pytest

from harness import Namespace, Server, knot_version, wait_for
from harness.clock import Clock
from harness.nats import Broker
from harness.publisher import Publisher
from harness.themis import PERMIT, Pdp
from harness.upstream import Scripted
from harness.veth import Veth

# Knot serves QUIC without XDP from 3.3 on, and TLS from 3.4.
collect_ignore = ["test_encrypted.py"] if knot_version() < (3, 3) else []

# knotd writes to the journal only if /run/systemd/system exists.
PRIVATE_JOURNAL = r"""
mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs /var/log
mkdir -p /run/systemd/system /run/systemd/journal /run/log/journal /run/systemd/journald.conf.d
printf '[Journal]\nStorage=volatile\nReadKMsg=no\nForwardToWall=no\nForwardToSyslog=no\n' \
    > /run/systemd/journald.conf.d/test.conf
if [ -e /etc/machine-id ]; then
    echo 0123456789abcdef0123456789abcdef > /run/machine-id
    mount --bind /run/machine-id /etc/machine-id
fi
"""


def pytest_collection_modifyitems(items):
    """The longest tests start first, each on a worker of its own: xdist deals out runs of two."""
    longest = [item for item in items if item.get_closest_marker("longest")]
    items[:] = [item for item in items if item not in longest]
    for number, item in enumerate(longest):
        items.insert(2 * number, item)


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def clock(tmp_path):
    """Stops the module's time in every server of the test, until the test advances it."""
    return Clock(tmp_path / "clock")


@pytest.fixture
def new_server(request, cleanup):
    """Makes servers that are not yet started."""
    def make(**options):
        server = Server(**options)
        cleanup.callback(server.close)
        if "clock" in request.fixturenames:
            request.getfixturevalue("clock").attach(server)
        # pytest shows this only for a test that fails.
        cleanup.callback(lambda: print(*server.log()[-40:], sep="\n"))
        return server
    return make


@pytest.fixture
def knot(new_server):
    return new_server()


@pytest.fixture
def new_broker(cleanup, tmp_path):
    def make(config="", start=True):
        broker = Broker(tmp_path, config)
        cleanup.callback(broker.close)
        if start:
            broker.start()
        return broker
    return make


@pytest.fixture
def broker(new_broker):
    return new_broker()


@pytest.fixture
def publisher(cleanup):
    return cleanup.enter_context(Publisher())


@pytest.fixture
def new_origin(cleanup):
    """Makes scripted name servers for a guard to forward to."""
    return lambda *script: cleanup.enter_context(Scripted(*script))


@pytest.fixture
def origin(new_origin):
    return new_origin()


@pytest.fixture
def permissive_pdp(cleanup):
    """A Themis server that permits everything."""
    return cleanup.enter_context(contextlib.closing(Pdp(lambda _: PERMIT)))


@pytest.fixture
def guard(knot, origin):
    """Starts `knot` in front of `origin`, or reloads it. Keys of `upstream` are keywords."""
    def apply(policy=(), configure=(), **keys):
        # No test depends on the machine being quick, unless it sets a time-out of its own.
        upstream = {"upstream_ips": [origin.address], "timeout_ms": 2000} | keys
        options = knot.policy_file({"upstream": upstream, **dict(policy)})
        (knot.change if knot.log() else knot.serve)(options, **dict(configure))
    return apply


@pytest.fixture
def new_namespace(cleanup):
    return lambda *args, **options: cleanup.enter_context(Namespace(*args, **options))


@pytest.fixture
def veth(cleanup, new_server):
    """A veth pair, and as its `knot` a server at one end that is not yet started."""
    pair = cleanup.enter_context(Veth())
    pair.use(new_server(namespace=pair.server))
    return pair


@pytest.fixture
def journal_namespace(cleanup, new_namespace):
    """A namespace with a real journald of its own."""
    namespace = new_namespace(PRIVATE_JOURNAL)
    # A network namespace of its own keeps journald away from the kernel's audit stream.
    journald = cleanup.enter_context(subprocess.Popen(
        [*namespace.enter, "unshare", "--net", "/lib/systemd/systemd-journald"]))
    cleanup.callback(journald.terminate)
    listening = [*namespace.enter, "test", "-S", "/run/systemd/journal/socket"]
    wait_for(lambda: subprocess.run(listening).returncode == 0, "journald")
    return namespace
