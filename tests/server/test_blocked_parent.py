# SPDX-License-Identifier: GPL-3.0-or-later
"""The warning about an NXDOMAIN that stands above allowed names."""

import json

import pytest

from harness import Command

ALLOW = "allow name == 'ok.deep.b.example.com'"
BLOCK = "block under(name, 'b.example.com')"


@pytest.mark.parametrize("policy, place", [
    ({"query-rules": ["block name == 'b.example.com'"]}, "query-rules[0]: b.example.com."),
    ({"query-rules": ["nxdomain type == 'A' && name IN ('b.example.com', 'c.example.com')"]},
     "query-rules[0]: b.example.com."),
    ({"query-rules": [ALLOW, "log true", BLOCK]}, "query-rules[2]: b.example.com."),
    ({"query-rules": [BLOCK + " && name != 'ok.b.example.com'"]}, "query-rules[0]: b.example.com."),
    ({"query-rules": [ALLOW, "block true"]}, "query-rules[1]: deep.b.example.com."),
    ({"query-rules": ["block !under(name, 'ok.b.example.com')"]}, "query-rules[0]: b.example.com."),
    ({"query-rules": [ALLOW], "query-default": "block"}, "query-default: deep.b.example.com."),
    ({"response-rules": [ALLOW, BLOCK]}, "response-rules[1]: b.example.com."),
    ({"query-rules": [BLOCK]}, None),
    ({"query-rules": [ALLOW, "block under(name, 'c.example.com')"]}, None),
    ({"query-rules": [ALLOW, "refuse under(name, 'b.example.com')"]}, None),
    ({"query-rules": ["allow name == 'www.example.com'"], "query-default": "block"}, None)])
def test_load_warns_and_check_advises(knot, policy, place):
    path = knot.write("policy.yaml", json.dumps(policy))
    knot.serve({"policy-file": path})
    advice = [text for text in Command().json("check", path)["advice"] if "is blocked" in text]
    for found in advice, knot.grep_log("warning:"):
        assert [f"{place} is blocked but" in text for text in found] == [True] * bool(place)
