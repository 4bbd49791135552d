# SPDX-License-Identifier: GPL-3.0-or-later
sync:
  servers:
    - {host: 127.0.0.1, port: @NATS_PORT@, username: member, password-file: secret.txt,
       tls: off, timeout: 60}
  channel: qfirewall.blocks
  publish: on
  consume: off
  publish-netmasks: off
  publish-suffixes: on
  debug: off
