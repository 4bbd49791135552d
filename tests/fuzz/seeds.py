# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes each target's first inputs and its dictionary into the folder that is given."""

import json
import re
import socket
import struct
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "examples"))
sys.path.append(str(ROOT / "tests/server/harness"))

import captures  # noqa: E402
from support import mmdb  # noqa: E402

TCP, COOKIE, IS_V6, FORWARDED, VARIES_NAME = 1, 4, 8, 16, 32
EDNS, DNSSEC, SUBNET_V4, SUBNET_V6, PADDED = 1, 2, 4, 8, 16
UPSTREAM = ["upstream", "upstream-ips", "pools", "zones", "ratelimit", "retries", "timeout-ms",
            "minimum-cache-ttl", "maximum-cache-ttl", "negative-cache-ttl", "cache-size",
            "serve-stale", "ecs-fallback", "deprecate-any-requests", "attack-mitigation",
            "only-when-upstream-unhealthy", "allow-cache-lookups", "@53", "@65535", "null"]
ROUTES = ["route ", "route default ", "route spare "]
ADDRESSES = ["192.0.2.1", "/24", "/0", "/128", "::", "::ffff:", "2001:db8::", "255.255.255.255",
             "0.0.0.0", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff", "example.com", "\\046"]

# The manual's pages whose `words` a target should know, and further words.
WORDS = {
    "answer": ([], ["\x07example\x03org\x00", "\0\0\x29\x04\0", "\0\x06\0\x01", "\0\x02\0\x01",
                    "\0\x2e\0\x01", "\0\x0f\0\x02"]),
    "capture": ([], ["example", "protobuf:dnstap.Dnstap"]),
    "control": (["audit"], [*ADDRESSES, "\\u0000", "\\\\", "null", "365d", "*."]),
    "feed": ([], [*ADDRESSES, "null", "9223372036854775807", "-1"]),
    "kubeconfig": (["kubernetes"], [": ", "\n  - ", "&a ", "*a", "[]", "{}", "~"]),
    "pods": ([], [*ADDRESSES, "\\u0000", "\\\\", "null", "Succeeded"]),
    "list": (["lists"], [*ADDRESSES, "\ufeff", "\r\n", "\u00a0", "IPsum", "Start\tEnd\n"]),
    "log": (["report"], ["9999-12-31T23:59:59", "1970-01-01T00:00:00", "Feb 29 ", "\x1b", "\ufeff",
                         "9007199254740992", "<script", '"onload']),
    "message": (["fleet"], [*ADDRESSES, "\\\\", "\\u00e9", "9007199254740992", "65535", "true"]),
    "mmdb": ([], ["Gcountry", "Hiso_code", "Lcountry_code", "Rregistered_country"]),
    "policy": (["options", "views", "defence", "random-subdomains", "fleet", "engines"],
               [*ADDRESSES, ": ", "\n  - ", "&a ", "*a", "[]", "{}", "~", "---\n", "!!str ",
                *UPSTREAM, *ROUTES]),
    "query": ([], ["\x07example\x03com\x00", "\x0f_acme-challenge", "\x03lan\x00", "\x03log"]),
    "rule": (["rules"], ["[kubernetes/client-label/", "[kubernetes/zone]", "[kubernetes/cluster]",
                         *ADDRESSES, " == ", " != ", " <= ", " >= ", " !~ ", " IN (", " && ",
                         " || ", "1e308", "0/0", "false", "[view/n]", "[metadata_edns0/hex]",
                         *ROUTES]),
    "themis": ([], ["\x06refuse", "\x04drop", "\x0bredirect_to", "\x05group", "\x08networks"]),
}


def paragraphs(name):
    return (ROOT / "tests/fuzz/seeds" / name).read_bytes().split(b"\n\n")


def lines(path):
    return (ROOT / path).read_bytes().splitlines()


def recordings():
    query = captures.question(use_edns=0)
    data = captures.with_length(query) * 2
    packets = [captures.udp("192.0.2.1", query), captures.udp("2001:db8::1", query),
               captures.udp("2001:db8::1", captures.denial(query), back=True),
               captures.tcp("192.0.2.2", 0, flags=captures.SYN),
               captures.tcp("192.0.2.2", 1, data[:9]), captures.tcp("192.0.2.2", 10, data[9:])]
    return [*(captures.pcap(packets, link, vlans=1) for link in
              (captures.ETHERNET, captures.RAW, captures.COOKED, captures.COOKED2)),
            (ROOT / "tests/fuzz/seeds/capture.dnstap").read_bytes()]


def lists():
    texts = paragraphs("list.txt")
    many = "".join(f"10.{n * 37 % 256}.{n}.0/24\n2001:db8:{n:x}::{n}\n" for n in range(40))
    return [*texts, many.encode(), texts[0].decode().encode("utf-16"),
            texts[0].decode().encode("utf-32")]


def logs():
    messages = lines("tests/fuzz/seeds/log.txt")
    starts = [b"2026-01-31T23:59:00+0100 notice: ", b"Jan 31 23:59:00.5 ns1 knotd[1]: notice: ",
              b"2026-02-01T00:10:00Z ns1 knotd[1]: warning: [example.com.] ", b""]
    bodies = [b"module 'mod-qfirewall/default', " + message for message in messages]
    entries = [json.dumps({"__REALTIME_TIMESTAMP": "1769900000000000", "MESSAGE": body}).encode()
               for body in (bodies[0].decode(), list(bodies[1]))]
    return [*(starts[n % 4] + body for n, body in enumerate(bodies)), *entries,
            b"\n".join(starts[n % 3] + body for n, body in enumerate(bodies))]


def databases(folder):
    records = [mmdb.country("DE"), {"registered_country": {"iso_code": "NO"}},
               {"country": "Australia", "country_code": "AU"}, {"country": "US", "x": [1, 0.5]}]
    networks = list(zip(["0.0.0.0/2", "64.0.0.0/3", "128.0.0.0/4", "192.0.0.0/2"], records))
    path = folder / "scratch.mmdb"
    for size in (24, 28, 32):
        yield mmdb.write(path, networks, ipv6=False, record_size=size).read_bytes()
    yield mmdb.write(path, [("::/2", records[0]), ("8000::/3", records[1])]).read_bytes()
    yield mmdb.write(path, networks, aliases=True, record_size=24).read_bytes()


def exchange(source, name, qtype=1, *, flags=0, repeats=0, rcode=0, options=(), answer=None):
    """In the form that query.c reads."""
    family = socket.AF_INET6 if ":" in source else socket.AF_INET
    labels = b"".join(bytes([len(label)]) + label.encode() for label in name.split("."))
    question = labels + struct.pack("!BHH", 0, qtype, 1)
    data = b"".join(struct.pack("!HH", code, len(value)) + value for code, value in options)
    query = (struct.pack("!6H", 7 if options else 1, 0x100, 1, 0, 0, 1) + question
             + struct.pack("!BHHIH", 0, 41, 1232, 0, len(data)) + data)
    response = b""
    if answer:
        response = (struct.pack("!6H", 1, 0x8400, 1, 1, 0, 0) + question
                    + struct.pack("!HHHIH", 0xc00c, qtype, 1, 60, len(answer)) + answer)
    return struct.pack("!4B16sHH", flags | IS_V6 * (":" in source), repeats, 1, rcode,
                       socket.inet_pton(family, source), len(query),
                       len(response)) + query + response


def traffic():
    flood = exchange("192.0.2.129", "x.sub.example.com", flags=VARIES_NAME, repeats=15, rcode=3)
    return [
        exchange("192.0.2.1", "www.example.com", repeats=15, answer=bytes([192, 0, 2, 80])),
        exchange("2001:db8::1", "WWW.example.com", 28, flags=TCP, answer=b"\xfd" + bytes(15)),
        exchange("192.0.2.1", "example.com", options=[(8, bytes([0, 1, 24, 0, 198, 51, 100]))]),
        exchange("10.0.0.1", "a.log.example.com", 16, flags=COOKIE, repeats=8,
                 options=[(0xffee, b"12"), (0xffed, b"\xff\0"), (65001, bytes(4))]),
        exchange("198.51.100.1", "_acme-challenge.example.com", 16),
        exchange("10.1.0.1", ".".join([" =\n" * 20] * 4), 255),
        exchange("192.0.2.1", "a" * 40 + "cb.example.com"),
        exchange("192.0.2.2", "x.other.test", flags=FORWARDED | VARIES_NAME, repeats=15, rcode=2,
                 answer=bytes(4)),
        flood + flood + exchange("10.0.0.1", "y.sub.example.com", repeats=5, rcode=3),
    ]


def record(rtype, data, owner=b"\xc0\x0c"):
    return owner + struct.pack("!HHIH", rtype, 1, 300, len(data)) + data


def opt(*options, high_rcode=0):
    data = b"".join(struct.pack("!HH", code, len(value)) + value for code, value in options)
    return struct.pack("!BHHBBHH", 0, 41, 1232, high_rcode, 0, 0, len(data)) + data


def reply(client, answer=(), authority=(), additional=(), flags=0x8400):
    """In the form that answer.c reads."""
    sections = answer, authority, additional
    return (struct.pack("!B6H", client, 7, flags, 1, *map(len, sections))
            + b"\x03www\x07example\x03org\0\0\x01\0\x01"
            + b"".join(item for section in sections for item in section))


def replies():
    zone = b"\xc0\x10"
    address, glue = record(1, bytes(4)), record(28, bytes(16), b"\x02ns" + zone)
    server = record(2, b"\x02ns" + zone, zone)
    soa = record(6, b"\x02ns" + zone + zone + struct.pack("!5I", 1, 2, 3, 4, 60), zone)
    signature = record(46, bytes(18) + b"\x07example\x03org\0" + bytes(64))
    return [
        reply(0, [address]),
        reply(EDNS | PADDED, [record(5, b"\x01a" + zone), record(15, b"\0\1" + zone)], [server],
              [glue, opt()]),
        reply(EDNS | DNSSEC, [address, signature], [server], [glue, opt(), glue, address]),
        reply(EDNS, [], [soa], [opt((15, b"\0\3old"))], flags=0x8403),
        reply(EDNS, [], [server], [glue] * 20, flags=0x8000),
        reply(EDNS | PADDED, [record(16, b"\xff" + bytes(255))] * 4, [], [glue] * 8),
        reply(EDNS | SUBNET_V4, [address], [], [opt((8, bytes([0, 1, 24, 16, 192, 0, 2])))]),
        reply(EDNS | SUBNET_V6, [address], [], [opt((8, b"\0\2\x20\x40\x20\1\x0d\xb8"))]),
        reply(EDNS, additional=[opt(high_rcode=1)]),
        reply(0, flags=0x8600),
    ]


def decisions():
    """Each recorded message in gRPC's frame, and without its tag and length."""
    for message in sorted({bytes.fromhex(json.loads(line)["reply"])
                           for line in lines("tests/server/harness/themis-exchanges.jsonl")}):
        yield struct.pack("!BI", 0, len(message)) + message
        yield message[2 + (message[1] >= 0x80):]


def dictionary(pages, words):
    for page in pages:
        text = (ROOT / f"docs/reference/{page}.md").read_text()
        words = words + re.findall(r"`([^`\n]{2,48})`", text)
    return "".join('"' + "".join(f"\\x{byte:02x}" for byte in word.encode()) + '"\n'
                   for word in sorted(set(words)))


def main(folder):
    policies = [*sorted(ROOT.glob("examples/*.yaml")), ROOT / "tests/fuzz/files/full.yaml"]
    audit = lines("tests/server/harness/audit-v1.jsonl")
    seeds = {
        "answer": replies(),
        "capture": recordings(),
        "control": [*lines("tests/fuzz/seeds/control.jsonl"), *audit, b"\n".join(audit)],
        "feed": paragraphs("feed.txt"),
        "kubeconfig": paragraphs("kubeconfig.txt"),
        "pods": paragraphs("pods.txt"),
        "list": lists(),
        "log": logs(),
        "message": [*lines("tests/server/harness/messages-v1.jsonl"),
                    b'{"version":1,"type":"hello","origin":"ns1"}'],
        "mmdb": list(databases(folder)),
        "policy": [*(path.read_bytes() for path in policies), *paragraphs("policy.txt")],
        "query": traffic(),
        "rule": paragraphs("rule.txt"),
        "themis": list(decisions()),
    }
    for target, inputs in seeds.items():
        (folder / target).mkdir()
        for number, data in enumerate(inputs):
            (folder / target / str(number)).write_bytes(data)
        (folder / f"{target}.dict").write_text(dictionary(*WORDS[target]))
    countries = {"0.0.0.0/1": "NO", "192.0.2.0/24": "DE", "198.51.100.0/24": "US",
                 "203.0.113.0/24": "KP", "2001:db8::/32": "DE"}
    mmdb.write(folder / "country.mmdb",
               [(network, mmdb.country(code)) for network, code in countries.items()], aliases=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
