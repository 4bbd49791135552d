# SPDX-License-Identifier: GPL-3.0-or-later
# queries.txt has one query for this policy. Every expression but the last is false for it,
# so the query is dropped only if each variable, function and operator has kept its meaning.
geoip-db: ../countries.mmdb
ecs-sources: 192.0.2.7
views:
  - {subnets: 192.0.2.7, tags: [staff], labels: {tenant: language, floor: "12"}}
  - {subnets: 192.0.2.8, tags: [guest], labels: {room: "1"}}
edns-options:
  short: 0xfde9
  default: {code: 65001}
  as_bytes: {code: 65001, encoding: bytes}
  as_hex: {code: 65001, encoding: hex}
  as_address: {code: 65001, encoding: address}
  missing: 65002
query-rules:
  # Variables
  - refuse name != 'www.language.test' || name + '' != 'www.language.test.'
  - refuse name != ' WWW.Language.test. ' || name != 'w\119w.language.test'
  - refuse zone != 'language.test'
  - refuse type != 'A' || type != 'TYPE1' || type != 1 || type == 'AAAA'
  - refuse class != 'IN' || class != 'CLASS1' || class IN ('CH', 'HS', 'NONE', 'ANY')
  - refuse proto != 'udp' || proto == 'tcp'
  - refuse protocol != 'udp53' || protocol IN ('tcp53', 'dot', 'doq')
  - refuse verified
  - refuse client_ip != '192.0.2.7'
  - refuse port != 4242 || [port] != 4242
  - refuse source_ip != '198.51.100.0'
  - refuse country != 'NO'
  - refuse server_ip != '127.0.0.1'
  - refuse server_port != @KNOT_PORT@
  - refuse size != 65
  - refuse >id != 0
  - refuse >opcode != 0
  - refuse !>do
  - refuse >bufsize <= 512 || >bufsize == 65535
  - refuse [view/tenant] != 'language' || [view/room] != ''
  - refuse [metadata_edns0/short] != 'abcz' || [metadata_edns0/missing] != ''
  - refuse [metadata_edns0/default] != 'abcz' || [metadata_edns0/as_bytes] != 'abcz'
  - refuse [metadata_edns0/as_hex] != '6162637a'
  - refuse [metadata_edns0/as_address] != '97.98.99.122'
  # Functions
  - refuse !under(name, 'test') || !under(name, name) || under(name, 'guage.test')
  - refuse !under(name, [view/tenant] + '.test') || under(name, [view/room])
  - refuse !incidr(client_ip, '192.0.2.0/29') || incidr(client_ip, '192.0.2.8/29')
  - refuse !incidr(source_ip, '198.51.100.0/24') || incidr(source_ip, '198.51.100.0/25')
  - refuse !tagged('staff') || tagged('guest')
  - refuse atoi([view/floor]) != 12
  - refuse random() < 0 || random() >= 1
  # Operators
  - refuse port == 1 || !(port == 4242) || !(port != 1)
  - refuse port < 4242 || !(port < 4243) || port <= 4241 || !(port <= 4242)
  - refuse port > 4242 || !(port > 4241) || port >= 4243 || !(port >= 4242)
  - refuse !(name =~ 'w\.lang') || name =~ '^lang' || name =~ 'WWW'
  - refuse name !~ '^www' || !(name !~ '^lang')
  - refuse !(port IN (1, 4242)) || port in (1, 2)
  - refuse port + 1 != 4243 || port - 1 != 4241 || -port + 4242 != 0
  - refuse port * 2 != 8484 || port / 4 != 1060.5 || port % 100 != 42
  - refuse port + 2 * 3 != 4248 || (port + 2) * 3 != 12732 || port - 2 - 1 != 4239
  - refuse >do && verified
  - refuse !(>do || verified && false)
  - refuse false || !true
  - refuse [view/tenant] != "language" || [view/tenant] != 'l\anguage'
response-rules:
  - refuse rcode != 'NOERROR' || rcode != '0'
  - refuse rcode IN ('FORMERR', 'SERVFAIL', 'NXDOMAIN', 'NOTIMP', 'NOTIMPL', 'REFUSED')
  - refuse rcode IN ('YXDOMAIN', 'NOTAUTH', 'NOTZONE', 'BADVERS', 'BADCOOKIE')
  - refuse rsize < 68
  - refuse >rflags != 'qr,aa,rd'
  - refuse response_ip != '192.0.2.80'
  - drop true
