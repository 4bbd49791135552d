# SPDX-License-Identifier: GPL-3.0-or-later
"""How stock knotd finds the module, with and without an installed copy."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from harness import MODULE, loads_modules_unasked, module_directory, with_module_directory

NO_A = {"refuse-qtypes": ["A"]}


@pytest.fixture
def installed(tmp_path):
    """A command prefix under which the module seems to be installed."""
    shutil.copy(MODULE, tmp_path / "qfirewall.so")
    return with_module_directory(tmp_path)


def mapped_modules(knot):
    lines = Path(f"/proc/{knot.pid}/maps").read_text().splitlines()
    return {Path(line.split(maxsplit=5)[5]) for line in lines if line.endswith("qfirewall.so")}


def test_built_module_is_the_one_that_runs(knot):
    knot.serve(NO_A)
    assert knot.conf_check().returncode == 0
    assert knot.verdict() == "qtype-refused"
    assert mapped_modules(knot) == {MODULE}


def test_built_module_is_tested_even_where_another_is_installed(installed):
    result = subprocess.run(
        [*installed, sys.executable, "-m", "pytest", "-q",
         f"{__file__}::{test_built_module_is_the_one_that_runs.__name__}"],
        capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_installed_module_loads_by_itself(new_server, installed):
    knot = new_server(module=None)
    knot.wrapper = installed
    named = {} if loads_modules_unasked() else {"module": [{"id": "mod-qfirewall"}]}
    knot.serve(NO_A, sections=named)
    assert mapped_modules(knot) == {module_directory() / "qfirewall.so"}
    assert knot.verdict() == "qtype-refused"
    knot.knotc("reload")
    assert knot.verdict() == "qtype-refused"
    assert knot.counters() == {"qtype-refused": 2}


def test_naming_a_module_that_loads_by_itself_is_an_error(knot, installed):
    knot.wrapper = installed
    knot.configure(NO_A)
    result = knot.conf_check()
    assert (result.returncode != 0, "duplicate module" in result.stdout) == (
        loads_modules_unasked(),) * 2


@pytest.mark.unsanitized
def test_module_exports_only_its_entry_point():
    symbols = subprocess.check_output(["nm", "--dynamic", "--defined-only", MODULE], text=True)
    assert [line.split()[-1] for line in symbols.splitlines()] == ["knotd_mod_api"]


def test_knots_other_tools_keep_their_arguments(knot):
    knot.configure(NO_A, policies={"unused": {}})
    result = subprocess.run(knot.command_line("keymgr", "-c", str(knot.config_file), "example.com",
                                              "list", "--json"), capture_output=True, text=True)
    assert (result.returncode, result.stdout.strip("[]\n"), result.stderr) == (0, "", "")
