// SPDX-License-Identifier: GPL-3.0-or-later

/*! Domain names in wire format, and as text that is safe in any log, terminal or document. */

#pragma once

#include <libknot/dname.h>
#include <stdbool.h>

#include "lib/base/error.h"

/*!
 * Writes a name with its final dot, and returns the length.
 *
 * Any byte but a letter, a digit or one of "-_*" and "/" becomes \DDD. A name that does not
 * fit in `size`, which is at least 8, loses its start to "...".
 */
size_t qfw_name_text(const knot_dname_t *name, char *out, size_t size);

/*! Reads a name, with or without its final dot, into KNOT_DNAME_MAXLEN bytes, in lower case. */
bool qfw_name_parse(const char *text, size_t length, knot_dname_t *name);

/*!
 * Tells if a name looks like a list, a pattern or a URL, and if so, why.
 *
 * That is any character that qfw_name_text() would escape, or '*', with no backslash before it.
 */
bool qfw_name_is_doubtful(const char *text, qfw_error_t *why);

/*! knot_dname_size() without the call, for a name that is not compressed. */
static inline size_t qfw_name_size(const knot_dname_t *name)
{
	size_t size = 0;
	while (name[size] != 0) {
		size += name[size] + 1U;
	}
	return size + 1;
}

/*! Returns the name without its first label, or NULL for the root. */
static inline const knot_dname_t *qfw_name_parent(const knot_dname_t *name)
{
	return *name != 0 ? name + *name + 1 : NULL;
}

/*! Tells if a name is a domain or below it. Both are in lower case. */
bool qfw_name_under(const knot_dname_t *name, const knot_dname_t *domain);
