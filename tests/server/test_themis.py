# SPDX-License-Identifier: GPL-3.0-or-later
"""Rules that ask Themis, against a gRPC server that replays what the real one said."""

import dns.edns
import pytest

from harness import Command, Query, certificates, command_for, outcome, wait_for
from harness.opa import Opa
from harness.themis import DENY, PERMIT, SILENCE, Pdp, grpc, recorded
from test_engines import TOKEN, ask, errors
from test_engines import serve as serve_engine

pytestmark = pytest.mark.concurrent


@pytest.fixture
def new_pdp(cleanup):
    def make(*args, **options):
        pdp = Pdp(*args, **options)
        cleanup.callback(pdp.close)
        return pdp
    return make


@pytest.fixture
def pdp(new_pdp):
    return new_pdp(lambda _: PERMIT)


@pytest.fixture
def real(new_pdp):
    """Knows only the requests that pdpserver was sent, byte for byte."""
    replies = recorded()
    pdp = new_pdp(lambda request: replies.get(request, grpc.StatusCode.NOT_FOUND))
    yield pdp
    assert set(pdp.requests) - set(replies) == set()


def serve(knot, pdp, policy=None, **options):
    knot.write_zone("example.com", "* A 192.0.2.1\n")
    serve_engine(knot, pdp, {"query-rules": ["themis central"], **(policy or {})},
                 **{"type": "themis", "on_error": "servfail", **options})


def edns(**values):
    codes = {"device": 65001, "gateway": 65002, "origin": 65003}
    return tuple(dns.edns.GenericOption(codes[name], data) for name, data in values.items())


ATTRIBUTES = {"device": "metadata_edns0/device",
              "gateway": {"variable": "metadata_edns0/gateway", "type": "address"},
              "apex": {"variable": "zone", "type": "domain"},
              "source_ip": {"variable": "metadata_edns0/origin", "type": "address"}}
OPTIONS = {"edns-options": {"device": 65001, "gateway": 65002, "origin": 65003}}


class TestRecorded:
    """with_themis.py runs these against pdpserver itself."""

    def test_effects_and_obligations(self, knot, real):
        results = {"www": "NOERROR", "guest": "NOERROR", "block": "NXDOMAIN", "drop": "DROP",
                   "types": "REFUSED", "redirect": "NXDOMAIN", "open": "TC"}
        serve(knot, real, {"query-rules": ["themis central", "truncate true"]})
        queries = [Query(f"{label}.example.com") for label in results]
        assert knot.burst(queries * 2) == [*results.values()] * 2
        assert len(real.requests) == len(results)
        account = command_for(knot).json("explain", "--source", "192.0.2.1", "block.example.com")
        assert account["action"] == "block"

    def test_what_cannot_be_decided_or_honoured_is_an_error(self, knot, real):
        serve(knot, real)
        assert ask(knot, "divert.example.com") == "SERVFAIL"
        knot.wait_log("engine=central errors=1 (the obligation redirect_to cannot be honoured)")
        assert ask(knot, "device.example.com") == "SERVFAIL"
        assert errors(knot, 2) == ["engine-error"] * 2

    def test_name_type_and_source(self, knot, real):
        serve(knot, real)
        results = {Query(qtype="MX"): "REFUSED", Query(qtype="TYPE65280"): "NXDOMAIN",
                   Query(source="203.0.113.1"): "NXDOMAIN",
                   Query(source="::ffff:203.0.113.2"): "NXDOMAIN",
                   Query(source="2001:db8:bad::1"): "NXDOMAIN",
                   Query(source="2001:db8::1"): "NOERROR",
                   Query(r'\"\000\255\\.BLOCK.example.com'): "NXDOMAIN",
                   Query(r"a\.block.example.com"): "NOERROR",
                   Query("a." * 118 + "block.example.com"): "NXDOMAIN",
                   Query((r"\200" * 58 + ".") * 4 + "block.example.com"): "NXDOMAIN",
                   Query("."): "REFUSED"}
        assert dict(zip(results, knot.burst([*results]))) == results

    def test_attributes(self, knot, real):
        serve(knot, real, OPTIONS, attributes=ATTRIBUTES)
        for options, result in [(edns(device=b"printer", gateway=b"10.0.0.1"), "NXDOMAIN"),
                                (edns(device=b"printer", gateway=b"::1"), "NOERROR"),
                                (edns(device=b"\0\xff"), "NOERROR"),
                                (edns(origin=b"203.0.113.9"), "NXDOMAIN"),
                                (edns(gateway=b"10.0.0.1"), "SERVFAIL")]:
            assert ask(knot, "device.example.com", options=options) == result
        assert b"\x06device\x02\x02\x00\0\xff" in real.requests[2]

    def test_response_is_judged_by_its_address_or_else_as_its_query(self, knot, real):
        serve(knot, real, {"query-rules": [], "response-rules": ["themis central"]})
        assert [ask(knot), ask(knot, source="203.0.113.1")] == ["NOERROR"] * 2
        assert len(real.requests) == 1
        assert ask(knot, qtype="AAAA") == "REFUSED"
        assert [ask(knot, qtype="TXT"), ask(knot, qtype="MX")] == ["NOERROR", "REFUSED"]
        assert ask(knot, "guest.example.com") == "SERVFAIL"

    def test_transfer(self, knot, real):
        serve(knot, real, {"response-rules": ["themis central"]}, transfer=["group"])
        assert [ask(knot, "guest.example.com") for _ in range(2)] == ["NXDOMAIN"] * 2
        assert len(real.requests) == 3
        assert [ask(knot, "other.example.com"), ask(knot)] == ["SERVFAIL", "NOERROR"]


def test_one_connection_carries_every_query_and_a_restart_costs_none(knot, pdp):
    serve(knot, pdp, cache_ttl=0, endpoint=f"{pdp.endpoint()}/")
    assert knot.burst([Query()] * 20) == ["NOERROR"] * 20
    assert (len(pdp.requests), len(pdp.peers)) == (20, 1)
    pdp.stop()
    pdp.start()
    assert knot.burst([Query()] * 20) == ["NOERROR"] * 20
    assert (len(pdp.requests), len(pdp.peers)) == (40, 2)


def test_breaker_opens_and_recovers(knot, clock, pdp):
    serve(knot, pdp, OPTIONS, attributes=ATTRIBUTES, cache_ttl=0)
    assert ask(knot) == "NOERROR"
    # A client's bad values make no request. They can neither open the breaker nor close it.
    unsent = [edns(gateway=b"nonsense"), edns(device=b"x" * 16384)]
    for options in unsent * 2:
        assert outcome(knot.ask(options=options, tcp=True)) == "SERVFAIL"
    # Lines of different workers are in no order, so these must be out before the next.
    assert errors(knot, 4) == ["engine-error"] * 4
    assert (ask(knot), len(pdp.requests)) == ("NOERROR", 2)
    pdp.stop()
    assert knot.burst([Query(), Query(), Query(options=unsent[0]), Query(), Query()]) == [
        "SERVFAIL"] * 5
    assert errors(knot, 9) == ["engine-error"] * 8 + ["engine-down"]
    clock.run_until(lambda: knot.grep_log("engine=central state=down"), "the line")
    pdp.start()
    clock.advance(3)
    assert [ask(knot, options=unsent[0]), ask(knot)] == ["SERVFAIL", "NOERROR"]


@pytest.mark.parametrize("reply", [SILENCE, (PERMIT, SILENCE)], ids=["silent", "no-status"])
def test_time_out_gives_up_the_connection(knot, pdp, reply):
    pdp.policy = lambda _: reply
    serve(knot, pdp, timeout_ms=200)
    assert ask(knot) == "SERVFAIL"
    assert errors(knot, 1) == ["engine-timeout"]
    before = set(pdp.peers)
    pdp.policy = lambda _: DENY
    wait_for(lambda: ask(knot) == "NXDOMAIN", "a decision")
    assert pdp.peers > before


def test_bad_replies_are_errors_that_are_not_cached_and_open_no_breaker(knot, pdp):
    status = grpc.StatusCode
    replies = [status.INTERNAL, status.UNAVAILABLE, status.UNIMPLEMENTED, (PERMIT, status.INTERNAL),
               (), (PERMIT, PERMIT), b"", PERMIT[:-1], PERMIT + b"\0", b"permit",
               PERMIT + bytes(16384), PERMIT + bytes(1 << 20)]
    script = iter([*replies, PERMIT])
    pdp.policy = lambda _: next(script)
    serve(knot, pdp)
    assert [ask(knot) for _ in replies] == ["SERVFAIL"] * len(replies)
    assert ask(knot) == "NOERROR"
    assert errors(knot, len(replies)) == ["engine-error"] * len(replies)


def test_server_without_http2_is_an_error(knot):
    with Opa() as opa:
        serve(knot, opa, endpoint=opa.endpoint(path=""))
        assert ask(knot) == "SERVFAIL"


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    return certificates.make(tmp_path_factory.mktemp("pem"))


@pytest.mark.parametrize("ca, shown, expected", [
    ("ca", True, "NOERROR"), ("ca", False, "SERVFAIL"), ("other_ca", True, "SERVFAIL")])
def test_tls_and_token(knot, new_pdp, pem, ca, shown, expected):
    pdp = new_pdp(lambda _: PERMIT, tls=(pem.certificate, pem.key), client_ca=pem.ca)
    serve(knot, pdp, endpoint=f"https://ns.example:{pdp.port}", address="127.0.0.1", cache_ttl=0,
          tls_ca_file=getattr(pem, ca), token_file=knot.write("token", TOKEN),
          **({"tls_certificate": pem.certificate, "tls_key": pem.key} if shown else {}))
    assert [ask(knot), ask(knot)] == [expected] * 2
    assert (len(pdp.peers), pdp.headers.get("authorization")) == (
        (1, f"Bearer {TOKEN}") if expected == "NOERROR" else (0, None))


ENGINE = "engines:\n  central:\n    type: themis\n    endpoint: http://127.0.0.1:1\n"
OPA = ENGINE.replace("themis", "opa")


@pytest.mark.parametrize("text, line, cause", [
    (ENGINE.replace("http://", ""), 2, "such as http://127.0.0.1:5555"),
    (ENGINE.replace(":1\n", ":1/v1/data\n"), 2, "nothing after the port"),
    (ENGINE.replace(":1\n", ":1?a\n"), 2, "nothing after the port"),
    (ENGINE + "    fields: []\n", 5, "'fields' is only for 'type: opa'"),
    (ENGINE + "    send-empty-fields: off\n", 5, "only for 'type: opa'"),
    (OPA + "    attributes: {a: name}\n", 5, "only for 'type: themis'"),
    (OPA + "    transfer: a\n", 5, "only for 'type: themis'"),
    (ENGINE + "query-rules: [opa central]\n", 5, "write 'themis central'"),
    (ENGINE + "    attributes: {a: nmae}\n", 2, "did you mean 'name'"),
    (ENGINE + "    attributes: {a: [name]}\n", 5, "'a': expected a variable"),
    (ENGINE + "    attributes: {a: rcode}\n", 2, "is of the response"),
    (ENGINE + "    attributes: {a: name, a: zone}\n", 5, "repeated"),
    (ENGINE + "    attributes: {dns_qtype: type}\n", 5, "sets 'dns_qtype' itself"),
    (ENGINE + "    attributes: {source_ip: source_ip}\n", 5, "needs 'type: address'"),
    (ENGINE + "    attributes: {a: {variable: name, type: address}}\n", 2, "as an address"),
    (ENGINE + "    attributes: {a: {variable: name, type: flags}}\n", 5, "not one of string"),
    (ENGINE + f"    attributes: {{{'a' * 256}: name}}\n", 5, "1 to 255 bytes"),
    (ENGINE + f"    transfer: {[f'a{n}' for n in range(65)]}\n", 5, "limit of 64"),
    (ENGINE + "    transfer: [address]\n", 5, "sets 'address' itself"),
], ids=lambda value: value if isinstance(value, str) and "\n" not in value else "")
def test_mistake_is_named(tmp_path, text, line, cause):
    path = tmp_path / "policy.yaml"
    path.write_text(text)
    result = Command().run("check", path)
    complaint = result.stdout + result.stderr
    assert result.returncode == 1
    assert f"policy.yaml:{line}: " in complaint and cause in complaint
