// SPDX-License-Identifier: GPL-3.0-or-later

/*! Writing HTML. The format is markup; anything from a log goes through qfw_markup_text(). */

#pragma once

#include <stdio.h>

#include "lib/base/macros.h"

typedef struct {
	char text[32];
} qfw_digits_t;

void qfw_markup(FILE *out, const char *fmt, ...) QFW_PRINTF(2, 3);

/*! Writes an element of plain text. `attributes` is markup, and empty or starts with a space. */
void qfw_markup_text(FILE *out, const char *tag, const char *attributes, const char *text);

/*! Gives a count like "1,234,567". */
qfw_digits_t qfw_markup_digits(long long count);
