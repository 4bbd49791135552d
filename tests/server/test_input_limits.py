# SPDX-License-Identifier: GPL-3.0-or-later
"""Input past a limit is refused at little cost, and input within them costs its size."""

import json
import os
import re
import shutil
import subprocess

import pytest

from harness import BINARY, Command, mmdb, program

pytestmark = pytest.mark.unsanitized

KIB, MIB = 1 << 10, 1 << 20
# Of address space, which counts the libraries too.
USUAL_MIB = 384
CPU_SECONDS = 8
# Sorting, and tables that grow by doubling, need the room. A quadratic cost gives 100.
MOST_FOR_TENFOLD = 13

RATE = {"type": "query-rate", "rate": 5, "seconds": 1, "action-duration": 1}
PRSD = {"type": "prsd", "minimum-number-of-qps": 1}
ENGINE = {"type": "opa", "endpoint": "http://127.0.0.1:8181/v1/data/dns"}


@pytest.fixture(autouse=True)
def no_large_files_left(tmp_path):
    yield
    shutil.rmtree(tmp_path)


def write(folder, policy):
    """A policy is text or options, or either of them with a dictionary of further files."""
    policy, files = policy if isinstance(policy, tuple) else (policy, {})
    if not isinstance(policy, str):
        policy = json.dumps({"ecs": False, **policy}, indent=0)
    for name, content in {"policy.yaml": policy, **files}.items():
        if callable(content):
            content(folder / name)
        else:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "policy.yaml"


def capped(mib=USUAL_MIB):
    return Command(prefix=[program("prlimit"), f"--as={mib * MIB}", f"--cpu={CPU_SECONDS}"])


def address(number):
    """Distinct, and in no order."""
    mixed = number * 2654435761 % (1 << 24)
    return f"11.{mixed >> 16}.{mixed >> 8 & 255}.{mixed & 255}"


def each(count, form):
    return [form.replace("#", str(n)).replace("@", address(n)) for n in range(count)]


def listed(content):
    return {"deny-sources-file": "list"}, {"list": content}


def view(**keys):
    return {"views": [{"subnets": "192.0.2.0/24", **keys}]}


def rule(expression):
    return {"query-rules": [f"drop {expression}"]}


def detectors(*items):
    return {"defence": {"detectors": items}}


def padded(text, size):
    return text[:-1] + " " * (size - len(text)) + text[-1]


def hole(size):
    def make(path):
        path.touch()
        os.truncate(path, size)
    return make


# The limit, a policy that has so many of the thing, and the error for one more.
LIMITS = {
    "policy-size": (32 * MIB, lambda n: padded("{}\n", n), "larger than the limit of 32 MiB"),
    "anchors": (1000, lambda n: "refuse-qtypes:\n" + "".join(each(n, "- &a# ANY\n")),
                "policy.yaml:1002: over the limit of 1000 anchors"),
    "directives": (100, lambda n: "".join(each(n, "%TAG !a#! b\n")) + "--- {}",
                   "policy.yaml:101: over the limit of 100 %TAG directives"),
    "values": (2_000_000, lambda n: "refuse-qtypes: [&a 1" + ",*a" * (n - 4) + "]",
               "over the limit of 2000000 values"),
    "json-value": (32 * MIB, lambda n: listed(padded('["192.0.2.1"]', n)),
                   "list:1: a JSON value larger than the limit of 32 MiB"),
    "expression-size": (MIB, lambda n: rule(padded("(true)", n - len("drop "))),
                        "query-rules[0]: longer than the limit of 1024 KiB"),
    "parentheses": (64, lambda n: rule("(" * (n - 1) + "true" + ")" * (n - 1)),
                    "nested deeper than the limit of 64 levels"),
    "operators": (64, lambda n: rule("size" + " + 1" * (n - 1) + " > 0"),
                  "nested deeper than the limit of 64 levels"),
    "tags": (256, lambda n: view(tags=each(n, "t#")), "tags: over the limit of 256"),
    "labels": (256, lambda n: view(labels=dict.fromkeys(each(n, "l#"), "x")),
               "labels: over the limit of 256"),
    "price": (10000, lambda n: view(options={"price-factor": n}), "from 0 to 10000"),
    "edns-options": (256, lambda n: {"edns-options": dict.fromkeys(each(n, "o#"), 65001)},
                     "edns-options: over the limit of 256"),
    "detectors": (16, lambda n: detectors(*[RATE] * n), "over the limit of 16 detectors"),
    "prsd": (1, lambda n: detectors(*[PRSD] * n), "prsd: a policy can have only one"),
    "tunneling": (1, lambda n: detectors(*[{"type": "tunneling"}] * n), "can have only one"),
    "policies": (64, lambda n: detectors({**PRSD, "policies": [{"protocols": "udp53"}] * n}),
                 "policies: over the limit of 64"),
    "seconds": (3600, lambda n: detectors({**RATE, "seconds": n}), "from 1 to 3600"),
    "window": (3600, lambda n: detectors({**PRSD, "window": n}), "from 1 to 3600"),
    "comment": (99, lambda n: detectors({**RATE, "comment": "x" * n}), "under 100 bytes"),
    "engines": (16, lambda n: {"engines": dict.fromkeys(each(n, "e#"), ENGINE)},
                "over the limit of 16 engines"),
    "fields": (64, lambda n: {"engines": {"e": {**ENGINE, "fields": ["name"] * n}}},
               "fields: over the limit of 64"),
    "servers": (16, lambda n: {"sync": {"servers": [{"port": 4222}] * n}},
                "servers: over the limit of 16"),
    **{key: (most, lambda n, key=key: {key: n}, f" to {most}") for key, most in [
        ("rate-limit-qps", 1_000_000), ("rate-limit-table-size", 16_777_216),
        ("total-limit-qps", 100_000_000), ("log-limit", 100_000)]},
}


@pytest.mark.parametrize("limit, make, message", LIMITS.values(), ids=LIMITS)
@pytest.mark.slow
def test_limit_is_exact(tmp_path, limit, make, message):
    assert capped().json("check", write(tmp_path, make(limit)))["valid"]
    error = capped().error("check", write(tmp_path, make(limit + 1)))
    assert message in error and "policy.yaml" in error


def multiplied(value, levels):
    return f"- &a0 {value}\n" + "".join(f"- &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(levels))


def deep_database(path):
    """In the place of a long text, as many maps as it has bytes, each inside the last."""
    mmdb.write(path, [("192.0.2.0/24", {"a": "x" * 4 * MIB})])
    data = path.read_bytes()
    start = data.index(b"x" * KIB) - 4
    path.write_bytes(data[:start] + b"\xe1" * 4 * MIB + data[start + 4 * MIB:])


FAR_PAST = {
    "policy-size": (lambda: ("", {"policy.yaml": hole(1 << 40)}), "the limit of 32 MiB"),
    "list-size": (lambda: listed(hole(1024 * MIB + 1)), "list: larger than the limit of 1024 MiB"),
    "geoip-size": (lambda: ({"geoip-db": "db"}, {"db": hole(2048 * MIB + 1)}),
                   "db: larger than the limit of 2048 MiB"),
    "endless-list": (lambda: {"deny-sources-file": "/dev/zero"}, "not a regular file"),
    "flow-lists": (lambda: "[" * 30 * MIB, "the limit of 16 levels"),
    "flow-maps": (lambda: "{a: " * 7 * MIB, "the limit of 16 levels"),
    "block-lists": (lambda: "- " * 15 * MIB, "the limit of 16 levels"),
    "values": (lambda: "- 1\n" * 7 * MIB, "the limit of 2000000 values"),
    "aliases": (lambda: multiplied("x", 40), "counting aliases"),
    "aliased-text": (lambda: f"- &a {'x' * MIB}\n" + "- *a\n" * 64, "64 MiB of text"),
    "aliases-of-many-anchors": (
        lambda: "".join(f"- &a{n:03} x\n" for n in range(1000)) + "- *a000\n" * 2 * MIB,
        "counting aliases"),
    "directives": (lambda: "".join(f"%TAG !a{n}! b\n" for n in range(MIB)) + "--- {}",
                   "the limit of 100 %TAG directives"),
    "tag-prefix": (lambda: f"%TAG ! tag:yaml.org,{'x' * 8 * MIB}\n---\n" + "- !a b\n" * MIB,
                   "64 MiB of text"),
    "geoip-depth": (lambda: ({"geoip-db": "db"}, {"db": deep_database}), "not a valid mmdb"),
    "unknown-keys": (lambda: "".join(f"k{n}: 1\n" for n in range(500_000)), "unknown key 'k0'"),
    "json-depth": (lambda: listed("[" * 30 * MIB), "list:1: not valid JSON (maximum parsing depth"),
    "list-line": (lambda: listed("1" * 100 * MIB), "not an address, network or range"),
    "negations": (lambda: rule("!" * (MIB - 9) + "true"), "the limit of 64 levels"),
    "calls": (lambda: rule("atoi(" * 200 * KIB), "the limit of 64 levels"),
    "regex-size": (lambda: rule("name =~ '((a{999}b){999}c){999}'"), "too large"),
    "regex-depth": (lambda: rule(f"name =~ '{'(' * 500 * KIB}'"), "too deeply nested"),
    "name": (lambda: rule(f"name == '{'a.' * 500 * KIB}'"), "is not a domain name"),
}


@pytest.mark.parametrize("make, message", FAR_PAST.values(), ids=FAR_PAST)
@pytest.mark.slow
def test_far_past_a_limit(tmp_path, make, message):
    error = capped().error("check", write(tmp_path, make()))
    assert message in error and len(error) < 420


@pytest.mark.slow
def test_entries_are_counted_over_all_files(tmp_path):
    policy = {"deny-sources": "::2", "deny-sources-file": ["a", "b"]}
    path = write(tmp_path, (policy, dict.fromkeys("ab", "::\n" * 10_000_000)))
    assert "/b:10000000: over the limit of 20000000 entries" in capped(1400).error("check", path)


def test_json_within_the_limit_that_memory_cannot_hold(tmp_path):
    path = write(tmp_path, listed("[" + "{}," * 10 * MIB + "{}]"))
    assert "list:1: not enough memory" in capped().error("check", path)


def test_search_for_shadows_ends_among_rules_that_all_look_alike(tmp_path):
    policy = {"query-rules": each(3000, f"drop !({'>do || ' * 200}>do) || >id == #")}
    assert capped().json("check", write(tmp_path, policy))["valid"]


def test_option_too_long_for_knot_conf(knot):
    knot.configure({"deny-sources": each(3000, "@/32")})
    assert knot.conf_check().returncode == 0
    knot.configure({"deny-sources": each(4000, "@/32")})
    result = knot.conf_check()
    assert result.returncode == 1 and "deny-sources" in result.stdout


def rules(form):
    return lambda n: {"query-rules": each(n, form)}


def database(count):
    networks = [(f"2001:db8:{n:x}::1", {**mmdb.country("DE"), "id": n}) for n in range(count)]
    return {"geoip-db": "db"}, {"db": lambda path: mmdb.write(path, networks)}


def tagged_views(count):
    return {"views": [{"subnets": address(n), "tags": f"t{n}", "labels": {f"l{n}": "x"}}
                      for n in range(count)],
            "query-rules": each(count, "drop tagged('t#') && [view/l#] == 'x'")}


def aliased(count):
    return ("refuse-qtypes:\n" + "".join(f"- &a{n:04} 1\n" for n in range(count))
            + "- *a0000\n" * 10 * count)


# A usual size, and a valid policy of any size.
KINDS = {
    "list-ipv4": (5000, lambda n: listed("\n".join(each(n, "@")))),
    "list-ipv6": (5000, lambda n: listed("\n".join(each(n, "2001:db8::@ ; SBL#")))),
    "list-repeats": (5000, lambda n: listed("192.0.2.0/24\n" * n)),
    "list-overlaps": (5000, lambda n: listed("\n".join(each(n, "@-12.0.0.0")))),
    "list-utf-16": (5000, lambda n: listed("\r\n".join(each(n, "@")).encode("utf-16"))),
    "list-json": (2000, lambda n: listed(json.dumps(each(n, "@")))),
    "list-json-lines": (2000, lambda n: listed("\n".join(each(n, '{"cidr":"@"}')))),
    "list-long-line": (100_000, lambda n: listed(f"192.0.2.1{' ' * n};{'x;' * n}")),
    "list-files": (100, lambda n: ({"deny-sources-file": each(n, "f#")},
                                   dict(zip(each(n, "f#"), each(n, "@"))))),
    "geoip": (300, database),
    "inline-sources": (1000, lambda n: {"deny-sources": each(n, "@")}),
    "one-line": (1000, lambda n: json.dumps({"exempt-sources": each(n, "@")})),
    "comments": (1000, lambda n: "# A comment\n" * n + "{}"),
    "aliases": (100, aliased),
    "countries": (1000, lambda n: {"deny-countries": ["DE"] * n}),
    "types": (1000, lambda n: {"refuse-qtypes": each(n, "TYPE#")}),
    "name-rules": (300, rules("drop under(name, 'n#.example')")),
    "repeated-rules": (300, rules("drop name == 'example'")),
    "regex-rules": (100, rules("drop name =~ '^n#[.]'")),
    "network-rules": (200, rules("allow incidr(client_ip, '@')")),
    "mixed-rules": (200, rules("drop type IN ('A', 'MX') && under(name, 'n#.example')")),
    "either-rules": (200, rules("drop port == # || !verified && client_ip == '@'")),
    "response-rules": (200, lambda n: {"response-rules": each(n, "drop response_ip == '@'")}),
    "exempt-if": (200, lambda n: {"exempt-if": each(n, "type == 'TXT' && name == 'n#'"),
                                  "deny-countries": "DE"}),
    "long-set": (1000, lambda n: rule(f"zone IN ({', '.join(map(repr, each(n, 'n#')))})")),
    "long-chains": (200, lambda n: {"query-rules": [
        "drop " + " || ".join(each(n, f"{word} == #")) for word in ("port", "size")]}),
    "long-text": (50_000, lambda n: rule(f">id + '' == '{'x' * n}'")),
    "views": (300, lambda n: {"views": [{"subnets": net} for net in each(n, "@")]}),
    "views-of-one-subnet": (300, lambda n: {"views": [{"subnets": "0.0.0.0/0", "dst-subnet": net}
                                                      for net in each(n, "@")]}),
    "view-subnets": (1000, lambda n: view(subnets=each(n, "@"))),
    "tags-and-labels": (200, tagged_views),
    "long-tag": (50_000, lambda n: view(tags="x" * n)),
    "excluded-ranges": (1000, lambda n: {"defence": {"exclude-ranges": each(n, "@")}}),
    "excluded-suffixes": (1000, lambda n: detectors({**PRSD, "exclude-suffixes": each(n, "n#")})),
}


def instructions(folder, *arguments):
    """The count, which no other load on the machine changes, and the command's JSON."""
    counts = folder / "counts"
    result = subprocess.run([program("valgrind"), "--tool=cachegrind", "--cache-sim=no",
                             f"--cachegrind-out-file={counts}", BINARY, "--json", *arguments],
                            capture_output=True, text=True, timeout=120)
    return int(re.search(r"(?m)^summary: (\d+)", counts.read_text())[1]), json.loads(result.stdout)


def cost_of_check(folder, policy):
    count, result = instructions(folder, "check", write(folder, policy))
    assert result["valid"], result
    return count


def assert_linear(base, usual, tenfold):
    ratio = (tenfold - base) / (usual - base)
    print(f"{ratio:.1f} times the cost")
    # Far under ten, fixed costs would be hiding the one that is to be measured.
    assert 5 < ratio <= MOST_FOR_TENFOLD


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return cost_of_check(tmp_path_factory.mktemp("base"), {})


@pytest.mark.slow
@pytest.mark.parametrize("size, make", KINDS.values(), ids=KINDS)
def test_ten_times_the_input(tmp_path, base, size, make):
    assert_linear(base, *(cost_of_check(tmp_path, make(n)) for n in (size, 10 * size)))


@pytest.mark.slow
def test_ten_times_the_keys_before_an_error(tmp_path, base):
    def cost(count):
        path = write(tmp_path, "".join(each(count, "key#: 1\n")))
        total, result = instructions(tmp_path, "check", path)
        assert "unknown key 'key0'" in result["error"]
        return total
    assert_linear(base, cost(2000), cost(20_000))


@pytest.mark.slow
def test_ten_times_the_log(tmp_path):
    def cost(count):
        (tmp_path / "log").write_text("".join(each(
            count, "2026-01-31T23:59:00+0000 notice: module 'mod-qfirewall/default', "
                   "action=refuse reason=ip-denied client=@ type=A name=n#.example.\n")))
        total, result = instructions(tmp_path, "report", tmp_path / "log")
        assert result["stopped"] == count
        return total
    assert_linear(cost(1), cost(2000), cost(20_000))
