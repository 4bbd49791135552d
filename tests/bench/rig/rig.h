// SPDX-License-Identifier: GPL-3.0-or-later

/*!
 * The addresses of the veth rig, in host order. suite/rig.py has their twins.
 *
 * They are fixed, and in ranges that no network routes, so the sender is of no use elsewhere.
 */

#pragma once

#define RIG_SERVER_MAC 0x02, 0, 0, 0, 0, 0x53
#define RIG_FAR_MAC 0x02, 0, 0, 0, 0, 0x01

#define RIG_SERVER 0xc0000235U // 192.0.2.53
#define RIG_SERVER_PORT 53
#define RIG_CLIENT 0xc633640aU // 198.51.100.10
#define RIG_CLIENT_PORT 20053

#define RIG_FORGED 0xc6120000U // 198.18.0.0/15
#define RIG_FORGED_MASK 0xfffe0000U
/*! The flood's ports have this bit, so a client with a forged address still gets its replies. */
#define RIG_FORGED_PORT_BIT 0x8000U

/*! The zone has the names h000.example.com to h999.example.com. */
#define RIG_HOSTS 1000
