# SPDX-License-Identifier: GPL-3.0-or-later
"""The command line, show, and manual blocks."""

import json
import os
import re
import shutil

import pytest

from harness import BINARY, MODULE, Command, Query, command_for, wait_for

COMMANDS = ["check", "explain", "replay", "status", "show", "top", "hits", "metrics", "report",
            "blocks", "block", "unblock", "flush", "update", "xdp", "kubernetes"]
EXPLAIN = ["explain", "--source", "192.0.2.1"]
LIVE = [["status"], ["show"], ["top"], ["hits"], ["blocks"], ["block", "192.0.2.1"],
        ["unblock", "192.0.2.1"], [*EXPLAIN, "example.com"]]
DETECTOR = {"type": "query-rate", "rate": 0.1, "seconds": 100, "action-duration": 600,
            "action": "refused"}


def defended(knot):
    return {"policy-file": knot.write("policy.yaml", json.dumps(
        {"defence": {"exclude-ranges": ["127.0.0.1/32", "192.0.2.128/25"],
                     "detectors": [DETECTOR]}}))}


def test_help_and_version():
    for flag in "-h", "--help":
        assert re.findall(r"(?m)^  ([a-z]+)\b", Command().text(flag)) == COMMANDS
    assert max(map(len, Command().text("--help").splitlines())) <= 80
    for flag in "-V", "--version":
        assert re.fullmatch(r"qfirewall \(\S+\) \d+\.\d+\S*\n", Command().text(flag))


@pytest.mark.parametrize("arguments, complaint", [
    ([], "no command"),
    (["shwo"], "did you mean 'show'?"),
    (["show", "--nonsense"], "--nonsense"),
    (["show", "extra"], "usage: qfirewall show"),
    (["show", "--for", "1m"], "'show' takes no --for"),
    (["top", "--limit", "0"], "--limit takes a number"),
    (["explain", "example.com"], "needs --source"),
    (["explain", "--source", "192.0.2", "example.com"], "not an address"),
    ([*EXPLAIN, "a..b"], "not a domain name"),
    ([*EXPLAIN, "example.com", "AAA"], "AAA"),
    ([*EXPLAIN, "--proto", "sctp", "example.com"], "--proto"),
    ([*EXPLAIN, "--ecs", "192.0.2.0/33", "example.com"], "--ecs"),
    ([*EXPLAIN, "--zone", "example.net", "example.com"], "not in 'example.net'"),
    ([*EXPLAIN, "-f", "policy.yaml", "example.com"], "do not apply"),
    (["block", "192.0.2.256"], "192.0.2.256"),
    (["block", "*.example.com"], "not an address, a network or a name"),
    (["block", "192.0.2.1", "--for", "366d"], "--for"),
    (["block", "192.0.2.1", "--action", "allow"], "--action"),
    (["block", "192.0.2.1", "--comment", "x" * 100], "--comment"),
    (["xdp"], "usage: qfirewall xdp"),
    (["status", "--memory", "8"], "'status' takes no --memory"),
])
def test_wrong_call(tmp_path, arguments, complaint):
    assert complaint in Command(socket=tmp_path / "none").error(*arguments, status=2)


def test_no_server_and_no_such_policy(knot):
    for arguments in LIVE:
        assert Command(knot).error("--json", *arguments).startswith("error: no server at /")
    knot.serve({})
    command = command_for(knot)
    for arguments in LIVE:
        assert re.fullmatch(r"error: no such policy 'defualt'.* 'default'\?\n",
                            command.error("-p", "defualt", *arguments))


@pytest.mark.root
def test_only_the_user_and_group_may_connect(knot):
    knot.serve({})
    command_for(knot)
    knot.directory.chmod(0o755)
    binary = shutil.copy(BINARY, knot.directory)

    def as_group(gid):
        return Command(knot, binary=binary,
                       prefix=["setpriv", "--reuid=54321", f"--regid={gid}", "--clear-groups"])

    assert as_group(54321).error("show").startswith("error: no permission to use /")
    as_group(os.getegid()).text("block", "192.0.2.1")
    knot.wait_log("audit event=block who=qfirewall user=54321 uid=54321 target=192.0.2.1")


def test_finds_the_only_socket(new_namespace, new_server):
    namespace = new_namespace("mount -t tmpfs none /run; ip link set lo up", network=True)
    command = Command(prefix=namespace.enter)
    assert "no server at /run/knot/qfirewall.sock" in command.error("show")
    first, second = new_server(namespace=namespace), new_server(namespace=namespace)
    first.serve({"rate-limit-qps": 7})
    command_for(first)
    assert "rate-limit-qps: 7\n" in command.text("show")
    second.serve({})
    command_for(second)
    assert "several servers" in command.error("show")


@pytest.mark.root
def test_socket_of_another_user_is_not_taken_unasked(new_namespace, new_server):
    namespace = new_namespace("mount -t tmpfs none /run; ip link set lo up", network=True)
    knot = new_server(namespace=namespace)
    knot.module = shutil.copy(MODULE, knot.directory)
    shutil.chown(knot.directory, "nobody")
    knot.serve({}, sections={"server": {"user": "nobody:nogroup"}})
    assert command_for(knot).json("blocks") == {"blocks": []}
    assert "another user" in Command(prefix=namespace.enter).error("block", "192.0.2.1")
    assert command_for(knot).json("blocks") == {"blocks": []}


def test_block_that_only_some_policies_take_says_so(knot):
    knot.serve({}, policies={"full": {}}, zones={"example.com": "full"})
    command = command_for(knot)
    # A table has room for 32 different prefix lengths.
    for length in range(33, 65):
        command.text("-p", "full", "block", f"2001:db8::/{length}")
    complaint = command.error("block", "192.0.2.1")
    assert "policy 'full'" in complaint and "1 other policies have taken" in complaint
    assert knot.verdict("unserved.test", source="192.0.2.1") == "dynamic-block"


def test_colour_only_on_a_terminal(knot):
    knot.serve({"refuse-qtypes": ["ANY"]})
    command = command_for(knot)
    for arguments in ["show"], [*EXPLAIN, "example.com", "ANY"]:
        piped = command.text(*arguments)
        with command.terminal(*arguments) as read:
            coloured = read()
        assert "\033" not in piped and "\033[" in coloured
        assert re.sub(r"\033\[\d+m", "", coloured) == piped
        with command.terminal(*arguments, NO_COLOR="1") as read:
            assert read() == piped


def test_show(knot):
    listed = knot.write("deny.txt", "192.0.2.0/24\n198.51.100.1\n")
    own = {"own": {"deny-sources-file": [listed]}}
    zones = {f"z{number}.example": "own" for number in range(12)}
    knot.serve({"refuse-qtypes": ["ANY"]}, policies=own, zones=zones)
    command = command_for(knot)
    knot.change({"refuse-qtypes": ["ANY", "AXFR"]}, policies=own, zones=zones)

    shown = {policy["id"]: policy for policy in command.json("show")["policies"]}
    assert [(policy["global"], policy["zone_count"], len(policy["zones"]), policy["changed"]["who"])
            for policy in (shown["default"], shown["own"])] == [
                (True, 0, 0, "knotc"), (False, 12, 10, "start")]
    assert shown["default"]["options"]["refuse-qtypes"] == ["ANY", "AXFR"]
    assert shown["default"]["options"]["log-limit"] == 100
    file, = shown["own"]["options"]["deny-sources-file"]
    assert (file["path"], file["entries"], file["bytes"]) == (str(listed), 2, 26)

    text = command.text("show", "-p", "own")
    assert text.startswith("own:\n") and " and 2 more\n" in text and "default:\n" not in text
    assert f"    - {listed}  # 2 entries, 26 bytes, digest {file['digest']}\n" in text
    assert "  ecs: on\n" in text
    assert re.search(r"# changed \d{4}-\S+Z by start\n", text)


@pytest.mark.parametrize("has_defence", [False, True])
def test_block_lasts_over_a_reload_until_unblocked(knot, has_defence):
    options = {**(defended(knot) if has_defence else {}), "exempt-sources": ["192.0.2.200"]}
    knot.serve(options)
    command = command_for(knot)
    assert command.text("blocks") == "No blocks\n"
    assert command.text("block", "192.0.2.130/25", "--for", "2h", "--comment", "ticket 12") == (
        "Blocked 192.0.2.128/25 (refuse) for 2h00m in policy default\n")
    knot.change({**options, "log-limit": 5})
    assert [knot.verdict(source=f"192.0.2.{host}") for host in (127, 128, 200)] == [
        "passed", "dynamic-block", "uncounted"]

    block, = command.json("blocks")["blocks"]
    assert 7100 < block.pop("seconds_left") <= 7200
    assert block == {"policy": "default", "target": "192.0.2.128/25", "detector": "manual",
                     "action": "refuse", "applies": "all", "comment": "ticket 12"}
    assert re.search(r"\n192.0.2.128/25 +default +manual +refuse +all +\dh\d\dm  ticket 12\n",
                     command.text("blocks"))

    assert re.search(r"\n  blocks +refuse +192.0.2.128/25  manual, \d+ s left: ticket 12\n",
                     command.text("explain", "--source", "192.0.2.129", "example.com"))

    assert "no block of exactly 192.0.2.128" in command.error("unblock", "192.0.2.128")
    assert command.json("unblock", "192.0.2.128", status=1)["policies"] == []
    assert command.text("unblock", "192.0.2.128/25") == (
        "Unblocked 192.0.2.128/25 in policy default\n")
    assert knot.verdict(source="192.0.2.128") == "passed"


def test_actions_names_and_policies(knot):
    knot.serve({}, policies={"own": {}}, zones={"example.com": None, "example.net": "own"})
    command = command_for(knot)
    for action, seen in {"drop": "DROP", "truncate": "TC", "nxdomain": "NXDOMAIN",
                         "servfail": "SERVFAIL", "refuse": "REFUSED"}.items():
        assert command.json("block", "-p", "own", "2001:db8::/32", "--action", action)[
            "policies"] == ["own"]
        assert knot.burst([Query(name, source="2001:db8::1")
                           for name in ("example.net", "example.com")]) == [seen, "NOERROR"]
    assert len(command.json("blocks")["blocks"]) == 1

    assert "for 365d00h in policies " in command.text("block", "WWW.example.com", "--for", "365d")
    assert [knot.verdict(name) for name in ("www.example.com", "a.wWw.example.com",
                                            "awww.example.com", "example.com")] == [
        "dynamic-block", "dynamic-block", "passed", "passed"]
    assert " www.example.com.  manual, " in command.text(*EXPLAIN, "a.www.example.com")
    assert sorted(command.json("unblock", "www.example.com.")["policies"]) == ["default", "own"]
    assert knot.verdict() == "passed"


def test_block_expires(knot):
    knot.serve({})
    command = command_for(knot)
    assert command.json("block", "192.0.2.1", "--for", "1s") == {
        "target": "192.0.2.1/32", "policies": ["default"], "duration": 1, "action": "refuse"}
    command.text("block", "192.0.2.2")
    wait_for(lambda: knot.verdict(source="192.0.2.1") == "passed", "the end of the block")
    assert [block["target"] for block in command.json("blocks")["blocks"]] == ["192.0.2.2/32"]


def test_unblock_ends_a_detectors_block(knot):
    knot.serve(defended(knot))
    command = command_for(knot)
    assert knot.burst([Query(source="192.0.2.1")] * 20)[-1] == "REFUSED"
    block, = command.json("blocks")["blocks"]
    assert (block["target"], block["detector"]) == ("192.0.2.1/32", "query-rate")
    assert re.search(r"(?s)192.0.2.1/32  query-rate, .* reason dynamic-block\n",
                     command.text(*EXPLAIN, "example.com"))
    command.text("unblock", "192.0.2.1")
    assert command.json("blocks") == {"blocks": []}
    assert knot.verdict(source="192.0.2.1") == "passed"
