# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfirewall report` on written logs, and on those of a real knotd and a real journald."""

import collections
import datetime
import gzip
import json
import os
import random
import subprocess
import time

import dns.name
import pytest

from harness import MODULE, TIMEOUT, Query, wait_for

COMMAND = [MODULE.parent.parent / "qfirewall", "report"]
NOON = 1769860800  # 2026-01-31T12:00:00Z
CHANGE = "audit event=change who=knotc user=root uid=0 owner=alice key=log-limit before=1 after=5"


def stamp(seconds, form="%FT%TZ"):
    return time.strftime(form, time.gmtime(seconds))


def line(message, at=NOON, policy="default"):
    return f"{stamp(at, '%FT%T+0000')} notice: module 'mod-qfirewall/{policy}', {message}\n"


def query(reason="ip-denied", action="refuse", client="192.0.2.1", name="example.com.", more=""):
    return (f"action={action} reason={reason} client={client} port=53 proto=udp {more}"
            f"zone=example.com. type=A name={name}")


def run(log, *arguments, zone="UTC0", wrapper=()):
    return subprocess.run([*wrapper, *COMMAND, *arguments], capture_output=True, timeout=60,
                          input=log.encode() if isinstance(log, str) else log,
                          env={**os.environ, "TZ": zone})


def report(log, *arguments, **options):
    result = run(log, "--json", *arguments, **options)
    assert (result.returncode, result.stderr) == (0, b"")
    return json.loads(result.stdout)


def counts(rows):
    return {row["value"]: row["count"] for row in rows}


def test_totals_count_summaries_and_dry_runs_but_not_log_rules():
    log = "".join(map(line, [
        query(more="country=DE "), query(more="dry-run=on "), query("query-rule", "log"),
        "suppressed=1011 ip-denied=11 rate-limited=1000", "loaded"]))
    result = report(log)
    assert counts(result["reasons"]) == {"rate-limited": 1000, "ip-denied": 13}
    assert result["timeline"][0]["reasons"] == counts(result["reasons"])
    expected = {"lines": 5, "recognised": 4, "stopped": 1013, "logged": 2, "suppressed": 1011,
                "dry_run": 1, "log_only": 1}
    assert {key: result[key] for key in expected} == expected
    assert (counts(result["clients"]), counts(result["countries"])) == ({"192.0.2.1": 2}, {"DE": 1})
    text = run(log).stdout.decode()
    for part in "Stopped queries: 1013", "dry run: 1.", "log rules: 1.", "logged lines only":
        assert part in text


def test_matches_of_log_rules_do_not_count_as_stopped():
    assert report(line(query("query-rule", "log")) + line("unlogged=9"))["stopped"] == 0


def test_unknown_reasons_and_cut_summaries_keep_the_total():
    log = line(query("new")) + line("suppressed=30 view=10 newer=5 rate-lim")
    assert counts(report(log)["reasons"]) == {"other": 21, "view": 10}


@pytest.mark.parametrize("prefix", [
    "2026-01-31T13:00:00+0100 notice: [example.com.] ",
    "2026-01-31T06:30:00-05:30 ns1 knotd[7]: notice: ",
    "2026-01-31T12:00:00.123456+00:00 knotd[7]: [example.com.] ",
    "2026-01-31T14:00:00 notice: ",
    "\ufeff2026-01-31T12:00:00Z notice: ",
    "\0\0\0002026-01-31T12:00:00Z notice: ",
    "Dez 31 01:00:00 ns1 knotd[7]: 2026-01-31T12:00:00+0000 notice: ",
])
@pytest.mark.parametrize("end", ["\n", "\r\n", ""])
def test_prefixes_and_line_ends(prefix, end):
    result = report(f"{prefix}module 'mod-qfirewall/a', {query()}{end}", zone="EET-2")
    assert (result["from"], counts(result["names"])) == (stamp(NOON), {"example.com.": 1})


@pytest.mark.parametrize("days", [0, 40, 200, 360])
def test_time_without_a_year_is_local_and_past(days):
    then = int(time.time()) - days * 86400
    log = f"{stamp(then + 7200, '%b %e %T')} ns1 knotd[7]: module 'mod-qfirewall/a', {query()}"
    assert report(log, zone="EET-2")["from"] == stamp(then)


@pytest.mark.parametrize("prefix", ["", "déc. 21 04:42:22 ns1 knotd[7]: ", "2026-02-31T00:00:00Z "])
def test_line_without_a_time_is_counted_but_not_drawn(prefix):
    result = report(f"{prefix}notice: module 'mod-qfirewall/a', {query()}")
    assert (result["stopped"], result["undated"], result["timeline"]) == (1, 1, [])


def test_journal_entries():
    message = f"module 'mod-qfirewall/a', {query()}"
    entries = [{"MESSAGE": message}, {"MESSAGE": [*message.encode(), 255]}, {"MESSAGE": None},
               {"_CMDLINE": json.dumps({"MESSAGE": message}), "_COMM": "MESSAGE", "MESSAGE": "no"}]
    result = report("\n".join(json.dumps({**entry, "__REALTIME_TIMESTAMP": f"{NOON}999999"})
                              for entry in entries))
    assert counts(result["names"]) == {"example.com.": 1, "example.com.?": 1}
    assert result["to"] == stamp(NOON)


@pytest.mark.parametrize("span", [1, 143, 145, 5000, 86400 * 3, 86400 * 4000])
def test_timeline_is_exact_in_any_order(span):
    rng = random.Random(span)
    events = [(NOON + rng.randrange(span), rng.choice(["view", "prsd"])) for _ in range(1000)]
    result = report("".join(line(query(reason), at) for at, reason in events))
    width = result["bucket_seconds"]
    assert len(result["timeline"]) <= 144
    assert collections.Counter((stamp(at - at % width), reason) for at, reason in events) == {
        (bucket["time"], reason): count
        for bucket in result["timeline"] for reason, count in bucket["reasons"].items()}
    assert result == report("".join(line(query(reason), at) for at, reason in sorted(events)))


def test_audit_and_blocks():
    detail = 'before=["a b"] after=" who=x target=y" added=[1] removed=[]'
    log = (line("audit event=unblock who=qfirewall uid=7 target=192.0.2.0/24", NOON + 2)
           + line(f"audit event=change who=signal key=comment zone=example.com. {detail}")
           + line("block=started client=192.0.2.1/32 detector=query-rate action=drop duration=6")
           + line("block=ended client=192.0.2.1/32 detector=query-rate action=drop duration=6")
           + line('mitigation=started suffix=example.com. detector=prsd comment="a client=b"')
           + line("block=unlogged count=3"))
    result = report(log)
    change, unblock = result["audit"]["entries"]
    assert change == {"time": stamp(NOON), "policy": "default", "event": "change", "who": "signal",
                      "key": "comment", "zone": "example.com.", "detail": detail}
    assert unblock["target"] == "192.0.2.0/24"
    assert [bucket["changes"] for bucket in result["timeline"]] == [1, 0, 0]
    assert [entry.get("client") for entry in result["started"]["entries"]] == ["192.0.2.1/32", None]
    assert (result["blocks_started"], result["mitigations_started"], result["blocks_unlogged"],
            result["stopped"]) == (1, 1, 3, 0)
    assert b"qfirewall as uid 7: unblock 192.0.2.0/24\n" in run(log).stdout


def test_audit_keeps_the_newest_and_marks_them_all():
    times = random.Random(1).sample(range(NOON, NOON + 1000), 1000)
    log = "".join(line(CHANGE, at) for at in times)
    result = report(log)
    assert [entry["time"] for entry in result["audit"]["entries"]] == [
        stamp(at) for at in sorted(times)[-256:]]
    assert sum(bucket["changes"] for bucket in result["timeline"]) == 1000
    assert b"744 earlier left out" in run(log).stdout


def test_policy_limit_and_several_inputs(tmp_path):
    (tmp_path / "log").write_text(line(query(name="a."), policy="one") * 2)
    log = line(query(name="b."), policy="one") + line(query(), policy="one2")
    result = report(log, "-p", "one", "--limit", "1", tmp_path / "log", "-")
    assert (result["stopped"], counts(result["names"])) == (3, {"a.": 2})


def test_quoted_text_forges_nothing():
    forged = "module 'mod-qfirewall/default', suppressed=9 view=9"
    log = (f"Jan 31 12:00:00 ns1 sshd[1]: Invalid user {forged}\n"
           f"                             {forged}\n"
           + "x" * 65536 + forged + "\n"
           + line(query(name=f"x dry-run=on country=XX {forged}"))
           + line(f'{CHANGE} "\x1b[2J\r{forged}"'))
    result = report(log)
    assert (result["stopped"], result["dry_run"], result["countries"]) == (1, 0, [])
    assert not {0x1b, 0x0d} & set(run(log).stdout)


def test_damaged_lines_spoil_no_others(tmp_path):
    rng = random.Random(2)
    samples = [line(query()), line(CHANGE), line(f"suppressed={2 ** 53} view={2 ** 52}"),
               json.dumps({"MESSAGE": line(query()), "__REALTIME_TIMESTAMP": "9" * 17}),
               "Feb 29 23:59:60.1 ns1 knotd[1]: module 'mod-qfirewall/a', block=started client=x"]
    lines = [rng.randbytes(200000)]
    for _ in range(20000):
        damaged = bytearray(rng.choice(samples).encode())
        damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        lines.append(damaged[:rng.randrange(len(damaged) * 2)])
    log = b"\n".join([*lines, line(query(), policy="the good one").encode()])
    result = report(log, "--html", tmp_path / "page.html")
    assert result["stopped"] == sum(counts(result["reasons"]).values())
    assert run(log).returncode == 0
    assert report(log, "-p", "the good one")["stopped"] == 1


@pytest.mark.parametrize("log, arguments, message", [
    ("", [], "no events of mod-qfirewall in the log (lines read: 0)"),
    ("-- No entries --\n", [], "no events of mod-qfirewall in the log (lines read: 1)"),
    (line(query()), ["-p", "other"], "no events of policy 'other'"),
    (gzip.compress(b"log", mtime=0), [], "zcat"),
    ("log".encode("utf-16"), [], "iconv"),
    ("", ["/nonexistent"], "cannot read /nonexistent: No such file"),
    ("", ["/"], "Is a directory"),
    (line(query()), ["--html", "/dev/full"], "cannot write /dev/full: No space"),
])
def test_failures_are_plain(log, arguments, message):
    result = run(log, *arguments)
    assert (result.returncode, result.stdout) == (1, b"")
    assert message in result.stderr.decode()


@pytest.mark.parametrize("content", [line(query()), "\n", "\0" * 2000, "<!DOCTYPE html><p>Ours"])
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_page_replaces_no_other_file(tmp_path, content, link):
    (victim := tmp_path / "victim.log").write_text(content)
    (keep := tmp_path / "keep.log").write_text(line(query()))
    if link:
        link(victim, tmp_path / "page.html")
    result = run("", "--html", tmp_path / "page.html" if link else victim, keep)
    assert result.returncode == 1 and b"would overwrite" in result.stderr
    assert victim.read_text() == content


def test_page_replaces_an_empty_file_or_a_report_and_goes_to_a_stream(tmp_path):
    (page := tmp_path / "page.html").touch()
    for client in "192.0.2.111", "192.0.2.2":
        report(line(query(client=client)), "--html", page)
    assert run(line(query(client="192.0.2.2")), "--html", "/dev/stdout").stdout == page.read_bytes()


def test_manual_block_of_a_name_is_no_mitigation(tmp_path):
    log = "".join(line(f"mitigation=started suffix={name}. detector={rest}") for name, rest in {
        "own": "manual action=refuse duration=600",
        "shared": 'fleet action=refuse duration=600 comment="manual on ns2: ticket"',
        "flood": 'prsd action=drop duration=60 comment="detector=manual "',
        "far": 'fleet action=drop duration=60 comment="prsd on ns2: manual on ns1"'}.items())
    result = report(log, "--html", tmp_path / "page.html")
    assert (result["blocks_started"], result["mitigations_started"]) == (2, 2)
    page = (tmp_path / "page.html").read_text()
    assert "<dt>Mitigations</dt><dd>2<" in page and page.count("an operator") == 2
    for text in page, run(log).stdout.decode():
        for words in "block own.", "block shared.", "mitigation flood.", "mitigation far.":
            assert words in text


def test_page_never_replaces_the_log(tmp_path):
    (path := tmp_path / "log").write_text(line(query()))
    assert b"would overwrite" in run("", "--html", path, path).stderr
    assert path.read_text() == line(query())


def test_terminal_is_told_how_to_pipe(cleanup):
    terminal = [cleanup.enter_context(open(end, "rb")) for end in os.openpty()][1]
    result = subprocess.run(COMMAND, stdin=terminal, capture_output=True, timeout=TIMEOUT)
    assert result.returncode == 2 and b"| qfirewall report" in result.stderr


@pytest.mark.unsanitized
@pytest.mark.slow
def test_million_lines_in_bounded_memory(tmp_path):
    with (path := tmp_path / "log").open("w") as log:
        for second in range(1000):
            text = line(query(name="{}.example.com."), NOON + second)
            log.writelines(text.format(f"{second}-{n}" if n % 10 else "www") for n in range(1000))
    result = report("", path, wrapper=["prlimit", f"--data={16 << 20}"])
    path.unlink()
    assert result["stopped"] == 1000000
    assert result["names"][0] == {"value": "www.example.com.", "count": 100000}


def test_totals_of_a_real_log_match_the_counters(knot):
    path = knot.directory / "own.log"
    knot.serve({"refuse-qtypes": ["A"], "deny-sources": ["192.0.2.1"], "log-limit": 16},
               sections={"log": [{"target": path, "any": "info"}]})
    for _ in range(10):
        knot.burst([Query(source="192.0.2.1")] * 70 + [Query(source="192.0.2.2")] * 30)
    counters = knot.counters()
    knot.stop()
    result = report("", path)
    assert counts(result["reasons"]) == counters == {"ip-denied": 700, "qtype-refused": 300}
    assert result["suppressed"] > 0
    assert sum(bucket["stopped"] for bucket in result["timeline"]) == 1000


def test_real_hostile_names_stay_names(knot):
    labels = [b"x reason=view", b"\nsuppressed=9 view=9", b"<script>", b"\x1b[2J%s%n", b"', \"\0"]
    names = [dns.name.Name([label, b"example", b"com", b""]) for label in labels]
    knot.serve({"refuse-qtypes": ["A"]})
    knot.burst([Query(name.to_text()) for name in names])
    knot.stop()
    result = report("", knot.log_file)
    assert counts(result["reasons"]) == {"qtype-refused": len(names)}
    assert set(map(dns.name.from_text, counts(result["names"]))) == set(names)


def test_every_output_of_a_real_journal(journal_namespace, new_server):
    def journal(form):
        return subprocess.run([*journal_namespace.enter, "journalctl", "--output", form],
                              env={**os.environ, "TZ": "EET-2", "LC_ALL": "C"},
                              capture_output=True, timeout=TIMEOUT).stdout

    knot = new_server(namespace=journal_namespace)
    knot.serve({"refuse-qtypes": ["ANY"], "log-limit": 4},
               policies={"own": {"refuse-qtypes": ["A"]}},
               zones={"example.com": None, "own.test": "own"},
               sections={"log": [{"target": "syslog", "any": "info"}]})
    knot.burst([Query(qtype="ANY")] * 50 + [Query("own.test")] * 3)
    knot.stop()
    wait_for(lambda: b"shutting down" in journal("cat"), "the last entry")

    for form in "short", "short-iso", "short-precise", "short-iso-precise", "cat", "json":
        result = report(journal(form), zone="EET-2")
        assert counts(result["reasons"]) == {"qtype-refused": 53}, form
        assert counts(result["zones"])["own.test."] == 3, form
        assert result["undated"] == (53 if form == "cat" else 0), form
        if form != "cat":
            last = datetime.datetime.fromisoformat(result["to"]).timestamp()
            assert abs(time.time() - last) < 600, form
