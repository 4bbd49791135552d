# SPDX-License-Identifier: GPL-3.0-or-later
defence:
  detectors:
    - {type: prsd, minimum-number-of-children: 10}
