# SPDX-License-Identifier: GPL-3.0-or-later
refuse-qtypes: [TXT]
deny-sources: []
defence:
  exclude-ranges: [127.0.0.0/8, "::1"]
  detectors:
    - type: trashbin
      maximum-formerr-responses-per-second: 0.1
      maximum-notimp-responses-per-second: 0.1
    - {type: tunneling, rcode: drop, maximum-qps-none-class-over-udp: 0}
