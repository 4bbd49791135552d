# SPDX-License-Identifier: GPL-3.0-or-later
views:
  - {subnets: 0.0.0.0/0, labels: {word: "a..b"}}
edns-options:
  long: {code: 65001, encoding: hex}
query-rules:
  - log name == 'log.rules.test'
  - allow name == 'allow.rules.test'
  - refuse name IN ('refuse.rules.test', 'allow.rules.test', 'log.rules.test')
  - refused name == 'refused.rules.test'
  - block name == 'block.rules.test'
  - nxdomain name == 'nxdomain.rules.test'
  - servfail name == 'servfail.rules.test'
  - drop name == 'drop.rules.test'
  - truncate name == 'truncate.rules.test'
  - refuse name == 'tcp.rules.test' && proto == 'tcp' && protocol == 'tcp53' && verified
  - refuse name == 'buffer.rules.test' && >bufsize IN (512, 65535)
  - refuse name == 'ipv6.rules.test' && client_ip =~ '^\[2001:db8::1\]$'
  # Expressions that have no value
  - refuse name == 'number.rules.test' && atoi([view/word]) == 1
  - refuse name == 'address.rules.test' && incidr([view/word], '10.0.0.0/8')
  - refuse name == 'name.rules.test' && under(name, [view/word])
  - refuse under(name, 'regex.rules.test') && name =~ '^(a+)+$'
  - refuse name == 'long.rules.test' &&
    [metadata_edns0/long] + [metadata_edns0/long] + [metadata_edns0/long] +
    [metadata_edns0/long] + [metadata_edns0/long] + [metadata_edns0/long] +
    [metadata_edns0/long] + [metadata_edns0/long] + [metadata_edns0/long] == ''
response-rules:
  - log type == 'MX'
  - allow type == 'MX'
  - refuse type IN ('MX', 'TXT')
  - block type == 'SRV'
  - servfail type == 'PTR'
  - drop type == 'NAPTR'
  - truncate response_ip == '2001:db8::80'
  - refuse name == 'ns.rules.test' && rsize == 60
deny-sources: 192.0.2.66
exempt-if: atoi([view/word]) == 1
