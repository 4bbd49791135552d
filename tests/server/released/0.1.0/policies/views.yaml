# SPDX-License-Identifier: GPL-3.0-or-later
views:
  - {subnets: [192.0.2.0/24, 2001:db8::/32], answer: refused}
  - {subnets: 192.0.2.1, answer: allow}
  - {subnets: 192.0.2.2, answer: refuse}
  - {subnets: 192.0.2.3, answer: noanswer}
  - {subnets: 192.0.2.4, answer: drop}
  - {subnets: 192.0.2.5}
  - {subnets: 192.0.2.6, dst-subnet: 127.0.0.0/8}
  - {subnets: 192.0.2.7, dst-subnet: 203.0.113.53}
  - {subnets: 192.0.2.8, options: {price-factor: 0}}
  - {subnets: 192.0.2.9, options: {price-factor: 0.01}}
  - {subnets: 127.0.1.1, protocols: [udp53, dot], answer: refused}
  - {subnets: 127.0.1.2, protocols: [tcp53, doq], answer: refused}
  - {subnets: 127.0.1.3, protocols: [Do53 UDP, DNS over TLS], answer: refused}
  - {subnets: 127.0.1.4, protocols: [Do53 TCP, DNS over QUIC], answer: refused}
rate-limit-qps: 1
