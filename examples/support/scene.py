# SPDX-License-Identifier: GPL-3.0-or-later
"""What the demo's scenes share: running a command, and showing it."""

import re
import subprocess
from collections.abc import Sequence
from pathlib import Path

from .knotd import TIMEOUT, Knotd, KnotError, program


class Scene:
    """One server, and the commands that talk to it."""

    def __init__(self, server: Knotd, tool: Path) -> None:
        self.server = server
        self.tool = [str(tool), "-s", str(server.directory / "qfirewall.sock")]

    def _knotc(self, *arguments: str) -> None:
        show(f"$ knotc {' '.join(arguments)}\n{self.server.knotc(*arguments)}")

    def _qfirewall(self, *arguments: str) -> None:
        show(f"$ qfirewall {' '.join(arguments)}\n{self._run_tool(*arguments)}")

    def _run_tool(self, *arguments: str) -> str:
        result = subprocess.run([*self.tool, *arguments], capture_output=True, text=True)
        if result.returncode != 0:
            raise KnotError(result.stderr.strip())
        return result.stdout


def kdig(arguments: list[str], prefix: Sequence[str] = ()) -> list[str]:
    """Run kdig and boil each answer down to one line."""
    result = subprocess.run(
        [*prefix, program("kdig"), f"+timeout={TIMEOUT:.0f}", "+retry=0", *arguments],
        capture_output=True, text=True)
    if result.returncode != 0:
        raise KnotError(f"kdig failed: {result.stderr}")
    answers = []
    for message in result.stdout.split("->>HEADER<<-")[1:]:
        parts = re.findall(r"status: (\w+)", message) + re.findall(r";; (EDE: .*)", message)
        parts += [" ".join(record.split()) for record in re.findall(r"(?m)^\w.*", message)]
        answers.append("  ".join(parts))
    return answers


def heading(text: str) -> None:
    print(f"\n== {text}", flush=True)


def show(text: str) -> None:
    for line in text.splitlines():
        print(f"   {line}", flush=True)
