// SPDX-License-Identifier: GPL-3.0-or-later

/*! From Knot 3.4 on, <libknot/quic/quic_conn.h> includes this, which Knot does not install. */

#pragma once

#include <stdatomic.h>

typedef atomic_size_t knot_atomic_size_t;
