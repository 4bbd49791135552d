# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's scene of `qfirewall xdp`, in two network namespaces that lead nowhere else."""

import contextlib
import os
import subprocess
from pathlib import Path
from typing import Optional

from .knotd import TIMEOUT, Knotd, KnotError, program, wait_for
from .scene import Scene, heading, kdig, show

DEVICE = "dns0"
SERVER, CLIENT, DENIED = "192.0.2.53", "192.0.2.1", "192.0.2.66"
BURST = 200

CONFIG = """\
mod-qfirewall:
  - id: default
    deny-sources: [{denied}]
    ecs: off

template:
  - id: default
    storage: "{directory}"
    global-module: mod-qfirewall/default

zone:
  - domain: example.com
"""

# What the helper says if the fault is the machine's or the installation's.
OBSTACLES = ("no permission", "needs Linux", "has no XDP", "restart knotd")


class LeftOut(Exception):
    """Why the scene cannot be shown here."""


def set_up(enter: list[str], *commands: str) -> None:
    for command in commands:
        name, *arguments = command.split()
        result = subprocess.run([*enter, program(name), *arguments], capture_output=True, text=True)
        if result.returncode != 0:
            raise LeftOut(f"'{command}' failed: {result.stderr}")


def new_namespace(stack: contextlib.ExitStack) -> int:
    """The id of a process that holds it open, and that ends by itself if we are killed."""
    holder = stack.enter_context(subprocess.Popen(
        [program("unshare"), "--net", "sh", "-c", "echo ready; exec cat"], text=True,
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT))
    assert holder.stdout is not None
    if (line := holder.stdout.readline()) != "ready\n":
        raise LeftOut(f"it needs a network namespace ({line.strip()})")
    return holder.pid


def connect(stack: contextlib.ExitStack) -> tuple[list[str], list[str]]:
    """The command prefixes of a server and a client that are joined by a veth pair."""
    if os.geteuid() != 0:
        raise LeftOut("it needs root")
    try:
        for name in "ethtool", "ip", "nsenter", "unshare":
            program(name)
    except KnotError as error:
        raise LeftOut(error) from None
    pids = new_namespace(stack), new_namespace(stack)
    server, client = ([program("nsenter"), f"--target={pid}", "--net"] for pid in pids)
    set_up(server, f"ip link add {DEVICE} type veth peer name far0 netns {pids[1]}",
           f"ip address add {SERVER}/24 dev {DEVICE}", f"ip link set {DEVICE} up")
    # Without GRO, this end would lose what an XDP program sends back.
    set_up(client, "ethtool -K far0 gro on", f"ip address add {CLIENT}/24 dev far0",
           f"ip address add {DENIED}/24 dev far0", "ip link set far0 up")
    return server, client


class KernelScene(Scene):
    def __init__(self, stack: contextlib.ExitStack, module: Optional[Path], tool: Path) -> None:
        """Starts knotd and the helper, and leaves it to the stack to end them."""
        enter, self._client = connect(stack)
        super().__init__(Knotd(module), tool)
        server = self.server
        stack.callback(server.close)
        server.addresses, server.wrapper = [SERVER], enter
        server.write_zone("example.com")
        server.write_config(CONFIG.format(denied=DENIED, directory=server.directory))
        server.start()
        server.wait_log("[example.com.] loaded")

        self._output = server.directory / "xdp.log"
        with self._output.open("wb") as output:
            self._helper = stack.enter_context(subprocess.Popen(
                [*enter, *self.tool, "xdp", DEVICE], stdin=subprocess.DEVNULL, stdout=output,
                stderr=output))
        stack.callback(self._helper.kill)
        self._attached = wait_for(self._find_attached, "qfirewall xdp")

    def play(self) -> None:
        heading(f"Stop queries in the kernel: a second knotd denies {DENIED}")
        show("It and its client are in network namespaces of their own, joined by a veth pair.\n"
             f"$ qfirewall xdp {DEVICE} &\n{self._attached}")
        heading(f"The denied source sends {BURST} queries, and the kernel refuses them")
        self._ask(DENIED, "REFUSED", repeat=BURST)
        show(f"log: {self.server.wait_log('xdp=on').partition(' ')[2]}")
        heading("Any other query goes up to knotd")
        self._ask(CLIENT, "NOERROR")
        wait_for(lambda: f" {BURST} queries" in self._run_tool("status"), "the kernel's count")
        self._qfirewall("status")

        heading("Kill qfirewall xdp, and knotd refuses that source by itself")
        self._helper.kill()
        self._helper.wait(TIMEOUT)
        self._ask(DENIED, "REFUSED")
        self._knotc("stats", "mod-qfirewall")

    def _find_attached(self) -> Optional[str]:
        has_ended = self._helper.poll() is not None
        lines = self._output.read_text().split("\n")[:-1]
        for line in lines:
            if any(obstacle in line for obstacle in OBSTACLES):
                raise LeftOut(line.removeprefix("error: "))
        if has_ended:
            raise KnotError("\n".join(["qfirewall xdp has ended", *lines]))
        return next((line for line in lines if "attached" in line), None)

    def _ask(self, source: str, expected: str, repeat: int = 1) -> None:
        options = [f"@{SERVER}", "-p", str(self.server.port), "-b", source, "+edns"]
        question = ["www.example.com", "A"]
        show(f"$ kdig {' '.join(options + question)}")
        answers = kdig(options + question * repeat, self._client)
        if len(answers) != repeat or not all(answer.startswith(expected) for answer in answers):
            raise KnotError(f"expected {expected}")
        show(answers[0] + (f"  ({repeat} times)" if repeat > 1 else ""))


def play(module: Optional[Path], tool: Path) -> None:
    """Shows the scene, or says in one line why not."""
    with contextlib.ExitStack() as stack:
        try:
            scene = KernelScene(stack, module, tool)
        except LeftOut as cause:
            heading(f"Stopping queries in the kernel is left out: {' '.join(str(cause).split())}")
        else:
            scene.play()
