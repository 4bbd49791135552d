# SPDX-License-Identifier: GPL-3.0-or-later
"""Knot's own client, for TLS, for QUIC, and for a server in another network namespace."""

import collections
import re
import subprocess

from support.knotd import TIMEOUT, program

# status is the RCODE, "TC", or "DROP" if nothing came.
Reply = collections.namedtuple("Reply", "status text")


def ask(*options, name="www.example.com", qtype="A", prefix=(), patience=TIMEOUT):
    text = subprocess.run([*prefix, program("kdig"), "+retry=0", f"+timeout={patience:.0f}",
                           "+ignore", *options, name, qtype], capture_output=True, text=True).stdout
    status = re.search(r"status: (\w+)", text)
    return Reply("DROP" if status is None else "TC" if re.search(r"Flags:[\w ]* tc", text) else
                 status[1], text)
