# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the module in a real knotd and talks to it. Independent of pytest."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
sys.path.append(str(ROOT / "examples"))

from support import mmdb  # noqa: E402
from support.knotd import (  # noqa: E402
    TIMEOUT, KnotError, knot_version, module_directory, program, wait_for)

from .client import Query, ede_codes, ecs_scope, outcome  # noqa: E402
from .command import BINARY, Command, command_for  # noqa: E402
from .namespace import Namespace, loads_modules_unasked, with_module_directory  # noqa: E402
from .server import MODULE, Server  # noqa: E402
from .traffic import Traffic  # noqa: E402

__all__ = [
    "BINARY", "MODULE", "ROOT", "TIMEOUT", "Command", "KnotError", "Namespace", "Query", "Server",
    "Traffic", "command_for", "ecs_scope", "ede_codes", "knot_version",
    "loads_modules_unasked", "mmdb", "module_directory", "outcome", "program", "wait_for",
    "with_module_directory",
]
