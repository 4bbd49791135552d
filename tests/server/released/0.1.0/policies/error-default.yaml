# SPDX-License-Identifier: GPL-3.0-or-later
engines:
  away:
    type: opa
    endpoint: http://127.0.0.1:@SILENT_PORT@/v1/data/dns/action
query-rules: [opa away, truncate true]
