# SPDX-License-Identifier: GPL-3.0-or-later
"""`flood-defence: on` under forged floods on the veth rig, against knotd alone and the peers."""

import dataclasses
import functools
import math
import time
from statistics import median

from suite import BenchError, Row, interleave, rig, setups
from suite.sender import CALM_RATE, FLOOD_RATE, Load, flood, shortfall
from suite.stand import Stand
from suite.unbound import SPREAD, Unbound

NEEDS = [*rig.NEEDS, "dnsdist", "unbound"]

NAMES = {"real": False, "random": True}
# Of knotd's capacity. FLOOD_RATE follows them, at three or four times.
MULTIPLES = [0.5, 1, 2]
# The seconds in which the defence must notice a flood. A known client is counted after them.
NOTICE = 1.0
# The seconds that the resolver has for its last name.
PATIENCE = 1.5


def until_overload(stand, start, end):
    """The seconds from start until the log has the line, or infinity."""
    while (now := time.monotonic()) < end:
        if stand.knot.grep_log("overload=started"):
            return now - start
        time.sleep(0.02)
    return math.inf


def check_offloaded(stand):
    if stand.knot.grep_log("overload=started") and stand.offloaded() == 0:
        raise BenchError("in overload, qfirewall xdp stopped nothing in the kernel")


def sample(bench, setup, load):
    """A new server each time, so that nothing that it has learnt carries over."""
    with Stand(bench, setup) as stand:
        result = flood(stand, load, functools.partial(until_overload, stand))
        if setup is setups.defended_xdp:
            check_offloaded(stand)
        return result


def sample_resolver(bench, load):
    with Stand(bench, setups.defended_xdp) as stand:
        resolver = Unbound(stand)
        result = flood(stand, load, lambda start, end: resolver.resolve(start + NOTICE, end))
        check_offloaded(stand)
        return result


def capacity(bench):
    """The queries a second that would fill knotd's core."""
    with Stand(bench, setups.alone) as stand:
        load = Load(CALM_RATE, 0.2, edns=True)
        return 1e6 / median(flood(stand, load).microseconds for _ in range(3))


def probes(bench, rates, names):
    base = Load(random_names=NAMES[names], edns=True)
    counted = 0.4 if bench.quick else 0.6

    def probe(setup, seconds=counted, skip=0, **items):
        load = dataclasses.replace(base, seconds=skip + seconds, skip=skip, **items)
        return functools.partial(sample, bench, setup, load)

    # A target of 99% takes more queries to judge than a comparison does.
    closely = {"seconds": 2 * counted, "skip": NOTICE}
    plan = {
        "xdp": probe(setups.defended_xdp, **closely),
        "rrl": probe(setups.rrl),
        "dnsdist": probe(setups.dnsdist_limiting),
        "untaught": probe(setups.untaught, NOTICE + counted, retry=True),
        "forged xdp": probe(setups.defended_xdp, sources=setups.VICTIM, **closely),
        "forged": probe(setups.defended, skip=NOTICE, sources=setups.VICTIM),
        "resolver": functools.partial(sample_resolver, bench, dataclasses.replace(
            base, seconds=NOTICE + SPREAD + PATIENCE, client_rate=0)),
    }
    for rate in rates:
        plan["alone", rate] = probe(setups.alone, rate=rate)
        plan["defended", rate] = probe(setups.defended, skip=NOTICE, rate=rate)
    return plan


def share(results):
    return median(result.share for result in results)


def against(results, others):
    """The ratio of two shares, its text, and whether the sender held its rate."""
    ours, theirs, short = share(results), share(others), shortfall(results, others)
    ratio = ours / theirs if theirs else math.inf
    return ratio, f"{ratio:.2f}x ({ours:.1%} against {theirs:.1%}){short}", not short


def share_row(measure, results):
    short = shortfall(results)
    return Row(measure, f"{share(results):.1%}{short}", "at least 99%",
               share(results) >= 0.99 and not short)


def start_rows(results):
    yield Row("The same, from the flood's first packet",
              f"{median(result.all_share for result in results):.1%}")
    seconds = median(result.watched for result in results)
    yield Row("The time until `overload=started`",
              "never" if seconds == math.inf else f"{seconds:.2f} s", "within 1 s", seconds <= 1)


def known_rows(names, samples, rates, most):
    alone, defended = samples["alone", FLOOD_RATE], samples["defended", FLOOD_RATE]
    yield share_row(f"A known client's answers under {FLOOD_RATE:,} forged queries a second for "
                    f"{names} names, from 1 s on, with `qfirewall xdp`", samples["xdp"])
    yield from start_rows(samples["xdp"])
    ratio, text, is_held = against(defended, alone)
    yield Row(f"A known client's answers without `qfirewall xdp`, against knotd alone, at "
              f"{FLOOD_RATE / most:.1f} times its capacity ({names} names)", text,
              "at least 1.5x", ratio >= 1.5 and is_held)
    yield from start_rows(defended)
    for rate in rates[:-1]:
        ratio, text, is_held = against(samples["defended", rate], samples["alone", rate])
        yield Row(f"The same client at {rate / most:.1f} times the capacity, {rate:,} a second",
                  text, "at no rate less than knotd alone", ratio >= 1 and is_held)
    for key, label in ("rrl", "mod-rrl"), ("dnsdist", "dnsdist in front, with a cache"):
        yield Row(f"The same client at {FLOOD_RATE:,} a second with {label}, limiting a source "
                  f"to {setups.SOURCE_LIMIT:,}", against(samples[key], alone)[1])


def stranger_rows(names, samples):
    resolved = median(result.watched for result in samples["resolver"])
    short = shortfall(samples["resolver"])
    yield Row(f"The names that Unbound resolves, first seen during a flood of {names} names, with "
              "`qfirewall xdp`", f"{resolved:.0%}{short}", "at least 95%",
              resolved >= 0.95 and not short)
    ratio, text, is_held = against(samples["untaught"], samples["alone", FLOOD_RATE])
    yield Row("A client that retries over TCP, from the first packet, at a server that has learnt "
              f"nothing, without `qfirewall xdp` ({names} names)", text,
              "no worse than knotd alone", ratio >= 1 and is_held)


def forged_rows(names, samples):
    yield share_row(f"A known client's answers while a flood of {names} names forges another "
                    "known client, with `qfirewall xdp`", samples["forged xdp"])
    yield Row("The same without it, against knotd alone",
              against(samples["forged"], samples["alone", FLOOD_RATE])[1])


def run(bench):
    most = capacity(bench)
    rates = [int(round(multiple * most, -3)) for multiple in MULTIPLES]
    rates = [*(rate for rate in rates if rate < FLOOD_RATE), FLOOD_RATE]
    yield Row("knotd's capacity on the veth rig, from its CPU per query", f"{most:,.0f} a second")
    for names in NAMES:
        samples = interleave(probes(bench, rates, names), 1 if bench.quick else 3)
        yield from known_rows(names, samples, rates, most)
        yield from stranger_rows(names, samples)
        yield from forged_rows(names, samples)
