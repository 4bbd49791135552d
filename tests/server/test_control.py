# SPDX-License-Identifier: GPL-3.0-or-later
"""The life of the command's socket, and clients that misbehave."""

import concurrent.futures
import contextlib
import json
import random
import socket
import stat
import threading

import pytest

from harness import TIMEOUT, Command, Query, Traffic, command_for, preload

pytestmark = pytest.mark.concurrent


def connect(cleanup, path, data=b""):
    client = cleanup.enter_context(socket.socket(socket.AF_UNIX))
    client.connect(str(path))
    client.settimeout(TIMEOUT)
    if data:
        client.sendall(data)
    return client


def reply(client):
    with client.makefile() as stream:
        return json.loads(stream.readline())


def test_exists_while_a_policy_is_in_use(knot, cleanup):
    knot.serve({})
    command = command_for(knot)
    assert command.socket.stat().st_mode == stat.S_IFSOCK | 0o660
    client = connect(cleanup, command.socket, b'{"command":')
    for limit in 1, 2, 2:
        knot.change({"rate-limit-qps": limit})
        assert f"rate-limit-qps: {limit}\n" in command.text("show")
    client.sendall(b'"blocks"}\n')
    assert reply(client) == {"blocks": []}

    knot.change()
    assert not command.socket.exists()
    knot.change({})
    command_for(knot).socket.unlink()
    command_for(knot)
    knot.change({"control-socket": knot.directory / "moved.sock"})
    moved = command_for(knot, knot.directory / "moved.sock")
    assert not command.socket.exists()
    knot.stop()
    assert not moved.socket.exists()


def test_replaces_a_stale_file(knot):
    knot.serve({})
    command = command_for(knot)
    knot.crash()
    assert command.socket.exists() and "no server" in command.error("show")
    knot.start()
    command_for(knot)
    assert knot.grep_log("control-socket") == []


def test_leaves_another_file_alone(knot):
    path = knot.write("qfirewall.sock", "precious")
    knot.serve({})
    knot.wait_log("error:", "control-socket:", "cannot listen")
    assert knot.verdict() == "passed"
    knot.stop()
    assert path.read_text() == "precious"


def test_second_server_waits_for_the_path(knot, new_server):
    knot.serve({"rate-limit-qps": 1})
    command = command_for(knot)
    second = new_server()
    second.serve({"rate-limit-qps": 2, "control-socket": command.socket})
    second.wait_log("error:", "control-socket:", "in use")
    second.stop()
    second.start()
    second.wait_log("control-socket:")
    assert "rate-limit-qps: 1\n" in command.text("show")
    knot.stop()
    assert "rate-limit-qps: 2\n" in command_for(knot).text("show")


def test_bad_requests_get_a_failure(knot, cleanup):
    knot.serve({})
    path = command_for(knot).socket
    for request in [b"", b"[]", b"{}", b"\xff\0", b"[" * 3000, b"x" * 5000, b"x" * 65535,
                    b'{"command": "status", "padding": "%s"}' % (b"x" * 5000),
                    b'{"command": 5}',
                    b'{"command": "explain"}', b'{"command": "block"}',
                    b'{"command": "block", "target": 5}', b'{"command": "show", "policy": []}',
                    b'{"command": "block", "target": "a", "comment": "a\\nb"}']:
        assert list(reply(connect(cleanup, path, request + b"\n"))) == ["failure"], request
    assert Command(knot).json("blocks") == {"blocks": []}


@pytest.mark.parametrize("stumbles", [False, pytest.param(True, marks=pytest.mark.unsanitized)])
@pytest.mark.slow
def test_explain_while_the_configuration_is_replaced(knot, stumbles):
    def configure(source):
        knot.configure({"deny-sources": [source]}, policies={"own": {}},
                       zones={"example.com": None, "own.test": "own"})

    if stumbles:
        knot.preload(preload.shim("stumble"), MALLOC_PERTURB_="165")
    configure("192.0.2.1")
    knot.start()
    knot.back_up("own.test")
    path, done = command_for(knot).socket, threading.Event()
    request = {"command": "explain", "source": "192.0.2.1", "name": "example.com"}

    def explain():
        seen = set()
        # Without a pause, the requests could keep a load from the module's lock.
        while not done.wait(0.002):
            with contextlib.ExitStack() as stack:
                account = reply(connect(stack, path, json.dumps(request).encode() + b"\n"))
            seen.add((account.get("zone"), account.get("reason")))
        return seen

    with concurrent.futures.ThreadPoolExecutor() as pool:
        asker = pool.submit(explain)
        try:
            for _ in range(10):
                configure("nonsense")
                assert knot.run_knotc("reload").returncode != 0
                configure("192.0.2.1")
                knot.knotc("reload")
                knot.restore("own.test")
        finally:
            done.set()
    assert asker.result() == {("example.com.", "ip-denied")}


def test_bad_clients_hold_up_nothing(knot, cleanup):
    # Its "show" is more than a socket's buffer holds.
    rules = [f"drop name == 'x{number}.example.com'" + " " * 900 + "&& true"
             for number in range(900)]
    options = {"policy-file": knot.write("policy.json", json.dumps({"query-rules": rules}))}
    knot.serve(options)
    command = command_for(knot)
    with Traffic(knot, [Query()]) as traffic:
        for _ in range(40):
            connect(cleanup, command.socket)
        connect(cleanup, command.socket, b'{"comm')
        connect(cleanup, command.socket, random.Random(1).randbytes(20000))
        connect(cleanup, command.socket, b'{"command": "show"}\n').close()
        slow = connect(cleanup, command.socket, b'{"command": "show"}\n')
        assert slow.recv(1, socket.MSG_PEEK) == b"{"
        knot.change({**options, "refuse-qtypes": ["ANY"]})
        assert knot.burst([Query(qtype="ANY")]) == ["REFUSED"]
        assert knot.wait_refusals()[0].fields["reason"] == "qtype-refused"
        assert command.json("top")["stopped"] == 1
        # By now a busy machine may have used up the slow client's ten seconds, so ask anew.
        assert command.json("show")["policies"][0]["options"]["query-rules"] == rules
    assert traffic.seen() == {Query(): {"NOERROR"}}
