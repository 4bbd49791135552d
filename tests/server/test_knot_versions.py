# SPDX-License-Identifier: GPL-3.0-or-later
"""The module in a Knot that it was not built for, and in one that it was never tested with.

Both are the installed Knot with another version written into its programs.
"""

import shutil
import subprocess
from pathlib import Path

import pytest

from harness import MODULE, TIMEOUT, Query, command_for, program, wait_for

DENIED = "192.0.2.1"
DENY = {"deny-sources": [DENIED], "ecs": False}
BUILT_FOR = "Knot DNS " + subprocess.check_output([program("knotd"), "-V"], text=True).split()[-1]
NEXT_PATCH = BUILT_FOR[:-1] + str((int(BUILT_FOR[-1]) + 1) % 10)
FUTURE = BUILT_FOR.replace("DNS 3", "DNS 9")
MISMATCH = f"built for {BUILT_FOR}, but this is {NEXT_PATCH}; build the module again"


def relabelled(knot, path, version):
    content = Path(path).read_bytes()
    assert BUILT_FOR.encode() in content
    copy = knot.write(Path(path).name, content.replace(BUILT_FOR.encode(), version.encode()))
    shutil.copymode(path, copy)
    return copy


def run_as(knot, version):
    for name in "knotd", "knotc":
        knot.programs[name] = str(relabelled(knot, program(name), version))


@pytest.mark.parametrize("policy", [DENY, {}], ids=["options", "empty"])
def test_another_knot_rejects_the_configuration_with_the_cause(knot, policy):
    run_as(knot, NEXT_PATCH)
    knot.configure(policy)
    check = knot.conf_check()
    assert check.returncode != 0 and MISMATCH in check.stdout
    start = subprocess.run(knot.command_line("knotd", "-c", str(knot.config_file)),
                           capture_output=True, text=True, timeout=TIMEOUT)
    assert start.returncode == 1 and MISMATCH in start.stderr


def test_another_knot_runs_where_the_module_is_not_used(knot):
    run_as(knot, NEXT_PATCH)
    knot.serve()
    assert knot.verdict() == "uncounted"


@pytest.mark.parametrize("own", [None, "default"], ids=["global", "zone"])
def test_another_knot_that_checks_nothing_lets_no_query_through(knot, own):
    knot.configure(None if own else DENY, policies={"default": DENY}, zones={"example.com": own})
    database = knot.import_config()
    run_as(knot, NEXT_PATCH)
    knot.start(database)
    assert knot.grep_log("critical:", f"failing all queries ({MISMATCH})")
    assert knot.burst([Query(source=DENIED), Query()]) == ["SERVFAIL"] * 2
    assert knot.burst([Query(tcp=True)]) == ["SERVFAIL"]


def test_untested_knot_takes_no_real_name_for_part_of_a_flood(knot):
    run_as(knot, FUTURE)
    knot.module = relabelled(knot, MODULE, FUTURE)
    knot.write_zone("example.com", "* A 192.0.2.3\n_dmarc TXT x\n")
    knot.serve({"policy-file": knot.write("policy.yaml", """
defence:
  detectors: [{type: prsd, minimum-number-of-children: 50, window: 600, action-duration: 600}]
""")})
    knot.burst([Query(f"r{number}.example.com", "TXT") for number in range(100)])
    assert knot.burst([Query("_dmarc.example.com"), Query("new.example.com")]) == [
        "NOERROR", "DROP"]


def test_untested_knot_judges_without_the_private_tricks(new_server, journal_namespace):
    # syslog() writes to /dev/log, which is to lead to this test's journald.
    subprocess.run([*journal_namespace.enter, "sh", "-ec", """
        mkdir /run/dev
        for name in null urandom; do
            touch /run/dev/$name
            mount --bind /dev/$name /run/dev/$name
        done
        ln -s /run/systemd/journal/dev-log /run/dev/log
        mount --rbind /run/dev /dev"""], check=True)
    knot = new_server(namespace=journal_namespace)
    run_as(knot, FUTURE)
    knot.module = relabelled(knot, MODULE, FUTURE)
    layout = {"policies": {"own": {"refuse-qtypes": ["MX"]}},
              "zones": {"example.com": None, "a.test": "own", "b.test": "own"}}
    queries = [Query(source=DENIED), Query(), Query("a.test", "MX"), Query("b.test", "MX"),
               Query("a.test", source=DENIED)]
    knot.serve(DENY, **layout)
    assert knot.burst(queries) == ["REFUSED", "NOERROR", "REFUSED", "REFUSED", "NOERROR"]
    knot.change({}, **layout)
    assert knot.burst(queries) == ["NOERROR", "NOERROR", "REFUSED", "REFUSED", "NOERROR"]
    assert len(knot.grep_log("warning:", f"not tested with {FUTURE}")) == 1
    assert knot.all_counters() == {}

    command = command_for(knot)
    question = "explain", "--source", DENIED, "www.example.com"
    assert "give it with --zone" in command.error(*question)
    assert command.json(*question, "--zone", "example.com")["action"] == "allow"

    wait_for(lambda: "reason=qtype-refused" in subprocess.run(
        [*journal_namespace.enter, "journalctl", "--grep", "zone=b.test."],
        capture_output=True, text=True).stdout, "the zone's line in the journal")
    assert [event.fields["reason"] for event in knot.refusals()] == ["ip-denied"]
