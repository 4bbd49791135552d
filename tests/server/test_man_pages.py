# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual pages render, and name all that the source has."""

import os
import re
import subprocess

import pytest

from harness import ROOT

pytestmark = pytest.mark.unsanitized


def entries(page):
    """{heading: text} of a manual page's tagged paragraphs."""
    text = (ROOT / "man" / f"{page}.in").read_text().replace("\\-", "-")
    return dict(re.findall(r"(?ms)^\.TP\n\.\w+ ([^\n]*)\n(.*?)(?=^\.(?:TP|SS|SH))", text))


@pytest.mark.parametrize("page", ["mod-qfirewall.5", "qfirewall.8"])
def test_page_renders_without_warnings(page):
    result = subprocess.run(["man", "--warnings", "-E", "UTF-8", "-l", ROOT / "man" / f"{page}.in"],
                            env={**os.environ, "LC_ALL": "C.UTF-8", "MANWIDTH": "80"},
                            capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_page_has_every_option_with_its_default():
    source = (ROOT / "lib/policy/settings.c").read_text().replace("(POLICY_FILE", '("policy-file"')
    options = re.findall(r'\{ OPTION\("([\w-]+)",[^)]*\)(?:,\s*"(\w+)")?', source)
    assert len(options) == source.count("{ OPTION(") > 0
    described = {tag.partition(":")[0]: text for tag, text in entries("mod-qfirewall.5").items()}
    for name, default in options:
        assert re.search(rf"Default: {default}\b", described.get(name, "")), name


def test_page_has_every_command_and_flag():
    source = (ROOT / "tool/main.c").read_text()
    commands = re.findall(r'"(\w+)", qfw_command_', source)
    flags = [f"--{name}" for name in re.findall(r'"([\w-]+)", \w+_argument', source)]
    assert commands and flags
    assert {*commands, *flags} <= set(re.findall(r"[\w-]+", " ".join(entries("qfirewall.8"))))
