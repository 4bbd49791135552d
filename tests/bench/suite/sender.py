# SPDX-License-Identifier: GPL-3.0-or-later
"""A flood through the veth rig, from rig/sender.c, and what it did to the server."""

import contextlib
import dataclasses
import os
import subprocess
from statistics import median

from .bench import BenchError

# What no setup here is overloaded by, and what every one without XDP is.
CALM_RATE = 80_000
FLOOD_RATE = 400_000

# A flood that reaches less of its rate than this proves no target.
_HELD = 0.97


@dataclasses.dataclass(frozen=True)
class Load:
    """sources is "all", "even" or "odd" of the forged range, or one address of it.

    client is an address of that range for the real client, in place of its own. The first `skip`
    seconds are left out of its counts. With retry, it asks again over TCP after a TC.
    """

    rate: int = FLOOD_RATE
    seconds: float = 1.0
    sources: str = "all"
    random_names: bool = False
    edns: bool = False
    client_rate: int = 500
    client: str = ""
    skip: float = 0.0
    retry: bool = False

    def arguments(self):
        return ["-r", str(self.rate), "-t", str(self.seconds), "-s", self.sources,
                "-q", str(self.client_rate), "-w", str(self.skip), *["-n"] * self.random_names,
                *["-e"] * self.edns, *["-T"] * self.retry,
                *["-c", self.client] * bool(self.client)]


@dataclasses.dataclass
class Result:
    """Of the packets sent, `lost` found the device's ring full, and `overflowed` a socket's buffer.

    asked, answered and truncated are the real client's; with all_, from the first packet on.
    watched is what the watcher returned.
    """

    load: Load
    sent: int
    lost: int
    overflowed: int
    replies: int
    cpu_seconds: float
    asked: int
    answered: int
    truncated: int
    all_asked: int
    all_answered: int
    watched: object

    @property
    def handled(self):
        return self.sent - self.lost - self.overflowed

    @property
    def microseconds(self):
        """The server's CPU for a packet. One that it had no room for does not make it cheaper."""
        return self.cpu_seconds / max(self.handled, 1) * 1e6

    @property
    def rate(self):
        return self.sent / self.load.seconds

    @property
    def share(self):
        return self.answered / max(self.asked, 1)

    @property
    def all_share(self):
        return self.all_answered / max(self.all_asked, 1)


@contextlib.contextmanager
def _on_core(core):
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def flood(stand, load, watcher=None):
    """watcher(start, end) runs meanwhile, on the sender's core. Both are time.monotonic()."""
    near, far = stand.rig.near, stand.rig.far
    command = [*far.enter, stand.build / "tests/bench/sender", *load.arguments(), far.device]

    def meters():
        return {"overflowed": near.overflowed(), "replies": far.received(),
                "cpu_seconds": stand.cpu_seconds()}

    with _on_core(far.core):
        before = meters()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as sender:
            try:
                watched = None
                if (first := sender.stdout.readline()) and watcher:
                    start = float(first.split()[1])
                    watched = watcher(start, start + load.seconds)
                counts = {name: int(count) for name, count in map(str.split, sender.stdout)}
            except BaseException:
                sender.kill()
                raise
        if sender.returncode != 0:
            raise BenchError(f"the sender ended with status {sender.returncode}")
        moved = {name: value - before[name] for name, value in meters().items()}
    return Result(load, watched=watched, **counts, **moved)


def shortfall(*samples):
    """Words for a row if the sender fell behind in any of these lists of results, else ""."""
    for results in samples:
        rate = median(result.rate for result in results)
        if rate < _HELD * results[0].load.rate:
            return f"; but the sender reached only {rate:,.0f} a second"
    return ""
