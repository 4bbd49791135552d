# SPDX-License-Identifier: GPL-3.0-or-later

"""How fast `qfirewall replay` reads a pcap, and whether its memory grows with the file."""

import json
import os
import random
import struct
import subprocess
import time
from statistics import median

from harness import BINARY, captures
from suite import Row

NEEDS = []

BLOCK = 100_000
POLICY = {
    "refuse-qtypes": ["ANY"], "rate-limit-qps": 100,
    "query-rules": ["refuse under(name, 'internal.example.com')"],
}
DETECTORS = {
    "response-rules": ["drop rcode == 'SERVFAIL'"],
    "defence": {"detectors": [
        {"type": "query-rate", "rate": 500, "seconds": 10, "action-duration": 60},
        {"type": "prsd", "minimum-number-of-qps": 1000000, "minimum-failure-ratio": 0.8,
         "window": 10, "action-duration": 60}]},
}


def write_capture(path, seconds):
    """Each second has BLOCK queries from random sources, one in ten denied, and their responses."""
    chance = random.Random(1)
    query = captures.question("00000000.example.com", use_edns=0)
    wires = query.to_wire(), captures.denial(query).to_wire()
    packets = []
    for number in range(BLOCK):
        source = (10 if number % 10 == 0 else 11) << 24 | chance.getrandbits(24)
        packets += [(number / BLOCK, captures.udp(
            source, wire.replace(b"00000000", b"%08d" % number), back=wire is wires[1]))
            for wire in wires]
    data = captures.pcap(packets)
    start = struct.pack("<I", captures.START)
    with path.open("wb") as file:
        file.write(data[:24])
        for second in range(seconds):
            file.write(data[24:].replace(start, struct.pack("<I", captures.START + second)))


def measure(policy, capture):
    """Returns queries a second, and the peak of memory in MiB."""
    start = time.monotonic()
    with subprocess.Popen([BINARY, "--json", "replay", "-f", policy, "--zone", "example.com",
                           capture], stdout=subprocess.PIPE) as process:
        # The peak that wait4() gives would include this interpreter's.
        peak = 0
        while os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None:
            with open(f"/proc/{process.pid}/status") as status:
                peak = max([peak, *(int(line.split()[1]) for line in status if "VmHWM" in line)])
            time.sleep(0.005)
        elapsed = time.monotonic() - start
        return json.load(process.stdout)["queries"] / elapsed, peak / 1024


def run(bench):
    short, long = bench.directory / "short.pcap", bench.directory / "long.pcap"
    write_capture(short, 5)
    write_capture(long, 50)
    policy = bench.directory / "replay.yaml"
    for label, more in ("a list, a rule and a rate limit", {}), (
            "a response rule and two detectors as well", DETECTORS):
        policy.write_text(json.dumps({"deny-sources": ["10.0.0.0/8"], **POLICY, **more}))
        rate = median(measure(policy, long)[0] for _ in range(3))
        yield Row(f"Queries a second that `replay` reads and judges, with {label}",
                  f"{rate:,.0f}", "at least 1,000,000", rate >= 1e6)
    small, large = measure(policy, short)[1], measure(policy, long)[1]
    yield Row("Its memory for 5,000,000 queries against 500,000",
              f"{large / small:.2f}x ({large:.0f} MiB against {small:.0f} MiB)",
              "flat: at most 1.1x", large <= 1.1 * small)
    short.unlink()
    long.unlink()
