# SPDX-License-Identifier: GPL-3.0-or-later
"""The life of `qfirewall xdp`: attaching, privileges, and what happens when either side fails."""

import json
import os
import pwd
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

from harness import TIMEOUT, command_for, outcome, wait_for
from harness.veth import ADDRESSES, DEVICE, run_in, socket_in

pytestmark = pytest.mark.root

DENIED = "203.0.113.7"
DENY = {"deny-sources": ["203.0.113.0/24"]}
# The manual's promise.
GIVES_UP_WITHIN = 2


def fails(veth, *arguments, status=1, prefix=()):
    result = subprocess.run(veth.command_line(*arguments, prefix=prefix), capture_output=True,
                            text=True, timeout=TIMEOUT)
    assert (result.returncode, result.stdout) == (status, "")
    return result.stderr


def process_status(process):
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return {name: value.split() for name, _, value in (line.partition(":") for line in lines)}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_module_goes_on_when_the_helper_ends(veth, number):
    veth.knot.serve(DENY)
    helper = veth.start_helper()
    veth.exchange([veth.datagram(DENIED)] * 30)
    helper.process.send_signal(number)
    helper.process.wait()
    assert not veth.has_program()
    veth.knot.wait_log(f"xdp=ended devices={DEVICE}")
    assert veth.knot.offloaded() == {"ip-denied": 30}
    assert veth.ask(DENIED) == ("REFUSED", "knotd")


def test_the_program_stops_deciding_while_the_helper_hangs(veth):
    veth.knot.serve(DENY)
    helper = veth.start_helper()
    helper.process.send_signal(signal.SIGSTOP)
    time.sleep(GIVES_UP_WITHIN)
    assert veth.ask(DENIED) == ("REFUSED", "knotd")
    assert "the helper hangs" in command_for(veth.knot).text("status")
    helper.process.send_signal(signal.SIGCONT)
    wait_for(lambda: veth.ask(DENIED) == ("REFUSED", "kernel"), "the program")


def test_the_program_stops_deciding_while_knotd_hangs(veth):
    knot = veth.knot
    knot.serve(DENY)
    veth.start_helper()
    os.kill(knot.pid, signal.SIGSTOP)
    time.sleep(GIVES_UP_WITHIN)
    veth.send(veth.datagram(DENIED).frame())
    os.kill(knot.pid, signal.SIGCONT)
    assert outcome(veth.receive().payload) == "REFUSED"
    assert knot.counters() == {"ip-denied": 1}
    assert veth.ask(DENIED) == ("REFUSED", "kernel")


@pytest.mark.parametrize("end", ["stop", "crash"])
def test_it_waits_for_knotd_and_comes_back_with_it(veth, end):
    knot = veth.knot
    helper = veth.start_helper(waits=False)
    helper.wait_line("waiting for knotd")
    assert helper.lines("attached") == []
    knot.serve(DENY)
    helper.wait_line(f"{DEVICE}: attached in native mode")
    assert veth.ask(DENIED) == ("REFUSED", "kernel")

    getattr(knot, end)()
    helper.wait_line("knotd has ended")
    with socket_in(veth.server, socket.AF_INET, socket.SOCK_DGRAM) as successor:
        successor.bind((ADDRESSES[4], knot.port))
        query = veth.datagram(DENIED)
        veth.send(query.frame())
        assert successor.recv(4096) == query.payload

    knot.serve({"refuse-qtypes": ["ANY"]})
    helper.wait_line("attached", 2)
    assert veth.ask(DENIED) == ("NOERROR", "knotd")
    assert veth.ask(DENIED, qtype="ANY") == ("REFUSED", "kernel")
    assert knot.offloaded() == {"qtype-refused": 1}


def test_it_replaces_no_other_program(veth):
    veth.knot.serve(DENY)
    veth.start_helper()
    run_in(veth.server, "ip link add name free0 type veth")
    complaint = fails(veth, "free0", DEVICE)
    assert f"{DEVICE}: it has another XDP program already" in complaint
    assert "Knot's own" in complaint
    assert not veth.has_program("free0")
    assert veth.ask(DENIED) == ("REFUSED", "kernel")


def test_a_device_without_native_xdp_gets_generic_mode(veth):
    veth.knot.serve(DENY)
    run_in(veth.server, f"""
        ip link add name br0 address 02:00:00:00:00:01 type bridge
        ip address flush dev {DEVICE}
        ip link set {DEVICE} master br0
        ip address add {ADDRESSES[4]}/24 dev br0
        ethtool -K br0 tx off
        ip link set br0 up
        ip neighbour add 192.0.2.1 lladdr 02:00:00:00:00:02 dev br0
        ip route add default via 192.0.2.1""")
    veth.marked = [ADDRESSES[4]]
    helper = veth.start_helper("br0")
    assert helper.lines() == [
        "br0: the driver has no native XDP, so the slower generic mode is used",
        "br0: attached in generic mode"]
    assert veth.ask(DENIED) == ("REFUSED", "kernel")


def test_each_device_can_have_its_own_helper_and_ends_it_by_going(veth):
    veth.knot.serve(DENY)
    run_in(veth.server, "ip link add name more0 type veth peer name more1")
    other = veth.start_helper("--json", "more0", "more1")
    veth.start_helper()
    assert json.loads(other.wait_line("attached", 2))["device"] == "more1"
    assert len(command_for(veth.knot).json("status")["xdp"]) == 2
    run_in(veth.server, "ip link delete more0")
    assert other.process.wait(TIMEOUT) == 1
    assert other.lines("error: more0: the device has gone")
    assert veth.ask(DENIED) == ("REFUSED", "kernel")


def test_wrong_calls_are_explained(veth):
    run_in(veth.server, "ip tuntap add name tun0 mode tun")
    assert "eth9: no such network device" in fails(veth, "eth9")
    assert "tun0: not an Ethernet device" in fails(veth, "tun0")
    assert "the device is named twice" in fails(veth, DEVICE, DEVICE)
    assert "--memory takes a number of MiB" in fails(veth, "--memory", "0", DEVICE, status=2)
    assert "no permission to load the XDP program; run as root" in fails(
        veth, prefix=["setpriv", "--bounding-set=-all", "--inh-caps=-all"])
    assert not veth.has_program()


@pytest.mark.unsanitized
def test_root_becomes_the_user_of_knotd_and_keeps_no_capability(veth):
    knot, nobody = veth.knot, pwd.getpwnam("nobody")
    knot.module = shutil.copy(knot.module, knot.directory)
    knot.configure(DENY, sections={"server": {"user": "nobody:nogroup"}})
    os.chown(knot.directory, nobody.pw_uid, nobody.pw_gid)
    knot.start()
    helper = veth.start_helper()
    status = process_status(helper.process)
    assert status["Uid"] == [str(nobody.pw_uid)] * 4 and status["Groups"] == []
    assert {int(status[name][0], 16) for name in ("CapPrm", "CapEff", "CapInh", "CapAmb")} == {0}
    assert status["NoNewPrivs"] == ["1"]
    # That user cannot reach its descriptors.
    assert Path(f"/proc/{helper.process.pid}/fd").stat().st_uid == 0
    knot.stop()
    knot.start()
    helper.wait_line("attached", 2)
    assert veth.ask(DENIED) == ("REFUSED", "kernel")


class Impostor:
    """Stands at the module's socket, and takes the helper's tables."""

    def __init__(self, veth, cleanup):
        listener = cleanup.enter_context(socket.socket(socket.AF_UNIX))
        listener.bind(str(veth.knot.directory / "qfirewall.sock"))
        listener.listen()
        listener.settimeout(TIMEOUT)
        self.helper = veth.start_helper("--memory", "1", DEVICE, waits=False)
        self.connection = cleanup.enter_context(listener.accept()[0])
        _, self.fds, _, _ = socket.recv_fds(self.connection, 4096, 4)
        self.line = cleanup.enter_context(socket.socket(fileno=self.fds.pop()))
        for fd in self.fds:
            cleanup.callback(os.close, fd)


@pytest.mark.parametrize("reply", [b"\xff" * 5000, b"[]\n", b'{"failure": "\\u001b[2J"}\n'])
def test_a_senseless_reply_is_survived(veth, cleanup, reply):
    impostor = Impostor(veth, cleanup)
    impostor.connection.sendall(reply)
    assert "\x1b" not in impostor.helper.wait_line("waiting for knotd")
    impostor.helper.stop()


def test_only_a_udp_socket_of_this_namespace_proves_an_address(veth, cleanup):
    impostor = Impostor(veth, cleanup)
    impostor.connection.sendall(b"{}\n")
    offered = [cleanup.enter_context(socket_in(namespace, socket.AF_INET, kind))
               for namespace, kind in ((veth.server, socket.SOCK_STREAM),
                                       (veth.client, socket.SOCK_DGRAM))]
    for one in offered:
        one.bind(("0.0.0.0", 53))
    socket.send_fds(impostor.line, [b"\0"], [one.fileno() for one in offered] + impostor.fds)
    impostor.helper.wait_line("knotd has no UDP socket at any address of this network namespace")
    impostor.line.send(b"\x1b[2J\n" * 1000)
    assert "\x1b" not in impostor.helper.wait_line("[2J")
    impostor.helper.stop()
