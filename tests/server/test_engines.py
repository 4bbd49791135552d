# SPDX-License-Identifier: GPL-3.0-or-later
"""Rules that ask a policy engine, against a stand-in for OPA."""

import json
import threading
import time

import dns.edns
import pytest

from harness import TIMEOUT, Command, Query, Traffic, certificates, command_for, outcome, wait_for
from harness.opa import HANG_UP, SILENCE, Opa, Reply, error

pytestmark = pytest.mark.concurrent

FAILURE = error(500, "internal_error", "conflicting rules")
TOKEN = "s3cr3t-t0ken"


@pytest.fixture
def new_opa(cleanup):
    return lambda *args, **options: cleanup.enter_context(Opa(*args, **options))


@pytest.fixture
def opa(new_opa):
    return new_opa()


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    return certificates.make(tmp_path_factory.mktemp("pem"))


def configure(knot, opa, policy=None, **options):
    engine = {"type": "opa", "endpoint": opa.endpoint(), "timeout-ms": 1000, "cache-ttl": 3600,
              **{key.replace("_", "-"): value for key, value in options.items()}}
    policy = {"engines": {"central": engine}, "query-rules": ["opa central"], "log-limit": 1000,
              **(policy or {})}
    knot.configure({"policy-file": knot.write("policy.yaml", json.dumps(policy, default=str))})


def serve(knot, *args, **options):
    configure(knot, *args, **options)
    knot.start()


def ask(knot, *args, **options):
    return knot.burst([Query(*args, **options)])[0]


def errors(knot, count):
    return [event.fields.get("error") for event in knot.wait_refusals(count)]


def first_label(document):
    return document["name"].split(".")[0]


def test_each_result_asked_and_cached(knot, opa):
    opa.policy = first_label
    results = {"allow": "NOERROR", "refuse": "REFUSED", "block": "NXDOMAIN", "drop": "DROP"}
    knot.write_zone("example.com", "* A 192.0.2.1\n")
    serve(knot, opa, {"query-rules": ["opa central", "servfail true"]}, on_error="servfail")
    queries = [Query(f"{result}.example.com") for result in results]
    assert knot.burst(queries * 2) == list(results.values()) * 2
    assert len(opa.inputs) == 4
    assert errors(knot, 6) == [None] * 6
    assert {event.fields["rule"] for event in knot.refusals()} == {"query-rules[0]"}


def test_undefined_tries_the_next_rule_and_is_cached(knot, opa):
    opa.policy = lambda _: None
    serve(knot, opa, {"query-rules": ["drop type == 'MX'", "opa central", "block type == 'TXT'"]})
    assert ask(knot, qtype="MX") == "DROP"
    assert opa.inputs == []
    assert [ask(knot, qtype="TXT"), ask(knot)] == ["NXDOMAIN", "NOERROR"]
    assert len(opa.inputs) == 1


def test_two_engines_in_turn(knot, new_opa):
    both = {"first": new_opa(lambda _: None), "second": new_opa(lambda _: "block")}
    engines = {name: {"type": "opa", "endpoint": opa.endpoint(), "timeout-ms": 1000}
               for name, opa in both.items()}
    serve(knot, both["first"], {"engines": engines, "query-rules": ["opa first", "opa second"]})
    assert ask(knot) == "NXDOMAIN"
    assert [len(opa.inputs) for opa in both.values()] == [1, 1]


def test_default_fields_of_query_and_response_rules(knot, opa):
    opa.policy = lambda document: "block" if ":" in document.get("response_ip", "") else "allow"
    serve(knot, opa, {"response-rules": ["opa central"]})
    assert ask(knot, "WWW.example.com") == "NOERROR"
    assert ask(knot, qtype="AAAA", source="2001:db8::7") == "NXDOMAIN"
    assert ask(knot, qtype="TXT") == "NOERROR"
    v4, v6 = ({"client_ip": ip, "name": "www.example.com."} for ip in ("127.0.0.1", "2001:db8::7"))
    assert opa.inputs == [v4, {**v4, "rcode": "NOERROR", "response_ip": "192.0.2.80"},
                          v6, {**v6, "rcode": "NOERROR", "response_ip": "2001:db8::80"},
                          {**v4, "rcode": "NOERROR"}]


def test_chosen_fields(knot, opa):
    serve(knot, opa, {"geoip-db": knot.geoip({"192.0.2.0/24": "DE"}),
                      "views": [{"subnets": ["192.0.2.0/24"], "labels": {"site": "brno"}}],
                      "edns-options": {"id": 65001}},
          fields=["type", "port", "verified", "country", "zone", "view/site", "metadata_edns0/id"])
    for data in b'a"\0\\', b"\xffb":
        option = dns.edns.GenericOption(65001, data)
        assert ask(knot, source="192.0.2.1", options=(option,)) == "NOERROR"
    assert ask(knot, source="198.51.100.1") == "NOERROR"
    plain = {"type": "A", "port": "4242", "verified": "false", "zone": "example.com."}
    known = {**plain, "country": "DE", "view/site": "brno"}
    assert opa.inputs == [{**known, "metadata_edns0/id": 'a"\0\\'},
                          {**known, "metadata_edns0/id": "?b"}, plain]


def test_send_empty_fields_leaves_out_only_metadata(knot, opa):
    serve(knot, opa, {"response-rules": ["opa central"], "edns-options": {"id": 65001}},
          fields=["name", "RCODE", "response_ip", "metadata_edns0/id"], send_empty_fields=True)
    assert ask(knot, qtype="TXT") == "NOERROR"
    query = {"name": "www.example.com.", "rcode": "", "response_ip": ""}
    assert opa.inputs == [query, {**query, "rcode": "NOERROR"}]


def test_odd_names_arrive_as_the_log_writes_them(knot, opa):
    opa.policy = lambda _: "refuse"
    serve(knot, opa)
    names = [r'\"}\000\010\255\\.example.com', r"a\.b.example.com", "a.b.example.com", ".",
             ".".join([r"\200" * 62] * 4)]
    assert knot.burst([Query(name) for name in names]) == ["REFUSED"] * 5
    logged = [event.fields["name"] for event in knot.wait_refusals(5)]
    assert [document["name"] for document in opa.inputs][:4] == logged[:4]
    assert opa.inputs[4]["name"] == (r"\200" * 62 + ".") * 4


def test_cache_is_by_the_fields_and_a_reload_empties_it(knot, opa):
    serve(knot, opa)
    knot.burst([Query(), Query("WWW.EXAMPLE.com"), Query(qtype="AAAA")])
    assert len(opa.inputs) == 1
    knot.burst([Query(source="192.0.2.1"), Query("ns.example.com")])
    assert len(opa.inputs) == 3
    opa.policy = lambda _: "block"
    assert ask(knot) == "NOERROR"
    knot.knotc("reload")
    assert ask(knot) == "NXDOMAIN"


def test_decision_expires(knot, clock, opa):
    serve(knot, opa, cache_ttl=1)
    assert ask(knot) == "NOERROR"
    opa.policy = lambda _: "block"
    clock.advance(1.1)
    assert ask(knot) == "NXDOMAIN"


def test_cache_is_bounded(knot, opa):
    serve(knot, opa, cache_size=4)
    queries = [Query(source=f"192.0.2.{number}") for number in range(20)]
    assert knot.burst(queries * 2) == ["NOERROR"] * 40
    assert len(opa.inputs) >= 36


def test_without_a_cache_one_connection_carries_every_query(knot, opa):
    serve(knot, opa, cache_ttl=0)
    assert knot.burst([Query()] * 20) == ["NOERROR"] * 20
    assert (len(opa.inputs), len(opa.connections)) == (20, 1)
    opa.hang_up()
    assert ask(knot) == "NOERROR"
    assert len(opa.connections) == 2


@pytest.mark.parametrize("reply", [SILENCE, Reply(b'{"result": "allow"}' + b" " * 9999, pause=.01)],
                         ids=["silent", "trickling"])
def test_time_out(knot, opa, reply):
    opa.policy = lambda _: reply
    serve(knot, opa, timeout_ms=100)
    assert ask(knot) == "REFUSED"
    assert errors(knot, 1) == ["engine-timeout"]


def test_late_reply_is_not_taken_for_the_next(knot, opa):
    asked_again = threading.Event()
    opa.policy = lambda _: asked_again.wait(TIMEOUT) and "allow"
    serve(knot, opa)
    assert ask(knot) == "REFUSED"
    # The first reply goes out while the second question waits for its own.
    opa.policy = lambda _: asked_again.set() or time.sleep(0.1) or "block"
    wait_for(lambda: ask(knot) != "REFUSED", "a decision")
    assert ask(knot) == "NXDOMAIN"


@pytest.mark.parametrize("action, expected", [
    ("refuse", "REFUSED"), ("servfail", "SERVFAIL"), ("drop", "DROP"), ("block", "NXDOMAIN"),
    ("allow", "NOERROR"), ("next", "TC")])
def test_on_error(knot, opa, action, expected):
    opa.policy = lambda _: FAILURE
    serve(knot, opa, {"query-rules": ["opa central", "truncate true"]}, on_error=action)
    assert ask(knot) == expected
    opa.close()
    assert knot.burst([Query()] * 6) == [expected] * 6


def test_error_in_a_response_rule_withholds_the_answer(knot, opa):
    opa.policy = lambda _: FAILURE
    serve(knot, opa, {"query-rules": [], "response-rules": ["opa central"]})
    reply = knot.ask()
    assert (outcome(reply), reply.answer) == ("REFUSED", [])


def test_bad_replies_are_errors_that_are_not_cached_and_open_no_breaker(knot, opa):
    allow = b'{"result": "allow"}'
    replies = [
        True, False, 0, "", "permit", "servfail", "allow\0", ["allow"], {"action": "allow"},
        *map(Reply, [b"", b"[]", b'"allow"', b"<html>", b'{"result": null}', allow[:-1], allow * 2,
                     b'{"result": "drop", "result": "allow"}', b"[" * 9000, allow + b" " * 16384]),
        FAILURE, error(400, "invalid_parameter", "bad input"), Reply(allow, 404),
        Reply(allow, 307, headers=f"Location: {opa.endpoint()}\r\n")]
    script = iter([*replies, Reply(allow.ljust(16384))])
    opa.policy = lambda _: next(script)
    serve(knot, opa)
    assert [ask(knot) for _ in replies] == ["REFUSED"] * len(replies)
    assert ask(knot) == "NOERROR"
    assert errors(knot, len(replies)) == ["engine-error"] * len(replies)
    knot.wait_log("engine=central errors=")
    assert knot.grep_log("state=down") == []


def test_breaker_opens_is_logged_once_and_recovers(knot, clock, opa):
    serve(knot, opa)
    assert ask(knot) == "NOERROR"
    opa.policy = lambda _: HANG_UP
    miss = Query("ns.example.com")
    assert knot.burst([miss] * 50) == ["REFUSED"] * 50
    assert errors(knot, 50)[:4] == ["engine-error"] * 3 + ["engine-down"]
    assert ask(knot) == "NOERROR"
    clock.run_until(lambda: knot.grep_log("engine=central state=down"), "the line")
    asked = len(opa.inputs)
    assert asked < 25
    clock.run_until(lambda: knot.burst([miss]) and len(opa.inputs) > asked, "a trial")
    opa.policy = lambda _: "allow"
    clock.run_until(lambda: knot.burst([miss]) == ["NOERROR"], "the engine to be asked again")
    clock.run_until(lambda: knot.grep_log("engine=central state=up"), "the line")
    assert len(knot.grep_log("state=down")) == 1


@pytest.mark.parametrize("host, ca, mutual, shown, expected", [
    (None, "ca", False, False, "NOERROR"),
    ("localhost", "ca", False, False, "NOERROR"),
    ("ns.example", "ca", False, False, "NOERROR"),
    ("other.example", "ca", False, False, "REFUSED"),
    (None, "other_ca", False, False, "REFUSED"),
    (None, None, False, False, "REFUSED"),
    (None, "ca", True, True, "NOERROR"),
    (None, "ca", True, False, "REFUSED")])
def test_tls(knot, new_opa, pem, host, ca, mutual, shown, expected):
    opa = new_opa(tls=(pem.certificate, pem.key), client_ca=mutual and pem.ca)
    serve(knot, opa, endpoint=opa.endpoint(host), cache_ttl=0,
          **({"address": "127.0.0.1"} if host and "." in host else {}),
          **({"tls_ca_file": getattr(pem, ca)} if ca else {}),
          **({"tls_certificate": pem.certificate, "tls_key": pem.key} if shown else {}))
    assert [ask(knot), ask(knot)] == [expected] * 2
    assert (len(opa.inputs), len(opa.connections)) == ((2, 1) if expected == "NOERROR" else (0, 2))


@pytest.mark.parametrize("options", [{}, {"address": "::1"}], ids=["endpoint", "address"])
def test_engine_on_ipv6(knot, new_opa, options):
    opa = new_opa(host="::1")
    serve(knot, opa, endpoint=opa.endpoint("ns.example" if options else None), **options)
    assert ask(knot) == "NOERROR"


def test_token_is_sent_and_never_shown(knot, new_opa):
    opa = new_opa(token=TOKEN)
    audit = knot.directory / "audit.jsonl"
    serve(knot, opa, {"audit-file": audit}, token_file=knot.write("token", f"old-{TOKEN}\n"))
    assert ask(knot) == "REFUSED"
    knot.wait_log("engine=central errors=1 (not authorised)")
    knot.write("token", f"{TOKEN}\r\n")
    knot.knotc("reload")
    assert ask(knot) == "NOERROR"
    command = command_for(knot)
    shown = [command.text("show"), command.text("--json", "show")]
    knot.stop()
    for text in *shown, audit.read_text(), "\n".join(knot.log()):
        assert "central" in text and TOKEN not in text


def test_proxy_variables_are_ignored(knot, new_opa, monkeypatch):
    opa, proxy = new_opa(), new_opa()
    for name in "http_proxy", "all_proxy", "ALL_PROXY":
        monkeypatch.setenv(name, proxy.endpoint(path=""))
    for name in "no_proxy", "NO_PROXY":
        monkeypatch.delenv(name, raising=False)
    serve(knot, opa)
    assert ask(knot) == "NOERROR"
    assert proxy.connections == []


def test_reloads_under_traffic(knot, opa):
    opa.policy = lambda document: "allow" if first_label(document) == "www" else "block"
    serve(knot, opa)
    good, bad = Query(), Query("ns.example.com")
    with Traffic(knot, [good, bad]) as udp, Traffic(knot, [Query(tcp=True)]) as tcp:
        for number in range(6):
            configure(knot, opa, cache_ttl=number % 2)
            knot.knotc("reload")
            udp.flow()
    assert udp.seen() == {good: {"NOERROR"}, bad: {"NXDOMAIN"}}
    assert list(tcp.seen().values()) == [{"NOERROR"}]
    wait_for(lambda: sum(each.fileno() >= 0 for each in opa.connections) <= 2,
             "the old connections to close")


def test_explain_asks_the_engine(knot, opa):
    opa.policy = lambda document: "block" if first_label(document) == "www" else FAILURE
    serve(knot, opa)
    command = command_for(knot)

    def explain(name):
        return command.json("explain", "--source", "192.0.2.1", name)

    account = explain("www.example.com")
    assert account["action"] == "block"
    assert "opa central" in [stage.get("entry", {}).get("text") for stage in account["stages"]]
    assert opa.inputs == [{"client_ip": "192.0.2.1", "name": "www.example.com."}]
    account = explain("ns.example.com")
    assert (account["action"], account["error"]) == ("refuse", "engine-error")
    offline = Command().json("explain", "-f", knot.directory / "policy.yaml", "--source",
                             "192.0.2.1", "www.example.com")
    assert (offline["action"], len(opa.inputs)) == ("block", 3)


ENGINE = "engines:\n  central:\n    type: opa\n    endpoint: http://127.0.0.1:1/v1/data/a\n"


@pytest.mark.parametrize("text, line, cause", [
    (ENGINE.replace("opa", "cedar"), 3, "not one of opa, themis"),
    ("engines:\n  central:\n    type: opa\n", 2, "endpoint"),
    ("engines:\n  central: opa\n", 2, "expected keys with values"),
    (ENGINE.replace("central", "a b"), 2, "letters, digits"),
    (ENGINE + ENGINE[9:].replace("central", "Central"), 5, "repeated"),
    (ENGINE.replace("http", "ftp"), 2, "expected http:// or https://"),
    (ENGINE.replace("//", f"//me:{TOKEN}@"), 2, "without a user"),
    (ENGINE.replace("127.0.0.1", "ns.example"), 2, "give its IP address in 'address'"),
    (ENGINE + "    address: ns.example\n", 5, "not an IP address"),
    (ENGINE + "    timeout-ms: 0\n", 5, "timeout-ms"),
    (ENGINE + "    on-error: pass\n", 5, "on-error"),
    (ENGINE + "    token-file: missing\n", 5, "missing"),
    (ENGINE + "    tls-ca-file: policy.yaml\n", 5, "not in PEM format"),
    (ENGINE + "    tls-ca-file: CA\n", 2, "need an https:// endpoint"),
    (ENGINE.replace("http", "https") + "    tls-key: CA\n", 2, "go together"),
    (ENGINE + "    fields: [nmae]\n", 2, "did you mean 'name'"),
    (ENGINE + "    fields: ['true']\n", 2, "not a variable"),
    (ENGINE + "    fields: [view/site]\n", 2, "unknown label"),
    (ENGINE + "query-rules: [opa centrl]\n", 5, "did you mean 'central'"),
    ("query-rules: [opa central]\n", 1, "define it in engines"),
], ids=lambda value: value if isinstance(value, str) and "\n" not in value else "")
def test_mistake_is_named(knot, pem, text, line, cause):
    path = knot.write("policy.yaml", text.replace("CA", str(pem.ca)))
    result = Command().run("check", path)
    complaint = result.stdout + result.stderr
    assert result.returncode == 1
    assert f"policy.yaml:{line}: " in complaint and cause in complaint and TOKEN not in complaint
