# SPDX-License-Identifier: GPL-3.0-or-later
log-limit: 100000
defence:
  detectors:
    - type: prsd
      minimum-number-of-children: 10
      minimum-number-of-labels: 2
      maximum-queries-per-child-ratio: 2
      minimum-failure-ratio: 0.8
      failures: [nxdomain, servfail, timeout, other-rcodes]
      include-queries-to-domain: off
      only-when-unhealthy: off
      exclude-suffixes: [spared.prsd.test]
      window: 3600
      action: refused
      action-duration: 600
      comment: random names
      protect-existing: on
      policies:
        - {subnets: 198.51.100.1, action: {type: drop}}
        - {subnets: 198.51.100.2, action: {type: refused}}
        - {subnets: 198.51.100.3, action: {type: refuse}}
        - {subnets: 198.51.100.4, action: {type: nxdomain}}
        - {subnets: 198.51.100.5, action: {type: block}}
        - {subnets: 198.51.100.6, action: {type: servfail}}
        - {subnets: 198.51.100.7, action: {type: truncate}}
        - {subnets: 198.51.100.8, action: {type: allow}}
        - {subnets: 198.51.100.9, action: {type: none}}
        - {subnets: 198.51.100.10, action: {type: noop}}
        - {subnets: 198.51.100.11, action: {type: log}}
        - {subnets: 198.51.100.12}
        - {subnets: 198.51.100.13, action: {type: slip, slip: 2}}
        - {subnets: 198.51.100.14, action: {type: slip, slip: 2, action: servfail}}
        - {subnets: [203.0.113.0/24, 2001:db8:1::/48], action: {type: rate-limit, qps: 1}}
        - subnets: [198.51.100.100-198.51.100.199, 2001:db8:2::/48]
          action: {type: rate-limit, qps: 1, rate-exceeded-action: servfail,
                   ipv4-mask: 24, ipv6-mask: 48}
        - {protocols: [tcp53, dot, doq], action: {type: servfail}, options: {}}
        - {protocols: [Do53 TCP, DNS over TLS, DNS over QUIC]}
        - {subnets: 127.0.1.1, protocols: [udp53, Do53 UDP], action: {type: truncate}}
