# SPDX-License-Identifier: GPL-3.0-or-later
#
# The policy file of opa.conf.

engines:
  central:
    type: opa
    endpoint: http://127.0.0.1:8181/v1/data/dns/action
    # Without the name, random names cannot force cache misses.
    fields: [client_ip, type]
    timeout-ms: 20
    on-error: refuse

query-rules:
  # Public names never wait for the engine, and keep answering if it is down.
  - allow !under(name, 'internal.example.com')
  - opa central

# For an undefined result, which is also what OPA gives if it has not loaded opa.rego.
query-default: refuse
