# SPDX-License-Identifier: GPL-3.0-or-later
"""What stock knotd has to load first: a sanitized module's runtime, and the tests' own shims."""

import functools
import re
import subprocess
import tempfile
from pathlib import Path

SHIMS = Path(__file__).resolve().parents[1] / "shims"

_built = tempfile.TemporaryDirectory(prefix="qfirewall-shims-")


@functools.cache
def shim(name, *flags):
    """Compiles one of shims/, and returns the library."""
    library = Path(_built.name) / f"{name}.so"
    library.parent.chmod(0o755)
    subprocess.run(["cc", "-shared", "-fPIC", "-O2", "-g", "-D_GNU_SOURCE", "-Wall", "-Wextra",
                    SHIMS / f"{name}.c", "-o", library, *flags], check=True)
    return library


@functools.cache
def sanitizer(module):
    """("asan" or "tsan", the runtime's path), or None for an ordinary build."""
    found = re.search(r"lib([at]san)\.so\S* => (\S+)",
                      subprocess.check_output(["ldd", module], text=True))
    return found and found.groups()


def environment(module, folder, *libraries, **variables):
    """The variables under which a program can load the module, with libraries ahead of all.

    A sanitizer writes its reports to the folder.
    """
    if found := sanitizer(module):
        kind, runtime = found
        libraries += (runtime, shim("first", "-Wl,-z,initfirst"))
        libraries += (shim("order"),) if kind == "tsan" else ()
        log = f"log_path={folder}/sanitizer"
        variables |= {"ASAN_OPTIONS": f"{log}:verify_asan_link_order=0",
                      "UBSAN_OPTIONS": f"{log}:print_stacktrace=1",
                      "TSAN_OPTIONS": f"{log}:exitcode=0"}
    return variables | ({"LD_PRELOAD": ":".join(map(str, libraries))} if libraries else {})


def _is_ours(report):
    if "ThreadSanitizer" not in report:
        return True
    # It sees only the calls to libc of code that is not instrumented, so it reports races in
    # knotd that are none. The race of libnats 3.4 on a TLS connection is real: see
    # docs/reference/fleet.md.
    in_tls = "libnats.so" in report and re.search(r"SUMMARY: .*lib(ssl|crypto)\.so", report)
    return "qfirewall.so" in report and not in_tls


def reports(folder):
    """What sanitizers have found in the module."""
    return [text for path in folder.glob("sanitizer.*")
            for text in path.read_text(errors="replace").split("==================\n")
            if text.strip() and _is_ours(text)]
