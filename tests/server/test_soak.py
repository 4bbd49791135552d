# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything on, under load, through a thousand reloads."""

import collections
import random
import time

import pytest

from harness import MODULE, Query, Traffic, command_for, everything, preload, wait_for
from harness.nats import Peer
from harness.opa import Opa

pytestmark = [pytest.mark.concurrent, pytest.mark.slow, pytest.mark.longest]

# A sanitizer is slow, holds freed memory back, and finds leaks by itself.
IS_SANITIZED = preload.sanitizer(MODULE) is not None
ROUNDS = 8 if IS_SANITIZED else 40
RELOADS_IN_ROUND = 25
WORKERS = {"server": {"udp-workers": 3, "tcp-workers": 2}}
PASSING = [f"z{number}.test" for number in range(6)]

# Longer than the module keeps a policy that is no longer in use.
LULL = 12.5

Held = collections.namedtuple("Held", "threads descriptors kib")


class Soak:
    def __init__(self, knot, broker, opa, peer):
        self.knot, self.broker, self.opa, self.peer = knot, broker, opa, peer
        self.random = random.Random(1)
        self.number = 0
        self.tally = knot.write("tally", "0")
        if not IS_SANITIZED:
            # What a thread has freed and keeps at hand would count as allocated.
            knot.preload(preload.shim("tally"), QFW_TALLY=self.tally,
                         GLIBC_TUNABLES="glibc.malloc.tcache_count=0")

    def configure(self, is_global, zones):
        """The rules are the default or the zone's own, and other zones and policies come and go."""
        self.number += 1
        options = everything.write(self.knot, "policy", self.number, self.broker, self.opa)
        own = f"own{self.number // 4}"
        passing = {"rate-limit-qps": 100, "refuse-qtypes": ["MX"]}
        self.knot.configure(
            options if is_global else {},
            policies={own: options, f"p{self.number}": passing}, sections=WORKERS,
            zones={everything.ZONE: None if is_global else own, "flooded.test": own,
                   **{name: self.random.choice([None, own, f"p{self.number}"]) for name in zones}})

    def reload(self):
        self.configure(self.random.random() < 0.5,
                       self.random.sample(PASSING, self.random.randrange(len(PASSING))))
        self.knot.knotc("reload")
        markers = [Query(source=everything.marker(self.number - age)) for age in (0, 1)]
        assert self.knot.burst(markers) == ["REFUSED", "NOERROR"]

    def meddle(self):
        """Blocks from every quarter, and the command's other calls."""
        command = command_for(self.knot)
        target = f"203.0.113.{self.number % 100}"
        command.text("block", target, "--for", "1s")
        self.peer.say("block", target=f"203.0.113.{100 + self.number % 100}", seconds=1,
                      stamp=self.number)
        command.json(self.random.choice(["show", "top", "blocks"]))
        explained = command.json("explain", "--source", "127.0.2.2", everything.ZONE)
        assert explained["reason"] == "ip-denied"

    def round(self):
        expected = (dict.fromkeys(everything.STOPPED, {"REFUSED"}) | everything.ASKING
                    | dict.fromkeys(everything.ANSWERED, {"NOERROR"}))
        over_tcp = {Query(tcp=True, qtype="TXT"): {"REFUSED"}, Query(tcp=True): {"NOERROR"}}
        noise = [Query(f"r{self.number}-{index}.flooded.test", source="127.0.9.1")
                 for index in range(100)]
        noise += [Query(name, "MX", f"127.1.0.{self.number % 250 + 1}") for name in PASSING]
        with (Traffic(self.knot, expected) as udp, Traffic(self.knot, over_tcp) as tcp,
              Traffic(self.knot, noise)):
            for step in range(RELOADS_IN_ROUND):
                self.reload()
                if step % 5 == 0:
                    self.meddle()
        assert udp.seen() == expected
        assert tcp.seen() == over_tcp

    def remove_and_add(self):
        module, self.knot.module = self.knot.module, None
        with Traffic(self.knot, everything.ANSWERED) as traffic:
            self.knot.change(sections=WORKERS)
            assert self.knot.burst(everything.STOPPED[:1]) == ["NOERROR"]
            self.knot.module = module
            self.reload()
        assert traffic.seen() == dict.fromkeys(everything.ANSWERED, {"NOERROR"})

    def at_rest(self):
        """What the server holds with one and the same layout, once all that lingers has gone."""
        # Odd and even numbers have tables of different sizes.
        self.number += self.number % 2
        self.configure(True, [])
        self.knot.knotc("reload")
        time.sleep(LULL)
        # A reload brings the tally up to date.
        self.knot.knotc("reload")
        wait_for(lambda: all(policy["sync"]["connected"] for policy in command_for(self.knot).json(
            "show")["policies"]), "the connections")
        time.sleep(0.5)
        return Held(len(self.knot.threads()), self.knot.descriptors(),
                    int(self.tally.read_text()) // 1024)


def test_soak(knot, broker, cleanup):
    peer = Peer(broker)
    cleanup.callback(peer.close)
    soak = Soak(knot, broker, cleanup.enter_context(Opa(everything.engine)), peer)
    soak.configure(True, [])
    knot.start()
    knot.start_control_threads()
    for number in range(ROUNDS):
        if number == ROUNDS // 4:
            warm = soak.at_rest()
        soak.round()
        soak.remove_and_add()
    worn = soak.at_rest()
    print(warm, worn, sep="\n")
    assert worn.threads <= warm.threads and worn.descriptors <= warm.descriptors
    assert IS_SANITIZED or 0 < worn.kib <= warm.kib + 256
    assert knot.grep_log("mitigation=started", "detector=prsd")
    assert knot.grep_log("block=started", "detector=qtype-rate")
    assert knot.grep_log("block=started", "detector=fleet")
    assert knot.grep_log("error:") + knot.grep_log("critical:") == []
