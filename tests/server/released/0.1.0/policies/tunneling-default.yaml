# SPDX-License-Identifier: GPL-3.0-or-later
defence:
  detectors:
    - {type: tunneling, maximum-qps-any-class-over-udp: 1}
