# SPDX-License-Identifier: GPL-3.0-or-later
engines:
  pdp:
    type: themis
    endpoint: http://127.0.0.1:@CLOSED_PORT@
    attributes:
      transport: proto
      apex: {variable: zone, type: domain}
      source_ip: {variable: source_ip, type: address}
    transfer: [group]
    on-error: next
  opa:
    type: opa
    endpoint: http://127.0.0.1:@CLOSED_PORT@/v1/data/dns/action
    send-empty-fields: on
    on-error: block
query-rules: [themis pdp, opa opa]
response-rules: [themis pdp]
