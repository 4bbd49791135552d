# SPDX-License-Identifier: GPL-3.0-or-later
log-limit: 0
defence:
  detectors:
    - type: tunneling
      block-null-queries: off
      limit-qps-per-client: on
      rcode: servfail
      maximum-qps-none-class-over-udp: 0
      maximum-qps-none-class-over-tcp: 1000000
      maximum-qps-any-class-over-udp: 1
      maximum-qps-any-class-over-tcp: 0
