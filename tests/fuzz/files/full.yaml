# Everything but engines and sync, with limits that a few queries reach.
deny-sources: [198.51.100.0/25, "2001:db8:bad::/48", 203.0.113.10-203.0.113.20]
deny-sources-file: drop.txt
allow-sources: [0.0.0.0/1, 192.0.0.0/3, "2000::/3"]
deny-countries: [KP]
allow-countries: [DE, NO, us]
geoip-db: country.mmdb
refuse-qtypes: [AXFR, IXFR, TYPE65280]
rate-limit-qps: 12
rate-limit-action: truncate
rate-limit-ipv4-mask: 24
rate-limit-table-size: 8
total-limit-qps: 40
ecs-sources: [192.0.2.0/24, 10.0.0.0/8, "2001:db8::/32"]
exempt-sources: 192.0.2.200
exempt-if:
  - type == 'CAA' || type == 'TXT' && name =~ '^_acme-challenge\.'
views:
  - {subnets: [10.0.0.0/8, "2001:db8::/48"], tags: [staff], labels: {tenant: www, net: 10.0.0.0/9, n: 7}}
  - {subnets: 10.1.0.0/16, protocols: [udp53, doq], answer: refused}
  - {subnets: 10.1.0.0/16, dst-subnet: 192.0.2.53, options: {price-factor: 0.5}}
  - {subnets: 10.2.0.0/16, answer: noanswer}
kubernetes: {zone: [example.com, .], multicluster: lan, zonal: on}
edns-options:
  id: 0xffee
  hex: {code: 0xffed, encoding: hex}
  origin: {code: 65001, encoding: address}
  subnet: 8
query-rules:
  - log under(name, 'log.example.com')
  - block name IN ('ads.example.com', 'a\.b.example.com') || under(name, 'lan')
  - truncate type == 'ANY' || >bufsize > 4096 && >do
  - allow tagged('staff') && under(name, [view/tenant] + '.' + zone)
  - drop name =~ '^(a+)+b\.' || class == 'CH' && size % 2 == 0
  - refuse [metadata_edns0/id] != '' && atoi([metadata_edns0/id]) > port
  - refuse [metadata_edns0/hex] + name =~ '^ff00'
  - refuse incidr([metadata_edns0/origin], '10.0.0.0/8') || incidr(source_ip, '192.0.2.64/27')
  - servfail >id == 7 && (under([metadata_edns0/subnet], name) || incidr(client_ip, [metadata_edns0/subnet]))
  - refuse country == 'US' && protocol == 'dot' && server_ip + ':' + server_port != client_ip
  - log >opcode > 0 && random() < 0.5
response-rules:
  - log rcode == 'REFUSED'
  - block incidr(response_ip, '10.0.0.0/8') || incidr(response_ip, 'fc00::/7')
  - truncate rsize > 400 && >rflags =~ 'aa'
defence:
  exclude-ranges: [192.0.2.128/25]
  include-ranges: [192.0.2.192/26]
  port-mask: 2
  detectors:
    - {type: query-rate, rate: 10, warning-rate: 5, seconds: 1, action: truncate, action-duration: 2}
    - {type: qtype-rate, qtype: TXT, rate: 2, seconds: 2, action-duration: 5, comment: Too much text}
    - {type: rcode-rate, rcode: SERVFAIL, rate: 3, seconds: 1, action: refused, action-duration: 1}
    - {type: rcode-ratio, rcode: REFUSED, ratio: 0.5, minimum-responses: 4, seconds: 5, action-duration: 9}
    - {type: amplification, max-response-byte-rate: 900, seconds: 1, action: none, action-duration: 3}
    - {type: trashbin, maximum-formerr-responses-per-second: 1, seconds: 2}
    - {type: tunneling, maximum-qps-any-class-over-udp: 2, limit-qps-per-client: on}
    - type: prsd
      minimum-number-of-children: 4
      minimum-failure-ratio: 0.5
      window: 4
      action: nxdomain
      action-duration: 3
      exclude-suffixes: [in-addr.arpa]
      policies:
        - {subnets: [10.0.0.0/8], action: {type: rate-limit, qps: 2, rate-exceeded-action: refused}}
        - {protocols: [tcp53], action: {type: slip, slip: 2}}
        - {protocols: [dot], action: {type: log}}
