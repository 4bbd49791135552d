# SPDX-License-Identifier: GPL-3.0-or-later
sync:
  servers:
    - {port: @NATS_PORT@, username: member, password: secret, timeout: 60}
  debug: on
