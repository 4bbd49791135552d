# SPDX-License-Identifier: GPL-3.0-or-later
sync:
  servers: {port: @CLOSED_PORT@}
