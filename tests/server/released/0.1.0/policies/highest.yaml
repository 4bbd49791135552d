# SPDX-License-Identifier: GPL-3.0-or-later
# The top of each range, and the keys that no served policy has. It is checked, not served.
rate-limit-qps: 1000000
rate-limit-ipv4-mask: 32
rate-limit-ipv6-mask: 128
rate-limit-table-size: 16777216
total-limit-qps: 100000000
log-limit: 100000
refuse-qtypes: [TYPE65535, MD, MF, MB, MG, MR, WKS, X25, ISDN, NSAP, NSAP-PTR, PX, GPOS, NXT, A6,
                HIP, DSYNC, MAILB, MAILA, AVC, AMTRELAY, RESINFO, WALLET, TA, DLV, AXFR, IXFR]
views: {subnets: "::/0", options: {price-factor: 10000}}
edns-options: {last: 0xffff}
engines:
  a-b_1: {type: opa, endpoint: "http://[::1]:@CLOSED_PORT@/v1/data/x?strict-builtin-errors",
          timeout-ms: 1000, cache-ttl: 86400, cache-size: 16777216}
sync:
  servers:
    - {host: localhost, port: 65535, timeout: 60, tls: on, tls-name: localhost,
       tls-ca-file: ../ca.pem, tls-ca-path: .., tls-certificate: ../leaf.pem, tls-key: ../leaf.key}
  publish: off
  consume: on
  publish-netmasks: on
  publish-suffixes: off
defence:
  ipv4-mask: 32
  ipv6-mask: 128
  port-mask: 16
  quiet: on
  detectors:
    - {type: query-rate, rate: 100000000, seconds: 3600, action-duration: 31536000}
    - {type: qtype-rate, qtype: ANY, rate: 100000000, seconds: 3600, action-duration: 31536000}
    - {type: rcode-rate, rcode: 4095, rate: 100000000, seconds: 3600, action: none,
       action-duration: 31536000, comment: text}
    - {type: rcode-ratio, rcode: SERVFAIL, ratio: 0.999, minimum-responses: 100000, seconds: 3600,
       action-duration: 31536000}
    - {type: amplification, max-response-byte-rate: 100000000, seconds: 3600,
       action-duration: 31536000}
    - {type: trashbin, maximum-formerr-responses-per-second: 100000000, seconds: 3600,
       maximum-notimp-responses-per-second: 100000000, action: none, action-duration: 31536000,
       comment: text}
    - {type: tunneling, block-null-queries: on, limit-qps-per-client: off,
       maximum-qps-none-class-over-udp: 100000000, maximum-qps-none-class-over-tcp: 100000000,
       maximum-qps-any-class-over-udp: 100000000, maximum-qps-any-class-over-tcp: 100000000}
    - type: prsd
      minimum-number-of-qps: 100000000
      minimum-number-of-children: 100000000
      minimum-number-of-labels: 127
      maximum-queries-per-child-ratio: 1000000
      minimum-failure-ratio: 1
      include-queries-to-domain: on
      only-when-unhealthy: on
      window: 3600
      action-duration: 31536000
      policies:
        - action: {type: slip, slip: 1000000}
        - action: {type: rate-limit, qps: 1000000, ipv4-mask: 32, ipv6-mask: 128}
