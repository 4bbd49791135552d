# SPDX-License-Identifier: GPL-3.0-or-later
"""Rules that ask a real Open Policy Agent. `tests/run opa` runs this file alone.

The faults that no OPA produces on demand are in test_engines.py.
"""

import json

import dns.edns
import pytest

from harness import ROOT, Query, certificates, command_for, wait_for
from harness.real_opa import RealOpa
from test_engines import TOKEN, ask, configure, errors, serve
from test_examples import serve as serve_example

ALLOW = 'action := "allow"'


@pytest.fixture
def new_opa(cleanup, tmp_path):
    """Starts OPA with {package: rules}, and further arguments."""
    def make(packages, *arguments):
        files = [tmp_path / f"{name}.rego" for name in packages]
        for file, (name, rules) in zip(files, packages.items()):
            file.write_text(f"package {name}\nimport rego.v1\n{rules}\n")
        opa = RealOpa(tmp_path, *files, *arguments)
        cleanup.callback(opa.close)
        opa.start()
        return opa
    return make


@pytest.mark.parametrize("files, staff", [([ROOT / "examples/opa.rego"], "NXDOMAIN"),
                                          ([], "REFUSED")], ids=["loaded", "forgotten"])
def test_example(knot, new_opa, files, staff):
    opa = new_opa({}, *files)
    serve_example(knot, "opa", lambda text: text.replace(":8181", f":{opa.port}").replace(
        "timeout-ms: 20", "timeout-ms: 1000"))
    name = "db.internal.example.com"
    for source in "10.20.0.1", "::ffff:10.20.0.2", "2001:db8:20::1":
        assert ask(knot, name, source=source) == staff
        assert ask(knot, name, "ANY", source=source) == "REFUSED"
    for source in "10.21.0.1", "2001:db8:21::1":
        assert ask(knot, name, source=source) == "REFUSED"
        assert ask(knot, source=source) == "NOERROR"
    assert set(errors(knot, 5 if files else 8)) == {None}


def test_each_result(knot, new_opa):
    results = {"allow": "NOERROR", "refuse": "REFUSED", "block": "NXDOMAIN", "drop": "DROP",
               "undefined": "TC"}
    opa = new_opa({"dns": 'label := split(input.name, ".")[0]\n'
                          'action := label if label != "undefined"'})
    knot.write_zone("example.com", "* A 192.0.2.1\n")
    serve(knot, opa, {"query-rules": ["opa central", "truncate true"]}, on_error="servfail")
    assert knot.burst([Query(f"{name}.example.com") for name in results]) == [*results.values()]
    account = command_for(knot).json("explain", "--source", "192.0.2.1", "block.example.com")
    assert account["action"] == "block"


def test_misspelt_path_is_undefined(knot, new_opa):
    opa = new_opa({"dns": ALLOW})
    serve(knot, opa, {"query-default": "block"}, endpoint=opa.endpoint("/v1/data/dns/atcion"))
    assert ask(knot) == "NXDOMAIN"


@pytest.mark.parametrize("rules, path, cause", [
    ("action := true", "/v1/data/dns/action", "the result is not allow"),
    ("action := false", "/v1/data/dns/action", "the result is not allow"),
    (ALLOW, "/v1/data/dns", "the result is not allow"),
    (f'{ALLOW} if input.name\naction := "drop" if input.client_ip', "/v1/data/dns/action",
     "the engine could not evaluate its policy"),
    (ALLOW, "/dns/action", "no such endpoint"),
], ids=["true", "false", "package", "conflict", "outside-the-api"])
def test_mistake_is_an_error(knot, new_opa, rules, path, cause):
    opa = new_opa({"dns": rules})
    serve(knot, opa, endpoint=opa.endpoint(path))
    assert ask(knot) == "REFUSED"
    assert errors(knot, 1) == ["engine-error"]
    knot.wait_log(f"engine=central errors=1 ({cause}")


def test_failed_built_in_is_undefined_unless_strict(knot, new_opa):
    opa = new_opa({"dns": 'action := "drop" if net.cidr_contains("nonsense", input.client_ip)'})
    serve(knot, opa)
    assert ask(knot) == "NOERROR"
    configure(knot, opa, endpoint=f"{opa.endpoint()}?strict-builtin-errors")
    knot.knotc("reload")
    assert ask(knot) == "REFUSED"
    assert errors(knot, 1) == ["engine-error"]


def test_input_arrives_as_documented(knot, new_opa):
    name = r"\034\125\000\255.example.com."
    expected = {"name": name, "port": "4242", "verified": "false", "client_ip": "2001:db8::7",
                "metadata_edns0/id": 'a"\0\\'}
    opa = new_opa({"dns": f'action := "drop" if input == {json.dumps(expected)}'})
    serve(knot, opa, {"edns-options": {"id": 65001}}, fields=[*expected, "rcode"])
    for data, result in (b'a"\0\\', "DROP"), (b"\xff", "NXDOMAIN"):
        option = dns.edns.GenericOption(65001, data)
        assert ask(knot, name, source="2001:db8::7", options=(option,)) == result


@pytest.mark.parametrize("send, expected", [(True, "DROP"), (False, "NOERROR")])
def test_send_empty_fields(knot, new_opa, send, expected):
    opa = new_opa({"dns": 'action := "drop" if input.rcode == ""'})
    serve(knot, opa, send_empty_fields=send)
    assert ask(knot) == expected


def test_response_rule(knot, new_opa):
    opa = new_opa({"dns": 'action := "block" if net.cidr_contains("2001:db8::/32", '
                          'input.response_ip)'})
    serve(knot, opa, {"query-rules": [], "response-rules": ["opa central"]})
    assert [ask(knot, qtype=qtype) for qtype in ("A", "AAAA", "TXT")] == [
        "NOERROR", "NXDOMAIN", "NOERROR"]


def test_token(knot, new_opa):
    authz = f'default allow := false\nallow if input.identity == "{TOKEN}"'
    opa = new_opa({"dns": ALLOW, "system.authz": authz},
                  "--authentication=token", "--authorization=basic")
    serve(knot, opa, token_file=knot.write("token", "another\n"))
    assert ask(knot) == "REFUSED"
    knot.wait_log("engine=central errors=1 (not authorised)")
    knot.write("token", f"{TOKEN}\r\n")
    knot.knotc("reload")
    assert ask(knot) == "NOERROR"


def test_mutual_tls(knot, new_opa, tmp_path):
    pem = certificates.make(tmp_path)
    opa = new_opa({"dns": ALLOW}, "--tls-cert-file", pem.certificate, "--tls-private-key-file",
                  pem.key, "--tls-ca-cert-file", pem.ca, "--authentication=tls")
    own = {"tls_certificate": pem.certificate, "tls_key": pem.key}
    serve(knot, opa, tls_ca_file=pem.ca, **own)
    assert ask(knot) == "NOERROR"
    for options in {"tls_ca_file": pem.ca}, {"tls_ca_file": pem.other_ca, **own}:
        configure(knot, opa, **options)
        knot.knotc("reload")
        assert ask(knot) == "REFUSED"
    assert errors(knot, 2) == ["engine-error"] * 2


def test_restart(knot, new_opa):
    opa = new_opa({"dns": ALLOW})
    serve(knot, opa, cache_ttl=0)
    assert ask(knot) == "NOERROR"
    opa.stop()
    assert knot.burst([Query()] * 5) == ["REFUSED"] * 5
    knot.wait_log("engine=central state=down")
    opa.start()
    wait_for(lambda: ask(knot) == "NOERROR", "the engine to be asked again")
    knot.wait_log("engine=central state=up")
