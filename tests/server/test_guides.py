# SPDX-License-Identifier: GPL-3.0-or-later
"""The README and each guide work as written. harness/guide.py tells how their blocks are read."""

import types
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import ROOT, KnotError, Query, captures, command_for, ede_codes, mmdb, outcome
from harness.client import cookie
from harness.flood import CAPACITY, Flood
from harness.guide import Guide, blocks, shows
from harness.unit import UPDATE_UNIT, Unit, setting
from harness.upstream import ZONE, Nsd
from harness.veth import ADDRESSES, DEVICE, run_in

GUIDES = ROOT / "docs/guides"
FIRST_POLICY = next(block.text for block in blocks(ROOT / "README.md") if block.language == "yaml")

LIST = b"; A made-up list\n198.51.100.0/24 ; SBL000001\n10.1.0.0/16 ; SBL000002\n"
WEB_PAGE = b"<!DOCTYPE html>\n<title>Please sign in</title>\n"
BLOCKED = 15


@pytest.fixture
def open_page(request, journal_namespace, new_server):
    """In a test that has a veth pair, the server is at one end of it and kdig at the other."""
    def on_loopback(page):
        return Guide(page, new_server(namespace=journal_namespace), journal_namespace)

    def on_veth(page):
        veth = request.getfixturevalue("veth")
        veth.use(new_server(namespace=types.SimpleNamespace(
            enter=[*journal_namespace.enter, "nsenter", f"--target={veth.server.pid}", "--net"])))
        guide = Guide(page, veth.knot, journal_namespace, client=veth.client.enter)
        guide.address = ADDRESSES[4]
        return guide

    return on_veth if "veth" in request.fixturenames else on_loopback


@pytest.fixture
def guide(request, open_page):
    """The page that the test is named after, which the test must follow to its end."""
    name = request.node.name.removeprefix("test_").replace("_", "-")
    guide = open_page(ROOT / "README.md" if name == "readme" else GUIDES / f"{name}.md")
    failures = request.session.testsfailed
    yield guide
    assert not guide.unread or request.session.testsfailed > failures


def check_heavy_sender_is_sent_to_tcp(knot):
    assert set(knot.burst([Query(source="127.0.0.9")] * 2001)) == {"NOERROR", "TC"}
    assert set(knot.burst([Query(source="127.0.0.9", tcp=True)] * 50)) == {"NOERROR"}


@pytest.mark.parametrize("name", sorted(path.stem for path in GUIDES.rglob("*.md")))
def test_guide_has_a_test(name):
    test = globals()[f"test_{name.replace('-', '_')}"]
    assert "guide" in test.__code__.co_varnames[:test.__code__.co_argcount]


def test_readme(clock, guide):
    guide.start()
    guide.follow()
    assert set(guide.knot.burst([Query(source="127.0.0.9")] * 5000)) == {"NOERROR"}
    assert guide.path("/var/lib/knot/qfirewall-default.state").exists()


def test_get_started(clock, guide):
    guide.start()
    guide.follow()
    assert outcome(guide.knot.ask(qtype="ANY", source="192.0.2.2")) == "NOERROR"
    check_heavy_sender_is_sent_to_tcp(guide.knot)


def test_block_a_country(guide):
    def is_refused(*args, source="198.51.100.7", **options):
        return outcome(guide.knot.ask(*args, source=source, **options)) == "REFUSED"

    def write_database(blocked):
        mmdb.write(guide.path("/var/lib/GeoIP/GeoLite2-Country.mmdb"),
                   [(blocked, mmdb.country("KP")), ("192.0.2.0/24", mmdb.country("DE")),
                    ("2001:db8::/32", mmdb.country("DE"))])

    write_database("198.51.100.0/24")
    guide.start()
    guide.follow(until="See who is refused")
    assert is_refused()
    guide.follow(until="Keep the database up to date")
    assert is_refused(ecs="192.0.2.0/24") and is_refused("example.com", "TXT")
    assert not is_refused(source="192.0.2.1") and not is_refused(source="203.0.113.1")
    assert not is_refused("example.com", "CAA") and not is_refused("example.com", "DNSKEY")
    assert not is_refused("_acme-challenge.www.example.com", "TXT")

    write_database("203.0.113.0/24")
    guide.follow()
    assert is_refused(source="203.0.113.1") and not is_refused()


def test_use_a_blocklist(guide, publisher):
    def refused():
        return [source for source in ("198.51.100.7", "203.0.113.7")
                if outcome(guide.knot.ask(source=source, ecs="192.0.2.0/24")) == "REFUSED"]

    def run_service():
        line = " ".join(setting("ExecStart", UPDATE_UNIT)).removeprefix("@bindir@/")
        assert guide.shell(line).returncode == 0

    guide.publisher = publisher.url
    guide.services["sudo systemctl enable --now qfirewall-update.timer"] = run_service
    guide.start(FIRST_POLICY)
    publisher.publish(LIST)
    guide.follow(until="Keep it up to date")
    assert refused() == ["198.51.100.7"]
    publisher.publish(LIST + b"203.0.113.0/24\n127.0.0.0/8\n")
    guide.follow(until="When a download goes wrong")
    publisher.publish(WEB_PAGE)
    guide.follow()
    assert refused() == ["198.51.100.7", "203.0.113.7"] and outcome(guide.knot.ask()) == "NOERROR"


def test_under_attack(clock, guide):
    knot = guide.knot
    guide.start()
    guide.follow(until="Check that it is working")
    # In place of a flood that fills the processor.
    guide.configure(FIRST_POLICY.replace("on\n", f"on\n    flood-capacity-qps: {CAPACITY}\n", 1))
    knot.knotc("reload")
    given = knot.ask(source="192.0.2.53", options=cookie(b"12345678")).options[0].to_wire()
    knot.ask(source="192.0.2.53", options=cookie(given))
    flood = Flood(knot, clock)
    flood.start()
    guide.follow(until="See who is sending")
    while flood.state()["overload"]:
        flood.end_second()

    guide.configure(FIRST_POLICY)
    knot.knotc("reload")
    with ThreadPoolExecutor() as pool:
        reading = pool.submit(guide.follow, until="Block a few addresses")
        while not reading.done():
            for _ in range(9):
                knot.ask("junk.example.com", source="198.51.100.7")
            knot.ask(source="192.0.2.53")
            time.sleep(0.01)
    reading.result()

    guide.follow(until="Check that the detector has found the flood")
    assert outcome(knot.ask(source="198.51.100.7")) == "REFUSED"
    assert ede_codes(knot.ask("a.junk.example.com")) == [BLOCKED]
    flood = [Query(f"r{number}.example.com", source=f"203.0.113.{number % 200}", edns=False)
             for number in range(2200)]
    assert set(knot.burst(flood)) == {"NXDOMAIN"}
    assert ede_codes(knot.ask("random.example.com")) == [BLOCKED]
    assert outcome(knot.ask("ns.example.com", source="203.0.113.1")) == "NOERROR"

    guide.follow()
    assert outcome(knot.ask(source="198.51.100.7")) == "NOERROR"
    assert "dynamic-block" in guide.path("attack.html").read_text()
    check_heavy_sender_is_sent_to_tcp(knot)


def test_try_a_policy(guide):
    def record():
        sources = ["203.0.113.66"] * 900 + ["192.0.2.10"] * 40
        guide.path("/var/tmp/dns.pcap").write_bytes(captures.pcap(
            [*(captures.udp(source, captures.question()) for source in sources),
             captures.udp("198.51.100.7", captures.question(qtype="ANY"))]))

    guide.services["sudo tcpdump -i any -c 1000000 -w - port 53 > /var/tmp/dns.pcap"] = record
    guide.follow()
    assert guide.shell("qfirewall replay -f /etc/knot/new.yaml --against /etc/knot/new.yaml "
                       "/var/tmp/dns.pcap").returncode == 0


def test_monitor(guide):
    # test_metrics.py runs the exporter.
    guide.services["sudo systemctl enable --now qfirewall-metrics"] = lambda: None
    guide.start(FIRST_POLICY)
    guide.follow()
    guide.path("/etc/prometheus/qfirewall-alerts.yml").write_text(
        (ROOT / "examples/monitoring/alerts.yml").read_text())
    checked = guide.shell("promtool check config /etc/prometheus/prometheus.yml")
    assert checked.returncode == 0, checked.stdout


@pytest.mark.root
@pytest.mark.unsanitized
def test_stop_floods_in_the_kernel(veth, guide, cleanup):
    run_in(veth.server, f"ip link property add dev {DEVICE} altname eth0")
    unit = Unit(veth, cleanup)
    guide.services |= {
        "sudo systemctl enable --now qfirewall-xdp@eth0":
            lambda: unit.start("eth0", f"--socket {guide.knot.directory}/qfirewall.sock"),
        "sudo systemctl disable --now qfirewall-xdp@eth0": lambda: unit.helper.stop()}
    guide.start(FIRST_POLICY)
    guide.follow(until="Turn it off")
    assert veth.ask("198.51.100.7") == ("DROP", "kernel")
    assert veth.ask("203.0.113.7") == ("NOERROR", "knotd")
    guide.follow()
    assert not veth.has_program()
    assert veth.ask("198.51.100.7") == ("DROP", "knotd")


def test_guard_a_server(guide, cleanup, tmp_path):
    guide.knot.write_zone("example.net")
    nsd = Nsd(tmp_path, {"example.net": guide.knot.directory / "example.net.zone"})
    cleanup.callback(nsd.close)
    nsd.start()
    guide.upstream = nsd.address
    guide.start(FIRST_POLICY)
    guide.follow()


def test_coming_from(clock, guide, new_server, origin):
    def serving(name):
        path = guide.path(f"/etc/knot/{name}.yaml")
        path.write_text(path.read_text().replace('["192.0.2.1"]', f'["{origin.address}"]'))
        knot = new_server()
        knot.serve({"policy-file": path})
        return knot

    def fares(knot, *sources, **keys):
        return [outcome(knot.ask(source=source, **keys)) for source in sources]

    guide.follow()
    first_only = ["NOERROR", "REFUSED"]
    assert fares(serving("dnswiz"), "10.0.0.1", "10.6.0.1") == first_only
    assert fares(serving("views"), "10.0.10.1", "10.0.11.1", qtype="TXT") == first_only
    assert fares(serving("queryacl"), "192.0.2.1", "10.0.0.1", ecs="192.0.2.0/24") == first_only

    knot = serving("coredns")
    assert fares(knot, "10.120.0.1", "192.0.2.1", qtype="TXT") == ["NOERROR", "NXDOMAIN"]
    assert fares(knot, "192.0.2.1") + fares(knot, "127.0.0.9", qtype="TXT", tcp=True) == [
        "NOERROR"] * 2

    knot = serving("defender")
    knot.burst([Query(f"r{number}.example.com") for number in range(1100)])
    assert ede_codes(knot.ask("random.example.com")) == [BLOCKED]
    assert fares(knot, "10.0.0.1") + fares(knot, "10.0.0.1", qtype="NULL") == first_only

    knot = serving("cloudflare")
    assert [outcome(knot.ask(f"www.{ZONE}", qtype)) for qtype in ("A", "ANY")] == first_only

    knot = serving("rrl")
    assert knot.burst([Query(source="10.0.0.1")] * 201)[-2:] == ["NOERROR", "TC"]
    assert set(knot.burst([Query(source="192.0.2.1")] * 300)) == {"NOERROR"}
    network = [Query(source=f"2001:db8:1:{number:x}::1") for number in range(801)]
    assert knot.burst(network)[-2:] == ["NOERROR", "TC"]


def test_upgrade(guide):
    guide.start(FIRST_POLICY)
    command_for(guide.knot).text("block", "198.51.100.0/24", "--for", "1h")
    guide.follow()


def test_block_that_is_not_run_or_not_true_fails(open_page, tmp_path):
    (page := tmp_path / "page.md").write_text("".join(f"```{block}\n```\n" for block in [
        "sh\nknotc reload", "\nknotc reload", "yaml\necs: off", "text\n$ knotc reload",
        "console\nknotc reload", "console\n$ sudo no-such-program",
        "console\n$ qfirewall --version\nanother program", "console\n$ qfirewall --version",
        "console\n$ qfirewall check missing.yaml\n..."]))
    guide = open_page(page)
    assert len(guide.unread) == 9
    for _ in range(9):
        with pytest.raises(KnotError):
            guide.follow()


def test_dots_stand_for_text_but_keep_the_order():
    assert shows("a...\n...\nid: 1\n", "ab\nc\nd\nid: 22\n")
    assert not shows("...\nb\n...\na\n", "a\nb\n")
    assert not shows("a...\n", "a\nb\n")
