# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything on, under load, through a thousand reloads."""

import collections
import concurrent.futures
import random
import time

import pytest

from harness import MODULE, Query, Traffic, command_for, everything, kubernetes, preload, wait_for
from harness.nats import Peer
from harness.opa import Opa
from harness.upstream import Pending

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
    def __init__(self, knot, broker, opa, peer, origin, api, pdp):
        self.knot, self.broker, self.opa, self.peer = knot, broker, opa, peer
        self.origin, self.api, self.pdp = origin, api, pdp
        self.late = collections.Counter()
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
        options = everything.write(self.knot, "policy", self.number, self.broker, self.opa,
                                   self.origin, self.pdp)
        own = f"own{self.number // 4}"
        passing = {"rate-limit-qps": 100, "refuse-qtypes": ["MX"]}
        self.knot.configure(
            options if is_global else {},
            policies={own: options, f"p{self.number}": passing}, sections=WORKERS,
            zones={everything.ZONE: None if is_global else own, "flooded.test": own,
                   **{name: self.random.choice([None, own, f"p{self.number}"]) for name in zones}})

    def reload_before_late_replies(self):
        """The origin answers only once the next policy serves, and the reload waits for that."""
        everything.wait_forwarding(self.knot)
        queries = [query for _ in range(5) for query in everything.forwarded()]
        names = {query.name for query in queries}
        marker = Query(source=everything.marker(self.number))
        self.origin.arrivals.clear()
        with concurrent.futures.ThreadPoolExecutor(1) as pool, self.origin.holding():
            pending = Pending(self.knot, queries)
            wait_for(lambda: names <= set(self.origin.names()), "the queries at the origin")
            reloading = pool.submit(self.knot.knotc, "reload")
            wait_for(lambda: self.knot.burst([marker]) == ["REFUSED"], "the next policy")
        reloading.result()
        self.late.update(pending.outcomes())

    def reload(self, has_late_replies=False):
        self.configure(self.random.random() < 0.5,
                       self.random.sample(PASSING, self.random.randrange(len(PASSING))))
        if has_late_replies:
            self.reload_before_late_replies()
        else:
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
        self.api.send("MODIFIED", kubernetes.pod(f"soak/p{self.number % 50}",
                                                 f"10.0.0.{self.number % 7}"))
        command.text("flush", f"far.{everything.ZONE}")
        command.json(self.random.choice(["show", "top", "blocks"]))
        explained = command.json("explain", "--source", "127.0.2.2", everything.ZONE)
        assert explained["reason"] == "ip-denied"

    def round(self):
        expected = (dict.fromkeys(everything.STOPPED, {"REFUSED"}) | everything.ASKING
                    | dict.fromkeys(everything.ANSWERED, {"NOERROR"}))
        wait_for(lambda: self.knot.burst([everything.OF_POD]) == ["REFUSED"], "the pods")
        expected[everything.OF_POD] = {"REFUSED"}
        over_tcp = {Query(tcp=True, qtype="TXT"): {"REFUSED"}, Query(tcp=True): {"NOERROR"}}
        noise = [Query(f"r{self.number}-{index}.flooded.test", source="127.0.9.1")
                 for index in range(100)]
        noise += [Query(name, "MX", f"127.1.0.{self.number % 250 + 1}") for name in PASSING]
        noise += everything.forwarded()
        with (Traffic(self.knot, expected) as udp, Traffic(self.knot, over_tcp) as tcp,
              Traffic(self.knot, noise)):
            for step in range(RELOADS_IN_ROUND):
                self.reload(has_late_replies=step % 5 == 2)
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
        # The helper connects for a moment at each heartbeat.
        descriptors = min(time.sleep(0.03) or self.knot.descriptors() for _ in range(5))
        return Held(len(self.knot.threads()), descriptors,
                    int(self.tally.read_text()) // 1024)


def test_soak(knot, broker, origin, permissive_pdp, cleanup):
    peer = Peer(broker)
    cleanup.callback(peer.close)
    api = cleanup.enter_context(kubernetes.Api([kubernetes.pod("soak/client", everything.SOURCE)]))
    cleanup.enter_context(kubernetes.Helper(knot, "--kubeconfig", kubernetes.kubeconfig(
        knot.directory / "kubeconfig", {"server": api.url})))
    opa = cleanup.enter_context(Opa(everything.engine))
    soak = Soak(knot, broker, opa, peer, origin, api, permissive_pdp)
    soak.configure(True, [])
    knot.start()
    knot.start_control_threads()
    for number in range(ROUNDS):
        if number == ROUNDS // 4:
            warm = soak.at_rest()
        soak.round()
        soak.remove_and_add()
    worn = soak.at_rest()
    print(warm, worn, soak.late, sep="\n")
    assert worn.threads <= warm.threads and worn.descriptors <= warm.descriptors
    assert IS_SANITIZED or 0 < worn.kib <= warm.kib + 256
    # Each has had its reply. That is a failure if the reload took longer than the time-outs.
    assert set(soak.late) - {"SERVFAIL"} == {"NOERROR"}
    assert permissive_pdp.requests
    assert knot.grep_log("mitigation=started", "detector=prsd")
    assert knot.grep_log("block=started", "detector=qtype-rate")
    assert knot.grep_log("block=started", "detector=fleet")
    assert knot.grep_log("error:") + knot.grep_log("critical:") == []
