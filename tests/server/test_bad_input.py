# SPDX-License-Identifier: GPL-3.0-or-later
"""A bad configuration is reported with its place and cause, and never opens the firewall."""

import os

import pytest

from harness import KnotError, Query, knot_version

GOOD = {"deny-sources": ["192.0.2.1"]}
PROBES = [Query(source="192.0.2.1"), Query(source="192.0.2.2")]

# The key, the bad value, and what else the message must hold.
BAD_VALUES = [
    ("deny-sources", "192.0.2.0/33"), ("deny-sources", "192.0.2.256"),
    ("allow-sources", "2001:db8::/129"), ("allow-sources", "192.0.2.0/"),
    ("allow-sources", "192.0.2.9-192.0.2.1"), ("exempt-sources", "192.0.2.1-2001:db8::1"),
    ("ecs-sources", "resolver.example"),
    ("deny-countries", "UK", "GB"), ("deny-countries", "NK"), ("allow-countries", "AUS"),
    ("refuse-qtypes", "AXRF"), ("refuse-qtypes", "TYPE65536"), ("refuse-qtypes", "65536"),
    ("rate-limit-qps", "-1"), ("rate-limit-qps", "fast"), ("rate-limit-qps", "1.5"),
    ("total-limit-qps", "99999999999999999999"), ("rate-limit-action", "reject"),
    ("rate-limit-ipv4-mask", "33"), ("rate-limit-ipv6-mask", "129"),
    ("rate-limit-table-size", "-5"), ("log-limit", "-1"), ("ecs", "maybe"), ("dry-run", "%s%n"),
    ("geoip-db", "/nonexistent/geo.mmdb"),
]
each_bad_value = pytest.mark.parametrize("case", BAD_VALUES, ids=lambda case: "=".join(case[:2]))


def assert_rejected(knot, policy, *parts):
    """Both conf-check and reload fail with an error that holds parts, and GOOD goes on."""
    def reported(lines):
        return any("error" in line and all(part in line for part in parts) for line in lines)

    knot.serve(GOOD)
    knot.configure(policy)
    result = knot.conf_check()
    assert result.returncode == 1
    assert reported(result.stdout.splitlines()), result.stdout
    assert knot.run_knotc("reload").returncode == 1
    assert reported(knot.log())
    assert knot.burst(PROBES) == ["REFUSED", "NOERROR"]


@each_bad_value
def test_bad_value_in_knot_conf(knot, case):
    assert_rejected(knot, {case[0]: case[1]}, *case)


@each_bad_value
def test_bad_value_in_a_policy_file(knot, case):
    key, value = case[:2]
    listed = key.endswith(("sources", "countries", "qtypes"))
    path = knot.write("policy.yaml", f'# Rules\n{key}:\n  - "{value}"\n' if listed
                      else f'# Rules\n\n{key}: "{value}"\n')
    assert_rejected(knot, {"policy-file": path}, "policy.yaml:3", *case)


BAD_FILES = {
    "near-key": ("ecs: off\ndeny-source: [192.0.2.1]",
                 "policy.yaml:2", "'deny-source'", "did you mean 'deny-sources'"),
    "near-key-json": ('{\n"ecs": false,\n"rate_limit_qbs": 5}',
                      "policy.yaml:3", "qbs", "did you mean 'rate-limit-qps'"),
    "unknown-key": ("colour: blue", "policy.yaml:1", "colour"),
    "repeated-key": ("log-limit: 1\necs: off\nlog_limit: 2", "policy.yaml:3", "log", "limit"),
    "nested-file": ("policy-file: policy.yaml", "policy.yaml:1", "policy-file"),
    "list-for-a-number": ("\nrate-limit-qps: [1, 2]", "policy.yaml:2", "rate-limit-qps"),
    "map-for-a-list": ("\nallow-sources: {a: b}", "policy.yaml:2", "allow-sources"),
    "list-in-a-list": ("\nallow-sources: [[192.0.2.1]]", "policy.yaml:2", "allow-sources"),
    "nul-in-a-value": ('\nallow-sources: ["0.0.0.0/0\\0x"]', "policy.yaml:2"),
    "syntax": ("ecs: off\ndeny-sources: [192.0.2.1]]", "policy.yaml:2"),
    "cut-short": ('{"deny_sources": ["192.0.2.1",', "policy.yaml:"),
    "second-document": ("ecs: off\n---\ndeny-sources: [192.0.2.1]", "policy.yaml:"),
    "not-a-map": ("- 192.0.2.1", "policy.yaml:1"),
    "html": ("<html><body>Not Found</body></html>", "policy.yaml:1"),
    "deep": ("deny-sources: " + "[" * 2000, "policy.yaml:1"),
    "binary": (bytes(range(256)), "policy.yaml"),
    "empty": ("", "policy.yaml"),
    "only-comments": ("# deny-sources: [192.0.2.1]\n", "policy.yaml"),
}


@pytest.mark.parametrize("case", BAD_FILES.values(), ids=BAD_FILES)
def test_bad_policy_file(knot, case):
    assert_rejected(knot, {"policy-file": knot.write("policy.yaml", case[0])}, *case[1:])


def test_unknown_key_in_knot_conf(knot):
    assert_rejected(knot, {"deny-source": "192.0.2.1"}, "knot.conf", "line", "deny-source")


@pytest.mark.parametrize("key, in_conf, in_file", [
    ("deny-sources", ["192.0.2.1"], "[192.0.2.2]"), ("rate-limit-qps", 0, 5), ("ecs", True, "on")])
def test_key_set_in_both_places_even_to_its_default(knot, key, in_conf, in_file):
    path = knot.write("policy.yaml", f"\n{key}: {in_file}")
    assert_rejected(knot, {key: in_conf, "policy-file": path}, key, "policy.yaml:2")


@pytest.mark.parametrize("key", ["policy-file", "geoip-db"])
@pytest.mark.parametrize("make", [lambda path: None, os.mkdir, os.mkfifo],
                         ids=["missing", "directory", "fifo"])
def test_path_that_is_no_file(knot, key, make):
    make(path := knot.directory / "thing")
    assert_rejected(knot, {key: path}, key, str(path))


@pytest.mark.parametrize("key", ["policy-file", "geoip-db"])
def test_relative_path_in_knot_conf(knot, key):
    assert_rejected(knot, {key: "thing"}, key, "thing", "absolute")


def test_server_does_not_start_from_a_bad_knot_conf(knot):
    with pytest.raises(KnotError, match="ended with status 1"):
        knot.serve({"deny-countries": ["UK"]})
    assert knot.grep_log("deny-countries", "UK")


def test_failed_reload_applies_not_even_its_good_sections(knot):
    knot.serve(GOOD)
    knot.configure({"deny-sources": ["192.0.2.2"]}, policies={"bad": {"deny-countries": ["UK"]}})
    assert knot.run_knotc("reload").returncode == 1
    assert knot.burst(PROBES) == ["REFUSED", "NOERROR"]

    knot.change({"deny-sources": ["192.0.2.0/24"]})
    assert knot.burst(PROBES) == ["REFUSED", "REFUSED"]


def test_bad_transaction_does_not_commit(knot):
    knot.configure(GOOD)
    knot.start(knot.import_config())
    knot.knotc("conf-begin")
    knot.knotc("conf-unset", "mod-qfirewall[default].deny-sources")
    results = [knot.run_knotc("conf-set", "mod-qfirewall[default].policy-file", "/nonexistent/p"),
               knot.run_knotc("conf-commit")]
    assert any(result.returncode and "/nonexistent/p" in result.stdout for result in results)
    # Knot 3.4 and early 3.5 cannot end a transaction whose commit has failed.
    assert knot.run_knotc("conf-abort").returncode == 0 or (3, 4) <= knot_version() < (3, 5, 4)
    assert knot.burst(PROBES) == ["REFUSED", "NOERROR"]


@pytest.fixture(params=["global", "zone"])
def confdb(request, knot):
    """A configuration database, which knotd loads without checking it. It names policy.yaml."""
    policy = {"policy-file": knot.write("policy.yaml", "deny-sources: [192.0.2.1]")}
    if request.param == "global":
        knot.configure(policy)
    else:
        knot.configure(policies={"own": policy}, zones={"example.com": "own"})
    return knot.import_config()


def test_policy_that_never_built_refuses_everything(knot, confdb):
    knot.write("policy.yaml", "deny-sources: [nonsense]")
    knot.start(confdb)
    assert knot.grep_log("critical:", "mod-qfirewall")
    assert knot.grep_log("policy.yaml:1", "nonsense")
    assert knot.verdict(source="192.0.2.2") == "policy-unavailable"
    assert knot.wait_refusals()[0].fields["reason"] == "policy-unavailable"

    knot.write("policy.yaml", "deny-sources: [192.0.2.1]")
    knot.knotc("reload")
    assert knot.burst(PROBES) == ["REFUSED", "NOERROR"]


def test_last_good_policy_serves_when_an_unchecked_load_fails(knot, confdb):
    knot.start(confdb)
    knot.write("policy.yaml", "deny-sources: [nonsense]")
    for _ in range(2):
        logged = len(knot.log())
        knot.run_knotc("reload")
        assert knot.grep_log("policy.yaml:1", "nonsense", since=logged)
        assert knot.burst(PROBES) == ["REFUSED", "NOERROR"]
