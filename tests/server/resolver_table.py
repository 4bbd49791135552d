# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the table of docs/reference/resolvers.md. Run `tests/run resolvers` once before."""

import concurrent.futures

from harness.lab import Lab
from harness.resolvers import RESOLVERS

ACTIONS = ["none", "nxdomain", "servfail", "refused", "truncate", "drop"]
PRSD = {"type": "prsd", "minimum-number-of-qps": 200, "minimum-failure-ratio": 0.8, "window": 10}


def cell(action, resolver):
    # The flood keeps its rate, however much of it goes unanswered.
    with Lab(resolver, most_waiting=10000) as lab:
        lab.start(lab.policy({"defence": {"detectors": [PRSD | {"action": action}]}}))
        flood = lab.flood()
    return f"{min(flood.attacked, flood.bystander):.0%}, {flood.load:.1f}x"


def main():
    print("| Action |", " | ".join(RESOLVERS), "|")
    with concurrent.futures.ThreadPoolExecutor(len(RESOLVERS)) as pool:
        for action in ACTIONS:
            cells = pool.map(cell, [action] * len(RESOLVERS), RESOLVERS)
            print(f"| `{action}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
