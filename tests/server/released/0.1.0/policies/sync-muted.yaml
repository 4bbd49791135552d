# SPDX-License-Identifier: GPL-3.0-or-later
sync:
  servers: {port: @NATS_PORT@, username: listener, password: secret, timeout: 60}
  channel: other.blocks
