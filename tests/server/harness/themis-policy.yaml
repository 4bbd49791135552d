# SPDX-License-Identifier: GPL-3.0-or-later
#
# What pdpserver was given when themis-exchanges.jsonl was recorded.

attributes:
  type: string
  domain_name: domain
  dns_qtype: string
  source_ip: address
  address: address
  device: string
  gateway: address
  apex: domain
  group: string
  refuse: string
  drop: string
  log: boolean
  redirect_to: string
  an_integer: integer
  a_float: float
  an_ipv4: address
  an_ipv6: address
  a_network4: network
  a_network6: network
  a_domain: domain
  strings: set of strings
  networks: set of networks
  domains: set of domains
  a_list: list of strings

policies:
  alg: FirstApplicableEffect
  policies:
    - target: [equal: [attr: type, val: {type: string, content: response}]]
      alg: FirstApplicableEffect
      rules:
        - condition: {contains: [val: {type: network, content: "2001:db8::/32"}, attr: address]}
          effect: Deny
          obligations:
            - refuse: {val: {type: string, content: "true"}}
        - condition: {contains: [val: {type: network, content: 192.0.2.80/32}, attr: address]}
          effect: Permit
        - condition: {equal: [attr: group, val: {type: string, content: guests}]}
          effect: Deny
    - alg: FirstApplicableEffect
      rules:
        - condition: {contains: [val: {type: network, content: "2001:db8:bad::/48"}, attr: source_ip]}
          effect: Deny
        - condition: {contains: [val: {type: network, content: 203.0.113.0/24}, attr: source_ip]}
          effect: Deny
        - condition: {equal: [attr: dns_qtype, val: {type: string, content: f}]}
          effect: Deny
          obligations:
            - refuse: {val: {type: string, content: "true"}}
        - condition: {equal: [attr: dns_qtype, val: {type: string, content: ff00}]}
          effect: Deny
        - condition: {contains: [val: {type: set of domains, content: [block.example.com]}, attr: domain_name]}
          effect: Deny
        - condition: {contains: [val: {type: set of domains, content: [drop.example.com]}, attr: domain_name]}
          effect: Deny
          obligations:
            - refuse: {val: {type: string, content: "true"}}
            - drop: {val: {type: string, content: "true"}}
        - condition: {contains: [val: {type: set of domains, content: [redirect.example.com]}, attr: domain_name]}
          effect: Deny
          obligations:
            - redirect_to: {val: {type: string, content: 192.0.2.99}}
        - condition: {contains: [val: {type: set of domains, content: [divert.example.com]}, attr: domain_name]}
          effect: Permit
          obligations:
            - redirect_to: {val: {type: string, content: 192.0.2.99}}
        - condition: {contains: [val: {type: set of domains, content: [guest.example.com]}, attr: domain_name]}
          effect: Permit
          obligations:
            - log: {equal: [attr: type, attr: type]}
            - group: {val: {type: string, content: guests}}
        - condition: {contains: [val: {type: set of domains, content: [types.example.com]}, attr: domain_name]}
          effect: Deny
          obligations:
            - log: {equal: [attr: type, attr: dns_qtype]}
            - an_integer: {val: {type: integer, content: 7}}
            - a_float: {val: {type: float, content: 0.5}}
            - an_ipv4: {val: {type: address, content: 192.0.2.1}}
            - an_ipv6: {val: {type: address, content: "2001:db8::1"}}
            - a_network4: {val: {type: network, content: 192.0.2.0/24}}
            - a_network6: {val: {type: network, content: "2001:db8::/32"}}
            - a_domain: {val: {type: domain, content: example.org}}
            - strings: {val: {type: set of strings, content: [a, bc]}}
            - networks: {val: {type: set of networks, content: [192.0.2.0/24, "2001:db8::/32"]}}
            - domains: {val: {type: set of domains, content: [example.org, example.net]}}
            - a_list: {val: {type: list of strings, content: [a, a]}}
            - refuse: {val: {type: string, content: "true"}}
        - condition:
            and:
              - contains: [val: {type: set of domains, content: [device.example.com]}, attr: domain_name]
              - equal: [attr: device, val: {type: string, content: printer}]
              - contains: [val: {type: network, content: 10.0.0.0/8}, attr: gateway]
              - contains: [val: {type: set of domains, content: [example.com]}, attr: apex]
          effect: Deny
        - condition:
            not:
              - contains: [val: {type: set of domains, content: [open.example.com]}, attr: domain_name]
          effect: Permit
