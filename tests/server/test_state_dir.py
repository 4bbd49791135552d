# SPDX-License-Identifier: GPL-3.0-or-later
"""What `state-dir` carries over a restart, and what a damaged file costs."""

import ctypes
import json
import stat

import pytest

from harness import ROOT, Query, command_for, outcome, wait_for
from harness.command import check
from harness.flood import DEFENCE, Flood

VERSION_1 = (ROOT / "tests/server/harness/state-v1.state").read_bytes()
RESOLVER, REGULAR = "127.0.0.53", "192.0.2.12"


@pytest.fixture
def options(knot):
    return DEFENCE | {"state-dir": knot.directory / "state"}


@pytest.fixture
def path(knot):
    return knot.directory / "state/qfirewall-default.state"


def standing(knot, source):
    return command_for(knot).json("explain", "--source", source, "example.com")["trust"]["standing"]


def blocks(knot):
    return sorted((row["target"], row["action"], row.get("comment", ""))
                  for row in command_for(knot).json("blocks")["blocks"])


def sealed(change):
    """The fixture after change(its JSON), with a digest that fits."""
    class Digest(ctypes.Structure):
        _fields_ = [("low", ctypes.c_uint64), ("high", ctypes.c_uint64)]

    change(root := json.loads(VERSION_1.splitlines()[0]))
    line = json.dumps(root).encode()
    hash_of = ctypes.CDLL("libxxhash.so.0").XXH3_128bits
    hash_of.restype = Digest
    digest = hash_of(line, ctypes.c_size_t(len(line)))
    return line + b"\n%016x%016x\n" % (digest.high, digest.low)


def test_known_sources_survive_a_restart(knot, clock, options, path):
    knot.serve(options)
    knot.ask(source=RESOLVER, tcp=True)
    flood = Flood(knot, clock)
    for _ in range(12):
        knot.ask(source=REGULAR)
        clock.advance(300)
        flood.end_second()
    knot.stop()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 and list(path.parent.iterdir()) == [path]

    knot.start()
    flood = Flood(knot, clock)
    flood.start()
    assert flood.outcomes([Query(source=RESOLVER), Query(source=REGULAR)] * 50) == {"NOERROR": 100}
    assert [standing(knot, source) for source in (RESOLVER, REGULAR)] == ["proven", "regular"]


def test_a_crash_loses_neither_a_proof_nor_a_block(knot, options, path):
    knot.serve(options)
    knot.ask(source=RESOLVER, tcp=True)
    wait_for(lambda: path.exists() and '"entries":""' not in path.read_text(), "the saved proof")
    command = command_for(knot)
    command.text("block", "198.51.100.0/24", "--for", "1h", "--comment", "café")
    command.text("block", "junk.example.com", "--action", "nxdomain")
    command.text("block", "203.0.113.7")
    command.text("unblock", "203.0.113.7")
    before = blocks(knot)
    knot.crash()

    knot.start()
    assert outcome(knot.ask(source="198.51.100.7")) == "REFUSED"
    assert blocks(knot) == before and len(before) == 2
    assert 3500 < max(row["seconds_left"] for row in command.json("blocks")["blocks"]) <= 3600
    assert standing(knot, RESOLVER) == "proven"


def test_blocks_are_kept_without_the_defence_and_for_each_policy(knot):
    def serve():
        knot.serve(options, policies={"a/../b": options}, zones={"example.com": "a/../b"})

    options = {"state-dir": knot.directory / "state"}
    serve()
    command_for(knot).text("block", "-p", "a/../b", "192.0.2.1")
    knot.stop()
    serve()
    assert [row["policy"] for row in command_for(knot).json("blocks")["blocks"]] == ["a/../b"]
    assert (knot.directory / "state/qfirewall-a%2f..%2fb.state").exists()


def test_a_restart_does_not_bring_an_ended_block_back_to_the_fleet(knot, new_server, broker):
    def start(server, **options):
        policy = json.dumps({"sync": {"servers": [{"port": broker.port}]}})
        server.serve({"policy-file": server.write("policy.yaml", policy), **options})
        server.wait_log("sync=connected")
        return command_for(server)

    other = new_server()
    theirs = start(other)
    start(knot, **{"state-dir": knot.directory}).text("block", "192.0.2.1")
    wait_for(lambda: blocks(other), "the shared block")
    knot.stop()
    theirs.text("unblock", "192.0.2.1")
    knot.start()
    command_for(knot).text("block", "192.0.2.2")
    wait_for(lambda: "192.0.2.2" in str(blocks(other)), "the next block")
    assert len(blocks(other)) == 1


def test_a_file_of_version_1_opens_whole(knot, options, path):
    knot.write(path, VERSION_1)
    knot.serve(options)
    assert blocks(knot) == [("198.51.100.0/24", "refuse", "café"), ("2001:db8::/32", "drop", ""),
                            ("junk.example.com.", "block", "")]
    assert [standing(knot, source) for source in (RESOLVER, "::1", REGULAR, "192.0.2.13")] == [
        "proven", "proven", "regular", "unknown"]
    assert not knot.grep_log("state-dir:")


def test_a_block_whose_time_has_passed_is_not_restored(knot, options, path):
    knot.write(path, sealed(lambda root: root["blocks"][0].update(until=1)))
    knot.serve(options)
    assert len(blocks(knot)) == 2


DAMAGED = "the file is damaged"


@pytest.mark.parametrize("content, cause", [
    (b"", DAMAGED), (VERSION_1[:100], DAMAGED), (VERSION_1[:-1], DAMAGED),
    (VERSION_1.replace(b"198.51", b"198.52"), DAMAGED), (bytes(4096), DAMAGED),
    (b"[" * 100_000, DAMAGED), (bytes(17 << 20), "16 MiB"),
    (b'{"version":2}\n', "format version 2, from a later release"),
    (sealed(lambda root: root["sources"].update(entries="f" * 21)), "sources is damaged"),
    (sealed(lambda root: root["sources"].update(key="0")), "sources is damaged"),
    (sealed(lambda root: root["blocks"][2].update(action="allow")), "blocks[2]"),
], ids=lambda value: value if isinstance(value, str) else len(value))
def test_a_damaged_file_costs_a_warning(knot, options, path, content, cause):
    knot.write(path, content)
    knot.serve(options)
    knot.wait_log("warning:", "state-dir: starting without the saved state", str(path), cause)
    assert outcome(knot.ask(source="198.51.100.7")) == "NOERROR"
    assert blocks(knot) == [] and standing(knot, RESOLVER) == "unknown"
    assert path.with_suffix(".state.unread").read_bytes() == content


def test_a_write_that_fails_is_logged_once_and_leaves_the_old_file(knot, options, path):
    knot.write(path, VERSION_1)
    path.with_suffix(".state.new").mkdir()
    knot.serve(options)
    for host in 1, 2:
        assert "a restart would undo" in command_for(knot).text("block", f"192.0.2.{host}")
    knot.wait_log("error:", str(path), "cannot write")
    assert len(knot.grep_log("cannot write")) == 1 and path.read_bytes() == VERSION_1
    assert outcome(knot.ask(source="192.0.2.2")) == "REFUSED"


@pytest.mark.parametrize("folder, cause", [("policy.yaml", "not a folder"),
                                           ("no/state", "no such folder")])
def test_a_wrong_folder_is_an_error(tmp_path, folder, cause):
    (path := tmp_path / "policy.yaml").write_text(f"state-dir: {tmp_path / folder}\n")
    assert f"state-dir: {tmp_path / folder}: {cause}" in check.error(path)
