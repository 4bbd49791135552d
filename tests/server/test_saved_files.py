# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as people save or type it means what the clean one does, or its error says why not."""

import json

import pytest

from harness import Command, command_for

NO_BREAK = "\u00a0"
POLICY = """\
# Zürich
deny-sources:
  - 198.51.100.0/24
  - 2001:db8:bad::/48
ecs: off
refuse-qtypes: [HINFO]
rate-limit-qps: 100
rate-limit-action: drop
views:
  - subnets: [203.0.113.0/24]
    protocols: [udp53]
    answer: refused
    options: {price-factor: 0.5}
query-rules:
  - block under(name, 'ads.example') && type IN ('A')
"""
LIST = "# Zürich\n198.51.100.0/24 ; SBL1\n192.0.2.8-192.0.2.9\n2001:db8:bad::/48\n"
NETWORKS = ["198.51.100.0/24", "192.0.2.8-192.0.2.9", "2001:db8:bad::/48"]


def swap(old, new):
    def change(text):
        assert old in text
        return text.replace(old, new)
    return change


def encoded(encoding, line_end="\n"):
    return lambda text: text.replace("\n", line_end).encode(encoding)


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def outcome(policy, source, name="www.example", qtype="A"):
    result = json.loads(Command().run("--json", "explain", "-f", policy, "--source", source,
                                      name, qtype).stdout)
    return result.get("reason", "passed")


# test_policy_file.py and test_lists.py have byte order marks, CRLF and UTF-16 in a running server.
ANY_FILE = {
    "clean": lambda text: text,
    "cr": encoded("utf-8", "\r"),
    "cr-cr-lf": encoded("utf-8", "\r\r\n"),
    "utf-16-without-a-mark": encoded("utf-16-le", "\r\n"),
    "utf-32": encoded("utf-32"),
    "two-marks": lambda text: "\ufeff\ufeff" + text,
    "no-last-line-end": str.rstrip,
    "blank-lines": swap("\n", "\n  \n\n"),
    "spaces-at-the-end": swap("\n", " \t\n"),
    "indented": lambda text: "  " + text.replace("\n", "\n  "),
    "capitals": str.upper,
    "no-break-space-at-the-end": swap("/48\n", f"/48{NO_BREAK}\n"),
}
POLICIES = {
    **ANY_FILE,
    "small-letters": str.lower,
    "tab-after-a-key": swap(": ", ":\t"),
    "space-before-a-colon": swap(": ", " : "),
    "tabs-in-a-rule": swap("block under(name, ", "block\tunder(name,\t"),
    "single-values": lambda text: text.replace("[", "").replace("]", ""),
    "single-rule": swap("query-rules:\n  -", "query-rules:"),
    "single-view": swap("  - subnets", "    subnets"),
    "last-commas": swap("]", ",]"),
    "quoted-numbers": lambda text: swap("0.5", "'0.5'")(swap(": 100", ': "100"')(text)),
    "quoted-switch": swap("off", '"No"'),
    "spaces-in-quotes": swap("198.51.100.0/24", '" 198.51.100.0/24 "'),
    "spaces-around-a-name": swap("'ads.example'", "' ads.example '"),
    "leading-zero": swap(": 100", ": 0100"),
    "document-marks": lambda text: f"%YAML 1.1\n---\n{text}...\n",
}


@pytest.mark.parametrize("change", POLICIES.values(), ids=POLICIES)
def test_policy_means_the_same(knot, change):
    path = save(knot.directory / "policy.yaml", change(POLICY))
    assert [outcome(path, *query) for query in [
        ("198.51.100.255",), ("2001:db8:bad::1",), ("203.0.113.1",), ("192.0.2.1", "a", "HINFO"),
        ("192.0.2.1", "x.ads.example"), ("192.0.2.1",)]] == [
        "ip-denied", "ip-denied", "view", "qtype-refused", "query-rule", "passed"]
    knot.serve({"policy-file": path})
    options = command_for(knot).json("show")["policies"][0]["options"]
    assert [options[key] for key in ("rate-limit-qps", "rate-limit-action", "ecs")] == [
        100, "drop", False]


BAD_POLICIES = {
    "code-page": (encoded("cp1252"), 1, "must be UTF-8 or UTF-16"),
    "indented-by-tabs": (swap("  - 1", "\t- 1"), 3, "a tab"),
    "indented-by-no-break-spaces": (swap("  - 1", f"{NO_BREAK * 2}- 1"), 3, "no-break space"),
    "view-after-no-break-spaces": (swap("  - sub", f"{NO_BREAK * 2}- sub"), 10, "no-break space"),
    "no-break-space-after-a-key": (swap("qps: ", f"qps:{NO_BREAK}"), 7, "no-break space"),
    "no-break-space-after-an-action": (swap("block ", f"block{NO_BREAK}"), 15, "no-break space"),
    "no-break-space-in-a-rule": (swap(" &&", f"{NO_BREAK}&&"), 15, "no-break space"),
    "typographic-quotes": (swap("'A'", "‘A’"), 15, "typographic quote"),
    "zero-width-space": (swap("198.51", "\u200b198.51"), 3, "maybe an invisible one"),
    "markdown-fence": (lambda text: f"```yaml\n{text}```\n", 1, "Markdown fence"),
    "comment-in-json": (lambda _: '{\n// Ours\n"ecs": false\n}', 2, "must start with '#'"),
    "list-without-brackets": (swap("[HINFO]", "HINFO, ANY"), 6, "'HINFO, ANY' is not a record"),
    "thousands": (swap(": 100", ": 1,000"), 7, "'1,000' is not a whole number"),
    "decimal-point": (swap(": 100", ": 100.0"), 7, "'100.0' is not a whole number"),
    "decimal-comma": (swap("0.5", "'0,5'"), 13, "'0,5' is not a number"),
    "unit": (swap(": 100", ": 100/s"), 7, "'100/s' is not a whole number"),
}


@pytest.mark.parametrize("change, line, cause", BAD_POLICIES.values(), ids=BAD_POLICIES)
def test_policy_error_names_the_cause(tmp_path, change, line, cause):
    path = save(tmp_path / "policy.yaml", change(POLICY))
    error = Command().error("check", path)
    assert error.startswith(f"error: {path}:{line}: ") and cause in error


@pytest.fixture
def policy_of(tmp_path):
    def make(content):
        save(tmp_path / "list", content)
        return save(tmp_path / "policy.yaml", "allow-sources-file: list")
    return make


LISTS = {
    **ANY_FILE,
    "code-page-in-a-comment": encoded("cp1252"),
    "joined-files": swap("\n", "\r\n\ufeff"),
    "tabs-around-a-dash": swap("-", "\t-\t"),
    "comment-without-a-space": swap(" ; ", "#"),
    "quoted": swap("198.51.100.0/24", '"198.51.100.0/24"'),
    "heading": lambda text: "Network\n" + text,
    "json-with-spaces": lambda _: json.dumps([f" {net} " for net in NETWORKS], indent="\t"),
    "json-lines-as-an-array": lambda _: json.dumps([*({"cidr": net} for net in NETWORKS),
                                                    {"type": "metadata"}]),
}


@pytest.mark.parametrize("change", LISTS.values(), ids=LISTS)
def test_list_means_the_same(policy_of, change):
    path = policy_of(change(LIST))
    sources = ["198.51.100.255", "192.0.2.9", "2001:db8:bad:ffff::", "192.0.2.10", "198.51.101.0"]
    assert [outcome(path, source) for source in sources] == ["passed"] * 3 + ["ip-not-allowed"] * 2


BAD_LISTS = {
    "en-dash": (swap("-", "–"), 3, "outside ASCII"),
    "mark-inside-a-line": (swap("9\n", "9\ufeff"), 3, "maybe an invisible one"),
    "netmask": (swap("/24", "/255.255.255.0"), 2, "the prefix length must be from 0 to 32"),
    "rich-text": (lambda text: "{\\rtf1\\ansi " + text + "}", 1, "not valid JSON"),
}


@pytest.mark.parametrize("change, line, cause", BAD_LISTS.values(), ids=BAD_LISTS)
def test_list_error_names_the_cause(policy_of, change, line, cause):
    error = Command().error("check", policy_of(change(LIST)))
    assert f"/list:{line}: " in error and cause in error


def test_log_whose_lines_end_in_cr_is_not_taken_for_one_line(tmp_path):
    line = "module 'mod-qfirewall/default', action=refuse reason=view client=::1 type=A name=.\r"
    assert "lines end in CR" in Command().error("report", save(tmp_path / "log", line * 3))
    assert Command().json("report", save(tmp_path / "log", line))["stopped"] == 1
