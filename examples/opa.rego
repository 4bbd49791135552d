# SPDX-License-Identifier: GPL-3.0-or-later
#
# OPA's policy for opa.conf: staff may ask for anything but ANY. Otherwise it is undefined.

package dns

import rego.v1

staff := ["10.20.0.0/16", "2001:db8:20::/48"]

action := "allow" if {
	some network in staff
	net.cidr_contains(network, input.client_ip)
	input.type != "ANY"
}
