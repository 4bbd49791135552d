# SPDX-License-Identifier: GPL-3.0-or-later
dry-run: on
defence:
  detectors:
    - {type: prsd, minimum-number-of-children: 10, window: 3600, protect-existing: off}
