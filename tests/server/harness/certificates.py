# SPDX-License-Identifier: GPL-3.0-or-later
"""Throwaway certificates."""

import subprocess
import types

from support.knotd import program


def _issue(folder, name, *options):
    subprocess.run([program("openssl"), "req", "-x509", "-days", "2", "-subj", f"/CN={name}",
                    "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem", *options],
                   check=True, capture_output=True)
    return folder / f"{name}.pem"


def make(folder):
    """A CA, one that has signed nothing, and a certificate that serves both ends."""
    ca = _issue(folder, "ca")
    leaf = _issue(folder, "leaf", "-CA", ca, "-CAkey", folder / "ca.key",
                  "-addext", "basicConstraints=CA:FALSE",
                  "-addext", "subjectAltName=DNS:localhost,DNS:ns.example,IP:127.0.0.1")
    return types.SimpleNamespace(ca=ca, other_ca=_issue(folder, "other"), certificate=leaf,
                                 key=folder / "leaf.key")
