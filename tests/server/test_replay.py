# SPDX-License-Identifier: GPL-3.0-or-later

"""qfirewall replay, on captures that the tests write."""

import gzip
import json
import lzma
import signal
import subprocess

import dns.edns
import dns.message
import dns.rcode
import dns.tsig
import pytest

from harness import BINARY, ROOT, TIMEOUT, Command, program
from harness.captures import (COOKED, COOKED2, ETHERNET, RAW, SYN, denial, ip, pcap, question, tcp,
                              udp, with_length)

pytestmark = pytest.mark.concurrent

BAD, GOOD = "192.0.2.1", "198.51.100.1"
DENY = {"deny-sources": [BAD, "2001:db8:bad::/48"]}
MIXED = [udp(BAD, question()), udp(GOOD, question()), udp("2001:db8:bad::1", question()),
         tcp(BAD, 1, with_length(question("tcp.example.com")))]


@pytest.fixture
def replay(tmp_path):
    """Returns the arguments that replay a capture through a policy."""
    def arguments(policy, capture, against=None):
        (tmp_path / "new.yaml").write_text(json.dumps(policy))
        (tmp_path / "old.yaml").write_text(json.dumps(against))
        (tmp_path / "capture").write_bytes(capture if isinstance(capture, bytes) else pcap(capture))
        return ["replay", "-f", tmp_path / "new.yaml", tmp_path / "capture",
                *(["--against", tmp_path / "old.yaml"] if against is not None else [])]
    return arguments


def result_of(arguments, *more, status=0):
    run = Command().run("--json", *arguments, *more)
    assert run.returncode == status, run.stderr
    return {**json.loads(run.stdout), "stderr": run.stderr}


def counts(result):
    return result["queries"], result["stopped"]


def ranking(result, name):
    return {row["value"]: row["count"] for row in result[name]}


@pytest.mark.parametrize("link, vlans", [(ETHERNET, 0), (ETHERNET, 1), (ETHERNET, 2), (RAW, 0),
                                         (COOKED, 0), (COOKED2, 0)])
def test_link_types(replay, link, vlans):
    result = result_of(replay(DENY, pcap(MIXED, link, vlans)))
    assert counts(result) == (4, 3)
    assert ranking(result, "clients") == {BAD: 2, "2001:db8:bad::1": 1}
    assert ranking(result, "names") == {"www.example.com.": 2, "tcp.example.com.": 1}
    assert ranking(result, "reasons") == {"ip-denied": 3}
    assert (result["skipped"], result["complete"], result["stderr"]) == ({}, True, "")


def test_pcapng_gzip_and_a_pipe(replay):
    arguments = replay(DENY, MIXED)
    converted = subprocess.run([program("editcap"), "-F", "pcapng", arguments[3], "-"],
                               capture_output=True, check=True).stdout
    piped = subprocess.run([BINARY, "--json", *arguments, "-"], input=gzip.compress(converted),
                           capture_output=True, check=True)
    assert counts(json.loads(piped.stdout)) == (8, 6)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_capture_that_is_cut_off_gives_the_result_so_far(replay, pack):
    packets = [udp(BAD, question()) for _ in range(2000)]
    result = result_of(replay(DENY, pack(pcap(packets))[:-30]))
    assert 1900 < result["stopped"] < 2000
    assert "is cut off" in result["stderr"] and not result["complete"]


def test_damage_gives_the_result_so_far_and_fails(replay):
    result = result_of(replay(DENY, pcap(MIXED) + b"\xff" * 100_000), status=1)
    assert counts(result) == (4, 3) and "the rest of it was not read" in result["stderr"]


def test_a_dnstap_frame_of_an_impossible_size(replay):
    recorded = (ROOT / "tests/fuzz/seeds/capture.dnstap").read_bytes()
    result = result_of(replay({}, recorded[:-12] + b"huge" + bytes(100)), status=1)
    assert result["queries"] == 2 and "frame is damaged" in result["stderr"]


@pytest.mark.parametrize("content, complaint", [
    (b"", "it is empty"), (b"hello, world\n" * 9, "not a pcap, pcapng or dnstap file"),
    (lzma.compress(pcap(MIXED)), "compressed with xz"),
    (pcap([])[:20] + (105).to_bytes(4, "little"), "link type is 802.11")],
    ids=["empty", "text", "xz", "wireless"])
def test_what_is_no_capture_is_refused(replay, content, complaint):
    assert complaint in Command().error(*replay(DENY, content))


def test_wrong_arguments(replay, tmp_path):
    arguments = replay(DENY, MIXED)
    assert "-f FILE" in Command().error("replay", arguments[3], status=2)
    assert "missing: No such file" in Command().error(*arguments, tmp_path / "missing")
    assert "Is a directory" in Command().error(*arguments, tmp_path)
    for flag, value in ("--port", "0"), ("--destination", "ns1"), ("--zone", "a..b"):
        assert f"{flag}: '{value}'" in Command().error(*arguments, flag, value, status=2)
    assert "deny-sources" in Command().error(*replay({"deny-sources": ["x"]}, MIXED))


def test_says_what_it_skipped(replay):
    notify = question()
    notify.set_opcode(4)
    packets = [udp(BAD, question(), port=5353), ip(BAD, 1, bytes(8)), udp(BAD, b"short"),
               udp(BAD, question(), fragment=0x2000), udp(BAD, notify),
               udp(BAD, question().to_wire() + bytes(400)),
               udp(BAD, denial(question()), back=True), udp(BAD, question(), server="203.0.113.9"),
               udp(BAD, b"\r\n\r\n\0\r\nQUIT\n" + bytes(30)), tcp(BAD, 9, b"the middle of one")]
    arguments = [*replay(DENY, pcap(packets, snap=300)), "--destination", "203.0.113.53,::1"]
    assert result_of(arguments)["skipped"] == {
        "not-dns": 2, "damaged": 1, "fragment": 1, "not-query": 1, "cut-short": 1,
        "lone-response": 1, "elsewhere": 1, "proxied": 1, "tcp-gap": 1}
    assert "2  not UDP or TCP on the DNS port (see --port)" in Command().text(*arguments)
    assert counts(result_of(arguments, "--port", "5353")) == (1, 1)


def test_a_malformed_query_is_only_ever_dropped(replay):
    packets = [udp(BAD, bytes(12)), udp(BAD, question().to_wire()[:-3]), udp(GOOD, bytes(12))]
    policy = {"query-rules": ["drop under(name, 'example.net')"], **DENY}
    assert counts(result_of(replay(policy, packets))) == (3, 0)
    assert counts(result_of(replay({**policy, "deny-action": "drop"}, packets))) == (3, 2)


def test_tcp_is_put_together_again(replay):
    data = b"".join(with_length(question(f"n{i}.example.com")) for i in range(3))
    first = 2**32 - 20
    pieces = [tcp(BAD, first + start, data[start:end])
              for start, end in [(0, 1), (1, 10), (1, 10), (5, 50), (50, len(data))]]
    result = result_of(replay(DENY, [tcp(BAD, first - 1, flags=SYN), *pieces]))
    assert ranking(result, "names") == {f"n{i}.example.com.": 1 for i in range(3)}
    assert result["skipped"] == {}


def test_limits_and_peaks_use_the_clock_of_the_capture(replay):
    slow = [(second, udp(GOOD, question())) for second in range(100)]
    burst = [(50.5 + i / 1000, udp(BAD, question())) for i in range(30)]
    result = result_of(replay({"rate-limit-qps": 10}, sorted(slow + burst)))
    assert ranking(result, "clients") == {BAD: 20}
    assert ranking(result, "peaks") == {BAD: 30, GOOD: 1}
    assert result["peak_qps"] == 31


def test_busy_sources_stand_out_among_forged_ones(replay):
    wire = question().to_wire()
    packets = [(i / 10_000, udp(BAD if i % 100 == 0 else 0x0a000000 + i, wire))
               for i in range(50_000)]
    result = result_of(replay({"refuse-qtypes": ["A"]}, packets), "--limit", "1")
    assert (ranking(result, "clients"), ranking(result, "peaks")) == ({BAD: 500}, {BAD: 100})


def exchanges(client, count):
    for number in range(count):
        query = question(f"n{number}.example.com")
        yield number / 10, udp(client, query)
        yield number / 10 + 0.001, udp(client, denial(query), back=True)


def test_detectors_start_blocks(replay):
    detector = {"type": "query-rate", "rate": 2, "seconds": 2, "action-duration": 600}
    arguments = replay({"defence": {"detectors": [detector]}}, list(exchanges(BAD, 50)))
    result = result_of(arguments)
    assert [(block["target"], block["detector"], block["seconds"])
            for block in result["blocks"]] == [(f"{BAD}/32", "query-rate", 600)]
    assert 40 <= result["stopped"] < 50
    assert "Blocks that would start" in Command().text(*arguments)


def test_response_rules_need_the_response(replay):
    policy = {"response-rules": ["drop rcode == 'NXDOMAIN'"]}
    result = result_of(replay(policy, [*exchanges(BAD, 5), (1, udp(GOOD, question()))]))
    assert counts(result) == (6, 5) and result["rules"][-1]["count"] == 5
    assert "did not see the server's answer to 1 quer" in result["stderr"]


def test_zones_are_named_or_guessed(replay):
    policy = {"query-rules": ["drop zone == 'example.com'"]}
    arguments = replay(policy, list(exchanges(BAD, 5)))
    guessed, named = result_of(arguments), result_of(arguments, "--zone", "com,Example.COM")
    assert guessed["stopped"] == named["stopped"] == 5
    assert "guessed from SOA" in guessed["stderr"] and named["stderr"] == ""


def test_a_cookie_counts_only_if_the_server_accepted_it(replay):
    def exchange(client, rcode):
        cookie = [dns.edns.GenericOption(dns.edns.COOKIE, bytes(24))]
        query = question(options=cookie, use_edns=0)
        response = denial(query)
        response.use_edns(options=cookie)
        response.set_rcode(rcode)
        return [udp(client, query), udp(client, response, back=True)]

    packets = exchange(GOOD, dns.rcode.NXDOMAIN) + exchange(BAD, dns.rcode.BADCOOKIE)
    result = result_of(replay({"query-rules": ["drop !verified"]}, packets))
    assert ranking(result, "clients") == {BAD: 1}


def test_a_key_counts_only_if_the_server_signed_its_response(replay):
    query = question()
    query.use_tsig(dns.tsig.Key("transfer", b"a secret"))
    signed = query.to_wire()
    response = denial(dns.message.from_wire(signed, keyring=query.keyring))
    packets = [udp(GOOD, signed), udp(GOOD, response, back=True), udp(BAD, signed)]
    result = result_of(replay({"exempt-keys": ["transfer"], "query-default": "drop"}, packets))
    assert ranking(result, "clients") == {BAD: 1}


def test_an_interrupt_gives_the_result_so_far(replay):
    with subprocess.Popen([BINARY, "--json", *replay(DENY, [])[:3], "-"], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        # This is more than a pipe holds, so the replay has begun when it returns.
        process.stdin.write(pcap([udp(BAD, question())] * 20_000))
        process.send_signal(signal.SIGINT)
        output, complaint = process.communicate(timeout=TIMEOUT)
    assert process.returncode == 1 and b"interrupted" in complaint
    assert json.loads(output)["stopped"] > 0 and not json.loads(output)["complete"]


def test_engine_rules_are_left_out(replay):
    policy = {"engines": {"central": {"type": "opa", "endpoint": "http://127.0.0.1:1/v1/data/a"}},
              "query-rules": ["opa central", "drop proto == 'tcp'"]}
    result = result_of(replay(policy, MIXED))
    assert counts(result) == (4, 1) and "engine rules were left out" in result["notes"][0]


def test_against_shows_only_what_differs(replay):
    arguments = replay({"deny-sources": [BAD, GOOD]}, MIXED, against=DENY)
    result = result_of(arguments, status=1)
    assert (result["differing"], result["stopped"], result["stopped_before"]) == (2, 3, 3)
    assert ranking(result, "changes") == {"allow -> refuse (ip-denied)": 1,
                                          "refuse (ip-denied) -> allow": 1}
    text = Command().text(*arguments, status=1)
    assert f"{GOOD}  www.example.com. A: allow -> refuse" in text and BAD not in text


def test_a_policy_never_differs_from_itself(replay):
    policy = {"flood-defence": "on", "flood-capacity-qps": 1000, "rate-limit-qps": 5}
    wire = question().to_wire()
    flood = [(i / 5000, udp(0x0a000000 + i * 257, wire)) for i in range(20_000)]
    result = result_of(replay(policy, flood, against=policy))
    assert result["differing"] == 0 and result["stopped"] > 5000


def test_each_of_the_two_policies_has_its_own_limits_and_blocks(replay):
    burst = [(i / 1000, udp(BAD, question())) for i in range(30)]
    result = result_of(replay({"rate-limit-qps": 10}, burst, against={"rate-limit-qps": 25}),
                       status=1)
    assert (result["stopped"], result["stopped_before"], result["differing"]) == (20, 5, 15)

    def detecting(rate):
        return {"defence": {"detectors": [
            {"type": "query-rate", "rate": rate, "seconds": 2, "action-duration": 600}]}}

    result = result_of(replay(detecting(2), list(exchanges(BAD, 50)), against=detecting(1000)),
                       status=1)
    assert result["stopped_before"] == 0 and result["differing"] >= 40


def test_a_guard_that_saw_no_query_fails(replay):
    assert "no query was found" in result_of(replay(DENY, [], against={}), status=1)["stderr"]


def test_a_name_stays_text(replay):
    text = Command().text(*replay(DENY, [udp(BAD, question(r"\027[2J.example.com"))]))
    assert "\033" not in text and r"\027" in text


def test_a_terminal_gets_a_progress_bar(replay):
    with Command().terminal(*replay(DENY, MIXED)) as read:
        assert "] 100%" in read()
