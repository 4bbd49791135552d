# SPDX-License-Identifier: GPL-3.0-or-later
"""`deny-names` and `deny-names-file`."""

import pytest

from harness import command_for


def test_a_name_and_all_below_it(knot):
    knot.serve({"deny-names": ["Ads.Example.com", "*.track.example.com.", "invalid."]})
    for name in "ads.example.com", "a.b.ADS.example.com", "track.example.com", "x.invalid":
        assert knot.verdict(name) == "name-denied", name
    for name in "example.com", "bads.example.com", r"x\.ads.example.com", "ads.www.example.com":
        assert knot.verdict(name) == "passed", name


@pytest.mark.parametrize("text", [
    "# Names\r\nads.example.com\r\n", "# Names\n*.ads.example.com\n",
    "127.0.0.1 localhost\n0.0.0.0 ads.example.com # since May\n"])
def test_files(knot, text):
    path = knot.write("names.txt", text)
    knot.serve({"deny-names-file": [path], "deny-names": ["ns.example.com"]})
    assert [knot.verdict(f"{name}.example.com") for name in ("x.ads", "ns", "www")] == [
        "name-denied", "name-denied", "passed"]
    explained = command_for(knot).text("explain", "--source", "192.0.2.1", "x.ads.example.com")
    assert f"{path}:2" in explained and "Verdict: refuse, reason name-denied" in explained


def test_exempt_sources_skip_it_but_exempt_if_does_not(knot):
    knot.serve({"deny-names": ["example.com"], "exempt-sources": ["192.0.2.2"],
                "exempt-if": "type == 'A'", "deny-sources": ["127.0.0.1"]})
    assert (knot.verdict(), knot.verdict(source="192.0.2.2")) == ("name-denied", "uncounted")


@pytest.mark.parametrize("name", [".", "192.0.2.1", "a.*.example.com", "https://example.com/"])
def test_what_is_no_name_is_an_error(knot, name):
    knot.configure({"deny-names": [name]})
    result = knot.conf_check()
    assert result.returncode != 0 and name in result.stdout
