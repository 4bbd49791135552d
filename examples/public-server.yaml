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
    # Five times the rate of the busiest resolver. Counting over ten seconds allows for the
    # burst from a resolver whose cache has just been emptied.
    - type: query-rate
      rate: 1000
      warning-rate: 500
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
      max-response-byte-rate: 500000
      warning-max-response-byte-rate: 250000
      seconds: 10
      action: truncate
      action-duration: 60

    # One source that guesses names. Remove this if you serve reverse zones or blocklists.
    - type: rcode-rate
      rcode: NXDOMAIN
      rate: 200
      seconds: 10
      action: truncate
      action-duration: 60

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
      # This suits a flood from forged addresses. If it comes through real resolvers, use
      # nxdomain: some resolvers fail to resolve real names when a flood is truncated.
      action: truncate
      action-duration: 60
      # Domains that get random names in normal use. Add any DNS blocklists that you serve.
      exclude-suffixes: [in-addr.arpa, ip6.arpa]
      # If real resolvers bring the flood back over TCP, and that hurts:
      # policies:
      #   - {protocols: [tcp53], action: {type: rate-limit, qps: 20, rate-exceeded-action: refused}}
