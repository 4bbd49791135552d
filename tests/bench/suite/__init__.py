# SPDX-License-Identifier: GPL-3.0-or-later
"""What the groups share."""

import importlib.util
import sys
from pathlib import Path

if importlib.util.find_spec("dns") is None:
    sys.exit("bench: dnspython is missing: install the package python3-dnspython")
sys.path.append(str(Path(__file__).resolve().parents[2] / "server"))

from harness import KnotError, Query, program  # noqa: E402

from .bench import Bench, BenchError, interleave, ratios  # noqa: E402
from .report import Row  # noqa: E402

KIB = 1 << 10
MIB = 1 << 20

__all__ = ["KIB", "MIB", "Bench", "BenchError", "KnotError", "Query", "Row", "interleave",
           "program", "ratios"]
