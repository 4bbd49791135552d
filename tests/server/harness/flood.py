# SPDX-License-Identifier: GPL-3.0-or-later
"""Floods for `flood-defence`, a second of the module's clock at a time."""

import collections
import ipaddress
import itertools

from support.knotd import wait_for

from .client import Query
from .command import command_for

CAPACITY = 200
DEFENCE = {"flood-defence": True, "flood-capacity-qps": CAPACITY}

_FORGED = ipaddress.ip_address("198.18.0.0")


class Flood:
    def __init__(self, knot, clock):
        self.command = command_for(knot)
        self._knot, self._clock = knot, clock
        self._numbers = itertools.count()
        self.end_second()

    def forged(self, count, **options):
        """Each is from a new source."""
        return [Query(source=str(_FORGED + next(self._numbers)), **options) for _ in range(count)]

    def outcomes(self, queries):
        return collections.Counter(queries and self._knot.burst(queries))

    def state(self):
        return self.command.json("status")["policies"][0]["flood_defence"]

    def end_second(self):
        # The socket is served between the service thread's rounds, so a whole round lies between
        # the second reply and the third.
        self._clock.advance(1)
        for _ in range(3):
            self.state()

    def second(self, queries):
        outcomes = self.outcomes(queries)
        self.end_second()
        return outcomes

    def start(self, qps=4 * CAPACITY):
        assert self.second(self.forged(qps)) == {"NOERROR": qps}
        wait_for(lambda: self.state()["overload"], "the overload")
