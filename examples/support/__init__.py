# SPDX-License-Identifier: GPL-3.0-or-later
"""What the demo and the server tests share. Needs only the standard library."""
