# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfirewall update`, against a web server on loopback."""

import bz2
import gzip
import io
import json
import lzma
import os
import pwd
import shutil
import tarfile
import zipfile
from pathlib import Path

import pytest

from harness import ROOT, Command, certificates, command_for, outcome
from harness.publisher import Publisher
from harness.unit import UPDATE_UNIT, allowed_calls, setting

FIRST, SECOND = "198.51.100.7", "203.0.113.7"
OLD = "".join(f"198.51.100.{host}\n" for host in range(1, 21)).encode()
NEW = OLD.replace(b"198.51.100.", b"203.0.113.")
NO_PROXY = {"no_proxy": "*"}


class Site:
    """A server whose policy denies a published list."""

    def __init__(self, knot, publisher):
        self.knot, self.publisher = knot, publisher
        self.path = knot.directory / "lists/drop.txt"
        self.command = Command(knot)
        self.configure()

    def configure(self, **changes):
        self.knot.configure(self.knot.policy_file({
            "lists": {"drop": {"url": f"{self.publisher.url}/drop.txt", "file": self.path}},
            "deny-sources": "@drop", **changes}))

    def run(self, *arguments, **environment):
        return self.command.run("update", *arguments, self.knot.config_file,
                                env={**os.environ, **NO_PROXY, **environment})

    def update(self, *arguments, **environment):
        result = self.run(*arguments, **environment)
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout

    def start(self):
        """With the list OLD."""
        self.knot.write("lists/drop.txt", OLD)
        self.knot.start()
        command_for(self.knot)
        return self

    def refused(self):
        return [source for source in (FIRST, SECOND)
                if outcome(self.knot.ask(source=source)) == "REFUSED"]


@pytest.fixture
def site(knot, publisher):
    return Site(knot, publisher).start()


def tar(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("../../drop.txt", content)
    return packed.getvalue()


@pytest.mark.concurrent
def test_download_is_in_force_when_the_command_ends(site, publisher):
    publisher.publish(NEW)
    assert site.update() == "drop: updated, 20 entries\nknotd uses these files.\n"
    assert site.refused() == [SECOND] and site.path.read_bytes() == NEW
    site.knot.wait_log("audit event=change who=update", "key=lists")
    assert site.knot.grep_log("configuration reloaded") == []


def test_without_a_file_it_takes_the_running_servers(site, publisher):
    publisher.publish(NEW)
    assert site.command.json("update") == {"server": "current", "files": [
        {"name": "drop", "path": str(site.path), "result": "updated", "bytes": len(NEW),
         "entries": 20}]}


def test_list_that_is_new_to_the_policy_waits_for_a_reload(site, publisher):
    site.configure(**{"state-dir": site.knot.directory, "deny-sources": "@more",
                      "lists": {"more": {"url": publisher.publish(NEW, "/more")}}})
    assert site.knot.run_knotc("reload").returncode != 0
    assert "It will after 'knotc reload'" in site.update()
    assert site.refused() == [FIRST]
    site.knot.knotc("reload")
    assert site.refused() == [SECOND]
    assert [path.read_bytes() for path in site.knot.directory.glob("more-????????")] == [NEW]


def test_server_that_was_named_but_is_down_is_a_failure(knot, publisher):
    site = Site(knot, publisher)
    site.path.parent.mkdir()
    publisher.publish(NEW)
    result = site.run()
    assert result.returncode == 1 and "qfirewall.sock" in result.stderr
    knot.start()
    assert site.refused() == [SECOND]


@pytest.mark.parametrize("header, condition, value", [
    ("ETag", "If-None-Match", '"1"'),
    ("Last-Modified", "If-Modified-Since", "Sat, 31 Jan 2026 03:00:00 GMT")])
def test_conditional_requests(site, publisher, header, condition, value):
    publisher.publish(NEW, headers={header: value})
    site.update()
    assert site.update().startswith("drop: unchanged\n")
    # Neither a file that someone else has changed nor --force relies on the server's word.
    site.path.write_bytes(OLD)
    assert site.update().startswith("drop: updated")
    assert site.update("--force").startswith("drop: unchanged")
    assert [request[condition] for request in publisher.requests] == [None, value, None, None]


def test_validators_of_version_1_are_understood(site, publisher):
    """The digest in the file covers the URL, so the publisher is reached as a proxy."""
    url = "http://127.0.0.1:9/drop.txt"
    site.configure(lists={"drop": {"url": url, "file": site.path}})
    publisher.publish(NEW, url, headers={"ETag": '"1"'})
    shutil.copy(ROOT / "tests/server/harness/download-v1.http", f"{site.path}.http")
    assert site.update(no_proxy="", http_proxy=publisher.url).startswith("drop: unchanged")
    assert publisher.requests[0]["If-Modified-Since"] == "Sat, 31 Jan 2026 03:00:00 GMT"
    Path(f"{site.path}.http").write_text('{"version": 1, "dig')
    assert site.update(no_proxy="", http_proxy=publisher.url).startswith("drop: updated")


@pytest.mark.parametrize("body, headers", [
    (gzip.compress(NEW), {"Content-Encoding": "gzip"}), (gzip.compress(NEW), {}),
    (bz2.compress(NEW), {}), (lzma.compress(NEW), {}), (zipped(NEW), {}),
    (tar({"lists/drop.txt": NEW}), {})], ids=["encoded", "gzip", "bzip2", "xz", "zip", "tar"])
def test_packed_downloads(site, publisher, body, headers):
    publisher.publish(body, headers=headers)
    site.update()
    assert site.path.read_bytes() == NEW and "gzip" in publisher.requests[0]["Accept-Encoding"]
    assert sorted(os.listdir(site.path.parent)) == ["drop.txt", "drop.txt.http"]


def test_failure_keeps_the_old_file(site, publisher):
    large = NEW * 10000
    for body, options, cause in [
        (b"<!DOCTYPE html>\n<title>Sign in</title>\n", {}, "this is HTML"),
        (b"", {}, "the download is empty"),
        (b"# No entries\n", {}, "the download has no entries"),
        (b'{"error": "quota"}', {}, "drop.txt.download"),
        (NEW + b"203.0.113.999\n", {}, "drop.txt.download:21"),
        (b"203.0.113.7\n" * 9, {}, "has shrunk from 20 entries to 9"),
        (NEW + b"0.0.0.0/0\n", {}, "covers every IPv4 or IPv6 address"),
        (NEW, {"status": 503}, "HTTP status 503"),
        (NEW, {"status": 206}, "HTTP status 206"),
        (b"", {"status": 304}, "HTTP status 304"),
        (NEW, {"missing": 9}, "cannot download"),
        (b"", {"status": 302, "headers": {"Location": "/drop.txt"}}, "redirects"),
        (gzip.compress(large[:90000])[:-40], {}, "cannot unpack"),
        (tar({"a": NEW, "b": NEW}), {}, "more than one file"),
        (large, {}, "limit of 1 MiB"),
        (gzip.compress(large), {}, "limit of 1 MiB"),
        (gzip.compress(large), {"headers": {"Content-Encoding": "gzip"}}, "limit of 1 MiB"),
    ]:
        publisher.publish(body, **options)
        result = site.run("--max-size", "1")
        assert (result.returncode, result.stdout) == (1, ""), cause
        assert cause in result.stderr and "(the old file stays)" in result.stderr
        assert site.path.read_bytes() == OLD
    assert site.refused() == [FIRST]


def test_timeout(site, publisher):
    publisher.publish(NEW, missing=1, hangs=True)
    result = site.run("--timeout", "1")
    assert result.returncode == 1 and "the download took over 1 s" in result.stderr


def test_force_takes_a_shrunken_list_but_no_empty_one(site, publisher):
    publisher.publish(b"# No entries\n")
    assert site.run("--force").returncode == 1
    publisher.publish(SECOND.encode())
    assert site.update("--force").startswith("drop: updated, 1 entry\n")
    assert site.refused() == [SECOND]


def test_one_failure_does_not_hold_back_the_others(site, publisher):
    knot = site.knot
    lists = {"gone": {"url": f"{publisher.url}/gone", "file": knot.write("gone.txt", "10.0.0.1")},
             "drop": {"url": publisher.publish(NEW), "file": site.path}}
    site.configure(**{"lists": lists, "deny-sources": ["@gone", "@drop"]})
    knot.knotc("reload")
    result = site.run("--json")
    assert result.returncode == 1 and site.refused() == [SECOND]
    assert [(row["name"], row["result"], row.get("error"))
            for row in json.loads(result.stdout)["files"]] == [
        ("gone", "failed", "the server answered with HTTP status 404"), ("drop", "updated", None)]


def test_download_is_checked_as_each_list_reads_it(site, publisher):
    url = publisher.publish(b"network,country\n203.0.113.0/24,DE\n")
    site.configure(lists={"drop": {"url": url, "file": site.path, "where": {"country": "NL"}}})
    result = site.run("--force")
    assert result.returncode == 1 and "country" in result.stderr


def test_databases(site, publisher):
    knot = site.knot
    countries = knot.geoip({"10.0.0.0/8": "KP"}, "made.mmdb").read_bytes()
    numbers = knot.geoip({"203.0.113.0/24": {"asn": "AS64496"}}, "made.mmdb").read_bytes()
    knot.configure({
        "geoip-db": knot.directory / "country.mmdb", "state-dir": knot.directory,
        "geoip-db-url": publisher.publish(
            tar({"Geo/LICENSE.txt": b"Text", "Geo/Country.mmdb": countries}), "/country"),
        "asn-db-url": publisher.publish(gzip.compress(numbers), "/asn"),
        "deny-countries": ["KP"], "deny-asns": [64496]})
    assert f"geoip-db: updated, {len(countries)} bytes" in site.update()
    knot.knotc("reload")
    assert site.refused() == [SECOND]
    publisher.publish(knot.geoip({"198.51.100.0/24": "KP"}, "made.mmdb").read_bytes(), "/country")
    publisher.publish(countries, "/asn")
    result = site.run()
    assert result.returncode == 1 and result.stderr.startswith("error: asn-db: ")
    assert site.refused() == [FIRST, SECOND]


def test_https(knot, publisher, cleanup, tmp_path):
    keys = certificates.make(tmp_path)
    secure = cleanup.enter_context(Publisher(keys))
    site = Site(knot, secure).start()
    secure.publish(b"", status=302, headers={"Location": publisher.publish(NEW)})
    assert "not https://" in site.run(SSL_CERT_FILE=keys.ca).stderr
    secure.publish(b"", status=302, headers={"Location": secure.publish(NEW, "/moved")})
    assert "certificate" in site.run(SSL_CERT_FILE=keys.other_ca).stderr
    assert site.refused() == [FIRST] and publisher.requests == []
    site.update(SSL_CERT_FILE=keys.ca)
    assert site.refused() == [SECOND]


def test_key_in_a_url_stays_out_of_the_log_and_the_output(site, publisher):
    url = f"{publisher.url}/drop.txt?license_key=hush".replace("//", "//user:hush@")
    site.configure(**{"lists": {"drop": {"url": url, "file": site.path}}, "state-dir": "."})
    site.knot.knotc("reload")
    site.knot.wait_log("audit event=change who=knotc", "key=lists")
    assert "hush" not in "".join([site.run().stderr, site.command.text("show"), *site.knot.log()])


@pytest.mark.parametrize("flag, value", [("--timeout", "0"), ("--max-size", "1G")])
def test_wrong_limit(flag, value):
    assert f"{flag} takes a number" in Command().error("update", flag, value, status=2)


@pytest.mark.root
@pytest.mark.unsanitized
def test_root_downloads_as_the_owner_of_the_folder(site, publisher):
    site.knot.directory.chmod(0o755)
    shutil.rmtree(site.path.parent)
    publisher.publish(NEW)
    site.update()
    owner = pwd.getpwnam("knot").pw_uid
    assert (site.path.parent.stat().st_uid, site.path.stat().st_uid) == (owner, owner)


@pytest.mark.root
@pytest.mark.unsanitized
@pytest.mark.parametrize("handle", ["policy.yaml", "knot.conf", "link"])
def test_no_other_user_can_have_root_write_a_file(site, publisher, handle):
    folder = site.knot.directory
    folder.chmod(0o755)
    (folder / "link").symlink_to(site.path.parent)
    url = publisher.publish(NEW)
    for path in "link/drop.txt", "link/new/drop.txt":
        site.configure(lists={"drop": {"url": url, "file": path}})
        os.lchown(folder / handle, pwd.getpwnam("knot").pw_uid, 0)
        result = site.run()
        assert result.returncode == 1 and "the user knot cannot" in result.stderr
        assert os.listdir(site.path.parent) == ["drop.txt"] and site.path.read_bytes() == OLD


@pytest.mark.root
@pytest.mark.unsanitized
def test_it_needs_no_more_than_its_unit_allows(site, publisher):
    folder = site.knot.directory
    folder.chmod(0o755)
    user, = setting("User", UPDATE_UNIT)
    for path in site.path.parent, site.command.socket:
        shutil.chown(path, user)
    site.command = Command(site.knot, binary=shutil.copy(site.command.binary, folder), prefix=[
        "setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups", "--no-new-privs",
        "--bounding-set=-all", "strace", "-fqqco", site.path.parent / "calls", "-U", "name"])
    publisher.publish(gzip.compress(NEW))
    site.update()
    assert site.refused() == [SECOND]
    calls = set((site.path.parent / "calls").read_text().split()[2:-2])
    assert "connect" in calls and calls - allowed_calls(UPDATE_UNIT) == set()
