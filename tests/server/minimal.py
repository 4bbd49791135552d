# SPDX-License-Identifier: GPL-3.0-or-later
"""A module built without any optional library. `tests/run minimal` runs this file alone."""

import subprocess

import pytest

from harness import BINARY, MODULE, Command, command_for


@pytest.mark.parametrize("program", [MODULE, BINARY], ids=["module", "command"])
def test_no_optional_library_is_linked(program):
    needed = subprocess.check_output(["objdump", "-p", program], text=True)
    assert "libknot" in needed
    assert [name for name in ("libnats", "libcurl", "libbpf", "libcap", "libarchive", "libpcap",
                              "libfstrm", "libmicrohttpd")
            if name in needed] == []


@pytest.mark.parametrize("text, library", [
    ("sync: {servers: [{port: 4222}]}", "libnats"),
    ("engines: {central: {type: opa, endpoint: 'http://127.0.0.1:8181/v1/data/a'}}", "libcurl"),
    ("engines: {central: {type: themis, endpoint: 'http://127.0.0.1:5555'}}", "libcurl"),
])
def test_section_that_needs_one_fails_the_reload(knot, text, library):
    knot.serve({"policy-file": knot.write("policy.yaml", "refuse-qtypes: A")})
    knot.write("policy.yaml", text)
    assert knot.run_knotc("reload").returncode != 0
    knot.wait_log("error:", "policy.yaml:1", f"without {library}")
    assert (knot.verdict(), knot.verdict(qtype="AAAA")) == ("qtype-refused", "passed")


def test_xdp_says_that_it_was_left_out_and_has_no_unit():
    complaint = Command().error("xdp", "no-such-device")
    assert "this build has no XDP" in complaint and "--with-xdp" in complaint
    assert list(BINARY.parent.rglob("*.service")) == []


def test_update_says_that_it_was_left_out():
    assert "--with-update" in Command().error("update")


def test_kubernetes_says_that_it_was_left_out():
    assert "--with-kubernetes" in Command().error("kubernetes", "--kubeconfig", "none")


def test_status_works_without_xdp(knot):
    knot.serve({})
    assert command_for(knot).json("status")["xdp"] == []


def test_replay_and_the_metrics_server_say_that_they_were_left_out():
    assert "--with-replay" in Command().error("replay", "-f", "policy.yaml", "dns.pcap")
    assert "--with-metrics" in Command().error("metrics", "--listen", "9953")
