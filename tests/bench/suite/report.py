# SPDX-License-Identifier: GPL-3.0-or-later
"""The table."""

import dataclasses
import os
import platform
import re
import subprocess
from pathlib import Path

from harness import KnotError, program


@dataclasses.dataclass
class Row:
    """Without a target, a row only informs."""

    measure: str
    result: str
    target: str = ""
    met: bool = False


def table(rows):
    lines = ["| Measure | Result | Target | Status |", "|---|---|---|---|"]
    for row in rows:
        status = "" if not row.target else "met" if row.met else "**missed**"
        lines.append(f"| {row.measure} | {row.result} | {row.target} | {status} |")
    return "\n".join(lines)


def setting(bench):
    """Rows that say where the figures come from."""
    model = re.search(r"(?m)^model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    software = [f"Linux {platform.release()}", *_version("knotd"), *_version("dnsdist")]
    rows = [Row("Hardware", f"{model[1] if model else 'unknown'}, {platform.machine()}, "
                f"{len(os.sched_getaffinity(0))} cores, {memory:.0f} GiB"),
            Row("Software", ", ".join(software))]
    if bench.geoip is not None and bench.geoip.is_file():
        size = bench.geoip.stat().st_size / 2**20
        rows.append(Row("Database", f"{bench.geoip.name}, {size:.1f} MiB"))
    if bench.quick:
        rows.append(Row("Mode", "quick: few rounds, so the times are rough"))
    return rows


def _version(name):
    try:
        text = subprocess.run([program(name), "--version"], capture_output=True, text=True).stdout
    except KnotError:
        return []
    return [f"{name} {number}" for number in re.findall(r"\d+\.\d+\.\d+", text)[:1]]
