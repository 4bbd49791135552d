# SPDX-License-Identifier: GPL-3.0-or-later
#
# The policy file of staff-only.conf.

views:
  - subnets: [10.20.0.0/16, "2001:db8:20::/48"]
    tags: [staff]

query-rules:
  # Over TCP, a staff address cannot be forged.
  - allow tagged('staff') && proto == 'tcp'
  # The answer to ANY can hold TXT records too.
  - refuse type IN ('TXT', 'ANY') && under(name, 'internal.example.com')
