# SPDX-License-Identifier: GPL-3.0-or-later
#
# The policy file of public-server.conf, for a server whose busiest resolver sends about 200
# queries a second. docs/reference/thresholds.md tells how to fit the numbers to your server.
#
# A blocked source is told to ask again over TCP. A real resolver does, and is answered. The
# victim of a forged address gets replies that are no larger than the queries.

defence:
  # Resolvers that must never be blocked:
  # exclude-ranges: [192.0.2.53, "2001:db8::53"]

  detectors:
    # Ten times the rate of the busiest resolver, so that a flood through it has room. Counting
    # over ten seconds allows for the burst from a resolver whose cache has just been emptied.
    - type: query-rate
      rate: 2000
      warning-rate: 1000
      seconds: 10
      action: truncate
      action-duration: 60

    # Resolvers hardly ever ask for ANY.
    - type: qtype-rate
      qtype: ANY
      rate: 20
      seconds: 10
      action: truncate
      action-duration: 60

    # Catches large answers that are reflected at a victim, even below the query rate above.
    - type: amplification
      max-response-byte-rate: 2000000
      warning-max-response-byte-rate: 1000000
      seconds: 10
      action: truncate
      action-duration: 60

    # One source that guesses names. It may be a resolver that passes a flood on, so only log.
    - type: rcode-rate
      rcode: NXDOMAIN
      rate: 200
      seconds: 10
      action: none
      action-duration: 600
      comment: Asks for many missing names

    # A scanner, or a resolver that follows a stale delegation. Refusals are small, so only log.
    - type: rcode-ratio
      rcode: REFUSED
      ratio: 0.9
      minimum-responses: 200
      seconds: 60
      action: none
      action-duration: 3600
      comment: Asks for zones that are not served here

    # Malformed messages and unknown opcodes.
    - type: trashbin
      maximum-formerr-responses-per-second: 20
      maximum-notimp-responses-per-second: 20
      action: truncate

    # Refuse type NULL, and more than a trickle of the classes NONE and ANY.
    - type: tunneling
      block-null-queries: on
      maximum-qps-none-class-over-udp: 10
      maximum-qps-any-class-over-udp: 10
      limit-qps-per-client: on

    # Random names under one suffix, from any number of sources.
    - type: prsd
      minimum-number-of-qps: 200
      minimum-failure-ratio: 0.8
      # A crowd that asks for one missing name is not a flood.
      maximum-queries-per-child-ratio: 3
      window: 10
      # The flood comes through your users' resolvers. This is the one reply that all take well.
      action: nxdomain
      action-duration: 60
      # Domains that get random names in normal use. Add any DNS blocklists that you serve.
      exclude-suffixes: [in-addr.arpa, ip6.arpa]
