# SPDX-License-Identifier: GPL-3.0-or-later
"""An error names the real cause, and its hint never leads to the opposite of what was meant."""

import bz2
import gzip
import io
import json
import lzma
import re
import tarfile
import zipfile

import pytest

from harness import Command, command_for

URL = "https://user:secret@lists.example/file"
ENGINE = {"type": "opa", "endpoint": "https://127.0.0.1:1/v1/data/dns"}
TLS = ["tls-ca-file", "tls-certificate", "tls-key"]
READ = {
    **{key: lambda path, key=key: {key: path}
       for key in ("deny-sources-file", "allow-sources-file")},
    "geoip-db": lambda path: {"geoip-db": path, "deny-countries": "KP"},
    **{f"engine-{key}": lambda path, key=key: {"engines": {"a": {**ENGINE, key: path}}}
       for key in ["token-file", *TLS]},
    **{f"sync-{key}": lambda path, key=key: {"sync": {"servers": {key: path}}}
       for key in ["password-file", *TLS]},
}
PATHS = {
    **READ,
    **{key: lambda path, key=key: {key: path} for key in ("audit-file", "control-socket")},
    "tls-ca-path": lambda path: {"sync": {"servers": {"tls-ca-path": path}}},
}


def tar(form):
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w", format=form) as archive:
        archive.addfile(tarfile.TarInfo("list"))
    return out.getvalue()


def zipped():
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("list", "192.0.2.1")
    return out.getvalue()


PACKED = [
    (gzip.compress(b"192.0.2.1"), "compressed with gzip"),
    (gzip.compress(tar(tarfile.GNU_FORMAT)), "compressed with gzip"),
    (bz2.compress(b"192.0.2.1"), "compressed with bzip2"),
    (lzma.compress(b"192.0.2.1"), "compressed with xz"),
    (b"\x28\xb5\x2f\xfd\x20\x01\x09\x00\x001", "compressed with zstd"),
    (zipped(), "compressed zip archive"),
    (tar(tarfile.GNU_FORMAT), "tar archive"),
    (tar(tarfile.PAX_FORMAT), "tar archive"),
]


@pytest.fixture
def error_of(tmp_path):
    def check(policy):
        (path := tmp_path / "policy.yaml").write_text(json.dumps(policy, default=str))
        return Command().error("check", path)
    return check


@pytest.mark.parametrize("policy", PATHS.values(), ids=PATHS)
def test_url_in_a_policy_file(error_of, policy):
    error = error_of(policy(URL))
    assert "is a URL" in error and "secret" not in error


@pytest.mark.parametrize("option", ["policy-file", "deny-sources-file", "geoip-db"])
def test_url_in_knot_conf(knot, option):
    knot.configure({option: URL})
    result = knot.conf_check()
    assert result.returncode == 1 and "is a URL" in result.stdout


def test_url_on_the_command_line(tmp_path):
    (log := tmp_path / "log").write_text("module 'mod-qfirewall/a', suppressed=1 view=1\n")
    for arguments in (["check", URL], ["explain", "-f", URL, "--source", "::1", "example"],
                      ["report", URL], ["report", "--html", URL, log], ["-s", URL, "show"]):
        assert "is a URL" in Command().error(*arguments)


@pytest.mark.parametrize("policy", READ.values(), ids=READ)
def test_packed_file_in_a_policy(tmp_path, error_of, policy):
    for content, words in PACKED:
        (path := tmp_path / "file").write_bytes(content)
        assert words in error_of(policy(path))


@pytest.mark.parametrize("command", ["check", "report"])
def test_packed_file_on_the_command_line(tmp_path, command):
    for content, words in PACKED:
        (path := tmp_path / "file").write_bytes(content)
        assert words in Command().error(command, path)


def test_packed_audit_file_is_left_alone(knot):
    path = knot.write("audit.gz", PACKED[0][0])
    knot.serve({"audit-file": path})
    knot.wait_log("compressed with gzip")
    assert path.read_bytes() == PACKED[0][0]


def hint(error):
    found = re.search(r"did you mean '(.*?)'", error)
    return found and found[1]


def detector(kind, key):
    return {"defence": {"detectors": {"type": kind, key: 1}}}


@pytest.mark.parametrize("policy, expected", [
    ({"exmpt_sources_file": 1}, "exempt-sources-file"),
    ({"exempt-countries": 1}, "exempt-sources"),
    ({"whitelist-sources-file": 1}, "allow-sources-file"),
    ({"permit-countries": 1}, "allow-countries"),
    ({"block-sources": 1}, "deny-sources"),
    ({"disallow-sources": 1}, None),
    ({"dny-sources": 1}, "deny-sources"),
    ({"sources-file": 1}, "ecs-sources-file"),
    ({"allow-qtypes": 1}, "allow-sources"),
    ({"response-default": 1}, "response-rules"),
    ({"rate-limit-v6-mask": 1}, "rate-limit-ipv6-mask"),
    ({"no-dry-run": 1}, None),
    ({"colour": 1}, None),
    ({"views": {"src-subnet": 1}}, "subnets"),
    ({"sync": {"consume-suffixes": 1}}, None),
    (detector("prsd", "include-suffixes"), None),
    (detector("prsd", "maximum-number-of-qps"), None),
    (detector("prsd", "only-when-healthy"), None),
    (detector("trashbin", "minimum-formerr-responses-per-second"), None),
    (detector("tunneling", "allow-null-queries"), None),
    (detector("response-rate", "rate"), None),
    ({"query-rules": "unblock true"}, None),
    ({"query-rules": "disallow true"}, None),
    ({"query-rules": "drop size =! 1"}, "!="),
    ({"query-rules": "drop untagged('a')"}, None),
    ({"query-rules": "drop tagged('untrusted')", "views": {"subnets": "::1", "tags": "trusted"}},
     None),
], ids=str)
def test_hint_keeps_the_sense(error_of, policy, expected):
    error = error_of(policy)
    assert hint(error) == expected and "(null)" not in error


@pytest.mark.parametrize("word, expected", [
    ("unblocks", "unblock"), ("deblock", "unblock"), ("blok", "block"), ("ublock", None),
    ("allow", None)])
def test_hint_for_a_command(word, expected):
    assert hint(Command().error(word, status=2)) == expected


def test_hint_for_a_policy(knot):
    knot.serve(policies={"allow-list": {}}, zones={"example.com": "allow-list"})
    assert hint(command_for(knot).error("-p", "deny-list", "show")) is None
