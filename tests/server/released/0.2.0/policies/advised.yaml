# SPDX-License-Identifier: GPL-3.0-or-later
refuse-qtypes: [ANY]
rate-limit-qps: 100
