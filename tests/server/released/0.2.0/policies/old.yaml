# SPDX-License-Identifier: GPL-3.0-or-later
refuse-qtypes: [MX]
