# SPDX-License-Identifier: GPL-3.0-or-later
# The bottom of each range. It is checked, not served.
rate-limit-qps: 0
rate-limit-ipv4-mask: 0
rate-limit-ipv6-mask: 0
rate-limit-table-size: 8
total-limit-qps: 0
log-limit: 0
refuse-qtypes:
edns-options: {first: 0}
engines:
  a: {type: opa, endpoint: "http://localhost:@CLOSED_PORT@/v1/data/x", timeout-ms: 1,
      cache-ttl: 0, cache-size: 4}
sync:
  servers: [{host: "::1", port: 1, timeout: 1}, {host: 127.0.0.1}]
defence:
  ipv4-mask: 0
  ipv6-mask: 0
  port-mask: 0
  detectors:
    - {type: rcode-ratio, rcode: 0, ratio: 0, minimum-responses: 1, seconds: 1, action-duration: 1}
    - {type: trashbin, maximum-formerr-responses-per-second: 0,
       maximum-notimp-responses-per-second: 0}
    - type: prsd
      minimum-number-of-qps: 1
      minimum-number-of-children: 0
      minimum-number-of-labels: 0
      maximum-queries-per-child-ratio: 1
      minimum-failure-ratio: 0
      window: 1
      action-duration: 1
      policies:
        - action: {type: slip, slip: 1}
        - action: {type: rate-limit, qps: 1, ipv4-mask: 0, ipv6-mask: 0}
