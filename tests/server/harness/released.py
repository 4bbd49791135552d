# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the files in released/, and compares them with what a later version does.

released/README.md describes their formats.
"""

import collections
import contextlib
import json
import re
import shlex
from pathlib import Path

import dns.edns

from support import mmdb
from support.knotd import KnotError, wait_for

from .client import Query
from .command import command_for

FIRST, SECOND = (Path(__file__).resolve().parents[1] / "released" / version
                 for version in ("0.1.0", "0.2.0"))

Row = collections.namedtuple("Row", "text queries replies counters")
Call = collections.namedtuple("Call", "text arguments status output")

_ABSENT = "<absent>"
_WORD = re.compile(r'comment="[^"]*"|\S+')
_KINDS = {"<integer>": (int, r"\d+"), "<string>": (str, r".+"),
          "<time>": (str, r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ"), "<digest>": (str, r"[0-9a-f]{16}")}


def install(release, folder, **ports):
    """Copies the files, fills in @DIR@ and each @NAME_PORT@, and builds the databases."""
    values = {"DIR": folder} | {f"{name.upper()}_PORT": port for name, port in ports.items()}
    for path in filter(Path.is_file, release.rglob("*")):
        content = path.read_bytes()
        for name, value in values.items():
            content = content.replace(f"@{name}@".encode(), str(value).encode())
        copy = folder / path.relative_to(release)
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes(content)
    for records in filter(Path.exists, [folder / "countries.json", folder / "asns.json"]):
        mmdb.write(records.with_suffix(".mmdb"), list(load(records).items()))


def serve(knot, socket_name):
    """Starts a server with the knot.conf that install() has put in its folder."""
    config = knot.config_file.read_text()
    knot.write_config(config)
    knot.start()
    for zone in re.findall(r"- domain: (\S+)", config):
        knot.wait_log(f"[{zone}.] loaded")
    return command_for(knot, knot.directory / socket_name)


def load(path):
    return json.loads(path.read_text())


def lines(path):
    """Without comments and empty lines."""
    return [line for line in path.read_text().splitlines() if line and not line.startswith("#")]


class _HeaderOnly(Query):
    wire = bytes(12)


def _queries(name, qtype, source, *how):
    words = dict(word.partition("=")[::2] for word in how)
    count = next((int(word[1:]) for word in words if word.startswith("x")), 1)
    data, _, times = words.get("option", "").partition("*")
    option = dns.edns.GenericOption(65001, bytes.fromhex(data) * int(times or 1))
    kind = _HeaderOnly if "header-only" in words else Query
    return [kind(name.format(n=n), qtype, source.format(n=n), tcp="tcp" in words,
                 ecs=words.get("ecs"), edns="no-edns" not in words, dnssec="do" in words,
                 qclass=words.get("class", "IN"), options=(option,) if data else ())
            for n in range(1, count + 1)]


def rows(path):
    for line in lines(path):
        *query, _, replies, counters = line.split()
        yield Row(" ".join(query), _queries(*query), set(replies.split("+")),
                  set(counters.split("+")) - {"-"})


def verdict_differences(knot, global_zone):
    """Sends queries.txt, and returns the rows that came out differently."""
    found, counted = [], {}
    for row in rows(knot.directory / "queries.txt"):
        zone = ".".join(row.queries[0].name.split(".")[-2:])
        replies = set(knot.burst(row.queries))
        counters = knot.counters(None if zone == global_zone else zone)
        moved = {name for name in counters if counters[name] != counted.get(zone, {}).get(name)}
        counted[zone] = counters
        if (replies, moved) != (row.replies, row.counters):
            found.append(f"{row.text} -> {replies} {moved}, not {row.replies} {row.counters}")
    return found


def calls(path):
    for entry in re.split(r"(?m)^\$ qfirewall", "\n".join(lines(path)))[1:]:
        text, status, *output = entry.splitlines()
        yield Call(f"qfirewall{text}", shlex.split(text), int(status.removeprefix("status ")),
                   json.loads("".join(output)) if output else None)


def call_differences(command, path):
    """Makes the calls in a file, in the folder that holds it."""
    found = []
    for call in calls(path):
        result = command.run(*call.arguments, cwd=path.parent)
        if result.returncode != call.status:
            found.append(f"{call.text}: status {result.returncode}, {result.stderr!r}")
        elif call.output is not None:
            found += differences(call.output, json.loads(result.stdout), f"{call.text}: ")
    return found


def _lacking(pinned, items, fits):
    """Those of pinned that the items lack, or have in another order."""
    found, start = [], 0
    for wanted in pinned:
        place = next((i for i in range(start, len(items)) if fits(wanted, items[i])), None)
        if place is None:
            found.append(wanted)
        else:
            start = place + 1
    return found


def differences(pinned, value, where=""):
    """How a JSON value breaks the pinned one. More members in an object break nothing."""
    if isinstance(pinned, dict) and isinstance(value, dict):
        return [found for key in pinned
                for found in differences(pinned[key], value.get(key, _ABSENT), f"{where}.{key}")]
    if isinstance(pinned, list) and isinstance(value, list):
        if pinned[-1:] == ["..."]:
            lacking = _lacking(pinned[:-1], value, lambda *pair: not differences(*pair))
            return [f"{where} lacks {item}: {value}" for item in lacking]
        if len(pinned) == len(value):
            return [found for index, pair in enumerate(zip(pinned, value))
                    for found in differences(*pair, f"{where}[{index}]")]
    if isinstance(pinned, str) and pinned in _KINDS:
        kind, pattern = _KINDS[pinned]
        is_kept = type(value) is kind and value != _ABSENT and re.fullmatch(pattern, str(value))
    else:
        is_kept = type(value) is type(pinned) and value == pinned
    return [] if is_kept else [f"{where} is {value!r}, not {pinned!r}"]


def _word_fits(pinned, word):
    if "<" not in pinned:
        return pinned == word
    return re.fullmatch(re.sub(r"<\w+>", lambda kind: _KINDS[kind[0]][1], re.escape(pinned)), word)


def _missing_lines(pinned, log):
    """The pinned lines that the log lacks. A line of the log may have more words."""
    def is_logged(line):
        start, fields = line.split("', ", 1)
        wanted = _WORD.findall(fields)
        logged = (_WORD.findall(text.split("', ", 1)[1]) for text in log if f" {start}', " in text)
        return any(_word_fits(wanted[0], words[0]) and not _lacking(wanted, words, _word_fits)
                   for words in logged)

    return [line for line in pinned if not is_logged(line)]


def missing_lines(knot, path):
    """Waits for the lines in a file to be logged, and returns those that never are."""
    with contextlib.suppress(KnotError):
        wait_for(lambda: not _missing_lines(lines(path), knot.log()), "the pinned lines")
    return _missing_lines(lines(path), knot.log())
