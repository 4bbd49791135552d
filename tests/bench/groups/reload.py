# SPDX-License-Identifier: GPL-3.0-or-later
"""Reloading the full policy after its list has changed, and the memory that it keeps."""

import itertools
import shutil
from statistics import median

from suite import MIB, Row, interleave, policy, process, ratios, servers

NEEDS = ["geoip", "knotd", "knotc"]


def changing(bench, prefixes):
    """A server, and a function that denies one more address and times the reload."""
    path = shutil.copyfile(bench.prefixes(prefixes), bench.directory / f"changing-{prefixes}.txt")
    server = servers.firewalled(bench, {**policy.full(bench, prefixes), "deny-sources-file": path})
    sources = (f"127.2.0.{number}" for number in itertools.count(1))

    def reload():
        source = next(sources)
        servers.expect(server, "NOERROR", source=source)
        with path.open("a") as file:
            print(source, file=file)
        seconds = server.timed_reload()
        servers.expect(server, "REFUSED", source=source)
        return seconds

    return server, reload


def run(bench):
    alone = servers.alone(bench)
    full, reload_full = changing(bench, policy.PREFIXES)
    tenfold, reload_tenfold = changing(bench, 10 * policy.PREFIXES)
    times = interleave({full: reload_full, tenfold: reload_tenfold}, 1 if bench.quick else 3)
    seconds = {server: median(times[server]) for server in times}
    kept = {server: (process.resident(server.pid) - process.resident(alone.pid)) / MIB
            for server in times}

    def text(server):
        return (f"{seconds[server]:.2f} s, {kept[server]:.0f} MiB kept "
                f"(knotd's peak: {process.memory(server.pid, 'VmHWM') / MIB:,.0f} MiB)")

    yield Row("Reload of the full policy with a changed list", text(full),
              "at most 1.5 s and 64 MiB kept", seconds[full] <= 1.5 and kept[full] <= 64)
    slower, larger = median(ratios(times[tenfold], times[full])), kept[tenfold] / kept[full]
    yield Row(f"The same with {10 * policy.PREFIXES:,} prefixes",
              f"{text(tenfold)}: {slower:.1f}x the time, {larger:.1f}x the memory",
              "linear: at most 10x, with a tenth for noise", max(slower, larger) <= 11)
