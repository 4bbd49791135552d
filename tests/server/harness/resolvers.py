# SPDX-License-Identifier: GPL-3.0-or-later
"""Debian's resolvers, set up to know only the lab's root and otherwise left at their defaults.

Each function takes a Setup, writes its files, and returns the command line.
"""

import collections

from support.knotd import program

# trust_anchor is a DNSKEY record to validate from, or None. With sends_ecs, the resolver passes
# its clients' subnets on.
Setup = collections.namedtuple("Setup", "folder address root trust_anchor sends_ecs")


def _write(setup, name, text):
    (path := setup.folder / name).write_text(text)
    return path


def _hints(setup):
    return _write(setup, "root.hints", f". 3600 NS root.lab.\nroot.lab. 3600 A {setup.root}\n")


def unbound(setup):
    modules = ["subnetcache"] * setup.sends_ecs + ["validator", "iterator"]
    # Without aggressive-nsec, a flood reaches a signed zone as it does one with NSEC3 opt-out.
    return [program("unbound"), "-d", "-c", _write(setup, "unbound.conf", f"""\
server:
    interface: {setup.address}
    outgoing-interface: {setup.address}
    access-control: 0.0.0.0/0 allow
    do-ip6: no
    directory: "{setup.folder}"
    username: ""
    chroot: ""
    pidfile: ""
    use-syslog: no
    root-hints: "{_hints(setup)}"
    module-config: "{" ".join(modules)}"
    aggressive-nsec: no
    {f'trust-anchor: "{setup.trust_anchor}"' if setup.trust_anchor else ""}
    {"send-client-subnet: 0.0.0.0/0" if setup.sends_ecs else ""}
""")]


def bind(setup):
    return [program("named"), "-g", "-4", "-n", "1", "-c", _write(setup, "named.conf", f"""\
options {{
    directory "{setup.folder}";
    pid-file none;
    session-keyfile none;
    listen-on {{ {setup.address}; }};
    query-source address {setup.address};
    allow-recursion {{ any; }};
    dnssec-validation no;
}};
controls {{ }};
zone "." {{ type hint; file "{_hints(setup)}"; }};
""")]


def knot_resolver(setup):
    return [program("kresd"), "-n", "-c", _write(setup, "kresd.conf", f"""\
net.listen('{setup.address}', 53, {{ kind = 'dns' }})
net.outgoing_v4('{setup.address}')
net.ipv6 = false
trust_anchors.remove('.')
modules.load('hints > iterate')
hints.root({{ ['root.lab.'] = '{setup.root}' }})
cache.size = 50 * MB
"""), setup.folder]


def powerdns(setup):
    _write(setup, "recursor.conf", f"""\
local-address={setup.address}
query-local-address={setup.address}
allow-from=0.0.0.0/0
dont-query=
security-poll-suffix=
hint-file={_hints(setup)}
socket-dir={setup.folder}
dnssec=process-no-validate
disable-syslog=yes
edns-subnet-allow-list={"0.0.0.0/0" if setup.sends_ecs else ""}
ecs-add-for=0.0.0.0/0
""")
    return [program("pdns_recursor"), f"--config-dir={setup.folder}"]


VALIDATING = "validating-unbound"
RESOLVERS = {"unbound": unbound, "bind": bind, "knot-resolver": knot_resolver,
             "powerdns": powerdns, VALIDATING: unbound}
# The others never send a client's subnet.
ECS_RESOLVERS = ["unbound", "powerdns", VALIDATING]
