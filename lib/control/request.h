// SPDX-License-Identifier: GPL-3.0-or-later

/*! How long a request to the control socket may be, in bytes with its newline. */

#pragma once

#define QFW_MAX_REQUEST 4096
/*! Each request costs a connection and a round of the service thread, and a cluster has many pods.
 */
#define QFW_MAX_PODS_REQUEST 65536
