# SPDX-License-Identifier: GPL-3.0-or-later
#
# The policy file of guard.conf.

defence:
  detectors:
    # Keep random names from the upstream. Names in regular use are still forwarded.
    - type: prsd
      # Leave a flood alone for as long as the upstream copes with it.
      only-when-unhealthy: on
      # Few enough for one worker to see in a window, even if each query waits for the time-out.
      minimum-number-of-children: 30
      minimum-failure-ratio: 0.8
      window: 10
      # Not truncate, or resolvers bring the flood back over TCP.
      action: drop
      action-duration: 60
