# SPDX-License-Identifier: GPL-3.0-or-later
"""What the XDP program stops, what it leaves alone, and how it follows the module."""

import concurrent.futures
import dataclasses
import socket
import struct
import subprocess

import dns.edns
import dns.message
import pytest

from harness import Query, command_for, ede_codes, outcome, program, wait_for
from harness.client import cookie
from harness.veth import ADDRESSES, CLIENT, DEVICE, run_in, socket_in

pytestmark = pytest.mark.root

DENIED, DENIED_V6, OTHER = "203.0.113.7", "2001:db8:bad::7", "198.51.100.7"
DENY = {"deny-sources": ["203.0.113.0/24", "2001:db8:bad::/48"]}
WITH_COOKIES = ["mod-cookies", "mod-qfirewall/default"]


def start(veth, policy=DENY, **options):
    if any(isinstance(value, dict) or name == "views" for name, value in policy.items()):
        policy = veth.knot.policy_file(policy)
    veth.knot.serve(policy, **options)
    veth.start_helper()
    return command_for(veth.knot)


def padding(size):
    return (dns.edns.GenericOption(dns.edns.PADDING, bytes(size)),)


def test_it_refuses_counts_logs_and_ranks(veth):
    knot = veth.knot
    command = start(veth, {**DENY, "geoip-db": knot.geoip({"203.0.113.0/24": "CZ"})})
    replies = veth.exchange([veth.datagram(DENIED), veth.datagram(DENIED_V6), veth.datagram(OTHER)])
    assert [outcome(reply.payload) for reply in replies] == ["REFUSED", "REFUSED", "NOERROR"]
    assert ede_codes(dns.message.from_wire(replies[0].payload)) == [18]
    assert knot.wait_refusals(2)[0].fields == {
        "action": "refuse", "reason": "ip-denied", "client": DENIED,
        "port": "4242", "proto": "udp", "country": "CZ", "xdp": "on", "zone": "example.com.",
        "type": "A", "name": "www.example.com."}

    veth.exchange([veth.datagram(DENIED)] * 2998)
    top = wait_for(lambda: (top := command.json("top"))["stopped"] == 3000 and top, "top")
    assert top["clients"][0] == {"value": DENIED, "count": 2999}
    assert knot.offloaded() == {"ip-denied": 3000}
    assert [row["count"] for row in command.json("hits")["policies"][0]["hits"]
            if row["option"] == "deny-sources"] == [3000]
    assert knot.counters() == {"passed": 1}
    wait_for(lambda: len(knot.refusals()) + sum(int(line.fields["suppressed"])
                                                for line in knot.summaries()) == 3000, "the log")
    knot.knotc("reload")
    assert knot.offloaded() == {"ip-denied": 3000}


@pytest.mark.parametrize("action, expected", [("drop", "DROP"), ("hide", "REFUSED")])
def test_as_numbers_names_and_deny_action(veth, action, expected):
    knot = veth.knot
    start(veth, {"asn-db": knot.geoip({"203.0.113.0/24": {"asn": "AS64496"}}), "deny-asns": [64496],
                 "deny-names": ["ns.example.com"], "deny-action": action})
    assert veth.ask(DENIED) == (expected, "kernel")
    assert veth.ask(OTHER, name="a.NS.example.com") == (expected, "kernel")
    assert veth.ask(OTHER, name="dns.example.com") == ("NXDOMAIN", "knotd")
    wait_for(lambda: knot.offloaded() == {"asn-denied": 1, "name-denied": 1}, "the counts")


def test_a_watched_list_reaches_the_kernel(veth):
    start(veth, {"deny-sources-file": [veth.knot.write("list.txt", DENIED)], "watch-files": True})
    assert veth.ask(DENIED) == ("REFUSED", "kernel")
    veth.knot.replace("list.txt", OTHER)
    wait_for(lambda: veth.ask(OTHER) == ("REFUSED", "kernel"), "the new list")
    assert veth.ask(DENIED) == ("NOERROR", "knotd")


def test_status_shows_the_device(veth):
    command = start(veth)
    veth.exchange([veth.datagram(DENIED)])
    text = wait_for(lambda: "1 queries" in (text := command.text("status")) and text, "the count")
    assert f"xdp {DEVICE} (native): deciding" in text
    helper, = command.json("status")["xdp"]
    assert helper == {**helper, "devices": [{"name": DEVICE, "mode": "native"}],
                      "state": "deciding", "offloaded": 1, "bytes": 64 << 20}
    veth.knot.wait_log(f"xdp=deciding devices={DEVICE}")
    assert {f'qfirewall_xdp_stopped_total{{device="{DEVICE}"}} 1',
            f'qfirewall_xdp_state{{device="{DEVICE}",state="deciding"}} 1'
            } <= set(command.text("metrics").splitlines())


@pytest.mark.parametrize("vlans", [(7,), (7, 9)])
@pytest.mark.parametrize("source", [DENIED, DENIED_V6])
def test_a_reply_keeps_the_vlan_tags(veth, source, vlans):
    start(veth)
    tagged, plain = (veth.exchange([veth.datagram(source, vlans=tags)])[0] for tags in (vlans, ()))
    assert tagged == dataclasses.replace(plain, vlans=vlans)


@pytest.mark.parametrize("query", [
    {"edns": False}, {"dnssec": True}, {"qclass": "CH"}, {"options": cookie(bytes(8))},
    {"options": cookie(bytes(24))}, {"options": padding(1300)}, {"options": padding(0) * 300},
    *({"options": (dns.edns.GenericOption(code, b""),)} for code in (3, 9, 19, 65001)),
    {"ecs": "0.0.0.0/0"}, {"ecs": "10.0.0.0/24"}, {"ecs": "203.0.113.128/25"},
    {"name": "x." * 120 + "example.com"},
])
def test_no_option_gets_a_flood_past_it(veth, query):
    start(veth, sections={"server": {"edns-client-subnet": "on"}}, global_modules=WITH_COOKIES)
    assert veth.ask(DENIED, **query) == ("REFUSED", "kernel")


def test_a_subnet_that_changes_the_verdict_goes_up(veth):
    start(veth)
    assert veth.ask(DENIED, ecs="198.51.100.0/24") == ("NOERROR", "knotd")
    assert veth.ask(OTHER, ecs="203.0.113.0/24") == ("REFUSED", "kernel")
    veth.knot.change({**DENY, "ecs": "off"})
    assert veth.ask(DENIED, ecs="198.51.100.0/24") == ("REFUSED", "kernel")


def test_a_valid_cookie_gets_past_a_block_that_truncates(veth):
    command = start(veth, global_modules=WITH_COOKIES)
    first, = veth.exchange([veth.datagram(OTHER, options=cookie(b"12345678"))])
    valid = tuple(dns.message.from_wire(first.payload).options)
    command.text("block", OTHER, "--action", "truncate")
    assert veth.ask(OTHER, options=cookie(b"12345678")) == ("TC", "kernel")
    assert veth.ask(OTHER, options=valid) == ("NOERROR", "knotd")

    command.text("block", OTHER)
    by_kernel = veth.exchange([veth.datagram(OTHER, options=valid)])
    veth.helper.stop()
    assert veth.exchange([veth.datagram(OTHER, options=valid)]) == by_kernel
    wait_for(lambda: veth.knot.offloaded() == {"dynamic-block": 2}, "the count")


def damaged(frame, offset, mask):
    return frame[:offset] + bytes([frame[offset] ^ mask]) + frame[offset + 1:]


def test_it_answers_nothing_that_knotd_would_not_get(veth):
    start(veth, {"deny-sources": ["0.0.0.0/0", "::/0"]})
    good = veth.datagram(DENIED)
    others = [dataclasses.replace(good, **change).frame() for change in (
        {"port": good.port + 1}, {"destination": "192.0.2.99"}, {"source": "224.0.0.1"},
        {"source": "127.0.0.1"}, {"source": "0.0.0.0"}, {"source": ADDRESSES[4]})]
    # Another host's MAC, the two checksums, and a frame that is cut short.
    frame = good.frame()
    others += [damaged(frame, 5, 8), damaged(frame, 25, 1), damaged(frame, 41, 1), frame[:-1]]
    assert veth.replies_to(others) == []
    assert veth.ask(DENIED) == ("REFUSED", "kernel")
    assert veth.knot.offloaded() == {"ip-denied": 1}


def test_tcp_and_fragments_reach_the_module(veth):
    start(veth, {"deny-sources": list(CLIENT.values())})
    wire = Query(options=padding(1700)).wire
    for kind, message in ((socket.SOCK_DGRAM, wire),
                          (socket.SOCK_STREAM, struct.pack("!H", len(wire)) + wire)):
        with socket_in(veth.client, socket.AF_INET, kind) as client:
            client.connect((ADDRESSES[4], veth.knot.port))
            client.sendall(message)
            assert outcome(client.recv(4096)[len(message) - len(wire):]) == "REFUSED"
    assert veth.knot.counters() == {"ip-denied": 2}


def test_a_wildcard_listener_covers_the_addresses_that_nobody_else_has_bound(veth):
    knot = veth.knot
    knot.addresses = ["0.0.0.0", "::"]
    start(veth)
    assert veth.ask(DENIED) == veth.ask(DENIED_V6) == ("REFUSED", "kernel")
    with socket_in(veth.server, socket.AF_INET, socket.SOCK_DGRAM) as neighbour:
        neighbour.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        neighbour.setsockopt(socket.IPPROTO_IP, 15, 1)  # IP_FREEBIND
        neighbour.bind(("192.0.2.55", knot.port))
        run_in(veth.server, f"for n in 55 54; do ip address add 192.0.2.$n/24 dev {DEVICE}; done")
        veth.marked.append("192.0.2.54")
        wait_for(lambda: veth.ask(DENIED, destination="192.0.2.54")[1] == "kernel", "the address")
        query = veth.datagram(DENIED, destination="192.0.2.55")
        assert veth.replies_to([query.frame()]) == []
        assert neighbour.recv(4096) == query.payload


@pytest.mark.parametrize("policy, options, result", [
    ({"exempt-sources": [DENIED]}, {}, "NOERROR"),
    ({"exempt-if": ["type == 'A'"]}, {}, "NOERROR"),
    ({"exempt-if": ["type == 'MX'"]}, {}, "REFUSED"),
    ({"dry-run": "on"}, {}, "NOERROR"),
    ({}, {"sections": {"server": {"proxy-allowlist": ["203.0.113.0/28"]}}}, "REFUSED"),
    ({}, {"sections": {"server": {"proxy-allowlist": ["203.0.113.1-203.0.113.9"]}}}, "REFUSED"),
    ({}, {"policies": {"open": {}}, "zones": {"example.com": "open"}}, "NOERROR"),
])
def test_a_reload_hands_queries_to_the_module_and_takes_them_back(veth, policy, options, result):
    start(veth)
    veth.knot.change({**DENY, **policy}, **options)
    assert veth.ask(DENIED) == (result, "knotd")
    veth.knot.change(DENY)
    assert veth.ask(DENIED) == ("REFUSED", "kernel")


def test_it_says_why_it_passes_everything(veth):
    command = start(veth)
    veth.knot.change({**DENY, "dry-run": "on"})
    veth.helper.wait_line("passing all packets up: the global policy is in dry-run")
    assert "passing all packets up: the global policy is in dry-run" in command.text("status")
    veth.knot.change(None, policies={"own": DENY}, zones={"example.com": "own"})
    veth.helper.wait_line("no policy is in global-module")
    assert veth.ask(DENIED, name="elsewhere.example")[1] == "knotd"
    proxy_first = ["mod-dnsproxy/first", "mod-qfirewall/default"]
    veth.knot.change(DENY, global_modules=proxy_first, sections={
        "remote": [{"id": "nobody", "address": "127.0.0.1@9"}],
        "mod-dnsproxy": [{"id": "first", "remote": "nobody", "fallback": "off"}]})
    veth.helper.wait_line("mod-dnsproxy comes before the firewall")


def test_many_zones_with_their_own_policy_are_told_from_the_rest(veth):
    start(veth)
    names = [f"z{number}.example" for number in range(400)]
    veth.knot.change(DENY, policies={"open": {}},
                     zones={"example.com": None, **dict.fromkeys(names, "open")})
    assert veth.ask(DENIED, name="z400.example") == ("REFUSED", "kernel")
    replies = veth.exchange([veth.datagram(DENIED, name=f"WWW.{name}") for name in names])
    assert "REFUSED" not in {outcome(reply.payload) for reply in replies}


def test_a_commit_that_loads_no_module_reaches_the_replies(veth):
    knot = veth.knot
    knot.configure(DENY)
    knot.start(knot.import_config())
    veth.start_helper()
    knot.commit(["conf-set", "server.udp-max-payload", "1350"])
    assert veth.ask(DENIED) == ("REFUSED", "kernel")
    reply, = veth.exchange([veth.datagram(DENIED)])
    assert dns.message.from_wire(reply.payload).payload == 1350


@pytest.mark.concurrent
def test_no_packet_gets_a_wrong_verdict_or_is_missed_during_reloads(veth):
    knot = veth.knot
    lists = [knot.write(f"{number}.txt", "203.0.113.0/24\n" + "".join(
        f"{number}.{n >> 8}.{n & 255}.1\n" for n in range(number * 1000))) for number in (11, 31)]
    start(veth, {"deny-sources-file": lists[0]})

    def reload_often():
        for number in range(12):
            knot.change({"deny-sources-file": lists[number % 2]})

    sent = 0
    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        reloads = thread.submit(reload_often)
        while not reloads.done():
            replies = veth.exchange([veth.datagram(DENIED), veth.datagram(OTHER)] * 20)
            assert [outcome(reply.payload) for reply in replies] == ["REFUSED", "NOERROR"] * 20
            sent += 20
        reloads.result()
    wait_for(lambda: (knot.offloaded() + knot.counters())["ip-denied"] == sent, "all counts")
    assert knot.offloaded()["ip-denied"] > 0


def test_blocks_start_and_end_with_the_command(veth):
    command = start(veth)
    for target, action, result in ((OTHER, "drop", "DROP"), ("198.51.0.0/16", "truncate", "TC"),
                                   ("example.com", "refuse", "REFUSED")):
        command.text("block", target, "--action", action)
        assert veth.ask(OTHER) == (result, "kernel")
        command.text("unblock", target)
        assert veth.ask(OTHER) == ("NOERROR", "knotd")


def test_a_block_runs_out(veth):
    command = start(veth)
    command.text("block", OTHER, "--for", "1s")
    wait_for(lambda: veth.ask(OTHER)[0] == "NOERROR", "the block's end")


def test_a_detector_blocks_in_the_kernel_but_not_what_is_excluded(veth):
    start(veth, {"defence": {"exclude-ranges": ["198.51.100.9"], "ipv4-mask": 24, "detectors": [
        {"type": "query-rate", "rate": 1, "seconds": 60, "action": "drop",
         "action-duration": 600}]}})
    veth.exchange([veth.datagram(OTHER)] * 80)
    assert veth.ask("198.51.100.8") == ("DROP", "kernel")
    assert veth.ask("198.51.100.9") == ("NOERROR", "knotd")


TWO_RATES = {"defence": {"detectors": [
    {"type": "query-rate", "rate": rate, "seconds": 600, "action": action, "action-duration": 600}
    for rate, action in ((0.05, "truncate"), (0.2, "drop"))]}}


def test_the_kernel_hides_no_block_from_a_stricter_detector(veth):
    start(veth, TWO_RATES)
    veth.exchange([veth.datagram(OTHER)] * 40)
    assert veth.ask(OTHER) == ("TC", "knotd")
    veth.exchange([veth.datagram(OTHER)] * 90)
    assert veth.ask(OTHER) == ("DROP", "kernel")


def start_fleet(veth, new_server, cleanup, policy):
    """Returns a function with which another server blocks OTHER."""
    broker = cleanup.enter_context(subprocess.Popen(
        [*veth.server.enter, program("nats-server"), "-a", "127.0.0.1"], stderr=subprocess.DEVNULL))
    cleanup.callback(broker.kill)
    policy = {"sync": {"servers": [{"port": 4222}]}, **policy}
    peer = new_server(namespace=veth.server)
    peer.serve(peer.policy_file(policy))
    commands = start(veth, policy), command_for(peer)
    wait_for(lambda: all(command.json("status")["policies"][0]["sync"]["connected"]
                         for command in commands), "the broker")

    def block(action):
        commands[1].text("block", OTHER, "--action", action)
        wait_for(lambda: commands[0].json("status")["policies"][0]["blocks"]["shared"], "the block")
    return block


def test_a_block_from_another_server_reaches_the_kernel(veth, new_server, cleanup):
    start_fleet(veth, new_server, cleanup, {})("drop")
    assert veth.ask(OTHER) == ("DROP", "kernel")


def test_a_block_from_another_server_hides_nothing_from_a_stricter_detector(veth, new_server,
                                                                            cleanup):
    block = start_fleet(veth, new_server, cleanup, TWO_RATES)
    veth.exchange([veth.datagram(OTHER)] * 40)
    block("truncate")
    assert veth.ask(OTHER) == ("TC", "knotd")
    veth.exchange([veth.datagram(OTHER)] * 90)
    assert veth.ask(OTHER) == ("DROP", "kernel")


@pytest.mark.unsanitized
def test_a_million_prefixes_fit_and_too_little_memory_is_told(veth):
    knot = veth.knot
    path = knot.write("million.txt", "".join(
        f"{11 + (n >> 15)}.{n >> 7 & 255}.{n % 128 * 2}.0/24\n2a00:{n >> 8:x}:{n & 255:x}::2/127\n"
        for n in range(500_000)))
    command = start(veth, {"deny-sources-file": path})
    for source, result in (("26.66.62.9", ("REFUSED", "kernel")),
                           ("26.66.63.9", ("NOERROR", "knotd")),
                           ("2a00:7a1:1f::3", ("REFUSED", "kernel")),
                           ("2a00:7a1:1f::4", ("NOERROR", "knotd"))):
        assert veth.ask(source) == result
    veth.helper.stop()
    veth.start_helper("--memory", "8", DEVICE).wait_line("and has 8, raise --memory")
    assert veth.ask("26.66.62.9") == ("REFUSED", "knotd")
    assert command.json("status")["xdp"][0]["state"] == "passing"
