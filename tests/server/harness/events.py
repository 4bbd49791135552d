# SPDX-License-Identifier: GPL-3.0-or-later
"""The module's log lines, taken apart as strictly as a log consumer would."""

import collections
import re

_LINE = re.compile(r"\S+ (?P<level>\w+): (?:\[(?P<instance>\S+)\] )?"
                   r"module 'mod-qfirewall/(?P<policy>[^']+)', (?P<fields>.*)")

# instance is the zone whose module list holds the policy, or None for the global list.
Event = collections.namedtuple("Event", "level instance policy fields")


def parse(lines, first_field):
    """The events whose text starts with the field of that name."""
    events = []
    for match in filter(None, map(_LINE.fullmatch, lines)):
        if match["fields"].startswith(f"{first_field}="):
            pairs = [field.split("=", 1) for field in match["fields"].split(" ")]
            fields = dict(pairs)
            if len(fields) != len(pairs):
                raise ValueError(f"a field is repeated: {match[0]}")
            events.append(Event(match["level"], match["instance"], match["policy"], fields))
    return events
