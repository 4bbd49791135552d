# SPDX-License-Identifier: GPL-3.0-or-later
defence:
  exclude-ranges: [198.51.100.0/24]
  include-ranges: [198.51.100.128/25]
  ipv4-mask: 28
  ipv6-mask: 48
  port-mask: 2
  quiet: off
  detectors:
    - {type: query-rate, rate: 0.0005, warning-rate: 0.0001, seconds: 3600, action: refused,
       action-duration: 600, comment: too fast}
