# SPDX-License-Identifier: GPL-3.0-or-later
engines:
  away:
    type: opa
    endpoint: http://127.0.0.1:@CLOSED_PORT@/v1/data/dns/action
    timeout-ms: 1000
    on-error: allow
query-rules: [opa away, truncate true]
