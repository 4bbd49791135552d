# SPDX-License-Identifier: GPL-3.0-or-later
"""`watch-files`, the files in `qfirewall status`, and the knotc commands that read no list."""

import json
import os
import time

import pytest

from harness import Query, Traffic, command_for, outcome, wait_for

FIRST, SECOND, ALWAYS = "127.0.3.1", "127.0.3.2", "127.0.3.3"


def is_refused(knot, source):
    return outcome(knot.ask(source=source)) == "REFUSED"


def serve(knot, **options):
    knot.serve({"deny-sources-file": [knot.write("list.txt", f"{FIRST}\n")], "watch-files": True,
                **options})
    return command_for(knot)


def policy_status(command):
    return command.json("status")["policies"][0]


def test_change_is_applied_within_two_seconds_and_audited(knot, clock):
    command = serve(knot, **{"audit-file": knot.directory / "audit.jsonl"})
    command.text("block", ALWAYS, "--for", "1h")
    knot.replace("list.txt", f"{SECOND}\n")
    for _ in range(4):
        clock.advance(0.25)
        # The second reply comes from a turn of the module's thread that has seen the new time.
        command.text("blocks")
        command.text("blocks")
    wait_for(lambda: is_refused(knot, SECOND), "the new list")
    assert not is_refused(knot, FIRST) and is_refused(knot, ALWAYS)
    knot.wait_log("audit event=change who=watch-files", "key=deny-sources-file", SECOND)
    record = json.loads((knot.directory / "audit.jsonl").read_text().splitlines()[-1])
    assert (record["who"], record["changes"][0]["key"]) == ("watch-files", "deny-sources-file")
    assert knot.grep_log("configuration reloaded") == []


def test_without_the_option_a_change_waits_for_a_reload(knot, clock):
    command = serve(knot, **{"watch-files": None})
    knot.replace("list.txt", f"{SECOND}\n")
    for _ in range(10):
        clock.advance(1)
        command.text("blocks")
    assert is_refused(knot, FIRST) and not is_refused(knot, SECOND)


@pytest.mark.parametrize("content, cause", [
    ("<!DOCTYPE html>", "HTML"), ("127.0.3.999\n", "list.txt:1"), ("", "no entries any more"),
    (None, "No such file")])
def test_bad_file_is_logged_and_the_old_one_stays(knot, content, cause):
    command = serve(knot)
    if content is None:
        (knot.directory / "list.txt").unlink()
    else:
        knot.replace("list.txt", content)
    knot.wait_log("error:", "keeping the old lists and databases", cause)
    wait_for(lambda: cause in policy_status(command).get("stale", ""), "the fault in status")
    assert is_refused(knot, FIRST) and "the old files stay in force" in command.text("status")

    knot.replace("list.txt", f"{SECOND}\n")
    wait_for(lambda: is_refused(knot, SECOND), "the mended list")
    wait_for(lambda: "stale" not in policy_status(command), "the fault to clear")
    assert len(knot.grep_log("keeping the old lists")) == 1


def test_databases_and_named_lists_are_watched_but_not_the_policy_file(knot):
    knot.write("names.txt", "a.example.com\n")
    policy = {"watch-files": True, "geoip-db": knot.geoip({FIRST: "KP"}), "deny-countries": "KP",
              "lists": {"names": {"file": "names.txt"}}, "query-rules": "refuse name IN @names"}
    knot.serve({}, policies={"own": knot.policy_file(policy)},
               zones={"example.com": "own", "example.org": "own"})
    knot.policy_file({})
    knot.geoip({SECOND: "KP"}, "new.mmdb").rename(policy["geoip-db"])
    wait_for(lambda: is_refused(knot, SECOND), "the new database")
    assert knot.verdict("www.example.org", source=SECOND) == "country-denied"
    knot.replace("names.txt", "www.example.org\n")
    wait_for(lambda: outcome(knot.ask("www.example.org")) == "REFUSED", "the new names")


@pytest.mark.concurrent
def test_no_query_slips_through_while_files_change_and_knotd_reloads(knot):
    def options(number):
        return f"{ALWAYS}\n127.0.4.{number}\n"

    policy = {"deny-sources-file": [knot.write("list.txt", options(0))], "watch-files": True,
              "log-limit": 5, "rate-limit-qps": 1000000}
    knot.serve(policy, policies={"own": policy}, zones={"example.com": None, "own.example": "own"})
    command = command_for(knot)
    expected = {Query(f"www.{zone}", source=source): {reply}
                for zone in ("example.com", "own.example")
                for source, reply in ((ALWAYS, "REFUSED"), (FIRST, "NOERROR"))}
    with Traffic(knot, list(expected)) as traffic:
        for number in range(1, 7):
            knot.replace("list.txt", options(number))
            if number % 2:
                knot.knotc("reload")
                knot.replace("list.txt", options(number := number + 100))
            command.text("explain", "--source", ALWAYS, "www.own.example")
            wait_for(lambda: knot.burst([Query(name, source=f"127.0.4.{number}") for name in (
                "example.com", "own.example")]) == ["REFUSED"] * 2, "the new list")
    assert traffic.seen() == expected


def test_a_stalled_transfer_holds_no_list_back(knot):
    knot.write_zone("example.com", "".join(f'r{number} TXT "{"x" * 250}"\n'
                                           for number in range(40000)))
    knot.serve({"deny-sources-file": [knot.write("list.txt", FIRST)], "watch-files": True},
               template={"acl": "open"}, sections={
                   "server": {"tcp-io-timeout": 0},
                   "acl": [{"id": "open", "address": "127.0.0.1", "action": "transfer"}]})
    transfer = Query("example.com", "AXFR", tcp=True)
    with knot.connect(transfer) as connection:
        connection.send(transfer.wire)
        connection.receive()
        for source in SECOND, ALWAYS:
            knot.replace("list.txt", source)
            wait_for(lambda: is_refused(knot, source), "the new list")
        assert knot.grep_log("AXFR, outgoing", "finished") == []


def test_status_shows_the_size_and_age_of_each_file(knot):
    path = knot.write("bad.txt", "192.0.2.1\n192.0.2.9\n")
    os.utime(path, (time.time() - 7230,) * 2)
    knot.serve(knot.policy_file({
        "lists": {"bad": {"file": path}}, "deny-sources": "@bad", "geoip-db": knot.geoip(
            {FIRST: "KP"}), "query-rules": "log client_ip IN @bad"}))
    command = command_for(knot)
    files = {file["option"]: file for file in policy_status(command)["files"]}
    assert len(policy_status(command)["files"]) == 2 and "entries" not in files["geoip-db"]
    assert {"list": "bad", "path": str(path), "entries": 2, "bytes": 20}.items() <= (
        files["lists"].items())
    assert 7229 <= files["lists"]["age_seconds"] < 7800
    assert "  list      @bad: 2 entries, 2h" in command.text("status")


def test_only_the_knotc_commands_that_check_read_a_list(knot):
    knot.serve({"deny-sources-file": [knot.write("list.txt", FIRST)]})
    knot.write("list.txt", "<html>")

    def works(*command):
        return knot.run_knotc("-c", str(knot.config_file), *command).returncode == 0

    assert works("status") and works("zone-status") and works("stats")
    assert not works("conf-check") and not works("reload")
    assert is_refused(knot, FIRST)
