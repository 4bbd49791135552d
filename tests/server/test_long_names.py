# SPDX-License-Identifier: GPL-3.0-or-later
"""Regular expressions give their true result for the longest names, with JIT and without."""

import json
from pathlib import Path

import pytest

from harness import Query, preload

# Each matches the names whose last label before the zone ends in "x".
PATTERNS = [
    r"^([a-z0-9\\]|[.])+x[.]example",
    r"^(?:.)*?x[.]example",
    r"^((([a-z])|([0-9])|(\\)|(-)|(_))|([.]))*?x[.]example",
    "^(" + "|".join(f"({c})" for c in "abcdefgh0123456789x") + r"|(\\)|([.]))*[.]example(?<=x.{8})",
]


def name(length, character, last):
    """A name with that many bytes before the zone's."""
    text = ["." if number % 60 == 59 else character for number in range(length - 1)]
    return "".join(text) + last + ".example.com"


@pytest.mark.parametrize("has_jit", [True, False], ids=["jit", "no-jit"])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_true_result_up_to_the_longest_name(knot, pattern, has_jit):
    if not has_jit:
        knot.preload(preload.shim("no_jit"))
    knot.serve({"policy-file": knot.write("policy.yaml", json.dumps(
        {"query-rules": [f"refuse name =~ '{pattern}'"]}))})
    assert has_jit or " rwx" not in Path(f"/proc/{knot.pid}/maps").read_text()
    for length in 10, 129, 200, 241:
        for character in "a", r"\000":
            assert knot.burst([Query(name(length, character, last)) for last in "xa"]) == [
                "REFUSED", "NXDOMAIN"], (length, character)


def test_interpreter_keeps_to_the_budget(knot):
    knot.preload(preload.shim("no_jit"))
    knot.serve({"query-rules": ["refuse name =~ '^([a.]+)+$'"]})
    assert knot.burst([Query(name(241, "a", "a"))]) == ["SERVFAIL"]
    assert knot.wait_refusals()[0].fields["error"] == "regex-budget"
