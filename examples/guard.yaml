# SPDX-License-Identifier: GPL-3.0-or-later
#
# The policy file of guard.conf.

upstream:
  upstream-ips: [192.0.2.1]
  # The most queries a second that the upstream can handle. Answers from the cache do not count.
  ratelimit: 5000
  deprecate-any-requests: on
  # Keep a flood of random names from the upstream, but only if it is more than that can take.
  attack-mitigation:
    enabled: on
    only-when-upstream-unhealthy: on
