# SPDX-License-Identifier: GPL-3.0-or-later
"""`flood-defence` with `qfirewall xdp`.

The program compares the module's heartbeat with the real clock, so these tests cannot stop it.
They set a capacity that any traffic exceeds.
"""

import collections
import socket
import time

import dns.edns
import dns.message
import pytest

from harness import Query, command_for, outcome, wait_for
from harness.client import cookie
from harness.veth import ADDRESSES, CLIENT, socket_in

pytestmark = pytest.mark.root

DEFENCE = {"flood-defence": True, "flood-capacity-qps": 1}
# Longer than an overload lasts once nothing is seen to arrive.
OUTLASTING = 6.5


def outcomes(veth, sources, **query):
    replies = veth.exchange([veth.datagram(source, **query) for source in sources])
    return collections.Counter(outcome(reply and reply.payload) for reply in replies)


def forged(count=80):
    return [f"198.18.0.{number}" if number % 2 else f"2001:db8:{number}f::1"
            for number in range(count)]


def flood_until_the_kernel_sheds(veth):
    seen = collections.Counter()
    before = veth.knot.offloaded()["overload"]

    def probe():
        seen.update(outcomes(veth, forged()))
        return veth.knot.offloaded()["overload"] > before

    wait_for(probe, "the kernel to shed")
    return seen


def start(veth, options=DEFENCE, **others):
    veth.knot.serve(options, **others)
    veth.start_helper()
    return command_for(veth.knot)


def test_the_kernel_sheds_strangers_counts_them_and_spares_who_comes_back(veth):
    command = start(veth, DEFENCE | {"deny-sources": ["203.0.113.0/24"]})
    seen = flood_until_the_kernel_sheds(veth)
    assert set(seen) == {"NOERROR", "TC"}
    command.text("status")
    assert veth.knot.offloaded()["overload"] + veth.knot.counters()["overload"] == seen["TC"]
    veth.knot.wait_log("action=truncate reason=overload", "xdp=on")
    assert outcomes(veth, ["203.0.113.7"] * 40) == {"REFUSED": 40}

    for version, family in (4, socket.AF_INET), (6, socket.AF_INET6):
        wait_for(lambda: outcomes(veth, [CLIENT[version]] * 40)["TC"], "a stranger's TC")
        with socket_in(veth.client, family) as stream:
            stream.connect((ADDRESSES[version], veth.knot.port))
            stream.sendall(len(Query().wire).to_bytes(2, "big") + Query().wire)
            assert stream.recv(2)
        flood_until_the_kernel_sheds(veth)
        command.text("status")
        assert outcomes(veth, [CLIENT[version]] * 40) == {"NOERROR": 40}

    # Far over its allowance, it is shed there too.
    before = veth.knot.offloaded()["overload"]
    wait_for(lambda: outcomes(veth, [CLIENT[4]] * 400)["TC"]
             and veth.knot.offloaded()["overload"] > before, "the excess to be shed")


def test_the_overload_lasts_while_only_the_kernel_sees_the_flood(veth):
    start(veth, DEFENCE | {"flood-capacity-qps": 10})
    flood_until_the_kernel_sheds(veth)
    end = time.monotonic() + OUTLASTING
    while time.monotonic() < end:
        outcomes(veth, forged())
    assert not veth.knot.grep_log("overload=ended")
    assert veth.knot.offloaded()["overload"] > 4 * veth.knot.counters().total()


def test_a_cookie_goes_up_to_be_checked(veth):
    start(veth, global_modules=["mod-cookies", "mod-qfirewall/default"])
    reply, = veth.exchange([veth.datagram("198.51.100.7", options=cookie(b"12345678"))])
    given = dns.message.from_wire(reply.payload).options[0].to_wire()
    flood_until_the_kernel_sheds(veth)
    assert outcomes(veth, ["198.51.100.7"] * 400, options=cookie(given)) == {"NOERROR": 400}


def test_a_trickle_of_bad_checksums_is_no_overload(veth):
    veth.knot.serve({"flood-defence": True})
    good = veth.datagram(CLIENT[4], options=(dns.edns.GenericOption(dns.edns.PADDING, bytes(99)),))
    bad = good.frame()[:-1] + b"x"
    end = time.monotonic() + 1
    while time.monotonic() < end:
        assert len(veth.replies_to([good.frame(), bad] * 10)) == 10
    assert not veth.knot.grep_log("overload=")


def test_the_module_sheds_alone_once_the_helper_has_gone(veth):
    start(veth)
    flood_until_the_kernel_sheds(veth)
    veth.helper.stop()
    before = veth.knot.counters()["overload"]
    wait_for(lambda: outcomes(veth, forged())["TC"] > 40, "shedding")
    assert veth.knot.counters()["overload"] > before + 40
