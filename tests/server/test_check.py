# SPDX-License-Identifier: GPL-3.0-or-later
"""qfirewall check, and the configuration that the documentation shows."""

import json
import re

import pytest

from harness import ROOT, mmdb
from harness.command import check

ACME = "type == 'CAA' || type == 'TXT' && name =~ '^_acme-challenge\\.' || type == 'DNSKEY'"
GEO = {"geoip-db": "geo.mmdb", "ecs": False}
BLOCKS = [pytest.param(text, id=f"{path.name}-{number}")
          for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
          for number, text in enumerate(re.findall(r"(?ms)^```(?:yaml|json)\n(.*?)^```",
                                                   path.read_text()))
          # Not configuration: a record of the audit file, and Prometheus's files.
          if not re.match(r'\{"version"|groups:|scrape_configs:|# /etc/prometheus/', text)]


@pytest.fixture
def write(tmp_path):
    mmdb.write(tmp_path / "geo.mmdb",
               [(net, mmdb.country("DE")) for net in ("192.0.2.0/24", "2001:db8::/32")])
    (tmp_path / "empty.txt").write_text("# nothing\n")
    (tmp_path / "public.txt").write_text("192.0.2.0/24\n")
    (tmp_path / "bogons.txt").write_text("127.0.0.0/8\n")

    def write_policy(policy):
        path = tmp_path / "policy.yaml"
        path.write_text(policy if isinstance(policy, str) else json.dumps(policy, indent=1))
        return path
    return write_policy


@pytest.mark.parametrize("policy, warning", [
    ({"refuse-qtypes": ["AXFR"]}, ":2: refuse-qtypes: AXFR is refused but IXFR is not"),
    ({"deny-sources": ["192.0.2.0/24"]}, "ecs-sources"),
    ({"deny-sources": ["10.0.0.0/7"], "deny-sources-file": ["public.txt"], "ecs": False},
     ":2: deny-sources: covers the private network 10.0.0.0/8"),
    ({"deny-sources-file": ["bogons.txt"], "exempt-sources": ["192.0.2.1"], "ecs": False},
     ":2: deny-sources-file: covers the private network 127.0.0.0/8"),
    ({"deny-sources-file": ["empty.txt"], "ecs": False}, "empty.txt"),
    ({"deny-countries": ["DE"], **GEO}, "ACME may fail; add to exempt-if: " + ACME),
    ({"allow-countries": ["DE"], "exempt-if": ["type == 'CAA'"], **GEO}, "ACME may fail"),
    ({"allow-countries": ["DE"], "deny-countries": ["de"], "exempt-if": [ACME], **GEO},
     "DE is shadowed by deny-countries"),
    ({"query-rules": ["allow under(name, 'example.com')", "drop name == 'www.example.com'"]},
     ":4: query-rules[1]: never reached, it is shadowed by query-rules[0]"),
    ({"response-rules": ["drop rcode == 'NXDOMAIN'", "allow rcode == 'NXDOMAIN' && verified"]},
     "response-rules[1]: never reached"),
    ({"query-rules": ["drop name == 'a'", "drop name IN ('a.test, b.test')", "drop zone == '*'"]},
     ":4: query-rules[1]: 'a.test, b.test' is read as one name, in which ',' stands for itself"),
    ({"exempt-if": "name == '*.example.com'"},
     ":2: exempt-if[0]: '*.example.com' is read as one name, in which '*' stands for itself; "
     r"if that is meant, write \042"),
    ({"response-rules": "drop name == 'https://example.com'"}, "in which ':' stands for itself"),
    ({"defence": {"detectors": {"type": "prsd", "minimum-number-of-qps": 1, "action": "none",
                                "exclude-suffixes": ["a.test b.test", "c,d"]}}},
     ":8: exclude-suffixes: 'a.test b.test' is read as one name, in which ' ' stands for itself"),
])
def test_warning(write, policy, warning):
    result = check.json(write(policy), status=1)
    found, = result["warnings"]
    assert result["valid"] and warning in found
    assert check.text(write(policy), status=1) == (
        f"warning: {found}\nThe policy is valid, with warnings\n")


@pytest.mark.parametrize("policy", [
    {},
    {"refuse-qtypes": ["AXFR", "IXFR"]},
    {"query-rules": r"drop name IN (' _a-1.Test. ', '0/25.2.0.192.in-addr.arpa', 'a\032b', '')"},
    {"deny-sources": ["10.1.0.0/16"], "ecs-sources": ["192.0.2.53"], "ecs-refusal": "refuse"},
    {"deny-sources": ["10.0.0.0/8", "127.0.0.0/8"], "exempt-sources": ["127.0.0.1"], "ecs": False},
    {"deny-countries": ["DE"], "exempt-if": [ACME], **GEO},
    {"query-rules": ["log true", "truncate true", "drop random() < 0.5", "drop random() < 0.5"]},
])
def test_no_warning(write, policy):
    assert check.text(write(policy)) == "The policy is valid\n"
    assert check.json(path := write(policy)) == {
        "file": str(path), "valid": True, "warnings": [], "advice": []}


def test_doubtful_name_is_told_at_load_and_the_advice_keeps_its_meaning(knot, write):
    for name, warnings in ("*.example.com", 1), (r"\042.example.com", 0):
        knot.serve({"policy-file": write({"query-rules": f"refuse name == '{name}'"})})
        assert [knot.verdict("*.example.com"), knot.verdict()] == ["query-rule", "passed"]
        assert len(knot.grep_log("warning:", "is read as one name")) == warnings
        knot.stop()


def test_invalid_or_missing_file(write):
    path = write("ecs: off\nrate-limit-qsp: 5\n")
    result = check.json(path, status=1)
    assert not result["valid"] and result["error"].startswith(f"{path}:2: ")
    assert check.error(path) == f"error: {result['error']}\n"
    assert check.run(path.name, cwd=path.parent).stderr == check.error(path)
    assert "No such file" in check.error(path.with_name("none"))


def test_every_option_is_documented():
    source = (ROOT / "lib/policy/settings.c").read_text()
    options = {"policy-file", *re.findall(r'OPTION\("([\w-]+)"', source)}
    assert options == set(re.findall(r"(?m)^\| `([\w-]+)` \|",
                                     (ROOT / "docs/reference/options.md").read_text()))


@pytest.mark.parametrize("text", BLOCKS)
def test_documented_configuration_loads(knot, text):
    def stand_in(match):
        name = match[0].rpartition("/")[2]
        if match[0] == "/var/lib/knot":
            return str(knot.directory)
        if name.endswith(".mmdb"):
            return str(knot.geoip({"192.0.2.0/24": {"country_code": "DE", "asn": "AS64496"}}, name))
        content = {"json": '["192.0.2.0/24"]', "txt": "192.0.2.0/24\n", "yaml": "{}"}
        return str(knot.write(name, content.get(name.rpartition(".")[2], "")))

    text = re.sub(r"/(?:etc|var|usr|run)/[\w./-]+", stand_in, text)
    if re.search(r"(?m)^(mod-[\w-]+|template|zone|log|server|statistics):", text):
        knot.write_config(text)
    else:
        knot.configure({"policy-file": knot.write("documented.yaml", text)})
    result = knot.conf_check()
    assert result.returncode == 0, result.stdout
