# SPDX-License-Identifier: GPL-3.0-or-later
"""What the kernel knows of a running process."""

import os
import re
import time
from pathlib import Path

from harness import wait_for


def _threads(pid):
    return list(Path(f"/proc/{pid}/task").iterdir())


def pin(pid, core):
    """Do it after the start, since knotd chooses cores for its own workers."""
    for thread in _threads(pid):
        os.sched_setaffinity(int(thread.name), {core})


def cpu_seconds(pid):
    """User and system time of the living threads."""
    return sum(int((thread / "schedstat").read_text().split()[0]) for thread in _threads(pid)) / 1e9


def wait_idle(pid):
    def idle():
        before = cpu_seconds(pid)
        time.sleep(0.1)
        return cpu_seconds(pid) - before < 0.02

    wait_for(idle, "the server to fall idle")


def memory(pid, field):
    """A field of /proc/PID/status, in bytes."""
    return 1024 * _number(f"/proc/{pid}/status", field)


def resident(pid):
    """Resident bytes, without the files that the kernel can read again."""
    return memory(pid, "RssAnon") + memory(pid, "RssShmem")


def bytes_read(pid):
    return _number(f"/proc/{pid}/io", "rchar")


def _number(path, field):
    return int(re.search(rf"(?m)^{field}:\s*(\d+)", Path(path).read_text())[1])
