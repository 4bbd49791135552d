# SPDX-License-Identifier: GPL-3.0-or-later
"""How source lists match."""

import ipaddress
import random
import subprocess

import pytest

from harness import TIMEOUT, Query, program

LISTS = {
    "cidr": (["192.0.2.64/27"], ["192.0.2.64", "192.0.2.95"], ["192.0.2.63", "192.0.2.96"]),
    "host-bits": (["192.0.2.77/24"], ["192.0.2.0", "192.0.2.255"], ["192.0.1.255", "192.0.3.0"]),
    "address": (["192.0.2.1", "2001:db8::1"], ["192.0.2.1", "2001:db8::1"],
                ["192.0.2.0", "192.0.2.2", "2001:db8::", "2001:db8::2"]),
    "range": (["192.0.2.10-192.0.2.20"], ["192.0.2.10", "192.0.2.20"], ["192.0.2.9", "192.0.2.21"]),
    "ipv6-range": (["2001:db8::ffff-2001:db8:1::5"], ["2001:db8::ffff", "2001:db8:1::5"],
                   ["2001:db8::fffe", "2001:db8:1::6"]),
    "ipv6-cidr": (["2001:db8:0:1:8000::/65"], ["2001:db8:0:1:8000::", "2001:db8:0:1:ffff::1"],
                  ["2001:db8:0:1:7fff::1", "2001:db8:0:2::"]),
    "mapped-source": (["192.0.2.0/24"], ["::ffff:192.0.2.1"], ["::ffff:192.0.3.1", "::192.0.2.1"]),
    "mapped-entry": (["::ffff:192.0.2.0/120"], ["192.0.2.1", "::ffff:192.0.2.1"], ["192.0.3.1"]),
    "bogon": (["::/8"], ["::2", "ff::1"], ["192.0.2.1", "::ffff:192.0.2.1", "100::"]),
    "all-ipv4": (["0.0.0.0/0"], ["0.0.0.1", "255.255.255.255"], ["2001:db8::1"]),
    "all-ipv6": (["::/0"], ["::2", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"], ["192.0.2.1"]),
    "nested": (["192.0.2.0/24", "192.0.2.8/29", "192.0.2.0/24"], ["192.0.2.9", "192.0.2.16"],
               ["192.0.3.0"]),
}


@pytest.mark.parametrize("place", ["knot.conf", "policy-file"])
@pytest.mark.parametrize("entries, inside, outside", LISTS.values(), ids=LISTS)
def test_list_matches(knot, place, entries, inside, outside):
    def policy(key):
        if place == "knot.conf":
            return {key: entries}
        return {"policy-file": knot.write(f"{key}.yaml", f"{key}: {entries}")}

    knot.serve(policies={"deny": policy("deny-sources"), "allow": policy("allow-sources")},
               zones={"deny.test": "deny", "allow.test": "allow"})
    for zone, refused in ("deny.test", inside), ("allow.test", outside):
        sources = inside + outside
        outcomes = knot.burst([Query(zone, "SOA", source) for source in sources])
        assert dict(zip(sources, outcomes)) == {
            source: "REFUSED" if source in refused else "NOERROR" for source in sources}


def test_link_local_source_with_a_scope(new_namespace, new_server):
    namespace = new_namespace(f"{program('ip')} link set lo up\n"
                              f"{program('ip')} address add fe80::1/64 dev lo nodad", network=True)
    knot = new_server(namespace=namespace)
    # The wildcard reaches no further than this namespace's loopback.
    knot.addresses = ["::"]
    knot.serve({"refuse-qtypes": ["AAAA"], "allow-sources": ["fe80::/10"]})
    for qtype, status in ("AAAA", "REFUSED"), ("A", "NOERROR"):
        output = subprocess.check_output(
            [*namespace.enter, program("kdig"), "@fe80::1%lo", "-p", str(knot.port), "+retry=0",
             f"+timeout={TIMEOUT:.0f}", "www.example.com", qtype], text=True)
        assert f"status: {status}" in output
    [event] = knot.wait_refusals()
    assert (event.fields["reason"], event.fields["client"]) == ("qtype-refused", "fe80::1")


def networks(count):
    return [f"10.{number >> 8}.{number & 255}.0/25" for number in range(count)]


def test_knot_conf_item_holds_thousands_of_networks(knot):
    knot.serve({"deny-sources": networks(3000)})
    assert knot.verdict(source="10.11.183.1") == "ip-denied"
    assert knot.verdict(source="10.11.184.1") == "passed"


def test_list_too_long_for_knot_conf_is_an_error_not_a_shorter_list(knot):
    knot.configure({"deny-sources": networks(6000)})
    result = knot.conf_check()
    assert result.returncode != 0 and "deny-sources" in result.stdout


def test_policy_file_holds_what_knot_conf_cannot(knot):
    knot.serve({"policy-file": knot.write("big.yaml", f"deny-sources: {networks(50000)}")})
    first = ipaddress.ip_address("10.0.0.0")
    offsets = random.Random(1).sample(range(60000 << 8), 300)
    assert knot.burst([Query(source=str(first + offset)) for offset in offsets]) == [
        "REFUSED" if offset < 50000 << 8 and offset & 255 < 128 else "NOERROR"
        for offset in offsets]
