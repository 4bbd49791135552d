// SPDX-License-Identifier: GPL-3.0-or-later

/*! The search for the valid name that a wrong one was meant to be. */

#pragma once

#include <stddef.h>

/*! Set `wrong`, zero the rest. */
typedef struct {
	const char *wrong;
	const char *name; /*!< The best so far. NULL if none is both alike and of the same sense. */
	size_t distance;
} qfw_nearest_t;

typedef struct {
	char text[96];
} qfw_hint_t;

void qfw_nearest_offer(qfw_nearest_t *nearest, const char *name);

/*! Returns ", did you mean 'NAME'?" for the end of an error, or "". */
qfw_hint_t qfw_nearest_hint(const qfw_nearest_t *nearest);
