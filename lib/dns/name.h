// SPDX-License-Identifier: GPL-3.0-or-later

/*! Domain names as text that is safe in any log, terminal or document. */

#pragma once

#include <libknot/dname.h>

/*!
 * Writes a name with its final dot, and returns the length.
 *
 * Any byte but a letter, a digit or one of "-_*" and "/" becomes \DDD. A name that does not
 * fit in `size`, which is at least 8, loses its start to "...".
 */
size_t qfw_name_text(const knot_dname_t *name, char *out, size_t size);
