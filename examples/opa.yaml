# SPDX-License-Identifier: GPL-3.0-or-later
#
# The policy file of opa.conf.

engines:
  central:
    type: opa
    endpoint: http://127.0.0.1:8181/v1/data/dns/action
    # The name is not sent, so a flood of random names cannot get past the cache of decisions.
    fields: [client_ip, type]
    timeout-ms: 20
    on-error: refuse

query-rules:
  # Public names never wait for the engine, and keep answering if it is down.
  - allow !under(name, 'internal.example.com')
  - opa central

# Refuse the query if OPA has no decision, as happens when it has not loaded opa.rego.
query-default: refuse
