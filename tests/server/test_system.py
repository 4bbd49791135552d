# SPDX-License-Identifier: GPL-3.0-or-later
"""Trouble from the system around knotd: its user, its clock, its disk and its descriptors."""

import contextlib
import glob
import json
import os
import pwd
import resource
import select
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

from harness import MODULE, TIMEOUT, Query, Traffic, command_for, everything, preload, wait_for
from harness.nats import Peer
from harness.opa import Opa

DENIED, OTHER = "192.0.2.1", "192.0.2.9"
DENY = {"deny-sources": [DENIED], "ecs": False}
NOBODY = pwd.getpwnam("nobody")


@pytest.fixture
def whole_policy(knot, broker, origin, cleanup):
    opa = cleanup.enter_context(Opa(everything.engine))
    return lambda number=0: everything.write(knot, "policy", number, broker, opa, origin)


def judges_rightly(knot):
    expected = (dict.fromkeys(everything.STOPPED, {"REFUSED"}) | everything.ASKING
                | dict.fromkeys(everything.ANSWERED, {"NOERROR"}))
    return [{outcome} for outcome in knot.burst(list(expected))] == list(expected.values())


@pytest.fixture
def daemon(knot, cleanup):
    """Starts knotd as root, to fork and become nobody. Returns a descriptor of the process."""
    assert os.geteuid() == 0, "it takes root to drop privileges"
    knot.module = Path(shutil.copy(MODULE, knot.directory))
    os.chown(knot.directory, NOBODY.pw_uid, NOBODY.pw_gid)
    sections = {"server": {"user": "nobody:nogroup"},
                "log": [{"target": knot.log_file, "any": "info"}]}

    def start(policy):
        knot.configure(policy, sections=sections)
        subprocess.run(knot.command_line("knotd", "-d", "-c", str(knot.config_file)), check=True,
                       timeout=TIMEOUT)
        pidfile = knot.directory / "knot.pid"
        process = os.pidfd_open(int(wait_for(lambda: pidfile.exists() and pidfile.read_text(),
                                             "the process id")))
        cleanup.callback(os.close, process)
        cleanup.callback(kill, process)
        knot.wait_log("server started")
        wait_for(lambda: knot.run_knotc("status").returncode == 0, "the control socket")
        return process
    return start


def kill(process):
    with contextlib.suppress(ProcessLookupError):
        signal.pidfd_send_signal(process, signal.SIGKILL)


def status_of(task):
    return dict(line.split(":\t", 1) for line in (task / "status").read_text().splitlines())


@pytest.mark.root
def test_daemon_that_drops_privileges(knot, daemon, whole_policy):
    process = daemon(whole_policy())
    assert judges_rightly(knot) and knot.wait_refusals()
    everything.wait_forwarding(knot)
    knot.wait_log("sync=connected")
    command_for(knot).text("block", OTHER)
    whole_policy(1)
    knot.knotc("reload")
    assert knot.verdict(source=everything.marker(1)) == "ip-denied"
    assert knot.verdict(source=OTHER) == "dynamic-block"

    tasks = Path("/proc", (knot.directory / "knot.pid").read_text().strip(), "task")
    for task in tasks.iterdir():
        status = status_of(task)
        assert (set(status["Uid"].split()), int(status["CapEff"], 16)) == ({str(NOBODY.pw_uid)}, 0)
    for name in "qfirewall.sock", "audit.jsonl":
        assert (knot.directory / name).stat().st_uid == NOBODY.pw_uid

    knot.knotc("stop")
    assert select.select([process], [], [], TIMEOUT)[0]
    assert knot.grep_log("shutting down") and not knot.grep_log("error:")
    assert not (knot.directory / "qfirewall.sock").exists()


@pytest.mark.root
@pytest.mark.parametrize("key, text", [("deny-sources-file", DENIED),
                                       ("policy-file", f"deny-sources: {DENIED}")])
def test_file_that_only_root_can_read_opens_nothing(knot, daemon, key, text):
    # knotd checks its configuration as root, and loads modules after it has become nobody.
    (path := knot.write("secret", text)).chmod(0o600)
    daemon({key: path})
    knot.wait_log("critical:", "refusing all queries", str(path), "Permission denied")
    assert knot.verdict(source=DENIED) == "policy-unavailable"
    path.chmod(0o644)
    knot.knotc("reload")
    assert (knot.verdict(source=DENIED), knot.verdict(source=OTHER)) == ("ip-denied", "passed")


def test_start_that_fails_after_the_load_ends_cleanly(knot, whole_policy):
    held = knot.write("held.pid", str(os.getpid()))
    knot.configure(whole_policy(), sections={"server": {"pidfile": held}})
    result = subprocess.run(knot.command_line("knotd", "-c", str(knot.config_file)),
                            capture_output=True, text=True, timeout=TIMEOUT)
    assert "audit event=change" in result.stdout and "already running" in result.stdout
    assert (result.returncode, result.stderr) == (1, "")


@pytest.mark.unsanitized
@pytest.mark.parametrize("step", ["+400d", "-400d"])
def test_wall_clock_steps(knot, clock, broker, cleanup, step):
    offset = knot.write("clock", "+0")
    knot.preload(*glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1"), FAKETIME_NO_CACHE=1,
                 FAKETIME_TIMESTAMP_FILE=offset, FAKETIME_DONT_FAKE_MONOTONIC=1, NO_FAKE_STAT=1)
    listed = knot.write("deny.txt", DENIED)
    knot.serve({"deny-sources-file": listed, "rate-limit-qps": 5, "policy-file": knot.write(
        "policy.yaml", json.dumps({"sync": {"servers": [{"port": broker.port}]}}))})
    knot.wait_log("sync=connected")
    cleanup.callback((peer := Peer(broker)).close)
    command = command_for(knot)
    command.text("block", "192.0.2.2", "--for", "1h")
    command.text("block", "192.0.2.3", "--for", "2s")
    wait_for(lambda: len(peer.heard("block")) == 2, "the blocks to be published")

    before = knot.burst([Query(source=OTHER)] * 3)
    knot.write("clock.new", step).replace(offset)
    assert before + knot.burst([Query(source=OTHER)] * 3) == ["NOERROR"] * 5 + ["REFUSED"]
    clock.advance(3)
    knot.wait_log("block=ended", "192.0.2.3")
    assert knot.log()[-1][:4] != knot.log()[0][:4], "the clock has not stepped"
    assert [knot.verdict(source=f"192.0.2.{host}") for host in (2, 3, 9)] == [
        "dynamic-block", "passed", "passed"]
    assert 3500 < command.json("blocks")["blocks"][0]["seconds_left"] <= 3600

    command.text("unblock", "192.0.2.2")
    (unblock,) = wait_for(lambda: peer.heard("unblock"), "the unblock to be published")
    assert all(unblock["stamp"] > block["stamp"] for block in peer.heard("block")
               if block["target"] == unblock["target"])
    for source in "192.0.2.4", "192.0.2.5":
        listed.write_text(source)
        knot.knotc("reload")
        assert knot.verdict(source=source) == "ip-denied"


def test_full_disk_under_the_log_the_audit_file_and_the_socket(tmp_path, new_namespace, new_server):
    namespace = new_namespace(f"mount -t tmpfs -o size=64k,nr_inodes=8 none {tmp_path}")

    def shell(script):
        return subprocess.run([*namespace.enter, "sh", "-c", f"cd {tmp_path} && {script}"],
                              capture_output=True, text=True).stdout

    knot = new_server(namespace=namespace)
    sections = {"log": [{"target": tmp_path / "log", "any": "notice"}]}
    knot.serve(DENY, sections=sections)
    shell("head -c 1M /dev/zero > full; touch full1 full2 full3 full4 full5 full6 full7")
    knot.change(DENY | {"log-limit": 10000, "refuse-qtypes": ["MX"],
                        "audit-file": tmp_path / "audit", "control-socket": tmp_path / "socket"},
                sections=sections)
    knot.wait_log("error:", "audit-file:", "No space left")
    knot.wait_log("error:", "control-socket:", "No space left")
    queries = [Query(source=DENIED), Query(source=OTHER), Query(source=OTHER, qtype="MX")]
    assert knot.burst(queries * 500) == ["REFUSED", "NOERROR", "REFUSED"] * 500
    assert knot.counters() == {"ip-denied": 500, "passed": 500, "qtype-refused": 500}

    # Lines that are still queued would fill the disk again.
    wait_for(lambda: knot.ask("last.example.com", source=DENIED) and
             knot.grep_log("name=last.example.com."), "the queued lines")
    shell("rm full*")
    wait_for(lambda: shell("test -S socket && echo yes"), "the socket")
    wait_for(lambda: knot.ask("later.example.com", source=DENIED) and
             "name=later.example.com." in shell("cat log"), "the log to go on")


@pytest.mark.unsanitized
def test_no_descriptors_left(knot, whole_policy):
    # The lowest are taken for good, so that the limit can be one that poll() accepts.
    knot.wrapper += ["bash", "-c", 'for n in {3..31}; do eval "exec $n</dev/null"; done; exec "$@"',
                     "bash"]
    knot.serve(whole_policy())
    command = command_for(knot)
    limits = resource.prlimit(knot.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(knot.pid, resource.RLIMIT_NOFILE, (32, limits[1]))
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(command.socket))
        knot.wait_log("error:", "control-socket:", "Too many open files")
    # The engine cannot be reached, so its rule stops every query that comes to it.
    assert set(knot.burst(everything.STOPPED + list(everything.ASKING))) == {"REFUSED"}
    assert set(knot.burst(everything.ANSWERED)) == {"NOERROR"}
    resource.prlimit(knot.pid, resource.RLIMIT_NOFILE, limits)
    wait_for(lambda: command.run("blocks").returncode == 0 and judges_rightly(knot), "the recovery")
    everything.wait_forwarding(knot)


@pytest.mark.unsanitized
def test_failing_poll_keeps_no_processor_busy(knot):
    def rests():
        return int(status_of(thread)["voluntary_ctxt_switches"])

    knot.serve(DENY)
    command = command_for(knot)
    (thread,) = (task for task in Path(f"/proc/{knot.pid}/task").iterdir()
                 if status_of(task)["Name"] == "qfirewall")
    # poll() refuses more entries than the process may have descriptors.
    limits = resource.prlimit(knot.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(knot.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    before = rests()
    wait_for(lambda: rests() > before + 10, "the thread to rest")
    assert knot.burst([Query(source=DENIED)]) == ["REFUSED"] and knot.wait_refusals()
    resource.prlimit(knot.pid, resource.RLIMIT_NOFILE, limits)
    assert command.json("top")["stopped"] == 1


@pytest.mark.concurrent
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, "stop"], ids=str)
def test_stop_in_the_middle_of_a_flood(knot, whole_policy, how):
    knot.serve(whole_policy() | {"log-limit": 10000}, sections={"server": {"udp-workers": 3}},
               zones={"example.com": None, "flooded.test": "default"})
    flood = [Query(f"r{index}.flooded.test", source=f"2001:db8:f::{index}") for index in range(300)]
    flood += [Query(f"r{index}.ask.example.com", source=everything.SOURCE) for index in range(5)]
    with Traffic(knot, flood + everything.STOPPED):
        knot.wait_log("mitigation=started")

    with knot.connect(flood[0]) as connection, contextlib.suppress(ConnectionRefusedError):
        deadline = time.monotonic() + TIMEOUT
        for turn in range(10000):
            if turn == 3:
                knot.knotc(how) if how == "stop" else knot.signal(how)
            for query in flood + everything.STOPPED:
                connection.send(query.proxy_header + query.wire)
            assert time.monotonic() < deadline
    knot.wait_end()
    assert knot.grep_log("shutting down")
    assert not (knot.directory / "qfirewall.sock").exists()


def test_commands_during_a_stop_leave_the_freed_configuration_alone(knot):
    hold = knot.directory / "hold"
    knot.preload(preload.shim("linger"), QFW_LINGER=str(hold))
    knot.serve({"deny-sources": [DENIED]})
    command = command_for(knot)
    question = "explain", "--source", DENIED, "www.example.com"
    assert command.json(*question)["zone"] == "example.com."

    hold.touch()
    try:
        knot.knotc("stop")
        knot.wait_log("the schema is freed")
        assert "knotd is stopping" in command.error(*question)
        assert command.json(*question, "--zone", "example.com")["reason"] == "ip-denied"
        for call in ["show"], ["top"], ["block", OTHER], ["blocks"], ["unblock", OTHER]:
            assert command.json(*call)
    finally:
        hold.unlink()
    knot.wait_end()
