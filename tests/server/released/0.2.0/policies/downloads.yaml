# SPDX-License-Identifier: GPL-3.0-or-later
lists:
  drop: {url: "http://127.0.0.1:@WEB_PORT@/drop.txt", file: ../drop.txt}
deny-sources: ["@drop"]
deny-asns: [64496]
asn-db: ../downloaded.mmdb
asn-db-url: http://127.0.0.1:@WEB_PORT@/asns.mmdb
deny-countries: [KP]
geoip-db: ../missing.mmdb
geoip-db-url: http://127.0.0.1:@WEB_PORT@/missing.mmdb
