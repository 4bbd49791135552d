# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfirewall status`, and the module's side of a helper that offers it the wrong things."""

import json
import os
import socket

import pytest

from harness import command_for, wait_for


def test_it_shows_policies_and_blocks(knot):
    knot.serve({"refuse-qtypes": ["ANY"]}, policies={"trial": {"dry-run": "on"}},
               zones={"example.com": "trial"})
    command = command_for(knot)
    command.text("block", "-p", "default", "192.0.2.0/24")
    lines = [line.split(", changed")[0] for line in command.text("status").splitlines()]
    assert lines == [
        "policy default: enforcing, global",
        "  blocks    1 manual, 0 detected, 0 shared, 0 mitigations",
        "policy trial: dry-run, so it stops nothing, for 1 zone",
        "  blocks    0 manual, 0 detected, 0 shared, 0 mitigations",
        "xdp: not running, so knotd stops every query itself"]
    status = command.json("status", "-p", "trial")
    assert [(row["id"], row["state"]) for row in status["policies"]] == [("trial", "dry-run")]
    assert status["xdp"] == []


def test_many_policies_fit_a_screen_and_a_broken_link_is_never_left_out(knot):
    sync = knot.write("sync.yaml", "sync: {servers: [{port: 9}]}\n")
    policies = {**{f"p{number}": {} for number in range(40)}, "zz": {"policy-file": sync}}
    knot.serve({}, policies=policies, zones={f"{name}.example": name for name in policies})
    text = command_for(knot).text("status")
    assert len(text.splitlines()) <= 24
    assert "more policies have no fault" in text and "sync      disconnected" in text


@pytest.mark.parametrize("change, fds, failure", [
    ({"layout": 0}, 4, "another version of the module"),
    ({}, 0, "the tables have not arrived"),
    ({}, 2, "the tables have not arrived"),
    ({"devices": []}, 4, "no devices"),
    ({"words": -1}, 4, "too large"),
    ({}, 4, "cannot map the tables"),
    ({}, 9, "cannot map the tables"),
])
def test_the_module_takes_only_the_kernels_tables(knot, cleanup, change, fds, failure):
    knot.serve({})
    command = command_for(knot)
    before = knot.descriptors()
    plain_file = os.memfd_create("table")
    cleanup.callback(os.close, plain_file)
    os.truncate(plain_file, 1 << 24)
    request = {"command": "xdp", "layout": 1, "devices": [{"name": "eth0"}], "words": 1024,
               "processors": 1, **change}
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(command.socket))
        socket.send_fds(connection, [json.dumps(request).encode() + b"\n"], [plain_file] * fds)
        assert failure in json.loads(connection.makefile().read())["failure"]
    assert command.json("status")["xdp"] == []
    wait_for(lambda: knot.descriptors() <= before, "the descriptors to be closed")
