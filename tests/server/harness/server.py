# SPDX-License-Identifier: GPL-3.0-or-later
"""The server as a test sees it: policies in; answers, counters and events out."""

import collections
import contextlib
import json
import os
import re
import shutil
import signal
import socket
from pathlib import Path

import dns.message
import dns.rrset

from support import mmdb
from support.knotd import Knotd, KnotError, knot_version, module_directory, wait_for

from . import ROOT, config, events, preload
from .client import Connection, Query, outcome
from .namespace import with_module_directory

MODULE = Path(os.environ.get("QFW_MODULE") or ROOT / "build/.libs/qfirewall.so").resolve()

_CONTROL_THREADS = 8
# Knot 3.6 writes "name: 1" and may leave the zone out. Earlier versions write "[zone] name = 1".
_STATISTIC = re.compile(r"(?:\[\S+\] )?(.+)(?::| =) (\d+)")
_COUNTER = re.compile(r"mod-qfirewall\.(?:stopped\[([\w-]+)\]|(passed))$")
_OFFLOADED = re.compile(r"mod-qfirewall\.offloaded\[([\w-]+)\]$")


class Server(Knotd):
    """A knotd on 127.0.0.1 and ::1 that runs the built module, even if another is installed."""

    def __init__(self, module=MODULE, namespace=None):
        if module is not None and not module.exists():
            raise KnotError(f"{module} is missing: run build-aux/build, or set QFW_MODULE")
        super().__init__(module, ("127.0.0.1", "::1"))
        self._built = module or MODULE
        self._libraries, self._variables = (), {}
        self.preload()
        if namespace is not None:
            self.wrapper += namespace.enter
        if (module_directory() / "qfirewall.so").exists():
            others = shutil.copytree(module_directory(), self.directory / "modules",
                                     ignore=shutil.ignore_patterns("qfirewall.*"))
            self.wrapper += with_module_directory(others)

    def preload(self, *libraries, **variables):
        """Have knotd load libraries before all others, with variables for them. Calls add up."""
        self._libraries += libraries
        self._variables |= variables
        self.environment = preload.environment(self._built, self.directory, *self._libraries,
                                               **self._variables)

    def stop(self):
        try:
            super().stop()
        finally:
            if reports := preload.reports(self.directory):
                raise KnotError("\n".join(reports))

    def run_knotc(self, *arguments):
        """Knot 3.4 commits only on the thread that began, and can be late to note which that is."""
        def attempt():
            result = Knotd.run_knotc(self, *arguments)
            is_early = arguments[0] == "conf-commit" and "is busy" in result.stdout
            return not is_early and result

        return wait_for(attempt, "the transaction's thread")

    def configure(self, default=None, *, policies=None, zones=None, global_modules=None,
                  sections=None, template=None):
        """Write knot.conf, and a file for each zone that has none.

        default         options of the global policy, whose id is "default"; None for none
        policies        {id: options} of further policies
        zones           {name: policy id, or dict of zone items, or None}; example.com if unset
        global_modules  the global-module list, if not just the default policy
        sections        other sections, as for config.render(); may add templates
        template        further items of the default template
        """
        policies = dict(policies or {})
        if default is not None:
            policies = {"default": default, **policies}
            global_modules = global_modules or ["mod-qfirewall/default"]
        zones = {"example.com": None} if zones is None else zones
        for name in zones:
            if not (self.directory / f"{name}.zone").exists():
                self.write_zone(name)

        sections = dict(sections or {})
        templates = sections.pop("template", [])
        if policies:
            sections["mod-qfirewall"] = [{"id": name, **items} for name, items in policies.items()]
        sections["template"] = [{"id": "default", "storage": self.directory,
                                 "global-module": global_modules, **(template or {})}, *templates]
        sections["zone"] = [
            {"domain": name,
             **({"module": f"mod-qfirewall/{items}"} if isinstance(items, str) else items or {})}
            for name, items in zones.items()]
        self.write_config(config.render(sections))

    def serve(self, *args, **options):
        """configure(), then start."""
        self.configure(*args, **options)
        self.start()

    def change(self, *args, **options):
        """configure(), then reload."""
        self.configure(*args, **options)
        self.knotc("reload")

    def crash(self):
        """End the server with no chance to clean up."""
        self._process.send_signal(signal.SIGKILL)
        self._process.wait()
        self._process = None

    def wait_end(self):
        """Wait for a server that was told to stop, which must end well."""
        process, self._process = self._process, None
        self._reap(process)

    def threads(self):
        return sorted(os.listdir(f"/proc/{self.pid}/task"))

    def descriptors(self):
        """How many are open, apart from knotc's connections, which knotd closes in its own time."""
        sockets = map(str.split, Path(f"/proc/{self.pid}/net/unix").read_text().splitlines())
        knotc = {f"socket:[{row[6]}]" for row in sockets if row[7:] == [str(self.control_socket)]}
        targets = []
        for link in Path(f"/proc/{self.pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                targets.append(os.readlink(link))
        return sum(target not in knotc for target in targets)

    def start_control_threads(self):
        """From 3.4 on, knotd starts one whenever a command finds none free, and keeps it."""
        if knot_version() < (3, 4):
            return
        with contextlib.ExitStack() as stack:
            for _ in range(_CONTROL_THREADS - 1):
                stack.enter_context(socket.socket(socket.AF_UNIX)).connect(str(self.control_socket))
                # It takes one more thread, and keeps the socket's short backlog empty.
                self.knotc("status")

    def import_config(self):
        """Turn knot.conf into a configuration database, to pass to start().

        Transactions need one: started from a file, Knot 3.2 rereads that file on a commit
        that touches a module, and so undoes the commit.
        """
        confdb = self.directory / "confdb"
        self.knotc("-C", str(confdb), "conf-import", str(self.config_file))
        return confdb

    def commit(self, *commands):
        """Run knotc commands, each a list of arguments, as one transaction."""
        for command in ["conf-begin"], *commands, ["conf-commit"]:
            self.knotc(*command)

    def back_up(self, zone):
        self.knotc("-b", "zone-backup", zone, "+backupdir", str(self.directory / "backup"))

    def restore(self, zone):
        """knotc returns once the files are back, which is before the zone has been loaded."""
        since = len(self.log())
        self.knotc("-b", "zone-restore", zone, "+backupdir", str(self.directory / "backup"))
        self.wait_log(f"[{zone}.] loaded", since=since)

    def conf_check(self):
        return self.run_knotc("-c", str(self.config_file), "conf-check")

    def write(self, name, content):
        """Put text or bytes in the server's directory, and return the path."""
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def replace(self, name, content):
        """write(), so that no reader ever sees a part of the content."""
        return self.write(f"{name}.new", content).rename(self.directory / name)

    def policy_file(self, policy):
        """Write a policy file from a dict, and return the options that name it."""
        return {"policy-file": self.write("policy.yaml", json.dumps(policy, default=str, indent=1))}

    def geoip(self, records, name="geo.mmdb", **options):
        """Write a database of {network: country code or record}, and return the path."""
        return mmdb.write(self.directory / name,
                          [(network, mmdb.country(record) if isinstance(record, str) else record)
                           for network, record in records.items()], **options)

    def connect(self, query=Query()):
        return Connection(self.port, query)

    def exchange(self, wire, **route):
        """Send any bytes as a Query(**route) would travel, and return the reply's bytes."""
        query = Query(**route)
        with self.connect(query) as connection:
            connection.send(query.proxy_header + wire)
            return connection.receive()

    def ask(self, *args, **options):
        """Send a Query(...) and return the parsed reply."""
        query = Query(*args, **options)
        return dns.message.from_wire(self.exchange(query.wire, source=query.source, tcp=query.tcp))

    def burst(self, queries):
        """Send queries over one socket that fits the first, and return their outcomes."""
        with self.connect(queries[0]) as connection:
            return connection.burst(queries)

    def transfer(self, name="example.com", serial=None, **options):
        """The messages of an AXFR, or of an IXFR from serial."""
        query = Query(name, "AXFR" if serial is None else "IXFR", tcp=True, **options)
        message = query.message()
        if serial is not None:
            message.authority.append(
                dns.rrset.from_text(f"{name}.", 0, "IN", "SOA", f". . {serial} 0 0 0 0"))
        messages, records = [], []
        with self.connect(query) as connection:
            connection.send(message.to_wire())
            while True:
                messages.append(dns.message.from_wire(connection.receive(), one_rr_per_rrset=True))
                records += messages[-1].answer
                if outcome(messages[-1]) != "NOERROR" or records[-1] == records[0]:
                    return messages

    def statistics(self, *command):
        """{name: count} of a `stats` or `zone-stats` command, summed over the zones."""
        lines = filter(None, self.knotc(*command).splitlines())
        counts = collections.Counter()
        for name, count in (_STATISTIC.fullmatch(line).groups() for line in lines):
            counts[name] += int(count)
        return counts

    def counters(self, zone=None):
        """{reason or "passed": count} of the global instance or a zone's, without zeros."""
        return self._counters("zone-stats", zone) if zone else self._counters("stats")

    def offloaded(self):
        """{reason: count} of what the XDP program has stopped, as far as the module has it."""
        found = ((_OFFLOADED.search(name), count)
                 for name, count in self.statistics("stats").items())
        return +collections.Counter({name[1]: count for name, count in found if name})

    def all_counters(self):
        """counters() summed over all instances."""
        return self._counters("stats") + self._counters("zone-stats", "--")

    def verdict(self, *args, **options):
        """Send a Query(...) and return the reason it was refused for, or "passed".

        "uncounted" is an answer that moved no counter. The reply must agree with the counters.
        """
        before = self.all_counters()
        reply = outcome(self.ask(*args, **options))
        moved = list((self.all_counters() - before).elements()) or ["uncounted"]
        expected = ("NOERROR", "NXDOMAIN") if moved[0] in ("passed", "uncounted") else ("REFUSED",)
        if len(moved) != 1 or reply not in expected:
            raise KnotError(f"the reply was {reply}, but counted as {moved}")
        return moved[0]

    def refusals(self):
        """The events logged so far for stopped queries."""
        return events.parse(self.log(), "action")

    def wait_refusals(self, count=1):
        wait_for(lambda: len(self.refusals()) >= count, f"{count} refusal lines")
        return self.refusals()

    def summaries(self):
        """The events logged so far for suppressed lines."""
        return events.parse(self.log(), "suppressed")

    def _counters(self, *command):
        counters = collections.Counter()
        for name, count in self.statistics(*command).items():
            if found := _COUNTER.search(name):
                counters[found[1] or found[2]] += count
        return +counters
