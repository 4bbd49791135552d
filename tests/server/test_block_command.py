# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfirewall block` blocks what was meant or nothing, and says when it will stop nothing."""

import pytest

from harness import Command, Query, command_for


@pytest.mark.parametrize("target, cause", [
    ("RU", "country code"), ("ru", "country code"), (" RU\r", "country code"),
    ("AS64496", "AS number"), ("asn64496", "AS number"), ("64496", "not an address"),
    ("Russia", "single word"), ("all", "single word"), ("localhost", "single word"),
    ("RU,CN", "','"), ("AS 64496", "' '"), ("a.example,b.example.", "','"),
    ("192.0.2.1O", "mistyped"), ("l92.0.2.1", "mistyped"), ("192.0.2.x", "mistyped"),
    ("10.xx.xx.xx", "mistyped"), ("192.0.2.lo", "mistyped"), ("192.0.2.0_24", "mistyped"),
    ("192.0.2.1-192.0.2.x", "mistyped"), ("0xc0.0.2.1", "mistyped"), ("192,0,2,1", "','"),
    ("192.0.2.1-192.0.2.9", "range"), ("192.0.2.1 192.0.2.9", "' '"),
    ("192.0.2.*", "'*'"), ("ads*.example.com", "'*'"), ("*", "not an address"),
    ("https://example.com/", "URL"), ("example.com/path", "not an address"),
    ("example.com:53", "not an address"), ("192.0.2.1:53", "':53'"), ("192.0.2.1#53", "'#'"),
    ("abuse@example.com", "'@'"), ("b\u00fccher.example", "stands for itself"),
])
def test_other_things_are_not_taken_for_names(tmp_path, target, cause):
    for command in "block", "unblock":
        if command == "block" or not target.endswith("."):
            assert cause in Command(socket=tmp_path / "none").error(command, target, status=2)


def test_names_are_still_blocked(knot):
    knot.serve({}, zones={"ru": None})
    command = command_for(knot)
    for typed, target in {
            "ru.": "ru.", "AS64496.": "as64496.", "163.com": "163.com.", "a.corp1": "a.corp1.",
            "2.0.192.in-addr.arpa": "2.0.192.in-addr.arpa.", "1.xn--p1ai": "1.xn--p1ai.",
            "_dmarc.example.com\r": "_dmarc.example.com.", r"a\042.example": "a*.example.",
            " 192.0.2.1 ": "192.0.2.1/32"}.items():
        assert command.json("block", typed)["target"] == target
    assert knot.burst([Query("www.ru")]) == ["REFUSED"]
    for row in command.json("blocks")["blocks"]:
        command.text("unblock", row["target"])


def test_dry_run_is_pointed_out(knot):
    knot.serve({}, policies={"trial": {"dry-run": True}},
               zones={"example.com": None, "example.net": "trial"})
    command = command_for(knot)
    assert command.text("block", "192.0.2.1").endswith("nothing will be stopped in policy trial\n")
    assert command.json("block", "192.0.2.1")["dry_run_policies"] == ["trial"]
    assert "dry_run_policies" not in command.json("block", "-p", "default", "192.0.2.1")
    assert {row["policy"]: row.get("dry_run") for row in command.json("blocks")["blocks"]} == {
        "default": None, "trial": True}
    assert "dry-run" in command.text("blocks", "-p", "trial")
    assert "dry-run" not in command.text("blocks", "-p", "default")
