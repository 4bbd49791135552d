// SPDX-License-Identifier: GPL-3.0-or-later

/*! Which of Knot's programs has opened the module. */

#pragma once

#include <stdbool.h>

/*!
 * Tells if it reads knot.conf only to find something else there, as `knotc status` does to find
 * the socket. A policy then need not be compiled, and a broken one must not be in the way.
 */
bool qfw_program_ignores_policies(void);
