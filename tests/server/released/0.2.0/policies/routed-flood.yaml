# SPDX-License-Identifier: GPL-3.0-or-later
upstream:
  upstream-ips: 192.0.2.1
  pools: {sink: 192.0.2.2}
defence:
  detectors:
    - type: prsd
      minimum-number-of-qps: 200
      minimum-failure-ratio: 0.8
      maximum-cache-hit-ratio: 0.5
      only-when-unhealthy: on
      policies:
        - {subnets: [198.51.100.0/24], action: {type: route, pool: sink}}
        - {options: {allow-cache-lookups: on}, action: {type: refused}}
