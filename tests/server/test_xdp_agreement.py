# SPDX-License-Identifier: GPL-3.0-or-later
"""Random policies and packets get the same replies and counts with the XDP program as without."""

import collections
import ipaddress
import random
import struct

import dns.name
import pytest

from harness import command_for, wait_for
from harness.veth import ADDRESSES, DEVICE, run_in

pytestmark = pytest.mark.root

SECOND_ADDRESS = "192.0.2.54"
# Small, so that the entries of a policy overlap. The third is how 6to4 shows the first.
SPACES = [ipaddress.ip_network(text) for text in (
    "203.0.113.0/24", "10.1.0.0/16", "2002:cb00:7100::/40", "2001:db8:5::/56", "2a00:1:2:3::/120")]
NAMES = ["www.example.com", "WWW.Example.COM", "a.b.example.com", "b.example.com", "example.com",
         "www.own.example", "OWN.example", "elsewhere.example", ".", "x." * 120 + "example.com"]
TYPES = [0, 1, 1, 1, 16, 28, 43, 251, 252, 255, 257, 65280]
COUNTRIES = ["CZ", "DE", "US"]
ASNS = [64496, 64497, 4200000000]
PACKETS = 1200


def address(chance, spaces=SPACES):
    space = chance.choice(spaces)
    # Half lie at the start, where long prefixes can meet them.
    return space[chance.randrange(space.num_addresses if chance.random() < 0.5 else 64)]


def network(chance, spaces=SPACES):
    space = chance.choice(spaces)
    length = min(space.prefixlen + chance.choice([1, 2, 2, 3, 4, 8, 128]), space.max_prefixlen)
    return ipaddress.ip_network((address(chance, [space]), length), strict=False)


def networks(chance, most):
    return [str(network(chance)) for _ in range(chance.randint(1, most))]


def view(chance):
    items = {"subnets": networks(chance, 2), "answer": chance.choice(["allow", "refuse", "drop"])}
    if chance.random() < 0.4:
        items["dst-subnet"] = chance.choice([SECOND_ADDRESS, "192.0.2.0/24", "2001:db8::/64",
                                             "0.0.0.0/8"])
    if chance.random() < 0.3:
        items["protocols"] = [chance.choice(["udp53", "tcp53"])]
    return items


def policy(chance, knot):
    countries = {}
    for _ in range(12):
        candidate = network(chance, SPACES[:2] + SPACES[3:])
        if not any(candidate.version == other.version and candidate.overlaps(other)
                   for other in countries):
            countries[candidate] = chance.choice(COUNTRIES)
    numbers = {str(network(chance, SPACES[:2] + SPACES[3:])): {"asn": f"AS{chance.choice(ASNS)}"}
               for _ in range(12)}
    odds = {
        "deny-sources": (0.8, networks(chance, 6) + [str(address(chance)) for _ in range(60)]),
        "allow-sources": (0.25, networks(chance, 30)),
        "deny-countries": (0.5, [chance.choice(COUNTRIES)]),
        "allow-countries": (0.15, chance.sample(COUNTRIES, 2)),
        "deny-asns": (0.4, [chance.choice(ASNS)]),
        "allow-asns": (0.1, chance.sample(ASNS, 2)),
        "deny-names": (0.3, [chance.choice(["b.example.com", "own.example", "example"])]),
        "deny-action": (0.5, chance.choice(["drop", "hide"])),
        "exempt-keys": (0.2, ["secondary"]),
        "refuse-qtypes": (0.7, chance.sample(["ANY", "AXFR", "TXT", "TYPE65280"], 2)),
        "exempt-sources": (0.5, networks(chance, 1)),
        "exempt-if": (0.2, ["type == 'AAAA'"]),
        "views": (0.7, [view(chance) for _ in range(4)]),
        "ecs": (0.2, "off"),
        "ecs-sources": (0.4, networks(chance, 8)),
        "ecs-refusal": (0.15, "cname"),
        "query-rules": (0.4, [chance.choice([
            "drop type == 'AAAA'", "servfail type IN ('TXT', 'CAA') && size > 60",
            "refuse name == 'b.example.com.'", "drop !(type == 'A' || type == 'DS')",
            "nodata >cd", "hide type == 'TXT' && >rd"])]),
    }
    return {"geoip-db": str(knot.geoip({str(net): code for net, code in countries.items()})),
            "asn-db": str(knot.geoip(numbers, "asn.mmdb")), "log-limit": 0,
            **{name: value for name, (odd, value) in odds.items() if chance.random() < odd}}


def client_subnet(chance):
    subnet = chance.choice([network(chance)] * 4 + [ipaddress.ip_network(text) for text in (
        "0.0.0.0/0", "127.0.0.0/24", "2000::/8", "::ffff:203.0.113.0/120")])
    data = struct.pack("!HBB", 1 if subnet.version == 4 else 2, subnet.prefixlen,
                       chance.choice([0, 0, 7]))
    data += subnet.network_address.packed[:(subnet.prefixlen + 7) // 8]
    return chance.choice([data] * 8 + [data[:-1], data + b"\1", data[:-1] + b"\xff"])


def option(chance, has_cookies):
    code = chance.choice([3, 8, 8, 8, 9, 10, 12, 15, 19, 65001])
    if code == 8:
        data = client_subnet(chance)
    elif code == 10:
        # mod-cookies' replies hold the time, so tests of their own have those.
        data = chance.randbytes(5 if has_cookies else chance.choice([8, 24]))
    else:
        data = bytes(chance.choice([0, 0, 3, 700 if code == 12 else 2]))
    return struct.pack("!HH", code, len(data)) + data


def message(chance, has_cookies):
    flags = chance.choice([0, 0x100, 0x100, 0x130, chance.getrandbits(11), chance.getrandbits(16)])
    question = dns.name.from_text(chance.choice(NAMES)).to_wire() + struct.pack(
        "!HH", chance.choice(TYPES), chance.choice([1] * 8 + [3, 255]))
    opt = b""
    if chance.random() < 0.75:
        options = b"".join(option(chance, has_cookies) for _ in range(chance.randrange(3)))[:1000]
        opt = struct.pack("!BHHBBHH", 0, 41, chance.choice([0, 512, 4096]), chance.randrange(2),
                          chance.choice([0] * 20 + [1]), chance.choice([0, 0x8000, 0xffff]),
                          len(options)) + options
    wire = bytearray(struct.pack("!6H", 0, flags, 1, 0, 0, bool(opt)) + question + opt)
    damage = chance.randrange(30)
    if damage == 0:
        wire[chance.randrange(2, len(wire))] = chance.getrandbits(8)
    elif damage == 1:
        del wire[chance.randrange(2, len(wire)):]
    elif damage == 2:
        wire += b"\0"
    return bytes(wire)


def serve(chance, veth, has_cookies):
    knot = veth.knot
    run_in(veth.server, f"ip address add {SECOND_ADDRESS}/24 dev {DEVICE}")
    veth.marked.append(SECOND_ADDRESS)
    knot.addresses = chance.choice([veth.marked, ["0.0.0.0", "::"]])
    server = {"edns-client-subnet": chance.choice(["on", "on", "off"]),
              **chance.choice([{}, {"nsid": "ns1"}, {"nsid": "n" * 200}, {"udp-max-payload": 1400},
                               {"udp-max-payload-ipv6": 1300}])}
    options = knot.policy_file(policy(chance, knot))
    knot.serve(options, policies={"own": {"refuse-qtypes": ["AAAA"]}},
               zones={"example.com": None, "own.example": chance.choice(["own", None])},
               global_modules=["mod-cookies"] * has_cookies + ["mod-qfirewall/default"],
               sections={"server": server})
    command = command_for(knot)
    targets = networks(chance, 5) + chance.sample(["b.example.com", "example.com", "example."],
                                                  chance.randrange(3))
    for target in targets:
        command.text("block", "-p", "default", target, "--action",
                     chance.choice(["refuse", "drop", "truncate", "servfail", "nxdomain"]))
    return command


@pytest.mark.parametrize("seed", range(24))
def test_agreement(veth, seed):
    chance, knot = random.Random(seed), veth.knot
    has_cookies = chance.random() < 0.3
    command = serve(chance, veth, has_cookies)
    datagrams = []
    for _ in range(PACKETS):
        source = address(chance)
        destination = chance.choice([ADDRESSES[4], SECOND_ADDRESS]) if source.version == 4 else None
        datagrams.append(veth.datagram(str(source), message(chance, has_cookies),
                                       source_port=chance.randrange(1024, 65536),
                                       destination=destination))

    by_module = veth.exchange(datagrams)
    counted = knot.all_counters()
    helper = veth.start_helper()
    by_both = veth.exchange(datagrams)
    helper.stop()
    wait_for(lambda: command.json("status")["xdp"] == [], "the last count")

    for datagram, expected, got in zip(datagrams, by_module, by_both):
        assert got == expected, datagram
    offloaded = knot.offloaded()
    assert knot.all_counters() + offloaded == counted + counted
    # An agreement in which the kernel decides nothing would prove nothing.
    assert offloaded.total() > (counted - collections.Counter(passed=PACKETS)).total() / 8
