# SPDX-License-Identifier: GPL-3.0-or-later
deny-countries: [DE]
allow-countries: [DE]
