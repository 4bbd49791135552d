# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a page of the manual as its reader would, on a private knotd.

A fenced block is one of these:

console    Commands after "$ ", each followed by all that it prints. "..." stands for any text
           within a line, and alone on a line for any lines. A command must succeed, unless its
           output starts with "error:".
a file     Its first comment is its path. A knot.conf replaces the one before it.
sh         Commands that build or install. They must be among RUN_ELSEWHERE: test_package.py runs
           those of the guides.
text       A message that is quoted.
"""

import collections
import os
import re
import shlex
import subprocess
import textwrap

from support.knotd import TIMEOUT, KnotError, program, wait_for

from .command import BINARY, command_for

RUN_ELSEWHERE = {
    "examples/demo",
    "tests/run",
    "sudo apt build-dep ./",
    "dpkg-buildpackage -b --no-sign",
    "sudo apt install ../knot-module-qfirewall_*.deb",
    "sudo build-aux/packages",
    "autoreconf -i && ./configure && make",
    "sudo make install",
}

KNOT_CONF = "/etc/knot/knot.conf"
PUBLISHER = "https://lists.example.com"
UPSTREAM = "upstream-ips: [192.0.2.1]"

Block = collections.namedtuple("Block", "heading language text")

_PART = re.compile(r"(?ms)^#+ ([^\n]+)$|^ *(```|~~~)([^\n]*)\n(.*?)^ *\2$")
_FILE = re.compile(r"(?:#!.*\n)?# (/\S+)\n")
_SYSTEM_PATH = re.compile(r"(?<![\w/.])/(?:etc|var|usr|run|opt|srv)/")
# What differs from run to run: a query's id and port, the rate now, and the time left.
_VARYING = re.compile(r"(?<=id: )\d+|(?<=port=)\d+|(?<=now )\d+|\b(?:\d+m\d\ds|\d+h\d\dm)$", re.M)
# These show events that another thread or process has yet to pass on, and change nothing.
_WATCHERS = ("sudo journalctl ", "sudo qfirewall top", "sudo qfirewall status",
             "sudo knotc stats ")


def blocks(page):
    heading, found = None, []
    for title, fence, language, text in _PART.findall(page.read_text()):
        if fence:
            found.append(Block(heading, language, textwrap.dedent(text)))
        else:
            heading = title
    return found


def file_of(block):
    """The path of the file that a block is, or None."""
    found = _FILE.match(block.text)
    return found and found[1]


def shows(expected, output):
    """Tells if the output is what a page shows. The width of columns does not matter."""
    def lines(text):
        return [" ".join(line.split()) for line in _VARYING.sub("N", text).splitlines()]

    pattern = "".join(r"(?:.*\n)*" if line == "..." else
                      ".*".join(map(re.escape, line.split("..."))) + r"\n"
                      for line in lines(expected))
    return re.fullmatch(pattern, "".join(f"{line}\n" for line in lines(output))) is not None


class Guide:
    """One page, and a server for example.com that runs in the namespace of a private journald."""

    def __init__(self, page, server, namespace, client=()):
        """client is a command prefix for kdig."""
        self.unread = blocks(page)
        self.knot = server
        # The address of a server on loopback that stands in for PUBLISHER.
        self.publisher = None
        # Likewise the ADDRESS@PORT for UPSTREAM.
        self.upstream = None
        # The one address that kdig may ask.
        self.address = "127.0.0.1"
        # What is done in place of a command that needs systemd. None of it prints anything.
        self.services = {"sudo systemctl restart knot": self._restart}
        self._root = server.directory / "root"
        self._bin = server.directory / "bin"
        (self._root / "var/lib/knot").mkdir(parents=True)
        # As on a real server, where `qfirewall check` finds that Knot's user can get in.
        server.directory.chmod(0o755)
        server.write_zone("example.com")

        # For each program, the command line that stands in for it, by a pattern of its arguments.
        for name, commands in {
            "sudo": {"*": []},
            "knotc": {"conf-check": server.command_line("knotc", "-c", server.config_file),
                      "*": [program("knotc"), "-s", server.control_socket]},
            "knotd": {"--version": [program("knotd")]},
            "kdig": {"*": [*client, program("kdig"), "-p", server.port,
                           f"+timeout={TIMEOUT:.0f}"]},
            "qfirewall": {"check": [BINARY, "-s", server.control_socket],
                          "check* | report* | replay* | 'explain -f'*": [BINARY],
                          "*": [BINARY, "-s", server.directory / "qfirewall.sock"]},
            "journalctl": {"*": [*namespace.enter, program("journalctl")]},
        }.items():
            cases = "".join(f'{pattern}) exec {shlex.join(map(str, command))} "$@" ;;\n'
                            for pattern, command in commands.items())
            server.write(f"bin/{name}",
                         f'#!/bin/sh\ncase "$*" in\n{cases}esac\nexit 127\n').chmod(0o755)

    def path(self, name):
        """Where a file that the page names really is."""
        path = self._root / name.lstrip("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def configure(self, text):
        """Write knot.conf: text, and the zone and the log that the reader already has."""
        self.knot.write_config(
            f"log:\n  - target: syslog\n    any: info\n{self._localised(text)}\n"
            f'zone:\n  - domain: example.com\n    storage: "{self.knot.directory}"\n')

    def start(self, text=""):
        """Start the server as it is before the reader begins."""
        self.configure(text)
        self._start()

    def follow(self, until=None):
        """Carry out the blocks up to those under a heading, or else to the end."""
        headings = [block.heading for block in self.unread]
        for _ in range(len(headings) if until is None else headings.index(until)):
            self._carry_out(self.unread.pop(0))

    def shell(self, command):
        """Run a command line, with both of its output streams in stdout."""
        # No proxy variable is passed on, so curl stays on loopback.
        environment = {"PATH": f"{self._bin}:/usr/bin:/bin", "LC_ALL": "C.UTF-8",
                       **{key: value for key, value in os.environ.items() if "SAN_" in key}}
        result = subprocess.run(
            ["bash", "-o", "pipefail", "-c", self._localised(command)], cwd=self._root,
            env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT, text=True, timeout=TIMEOUT)
        result.stdout = result.stdout.replace(str(self._root), "")
        return result

    def _start(self):
        self.knot.start()
        self.knot.wait_log("[example.com.] loaded")
        self._wait_for_socket()

    def _restart(self):
        self.knot.stop()
        self._start()

    def _wait_for_socket(self):
        """The module opens it in its own thread, a moment after the first policy has loaded."""
        if "mod-qfirewall/" in self.knot.config_file.read_text():
            command_for(self.knot)

    def _localised(self, text):
        text = _SYSTEM_PATH.sub(lambda match: f"{self._root}{match[0]}", text)
        text = text.replace(PUBLISHER, self.publisher or PUBLISHER)
        text = text.replace(UPSTREAM, f"upstream-ips: {self.upstream}\n  timeout-ms: 2000")
        if re.search(rf"://(?!127\.0\.0\.1:)|upstream-ips: (?!127\.0\.0\.1@)"
                     rf"|\bkdig (?!@{re.escape(self.address)} )", text):
            raise KnotError(f"this would leave loopback: {text}")
        return text

    def _carry_out(self, block):
        file = file_of(block)
        if block.language == "console" and block.text.startswith("$ "):
            for step in re.split(r"(?m)^\$ ", block.text)[1:]:
                self._run(*step.split("\n", 1))
        elif file == KNOT_CONF:
            self.configure(block.text)
        elif file:
            self.path(file).write_text(self._localised(block.text))
        elif block.language == "sh":
            commands = {line.partition("#")[0].strip() for line in block.text.splitlines()}
            if unknown := commands - RUN_ELSEWHERE:
                raise KnotError(f"no test runs {sorted(unknown)}; use a console block")
        elif block.language != "text" or re.search(r"(?m)^(\$|sudo) ", block.text):
            raise KnotError(f"no test runs {block}")

    def _run(self, command, expected):
        if command in self.services and shows(expected, ""):
            self.services[command]()
            return
        # Any other program, such as apt or systemctl, could reach the machine's own Knot.
        known = {"chmod", "echo", "grep", "tail", *os.listdir(self._bin)}
        for name in re.findall(r"(?:^|[|&;] )(?:sudo )?(\S+)", command):
            if name not in known and not _SYSTEM_PATH.match(name):
                raise KnotError(f"{name} has no private stand-in: {command}")

        outputs = []

        def is_as_shown():
            result = self.shell(command)
            outputs.append(f"Status {result.returncode}, after:\n{result.stdout}")
            return (shows(expected, result.stdout)
                    and (result.returncode != 0) == expected.startswith("error:"))

        try:
            if command.startswith(_WATCHERS):
                wait_for(is_as_shown, "the output")
            elif not is_as_shown():
                raise KnotError("wrong output or status")
        except KnotError as error:
            raise KnotError("\n".join([f"{command}: {error}", f"The page shows:\n{expected}",
                                       *outputs[-1:]])) from None
        if command.endswith("knotc reload"):
            self._wait_for_socket()
