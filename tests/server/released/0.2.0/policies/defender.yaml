# SPDX-License-Identifier: GPL-3.0-or-later
- type: global
  ipv4_mask: 24
  exclude_ranges: [198.51.100.0/24]
- type: qtype-rate
  qtype: DNSQType.TXT
  rate: 0.05
  seconds: 100
  action: DNSAction.Nxdomain
  action_duration: 600
