# SPDX-License-Identifier: GPL-3.0-or-later
kubernetes:
  zone: [pods.test]
  multicluster: [clusterset.pods.test]
  zonal: on
  table-size: 1
  stale-after: 3600
  serve-stale: on
query-rules:
  - refuse [kubernetes/kind] == 'svc' && [kubernetes/namespace] == 'a' && [kubernetes/service] == 'b'
  - refuse [kubernetes/endpoint] == 'c' && [kubernetes/cluster] == 'd'
  - refuse [kubernetes/port-name] == 'dns' && [kubernetes/protocol] == 'udp'
  - refuse [kubernetes/zone] == 'west'
  - refuse type == 'MX' && [kubernetes/parse-error] == 'invalid query name'
  - allow type != 'TXT'
  - refuse [kubernetes/client-namespace] + [kubernetes/client-pod-name] + [kubernetes/client-label/app] == 'shopwebcart'
