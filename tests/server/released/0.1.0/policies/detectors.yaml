# SPDX-License-Identifier: GPL-3.0-or-later
# 0.0005 a second for an hour is 1.8, so the second response starts a block.
defence:
  detectors:
    - {type: qtype-rate, qtype: "#65001", action: drop,
       rate: 0.0005, seconds: 3600, action-duration: 600}
    - {type: qtype-rate, qtype: 65002, action: refused,
       rate: 0.0005, seconds: 3600, action-duration: 600}
    - {type: qtype-rate, qtype: TYPE65003, action: refuse,
       rate: 0.0005, seconds: 3600, action-duration: 600}
    - {type: qtype-rate, qtype: TYPE65004, action: truncate,
       rate: 0.0005, seconds: 3600, action-duration: 600}
    - {type: qtype-rate, qtype: TYPE65005, action: nxdomain,
       rate: 0.0005, seconds: 3600, action-duration: 600}
    - {type: qtype-rate, qtype: TYPE65006, action: block,
       rate: 0.0005, seconds: 3600, action-duration: 600}
    - {type: qtype-rate, qtype: TYPE65007, action: servfail,
       rate: 0.0005, seconds: 3600, action-duration: 600}
    - {type: qtype-rate, qtype: TYPE65008, action: none,
       rate: 0.0005, seconds: 3600, action-duration: 600}
    - {type: qtype-rate, qtype: TYPE65009, action: noop,
       rate: 0.0005, seconds: 3600, action-duration: 600}
    - {type: qtype-rate, qtype: MX, rate: 1, warning-rate: 0.0005, seconds: 3600,
       action-duration: 600, comment: too much mail}
    - {type: rcode-rate, rcode: NXDOMAIN, rate: 0.008, warning-rate: 0.007, seconds: 3600,
       action-duration: 600}
    - {type: rcode-ratio, rcode: NXDOMAIN, ratio: 0.9, warning-rate: 0.8, seconds: 3600,
       action: servfail, action-duration: 600}
    - {type: rcode-ratio, rcode: NOTIMP, ratio: 0.9, minimum-responses: 2, seconds: 3600,
       action: refused, action-duration: 600, comment: odd requests}
    - {type: amplification, max-response-byte-rate: 1, warning-max-response-byte-rate: 0.9,
       seconds: 3600, action: truncate, action-duration: 600, comment: large answers}
