# SPDX-License-Identifier: GPL-3.0-or-later
"""Two new network namespaces, joined by a veth pair and to nothing else, with a core each."""

import concurrent.futures
import contextlib
import ctypes
import os
import secrets
import socket
import subprocess
import sysconfig
from pathlib import Path

from harness import ROOT, TIMEOUT, Namespace, Query, outcome, program

from .bench import BenchError

NEEDS = ["root", "two cores", "knotd", "knotc", "clang", "ethtool", "ip"]

# rig/rig.h has the twins of those that the sender knows.
SERVER, PORT = "192.0.2.53", 53
GATEWAY = "192.0.2.1"
CLIENT, CLIENT_PORT = "198.51.100.10", 20053
RESOLVER = "203.0.113.10"
FORGED = "198.18.0.0/15"
HOSTS = [f"h{number:03}" for number in range(1000)]

_MACS = {SERVER: "02:00:00:00:00:53", GATEWAY: "02:00:00:00:00:01"}
_CLONE_NEWNET = 0x40000000
# At the highest rate, this fills a quarter of the ring.
_BATCH_NANOSECONDS = 150_000


def _run(*command):
    result = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT)
    if result.returncode != 0:
        raise BenchError(f"{' '.join(map(str, command))}: {result.stderr}")
    return result.stdout


def _programs(bench):
    path = bench.directory / "programs.bpf.o"
    if not path.exists():
        _run(program("clang"), "-target", "bpf", "-O2", "-Wall", "-Werror", f"-I{ROOT}",
             f"-I/usr/include/{sysconfig.get_config_var('MULTIARCH')}", "-c", "-o", path,
             ROOT / "tests/bench/rig/programs.bpf.c")
    return path


class Side(Namespace):
    """One namespace, with its end of the pair and its core."""

    def __init__(self, bench, core, nice):
        # Random, since the device's kernel thread can be found only by its name.
        self.device = f"q{secrets.token_hex(4)}"
        self.core = core
        self._bench, self._nice = bench, nice
        pid_file = bench.directory / f"{self.device}.pid"
        super().__init__(f"mount -t sysfs sysfs /sys\nip link set lo up\necho $$ >'{pid_file}'",
                         network=True)
        self.pid = int(pid_file.read_text())
        self.napi = None

    def shell(self, script):
        _run(*self.enter, "sh", "-ec", script)

    def configure(self, address, peer):
        """Without GRO or a program, veth has no thread to receive in, and loses XDP_TX frames."""
        self.shell(f"""
            {program("ethtool")} -K {self.device} tx off gro on
            ip link set {self.device} address {_MACS[address]} addrgenmode none
            ip address add {address}/24 dev {self.device}
            ip link set {self.device} up
            ip neighbour add {peer} lladdr {_MACS[peer]} dev {self.device} nud permanent""")

    def attach(self, name):
        """Attach a program of rig/programs.bpf.c."""
        _run(*self.enter, program("ip"), "link", "set", self.device, "xdpdrv", "object",
             _programs(self._bench), "program", name)

    def batch_arrivals(self):
        """Look for frames on a timer, as a network card does, and not once for each frame."""
        self._device_file("gro_flush_timeout").write_text(str(_BATCH_NANOSECONDS))
        self._device_file("napi_defer_hard_irqs").write_text("2")

    def pin(self):
        """Receive on this side's core, or the other side's would pay for it.

        Attaching a program can replace the thread, so this comes last.
        """
        self._device_file("threaded").write_text("1")
        for path in Path("/proc").glob("[0-9]*/comm"):
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                if path.read_bytes().startswith(f"napi/{self.device}-".encode()):
                    self.napi = int(path.parent.name)
                    os.sched_setaffinity(self.napi, {self.core})
                    os.setpriority(os.PRIO_PROCESS, self.napi, self._nice)
                    return
        raise BenchError(f"the kernel shows no NAPI thread for {self.device}")

    def received(self):
        """The frames that have come in, whatever a program did with them."""
        return int(self._device_file("statistics/rx_packets").read_text())

    def overflowed(self):
        """The datagrams that found a socket's buffer full."""
        lines = Path(f"/proc/{self.pid}/net/snmp").read_text().splitlines()
        names, values = (line.split() for line in lines if line.startswith("Udp:"))
        return int(values[names.index("RcvbufErrors")])

    def socket(self, kind):
        """A socket of this namespace. A thread enters to make it, and ends there."""
        def make():
            with open(f"/proc/{self.pid}/ns/net") as namespace:
                if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _CLONE_NEWNET):
                    raise BenchError(f"setns: {os.strerror(ctypes.get_errno())}")
            return socket.socket(type=kind)

        with concurrent.futures.ThreadPoolExecutor(1) as thread:
            return thread.submit(make).result()

    def _device_file(self, name):
        return Path(f"/proc/{self.pid}/root/sys/class/net/{self.device}/{name}")


class Rig:
    """near is the server's side. far owns every other address, so each reply ends there."""

    def __init__(self, bench, cleanup):
        near_core, far_core = sorted(os.sched_getaffinity(0))[:2]
        self.near = near = cleanup.enter_context(Side(bench, near_core, 0))
        # Replies must not queue behind the sender, or its core is what is measured.
        self.far = far = cleanup.enter_context(Side(bench, far_core, -20))
        queues = "numtxqueues 1 numrxqueues 1"
        near.shell(f"ip link add {near.device} {queues} type veth "
                   f"peer name {far.device} {queues} netns {far.pid}")
        near.configure(SERVER, GATEWAY)
        far.configure(GATEWAY, SERVER)
        near.shell(f"ip route add default via {GATEWAY}")
        far.shell("\n".join(f"ip route add local {network} dev lo"
                            for network in (FORGED, CLIENT, RESOLVER)))
        far.attach("discard")
        # Being woken for each reply would take half of the sender's core.
        far.batch_arrivals()

    def ask(self, source=CLIENT, tcp=False, patience=TIMEOUT):
        """The outcome() of one query from the far side."""
        wire = Query().wire
        with self.far.socket(socket.SOCK_STREAM if tcp else socket.SOCK_DGRAM) as client:
            client.settimeout(patience)
            client.bind((source, 0 if tcp else CLIENT_PORT))
            try:
                client.connect((SERVER, PORT))
                client.sendall(len(wire).to_bytes(2, "big") + wire if tcp else wire)
                if not tcp:
                    return outcome(client.recv(65535))
                with client.makefile("rb") as stream:
                    return outcome(stream.read(int.from_bytes(stream.read(2), "big")) or None)
            except (TimeoutError, ConnectionError):
                return outcome(None)
