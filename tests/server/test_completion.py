# SPDX-License-Identifier: GPL-3.0-or-later
"""Bash completion offers what the command takes."""

import re
import subprocess

import pytest

from harness import MODULE, ROOT, TIMEOUT

pytestmark = pytest.mark.unsanitized

COMPLETION = ROOT / "completion/qfirewall"
TOOL = MODULE.parents[1] / "qfirewall"

DRIVER = r"""
. /usr/share/bash-completion/bash_completion
. "$1"
COMP_LINE=$2 COMP_POINT=${#2}
shift 2
COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
# It works only under readline.
compopt() { :; }
function=$(complete -p qfirewall | cut -d' ' -f3)
"$function" qfirewall
printf '%s\n' "${COMPREPLY[@]}"
"""


def complete(text, cwd=None):
    line = f"qfirewall {text}"
    # Bash makes words of = and : too.
    words = re.findall(r"[=:]+|[^ =:]+", line) + [""] * line.endswith(" ")
    result = subprocess.run(["bash", "-c", DRIVER, "bash", COMPLETION, line, *words], cwd=cwd,
                            capture_output=True, text=True, timeout=TIMEOUT)
    assert result.stderr == ""
    return set(result.stdout.split())


@pytest.mark.slow
def test_passes_shellcheck():
    subprocess.run(["shellcheck", COMPLETION], check=True)


@pytest.mark.slow
def test_offers_every_command_with_just_its_options(tmp_path):
    def takes(command, option):
        # These operands end the call before it looks for a server.
        result = subprocess.run([TOOL, command, option, "0", *"a" * 17], cwd=tmp_path,
                                capture_output=True, text=True, timeout=TIMEOUT)
        return "takes no" not in result.stderr

    commands = re.findall(r"(?m)^  (\w+)", subprocess.check_output([TOOL, "--help"], text=True))
    assert complete("") == set(commands)
    source = (ROOT / "tool/main.c").read_text()
    options = [f"--{name}" for name in re.findall(r'"([\w-]+)", \w+_argument', source)]
    for command in commands:
        assert complete(f"{command} --") == {o for o in options if takes(command, o)}


@pytest.mark.parametrize("text, offered", [
    ("bl", "block blocks"),
    ("--json -p top sh", "show"),
    ("--policy=top sh", "show"),
    ("-p ", ""),
    ("-s ", "policy.yaml"),
    ("check ", "policy.yaml"),
    ("check policy.yaml ", ""),
    ("check --strict ", "policy.yaml"),
    ("report a.log p", "policy.yaml"),
    ("report --limit ", ""),
    ("report --limit=", ""),
    ("explain --proto t", "tcp tls"),
    ("explain --proto=q", "quic"),
    ("explain --source 2001:db8::1 ", ""),
    ("explain --source 2001:db8::1 example.com aa", "AAAA"),
    ("block 192.0.2.1 --action d", "drop"),
    ("show ", ""),
    ("st", "status"),
    ("xdp --memory ", ""),
])
def test_completes(tmp_path, text, offered):
    (tmp_path / "policy.yaml").touch()
    assert complete(text, tmp_path) == set(offered.split())


def test_offers_the_network_devices():
    assert "lo" in complete("xdp ") and "lo" in complete("xdp --memory 8 eth0 l")
