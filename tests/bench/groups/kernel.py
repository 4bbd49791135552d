# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfirewall xdp` on the veth rig, against the least that an XDP program can do, and the peers."""

import dataclasses
import functools
from statistics import median

from harness import wait_for
from suite import BenchError, Row, interleave, ratios, rig, setups
from suite.sender import CALM_RATE, FLOOD_RATE, Load, flood, shortfall
from suite.stand import Ended, Stand

NEEDS = [*rig.NEEDS, "dnsdist"]

LOADS = {
    "denied": Load(CALM_RATE, sources=setups.DENIED, client_rate=0),
    "edns": Load(CALM_RATE, sources=setups.DENIED, client_rate=0, edns=True),
    "one": Load(CALM_RATE, sources=setups.DENIED_SOURCE, client_rate=0),
    "allowed": Load(CALM_RATE, sources=setups.ALLOWED, client_rate=0),
    "flood": Load(FLOOD_RATE, sources=setups.DENIED),
}

# Each setup, and the loads that it is measured under.
PLAN = {
    "alone": ["denied", "edns", "flood"],
    "turn_floor": ["denied", "edns", "one", "flood"],
    "refusing_xdp": ["denied", "edns", "one", "allowed", "flood"],
    "refusing": ["denied", "flood"],
    "drop_floor": ["denied", "flood"],
    "dropping_xdp": ["denied", "flood"],
    "dropping": ["denied", "flood"],
    "pass_floor": ["allowed"],
    "dnsdist_refusing": ["denied", "flood"],
    "dnsdist_ebpf": ["denied", "flood"],
}
WITH_HELPER = {"refusing_xdp", "dropping_xdp"}
SILENT = {"drop_floor", "dropping_xdp", "dropping", "dnsdist_ebpf"}

PEERS = {
    "alone": "knotd alone, which answers",
    "refusing": "the module without the helper, refusing",
    "dropping": "the module without the helper, dropping",
    "dnsdist_refusing": "dnsdist in front, refusing",
    "dnsdist_ebpf": "dnsdist's eBPF filter, dropping (it takes no networks, so it holds only the "
                    "flood's addresses)",
}


def sample(stand, name, load):
    """One flood, which must have met the fate that the setup is measured for."""
    before = stand.offloaded() if name in WITH_HELPER else 0
    result = flood(stand, load)
    # Loose, since a busy machine loses replies too.
    is_silent = result.replies - result.all_answered < result.handled / 20
    if is_silent != (name in SILENT):
        raise BenchError(f"{name} sent {result.replies} replies to {result.handled} packets")
    if name in WITH_HELPER:
        if load.sources != setups.ALLOWED:
            least = before + 0.99 * (result.handled - result.all_asked)
            wait_for(lambda: stand.offloaded() >= least, f"{name} to count the flood as offloaded")
        elif stand.offloaded() - before > result.handled / 100:
            raise BenchError(f"{name} stopped allowed sources in the kernel")
    return result


def measure(bench):
    """{(setup, load): results}, and {setup: why it does not run here}."""
    stands, absent = {}, {}
    for name in PLAN:
        try:
            stands[name] = bench.cleanup.enter_context(Stand(bench, setups.SETUPS[name]))
        except Ended as error:
            if name != "dnsdist_ebpf":
                raise
            absent[name] = f"not measured, as dnsdist says: {error.said}"

    def take(loads, seconds, rounds):
        return interleave({
            (name, load): functools.partial(sample, stand, name,
                                            dataclasses.replace(LOADS[load], seconds=seconds))
            for name, stand in stands.items() for load in PLAN[name] if load in loads}, rounds)

    costs = take(["denied", "edns", "one", "allowed"],
                 *((0.25, 3) if bench.quick else (0.4, 11)))
    return costs | take(["flood"], 1, 1 if bench.quick else 5), absent


def cost_rows(samples, absent):
    def compare(name, other, load):
        ours, theirs = ([result.microseconds for result in samples[key, load]]
                        for key in (name, other))
        ratio = median(ratios(ours, theirs))
        return ratio, f"{ratio:.2f}x ({median(ours):.2f} µs against {median(theirs):.2f} µs)"

    for what, name, load, floor, does in [
            ("refused", "refusing_xdp", "denied", "turn_floor", "turns it round"),
            ("with EDNS refused", "refusing_xdp", "edns", "turn_floor", "turns it round"),
            ("dropped", "dropping_xdp", "denied", "drop_floor", "drops")]:
        ratio, text = compare(name, floor, load)
        yield Row(f"CPU for a packet {what} by `qfirewall xdp` with a million prefixes, against a "
                  f"program that only {does}", text, "at most 1.3x", ratio <= 1.3)
        ratio, text = compare(name, "alone", load)
        yield Row("The same, against knotd's answer", text, "at most 0.25x", ratio <= 0.25)
    yield Row("CPU for a refused packet against its floor, if the flood comes from one address and "
              "so its lookup stays in the cache", compare("refusing_xdp", "turn_floor", "one")[1])
    for name, label in list(PEERS.items())[1:]:
        yield Row(f"CPU for a denied packet, against knotd's answer: {label}",
                  absent.get(name) or compare(name, "alone", "denied")[1])
    ratio, text = compare("refusing_xdp", "pass_floor", "allowed")
    yield Row("CPU for a query that passes `qfirewall xdp`, against a program that only passes",
              text, "at most 1.05x", ratio <= 1.05)


def share_rows(samples, absent):
    def shares(name):
        return [result.share for result in samples[name, "flood"]]

    for verb, name, floor in [("refusing", "refusing_xdp", "turn_floor"),
                              ("dropping", "dropping_xdp", "drop_floor")]:
        share, best = median(shares(name)), median(shares(floor))
        short = shortfall(samples[name, "flood"], samples[floor, "flood"])
        yield Row(f"A real client's answers under a denied flood of {FLOOD_RATE:,} a second, with "
                  f"`qfirewall xdp` {verb}", f"{share:.1%} (the floor: {best:.1%}){short}",
                  "at least 99%, or within half a point of the floor",
                  (share >= 0.99 or share >= best - 0.005) and not short)
    for name, label in PEERS.items():
        yield Row(f"The same: {label}", absent.get(name)
                  or f"{median(shares(name)):.1%}{shortfall(samples[name, 'flood'])}")


def run(bench):
    samples, absent = measure(bench)
    yield from cost_rows(samples, absent)
    yield from share_rows(samples, absent)
