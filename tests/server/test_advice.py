# SPDX-License-Identifier: GPL-3.0-or-later
"""What qfirewall check advises without failing, and the notices about harmful defaults."""

import json

import pytest

from harness import Query, mmdb
from harness.command import check

ACME = "type == 'CAA' || type == 'TXT' && name =~ '^_acme-challenge\\.'"
ALL = ["0.0.0.0/0", "::/0"]
TIMES = {"seconds": 10, "action-duration": 60}
RATE = {"type": "query-rate", "rate": 100, "action": "refused", **TIMES}
ANY = {**RATE, "type": "qtype-rate", "qtype": "ANY"}
PRSD = {"type": "prsd", "minimum-number-of-qps": 200}
SAFE_PRSD = {**PRSD, "action": "nxdomain"}
LIMIT = {"rate-limit-qps": 100, "rate-limit-action": "drop"}
TOTAL = {"total-limit-qps": 100, "rate-limit-action": "drop"}
GEO = {"ecs": False, "exempt-if": ACME + " || type == 'DNSKEY'"}


def detecting(*detectors, **defence):
    return {"defence": {"detectors": list(detectors), **defence}}


def mitigating(entry):
    return detecting({**SAFE_PRSD, "policies": [entry]})


@pytest.fixture
def write(tmp_path):
    v4, v6 = ("192.0.2.0/24", mmdb.country("DE")), ("2001:db8::/32", mmdb.country("DE"))
    for name, records in {"v4": [v4], "v6": [v6], "both": [v4, v6]}.items():
        mmdb.write(tmp_path / f"{name}.mmdb", records, aliases=True)
    mmdb.write(tmp_path / "v4-tree.mmdb", [v4], ipv6=False)

    def write_policy(policy):
        (path := tmp_path / "policy.yaml").write_text(json.dumps(policy, indent=1))
        return path
    return write_policy


HARMFUL = [
    ({"rate-limit-qps": 5}, "set 'rate-limit-action: truncate'"),
    ({"total-limit-qps": 5}, "set 'rate-limit-action: truncate'"),
    (detecting({"type": "query-rate", "rate": 5, **TIMES}), "set 'action: truncate'"),
    ({"defence": {"detectors": {"type": "trashbin", "maximum-formerr-responses-per-second": 5,
                                "maximum-notimp-responses-per-second": 5}}},
     "set 'action: truncate'"),
    (detecting(PRSD), "set 'action: nxdomain'"),
    (mitigating({"protocols": ["tcp53"]}), "set 'action: {type: nxdomain}'"),
    (mitigating({"action": {"type": "slip", "slip": 2}}), "set 'action: nxdomain' beside 'slip'"),
    (mitigating({"action": {"type": "rate-limit", "qps": 2}}), "'rate-exceeded-action: nxdomain'"),
]


@pytest.mark.parametrize("policy, text", HARMFUL + [
    *((detecting({**PRSD, "action": action}), f"prsd: with '{action}'")
      for action in ("drop", "refused", "truncate")),
    ({**GEO, "geoip-db": "both.mmdb", "deny-countries": "DE", "exempt-if": ACME},
     "add to exempt-if: type == 'DNSKEY'"),
    *(({**GEO, "geoip-db": name, "allow-countries": "DE"}, "refuses every IPv6 client")
      for name in ("v4.mmdb", "v4-tree.mmdb")),
    ({**GEO, "geoip-db": "v6.mmdb", "allow-countries": "DE"}, "refuses every IPv4 client"),
    ({**GEO, "geoip-db": "v4.mmdb", "deny-countries": "DE"}, "refuses no IPv6 client"),

    ({**LIMIT, **detecting(RATE)}, "query-rate: can never fire for an IPv4 source, since"),
    ({**LIMIT, "rate-limit-ipv6-mask": 64, **detecting(RATE)}, "never fire, since it counts only"),
    ({**LIMIT, **detecting({**RATE, "rate": 200}, **{"ipv4-mask": 31})}, "'rate-limit-qps: 100'"),
    ({**LIMIT, "rate-limit-action": "truncate", **detecting({**RATE, "action": "truncate"})},
     "over plain UDP"),
    ({**TOTAL, **detecting(ANY)}, "'total-limit-qps: 100'"),
    ({**TOTAL, **detecting({"type": "rcode-ratio", "rcode": "NXDOMAIN", "ratio": 0.5, **TIMES,
                            "minimum-responses": 2001, "action": "none"})}, "rcode-ratio: can"),
    ({**TOTAL, **detecting({"type": "amplification", "max-response-byte-rate": 7000000, **TIMES,
                            "action": "none"})}, "amplification: can never fire"),
    ({"refuse-qtypes": "ANY", **detecting(ANY)}, "refuse-qtypes stops that type"),
    (detecting({**RATE, "type": "rcode-rate", "rcode": "NOTZONE"}), "only an UPDATE"),
    (detecting(RATE, **{"exclude-ranges": ALL}), "exclude-ranges covers every address"),
    ({"exempt-sources": ["0.0.0.0/1", "128.0.0.0/1", "::/0"], **detecting(SAFE_PRSD)},
     "exempt-sources covers every address"),
    ({"deny-sources": ALL, "ecs": False, "exempt-sources": "::1", **detecting(RATE)}, "is denied"),
    ({"query-default": "refuse", **detecting(RATE)}, "query-default stops every query"),
    (detecting(RATE, {**ANY, "rate": 300}), "qtype-rate: can never fire, since the query-rate on"),
    (detecting({**RATE, "action": "truncate"},
               {**RATE, "type": "rcode-rate", "rcode": "NXDOMAIN", "rate": 300}),
     "rcode-rate: can never fire over plain UDP, since the query-rate on"),
    (detecting({"type": "trashbin"}), "neither of its maximums"),
    (detecting({"type": "tunneling", "block-null-queries": False}), "no maximum is set"),
    ({"refuse-qtypes": "NULL", **detecting({"type": "tunneling"})}, "stops NULL first"),
    ({**TOTAL, **detecting(SAFE_PRSD)}, "prsd: can never fire"),
    (detecting({**SAFE_PRSD, "exclude-suffixes": "."}), "has the root"),
    (detecting({**SAFE_PRSD, "minimum-number-of-labels": 127}), "no name is longer"),
    (detecting({**SAFE_PRSD, "only-when-unhealthy": True, "failures": "nxdomain",
                "minimum-failure-ratio": 0.95}), "leaves no room"),
])
def test_advice(write, policy, text):
    path = write(policy)
    result = check.json(path)
    (advice,) = result["advice"]
    assert result["warnings"] == [] and text in advice
    assert advice.removeprefix(f"{path}:").partition(":")[0].isdigit()
    assert check.text(path) == f"advice: {advice}\nThe policy is valid\n"
    assert check.json("--strict", path, status=1) == result


@pytest.mark.parametrize("policy", [
    {"rate-limit-qps": 5, "rate-limit-action": "refuse"},
    {"rate-limit-qps": 0},
    detecting({**RATE, "action": "drop"}, SAFE_PRSD, {"type": "tunneling"}),
    detecting({**PRSD, "policies": [{"action": {"type": "nxdomain"}}]}),
    {**GEO, "geoip-db": "both.mmdb", "allow-countries": "DE"},
    {**LIMIT, **detecting({**RATE, "rate": 99})},
    {**LIMIT, **detecting(RATE, **{"ipv4-mask": 24})},
    {**LIMIT, "rate-limit-action": "truncate", **detecting(RATE)},
    {**LIMIT, "views": [{"subnets": ["192.0.2.0/24"], "answer": "allow",
                         "options": {"price-factor": 0.5}}], **detecting(RATE)},
    {**TOTAL, **detecting({**RATE, "type": "rcode-rate", "rcode": "FORMERR"})},
    detecting(RATE, **{"exclude-ranges": ALL, "include-ranges": "192.0.2.0/24"}),
    detecting(RATE, **{"exclude-ranges": "0.0.0.0/0"}),
    detecting({**RATE, "action": "truncate"}, {**ANY, "rate": 300}),
    detecting(RATE, {**ANY, "rate": 300, "action-duration": 600}),
    {**LIMIT, **detecting({**RATE, "rate": 50}, {**RATE, "rate": 500, "action": "drop"})},
])
def test_no_advice(write, policy):
    assert check.text("--strict", write(policy)) == "The policy is valid\n"


@pytest.mark.parametrize("rate", [4.5, 5])
def test_detector_fires_unless_check_says_otherwise(knot, clock, write, rate):
    path = write({**LIMIT, "rate-limit-qps": 5, "rate-limit-action": "refuse",
                  **detecting({**ANY, "qtype": "A", "rate": rate, "seconds": 2})})
    knot.serve({"policy-file": path})
    for _ in range(4):
        knot.burst([Query()] * 20)
        clock.advance(1.2)
    assert ("dynamic-block" in knot.counters()) == (check.json(path)["advice"] == [])


def test_load_notices_a_harmful_default_but_not_a_choice(knot, write):
    knot.serve({})
    chosen = {"rate-limit-qps": 900, "rate-limit-action": "refuse",
              **detecting({**RATE, "action": "drop"}, {**PRSD, "action": "drop"})}
    for policy, text in *HARMFUL, (chosen, None):
        since = len(knot.log())
        knot.change({"policy-file": write(policy)})
        notices = knot.grep_log("notice: module 'mod-qfirewall/default'", "set '", since=since)
        assert [text in notice for notice in notices] == ([True] if text else [])
