# SPDX-License-Identifier: GPL-3.0-or-later
"""What is measured in the veth rig. Each function sets up a Stand, and checks that it works."""

import functools
import ipaddress
import itertools

from . import policy, rig

# The lists hold every even address of the forged range. Neighbours would merge into one entry,
# which every lookup would then find in the cache.
DENIED, ALLOWED = "even", "odd"
DENIED_SOURCE, _ALLOWED_SOURCE = "198.19.1.2", "198.19.1.3"

# A known client whose address a flood can forge.
VICTIM = "198.18.7.7"

# Twice what the real client asks.
SOURCE_LIMIT = 1000

DNSDIST_DENYING = """\
local denied = newNMG()
for line in io.lines("{prefixes}") do denied:addMask(line) end
addAction(NetmaskGroupRule(denied), RCodeAction(DNSRCode.REFUSED))
"""

DNSDIST_FILTERING = """\
local filter = newBPFFilter({{maxItems={count}}}, {{maxItems=1}}, {{maxItems=1}})
setDefaultBPFFilter(filter)
for line in io.lines("{addresses}") do filter:block(newCA(line)) end
"""

DNSDIST_LIMITING = f"""\
getPool(""):setCache(newPacketCache(100000))
addAction(AndRule{{TCPRule(false), MaxQPSIPRule({SOURCE_LIMIT})}}, TCAction())
"""

SETUPS = {}


def _setup(function):
    SETUPS[function.__name__] = function
    return function


@functools.cache
def _denied_addresses():
    return list(map(str, ipaddress.ip_network(rig.FORGED)))[::2]


def _deny_list(bench):
    path = bench.directory / "rig-denied.txt"
    if not path.exists():
        others = (line for line in bench.prefixes(policy.PREFIXES).read_text().split()
                  if not line.startswith(("198.18.", "198.19.")))
        lines = itertools.islice(itertools.chain(_denied_addresses(), others), policy.PREFIXES)
        path.write_text("\n".join(lines) + "\n")
    return path


def _expect_denied(stand, outcome):
    stand.expect(outcome, DENIED_SOURCE)
    stand.expect("NOERROR", _ALLOWED_SOURCE)


@_setup
def alone(stand):
    stand.start_knot()


@_setup
def drop_floor(stand):
    alone(stand)
    stand.rig.near.attach("drop")
    stand.expect("DROP", DENIED_SOURCE)


@_setup
def turn_floor(stand):
    alone(stand)
    stand.rig.near.attach("turn")
    stand.expect("REFUSED", DENIED_SOURCE)


@_setup
def refusing(stand):
    stand.start_knot({"deny-sources-file": _deny_list(stand.bench)})
    _expect_denied(stand, "REFUSED")


@_setup
def refusing_xdp(stand):
    refusing(stand)
    stand.start_helper()
    _expect_denied(stand, "REFUSED")


@_setup
def pass_floor(stand):
    """The module is there too, as it is behind the helper's program."""
    refusing(stand)
    stand.rig.near.attach("pass")


@_setup
def dropping(stand):
    subnets = "".join(f'      - "{line}"\n' for line in _deny_list(stand.bench).read_text().split())
    path = stand.knot.write("policy.yaml", f"views:\n  - answer: noanswer\n    subnets:\n{subnets}")
    stand.start_knot({"policy-file": path})
    _expect_denied(stand, "DROP")


@_setup
def dropping_xdp(stand):
    dropping(stand)
    stand.start_helper()
    _expect_denied(stand, "DROP")


@_setup
def dnsdist_refusing(stand):
    stand.start_dnsdist(DNSDIST_DENYING.format(prefixes=_deny_list(stand.bench)))
    _expect_denied(stand, "REFUSED")


@_setup
def dnsdist_ebpf(stand):
    """Its filter takes single addresses and no networks, so it gets only those of the flood."""
    addresses = _denied_addresses()
    path = stand.knot.write("addresses.txt", "\n".join(addresses) + "\n")
    stand.start_dnsdist(DNSDIST_FILTERING.format(count=len(addresses), addresses=path))
    _expect_denied(stand, "DROP")


@_setup
def rrl(stand):
    stand.start_knot(global_modules=["mod-rrl/peer"],
                     sections={"mod-rrl": [{"id": "peer", "rate-limit": SOURCE_LIMIT}]})


@_setup
def dnsdist_limiting(stand):
    stand.start_dnsdist(DNSDIST_LIMITING)


@_setup
def untaught(stand):
    stand.start_knot({"flood-defence": True})


@_setup
def untaught_xdp(stand):
    untaught(stand)
    stand.start_helper()


@_setup
def defended(stand):
    untaught(stand)
    for source in rig.CLIENT, VICTIM:
        stand.expect("NOERROR", source, tcp=True)


@_setup
def defended_xdp(stand):
    defended(stand)
    stand.start_helper()
