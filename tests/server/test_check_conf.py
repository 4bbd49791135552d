# SPDX-License-Identifier: GPL-3.0-or-later
"""qfirewall check on a knot.conf: what it finds, and that it agrees with Knot."""

import json
import os
import re
import shutil
import signal
import struct
import subprocess

import pytest

from harness import BINARY, ROOT, Command, knot_version
from harness.command import check
from harness.namespace import NO_KNOT

SECTION = "mod-qfirewall:\n  - id: a\n"
GLOBAL = "template:\n  - id: default\n    global-module: mod-qfirewall/a\n"
UNUSED = "no template or zone names this section"
PROXY = "remote:\n  - id: r\n    address: 127.0.0.1@9\nmod-dnsproxy:\n  - id: p\n    remote: r\n"


def with_items(*items):
    return SECTION + "".join(f"    {item}\n" for item in items) + GLOBAL


def line_of(path, text):
    return next(number for number, line in enumerate(path.read_text().splitlines(), 1)
                if text in line)


def nested(knot, levels):
    for level in range(1, levels):
        knot.write(f"level{level}", f"include: level{level + 1}\n")
    knot.write(f"level{levels}", with_items())
    return "include: level1\n"


def included(knot):
    knot.write("conf.d/2.conf", GLOBAL)
    knot.write("conf.d/3.conf/folder", "")
    knot.write("real/section", SECTION)
    (knot.directory / "conf.d/1.conf").symlink_to(knot.write("real/first", "include: section\n"))
    return "include: conf.d/*.conf\ninclude: none/*\n"


def many(count):
    return with_items(*(f"deny-sources: 10.{100 + n // 100}.{100 + n % 100}.0/24"
                        for n in range(count)))


@pytest.mark.parametrize("make", [
    with_items(),
    with_items("comment: text", 'refuse-qtypes: [ANY, "TXT"]  # remark', "refuse-qtypes: ANY"),
    with_items("log-limit: 1", "log-limit: 2"),
    with_items("log-limit: many", "log-limit: 2"),
    with_items("log-limit: [1, 2]"),
    with_items("log-limit:"),
    with_items("deny-sources:"),
    with_items("deny-sources: []"),
    with_items('query-rules: ""'),
    with_items(r'''query-rules: "drop name =~ '^a\.b' || name == \"c\""'''),
    with_items('query-rules: "drop nmae == 1"'),
    with_items("deny_sources: 192.0.2.1"),
    with_items("Dry-run: on"),
    with_items("defence: on"),
    with_items("policy-file: relative.yaml"),
    with_items("policy-file: /nowhere"),
    with_items("policy-file: /nowhere", "policy-file: @POLICY@"),
    with_items("policy-file: @POLICY@", "ecs: on"),
    with_items("id: b"),
    with_items(" ecs: off", "dry-run: on"),
    with_items("\tecs: off"),
    with_items().replace("\n", "\r\n"),
    with_items().rstrip(),
    SECTION + "ecs: off\n" + GLOBAL,
    SECTION + "  - ecs: off\n",
    "mod-qfirewall:\n    ecs: off\n",
    "mod-qfirewall:\n" + with_items(),
    SECTION + with_items(),
    SECTION.replace(": a", ": b") + with_items(),
    GLOBAL + SECTION,
    with_items().replace("/a", ""),
    with_items().replace("default", "other"),
    with_items() + "clear: mod-*\n" + SECTION,
    "include: missing.conf\n",
    "include: knot.conf\n",
    "include:\n",
    "include: none*\n  - id: a\n",
    included,
    pytest.param(lambda knot: nested(knot, 6), id="6 levels"),
    pytest.param(lambda knot: nested(knot, 7), id="7 levels"),
    pytest.param(many(3640), id="64 KiB"),
    pytest.param(many(3641), id="over 64 KiB"),
], ids=lambda make: None if callable(make) else re.sub(r"\W+", "-", make)[-90:])
def test_agrees_with_knot(knot, make):
    text = make(knot) if callable(make) else make
    knot.write_config(text.replace("@POLICY@", str(knot.write("policy.yaml", "ecs: off"))))
    theirs = knot.conf_check()
    ours = json.loads(check.run("--json", knot.config_file).stdout)
    assert ours["valid"] == (theirs.returncode == 0), (ours, theirs.stdout)
    assert ours["valid"] or re.match(rf"{knot.directory}/\S+:\d+: ", ours["error"])


@pytest.mark.parametrize("item, cause", [
    ("rate-limit-qsp: 5", "did you mean 'rate-limit-qps'?"),
    ("deny-sources: 192.0.2.256", "192.0.2.256"),
    ("geoip-db: /nowhere", "mod-qfirewall/a: geoip-db: /nowhere: cannot open"),
    ('query-rules: "drop nmae"', "query-rules[1]"),
])
def test_error_names_the_included_file_and_its_line(knot, item, cause):
    path = knot.write("firewall", with_items('query-rules: "log true"', item, "dry-run: on"))
    knot.write_config("include: firewall\n")
    error = check.error(knot.config_file)
    assert error.startswith(f"error: {path}:4: ") and cause in error


def test_kind_of_file_is_told_by_its_content(knot):
    assert check.text(knot.write("policy.yaml", with_items())) == "The configuration is valid\n"
    assert check.text(knot.write("knot.conf", "ecs: off\n")) == "The policy is valid\n"
    assert "unknown key 'include'" in check.error(knot.write("a", "include: b\necs: off\n"))
    assert "no mod-qfirewall section" in check.text(knot.write("a", "server:\n"), status=1)
    for encoding in "utf-8-sig", "utf-16":
        assert "byte order mark" in check.error(knot.write("a", with_items().encode(encoding)))
    assert "CR alone" in check.error(knot.write("a", with_items().replace("\n", "\r")))


@pytest.mark.parametrize("text", [
    with_items("allow-countries: DE", "ecs: off", 'exempt-if: "true"'),
    with_items("deny-sources: 192.0.2.1"),
    SECTION + "  - id: b\n" + GLOBAL + "    global-module: mod-qfirewall/b\n",
    PROXY + "    fallback: off\n" + with_items().replace("mod-qfirewall/a",
                                                         "[mod-dnsproxy/p, mod-qfirewall/a]"),
    PROXY + "    fallback: off\n" + SECTION + GLOBAL.replace("qfirewall/a", "dnsproxy/p")
    + "zone:\n  - domain: example.com\n    module: mod-qfirewall/a\n",
    PROXY + with_items('response-rules: "log true"') + "    global-module: mod-dnsproxy/p\n",
    SECTION,
    SECTION + "  - id: b\n" + GLOBAL,
], ids=["no-database", "ecs", "two", "proxy", "global-proxy", "fallback", "unused", "one-unused"])
def test_prints_the_warning_that_the_load_logs(knot, text):
    knot.write_config(text)
    assert "warning" not in knot.conf_check().stdout
    (warning,) = check.json(knot.config_file, status=1)["warnings"]
    section, said = re.fullmatch(rf"{knot.config_file}:\d+: (\S+): (.*)", warning).groups()
    knot.start()
    assert len(knot.grep_log(f"module '{section}', {said}")) == 1


def test_wildcard_listener(knot):
    rule = """query-rules: "drop server_ip == '192.0.2.1'\""""
    for listen, warns in ("0.0.0.0@53", True), ("::", True), ("::1", False), ("10.0.0.0", False):
        path = knot.write("a", f"server:\n    listen: {listen}\n{with_items(rule)}")
        assert ("wildcard" in check.run(path).stdout) == (warns and knot_version() < (3, 3))


TEMPLATE = "template:\n  - id: t\n    module: mod-qfirewall/a\n"
ZONE = "zone:\n  - domain: example.com\n"


@pytest.mark.parametrize("text, is_in_force", [
    (ZONE + "    module: mod-qfirewall/a\n", True),
    (TEMPLATE + ZONE + "    template: t\n", True),
    (TEMPLATE.replace(": t", ": default") + ZONE, True),
    (TEMPLATE + ZONE + "    catalog-role: interpret\n    catalog-template: t\n", True),
    (TEMPLATE + ZONE, False),
    (TEMPLATE + ZONE + "    template: t\n    module: mod-whoami\n", False),
])
def test_section_that_is_named(knot, text, is_in_force):
    knot.write_config(SECTION + text)
    assert len(check.json(knot.config_file)["advice"]) == (not is_in_force)
    knot.start()
    assert knot.grep_log(UNUSED) == []


@pytest.mark.parametrize("others", [{}, {"default": {}}], ids=["alone", "beside one in use"])
def test_unused_section_is_told_at_start_and_at_each_reload(knot, others):
    def told():
        return re.findall(rf"warning: module 'mod-qfirewall/(\w)', {UNUSED}", "\n".join(knot.log()))

    knot.serve(**others, policies={"a": {}, "b": {}})
    knot.knotc("reload")
    assert told() == ["a", "b"] * 2
    knot.change(**others, policies={"a": {}, "b": {}}, zones={"example.com": "a"})
    assert told()[4:] == ["b"]
    since = len(knot.log())
    knot.signal(signal.SIGHUP)
    knot.wait_log("configuration reloaded", since=since)
    assert told()[5:] == ["b"]


def test_unused_section_is_told_in_the_configured_log(knot):
    log = knot.directory / "own.log"
    knot.serve({}, policies={"a": {}}, sections={"log": [{"target": log, "any": "warning"}]})
    assert UNUSED in log.read_text()


@pytest.mark.parametrize("detector", ["{type: trashbin, maximum-formerr-responses-per-second: 5",
                                      "{type: rcode-rate, rcode: REFUSED, rate: 5, seconds: 1, "
                                      "action-duration: 1"])
def test_detector_that_needs_the_global_policy(knot, detector):
    policy = {"policy-file": knot.write("p", f"defence: {{detectors: {detector}, action: none}}}}")}
    knot.configure(policies={"a": policy}, zones={"example.com": "a"})
    (advice,) = check.json(knot.config_file)["advice"]
    assert advice.startswith(f"{knot.config_file}:") and "put it in the global one" in advice
    knot.configure(policy, zones={"example.com": "default"})
    check.text("--strict", knot.config_file)


def test_finds_the_servers_own_configuration(new_namespace, new_server):
    namespace = new_namespace(NO_KNOT, network=True)
    command = Command(prefix=namespace.enter)
    assert "found no running server" in command.error("check", status=2)
    knot = new_server(namespace=namespace)
    knot.serve(policies={"a": {}})
    result = command.json("check", "--user", "root", status=1)
    assert result["file"] == str(knot.config_file) and UNUSED in result["warnings"][0]
    knot.change({})
    expected = f"Checking {knot.config_file}\nThe configuration is valid\n"
    assert command.text("check") == command.text("check", "-s", knot.control_socket) == expected
    assert "no server at" in command.error("check", "-s", knot.directory / "none")
    knot.stop()
    knot.start(confdb := knot.import_config())
    assert f"runs from the configuration database {confdb}" in command.error("check")


def test_server_with_a_relative_path(knot):
    knot.configure({})
    knot.wrapper += ["env", f"--chdir={knot.directory}"]
    path, knot.config_file = knot.config_file, "knot.conf"
    knot.start()
    assert Command(socket=knot.control_socket).json("check")["file"] == str(path)


def test_default_path_without_a_server(new_namespace):
    enter = new_namespace(NO_KNOT, network=True).enter
    if " /etc/knot/knot.conf" not in Command(prefix=enter).error("check", status=2):
        pytest.skip("this Knot is not the system's")

    def put(path, text):
        subprocess.run([*enter, "install", "-D", "/dev/stdin", path], input=text, text=True)

    put("/etc/knot/knot.conf", "server:\n")
    assert "has no mod-qfirewall section" in Command(prefix=enter).error("check", status=2)
    put("/etc/knot/knot.conf", with_items())
    assert Command(prefix=enter).json("check")["file"] == "/etc/knot/knot.conf"
    put("/var/lib/knot/confdb/data.mdb", "data")
    assert "would start from the configuration database" in Command(prefix=enter).error("check")


def test_every_path_is_checked_for_access():
    source = "".join(path.read_text() for path in (ROOT / "lib").rglob("*.c"))
    keys = re.findall(r'\("([\w-]+)",\s+(?:qfw_type_)?(?:paths?|pem|secret),', source)
    keys += re.findall(r'\.name = "([\w-]+)", &qfw_type_paths?,', source)
    assert {"policy-file", *keys} == set(
        re.findall(r'\{ "([\w-]+)", [A-Z]', (ROOT / "tool/check_files.c").read_text()))


def grant_by_acl(path, uid):
    entries = [(1, 6, -1), (2, 4, uid), (4, 0, -1), (0x10, 4, -1), (0x20, 0, -1)]
    os.setxattr(path, "system.posix_acl_access",
                struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries))


@pytest.mark.root
def test_files_that_knotds_user_cannot_use(knot):
    def obstacles():
        return "".join(json.loads(Command().run("--json", "check", knot.config_file).stdout)
                       ["warnings"])

    knot.directory.chmod(0o755)
    listed = knot.write("lists/deny.txt", "192.0.2.1\n")
    (link := knot.directory / "link").symlink_to(listed)
    token = knot.write("token", "secret")
    policy = knot.write("policy.yaml", "engines: {e: {type: opa, endpoint: "
                        "'http://127.0.0.1:9/v1/data/a', token-file: token}}\n")
    options = {"deny-sources-file": link, "ecs": False, "policy-file": policy}
    server = {"server": {"user": "nobody:nogroup"}}
    knot.configure(options, sections=server)
    assert obstacles() == ""
    for path in listed, token, policy, knot.config_file:
        path.chmod(0o640)
        assert f"nobody, which knotd runs as, cannot read {link if path == listed else path}" \
            in obstacles()
        shutil.chown(path, group="nogroup")
        assert obstacles() == ""

    listed.parent.chmod(0o744)
    assert obstacles().startswith(f"{knot.config_file}:{line_of(knot.config_file, '/link')}: ")
    assert obstacles().endswith(f"may not enter {listed.parent}")
    listed.parent.chmod(0o711)
    shutil.chown(listed, group="root")
    assert obstacles() != ""
    grant_by_acl(listed, 65534)
    assert obstacles() == ""

    audit = knot.directory / "audit"
    knot.configure({"audit-file": audit}, sections=server)
    assert obstacles().endswith(f"cannot write to {knot.directory}")
    audit.touch()
    assert obstacles().endswith(f"cannot write to {audit}")
    shutil.chown(audit, "nobody")
    assert obstacles() == ""
    knot.configure({}, sections={"server": {"user": "nobody:no-such-group"}})
    assert "names a group that this system does not have" in obstacles()


@pytest.mark.root
def test_where_the_user_comes_from(knot):
    knot.directory.chmod(0o755)
    (policy := knot.write("policy.yaml", "{}")).chmod(0o600)
    assert Command().text("check", policy) == (
        "advice: policy-file: the user knot, which knotd usually runs as, "
        f"cannot read {policy}\nThe policy is valid\n")
    Command().text("check", "--strict", policy, status=1)
    assert "the user nobody" in Command().text("check", "--user", "nobody", policy)
    assert "--user" in Command().error("check", "--user", "no-such-user", policy, status=2)

    knot.serve({"policy-file": policy})
    assert "the user knot" in Command().json("check", knot.config_file)["advice"][0]
    Command(socket=knot.control_socket).text("check", "--strict", knot.config_file)

    shutil.chown(policy, "nobody")
    other = Command(binary=shutil.copy(BINARY, knot.directory),
                    prefix=["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"])
    assert "cannot read" in other.text("check", "--user", "knot", policy)
