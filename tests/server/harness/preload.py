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
    subprocess.run(["cc", "-shared", "-fPIC", "-O1", "-g", "-D_GNU_SOURCE", "-Wall", "-Wextra",
                    SHIMS / f"{name}.c", "-o", library, *flags], check=True)
    return library


@functools.cache
def sanitizer(module):
    """("asan" or "tsan", the runtime's path), or None for an ordinary build."""
    found = re.search(r"lib([at]san)\.so\S* => (\S+)",
                      subprocess.check_output(["ldd", module], text=True))
    return found and found.groups()


def environment(module, *libraries, **variables):
    """The variables under which a program can load the module, with libraries ahead of all."""
    if found := sanitizer(module):
        kind, runtime = found
        libraries += (runtime, shim("first", "-Wl,-z,initfirst"))
        libraries += (shim("rcu"),) if kind == "tsan" else ()
        variables |= {"ASAN_OPTIONS": "verify_asan_link_order=0",
                      "UBSAN_OPTIONS": "print_stacktrace=1",
                      "TSAN_OPTIONS": f"halt_on_error=1:suppressions={SHIMS / 'tsan.supp'}"}
    return variables | ({"LD_PRELOAD": ":".join(map(str, libraries))} if libraries else {})
