# SPDX-License-Identifier: GPL-3.0-or-later
"""The audit trail, in the log and in audit-file."""

import json
import os
import pwd
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from harness import command_for, knot_version, preload, program, wait_for

UID = os.geteuid()
NAME = pwd.getpwuid(UID).pw_name
KNOTC = f"event=change who=knotc user={NAME} uid={UID}"


def lines(knot, since=0):
    return [line.partition("', audit ")[2] for line in knot.grep_log("', audit ", since=since)]


def lines_of(knot, action):
    since = len(knot.log())
    action()
    # Knot answers one control client at a time, so all that the last one caused is done.
    knot.knotc("status")
    return lines(knot, since)


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_start_reload_signal_and_stop(knot):
    knot.serve({"rate-limit-qps": 100})
    assert lines(knot) == ["event=change who=start key=rate-limit-qps before=null after=100"]
    assert lines_of(knot, lambda: knot.knotc("reload")) == []
    assert lines_of(knot, lambda: knot.change({"refuse-qtypes": ["ANY"]})) == [
        f'{KNOTC} key=refuse-qtypes before=null after=["ANY"]',
        f"{KNOTC} key=rate-limit-qps before=100 after=null"]
    knot.configure({})
    since = len(knot.log())
    knot.signal(signal.SIGHUP)
    knot.wait_log("configuration reloaded", since=since)
    knot.stop()
    assert lines(knot, since) == [
        'event=change who=signal key=refuse-qtypes before=["ANY"] after=null']


@pytest.mark.root
def test_earlier_caller_is_not_named(knot):
    # From 3.4 on, Knot keeps a control connection open after its client has gone.
    knot.serve({})
    knot.directory.chmod(0o755)
    knot.control_socket.chmod(0o666)
    for limit in 1, 2, 3:
        knot.configure({"rate-limit-qps": limit})
        subprocess.run(["setpriv", "--reuid=nobody", program("knotc"), "-s", knot.control_socket,
                        "status"], check=True, capture_output=True)
        (line,) = lines_of(knot, lambda: knot.knotc("reload"))
        assert line.startswith(KNOTC)


def test_rejected_reload_is_no_change(knot):
    knot.serve({"rate-limit-qps": 1}, policies={"own": {}}, zones={"example.com": "own"})
    knot.configure({"rate-limit-qps": 2}, policies={"own": {"deny-sources-file": ["/no/list"]}},
                   zones={"example.com": "own"})
    assert lines_of(knot, lambda: knot.run_knotc("reload")) == []
    assert knot.grep_log("error:", "/no/list")


def test_commit(knot):
    knot.configure({"rate-limit-qps": 100})
    knot.start(knot.import_config())
    assert lines_of(knot, lambda: knot.commit(
        ["conf-set", "mod-qfirewall[default].rate-limit-qps", "5"])) == [
            f"{KNOTC} key=rate-limit-qps before=100 after=5"]
    assert lines_of(knot, lambda: knot.commit(["conf-set", "server.identity", "x"])) == []


def test_changed_files(knot):
    audit = knot.directory / "audit.jsonl"
    listed = knot.write("deny.txt", "192.0.2.0/24\n198.51.100.1\n")
    knot.write("policy.yaml", "deny-sources-file: deny.txt\nlog-limit: 1\n")
    knot.serve({"policy-file": knot.directory / "policy.yaml", "audit-file": audit})
    knot.write("deny.txt", "192.0.2.0/24\n" + "".join(f"10.0.{2 * n}.0/24\n" for n in range(9)))
    owner = 54321 if UID == 0 else UID
    os.chown(listed, owner, -1)
    line, = lines_of(knot, lambda: knot.knotc("reload"))
    change, = records(audit)[-1]["changes"]
    assert change["added"] == [f"10.0.{2 * n}.0/24" for n in range(5)]
    assert (change["removed"], change["owner_uid"]) == (["198.51.100.1"], owner)
    assert [change[side][0]["entries"] for side in ("before", "after")] == [2, 10]
    assert line.startswith(f"{KNOTC} owner={change['owner']} key=deny-sources-file before=")
    assert line.endswith(' removed=["198.51.100.1"]') and ' added=["10.0.0.0/24",' in line
    assert all(change[side][0]["digest"] in line for side in ("before", "after"))

    knot.write("policy.yaml", "# A comment\ndeny-sources-file: deny.txt\n")
    assert lines_of(knot, lambda: knot.knotc("reload")) == [
        f"{KNOTC} owner={NAME} key=log-limit before=1 after=null"]


def test_long_list(knot):
    hosts = [f"192.0.2.{host}" for host in range(30)]
    knot.serve({"exempt-sources": hosts[:-1]})
    line, = lines_of(knot, lambda: knot.change({"exempt-sources": hosts[1:]}))
    assert re.search(r'before={"entries":29,"digest":"\w{16}"} after={"entries":29,.*'
                     r' added=\["192.0.2.29"\] removed=\["192.0.2.0"\]$', line)


def test_cut_values_still_show_the_difference(knot):
    rules = [f"drop name == 'host{number}.example.com'" for number in range(12)]
    files = [knot.write(f"list{number}.txt", "192.0.2.1\n") for number in range(4)]
    knot.serve({"query-rules": [*rules, "drop type == 'MX'"], "deny-sources-file": files})
    knot.write("list3.txt", "192.0.2.22\n")
    of_files, of_rules = lines_of(knot, lambda: knot.change(
        {"query-rules": [*rules, "drop type == 'NS'"], "deny-sources-file": files}))
    assert re.search(r'before=\.{3}.*3.txt","bytes":10.* after=.*3.txt","bytes":11', of_files)
    assert re.search(r"before=\.{3}\"drop .*'MX'\"] after=\.{3}\"drop .*'NS'\"]$", of_rules)


def test_places(knot):
    policies = {"corp": {}, "open": {}}

    def change(default, policy):
        return lines_of(knot, lambda: knot.change(default, policies=policies, zones={
            "example.com": policy, "a.example": "corp", "b.example": "open"}))

    knot.serve({}, policies=policies,
               zones={"example.com": "corp", "a.example": "corp", "b.example": "open"})
    assert lines(knot) == []
    zone = f"{KNOTC} key=module zone=example.com."
    assert change({}, "corp") == []
    assert change({}, "open") == [f'{zone} before="corp" after="open"']
    assert change({}, None) == [f'{zone} before="open" after=null']
    assert change({}, "corp") == [f'{zone} before=null after="corp"']
    assert change(None, "corp") == [f'{KNOTC} key=global-module before="default" after=null']
    assert change({}, "corp") == [f'{KNOTC} key=global-module before=null after="default"']


def test_zone_commands_and_a_stop_are_no_change(knot):
    knot.serve({"log-limit": 1}, policies={"own": {"log-limit": 2}}, zones={"example.com": "own"})
    since = len(knot.log())
    knot.back_up("example.com")
    knot.restore("example.com")
    knot.knotc("-b", "-f", "zone-reload", "example.com")
    knot.knotc("reload")
    knot.stop()
    assert len(lines(knot)) == 2 and lines(knot, since) == []


def test_blocks(knot):
    audit = knot.directory / "audit.jsonl"
    knot.serve({"audit-file": audit})
    command = command_for(knot)
    command.text("block", "198.51.100.0/24", "--comment", "ticket 12")
    command.text("unblock", "198.51.100.0/24")
    command.error("unblock", "198.51.100.0/24")
    who = f"who=qfirewall user={NAME} uid={UID} target=198.51.100.0/24"
    assert lines(knot)[1:] == [f'event=block {who} action=refuse duration=600 comment="ticket 12"',
                               f"event=unblock {who}"]
    _, block, unblock = records(audit)
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", block.pop("time"))
    assert block == {"version": 1, "policy": "default", "event": "block", "who": "qfirewall",
                     "user": NAME, "uid": UID, "target": "198.51.100.0/24", "action": "refuse",
                     "duration": 600, "comment": "ticket 12"}
    assert unblock["event"] == "unblock" and audit.stat().st_mode & 0o137 == 0


def test_stored_file_with_a_torn_line_and_a_change_while_down(knot):
    audit = knot.directory / "audit.jsonl"
    stored = (Path(__file__).parent / "harness/audit-v1.jsonl").read_text().replace(
        "@PATH@", str(audit)) + '{"version":1,"policy":"default","state":{"rate-li'
    audit.write_text(stored)
    options = {"refuse-qtypes": ["ANY"], "rate-limit-qps": 5, "audit-file": audit}
    knot.serve(options)
    assert "# changed 2026-01-31T03:00:00Z by knotc, user alice\n" in command_for(knot).text("show")
    knot.stop()
    assert lines(knot) == [] and audit.read_text() == stored

    knot.serve({**options, "rate-limit-qps": 6})
    assert lines(knot) == ["event=change who=start key=rate-limit-qps before=5 after=6"]
    assert audit.read_text().startswith(stored + "\n")
    assert json.loads(audit.read_text()[len(stored):])["state"]["rate-limit-qps"] == 6


def test_rotated_and_moved_file(knot):
    first, second = knot.directory / "first", knot.directory / "second"
    knot.serve({"audit-file": first})
    first.unlink()
    knot.change({"audit-file": second})
    assert records(first) == records(second)
    assert records(first)[0]["changes"] == [
        {"key": "audit-file", "before": str(first), "after": str(second)}]


def test_full_disk(tmp_path, new_namespace, new_server):
    namespace = new_namespace(f"mount -t tmpfs -o size=128k none {tmp_path}")

    def shell(script):
        return subprocess.run([*namespace.enter, "sh", "-c", f"cd {tmp_path} && {script}"],
                              capture_output=True, text=True).stdout

    knot = new_server(namespace=namespace)
    options = {"audit-file": tmp_path / "audit"}
    knot.serve(options)
    before = shell("cat audit; head -c 1M /dev/zero > filler")
    rule = "refuse type == 'ANY'" + " " * 70000 + "&& true"
    knot.change({**options, "policy-file": knot.write("policy.yaml", f"query-rules: {rule}")})
    knot.wait_log("error:", "audit-file:", "No space left")
    assert knot.verdict(qtype="ANY") == "query-rule"
    assert knot.grep_log("audit event=change", "key=query-rules")

    shell("rm filler")
    command_for(knot).text("block", "192.0.2.1")
    first, torn, last = shell("cat audit").splitlines(keepends=True)
    assert first == before and torn.startswith('{"version":1')
    assert json.loads(last)["event"] == "block"


@pytest.mark.parametrize("option, is_relative", [
    ("listen", False), ("listen", True), *[("listen-tls", False)] * (knot_version() >= (3, 4))])
def test_dns_client_on_a_unix_socket_is_not_the_caller(knot, cleanup, option, is_relative):
    knot.preload(preload.shim("old_kernel"))
    path = knot.directory / "dns.sock"
    sections = {"server": {option: path.name if is_relative else path, "tcp-idle-timeout": 600}}
    knot.serve({"rate-limit-qps": 1}, sections=sections)
    assert [line.split()[1] for line in lines(knot)] == ["who=start"]

    before = knot.descriptors()
    client = cleanup.enter_context(socket.socket(socket.AF_UNIX))
    knot.directory.chmod(0o755)
    # Root can have another user connect, whom the audit must neither name nor mix up with knotc's.
    subprocess.run([*["setpriv", "--reuid=nobody"] * (UID == 0), "/usr/bin/python3", "-c",
                    f"import socket; socket.socket(fileno=0).connect('{path}')"],
                   stdin=client, check=True)
    wait_for(lambda: knot.descriptors() > before, "knotd to accept")
    (line,) = lines_of(knot, lambda: knot.change({"rate-limit-qps": 2}, sections=sections))
    assert line.startswith(KNOTC)

    knot.configure({"rate-limit-qps": 3}, sections=sections)
    since = len(knot.log())
    knot.signal(signal.SIGHUP)
    knot.wait_log("configuration reloaded", since=since)
    knot.stop()
    assert lines(knot, since) == ["event=change who=signal key=rate-limit-qps before=2 after=3"]
