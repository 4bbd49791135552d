# SPDX-License-Identifier: GPL-3.0-or-later
lists:
  office: [198.51.100.0/24]
  cloud: {file: ../lists/cloud.json, field: ip_prefix, where: {service: [dns]}}
  dutch: {file: ../lists/delegated.txt, where: {country: NL}}
  ranges: {file: ../lists/ranges.csv, column: [2, 3], entries: [192.0.2.71]}
  filters:
    files: [../lists/ipset.txt, ../lists/nftables.txt, ../lists/iptables.txt, ../lists/pf.txt,
            ../lists/nginx.txt, ../lists/apache.txt, ../lists/mikrotik.txt, ../lists/bind.txt]
  ranked: {file: ../lists/names.csv, column: domain}
  internal: [ns.lists.test]
deny-sources: ["@cloud", "@dutch", "@ranges", "@filters"]
deny-names: ["@ranked"]
deny-names-file: [../lists/adblock.txt, ../lists/dnsmasq.txt]
query-rules:
  - refuse name IN @internal && !(client_ip IN @office)
