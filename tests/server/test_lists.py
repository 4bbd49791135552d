# SPDX-License-Identifier: GPL-3.0-or-later
"""List files in a running server: read as saved, read again on reload, never half read."""

import ipaddress

import pytest

from harness import Query

PROBES = [Query(source="192.0.2.200"), Query(source="198.51.100.1")]
DSHIELD = "# block\r\nStart\tEnd\tNetmask\tAttacks\r\n192.0.2.0\t192.0.2.255\t24\t7\r\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("text", [DSHIELD, '{"cidr":"192.0.2.0/24"}\r\n{"type":"metadata"}'],
                         ids=["lines", "json"])
def test_list_saved_on_windows(knot, text, encoding):
    knot.serve({"deny-sources-file": knot.write("list", text.encode(encoding))})
    assert knot.burst(PROBES) == ["REFUSED", "NOERROR"]


@pytest.mark.parametrize("text", [
    '{"values": [{"name": "X", "properties": {"addressPrefixes": ["192.0.2.0/24"]}}]}',
    '"192.0.2.0","192.0.2.255","NL"\r\n',
    "ripencc|NL|ipv4|192.0.2.0|208|20100101|allocated\r\n",
    "set bad {\r\n  elements = { 192.0.2.0/25,\r\n    192.0.2.200 }\r\n}\r\n",
    "Our list\r\n192.0.2.0/24 office\r\n",
], ids=["json", "csv", "delegation", "nftables", "typed"])
def test_list_loads_as_published(knot, text):
    knot.serve({"deny-sources-file": knot.write("list", text.encode("utf-16"))})
    assert knot.burst(PROBES) == ["REFUSED", "NOERROR"]


def test_reload_reads_a_changed_list(knot):
    knot.serve({"allow-sources-file": knot.write("list", "192.0.2.200")})
    knot.write("list", "198.51.100.1")
    assert knot.burst(PROBES) == ["NOERROR", "REFUSED"]
    knot.knotc("reload")
    assert knot.burst(PROBES) == ["REFUSED", "NOERROR"]


@pytest.mark.parametrize("text, parts", [
    ("\n<html><body>503</body></html>", ["list:2", "HTML"]),
    ("192.0.2.0/24\n198.51.100.1 198.51.100.9\n", ["list:2", "could be"]),
    ("# nothing today\n", ["list", "no entries"]),
    (b"\x1f\x8b\x08\x00", ["list", "compressed"]),
    ("deny 198.51.100.0/24;\nallow 192.0.2.0/24;", ["list:2", "opposite sense"]),
    *((line, ["list:1", "could be"]) for line in [
        "192.0.2.0;office;192.0.2.255", "192.0.2.0;256;NL", "192.0.2.0/24 ; 198.51.100.0/24 ;",
        "192.0.2.0/24; localhost; 198.51.100.0/24;", "192.0.2.0/24 0;", "198.51.100.0\t768",
        '{"prefixes": ["192.0.2.0/24"], "except": ["2001:db8::/32"]}']),
], ids=["html", "ambiguous", "empty", "gzip", "opposite", "end", "size", "second", "acl", "geo",
        "count", "member"])
def test_bad_allow_list_keeps_the_old_policy(knot, text, parts):
    knot.serve({"allow-sources-file": knot.write("list", "192.0.2.0/24")})
    knot.write("list", text)
    assert knot.conf_check().returncode == 1
    assert knot.run_knotc("reload").returncode == 1
    assert knot.grep_log("error:", "allow-sources-file", *parts)
    assert knot.burst(PROBES) == ["NOERROR", "REFUSED"]


def test_empty_deny_list_warns(knot):
    knot.serve({"deny-sources-file": [knot.write("none", ""), knot.write("one", "192.0.2.200")]})
    assert len(knot.grep_log("warning:", "no entries")) == 1
    assert knot.grep_log("warning:", "/none: ")
    assert knot.burst(PROBES) == ["REFUSED", "NOERROR"]


def test_list_far_larger_than_knot_conf_can_hold(knot):
    addresses = [ipaddress.ip_address("10.0.0.0") + 2 * i for i in range(200_000)]
    knot.serve({"deny-sources-file": knot.write("list", "\n".join(map(str, addresses)))})
    probes = [Query(source=str(address + odd)) for address in addresses[::1999] for odd in (0, 1)]
    assert knot.burst(probes) == ["REFUSED", "NOERROR"] * (len(probes) // 2)
