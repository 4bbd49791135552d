# SPDX-License-Identifier: GPL-3.0-or-later
"""Servers that share their blocks through a real nats-server."""

import fcntl
import itertools
import json
import os
import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest

from harness import ROOT, TIMEOUT, Query, certificates, command_for, outcome, program, wait_for
from harness.nats import Peer, message

pytestmark = pytest.mark.concurrent

OFFENDER, OTHER = "192.0.2.1", "192.0.2.2"
HOST = f"{OFFENDER}/32"
RATE = {"type": "query-rate", "rate": 0.1, "seconds": 100, "action-duration": 600,
        "action": "refused"}
PRSD = {"type": "prsd", "minimum-number-of-children": 50, "minimum-failure-ratio": 0.8,
        "window": 600, "action-duration": 600, "action": "refused"}

_numbers = itertools.count()


@pytest.fixture
def peer(cleanup, broker):
    peer = Peer(broker)
    cleanup.callback(peer.close)
    return peer


def policy(knot, broker, server=None, sync=None, **options):
    servers = [{"port": broker.port, "timeout": 5, **(server or {})}]
    return {"policy-file": knot.write("policy.yaml", json.dumps(
        {"sync": {"servers": servers, **(sync or {})}, **options}, default=str, indent=1))}


@pytest.fixture
def join(new_server):
    def start(broker, until="sync=connected", **options):
        knot = new_server()
        knot.serve(policy(knot, broker, **options))
        knot.wait_log(until)
        knot.command = command_for(knot)
        return knot
    return start


def defence(*detectors, **options):
    return {"exclude-ranges": ["127.0.0.1"], "detectors": detectors, **options}


def fares(knot, source=OFFENDER, name="www.example.com"):
    return outcome(knot.ask(name, source=source))


def wait_fares(knot, expected, *query):
    wait_for(lambda: fares(knot, *query) == expected, expected)


def blocks(knot):
    return {row["target"]: row for row in knot.command.json("blocks")["blocks"]}


def status(knot):
    return knot.command.json("show")["policies"][0]["sync"]


def settle(knot, peer):
    """Returns once the server has dealt with all that the peer has said."""
    name = f"marker{next(_numbers)}.example.net."
    peer.say("block", target=name)
    wait_for(lambda: name in blocks(knot), "the marker")


def connections_to(broker):
    """How many bytes each of its clients has received."""
    listing = subprocess.check_output(
        [program("ss"), "-HOitn", "state", "established", f"dport = :{broker.port}"], text=True)
    return [sum(map(int, re.findall(r"bytes_received:(\d+)", line)))
            for line in listing.splitlines()]


def flood(knot, count=100):
    return knot.burst([Query(f"r{next(_numbers)}.example.com", source=OTHER)
                       for _ in range(count)])


def test_block_and_unblock_reach_ten_servers(join, broker):
    fleet = [join(broker) for _ in range(10)]
    fleet[0].command.text("block", "192.0.2.0/31", "--for", "1h", "--comment", "scanner")
    for knot in fleet:
        wait_fares(knot, "REFUSED")
        assert fares(knot, OTHER) == "NOERROR"
    row = blocks(fleet[1])["192.0.2.0/31"]
    assert row["detector"] == "fleet" and row["comment"].endswith(": scanner")
    assert 3500 < row["seconds_left"] <= 3600
    assert fleet[1].wait_log("block=started client=192.0.2.0/31 detector=fleet")

    fleet[9].command.text("unblock", "192.0.2.0/31")
    for knot in fleet:
        wait_fares(knot, "NOERROR")


def test_detector_blocks_for_a_server_without_defence(join, broker):
    one, other = join(broker, defence=defence(RATE)), join(broker)
    one.burst([Query(source=OFFENDER)] * 12)
    wait_fares(other, "REFUSED")
    assert blocks(other)[HOST]["applies"] == "unverified"


def test_mitigation_spreads_and_spares_real_names(join, broker):
    one, other = (join(broker, defence=defence(PRSD)) for _ in range(2))
    flood(one)
    other.wait_log("mitigation=started suffix=example.com. detector=fleet")
    assert (flood(other, 1), fares(other)) == (["REFUSED"], "NOERROR")
    other.command.text("unblock", "example.com")
    one.wait_log("mitigation=ended")


def test_prolonged_mitigation_is_announced_again(join, clock, broker, peer):
    knot = join(broker, defence=defence(PRSD | {"action-duration": 5}))
    clock.run_until(lambda: flood(knot) and len({m["stamp"] for m in peer.heard("mitigation")}) > 1,
                    "a second announcement")


def test_raised_mitigation_is_announced_again(join, broker, peer):
    knot = join(broker, defence=defence(PRSD))
    knot.write_zone("example.com", "*.wild A 192.0.2.3\n", serial=2)
    knot.knotc("-b", "zone-reload")

    def levels(qtype):
        knot.burst([Query(f"r{next(_numbers)}.wild.example.com", qtype, OTHER) for _ in range(100)])
        return sorted({heard["level"] for heard in peer.heard("mitigation")})

    (first,) = wait_for(lambda: levels("A"), "the mitigation")
    wait_for(lambda: levels("AAAA")[-1] > first, "a higher level")


def test_policy_that_leaves_use_disconnects_and_can_return(join, clock, broker, peer):
    knot = join(broker)
    options = policy(knot, broker)
    assert len(connections_to(broker)) == 2
    knot.change(options, global_modules=["mod-qfirewall/other"], policies={"other": {}})
    # With the clock stopped, this cannot be the policy's being forgotten.
    wait_for(lambda: len(connections_to(broker)) == 1, "the connection to end")
    logged = len(knot.log())
    knot.change(options)
    knot.wait_log("sync=connected", since=logged)
    peer.say("block", target=HOST)
    wait_fares(knot, "REFUSED")


def test_messages_lost_in_a_storm_are_counted_and_asked_for(join, clock, broker, peer, cleanup):
    knot = join(broker, defence=defence(RATE, quiet=True))
    (first,) = wait_for(lambda: peer.heard("hello"), "the first hello")
    # A log that nobody reads stops the thread that takes the messages in.
    os.mkfifo(path := knot.directory / "stalled.log")
    pipe = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    with open(pipe):
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 4096)
        knot.change(policy(knot, broker, defence=defence(RATE, quiet=True)) | {
            "refuse-qtypes": ["A"], "log-limit": 1000},
            sections={"log": [{"target": path, "any": "notice"}]})
        knot.burst([Query()] * 200)
        storm = [message("block", target=HOST, comment="x" * 1500)] * 20000
        peer.publish(*storm)
        # What the broker still holds would come at a pace that the server can keep.
        wait_for(lambda: max(connections_to(broker)) > sum(map(len, storm)), "the storm to arrive")
    wait_for(lambda: status(knot)["overflowed"] > 0, "the count")
    clock.run_until(lambda: knot.grep_log("sync=dropped"), "the line")
    clock.run_until(lambda: peer.heard("hello") == [first, first], "another hello")


def test_shorter_manual_block_replaces_the_longer_everywhere(join, broker):
    one, other = join(broker), join(broker)
    one.command.text("block", OFFENDER, "--for", "1d")
    wait_fares(other, "REFUSED")
    other.command.text("block", OFFENDER, "--for", "1s")
    for knot in one, other:
        wait_fares(knot, "NOERROR")


def test_latecomer_catches_up_even_if_the_origin_is_gone(join, broker):
    origin, witness = join(broker), join(broker)
    origin.command.text("block", OFFENDER)
    wait_fares(witness, "REFUSED")
    wait_fares(join(broker), "REFUSED")
    origin.stop()
    origin.start()
    wait_fares(origin, "REFUSED")


def test_what_happens_during_an_outage_spreads_after_it(join, broker):
    one, other = join(broker), join(broker)
    one.command.text("block", OFFENDER)
    wait_fares(other, "REFUSED")
    broker.stop()
    for knot in one, other:
        knot.wait_log("sync=disconnected")
    other.command.text("unblock", OFFENDER)
    one.command.text("block", OTHER)
    time.sleep(1.5)  # For several attempts to fail.
    broker.start()
    wait_fares(one, "NOERROR")
    wait_fares(other, "REFUSED", OTHER)
    assert fares(other) == "NOERROR"
    assert [len(one.grep_log(f"sync={word}")) for word in ("disconnected", "connected")] == [1, 2]


@pytest.mark.parametrize("order", itertools.permutations([("block", 5), ("unblock", 6)]))
def test_late_copy_does_not_undo_an_unblock(join, broker, peer, order):
    knot = join(broker)
    for kind, stamp in [*order, ("block", 5)]:
        peer.say(kind, target=OFFENDER, stamp=stamp)
    settle(knot, peer)
    assert fares(knot) == "NOERROR"
    peer.say("block", target=OFFENDER, stamp=7)
    wait_fares(knot, "REFUSED")


@pytest.mark.parametrize("stamp", [1, 2 ** 52], ids=["behind", "ahead"])
def test_clock_changes_neither_duration_nor_order(join, broker, peer, stamp):
    knot = join(broker)
    peer.say("block", target=OFFENDER, stamp=stamp, seconds=600)
    wait_fares(knot, "REFUSED")
    assert 550 < blocks(knot)[HOST]["seconds_left"] <= 600
    knot.command.text("unblock", OFFENDER)
    assert wait_for(lambda: peer.heard("unblock"), "the unblock")[0]["stamp"] > stamp


def test_no_message_overrides_exemptions(join, broker, peer):
    knot = join(broker, defence=defence(RATE) | {"exclude-ranges": [OTHER]},
                **{"exempt-sources": OFFENDER})
    for target in "0.0.0.0/0", "example.com":
        peer.say("block", target=target, detector="manual")
    settle(knot, peer)
    assert [fares(knot, source) for source in (OFFENDER, OTHER, "192.0.2.3")] == [
        "NOERROR", "NOERROR", "REFUSED"]


def test_bad_messages_are_counted_and_dropped(join, broker, peer):
    knot = join(broker)
    bad = [b"", b"[]", b"\xff", b"[" * 2000, message("ban", target=OFFENDER), message("block"),
           message("mitigation", target=OFFENDER, level=1),
           message("mitigation", target="example.com", level=9)]
    bad += [message("block", **{"target": OFFENDER, key: value}) for key, value in [
        ("version", 2), ("seconds", 0), ("seconds", 2 ** 32 + 5), ("seconds", "5"), ("stamp", -1),
        ("stamp", 2 ** 60), ("action", "allow"), ("port_bits", 17), ("target", "192.0.2.256"),
        ("comment", "a\nforged line"), ("origin", "x" * 65), ("detector", "\x1b[2J")]]
    peer.publish(*bad, message("block", target=OFFENDER, padding="x" * 500_000))
    settle(knot, peer)
    wait_for(lambda: status(knot)["oversized"] == 1, "the oversized message")
    assert (status(knot)["malformed"], len(blocks(knot))) == (len(bad), 1)
    assert knot.wait_log("sync=dropped count=") and not knot.grep_log("forged line")


@pytest.mark.slow
@pytest.mark.unsanitized
def test_messages_do_not_grow_memory(join, broker, peer):
    knot = join(broker, defence=defence(RATE, quiet=True))

    def resident_after(first):
        for block in range(first, first + 200):
            peer.publish(*(message("block", target=f"2001:db8:{block:x}::{host:x}")
                           for host in range(200)))
            wait_for(lambda: block % 20 < 19 or status(knot)["received"] == (block + 1) * 200,
                     "the messages")
        return int(Path(f"/proc/{knot.pid}/statm").read_text().split()[1])

    full = resident_after(0)
    assert resident_after(200) < 1.1 * full


def test_messages_of_version_1_stay_readable(join, broker, peer):
    knot = join(broker, defence=defence(PRSD))
    peer.publish(*(ROOT / "tests/server/harness/messages-v1.jsonl").read_bytes().splitlines())
    wait_for(lambda: status(knot)["received"] == 6, "all of them")
    assert {target: (row["action"], row.get("ports")) for target, row in blocks(knot).items()} == {
        "192.0.2.0/24": ("drop", None), "2001:db8::1/128": ("refuse", "16384-32767"),
        "example.com.": ("refuse", None)}


@pytest.mark.parametrize("options, published", [
    ({}, {HOST, "example.org."}),
    ({"sync": {"consume": False}}, {HOST, "example.org."}),
    ({"sync": {"publish-netmasks": False}}, {"example.org."}),
    ({"sync": {"publish-suffixes": False}}, {HOST}),
    ({"sync": {"publish": False}}, set()),
    ({"sync": {"channel": "elsewhere"}}, set()),
    ({"dry-run": True}, set())])
def test_publishing_switches(join, broker, peer, options, published):
    knot = join(broker, **options)
    for target in OFFENDER, "example.org":
        knot.command.text("block", target)
    wait_for(lambda: len(peer.heard("block")) >= len(published), "the blocks")
    time.sleep(0.5)
    assert {heard["target"] for heard in peer.heard("block")} == published


def test_consume_off_and_debug(join, broker, peer):
    knot = join(broker, sync={"consume": False, "debug": True})
    peer.say("block", target=OFFENDER)
    knot.wait_log("sync=received", OFFENDER)
    assert (blocks(knot), fares(knot)) == ({}, "NOERROR")


def test_server_that_does_not_consume_undoes_no_unblock(join, broker):
    deaf, other = join(broker, sync={"consume": False}), join(broker)
    deaf.command.text("block", OFFENDER)
    wait_fares(other, "REFUSED")
    other.command.text("unblock", OFFENDER)
    time.sleep(2.5)
    assert (fares(deaf), fares(other)) == ("REFUSED", "NOERROR")


def test_detector_does_not_cut_a_manual_block_short(join, broker, peer):
    knot = join(broker)
    peer.say("block", target=OFFENDER, detector="manual")
    peer.say("block", target=OFFENDER, stamp=2, seconds=1, action="servfail")
    settle(knot, peer)
    assert blocks(knot)[HOST]["seconds_left"] > 500


def test_reload_keeps_the_connection_and_the_blocks(join, broker, peer):
    knot = join(broker)
    peer.say("block", target=OFFENDER)
    wait_fares(knot, "REFUSED")
    knot.change(policy(knot, broker, **{"refuse-qtypes": "ANY"}))
    assert fares(knot) == "REFUSED"
    settle(knot, peer)
    assert len(knot.grep_log("sync=")) == 1
    knot.change({})
    assert fares(knot) == "NOERROR"


def test_frozen_broker_holds_nothing_up(join, broker):
    """Whatever waited for it would wait a minute, which is past the harness's patience."""
    knot = join(broker, server={"timeout": 60})
    broker.freeze()
    knot.command.text("block", OFFENDER)
    assert (fares(knot), fares(knot, OTHER)) == ("REFUSED", "NOERROR")
    for number in range(3):
        knot.change(policy(knot, broker, {"timeout": 60}, {"channel": f"c{number}"}))
    knot.stop()
    knot.start()
    assert fares(knot) == "NOERROR"
    broker.thaw()
    knot.wait_log("sync=connected")


def test_next_server_is_tried(join, new_broker):
    dead, alive = new_broker(start=False), new_broker()
    knot = join(dead, sync={"servers": [{"port": dead.port}, {"port": alive.port}]})
    assert knot.grep_log(f"sync=connected server=127.0.0.1@{alive.port}")


def test_password_is_used_and_never_written(join, new_broker, tmp_path):
    broker = new_broker("authorization {user: dns, password: hunter2}")
    knot = join(broker, "sync=disconnected", server={"username": "dns", "password": "hunter3"},
                **{"audit-file": tmp_path / "audit"})
    assert knot.grep_log("Authorization Violation")
    shown = knot.command.text("show")
    knot.write("password", "\ufeffhunter2\r\n")
    knot.change(policy(knot, broker, {"username": "dns", "password-file": "password"},
                       **{"audit-file": tmp_path / "audit"}))
    knot.wait_log("sync=connected")
    assert "hunter" not in "".join([shown, knot.command.text("show"), *knot.log(),
                                    (tmp_path / "audit").read_text()])


def test_missing_permission_is_logged(join, new_broker):
    broker = new_broker('authorization {users: [{user: dns, password: x, permissions: '
                        '{publish: {deny: ">"}}}]}')
    knot = join(broker, "sync=muted", server={"username": "dns", "password": "x"})
    assert status(knot)["connected"]


def test_stalled_handshake_is_given_up(join, clock, broker, cleanup):
    listener = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    listener.settimeout(TIMEOUT)
    knot = join(broker, "server started", sync={"servers": [
        {"port": listener.getsockname()[1], "tls": True, "timeout": 2}, {"port": broker.port}]})
    cleanup.enter_context(listener.accept()[0]).sendall(
        b'INFO {"tls_required": true, "proto": 1, "max_payload": 4096}\r\n')
    clock.advance(9)
    assert knot.wait_log(f"sync=connected server=127.0.0.1@{broker.port}")


@pytest.mark.parametrize("changes, connects", [
    ({}, True), ({"host": "localhost"}, True), ({"tls-name": "ns.example"}, True),
    ({"tls-ca-file": None, "tls-ca-path": "folder"}, True),
    ({"tls-name": "other.example"}, False), ({"tls-name": "127.0.0.2"}, False),
    ({"tls-ca-file": "other_ca"}, False), ({"tls-ca-file": None}, False),
    ({"tls-certificate": None, "tls-key": None}, False)])
def test_tls(join, new_broker, tmp_path, changes, connects):
    files = certificates.make(tmp_path)
    files.folder = tmp_path / "trusted"
    files.folder.mkdir()
    shutil.copy(files.ca, files.folder)
    broker = new_broker(f'tls {{cert_file: "{files.certificate}", key_file: "{files.key}", '
                        f'ca_file: "{files.ca}", verify: true, timeout: 10}}')
    server = {"tls": "on", "tls-ca-file": "ca", "tls-certificate": "certificate", "tls-key": "key",
              **changes}
    knot = join(broker, "sync=", server={key: getattr(files, value, value)
                                         for key, value in server.items() if value})
    assert status(knot)["connected"] == connects


@pytest.mark.slow
def test_stopping_under_tls_does_not_crash(join, new_broker, tmp_path):
    files = certificates.make(tmp_path)
    broker = new_broker(f'tls {{cert_file: "{files.certificate}", key_file: "{files.key}"}}')
    knot = join(broker, server={"tls": True, "tls-ca-file": files.ca})
    for number in range(20):
        knot.stop()  # Fails unless knotd ends with status 0.
        knot.start()
        assert number % 2 or knot.wait_log("sync=connected")


def test_tls_does_not_fall_back_to_plain_text(join, broker):
    assert not status(join(broker, "sync=", server={"tls": True}))["connected"]


@pytest.mark.parametrize("sync, cause", [
    ("{}", "'servers' is missing"),
    ("{servers: {host: 'nats://a:hunter2@b'}}", "host: expected a bare address"),
    ("{servers: {port: 0}}", "port: '0' is not a whole number"),
    ("{servers: {username: a}}", "a username and a password go together"),
    ("{servers: {username: a, password-file: gone}}", "gone"),
    ("{servers: {tls-name: a}}", "need 'tls: on'"),
    ("{servers: {tls: on, tls-ca-file: example.com.zone}}", "not in PEM format"),
    ("{servers: {tls: on, tls-ca-path: gone}}", "no such folder"),
    ("{servers: {port: 1}, channel: 'a.>'}", "channel: 'a.>' is not"),
    ("{servers: {port: 1}, publsh: on}", "did you mean 'publish'")])
def test_bad_section_names_place_and_cause(knot, sync, cause):
    knot.configure({"policy-file": knot.write("policy.yaml", f"ecs: off\nsync: {sync}\n")})
    result = knot.conf_check()
    output = result.stdout
    assert result.returncode != 0 and "policy.yaml:2" in output and cause in output
    assert "hunter" not in output
