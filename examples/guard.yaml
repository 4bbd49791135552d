# SPDX-License-Identifier: GPL-3.0-or-later
#
# The policy file of guard.conf.

defence:
  detectors:
    # Keep random names from the upstream. Names in regular use are still forwarded.
    - type: prsd
      # Leave a flood alone for as long as the upstream copes with it.
      only-when-unhealthy: on
      # Low enough that one worker sees this many names in a window, even if it has to wait
      # for the time-out on each.
      minimum-number-of-children: 30
      minimum-failure-ratio: 0.8
      window: 10
      # A real name that is rarely asked for looks random here, and nxdomain would deny that it
      # exists. With drop, resolvers would take this server for dead.
      action: servfail
      action-duration: 60
