# SPDX-License-Identifier: GPL-3.0-or-later
engines:
  central:
    type: opa
    endpoint: https://localhost:@OPA_PORT@/v1/data/dns/action
    address: 127.0.0.1
    token-file: secret.txt
    tls-ca-file: ../ca.pem
    tls-certificate: ../leaf.pem
    tls-key: ../leaf.key
    timeout-ms: 1000
    cache-ttl: 86400
    cache-size: 1024
    on-error: servfail
  chosen:
    type: opa
    endpoint: https://127.0.0.1:@OPA_PORT@/v1/data/dns/action
    token-file: secret.txt
    tls-ca-file: ../ca.pem
    tls-certificate: ../leaf.pem
    tls-key: ../leaf.key
    fields: [name, type, port, verified, view/site, metadata_edns0/device]
    timeout-ms: 1000
    cache-ttl: 0
    on-error: servfail
views:
  - {subnets: 0.0.0.0/0, labels: {site: north}}
edns-options:
  device: {code: 65001, encoding: hex}
log-limit: 100000
query-rules:
  - allow name != 'query.engines.test'
  - opa chosen
response-rules:
  - allow name == 'query.engines.test'
  - opa central
  - truncate true
