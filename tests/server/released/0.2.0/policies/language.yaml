# SPDX-License-Identifier: GPL-3.0-or-later
asn-db: ../asns.mmdb
views:
  - {subnets: [192.0.2.7], labels: {closed: "true", host: late}}
query-rules:
  - refuse type == 'MX' && asn == 'AS64496'
  - nodata type == 'SRV' && >rd && !>cd
  - hide type == 'NAPTR'
  - refuse type == 'TXT' && exceeds(1, subnet(client_ip, 24, 48))
  - "refuse type == 'PTR' && size > (verified ? 1000 : 2)"
  - "refuse type == 'LOC' && size > (verified ? 1000 ?? 2)"
  - refuse type == 'CAA' && port ** 2 == 17994564 && (port & 0xff | 1) ^ 3 == 144
  - refuse type == 'DS' && port << 1 >> 2 == 2121 && ~port == -4243
  - servfail name =~ '^' + [view/host] + '\.'
  - refuse [view/closed]
