# SPDX-License-Identifier: GPL-3.0-or-later
"""The tour that examples/demo gives, once the module is built."""

import argparse
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from . import kernel, mmdb
from .knotd import Knotd, KnotError, module_directory, program, wait_for
from .scene import Scene, heading, kdig, show

COUNTRIES = {
    "192.0.2.0/24": "DE",
    "198.51.100.0/25": "FR",
    "198.51.100.128/25": "AQ",
    "2001:db8::/32": "DE",
}

POLICY = """\
mod-qfirewall:
  - id: default
    deny-sources: [{denied}]
    allow-sources: [192.0.2.0/24, 198.51.100.0/24]
    deny-countries: [AQ]
    allow-countries: [DE]
    geoip-db: "{directory}/countries.mmdb"
    refuse-qtypes: [ANY, AXFR]
    rate-limit-qps: 3
    ecs-sources: [192.0.2.53]
"""

ZONES = """
template:
  - id: default
    storage: "{directory}"
    global-module: mod-qfirewall/default

zone:
  - domain: example.com
"""


class Demo(Scene):
    """Shows each step, and fails if the server does not do what the step says."""

    def start(self) -> None:
        mmdb.write(self.server.directory / "countries.mmdb",
                   [(network, mmdb.country(code)) for network, code in COUNTRIES.items()])
        self.server.write_zone("example.com")
        policy = self._configure(denied="192.0.2.66")
        self.server.start()
        heading(f"knotd serves example.com on 127.0.0.1 port {self.server.port}, with this policy")
        show(policy)
        heading("The GeoIP database is made up")
        show("\n".join(f"{network:20}{code}" for network, code in COUNTRIES.items()))
        print("\nEvery query stays on loopback: +proxy tells knotd which source to assume.")

    def tour(self) -> None:
        self._step("A query that no rule objects to", "192.0.2.1")
        self._step("1. The source is denied", "192.0.2.66", "ip-denied")
        self._step("2. The source is not allowed", "203.0.113.9", "ip-not-allowed")
        self._step("3. The country is denied", "198.51.100.200", "country-denied")
        self._step("4. The country is not allowed", "198.51.100.7", "country-not-allowed")
        self._step("5. The type is refused", "192.0.2.2", "qtype-refused", qtype="ANY")
        self._step("6. The source asks too fast", "192.0.2.3", "rate-limited", repeat=5)
        self._step("A trusted resolver asks for a client in a denied country", "192.0.2.53",
                   "country-denied", subnet="198.51.100.128/25")

        heading("Change the policy: deny 192.0.2.1 in place of 192.0.2.66")
        self._configure(denied="192.0.2.1")
        self._knotc("reload")
        self._step("The source that was answered is now refused", "192.0.2.1", "ip-denied")
        self._step("The source that was refused is now answered", "192.0.2.66")

        heading("The counters")
        self._knotc("stats", "mod-qfirewall")

        heading("Why is 198.51.100.200 refused?")
        self._qfirewall("explain", "--source", "198.51.100.200", "www.example.com")
        heading("Who was refused in the last minute?")
        # Refusals reach the rankings a moment after their answers.
        wait_for(lambda: "192.0.2.1" in self._run_tool("top").split(), "the last refusal in top")
        self._qfirewall("top")

    def hand_over(self) -> None:
        server = self.server
        heading(f"knotd is still running, as process {server.pid}")
        show(f"Ask:     kdig {' '.join(self._kdig_arguments('192.0.2.7'))} www.example.com A\n"
             f"Watch:   tail -f {server.log_file}\n"
             f"Top:     {' '.join(self.tool)} top\n"
             f"Edit:    {server.config_file}\n"
             f"Reload:  {program('knotc')} -s {server.control_socket} reload\n"
             f"Stop:    {program('knotc')} -s {server.control_socket} stop\n"
             f"Remove:  rm -r {server.directory}")

    def _configure(self, denied: str) -> str:
        policy = POLICY.format(denied=denied, directory=self.server.directory)
        self.server.write_config(policy + ZONES.format(directory=self.server.directory))
        return policy

    def _kdig_arguments(self, source: str) -> list[str]:
        proxy = f"+proxy={source}#4242-127.0.0.1"
        return ["@127.0.0.1", "-p", str(self.server.port), proxy, "+edns"]

    def _step(self, title: str, source: str, reason: str = "", *, qtype: str = "A",
              subnet: str = "", repeat: int = 1) -> None:
        heading(title)
        arguments = self._kdig_arguments(source) + ([f"+subnet={subnet}"] if subnet else [])
        arguments += ["www.example.com", qtype] * repeat
        show(f"$ kdig {' '.join(arguments)}")
        logged = len(self.server.log())
        answers = kdig(arguments)
        show("\n".join(answers))
        expected = "REFUSED" if reason else "NOERROR"
        if not any(answer.startswith(expected) for answer in answers):
            raise KnotError(f"expected {expected}")
        if reason:
            line = self.server.wait_log(f"reason={reason} client={source} ", since=logged)
            show(f"log: {line.partition(' ')[2]}")


def knot_knows_the_module() -> bool:
    """A Knot that was built without --with-moduledir loads no installed module by itself."""
    with tempfile.NamedTemporaryFile("w", suffix=".conf") as config:
        print("mod-qfirewall:\n  - id: probe", file=config, flush=True)
        check = subprocess.run([program("knotc"), "-c", config.name, "conf-check"],
                               capture_output=True, text=True)
    return "unknown module" not in check.stdout + check.stderr


def run(module: Path, tool: Path, keep: bool) -> None:
    # Knot rejects a second module of one name, and hiding the installed one takes privileges.
    installed = module_directory() / "qfirewall.so"
    is_loaded = installed.exists() and knot_knows_the_module()
    print(f"Using the installed module, {installed}: Knot loads it by itself."
          if is_loaded else f"Using {module}.")
    server = Knotd(None if is_loaded else module)
    kept = False
    try:
        demo = Demo(server, tool)
        demo.start()
        demo.tour()
        kernel.play(server.module, tool)
        if keep:
            demo.hand_over()
            kept = True
    finally:
        if not kept:
            server.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("module", type=Path)
    parser.add_argument("tool", type=Path)
    parser.add_argument("--keep", action="store_true")
    options = parser.parse_args()
    for number in signal.SIGHUP, signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda received, frame: sys.exit(128 + received))
    try:
        run(options.module, options.tool, options.keep)
    except KnotError as error:
        sys.exit(f"demo: {error}")
    except BrokenPipeError:
        # The reader left, as head does. End like any other program in a pipeline.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.raise_signal(signal.SIGPIPE)


if __name__ == "__main__":
    main()
